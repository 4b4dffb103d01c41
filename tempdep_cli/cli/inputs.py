"""Read the files that a command names."""

from collections.abc import Sequence

from tempdep_cli.notices import Notices
from tempdep_cli.preparing.censoring import Mask, mask_in
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.files import read_tables
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Table


def read_inputs(
    files: Sequence[str],
    confounds: Sequence[str] | None,
    reading: ReadOptions,
    preparing: PrepareOptions,
    notices: Notices,
) -> tuple[list[Table], list[Table]]:
    """The tables of the series, each once, and those of the confounds, which runs may share."""
    tables = read_tables(
        [*files, *(confounds or ())],
        reading,
        notices,
        repeats=preparing.resample is not None,
        runs=preparing.run_marks,
    )
    return [tables[path] for path in dict.fromkeys(files)], [tables[p] for p in confounds or ()]


def read_masks(
    files: Sequence[str] | None, reading: ReadOptions, preparing: PrepareOptions
) -> list[Mask]:
    """A censor file has its own layout, and a rising list of rows in it is no time."""
    options = ReadOptions(time_column="none", encoding=reading.encoding)
    tables = read_tables(files or (), options, Notices())
    return [mask_in(tables[path], preparing.censor_means) for path in files or ()]
