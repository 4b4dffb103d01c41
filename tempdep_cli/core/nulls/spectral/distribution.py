"""P-values of the spectral null, from a shifted gamma approximation to a Gaussian quadratic form.

The statistic is taken to be mean + scale · (χ²_df − df). The scale comes from the form's largest
eigenvalue, which sets the decay of the tail, and df = variance / (2 scale²).

Coincidences of rare values are Poisson rather than normal. So the tail's two-sided normal score z
is also put through Bennett's rate ((1 + b z) log(1 + b z) − b z) / b², for jumps of size b, and the
larger p-value counts. For the maximum over lags, each lag adds the probability that it exceeds the
statistic while the lag before it does not. Arrays have an entry for each lag.

Source: Bennett (1962), JASA 57, 33–45, for the rate; Efron (1997), Biometrika 84, 143–157, for the
maximum. Their combination, the allowances that widen the distribution and the constants below are
this project's own.
"""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special.cython_special import gammaincc, ndtri  # quicker than the ufuncs on one value

from tempdep_cli.arrays import Floats
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.nulls.spectral.between import BetweenRuns
from tempdep_cli.core.nulls.spectral.moments import moments_of
from tempdep_cli.core.nulls.spectral.pairing import Pairing
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum
from tempdep_cli.limits import SMALLEST_PVALUE

_BISECTIONS = 30
# How much of the known amplitudes' share is taken off the variance: 1 in theory, less for safety.
_FIXED_SHARE_WEIGHT = 0.8
# A floor on the share left. Two pure cycles would have none, and any model error would then count.
_LEAST_SHARE = 0.4
# A floor on the variance inflation: spectra with no overlap still have the errors at the ends.
_LEAST_INFLATION = 0.05
# The largest displacement by the runs' levels that needs no sampled shifts. It is in units of 1 / n
# and for one lag, where the null's standard deviation is about 1.4.
_MAX_DISPLACEMENT = 0.2
# The variance of k shifts is multiplied by 1 + this / k, for its sampling error and their mean's.
_SAMPLING_ALLOWANCE = 10


class ShiftedGamma(NamedTuple):
    """The distribution of mean + scale · (χ²_df − df), with a heavier tail for Poisson jumps."""

    mean: float
    scale: float
    degrees_of_freedom: float
    jump: float

    def survival(self, value: float) -> float:
        """The probability of at least ``value``: the greater of the gamma and Bennett tails."""
        chi_squared = max(self.degrees_of_freedom + (value - self.mean) / self.scale, 0.0)
        normal = float(gammaincc(self.degrees_of_freedom / 2, chi_squared / 2))
        # Bennett's rate for Poisson jumps, at the two-sided normal score of that p-value.
        jump = max(self.jump, 1e-4)
        deviation = jump * _normal_score(normal)
        poisson = _bennett_tail(deviation, jump) + (
            _bennett_tail(-deviation, jump) if deviation < 1 else 0
        )
        return min(max(normal, poisson, SMALLEST_PVALUE), 1.0)

    def quantile(self, probability: float) -> float:
        """The quantile at this probability, by bisection on the tail probability."""
        low = self.mean - self.scale * self.degrees_of_freedom
        high = self.mean + 100 * self.scale * (math.sqrt(self.degrees_of_freedom) + 1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.survival(middle) > 1 - probability else (low, middle)
        return high


def _normal_score(two_sided: float) -> float:
    """The normal score z ≥ 0 that has this two-sided p-value."""
    return -float(ndtri(max(two_sided, 1e-300) / 2))


def _bennett_tail(deviation: float, jump: float) -> float:
    """The one-sided tail probability at Bennett's rate, where ``deviation`` is ± jump × z."""
    rate = abs((1 + deviation) * math.log1p(deviation) - deviation) / jump**2
    return math.erfc(math.sqrt(rate)) / 2


class SpectralNull:
    """The null distribution of a pair's w_l τ_l: by lag, offset + factor × one shifted gamma."""

    def __init__(self, pair: Pairing, x: Spectrum, lags: Lags, factors: Floats) -> None:
        self._n, self._weights, self._measure_factors = lags.n, lags.weights, factors
        self._channels, self._mean, self._covolatility = (
            pair.channels,
            pair.mean,
            pair.covolatility,
        )
        self._factors, self._offsets, self._runs = pair.factors, pair.offsets, pair.runs
        self._gap_offsets, self.distant_mean = pair.gap_offsets, pair.distant_mean
        # U-centring drops the diagonal, and with it what one coincidence adds to the variance.
        self._keeps_diagonal = bool(x.diagonal_sums[0] > 0)
        self._shifted: Floats | None = None

    @property
    def needs_calibration(self) -> bool:
        """Whether the runs' levels move the null too far for a few features to say how far."""
        displacement = (
            0 if self._runs is None else abs(self._runs.mean) * float(self._weights.sum())
        )
        return displacement > _MAX_DISPLACEMENT * math.sqrt(len(self._factors))

    def calibrate(self, shifted: Floats) -> None:
        """Take the null's mean, and a floor on its variance, from a sample of circular shifts.

        ``shifted`` holds their weighted statistics, of shape (shifts, lags).
        """
        assert self._runs is not None
        correction = self._measure_factors * (self._runs.missed_by_shifts - self._mean) / self._n
        self._offsets = shifted.mean(axis=0) + correction
        if self._gap_offsets is not None:
            self._offsets += self._gap_offsets
        self._shifted = shifted * self._n

    def means(self) -> Floats:
        """The null mean of w τ by lag, taken over distant shifts."""
        displacement = self._measure_factors * (self.distant_mean - self._mean)
        return self._offsets + (self._factors * self._mean + displacement) / self._n

    def _distribution(self, summed: bool) -> ShiftedGamma:
        """The distribution of the sum over lags, or of the widest one lag with a factor of 1."""
        factors = self._factors if summed else np.ones(1)
        moments = moments_of(self._channels, factors) if len(self._channels.weights) else None
        if moments is None or not moments.inflation > 0:  # the statistic is 0 in every permutation
            return ShiftedGamma(np.inf, 1.0, 1.0, 0.0)
        share = max(1 - _FIXED_SHARE_WEIGHT * moments.fixed_share, _LEAST_SHARE)
        scale = moments.largest_eigenvalue * share**2  # as in a beta distribution: a fixed total
        variance, runs_factor = share * moments.variance, 1.0
        # The transform joins the series' ends, cutting autocorrelation as one more block would.
        unit = (1 + max(moments.inflation - 1, 0) / self._n) / self._n
        if self._runs is not None:
            (variance, runs_factor), unit = (
                self._with_runs(self._runs, variance, summed),
                1 / self._n,
            )
        degrees_of_freedom = variance / (2 * scale**2)
        mean = self._mean * sum(factors.tolist()) * unit
        lags, inflation = len(factors), max(moments.inflation, 1)
        extra = self._covolatility * (lags + 2) / (2 * inflation**2)
        extra += self._keeps_diagonal * min(moments.jump**2, 2) * (1 - 1 / lags) / 4
        widening = math.sqrt(1 + extra) * max(_LEAST_INFLATION / moments.inflation, 1)
        return ShiftedGamma(
            mean, scale * unit * widening * runs_factor, degrees_of_freedom, moments.jump
        )

    def _with_runs(self, runs: BetweenRuns, variance: float, summed: bool) -> tuple[float, float]:
        """The variance with the part that the runs' levels bring, and a factor on the scale."""
        excess_variance = runs.excess_variance
        # Shifts close up gaps, so with gaps they may understate the variance.
        if self._shifted is None or self._gap_offsets is not None:
            variance += runs.variance(
                self._factors * np.sqrt(self._weights) if summed else np.ones(1)
            )
        if self._shifted is not None:
            shifted = self._shifted.sum(axis=1) if summed else self._shifted / self._factors
            sampled = float(np.max(shifted.var(axis=0))) * (1 + _SAMPLING_ALLOWANCE / len(shifted))
            variance, excess_variance = max(variance, sampled), runs.missed_by_shifts
        ratios = np.square(1 + excess_variance / runs.circular_variance)
        return variance, math.sqrt(ratios.mean() if summed else ratios.max())

    @cached_property
    def _one_lag(self) -> ShiftedGamma:
        """The distribution that all lags share, before their offsets and factors."""
        return self._distribution(summed=False)

    def pvalue(self, statistic: float, combine: str) -> float:
        """The p-value of the maximum over lags if ``combine`` is "max", and else of their sum."""
        if combine == "max":
            return self.maximum_pvalue(statistic)
        return self._distribution(summed=True).survival(statistic - sum(self._offsets.tolist()))

    def lag_pvalues(self, weighted: Floats) -> list[float]:
        """The unadjusted p-value of each lag, from its weighted statistic."""
        return list(
            map(self._one_lag.survival, ((weighted - self._offsets) / self._factors).tolist())
        )

    @cached_property
    def _tan_half_angle(self) -> float:
        """The value of tan(θ / 2), where cos θ is the channels' correlation at adjacent lags."""
        middle = len(self._factors) - 1
        adjacent = self._channels.covariances[..., middle : middle + 2]
        squares = np.add.reduce(np.square(adjacent), axis=(0, 1)).tolist()
        rho_squared = squares[1] / squares[0] if len(squares) > 1 and squares[0] > 0 else 0.0
        return math.tan(math.acos(math.sqrt(min(rho_squared, 1.0))) / 2)

    def maximum_pvalue(self, statistic: float) -> float:
        """The p-value of the maximum over lags.

        Each lag after the first adds the probability of an upcrossing there (Efron, 1997).
        """
        first, *later = ((statistic - self._offsets) / self._factors).tolist()
        pvalue = at_first = self._one_lag.survival(first)
        # Without runs or gaps, the lags mostly share one value.
        counts = {first: len(later)} if set(later) == {first} else Counter(later)
        for value, count in counts.items():
            marginal = at_first if value == first else self._one_lag.survival(value)
            # The score is floored at 1, to allow for the other channels.
            crossing = marginal * math.erf(
                max(_normal_score(marginal), 1.0) * self._tan_half_angle / math.sqrt(2)
            )
            pvalue -= (1 - pvalue) * math.expm1(count * math.log1p(-crossing))
        return pvalue

    def band(self, probabilities: tuple[float, ...]) -> Floats:
        """The null quantiles of w τ at these probabilities, of shape (probabilities, lags)."""
        distribution = self._one_lag
        quantiles = [
            distribution.quantile(p) if distribution.mean < np.inf else 0 for p in probabilities
        ]
        return np.asarray(np.outer(quantiles, self._factors) + self._offsets)
