"""Signs that a join on dates, or resampling, did not do what the user expects."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.notices import Notices
from tempdep_cli.preparing.options import Period, PrepareOptions
from tempdep_cli.preparing.periods import INSTANT, length_in_days
from tempdep_cli.preparing.series import Axis, Series, shared_keys

_UNLIKE_STEPS = 1.8
# The holidays of two countries cost a join about one row in twenty.
_MOST_LOST_SHARE = 0.1
_FEWEST_LOST_ROWS = 5
# Of a period.
_MOST_OFFSET = 0.25
_RULES = {"Y": 365.25, "Q": 91.3, "M": 30.4, "W": 7, "D": 1}
_RULES |= {"h": 1 / 24, "min": 1 / 1440, "s": 1 / 86_400}


def check_join(axes: Sequence[Axis], options: PrepareOptions, notices: Notices) -> None:
    """Warn where a join thins a file out, and note a --resample that merges nothing."""
    dated = [axis for axis in axes if axis.table.dates is not None and len(axis.keys) > 2]
    if options.period is not None:
        _note_idle_resampling(dated, options.period, str(options.resample), notices)
    if len(dated) < 2:
        return
    fine, *_, coarse = sorted(dated, key=_step_in_keys)
    if _step_in_keys(coarse) >= _UNLIKE_STEPS * _step_in_keys(fine):
        ratio = len(fine.keys) / np.ptp(fine.keys) * _step_in_keys(coarse)
        lost, rows = _unmatched(fine, coarse)
        advice = (
            f"Pass --resample {_rule(_step_in_days(coarse))} to compare the last value of each "
            "period."
            if lost > _MOST_LOST_SHARE * rows
            else "That is right unless each row of the latter sums up the period after its time."
        )
        notices.warn(
            "unlike-steps",
            f"{fine.table.source} has about {ratio:.0f} rows for each of {coarse.table.source}. "
            f"Only the times in both are kept, so a lag is the longer step. {advice}",
        )
    elif not fine.regular and _step_in_days(fine) >= 0.9:
        longest = max(dated, key=lambda axis: len(axis.keys))
        for axis in dated:
            _warn_of_lost_rows(longest, axis, notices)


def check_offsets(columns: Sequence[Series], options: PrepareOptions, notices: Notices) -> None:
    """Warn where the last values that --resample pairs are from different parts of the period."""
    timed = [(series.lateness, series) for series in columns if series.lateness is not None]
    if options.period is None or len(timed) < 2:
        return
    timed.sort(key=lambda entry: entry[0])
    (earliest, early), (latest, late) = timed[0], timed[-1]
    # A daily row stands for all of its day.
    by_day = early.axis.own_period != INSTANT or late.axis.own_period != INSTANT
    days = int(latest) - int(earliest) if by_day else latest - earliest
    if days > _MOST_OFFSET * length_in_days(options.period):
        unit = next((unit for unit in ("D", "h", "min") if days >= _RULES[unit]), "s")
        notices.warn(
            "offset",
            f"--resample {options.resample} pairs {early.label} with values of {late.label} from "
            f"{days / _RULES[unit]:.3g} {unit.lower()} later, which can hide a dependence or "
            "shift its lag. Leave out --resample to pair equal times, or choose a period that ends "
            "when both have a value, such as W-FRI.",
        )


def _step_in_keys(axis: Axis) -> float:
    return float(np.median(np.diff(axis.keys)))


def _step_in_days(axis: Axis) -> float:
    dates = np.asarray(axis.dates)[axis.last_rows]
    return float(np.median(np.diff(dates) / np.timedelta64(1, "D")))


def _rule(days: float) -> str:
    """The period, as --resample spells it, that is nearest to a step."""
    for unit, length in _RULES.items():
        count = round(days / length)
        if count and abs(days / (count * length) - 1) < 0.05:
            return unit if count == 1 else f"{count}{unit}"
    return "s"


def _note_idle_resampling(
    axes: Sequence[Axis], period: Period, resample: str, notices: Notices
) -> None:
    for axis in axes:
        if _step_in_days(axis) > _UNLIKE_STEPS * length_in_days(period):
            notices.note(
                f"--resample {resample} is finer than the rows of {axis.table.source} and adds "
                "none, so a lag is still one of its rows."
            )


def _unmatched(first: Axis, second: Axis) -> tuple[int, int]:
    """How many rows of the sparser file find no match in the shared span, and of how many."""
    start, end = max(first.keys[0], second.keys[0]), min(first.keys[-1], second.keys[-1])
    # Counting the sparser file lets trading days meet calendar days without a warning.
    rows = min(int(((axis.keys >= start) & (axis.keys <= end)).sum()) for axis in (first, second))
    return rows - len(shared_keys(first.keys, second.keys)), rows


def _warn_of_lost_rows(first: Axis, second: Axis, notices: Notices) -> None:
    lost, rows = _unmatched(first, second)
    if lost >= max(_FEWEST_LOST_ROWS, _MOST_LOST_SHARE * rows):
        notices.warn(
            "lost-rows",
            f"{first.table.source} and {second.table.source} match on only {rows - lost:,} of "
            f"{rows:,} dates in the span that they share. If one is a day off, as local midnights "
            "written in UTC are, every lag is shifted: write local dates. If their calendars "
            "differ, pass --resample W.",
        )
