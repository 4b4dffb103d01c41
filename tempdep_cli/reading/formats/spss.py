"""SPSS's .sav and .zsav files."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats.counted_times import (
    NoTimeError,
    durations,
    seconds_after,
    with_clock,
)
from tempdep_cli.reading.formats.damage import refusing_damage
from tempdep_cli.reading.formats.frames import frame_grid
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, require_size
from tempdep_cli.runtime.extras import require_extra

_EPOCH = "1582-10-14"
_DATE = re.compile(r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR")
_DURATION = re.compile(r"[DM]?TIME")
# Formats that show a number from 1 as a name.
_NAMES = {
    "WKDAY": "Sun Mon Tue Wed Thu Fri Sat",
    "MONTH": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
}


def read(path: Path, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """A number with a label stays a number, and the values declared missing are missing."""
    require_extra("spss", f"Reading {source}")
    import pyreadstat

    with refusing_damage(source, "an SPSS file"):
        about = pyreadstat.read_sav(str(path), metadataonly=True, encoding=options.encoding)[1]
        require_size(source, about.number_rows or 0, about.number_columns or 0, options.transpose)
        # pyreadstat would wrap durations at a day, and leave months and quarters as seconds.
        frame = pyreadstat.read_sav(
            str(path), encoding=options.encoding, disable_datetime_conversion=True
        )[0]
    times = {}
    for name, written_as in about.original_variable_types.items():
        kind = (written_as or "").rstrip("0123456789.")
        if _DATE.fullmatch(kind) or _DURATION.fullmatch(kind) or kind in _NAMES:
            counts = frame[name].to_numpy(np.float64, na_value=np.nan)
            try:
                times[name] = _times(counts, kind)
            except NoTimeError as error:
                raise error.refusal(source, name, written_as, counts) from None
    for name, column in with_clock(times).items():
        frame[name] = column
    return frame_grid(frame, source, options.transpose)


def _times(counts: Floats, kind: str) -> NDArray[Any]:
    """Dates, durations, or the names of weekdays or months."""
    if kind in _NAMES:
        names = dict(enumerate(_NAMES[kind].split(), start=1))
        return np.array([names.get(count, "") for count in counts.tolist()], object)
    return durations(counts) if _DURATION.fullmatch(kind) else seconds_after(_EPOCH, counts)
