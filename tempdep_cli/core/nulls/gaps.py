"""The kept rows at their true places, for nulls that would otherwise close them up.

Closed up, neighbouring rows are sometimes one place apart and sometimes several. Two series that
skip the same rows agree on which, so they share more memory than their closed-up rows show.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.nulls.circles import Circles, circles_of
from tempdep_cli.runs import Runs

# Memory is followed for so many places. A longer gap is cut to that, to save time and space.
_REACH = 64
_MOST_PLACES_A_ROW = 4


@dataclass(frozen=True, eq=False)
class Gaps:
    closed: Circles
    circles: Circles  # the same runs with their skipped places
    rows: Ints  # where the kept rows are among those

    def opened(self, values: Floats) -> Floats:
        """With 0 at the skipped places."""
        result = np.zeros((*values.shape[:-1], self.circles.n))
        result[..., self.rows] = values
        return result

    @cached_property
    def kept(self) -> Floats:
        return self.opened(np.ones(self.closed.n))

    @cached_property
    def pairs(self) -> Floats:
        """By run and step, the kept rows that are so far apart round its circle."""
        return np.rint(self.circles.lagged_sums(self.kept))

    def correlations(self, views: Floats) -> Floats:
        """By view and distance from 1: autocorrelations, times the root of their share of pairs."""
        sums = self.circles.lagged_sums(self.opened(views)).sum(axis=1)
        pairs = np.maximum(self._pooled(self.pairs), 1)
        pooled = np.array([self._pooled(own) for own in sums]) * np.sqrt(pairs[0] / pairs)
        return np.asarray(pooled[:, 1:] / np.where(pooled[:, :1] > 0, pooled[:, :1], np.inf))

    def _pooled(self, by_step: Floats) -> Floats:
        circles = self.circles
        steps = np.arange(circles.n) - circles.each_row(circles.starts)
        near = steps <= np.minimum(circles.each_row(circles.lengths) // 2, _REACH)
        return np.bincount(steps[near], by_step[near], _REACH + 1).astype(float)

    @cached_property
    def closing(self) -> Floats:
        """Turns ``correlations`` into those that the closed-up rows are expected to have."""
        run = self.closed.each_row(np.arange(len(self.closed)))
        counts = np.zeros((_REACH, _REACH + 1))  # by step and distance; the last is any beyond
        for step in range(1, _REACH + 1):
            apart = (self.rows[step:] - self.rows[:-step])[run[step:] == run[:-step]]
            counts[step - 1] = np.bincount(np.minimum(apart - 1, _REACH), minlength=_REACH + 1)
        totals = np.outer(counts.sum(axis=1), counts.sum(axis=0))
        return np.asarray(counts / np.sqrt(np.maximum(totals, 1)))[:, :-1]


@lru_cache(maxsize=4)
def gaps_of(runs: Runs | None) -> Gaps | None:
    if runs is None or not runs.skipped:
        return None
    closed = circles_of(len(runs.run), runs)
    steps = np.diff(runs.place, prepend=0)
    steps[closed.starts] = 1
    longest = _REACH
    while np.minimum(steps, longest).sum() > _MOST_PLACES_A_ROW * closed.n:
        longest //= 2
    steps = np.minimum(steps, longest)
    spans = np.add.reduceat(steps, closed.starts)
    return Gaps(closed, Circles(spans, closed.are_short), np.cumsum(steps) - 1)
