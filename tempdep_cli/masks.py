"""Which rows x and y each have, where they do not have the same ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.runs import Runs

_BY_ROW = ("run", "place", "x_chosen", "y_present", "period")


@dataclass(frozen=True, eq=False)
class MaskedRuns(Runs):
    """Runs with a row for every step, and masks of the rows that x and y may use.

    x at t is paired with y at t − lag wherever ``x_chosen`` and ``y_present`` allow. A row that a
    series lacks holds a stand-in, which is never paired. ``period`` numbers each row's year or
    other cycle from 0, and is −1 outside the whole ones. The null moves whole periods. ``step``
    counts the rows from one value of the sparser series to its next: 3 for quarters among months.
    """

    x_chosen: Flags
    y_present: Flags
    period: Ints
    step: int

    @property
    def are_short(self) -> bool:
        """False, since no pair of masked rows is moved to lag 0."""
        return False

    def rows_of(self, side: int) -> Flags:
        """The rows that x may use, for side 0, or those of y."""
        return self.y_present if side else self.x_chosen

    @cached_property
    def sample_size(self) -> int:
        """The most pairs that a lag can have: the rows of x or of y, whichever are fewer."""
        return int(min(self.x_chosen.sum(), self.y_present.sum()))

    @cached_property
    def period_starts(self) -> Ints:
        """The first row of each period."""
        return np.flatnonzero((np.diff(self.period, prepend=-1) != 0) & (self.period >= 0))

    @cached_property
    def period_lengths(self) -> Ints:
        """The number of rows in each period. Years of days differ by a few."""
        return np.bincount(self.period[self.period >= 0])

    @property
    def period_length(self) -> int:
        """The usual number of rows in a period; 1 if there is no calendar to keep."""
        return int(np.median(self.period_lengths))

    @cached_property
    def phase(self) -> Ints:
        """How many steps into its period each row is. Rows before a period count back from it."""
        rows, starts = np.arange(len(self.run)), self.period_starts
        nearest = np.maximum(np.searchsorted(starts, rows, side="right") - 1, 0)
        following = np.minimum(nearest + 1, len(starts) - 1)
        nearest = np.where(self.run[starts[nearest]] == self.run, nearest, following)
        steps = rows - starts[nearest]
        return np.where(self.period >= 0, steps, steps % self.period_length)

    @cached_property
    def period_runs(self) -> Runs | None:
        """The runs of the periods, with each period as one row."""
        return Runs.of(self.run[self.period_starts], np.arange(len(self.period_starts)))

    def take(self, rows: Ints) -> "MaskedRuns":
        """These rows alone, at their places. They serve to observe lags, not to resample."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_ROW})

    @cached_property
    def _key(self) -> bytes:
        """The runs, places, masks and periods as bytes, for comparing and hashing."""
        return b"".join([b"%d" % self.step, *(getattr(self, name).tobytes() for name in _BY_ROW)])


def with_stand_ins(values: Floats, rows: Flags) -> Floats:
    """The values, (own rows, columns), at the flagged rows, and again in turn at the others.

    Such stand-ins leave the series' distribution much as it is.
    """
    sources = np.empty(len(rows), np.int64)
    sources[rows], sources[~rows] = np.arange(len(values)), np.arange((~rows).sum()) % len(values)
    return values[sources]
