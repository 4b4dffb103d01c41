"""Warn of missing values and absent times that a lag would span, or that were interpolated.

The checks count rows and compare time steps, of shape (n − 1,), with their median. Two series
that were interpolated over the same g of n rows are flagged by g² / n.

Source: the checks and their thresholds are this project's own.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.aligning.axes import shared_keys
from tempdep_cli.preparing.aligning.periods import LONGEST_HOLIDAY_DAYS
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.reading.table import Cells, format_date

# g shared interpolated rows can add g to a sum of n products, whose standard deviation is √n.
# This bounds g² / n.
_MAX_SHARED_INTERPOLATION = 0.05
_COMPARED_COLUMNS = 200
_GAP_IN_STEPS = 5
# A holiday moves a weekly row by up to four days; an absent week doubles the step.
_GAP_IN_LONG_STEPS = 1.6


def untested_columns(panel: Panel) -> Iterator[Notice]:
    """A warning for each column that is left out for a missing value inside it."""
    for name, status, series in zip(panel.names, panel.status, panel.series, strict=True):
        if status == "gaps":
            yield Notice(
                "gaps",
                "{cell}: a value is missing inside the series, so it would not be tested. Pass "
                "--missing skip, drop or interpolate.",
                cell=series.axis.cell(series.name, series.holes()[0]),
                columns=[name],
            )


def dropped_rows(panel: Panel) -> Iterator[Notice]:
    """A warning if --missing drop removed rows inside the series, so that lags span them."""
    if (rows := panel.missing.inside) and panel.recipe.options.missing == "drop":
        yield Notice(
            "dropped",
            "Dropped " + rows.wording + ". Lags now span the gaps: a lag counts the rows that are "
            "left, not time. --missing skip keeps true lags.",
            **rows.fields,
        )


def few_common_rows(panel: Panel) -> Iterator[Notice]:
    """A warning if a network's common rows are under half of those of its fullest column."""
    if panel.common_rows and not panel.sides and panel.values:
        rows = {panel.names[at]: len(panel.series[at].keys) for at in panel.values}
        if 2 * (common := len(panel.fits[0].input_rows)) < max(rows.values()):
            yield Notice(
                "few-common-rows",
                "Only {rows:,} of up to {most:,} rows have a value in every column, and only those "
                "are used. {columns[0]!r} has the fewest: leave out such columns with --columns.",
                rows=common,
                most=max(rows.values()),
                columns=[min(rows, key=rows.__getitem__)],
            )


def shared_interpolation(panel: Panel) -> Iterator[Notice]:
    """A warning for the first pair found that was interpolated over many of the same rows.

    Two series that are straight lines over the same rows look dependent there.
    """
    filled = (
        [panel.series[at] for at in side if len(panel.series[at].filled)]
        for side in panel.usable_sides
    )
    xs, ys = (
        sorted(side, key=lambda series: -len(series.filled))[:_COMPARED_COLUMNS] for side in filled
    )
    for x, y in product(xs, ys):
        shared = 0 if x is y else len(shared_keys(x.filled, y.filled))
        if shared > 1 and shared**2 > _MAX_SHARED_INTERPOLATION * min(len(x.keys), len(y.keys)):
            yield Notice(
                "shared-gaps",
                "{sources[0]}, column {columns[0]!r} and {sources[1]}, column {columns[1]!r} were "
                "interpolated over the same {rows:,} rows, which can make unrelated series look "
                "dependent. Use --missing skip.",
                sources=[x.axis.table.source, y.axis.table.source],
                columns=[x.name, y.name],
                rows=shared,
            )
            return


def time_gaps(panel: Panel) -> Iterator[Notice]:
    """A warning for each time axis with gaps that lags would count as one step."""
    for axis, keys, source in panel.missing.spans:
        times = axis.table.ticks if axis.dates is None or axis.table.calendar else axis.dates
        if axis.seconds is not None:
            times = np.zeros(axis.table.rows)
            times[axis.last_rows] = axis.seconds
        if axis.clock is None and times is not None:
            spanned = (np.diff(axis.runs(keys)) == 0) & (np.diff(axis.censored_counts(keys)) == 0)
            periods = keys if axis.regular else None
            yield from _long_steps(times[axis.rows(keys)], periods, spanned, source)


def _long_steps(
    times: Cells, periods: Ints | None, spanned: Flags, source: str
) -> Iterator[Notice]:
    """A warning if neighbouring rows are much further apart than usual, naming the widest gap.

    ``periods`` numbers the rows' weeks, months or years, where none should be absent. ``spanned``
    marks the steps that a lag counts as one.
    """
    if spanned.sum() < 2:
        return
    dated = times.dtype.kind == "M"
    steps = np.diff(times) / np.timedelta64(1, "D") if dated else np.diff(times)
    usual = np.median(steps[spanned])
    large = steps > _GAP_IN_STEPS * usual
    if periods is not None:
        large = np.diff(periods) > 1
    elif dated and usual >= 6.5:
        large = steps > _GAP_IN_LONG_STEPS * usual
    elif dated and usual >= 0.9:
        large = steps > max(LONGEST_HOLIDAY_DAYS, 3.5 * usual)
    elif dated:
        large &= ~_is_closing_time(times, steps, large)
    large &= spanned
    if large.any():
        at = int(np.argmax(np.where(large, steps, 0)))
        before, after = (format_date(time) if dated else f"{time:g}" for time in times[at : at + 2])
        yield Notice(
            "time-gap",
            "{source}: no rows between {before} and {after}"
            + " (the longest of {gaps:,} gaps)" * int(large.sum() > 1)
            + ". Lags count rows, so they span the gap; pass --skip-absent to make them count "
            "time.",
            source=source,
            before=before,
            after=after,
            gaps=int(large.sum()),
        )


def _is_closing_time(times: Cells, steps: Floats, large: Flags) -> Flags:
    """For each step of intraday data, whether it is a night or a weekend. Steps are in days."""
    days = times.astype("datetime64[D]")
    overnight: Flags = days[1:] != days[:-1]
    if overnight.any() and large[overnight].mean() > 0.5:
        return overnight & (steps <= LONGEST_HOLIDAY_DAYS)
    return (steps > 1.5) & (steps < 3) & (np.busday_count(days[:-1], days[1:]) <= 1)
