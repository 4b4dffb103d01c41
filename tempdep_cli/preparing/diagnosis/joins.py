"""Signs that a join on dates, or resampling, did not do what the user expects."""

from collections.abc import Iterator

import numpy as np

from tempdep_cli.notices import Notice
from tempdep_cli.preparing.aligning.axes import UNLIKE_STEPS, Axis, shared_keys
from tempdep_cli.preparing.aligning.calendars import about_weeks
from tempdep_cli.preparing.aligning.periods import INSTANT, length_in_days
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.reading.table import format_date, once_each

# The holidays of two countries cost a join about one row in twenty.
_MOST_LOST_SHARE = 0.1
_FEWEST_LOST_ROWS = 5
# Of a period.
_MOST_OFFSET = 0.25
_DAY_OFF = (
    "If one is a day off, as local midnights written in UTC are, every lag is shifted: write local "
    "dates. If their calendars differ, pass --resample W."
)
_RULES = {"Y": 365.25, "Q": 91.3, "M": 30.4, "W": 7, "D": 1}
_RULES |= {"h": 1 / 24, "min": 1 / 1440, "s": 1 / 86_400}


def thinned_files(panel: Panel) -> Iterator[Notice]:
    dated = [a for a in panel.every_axis if a.table.dates is not None and len(a.keys) > 2]
    if len(dated) < 2:
        return
    fine, *_, coarse = sorted(dated, key=_step_in_keys)
    if _step_in_keys(coarse) >= UNLIKE_STEPS * _step_in_keys(fine):
        lost, rows = _unmatched(fine, coarse)
        advice = (
            "Pass --resample {resample!t} to compare the last value of each period."
            if lost > _MOST_LOST_SHARE * rows
            else "That is right unless each row of the latter sums up the period after its time."
        )
        yield Notice(
            "unlike-steps",
            "{sources[0]} has about {ratio:.0f} rows for each of {sources[1]}. Only the times in "
            "both are kept, so a lag is the longer step. " + advice,
            sources=[fine.table.source, coarse.table.source],
            ratio=float(len(fine.keys) / np.ptp(fine.keys) * _step_in_keys(coarse)),
            resample=_rule(coarse.step_in_days()),
        )
    elif not fine.regular and fine.step_in_days() >= 0.9:
        longest = max(dated, key=lambda axis: len(axis.keys))
        for axis in dated:
            yield from _lost_rows(longest, axis)


def unsure_weeks(panel: Panel) -> Iterator[Notice]:
    """Within one table either count gives the same lags; against another it may not."""
    dated = once_each(axis.table for axis in panel.every_axis if axis.table.dates is not None)
    for table in dated if len(dated) > 1 else ():
        if table.unsure_weeks:
            yield Notice(
                "weeks",
                "{source} does not say whether its weeks are ISO's or the CDC's. In these years "
                "they are a week apart, which would shift every lag by one. Its first was taken as "
                "that of {monday}. Name the column iso_week or mmwr_week to settle it.",
                source=table.source,
                monday=format_date(np.asarray(table.dates).min()),
            )


def offsets(panel: Panel) -> Iterator[Notice]:
    """The last values that --resample pairs may be from different parts of the period."""
    options = panel.recipe.options
    timed = [(series.lateness, series) for series in panel.in_use if series.lateness is not None]
    if options.period is None or len(timed) < 2:
        return
    timed.sort(key=lambda entry: entry[0])
    (earliest, early), (latest, late) = timed[0], timed[-1]
    # A daily row stands for all of its day.
    by_day = early.axis.own_period != INSTANT or late.axis.own_period != INSTANT
    days = int(latest) - int(earliest) if by_day else latest - earliest
    if days > _MOST_OFFSET * length_in_days(options.period):
        unit = next((unit for unit in ("D", "h", "min") if days >= _RULES[unit]), "s")
        yield Notice(
            "offset",
            "--resample {resample} pairs {sources[0]}, column {columns[0]!r} with values of "
            "{sources[1]}, column {columns[1]!r} from {offset:.3g} {unit} later, which can hide a "
            "dependence or shift its lag. Leave out --resample to pair equal times, or choose a "
            "period that ends when both have a value, such as W-FRI.",
            resample=options.resample,
            sources=[early.axis.table.source, late.axis.table.source],
            columns=[early.name, late.name],
            offset=days / _RULES[unit],
            unit=unit.lower(),
        )


def _step_in_keys(axis: Axis) -> float:
    return float(np.median(np.diff(axis.keys)))


def _rule(days: float) -> str:
    """The period, as --resample spells it, that is nearest to a step."""
    for unit, length in _RULES.items():
        count = round(days / length)
        if count and abs(days / (count * length) - 1) < 0.05:
            return unit if count == 1 else f"{count}{unit}"
    return "s"


def _unmatched(first: Axis, second: Axis) -> tuple[int, int]:
    """How many rows of the sparser file find no match in the shared span, and of how many."""
    start, end = max(first.keys[0], second.keys[0]), min(first.keys[-1], second.keys[-1])
    # Counting the sparser file lets trading days meet calendar days without a warning.
    rows = min(int(((axis.keys >= start) & (axis.keys <= end)).sum()) for axis in (first, second))
    return rows - len(shared_keys(first.keys, second.keys)), rows


def _lost_rows(first: Axis, second: Axis) -> Iterator[Notice]:
    lost, rows = _unmatched(first, second)
    if lost >= max(_FEWEST_LOST_ROWS, _MOST_LOST_SHARE * rows):
        yield Notice(
            "lost-rows",
            "{sources[0]} and {sources[1]} match on only {matched:,} of {rows:,} dates in the span "
            "that they share. " + (about_weeks(first.table, second.table) or _DAY_OFF),
            sources=[first.table.source, second.table.source],
            matched=rows - lost,
            rows=rows,
        )
