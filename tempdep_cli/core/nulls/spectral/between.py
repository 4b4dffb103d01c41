"""What several runs add to the null, beside their spectra.

A run in which both series are flat, or skewed, differs from the others in the same features of
both. No shift within runs changes that, so it moves the null and is no dependence. And a run is no
circle: the shorter it is, the more a lag's variance differs from the circle's.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.nulls.circles import Circles
from tempdep_cli.core.nulls.spectral.moments import Channels
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum

# Both are fitted to the exact variances of centred AR(1) runs of 4 to 100 rows.
# What a circle misses at lag 0 is gone at this share of a run.
_MISSED_REACH = 1 / 3
# A window under this many memories long keeps only its share of the run's memory.
_FEW_MEMORIES = 3


class BetweenRuns(NamedTuple):
    """In units of n τ."""

    # What the levels add to the mean, from pairs of rows in different runs and in the same run.
    mean: float
    within: float
    covariances: Floats  # of the channels' sum, weighted by their means, for d = 1 − L … L − 1
    circular: float  # the channels' variance on circles, which is the same at every lag
    # By lag, what the true variance has beyond that: what shifts miss too, and all of it.
    unshifted: Floats
    missed: Floats

    def offsets(self, weights: Floats) -> Floats:
        """By lag, the mean of n w τ beyond that of the circles, which holds all of ``within``."""
        return self.mean * weights - self.within * (1 - weights) + self.missed

    def variance(self, factors: Floats) -> float:
        """Of the cross term in Σ_l factor_l (mean + u_l)²."""
        middle, reach = len(self.covariances) // 2, len(factors) - 1
        overlaps = np.correlate(factors, factors, "full")
        return 4 * max(float(overlaps @ self.covariances[middle - reach : middle + reach + 1]), 0)


def between_runs(
    x: Spectrum, y: Spectrum, channels: Channels, circles: Circles, lags: Lags
) -> BetweenRuns:
    n, lengths = circles.n, circles.lengths
    means = np.sqrt(n) * x.levels @ y.levels.T
    x_fixed, y_fixed = np.square(x.levels).sum(axis=0), np.square(y.levels).sum(axis=0)
    own = means[channels.places[:, 0], channels.places[:, 1]]

    # Each run's part in the variance: on its circle, and if it had no memory.
    circular = np.bincount(circles.run_of_angles, x.power * y.power, len(circles)) * (2 / n)
    forgetful = n * x.moving * y.moving / lengths
    memory = np.maximum(circular / np.where(forgetful > 0, forgetful, np.inf), 1)
    joins = 2 * n * x.tilts * y.tilts + circular * (memory - 1) / lengths
    # A window holds only part of a run, whose sum then meets the other series' level.
    edges = n * (x_fixed * y.moving + y_fixed * x.moving) / lengths

    # By lag and run. At a long lag, the long runs count for more.
    reach, paired = np.abs(lags.values)[:, None] / lengths, lags.paired_shares
    counted, total = paired / lags.weights[:, None], float(circular.sum())
    unshifted = np.maximum((counted * np.maximum(1 - reach / _MISSED_REACH, 0)) @ joins, 0)
    windows = np.maximum(lengths * (1 - reach), 1)
    cut_off = (1 - 1 / memory) * reach * np.minimum(_FEW_MEMORIES * memory / windows, 1)
    in_windows = counted * (circular * (1 - cut_off) + (1 - paired) * edges)
    within = n * float(x_fixed @ y_fixed)
    return BetweenRuns(
        mean=float(np.square(means).sum()) - within,
        within=within,
        covariances=own @ (own @ channels.covariances),
        circular=total or 1.0,
        unshifted=unshifted,
        missed=unshifted + in_windows.sum(axis=1) - total,
    )
