"""Tell whether a time that is a plain number counts seconds, or a multiple of them.

Nothing in 0, 2, 4 proves a unit, so each conclusion carries its evidence. The thresholds are this
project's own.
"""

import re
from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.reading.cells.columns import Column
from tempdep_cli.reading.cells.kinds import FIRST_YEAR, LAST_YEAR
from tempdep_cli.reading.cells.time_units import seconds_per
from tempdep_cli.reading.table import Evidence, Seconds, steps_within

_PLAIN_NAME = re.compile(r"(?:elapsed|frame)?(?:time|times|timestamp)|t|onsets?|elapsed|zeit")
# Scanners and faster devices step by up to 4 s, for a session of up to two hours. Longer steps
# are as often minutes or days, and longer spans milliseconds.
_LONGEST_STEP, _LONGEST_SPAN = 4.0, 7200.0
# The steps of a counter, and of months, hours, weeks and days that are given as fractions.
_OTHER_STEPS = 1 / np.array([1, 12, 24, 52, 365])


def in_seconds(
    columns: Sequence[Column], ticks: Floats, groups: Ints, unit: str | None
) -> Seconds | None:
    """Return the numeric times of these columns in seconds; None if they count something else.

    ``unit`` is the one that the source states for the first column, if any.
    """
    column = columns[0]
    if column.holds_clocks:
        if any(cell.count(":") == 2 or cell[-1] in "mM" for cell in column.cells[:100]):
            return Seconds(ticks, Evidence.STATED)
        doubt = (
            f"column {column.name!r} was taken as hours and minutes. If it is minutes and seconds, "
            "write 2:30 as 0:02:30"
        )
        return Seconds(ticks, Evidence.LIKELY, doubt)
    if len(columns) > 1:
        return None
    if factor := seconds_per(unit) if unit else _factor_in_name(column):
        return Seconds(ticks * factor, Evidence.STATED)
    is_years = ticks.min() >= FIRST_YEAR and ticks.max() <= LAST_YEAR
    if unit or is_years or not _PLAIN_NAME.fullmatch(column.key):
        return None
    doubt = (
        f"column {column.name!r} was taken to be in seconds. Name it time_s to confirm that, or "
        "else time_ms, time_min, hours or, for any other unit, step"
    )
    likely = _look_like_seconds(ticks, groups)
    return Seconds(ticks, Evidence.LIKELY if likely else Evidence.POSSIBLE, doubt)


def _factor_in_name(column: Column) -> float | None:
    """Return the seconds in the unit that ends a name: "time_s", "Time (ms)", "timeSec"."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name))
    if not column.is_named or not words or column.name in ("s", "S", "h", "H", "hr", "HR", "min"):
        return None  # alone, these name other things as often
    return seconds_per(words[-1]) or seconds_per(re.sub("^time(?=..)", "", column.key))


def _look_like_seconds(ticks: Floats, groups: Ints) -> bool:
    """Return whether times start near 0, and step and last as a recording in seconds does."""
    steps = np.abs(steps_within(ticks, groups))
    if not steps.any():
        return False
    step, span = float(np.median(steps[steps > 0])), float(np.ptp(ticks))
    is_short = step <= _LONGEST_STEP and (step < 1 or span <= _LONGEST_SPAN)
    is_other = np.isclose(step, _OTHER_STEPS, rtol=0.004, atol=0).any()
    return bool(is_short and not is_other and abs(ticks.min()) <= span)
