"""Warn where a join, stacking or resampling may not do what the user expects.

The checks compare the tables' steps and dates, never their values. Their thresholds are this
project's own.
"""

from collections.abc import Iterator

import numpy as np

from tempdep_cli.notices import Notice
from tempdep_cli.preparing.aligning.axes import DIFFERENT_FREQUENCY_RATIO, Axis, shared_keys
from tempdep_cli.preparing.aligning.calendars import weekday_mismatch_advice
from tempdep_cli.preparing.aligning.periods import INSTANT, length_in_days
from tempdep_cli.preparing.aligning.seconds import as_period, seconds_of, usual_step
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.reading.table import DAY_SECONDS, format_date, unique_by_identity

# The holidays of two countries cost a join about one row in twenty.
_MAX_LOST_SHARE = 0.1
_MIN_LOST_ROWS = 5
# As a share of the resampling period.
_MAX_OFFSET = 0.25
# Above what the lengths of months make of a few monthly rows.
_MAX_STEP_RATIO = 1.04
_OFF_BY_A_DAY_ADVICE = (
    "If one is a day off, as local midnights written in UTC are, every lag is shifted: write local "
    "dates. If their calendars differ, pass --resample W."
)
_UNIT_DAYS = {"Y": 365.25, "Q": 91.3, "M": 30.4, "W": 7, "D": 1}
_UNIT_DAYS |= {"h": 1 / 24, "min": 1 / 1440, "s": 1 / 86_400}


def thinned_joins(panel: Panel) -> Iterator[Notice]:
    """Warnings that a join loses many rows, because the files' steps or dates differ."""
    dated = [a for a in panel.all_axes if a.table.dates is not None and len(a.keys) > 2]
    if len(dated) < 2:
        return
    fine, *_, coarse = sorted(dated, key=_step_in_keys)
    if _step_in_keys(coarse) >= DIFFERENT_FREQUENCY_RATIO * _step_in_keys(fine):
        lost, rows = _unmatched(fine, coarse)
        advice = (
            "Pass --resample {resample!t} to compare the last value of each period."
            if lost > _MAX_LOST_SHARE * rows
            else "That is right unless each row of the latter sums up the period after its time."
        )
        yield Notice(
            "unlike-steps",
            "{sources[0]} has about {ratio:.0f} rows for each of {sources[1]}. Only the times in "
            "both are kept, so a lag is the longer step. " + advice,
            sources=[fine.table.source, coarse.table.source],
            ratio=float(len(fine.keys) / np.ptp(fine.keys) * _step_in_keys(coarse)),
            resample=_nearest_period(coarse.step_in_days()),
        )
    elif not fine.regular and fine.step_in_days() >= 0.9:
        longest = max(dated, key=lambda axis: len(axis.keys))
        for axis in dated:
            yield from _lost_rows(longest, axis)


def unlike_rates(panel: Panel) -> Iterator[Notice]:
    """Warnings that a join on seconds thins a file out, or that --resample pairs unlike times."""
    axes = [a for a in panel.all_axes if a.seconds is not None and a.table.seconds]
    if len(axes) < 2:
        return
    options = panel.recipe.options
    fine, *_, coarse = sorted(axes, key=Axis.step_in_seconds)
    short, long = fine.step_in_seconds(), coarse.step_in_seconds()
    if short and long >= DIFFERENT_FREQUENCY_RATIO * short:
        yield Notice(
            "unlike-steps",
            "{sources[0]} has about {ratio:.0f} rows for each of {sources[1]}. Only the times in "
            "both are kept, so a lag is the longer step. To use all its rows, pass --resample "
            "{resample!t} for their means around those times.",
            sources=[fine.table.source, coarse.table.source],
            ratio=long / short,
            resample=as_period(long) + ":mean",
        )
    for axis in axes if options.resample else ():
        if abs(offset := _offset(coarse, axis)) > 1.01 * _MAX_OFFSET * long:
            early, late = (coarse, axis) if offset > 0 else (axis, coarse)
            yield Notice(
                "offset",
                "--resample {resample} pairs {sources[0]} with rows of {sources[1]} from "
                "{offset:.3g} {unit} later, which can hide a dependence or shift its lag by that "
                "much. Interpolate one file at the times of the other first.",
                resample=options.resample,
                sources=[early.table.source, late.table.source],
                offset=abs(offset),
                unit="s",
            )


def _offset(first: Axis, second: Axis) -> float:
    """By how many seconds the rows that make a period of ``second`` usually follow the first's."""
    keys, middles = shared_keys(first.keys, second.keys), []
    for axis in (first, second):
        at, times = np.searchsorted(axis.keys, keys), seconds_of(axis.table)
        starts = axis.last_rows if axis.rule == "last" else axis.first_rows
        middles.append((times[starts[at]] + times[axis.last_rows[at]]) / 2)
    return float(np.median(middles[1] - middles[0])) if len(keys) else 0.0


def unlike_runs(panel: Panel) -> Iterator[Notice]:
    """A warning if stacked files step at different rates, so that a lag is no one time."""
    options, steps, are_regular = panel.recipe.options, {}, True
    for table in panel.inputs.tables if options.stack else ():
        if table.dates is not None:
            times = (table.dates - table.dates[0]) / np.timedelta64(1, "s")
        elif table.seconds:
            times = table.seconds.values
        else:
            continue
        if step := usual_step(times, None):
            period = DAY_SECONDS * length_in_days(options.period) if options.period else 0
            steps[table.source] = max(step, period)
            are_regular &= bool(np.abs(np.diff(times) - step).max() < _MAX_OFFSET * step)
    ratio = _MAX_STEP_RATIO if are_regular and not options.period else DIFFERENT_FREQUENCY_RATIO
    if steps and max(steps.values()) > ratio * min(steps.values()):
        fast, slow = min(steps, key=steps.__getitem__), max(steps, key=steps.__getitem__)
        yield Notice(
            "unlike-runs",
            "The rows of {sources[0]} are {ratio:.3g} times as far apart as those of {sources[1]}, "
            "so a lag is not the same time in both. Put them on the longer step with --resample, "
            "or test them apart.",
            sources=[slow, fast],
            ratio=steps[slow] / steps[fast],
        )


def unsure_weeks(panel: Panel) -> Iterator[Notice]:
    """A warning for each joined table whose week numbers could be ISO's or the CDC's.

    Within one table either count gives the same lags; against another it may not.
    """
    dated = unique_by_identity(
        axis.table for axis in panel.all_axes if axis.table.dates is not None
    )
    for table in dated if len(dated) > 1 else ():
        if table.ambiguous_weeks:
            yield Notice(
                "weeks",
                "{source} does not say whether its weeks are ISO's or the CDC's. In these years "
                "they are a week apart, which would shift every lag by one. Its first was taken as "
                "that of {monday}. Name the column iso_week or mmwr_week to settle it.",
                source=table.source,
                monday=format_date(np.asarray(table.dates).min()),
            )


def resampling_offsets(panel: Panel) -> Iterator[Notice]:
    """A warning if the last values that --resample pairs are far apart within the period."""
    options = panel.recipe.options
    timed = [
        (series.days_into_period, series)
        for series in panel.series_in_use
        if series.days_into_period is not None
    ]
    if options.period is None or len(timed) < 2:
        return
    timed.sort(key=lambda entry: entry[0])
    (earliest, early), (latest, late) = timed[0], timed[-1]
    # A daily row stands for all of its day.
    by_day = early.axis.native_period != INSTANT or late.axis.native_period != INSTANT
    days = int(latest) - int(earliest) if by_day else latest - earliest
    if days > _MAX_OFFSET * length_in_days(options.period):
        unit = next((unit for unit in ("D", "h", "min") if days >= _UNIT_DAYS[unit]), "s")
        yield Notice(
            "offset",
            "--resample {resample} pairs {sources[0]}, column {columns[0]!r} with values of "
            "{sources[1]}, column {columns[1]!r} from {offset:.3g} {unit} later, which can hide a "
            "dependence or shift its lag. Leave out --resample to pair equal times, or choose a "
            "period that ends when both have a value, such as W-FRI.",
            resample=options.resample,
            sources=[early.axis.table.source, late.axis.table.source],
            columns=[early.name, late.name],
            offset=days / _UNIT_DAYS[unit],
            unit=unit.lower(),
        )


def _step_in_keys(axis: Axis) -> float:
    """The median difference between consecutive keys."""
    return float(np.median(np.diff(axis.keys)))


def _nearest_period(days: float) -> str:
    """A period within 5% of a step of ``days``, as --resample spells it; "s" if there is none."""
    for unit, length in _UNIT_DAYS.items():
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
    """A warning if many of the dates in the span that two files share find no match."""
    lost, rows = _unmatched(first, second)
    if lost >= max(_MIN_LOST_ROWS, _MAX_LOST_SHARE * rows):
        yield Notice(
            "lost-rows",
            "{sources[0]} and {sources[1]} match on only {matched:,} of {rows:,} dates in the span "
            "that they share. "
            + (weekday_mismatch_advice(first.table, second.table) or _OFF_BY_A_DAY_ADVICE),
            sources=[first.table.source, second.table.source],
            matched=rows - lost,
            rows=rows,
        )
