"""Take one column from its table, before any join: date range, resampling and interpolation."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.preparing.aligning import periods
from tempdep_cli.preparing.aligning.axes import Axis
from tempdep_cli.preparing.options import Period, PrepareOptions
from tempdep_cli.runs import run_starts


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
    days_into_period: float | None = None
    # The transforms that cleaning will apply to it, in order.
    transforms: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """The file and the column's name, for a message."""
        return f"{self.axis.table.source}, column {self.name!r}"

    def at(self, keys: Ints) -> Floats:
        """The values at ``keys``, which must be a sorted subset of this series' keys."""
        if len(keys) == len(self.keys):
            return self.values
        return self.values[np.searchsorted(self.keys, keys)]

    def holes(self) -> Ints:
        """The keys of the missing values between the first and the last value of each run."""
        return self.axis.missing_between(self.keys, self.axis.keys)


def take_series(
    axis: Axis, name: str, options: PrepareOptions, transforms: tuple[str, ...] = ()
) -> Series:
    """Column ``name`` with one value for each key that has any, interpolated if so asked."""
    if not len(axis.keys):
        return Series(name, axis, axis.keys, axis.table.column(name)[:0], transforms=transforms)
    series = (
        _last_values(axis, name, options.period) if axis.rule == "last" else _totals(axis, name)
    )
    series = replace(series, transforms=transforms)
    return _interpolated(series) if options.missing == "interpolate" else series


def used_cells(axis: Axis, name: str) -> Floats:
    """A column as it was read, from the first row in use to the last, with NaN for the unused."""
    first, last = axis.first_rows, axis.last_rows
    cells = axis.table.column(name)[first[0] : last[-1] + 1]
    if (first[1:] > last[:-1] + 1).any():  # rows out of range, between runs
        rows = np.arange(first[0], last[-1] + 1)
        return np.where(first[np.searchsorted(last, rows)] <= rows, cells, np.nan)
    return cells


def _last_values(axis: Axis, name: str, period: Period | None) -> Series:
    """The series of each period's last value that is not missing."""
    column = axis.table.column(name)
    present = np.where(np.isnan(column), -1, np.arange(len(column)))
    latest = np.maximum.accumulate(present)[axis.last_rows]
    found = latest >= axis.first_rows
    days_into_period = None
    # A monthly row stands for all of its month, whichever day it names.
    if period and axis.dates is not None and found.any() and axis.native_period.unit in ("us", "D"):
        days_into_period = float(np.median(periods.days_into(axis.dates[latest[found]], period)))
    keys = axis.keys if found.all() else axis.keys[found]
    return Series(name, axis, keys, column[latest[found]], days_into_period=days_into_period)


def _totals(axis: Axis, name: str) -> Series:
    """The series of each period's mean or sum.

    A mean is of the values present. A period that lacks a value has no sum.
    """
    used = used_cells(axis, name)
    starts, present = axis.first_rows - axis.first_rows[0], ~np.isnan(used)
    counts = np.add.reduceat(present, starts, dtype=np.int64)
    found = counts > (axis.last_rows - axis.first_rows if axis.rule == "sum" else 0)
    # Summing deviations from one of the values keeps the means of a constant column exact.
    origin = used[present.argmax()] if axis.rule == "mean" else 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        totals = np.add.reduceat(np.where(present, used - origin, 0), starts)[found]
    values = origin + totals / counts[found] if axis.rule == "mean" else totals
    series = Series(name, axis, axis.keys[found], values)
    if not np.isfinite(values).all():
        raise InputError(f"{series.label} is too large to add up. Give it in a larger unit.")
    return series


def _interpolated(series: Series) -> Series:
    """The series with its interior missing values interpolated linearly within each run."""
    if not len(holes := series.holes()):
        return series
    axis, keys = series.axis, np.union1d(series.keys, holes)
    places = axis.places(axis.keys)[np.searchsorted(axis.keys, keys)]
    known, values = np.isin(keys, series.keys), np.empty(len(keys))
    values[known] = series.values
    for start, stop in pairwise([*run_starts(axis.runs(keys)), len(keys)]):
        is_known, run = known[start:stop], slice(start, stop)
        values[run] = np.interp(places[run], places[run][is_known], values[run][is_known])
    return replace(series, keys=keys, values=values, filled=holes)
