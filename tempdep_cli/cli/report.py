"""tempdep report"""

from pathlib import Path
from typing import Annotated

import typer

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import OUTPUT, PLOT_SIGN_HELP, option
from tempdep_cli.cli.outputs import check_plot
from tempdep_cli.errors import InputError
from tempdep_cli.reporting.streams import Messenger
from tempdep_cli.runtime.atomic import atomic_write, require_writable
from tempdep_cli.words import counted, typed_path

EXAMPLES = options.examples(
    "tempdep report out/group -o report.html",
    "tempdep report out/sub-01 --plot figure.pdf --plot-sign",
)


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="What matrix, network or group wrote.")
    ],
    output: Annotated[
        Path | None, option(OUTPUT, "FILE", "The page, ending in .html.", "--output", "-o")
    ] = None,
    plot: options.Plot = None,
    plot_sign: Annotated[bool, option(OUTPUT, None, PLOT_SIGN_HELP, "--plot-sign")] = False,
    overwrite: Annotated[
        bool, option(OUTPUT, None, "Replace a page that you wrote or edited.", "--overwrite")
    ] = False,
    quiet: options.Quiet = False,
) -> None:
    """Write one page with a finished folder's findings, figure, warnings and methods."""
    from tempdep_cli.reporting import layout
    from tempdep_cli.reporting.plots.files import draw_result
    from tempdep_cli.reporting.report.figures import embedded_figure
    from tempdep_cli.reporting.report.page import render_page
    from tempdep_cli.runtime.extras import require_extra
    from tempdep_cli.studies.loading import load_folder
    from tempdep_cli.studies.matrix.results import MatrixResult

    if output is None and plot is None:
        raise InputError("report needs a file to write. Add -o report.html, or --plot figure.pdf.")
    _refuse_folder_of_subjects(folder)
    result = load_folder(folder)
    if plot_sign and not isinstance(result, MatrixResult):
        raise InputError(
            f"--plot-sign is for the results of tempdep matrix, which {folder} does not hold. "
            "Leave it out."
        )
    if output is not None:
        _check_page_path(output, overwrite)
    check_plot(plot)

    messenger = Messenger(quiet)
    warnings = counted(len(result.warnings), "warning") if result.warnings else ""
    if plot is not None:
        draw_result(result, plot, plot_sign)
        layout.show(layout.text(f"Wrote {plot}."))
    if output is None:
        if warnings:
            messenger.warnings([f"The result has {warnings}, which -o report.html would list."])
        return
    try:
        require_extra("plot", "The page has no figure, which")
    except InputError as lack:  # the findings and the methods are worth having without it
        messenger.warnings([str(lack)])
        figure = None
    else:
        figure = embedded_figure(result, plot_sign)
    page = render_page(result, folder.resolve().name, figure)
    with atomic_write(output) as stream:
        stream.write(page)
    layout.show(layout.text(f"Wrote {output}{f', which lists {warnings}' * bool(warnings)}."))


def _refuse_folder_of_subjects(folder: Path) -> None:
    """Refuse a folder that has no results itself, but folders that have."""
    from tempdep_cli.storing.folder import Folder

    if not folder.is_dir() or Folder(folder, "matrix").owner():
        return
    owners = {path: Folder(path, "matrix").owner() for path in sorted(folder.glob("*/"))}
    subjects = [path for path, owner in owners.items() if owner in ("matrix", "network")]
    # A group among the subjects is most likely what was meant.
    others = [path for path, owner in owners.items() if owner in ("group", "test")]
    if found := others + subjects:
        combine = f", or first combine the subjects: tempdep group {typed_path(folder)} -o FOLDER"
        raise InputError(
            f"{folder} has no results of its own, but holds {counted(len(found), 'folder')} with "
            f"results. Name one, such as {typed_path(found[0])}"
            + (combine if len(subjects) > 1 and not others else ".")
        )


def _check_page_path(path: Path, overwrite: bool) -> None:
    """Refuse a path that is no HTML file's, or that holds a file of the user's."""
    from tempdep_cli.reporting.report.page import is_unedited_report

    if path.exists() and not path.is_file():
        what = "a folder" if path.is_dir() else "not a regular file"
        raise InputError(f"-o {path} is {what}. Give the name of a file, such as report.html.")
    # No file of a result ends so, and so none can be replaced.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"-o {path}: a report is an HTML page. End the name in .html; for the figure alone, "
            "use --plot."
        )
    if path.exists() and not overwrite and not is_unedited_report(path):
        raise InputError(
            f"{path} exists already, and is not a report as tempdep wrote it. Choose another -o, "
            "or add --overwrite."
        )
    require_writable(path.parent)
