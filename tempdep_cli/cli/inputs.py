"""Read the files that a command names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.censor_files import Censor, parse_censor
from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.files import read_table, read_tables
from tempdep_cli.reading.formats.variables import EXCLUDE_PREFIX, NoSuchVariableError
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.splitting import Source


def read_inputs(
    files: Sequence[Source],
    confounds: Sequence[Source] | None,
    censor: Sequence[Source] | None,
    reading: ReadOptions,
    preparing: PrepareOptions,
    notices: Notices,
    labels: str | None = None,
) -> Inputs:
    """The tables of the series and confounds, the censor marks and the labels, each read once."""
    atlas = None
    if labels is not None:
        from tempdep_cli.reading.labels import read_labels

        atlas = read_labels(labels)
    means = preparing.censor_means
    marks = {path: _censor(path, reading, means) for path in dict.fromkeys(censor or ())}
    if taken := sorted({name for _, name in marks.values() if name}):
        left = [name for name in _variables(reading) if name not in taken]
        reading = replace(reading, variable=",".join(left) or EXCLUDE_PREFIX + ",".join(taken))
    repeats, runs = preparing.resample is not None, preparing.run_marks
    tables = read_tables([*files, *(confounds or ())], reading, notices, repeats=repeats, runs=runs)
    return Inputs(
        [tables[path] for path in files],
        [tables[path] for path in confounds or ()],
        [marks[path][0] for path in censor or ()],
        atlas,
    )


def _variables(reading: ReadOptions) -> list[str]:
    """The names in --variable."""
    return [name.strip() for name in (reading.variable or "").split(",") if name.strip()]


def _censor(path: Source, reading: ReadOptions, means: str | None) -> tuple[Censor, str | None]:
    """A file's censor marks, and which array of --variable held them, if it has several."""
    errors = []
    for name in (None, *(_variables(reading) if Path(str(path)).is_file() else ())):
        # A censor file has its own layout, and a rising list of rows in it is no time.
        plain = ReadOptions(time_column="none", encoding=reading.encoding, variable=name)
        try:
            return parse_censor(read_table(path, plain, Notices(), runs=None), means), name
        except NoSuchVariableError:
            continue  # it is for another file
        except InputError as error:
            errors.append(error)
    raise errors[-1]
