"""One column on its own: its range, resampling and interpolation, before it meets another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing import periods
from tempdep_cli.preparing.checks import warn_of_missing_codes, warn_of_uneven_sums
from tempdep_cli.preparing.options import Period, PrepareOptions
from tempdep_cli.preparing.positions import check_positions
from tempdep_cli.reading.table import Dates, Table, format_date


@dataclass(frozen=True)
class Axis:
    """The rows of a table that are in use. Rows of two tables meet when their keys are equal."""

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

    def turns(self, keys: Ints) -> Ints:
        """How many steps into the series each key is, counting rows that have no value."""
        return keys if self.regular else np.searchsorted(self.keys, keys)

    def cycles(self, keys: Ints) -> tuple[float, ...]:
        """How many of the rows ``keys`` fall in a day, a week and a year."""
        if self.dates is None or len(keys) < 2:
            return ()
        first, last = self.dates[self.last_rows[np.searchsorted(self.keys, keys[[0, -1]])]]
        per_day = (len(keys) - 1) / float((last - first) / np.timedelta64(1, "D"))
        return per_day, 7 * per_day, 365.25 * per_day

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
    interpolated: int = 0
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
        """The keys of the missing values between the first and the last that are present."""
        if not len(self.keys):
            return self.keys
        first, last = np.searchsorted(self.axis.keys, self.keys[[0, -1]])
        if last - first + 1 == len(self.keys):
            return self.keys[:0]
        return np.setdiff1d(self.axis.keys[first : last + 1], self.keys, assume_unique=True)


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
        return [Axis(table, None, rows, rows, rows) for table in tables]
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
    return [_dated_axis(table, dates, period, options, notices) for table, dates in pairs]


def _common_period(tables: Sequence[tuple[Table, Dates]], wanted: Period | None) -> Period:
    own = [periods.own_period(dates) for _, dates in tables]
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
    table: Table, dates: Dates, period: Period, options: PrepareOptions, notices: Notices
) -> Axis:
    rows = np.flatnonzero(periods.in_range(dates, options.start, options.end))
    keys, starts, counts = np.unique(
        periods.period_numbers(dates[rows], period), return_index=True, return_counts=True
    )
    if options.rule == "sum" and len(keys):
        whole = periods.whole_periods(dates[rows], counts, period)
        if not whole.any():
            raise InputError(
                f"{table.source} covers no whole period of --resample {options.resample}. "
                "Choose a shorter one."
            )
        keys, starts, counts = keys[whole], starts[whole], counts[whole]
        notices.note(_about_sums(table.source, counts, whole))
    regular = len(keys) > 1 and periods.length_in_days(period) >= 7 and np.diff(keys).min() == 1
    firsts, lasts, own = rows[starts], rows[starts + counts - 1], periods.own_period(dates)
    return Axis(table, dates, keys, firsts, lasts, bool(regular), options.rule, own)


def _about_sums(source: str, counts: Ints, whole: Flags) -> str:
    sizes = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    cut = " and ".join(end for end, at in (("first", 0), ("last", -1)) if not whole[at])
    left_out = f" Left out the {cut} period, which it covers only in part." if cut else ""
    return f"{source}: each sum is of {sizes} row{'s' * (sizes != '1')}.{left_out}"


def no_rows_in_range(axis: Axis) -> InputError:
    dates = np.asarray(axis.dates)
    return InputError(
        f"{axis.table.source} has no rows between --start and --end: it runs from "
        f"{format_date(dates[0])} to {format_date(dates[-1])}. Widen the range."
    )


def take_series(axis: Axis, name: str, options: PrepareOptions, notices: Notices) -> Series:
    """One value for each period of the axis that has any."""
    column = axis.table.column(name)
    if not len(axis.keys):
        return Series(name, axis, axis.keys, column[:0])
    used = column[axis.first_rows[0] : axis.last_rows[-1] + 1]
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
    if not len(series.holes()):
        return series
    known = np.searchsorted(series.axis.keys, series.keys)
    every = np.arange(known[0], known[-1] + 1)
    filled = np.interp(every, known, series.values)
    return replace(
        series, keys=series.axis.keys[every], values=filled, interpolated=len(every) - len(known)
    )


def shared_keys(first: Ints, *others: Ints) -> Ints:
    """The keys that are in every one of these sorted arrays."""
    for other in others:
        if not len(other):
            return other
        if other is not first:
            nearest = np.minimum(np.searchsorted(other, first), len(other) - 1)
            first = first[other[nearest] == first]
    return first
