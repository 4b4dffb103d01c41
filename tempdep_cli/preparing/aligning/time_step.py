"""Find the time that one lag spans. A lag counts places, so there is none if those are uneven."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from tempdep_cli.preparing.aligning.axes import Axis
from tempdep_cli.preparing.aligning.periods import LONGEST_HOLIDAY_DAYS, length_in_days
from tempdep_cli.preparing.aligning.places import regular_step
from tempdep_cli.preparing.aligning.rows import Rows
from tempdep_cli.preparing.aligning.seconds import have_same_times, seconds_of
from tempdep_cli.reading.table import DAY_SECONDS, Evidence

_CALENDAR_UNITS = {"W": "week", "M": "month", "Q": "quarter", "Y": "year"}
# The holidays of two countries' markets together close about one weekday in twelve.
_MAX_HOLIDAY_SHARE = 0.1
_MIN_WEEKENDS = 2


class TimeStep(NamedTuple):
    """The time from one place to the next, such as 2 and "s"."""

    length: float
    unit: str


def timing_axes(axes: Sequence[Axis]) -> list[Axis]:
    """Those of the axes, which are matched by position, whose seconds tell the time.

    There are none if their times differ, since a row is then not of one time.
    """
    timed = [a for a in axes if a.table.seconds and a.table.seconds.evidence >= Evidence.LIKELY]
    return timed if all(have_same_times(timed[0].table, a.table) for a in timed[1:]) else []


def common_step(steps: Collection[TimeStep | None]) -> TimeStep | None:
    """The step that all of these are, but for the digits of rounded times; or None."""
    known = sorted(step for step in steps if step)
    if not known or len(known) < len(steps) or len({step.unit for step in known}) > 1:
        return None
    return known[0] if known[-1].length <= 1.001 * known[0].length else None


def time_step(axis: Axis, rows: Rows, *, dropped: bool) -> TimeStep | None:
    """The step of these rows of an axis, if it has one.

    ``dropped`` says that rows with missing values were closed up, so that a gap is no holiday.
    """
    if axis.seconds is not None or axis.period is None:
        times = (
            seconds_of(axis.table)[axis.rows(rows.kept)]
            if axis.seconds is None
            else axis.seconds[np.searchsorted(axis.keys, rows.kept)]
        )
        return _in_clock_units(regular_step(times, rows.place, rows.run))
    unit, count = axis.period.unit, axis.period.count
    periods = regular_step((rows.kept - rows.kept[:1]).astype(float), rows.place, rows.run)
    if unit not in ("D", *_CALENDAR_UNITS):
        seconds = DAY_SECONDS * length_in_days(axis.period)
        return _in_clock_units(periods and periods * seconds)
    if periods is None or periods % 1:
        is_daily = (unit, count) == ("D", 1) and axis.table.calendar is None
        return _in_working_days(axis, rows, dropped) if is_daily else None
    if unit == "D":  # a holiday may move a weekly row by a day
        return _in_clock_units(periods * count * DAY_SECONDS)
    within = np.diff(rows.run) == 0
    is_exact = (np.diff(rows.kept) == periods * np.diff(rows.place))[within].all()
    return TimeStep(periods * count, _CALENDAR_UNITS[unit]) if is_exact else None


def _in_clock_units(seconds: float | None) -> TimeStep | None:
    """A step in the longest unit of which it is a whole number, or else in seconds or less."""
    if not seconds:
        return None
    seconds = float(f"{seconds:.12g}")
    for unit, length in (("week", 7 * DAY_SECONDS), ("day", DAY_SECONDS), ("h", 3600), ("min", 60)):
        if seconds % length == 0:
            return TimeStep(seconds / length, unit)
    return TimeStep(seconds, "s") if seconds >= 0.1 else TimeStep(round(1000 * seconds, 9), "ms")


def _in_working_days(axis: Axis, rows: Rows, dropped: bool) -> TimeStep | None:
    """A weekday, if places count Monday to Friday; a trading day, if they pass over holidays."""
    days = np.asarray(axis.dates)[axis.rows(rows.kept)].astype("datetime64[D]")
    within = np.diff(rows.run) == 0
    weekdays, places = np.busday_count(days[:-1], days[1:])[within], np.diff(rows.place)[within]
    lengths, closed = np.diff(days).astype(np.int64)[within], weekdays - places
    if not np.is_busday(days).all() or (lengths > weekdays).sum() < _MIN_WEEKENDS:
        return None
    if not closed.any():
        return TimeStep(1.0, "weekday")
    are_holidays = (
        not dropped
        and closed.min() >= 0
        and closed.sum() <= _MAX_HOLIDAY_SHARE * weekdays.sum()
        and (lengths - places + 1)[closed > 0].max() <= LONGEST_HOLIDAY_DAYS
    )
    return TimeStep(1.0, "trading day") if are_holidays else None
