"""Two groups' mean statistics, compared by relabelling the subjects.

A relabelling is an order of the subjects, whose first places are group a. For a pair that some
subjects lack, group a is the first of its tested subjects in that order, as many as it really has.
So each pair keeps its group sizes, even if it is mostly one group that lacks it.

Relabellings are ranked by Welch's t on the normal scale, by Wallace's (1959) approximation. This
puts pairs with few degrees of freedom on a level with the others in the maximum over pairs, and
keeps the level better than t itself when the smaller group varies more.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, islice

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.runtime.compiling import compiled
from tempdep_cli.studies.group.conjunction import mean_of_tested

_BATCH = 256
# Of values scaled to ±1. Below this a group's variance is rounding, and would break ties.
_LEAST_VARIANCE = 1e-8
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Relabellings:
    """Those beside the true labels, where group a comes first."""

    size_a: int
    size_b: int
    permutations: int
    seed: int

    @property
    def possible(self) -> int:
        return math.comb(self.size_a + self.size_b, self.size_a)

    @property
    def exact(self) -> bool:
        return self.possible - 1 <= self.permutations

    @property
    def used(self) -> int:
        return min(self.possible - 1, self.permutations)

    @property
    def smallest_pvalue(self) -> float:
        """Between groups of one size, the swapped labels tie with the true ones."""
        ties = 2 if self.size_a == self.size_b else 1
        return max(ties / self.possible, 1 / (self.used + 1))

    def batches(self) -> Iterator[Ints]:
        """The same orders at every call."""
        rng, subjects = np.random.default_rng(self.seed), self.size_a + self.size_b
        choices = islice(combinations(range(subjects), self.size_a), 1, None)
        for start in range(0, self.used, _BATCH):
            keys = rng.random((min(_BATCH, self.used - start), subjects))
            if self.exact:
                keys[np.arange(len(keys))[:, None], list(islice(choices, len(keys)))] -= 1
            yield np.argsort(keys, axis=1)


@dataclass
class Comparison:
    """Takes the pairs in bands, and keeps each relabelling's largest score over all of them."""

    relabellings: Relabellings
    _maxima: Floats = field(init=False)
    _thresholds: list[Floats] = field(default_factory=list)
    _pvalues: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._maxima = np.zeros(self.relabellings.used)

    def add(self, statistics: Floats) -> dict[str, Floats | Ints]:
        """Subjects × pairs, group a first. A pair needs two tested subjects in each group."""
        a, b = np.split(statistics, [self.relabellings.size_a])
        counts = np.isfinite(a).sum(axis=0), np.isfinite(b).sum(axis=0)
        means, usable = (mean_of_tested(a), mean_of_tested(b)), np.minimum(*counts) >= 2
        t, thresholds, pvalues = np.full((3, len(usable)), np.nan)
        if usable.any():
            t[usable], thresholds[usable], pvalues[usable] = self._test(statistics[:, usable])
        self._thresholds.append(thresholds)
        self._pvalues.append(pvalues)
        return {
            "subjects_a": counts[0],
            "subjects_b": counts[1],
            "mean_a": means[0],
            "mean_b": means[1],
            "sd_a": _deviation(a, means[0], counts[0]),
            "sd_b": _deviation(b, means[1], counts[1]),
            "difference": means[0] - means[1],
            "t": t,
            "difference_pvalue": pvalues,
        }

    def _test(self, statistics: Floats) -> tuple[Floats, Floats, Floats]:
        band = _Band(statistics, self.relabellings.size_a)
        t, observed, _ = band.scores(np.arange(len(statistics))[None])
        thresholds = observed[0] - _ROUNDING * (1 + observed[0])
        reached, counted = np.ones((2, len(thresholds)))
        for index, orders in enumerate(self.relabellings.batches()):
            _, scores, same_sizes = band.scores(orders)
            maxima = self._maxima[index * _BATCH :][: len(orders)]
            np.maximum(maxima, scores.max(axis=1), out=maxima)
            # Among all relabellings, those that leave a pair's group sizes as they are hold each
            # relabelling of its tested subjects equally often.
            counts = same_sizes | (not self.relabellings.exact)
            reached += ((scores >= thresholds) & counts).sum(axis=0)
            counted += counts.sum(axis=0)
        return t[0], thresholds, reached / counted

    def familywise_pvalues(self) -> Floats:
        """For all pairs so far, in order. Never below a pair's own p-value; NaN where that is."""
        below = np.searchsorted(np.sort(self._maxima), np.concatenate(self._thresholds))
        shares = 1 - below / (len(self._maxima) + 1)
        return np.asarray(np.maximum(shares, np.concatenate(self._pvalues)))


def _deviation(values: Floats, mean: Floats, count: Ints) -> Floats:
    squares = np.nansum((values - mean) ** 2, axis=0)
    return np.asarray(np.sqrt(squares / np.where(count > 1, count - 1, np.nan)))


class _Band:
    """Statistics centred and scaled, with 0 where untested."""

    def __init__(self, statistics: Floats, size_a: int) -> None:
        low, high = np.nanmin(statistics, axis=0), np.nanmax(statistics, axis=0)
        scaled = (statistics - (low + high) / 2) / np.where(high > low, (high - low) / 2, 1)
        self.size_a, self.tested = size_a, np.ascontiguousarray(np.isfinite(statistics))
        self.values = np.ascontiguousarray(np.where(self.tested, scaled, 0))
        self.powers = np.array([self.tested, self.values, self.values**2])
        self.totals, self.wanted = self.powers.sum(axis=1), self.powers[0, :size_a].sum(axis=0)
        self.complete = bool(self.tested.all())

    def scores(self, orders: Ints) -> tuple[Floats, Floats, Flags]:
        """Orders × pairs: t, its size on the normal scale, and whether no subject had to move."""
        in_a = np.zeros(orders.shape)
        np.put_along_axis(in_a, orders[:, : self.size_a], 1, axis=1)
        sums, squares = in_a @ self.powers[1:]
        counts = np.full(sums.shape, self.wanted) if self.complete else in_a @ self.powers[0]
        same_sizes = counts == self.wanted
        if not self.complete:
            _restore_sizes(
                orders, self.size_a, self.tested, self.values, self.wanted, counts, sums, squares
            )
        t, freedom = _welch(self.wanted, sums, squares, self.totals)
        scores = (
            (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t * t / freedom))
        )
        return t, scores, same_sizes


def _welch(sizes: Floats, sums: Floats, squares: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """t and its degrees of freedom, from the sums of group a and of both groups."""

    def mean_and_its_variance(n: Floats, total: Floats, square: Floats) -> tuple[Floats, Floats]:
        mean = total / n
        return mean, np.maximum((square - total * mean) / (n - 1), _LEAST_VARIANCE) / n

    others = totals[0] - sizes
    mean_a, spread_a = mean_and_its_variance(sizes, sums, squares)
    mean_b, spread_b = mean_and_its_variance(others, totals[1] - sums, totals[2] - squares)
    spread = spread_a + spread_b
    freedom = spread**2 / (spread_a**2 / (sizes - 1) + spread_b**2 / (others - 1))
    return (mean_a - mean_b) / np.sqrt(spread), freedom


@compiled
def _restore_sizes(
    orders: Ints,
    size_a: int,
    tested: Flags,
    values: Floats,
    wanted: Floats,
    counts: Floats,
    sums: Floats,
    squares: Floats,
) -> None:
    """Move the boundary between the groups until group a has ``wanted`` tested subjects."""
    for row in range(len(orders)):
        for pair in range(len(wanted)):
            lacking = int(wanted[pair] - counts[row, pair])
            step = 1 if lacking > 0 else -1
            place = size_a if lacking > 0 else size_a - 1
            while lacking:
                subject = orders[row, place]
                if tested[subject, pair]:
                    sums[row, pair] += step * values[subject, pair]
                    squares[row, pair] += step * values[subject, pair] ** 2
                    lacking -= step
                place += step
