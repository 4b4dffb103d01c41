"""One column on its own: its range, resampling and interpolation, before it meets another."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing import periods
from tempdep_cli.preparing.checks import warn_of_missing_codes, warn_of_uneven_sums
from tempdep_cli.preparing.options import Period, PrepareOptions
from tempdep_cli.preparing.places import from_run_start, run_starts, steps_in_time
from tempdep_cli.preparing.positions import check_positions
from tempdep_cli.reading.table import Cells, Dates, Table, format_date


@dataclass(frozen=True)
class Axis:
    """The rows of a table that are in use. Rows of two tables meet when their keys are equal.

    Keys rise through the runs, even where the times start again.
    """

    table: Table
    dates: Dates | None
    keys: Ints
    # The first and the last row of the table that each key stands for.
    first_rows: Ints
    last_rows: Ints
    # Whether the keys count weeks or longer periods, none of which is normally absent.
    regular: bool = False
    # What stands for the rows of a key: the last value, their mean or their sum.
    rule: str = "last"
    # The period that a row of the table stands for.
    own_period: Period = periods.INSTANT
    # For each row of the table, how many were censored before it in its run.
    censored_before: Ints | None = None
    # Under --skip-absent, each key's time, and whether that counts days.
    clock: Cells | None = None
    in_days: bool = False

    def rows(self, keys: Ints) -> Ints:
        """The last row of the table that each key stands for."""
        return self.last_rows[np.searchsorted(self.keys, keys)]

    def runs(self, keys: Ints) -> Ints:
        runs = self.table.runs
        return np.zeros(len(keys), np.int64) if runs is None else runs[self.rows(keys)]

    def places(self, keys: Ints) -> Ints:
        """How many steps into its run each key is, counting only these and skipped rows."""
        runs = self.runs(keys)
        if self.clock is None:
            return from_run_start(np.arange(len(keys)), runs) + self.censored(keys)
        times = self.clock[np.searchsorted(self.keys, keys)]
        steps = steps_in_time(times, runs, in_days=self.in_days, source=self.table.source)
        censored = self.censored(keys)
        # The times show the censored rows, but for those that open a run.
        return steps + censored - from_run_start(censored, runs)

    def censored(self, keys: Ints) -> Ints:
        before = self.censored_before
        return np.zeros(len(keys), np.int64) if before is None else before[self.rows(keys)]

    def turns(self, keys: Ints) -> Ints:
        """How many steps into the series each key is, counting rows that have no value."""
        return keys if self.regular else np.searchsorted(self.keys, keys) + self.censored(keys)

    def between(self, keys: Ints, among: Ints) -> Ints:
        """Those of ``among`` that lie between two of ``keys`` in one run, and are none of them."""
        first, last = np.searchsorted(among, keys[[0, -1]]) if len(keys) else (0, -1)
        if last - first + 1 == len(keys):
            return keys[:0]
        others = np.setdiff1d(among[first : last + 1], keys, assume_unique=True)
        after = np.searchsorted(keys, others)
        inside: Ints = others[self.runs(keys[after - 1]) == self.runs(keys[after])]
        return inside

    def time(self, key: int) -> str | None:
        if self.dates is None:
            return None
        return format_date(self.dates[self.last_rows[np.searchsorted(self.keys, key)]])

    def place(self, name: str, key: int) -> str:
        cell = self.table.places.cell(name, int(self.last_rows[np.searchsorted(self.keys, key)]))
        return cell if self.dates is None else f"{cell}, {self.time(key)}"


@dataclass(frozen=True)
class Series:
    """The values of a column that are present, with their keys."""

    name: str
    axis: Axis
    keys: Ints
    values: Floats
    # The keys whose values were interpolated.
    filled: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    # After --resample by the last value: how many days into its period that value usually is.
    lateness: float | None = None

    @property
    def label(self) -> str:
        return f"{self.axis.table.source}, column {self.name!r}"

    def at(self, keys: Ints) -> Floats:
        """The values at ``keys``, which are some of this series' own."""
        if len(keys) == len(self.keys):
            return self.values
        return self.values[np.searchsorted(self.keys, keys)]

    def holes(self) -> Ints:
        """The keys of the missing values between the first and the last of each run."""
        return self.axis.between(self.keys, self.axis.keys)


def build_axes(tables: Sequence[Table], options: PrepareOptions, notices: Notices) -> list[Axis]:
    """An axis for each table: by date if all have dates, otherwise by position."""
    dated = [table for table in tables if table.dates is not None]
    if len(dated) < len(tables):
        check_positions(tables, dated, notices)
    if not dated:
        for option in ("start", "end", "resample"):
            if getattr(options, option) is not None:
                raise InputError(
                    f"--{option} needs dates, and {tables[0].source} has none. Name the column "
                    f"that holds them with --time-column, or leave out --{option}."
                )
        rows = np.arange(tables[0].rows)
        clock = _ticks(tables) if options.skip_absent else None
        return [Axis(table, None, rows, rows, rows, clock=clock) for table in tables]
    calendars = [dated[0].dates if table.dates is None else table.dates for table in tables]
    pairs = [(table, d) for table, d in zip(tables, calendars, strict=True) if d is not None]
    period = _common_period(pairs, options.period)
    if period == periods.INSTANT and len({table.in_utc for table in dated}) > 1:
        naive = next(table for table in dated if not table.in_utc)
        notices.warn(
            "time-zone",
            f"The times in {naive.source} have no zone and were taken as UTC, to join them with "
            "times that have one. If they are local, write their offset in the file.",
        )
    numbers = _in_order_of_runs([(t.runs, periods.period_numbers(d, period)) for t, d in pairs])
    return [
        _dated_axis(table, dates, own, period, options, notices)
        for (table, dates), own in zip(pairs, numbers, strict=True)
    ]


def _ticks(tables: Sequence[Table]) -> Floats:
    for table in tables:
        if table.ticks is not None:
            return table.ticks
    raise InputError(
        f"--skip-absent needs times, and {tables[0].source} has none. Name the column that holds "
        "them with --time-column, or leave out --skip-absent."
    )


def _in_order_of_runs(tables: Sequence[tuple[Ints | None, Ints]]) -> list[Ints]:
    """Each table's period numbers, moved so that a run follows the one before.

    They move by multiples of seven, so that days keep their weekdays.
    """
    marked = [(runs, numbers) for runs, numbers in tables if runs is not None]
    if not marked:
        return [numbers for _, numbers in tables]
    runs, weeks = (
        np.concatenate([r for r, _ in marked]),
        np.concatenate([n for _, n in marked]) // 7,
    )
    first, last = np.full(runs.max() + 1, weeks.max()), np.full(runs.max() + 1, weeks.min())
    np.minimum.at(first, runs, weeks)
    np.maximum.at(last, runs, weeks)
    shifts = 7 * (np.cumsum(np.maximum(last - first, 0) + 2) - last)
    return [numbers + shifts[runs] for runs, numbers in marked]


def _own_period(table: Table, dates: Dates) -> Period:
    longest = slice(None) if table.runs is None else table.runs == np.bincount(table.runs).argmax()
    return periods.own_period(dates[longest])


def _common_period(tables: Sequence[tuple[Table, Dates]], wanted: Period | None) -> Period:
    own = [_own_period(table, dates) for table, dates in tables]
    coarsest = max(own, key=periods.length_in_days)
    if wanted and periods.length_in_days(wanted) >= periods.length_in_days(coarsest):
        return wanted
    finest = min(own, key=periods.length_in_days)
    if finest != coarsest:
        fine, coarse = (tables[own.index(period)][0] for period in (finest, coarsest))
        raise InputError(
            f"{fine.source} is {periods.FREQUENCIES[finest.unit]} but {coarse.source} is "
            f"{periods.FREQUENCIES[coarsest.unit]}. Pass --resample {coarsest.unit} to compare "
            f"the last value of each period, or {coarsest.unit}:mean or {coarsest.unit}:sum."
        )
    return coarsest


def _dated_axis(
    table: Table,
    dates: Dates,
    numbers: Ints,
    period: Period,
    options: PrepareOptions,
    notices: Notices,
) -> Axis:
    rows = np.flatnonzero(periods.in_range(dates, options.start, options.end))
    keys, starts, counts = np.unique(numbers[rows], return_index=True, return_counts=True)
    if options.rule == "sum" and len(keys):
        firsts = (
            np.zeros(1, np.int64) if table.runs is None else run_starts(table.runs[rows[starts]])
        )
        by_run = zip(
            np.split(dates[rows], starts[firsts[1:]]), np.split(counts, firsts[1:]), strict=True
        )
        whole = np.concatenate([periods.whole_periods(*run, period) for run in by_run])
        if not whole.any():
            raise InputError(
                f"{table.source} covers no whole period of --resample {options.resample}. "
                "Choose a shorter one."
            )
        keys, starts, counts = keys[whole], starts[whole], counts[whole]
        notices.note(_about_sums(table.source, counts, whole))
    regular = len(keys) > 1 and periods.length_in_days(period) >= 7 and np.diff(keys).min() == 1
    firsts, lasts, own = rows[starts], rows[starts + counts - 1], _own_period(table, dates)
    axis = Axis(table, dates, keys, firsts, lasts, bool(regular), options.rule, own)
    return replace(axis, clock=keys, in_days=period == Period("D")) if options.skip_absent else axis


def _about_sums(source: str, counts: Ints, whole: Flags) -> str:
    sizes = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    cut = " and ".join(end for end, at in (("first", 0), ("last", -1)) if not whole[at])
    left_out = f" Left out the {cut} period, which it covers only in part." if cut else ""
    return f"{source}: each sum is of {sizes} row{'s' * (sizes != '1')}.{left_out}"


def no_rows_in_range(axis: Axis) -> InputError:
    dates = np.asarray(axis.dates)
    return InputError(
        f"{axis.table.source} has no rows between --start and --end: it runs from "
        f"{format_date(dates.min())} to {format_date(dates.max())}. Widen the range."
    )


def take_series(axis: Axis, name: str, options: PrepareOptions, notices: Notices) -> Series:
    """One value for each period of the axis that has any."""
    column = axis.table.column(name)
    if not len(axis.keys):
        return Series(name, axis, axis.keys, column[:0])
    used = column[axis.first_rows[0] : axis.last_rows[-1] + 1]
    if (axis.first_rows[1:] > axis.last_rows[:-1] + 1).any():  # rows out of range, between runs
        rows = np.arange(axis.first_rows[0], axis.last_rows[-1] + 1)
        used = np.where(
            axis.first_rows[np.searchsorted(axis.last_rows, rows)] <= rows, used, np.nan
        )
    warn_of_missing_codes(used[~np.isnan(used)], axis.table.source, name, notices)
    if axis.rule == "last":
        series = _last_values(axis, name, options.period)
    else:
        series = _totals(axis, name, used, notices)
    return _interpolated(series) if options.missing == "interpolate" else series


def _last_values(axis: Axis, name: str, period: Period | None) -> Series:
    column = axis.table.column(name)
    present = np.where(np.isnan(column), -1, np.arange(len(column)))
    latest = np.maximum.accumulate(present)[axis.last_rows]
    found = latest >= axis.first_rows
    lateness = None
    # A monthly row stands for all of its month, whichever day it names.
    if period and axis.dates is not None and found.any() and axis.own_period.unit in ("us", "D"):
        lateness = float(np.median(periods.days_into(axis.dates[latest[found]], period)))
    keys = axis.keys if found.all() else axis.keys[found]
    return Series(name, axis, keys, column[latest[found]], lateness=lateness)


def _totals(axis: Axis, name: str, used: Floats, notices: Notices) -> Series:
    """Means of the values present, or sums of the periods that lack none."""
    starts, present = axis.first_rows - axis.first_rows[0], ~np.isnan(used)
    counts = np.add.reduceat(present, starts, dtype=np.int64)
    found = counts > (axis.last_rows - axis.first_rows if axis.rule == "sum" else 0)
    # About one of its values, the mean of a constant column is that constant exactly.
    origin = used[present.argmax()] if axis.rule == "mean" else 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        totals = np.add.reduceat(np.where(present, used - origin, 0), starts)[found]
    values = origin + totals / counts[found] if axis.rule == "mean" else totals
    series = Series(name, axis, axis.keys[found], values)
    if not np.isfinite(values).all():
        raise InputError(f"{series.label} is too large to add up. Give it in a larger unit.")
    if axis.rule == "sum":
        warn_of_uneven_sums(values, counts[found], series.label, notices)
    return series


def _interpolated(series: Series) -> Series:
    if not len(holes := series.holes()):
        return series
    axis, keys = series.axis, np.union1d(series.keys, holes)
    places = axis.places(axis.keys)[np.searchsorted(axis.keys, keys)]
    known, values = np.isin(keys, series.keys), np.empty(len(keys))
    values[known] = series.values
    for start, stop in pairwise([*run_starts(axis.runs(keys)), len(keys)]):
        own, run = known[start:stop], slice(start, stop)
        values[run] = np.interp(places[run], places[run][own], values[run][own])
    return replace(series, keys=keys, values=values, filled=holes)


def shared_keys(first: Ints, *others: Ints) -> Ints:
    """The keys that are in every one of these sorted arrays."""
    for other in others:
        if not len(other):
            return other
        if other is not first:
            nearest = np.minimum(np.searchsorted(other, first), len(other) - 1)
            first = first[other[nearest] == first]
    return first
