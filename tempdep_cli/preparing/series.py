"""One column on its own: its range, resampling and interpolation, before it meets another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing import periods
from tempdep_cli.preparing.checks import warn_of_missing_code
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

    def turns(self, keys: Ints) -> Ints:
        """How many steps into the series each key is, counting rows that have no value."""
        return keys if self.regular else np.searchsorted(self.keys, keys)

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
    period = _common_period(pairs, options.resample)
    if period == periods.INSTANT and len({table.in_utc for table in dated}) > 1:
        naive = next(table for table in dated if not table.in_utc)
        notices.warn(
            "time-zone",
            f"The times in {naive.source} have no zone and were taken as UTC, to join them with "
            "times that have one. If they are local, write their offset in the file.",
        )
    return [_dated_axis(table, dates, period, options) for table, dates in pairs]


def _common_period(tables: Sequence[tuple[Table, Dates]], resample: str | None) -> Period:
    own = [periods.own_period(dates) for _, dates in tables]
    coarsest = max(own, key=periods.length_in_days)
    if resample is not None:
        wanted = Period.parse(resample)
        if periods.length_in_days(wanted) >= periods.length_in_days(coarsest):
            return wanted
    finest = min(own, key=periods.length_in_days)
    if finest != coarsest:
        fine, coarse = (tables[own.index(period)][0] for period in (finest, coarsest))
        raise InputError(
            f"{fine.source} is {periods.FREQUENCIES[finest.unit]} but {coarse.source} is "
            f"{periods.FREQUENCIES[coarsest.unit]}. Pass --resample {coarsest.unit} to compare "
            "the last value of each period."
        )
    return coarsest


def _dated_axis(table: Table, dates: Dates, period: Period, options: PrepareOptions) -> Axis:
    rows = np.flatnonzero(periods.in_range(dates, options.start, options.end))
    keys, starts, counts = np.unique(
        periods.period_numbers(dates[rows], period), return_index=True, return_counts=True
    )
    regular = len(keys) > 1 and periods.length_in_days(period) >= 7 and np.diff(keys).min() == 1
    return Axis(table, dates, keys, rows[starts], rows[starts + counts - 1], bool(regular))


def no_rows_in_range(axis: Axis) -> InputError:
    dates = np.asarray(axis.dates)
    return InputError(
        f"{axis.table.source} has no rows between --start and --end: it runs from "
        f"{format_date(dates[0])} to {format_date(dates[-1])}. Widen the range."
    )


def take_series(axis: Axis, name: str, options: PrepareOptions, notices: Notices) -> Series:
    """The last value that is present in each period of the axis."""
    column = axis.table.column(name)
    present = ~np.isnan(column)
    if len(axis.keys):
        used = slice(axis.first_rows[0], axis.last_rows[-1] + 1)
        warn_of_missing_code(column[used][present[used]], axis.table.source, name, notices)
    latest = np.maximum.accumulate(np.where(present, np.arange(len(column)), -1))[axis.last_rows]
    found = latest >= axis.first_rows
    keys = axis.keys if found.all() else axis.keys[found]
    series = Series(name, axis, keys, column[latest[found]])
    return _interpolated(series) if options.missing == "interpolate" else series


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
