"""Welch's t for two groups without covariates or blocks, computed from the groups' sums.

    t = (mean_a − mean_b) / √(v_a + v_b),    where v = s² / n in each group,
    ν = (v_a + v_b)² / (v_a² / (n_a − 1) + v_b² / (n_b − 1)).

Relabellings are ranked by Wallace's normal approximation to t,

    score = ±(8ν + 1) / (8ν + 3) · √(ν log(1 + t²/ν)).

This makes pairs with few degrees of freedom comparable with the others in the max-T, and holds
the level better than t itself when the smaller group varies more. Values are rows × pairs, with
NaN where untested, and scores are resamples × pairs.

Source: Welch (1947), Biometrika 34, 28–35; Wallace (1959), "Bounds on normal approximations to
Student's and the chi-square distributions", Annals of Mathematical Statistics 30, 1121–1130.
"""

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.runtime.compiling import compiled
from tempdep_cli.studies.group.comparing.model import Model
from tempdep_cli.studies.group.comparing.scorer import MIN_VARIANCE, ObservedScores, Scorer
from tempdep_cli.studies.group.conjunction import nan_mean, nan_sd


class WelchScorer(Scorer):
    """Scores of Welch's t, for pairs with two values or more in each group.

    Group a's rows come first. ``values`` are centred and scaled into ±1, with 0 where untested.
    """

    def __init__(self, model: Model, statistics: Floats) -> None:
        self.size_a = int(model.tested.sum())
        counts = [np.isfinite(group).sum(axis=0) for group in np.split(statistics, [self.size_a])]
        self.usable = np.minimum(*counts) >= 2
        self.statistics = statistics = np.ascontiguousarray(statistics[:, self.usable])
        low, high = np.nanmin(statistics, axis=0), np.nanmax(statistics, axis=0)
        scaled = (statistics - (low + high) / 2) / np.where(high > low, (high - low) / 2, 1)
        self.has_value = np.isfinite(statistics)
        self.values = np.where(self.has_value, scaled, 0)
        self.powers = np.array([self.has_value, self.values, self.values**2])
        self.totals = self.powers.sum(axis=1)
        self.counts_a = self.powers[0, : self.size_a].sum(axis=0)
        self.complete = bool(self.has_value.all())

    def observed(self) -> ObservedScores:
        """The differences of means, t and scores under the true labels."""
        a, b = np.split(self.statistics, [self.size_a])
        sums = self._sums_of_group_a(np.arange(len(self.statistics))[None])
        t, degrees_of_freedom = _welch(self.counts_a, *sums, self.totals)
        variances = np.array([nan_sd(a), nan_sd(b)]) ** 2
        sizes = np.array([self.counts_a, self.totals[0] - self.counts_a])
        return ObservedScores(
            (nan_mean(a) - nan_mean(b))[None],
            t[0],
            _wallace(t, degrees_of_freedom)[0],
            variances,
            covariances=(variances / sizes).sum(axis=0)[None, None],
            degrees_of_freedom=degrees_of_freedom[0],
            residual_sds=np.sqrt(((sizes - 1) * variances).sum(axis=0) / (self.totals[0] - 2)),
        )

    def scores(self, resamples: Ints) -> Floats:
        """The scores of these relabellings: resamples × usable pairs."""
        sums, squares = self._sums_of_group_a(resamples)
        # In pieces that stay in the cache, or else the jobs would queue for the memory.
        for rows in chunks(len(sums), sums.shape[1]):
            sums[rows] = _wallace(*_welch(self.counts_a, sums[rows], squares[rows], self.totals))
        return sums

    def _sums_of_group_a(self, permutations: Ints) -> tuple[Floats, Floats]:
        """Group a's sums and sums of squares, each as permutations × usable pairs."""
        in_a = np.zeros(permutations.shape)
        np.put_along_axis(in_a, permutations[:, : self.size_a], 1, axis=1)
        sums, squares = in_a @ self.powers[1:]
        if not self.complete:
            counts = in_a @ self.powers[0]
            _restore_group_sizes(
                permutations,
                self.size_a,
                self.has_value,
                self.values,
                self.counts_a,
                counts,
                sums,
                squares,
            )
        return sums, squares


def _wallace(t: Floats, degrees_of_freedom: Floats) -> Floats:
    """The normal score of t."""
    magnitudes = (
        (8 * degrees_of_freedom + 1)
        / (8 * degrees_of_freedom + 3)
        * np.sqrt(degrees_of_freedom * np.log1p(t * t / degrees_of_freedom))
    )
    return np.asarray(np.copysign(magnitudes, t))


def _welch(sizes: Floats, sums: Floats, squares: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """Welch's t and its degrees of freedom, from group a's count, sum and sum of squares.

    ``totals`` holds the same three for both groups together.
    """

    def mean_and_its_variance(n: Floats, total: Floats, square: Floats) -> tuple[Floats, Floats]:
        mean = total / n
        return mean, np.maximum((square - total * mean) / (n - 1), MIN_VARIANCE) / n

    sizes_b = totals[0] - sizes
    mean_a, variance_a = mean_and_its_variance(sizes, sums, squares)
    mean_b, variance_b = mean_and_its_variance(sizes_b, totals[1] - sums, totals[2] - squares)
    variance = variance_a + variance_b
    degrees_of_freedom = variance**2 / (variance_a**2 / (sizes - 1) + variance_b**2 / (sizes_b - 1))
    return (mean_a - mean_b) / np.sqrt(variance), degrees_of_freedom


@compiled
def _restore_group_sizes(
    permutations: Ints,
    size_a: int,
    has_value: Flags,
    values: Floats,
    counts_a: Floats,
    counts: Floats,
    sums: Floats,
    squares: Floats,
) -> None:
    """Correct ``sums`` and ``squares`` in place, so that missing values change no group's size.

    For each permutation and pair, the boundary between the groups moves until group a has as many
    values as under the true labels.
    """
    for row in range(len(permutations)):
        for pair in range(len(counts_a)):
            shortfall = int(counts_a[pair] - counts[row, pair])
            step = 1 if shortfall > 0 else -1
            position = size_a if shortfall > 0 else size_a - 1
            while shortfall:
                subject = permutations[row, position]
                if has_value[subject, pair]:
                    sums[row, pair] += step * values[subject, pair]
                    squares[row, pair] += step * values[subject, pair] ** 2
                    shortfall -= step
                position += step
