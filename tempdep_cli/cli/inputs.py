"""Read the files that a command names."""

from collections.abc import Sequence

from tempdep_cli.notices import Notices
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
    """The tables of the series and those of the confounds, each file once."""
    groups = dict.fromkeys(files), dict.fromkeys(confounds or ())
    repeats = preparing.resample is not None
    tables = read_tables([*groups[0], *groups[1]], reading, notices, repeats=repeats)
    return [tables[path] for path in groups[0]], [tables[path] for path in groups[1]]
