"""Read the files that a command names."""

from collections.abc import Sequence

from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.censor_files import censor_in
from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.files import read_tables
from tempdep_cli.reading.options import ReadOptions


def read_inputs(
    files: Sequence[str],
    confounds: Sequence[str] | None,
    censor: Sequence[str] | None,
    reading: ReadOptions,
    preparing: PrepareOptions,
    notices: Notices,
) -> Inputs:
    repeats, runs = preparing.resample is not None, preparing.run_marks
    tables = read_tables([*files, *(confounds or ())], reading, notices, repeats=repeats, runs=runs)
    # A censor file has its own layout, and a rising list of rows in it is no time.
    plain = ReadOptions(time_column="none", encoding=reading.encoding)
    marks = read_tables(censor or (), plain, Notices(), runs=None)
    return Inputs(
        [tables[path] for path in files],
        [tables[path] for path in confounds or ()],
        [censor_in(marks[path], preparing.censor_means) for path in censor or ()],
    )
