"""tempdep matrix and tempdep merge"""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import COLUMNS, OUTPUT, RUNNING, TEST, option
from tempdep_cli.cli.options import with_option_groups
from tempdep_cli.cli.outputs import check_plot, require_distinct
from tempdep_cli.cli.stopping import on_stop
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError, require_choice
from tempdep_cli.notices import Notices, warning_fields
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reporting.streams import Messenger, print_json
from tempdep_cli.runtime.delimited import DELIMITERS
from tempdep_cli.runtime.extras import require_extra
from tempdep_cli.studies.matrix.options import MatrixOptions, Shard

if TYPE_CHECKING:
    from tempdep_cli.studies.matrix.results import MatrixResult
    from tempdep_cli.studies.matrix.study import Study

EXAMPLES = options.examples(
    "tempdep matrix rois.parquet -o out/ --plot out/matrix.png",
    "tempdep matrix prices/*.csv -o out/ --transform returns --against SPY --per-lag",
    "tempdep matrix rois.parquet -o out/ --shard 3/20",
    "tempdep matrix run1.tsv run2.tsv --stack --censor out1.tsv --censor out2.tsv -o out/",
)
MERGE_EXAMPLES = options.examples("tempdep merge out/ --plot out/matrix.png")


def _checked_export(kind: str | None) -> str | None:
    if kind is not None:
        require_choice("--export", kind, DELIMITERS)
    return kind


Export = Annotated[
    str | None,
    option(OUTPUT, "NAME", "Also write the tables as csv or tsv.", callback=_checked_export),
]


@with_option_groups
def matrix(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Files to join side by side, or runs.")
    ],
    *,
    settings: Settings,
    correction: Annotated[
        str, option(TEST, "NAME", "For many pairs: bh, by or holm.")
    ] = MatrixOptions.correction,
    columns: options.Columns = None,
    against: Annotated[list[str] | None, option(COLUMNS, "NAMES", "Only these as y.")] = None,
    reading: ReadOptions,
    preparing: PrepareOptions,
    confounds: options.Confounds = None,
    censor: options.Censor = None,
    output: Annotated[
        Path | None, option(OUTPUT, "FOLDER", "Where the results go; required.", "--output", "-o")
    ] = None,
    per_lag: Annotated[
        bool, option(OUTPUT, None, "Also write lags.parquet; slower.", "--per-lag")
    ] = MatrixOptions.per_lag,
    export: Export = None,
    output_format: options.Format = "table",
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
    memory: options.Memory = None,
    shard: Annotated[
        str | None, option(RUNNING, "K/N", "Compute part K of N; then run tempdep merge.")
    ] = None,
    scheduler: Annotated[
        str | None, option(RUNNING, "ADDRESS", "A Dask address or scheduler file.")
    ] = None,
    dry_run: Annotated[
        bool, option(RUNNING, None, "Only estimate the time and memory.", "--dry-run")
    ] = False,
) -> None:
    """Test every ordered pair of columns. The same command again resumes."""
    from tempdep_cli.cli.inputs import read_inputs
    from tempdep_cli.preparing.selecting.choice import Columns
    from tempdep_cli.preparing.steps import prepare
    from tempdep_cli.runtime.resources import memory_budget
    from tempdep_cli.runtime.workers import usable_jobs, usable_memory
    from tempdep_cli.storing.folder import Folder
    from tempdep_cli.storing.manifest import MATRICES
    from tempdep_cli.studies.matrix.saved_run import Execution, run_into
    from tempdep_cli.studies.matrix.study import Study

    notices, messenger = Notices(), Messenger(quiet)
    matrix_options = MatrixOptions(per_lag=per_lag, correction=correction)
    part, workers = None if shard is None else Shard.parse(shard), usable_jobs(jobs, notices)
    budget = usable_memory(memory, notices)
    if output is None and not dry_run:
        raise InputError("matrix needs a folder for its results. Add -o FOLDER.")
    if part and plot:
        raise InputError("A shard has only part of the picture. Give --plot to tempdep merge.")
    if scheduler is not None:
        require_extra("dask", "--scheduler")
    if output is not None and not dry_run:
        folder = Folder(output, "matrix", export)
        require_distinct(
            [folder.record, *folder.files([*MATRICES, "pairs", "lags"]), plot],
            [*files, *(confounds or ()), *(censor or ())],
        )
        check_plot(plot)
    inputs = read_inputs(files, confounds, censor, reading, preparing, notices)
    panel = prepare(inputs, Columns(columns, against), preparing, settings.null, notices)
    study = Study(panel, settings, matrix_options, reading, notices)
    messenger.notes(notices.notes)
    messenger.warnings(study.manifest.warnings)
    if output is None or dry_run:
        with memory_budget(budget):
            _report_estimate(study, part, workers, output_format)
        return
    afresh = " without --overwrite" if overwrite and not part else ""
    advise = partial(
        on_stop, f"Finished pairs are saved. To resume, run the same command again{afresh}."
    )
    how = Execution(
        workers,
        scheduler,
        part,
        overwrite,
        messenger.progress,
        messenger.note,
        messenger.warnings,
        advise,
    )
    with memory_budget(budget):
        result = run_into(folder, study, how)
    if result is not None:
        _report(result, output, output_format, plot, messenger)
    elif output_format == "json":
        print_json(
            {"shard": shard, "output": str(output)} | warning_fields(study.manifest.warning_records)
        )
    else:
        also = f" --export {export}" if export else ""
        messenger.note(f"Shard {shard} is saved. When all are, run: tempdep merge {output}{also}")


def merge(
    folder: Annotated[
        Path, typer.Argument(metavar="OUT", help="The folder that the shards wrote.")
    ],
    export: Export = None,
    output_format: options.Format = "table",
    plot: options.Plot = None,
    quiet: options.Quiet = False,
) -> None:
    """Finish a sharded run, or list the shards that are missing."""
    from tempdep_cli.storing.folder import Folder
    from tempdep_cli.studies.matrix import saved_run

    check_plot(plot)
    messenger = Messenger(quiet)
    _report(
        saved_run.merge(Folder(folder, "matrix", export), messenger.note),
        folder,
        output_format,
        plot,
        messenger,
    )


def _report_estimate(study: "Study", shard: Shard | None, jobs: int, output_format: str) -> None:
    import pandas as pd

    from tempdep_cli.reporting.matrix_summary import show_estimate
    from tempdep_cli.reporting.tables import print_csv
    from tempdep_cli.studies.matrix.estimate import estimate
    from tempdep_cli.studies.matrix.saved_run import share_of

    expected = estimate(study, share_of(study.manifest, shard), jobs)
    if output_format == "json":
        print_json(asdict(expected) | warning_fields(study.manifest.warning_records))
    elif output_format == "csv":
        print_csv(pd.DataFrame([asdict(expected)]))
    else:
        show_estimate(expected, study.manifest)


def _report(
    result: "MatrixResult",
    folder: Path,
    output_format: str,
    plot: Path | None,
    messenger: Messenger,
) -> None:
    from tempdep_cli.reporting.matrix_summary import matrix_facts, show_matrix
    from tempdep_cli.reporting.tables import print_csv

    messenger.notes(result.notes)
    messenger.warnings(result.warnings)
    if plot is not None:
        _draw(result, plot)
    if output_format == "json":
        print_json(matrix_facts(result, folder))
    elif output_format == "csv":
        print_csv(result.pairs)
    else:
        show_matrix(result, folder)


def _draw(result: "MatrixResult", path: Path) -> None:
    from tempdep_cli.reporting.plots.lag_grid import plot_lag_grid
    from tempdep_cli.reporting.plots.matrix import plot_matrix

    names, settings = result.manifest.columns, result.manifest.settings
    if result.lags is not None and len(result.y_names) < len(names):
        plot_lag_grid(result.lags, alpha=settings["alpha"], measure=settings["measure"], path=path)
    else:
        plot_matrix(
            result.pairs, x_names=names, y_names=result.y_names, alpha=settings["alpha"], path=path
        )
