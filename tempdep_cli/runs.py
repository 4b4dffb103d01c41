"""Where the kept rows of a series lie in time, when they are not one unbroken run.

It also says when runs are too short. Centring each of R runs of m rows on its own mean leaks a
dependence at one lag into every other, as a chi-squared of up to R² / n = R / m, with n = R m.
The threshold for that leak is the project's own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints

_MAX_LEAKED_CHI_SQUARED = 0.25
_FEWEST_STEPS = 8


def own_step(run: Ints, place: Ints) -> int:
    """The largest whole number that divides every step between rows of one run.

    It is 1 if the steps are so few that they may share a divisor by chance.
    """
    steps = np.diff(place)[np.diff(run) == 0]
    return int(np.gcd.reduce(steps)) if len(steps) >= _FEWEST_STEPS else 1


def leak_matters(leak: float, rows: int) -> bool:
    """Whether dependence that leaks from one lag into another is large enough to matter.

    ``leak`` is in rows' worth of the dependence, so it adds leak² / rows to a chi-squared.
    """
    return leak**2 > _MAX_LEAKED_CHI_SQUARED * rows


def are_short(runs: int, rows: int) -> bool:
    """Whether there are so many runs, for ``rows`` in all, that centring them makes false links."""
    return runs > 1 and leak_matters(runs, rows)


def run_starts(runs: Ints) -> Ints:
    """The index of the first row of each run."""
    return np.flatnonzero(np.diff(runs, prepend=-1))


def span_of_run(flags: Flags, run: Ints) -> tuple[Ints, Ints]:
    """For each row, the first and the last flagged row of its run; 0 and −1 if there is none."""
    rows = np.flatnonzero(flags)
    first, last = np.zeros(run[-1] + 1, np.int64), np.full(run[-1] + 1, -1)
    first[run[rows[::-1]]], last[run[rows]] = rows[::-1], rows
    return first[run], last[run]


def centre_and_scale_runs(values: Floats, runs: Ints) -> Floats:
    """The deviations from each run's mean, scaled to the runs' pooled standard deviation."""
    starts = run_starts(runs)
    sizes = np.diff(starts, append=len(values))
    with np.errstate(all="ignore"):
        shifted = values - np.repeat(values[starts], sizes)
        deviations: Floats = shifted - np.repeat(np.add.reduceat(shifted, starts) / sizes, sizes)
        if not deviations.any():
            return deviations
        squares = np.square(deviations / np.abs(deviations).max())
        relative_sds = np.sqrt(np.add.reduceat(squares, starts) / sizes / squares.mean())
        return np.asarray(
            deviations / np.repeat(np.where(relative_sds > 0, relative_sds, 1), sizes)
        )


@dataclass(frozen=True, eq=False)
class Runs:
    """Each kept row's run, counted from 0, and its place in that run. Rows are in that order.

    Places count skipped rows too, so lag l pairs rows of one run whose places differ by l.
    """

    run: Ints
    place: Ints

    @classmethod
    def of(cls, run: Ints, place: Ints) -> "Runs | None":
        """The ``Runs`` of these rows; None for one run with no gap. Runs are renumbered from 0."""
        if not len(run) or (run[0] == run[-1] and place[-1] - place[0] == len(place) - 1):
            return None
        return cls(np.unique(run, return_inverse=True)[1].astype(np.int64), place.astype(np.int64))

    def take(self, rows: Ints) -> "Runs | None":
        """The ``Runs`` of these rows alone, at their places."""
        return Runs.of(self.run[rows], self.place[rows])

    @cached_property
    def slices(self) -> list[slice]:
        """For each run, the slice of the kept rows that belong to it."""
        stops = np.cumsum(np.bincount(self.run)).tolist()
        return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]

    @cached_property
    def spans(self) -> Ints:
        """For each run, the number of places from its first kept row to its last, inclusive."""
        return np.array([self.place[s.stop - 1] - self.place[s.start] + 1 for s in self.slices])

    @property
    def skipped(self) -> int:
        """The number of rows that were skipped between kept rows of the same run."""
        return int(self.spans.sum()) - len(self.run)

    @property
    def mean_length(self) -> float:
        """The mean number of kept rows in a run."""
        return len(self.run) / len(self.slices)

    @property
    def are_short(self) -> bool:
        """Whether these runs are so short that centring each of them makes false links."""
        return are_short(len(self.slices), len(self.run))

    @cached_property
    def _key(self) -> bytes:
        """The runs and places as bytes, for comparing and hashing."""
        return self.run.tobytes() + self.place.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Runs) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)
