"""Dates and durations that a statistics package stores as counts, with a format to say of what."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Floats
from tempdep_cli.errors import InputError
from tempdep_cli.reading.table import DAY_SECONDS, Dates

Durations = NDArray[np.timedelta64]
_FIRST, _LAST = np.datetime64("0001-01-01", "us"), np.datetime64("9999-12-31", "us")
_LONGEST_SECONDS = 1e12
_LONGEST_MONTHS = 1e6


class NoTimeError(ValueError):
    """A count lies outside the calendar, in this row."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row

    def refusal(self, source: str, name: str, written_as: str, counts: Floats) -> InputError:
        return InputError(
            f"{source}, column {name!r}, row {self.row + 1}: {counts[self.row]:g} is no time in "
            f"the column's format, {written_as}. Mend the value or the format."
        )


def durations(seconds: Floats) -> Durations:
    """To the microsecond, with NaT for NaN."""
    _require(np.abs(seconds) > _LONGEST_SECONDS)
    whole = np.floor(seconds)
    fraction = np.round((seconds - whole) * 1e6)
    return np.asarray(whole.astype("timedelta64[s]") + fraction.astype("timedelta64[us]"))


def seconds_after(epoch: str, seconds: Floats) -> Dates:
    # A double that counts seconds over centuries is off by some microseconds.
    whole = np.floor(seconds)
    rounded = durations(whole) + durations(np.round(seconds - whole, 5))
    return _in_calendar(np.datetime64(epoch, "us") + rounded)


def months_after(epoch: str, months: Floats) -> Dates:
    _require(np.abs(months) > _LONGEST_MONTHS)
    dates = np.datetime64(epoch, "M") + np.floor(months).astype("timedelta64[M]")
    return _in_calendar(dates.astype("datetime64[us]"))


def _in_calendar(dates: Dates) -> Dates:
    _require((dates < _FIRST) | (dates > _LAST))
    return dates


def _require(is_outside: NDArray[np.bool_]) -> None:
    if is_outside.any():
        raise NoTimeError(int(np.argmax(is_outside)))


def with_clock(columns: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The columns, where a duration that tells apart the rows of each day is written as a clock."""
    days = [c for c in columns.values() if c.dtype.kind == "M" and _repeats_whole_days(c)]
    for name, column in columns.items():
        if column.dtype.kind == "m" and any(_is_time_of_day(column, own) for own in days):
            stamps = np.datetime_as_string(np.datetime64(0, "us") + column)
            clocks = [stamp.partition("T")[2].removesuffix(".000000") for stamp in stamps]
            return {**columns, name: np.array(clocks, object)}
    return dict(columns)


def _repeats_whole_days(dates: Dates) -> bool:
    known = dates[~np.isnat(dates)]
    return bool((known == known.astype("datetime64[D]")).all() and len({*known}) < len(known))


def _is_time_of_day(spans: Durations, days: Dates) -> bool:
    """Whether they are under a day, and nearly always move one way while the date stays."""
    seconds = spans / np.timedelta64(1, "s")
    steps = np.diff(seconds)[days[1:] == days[:-1]]
    one_way = max((steps > 0).sum(), (steps < 0).sum()) > 0.9 * np.count_nonzero(steps)
    return bool(one_way and not ((seconds < 0) | (seconds >= DAY_SECONDS)).any())
