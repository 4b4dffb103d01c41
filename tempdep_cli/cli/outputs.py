"""Checks on output files, made before any work."""

from collections.abc import Iterable
from pathlib import Path

from tempdep_cli.errors import InputError
from tempdep_cli.runtime.atomic import require_writable


def require_distinct(outputs: Iterable[Path | None], inputs: Iterable[str | None]) -> None:
    taken = {Path(source).resolve(): "an input" for source in inputs if source}
    for output in filter(None, outputs):
        if use := taken.get(output.resolve()):
            raise InputError(f"{output} is {use}, and would be replaced. Choose another name.")
        taken[output.resolve()] = "another output"


def check_new_file(path: Path | None, overwrite: bool) -> None:
    if path is None:
        return
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file. Give -o a file name, or use --format.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another -o, or add --overwrite.")
    require_writable(path.parent)


def check_plot(path: Path | None) -> None:
    if path is not None:
        from tempdep_cli.reporting.plots.files import check_plot_path

        check_plot_path(path)
