"""From the moments to p-values: a shifted gamma law, with a heavier tail for rare values."""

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
# How much of the amplitudes' share is taken off the variance: 1 in theory, less to be safe.
_FIXED_TRUST = 0.8
# Two pure cycles would have no variance left, and then any error of the model would count.
_LEAST_SHARE = 0.4
# Spectra that do not meet at all leave only the errors at the series' ends.
_LEAST_MEMORY = 0.05
# In units of 1 / n and for one lag, where the null's own deviation is about 1.4.
_DISPLACED = 0.2
# The variance of k shifts is widened by this over k, for its own error and that of their mean.
_SAMPLING = 10


class Law(NamedTuple):
    """mean + scale · (χ² − freedom)."""

    mean: float
    scale: float
    freedom: float
    jump: float

    def tail(self, value: float) -> float:
        chi_squared = max(self.freedom + (value - self.mean) / self.scale, 0.0)
        normal = float(gammaincc(self.freedom / 2, chi_squared / 2))
        # Bennett's rate for Poisson jumps, at the two-sided normal score of that p-value.
        jump = max(self.jump, 1e-4)
        reach = jump * _score(normal)
        poisson = _bennett_tail(reach, jump) + (_bennett_tail(-reach, jump) if reach < 1 else 0)
        return min(max(normal, poisson, SMALLEST_PVALUE), 1.0)

    def quantile(self, share: float) -> float:
        low = self.mean - self.scale * self.freedom
        high = self.mean + 100 * self.scale * (math.sqrt(self.freedom) + 1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.tail(middle) > 1 - share else (low, middle)
        return high


def _score(two_sided: float) -> float:
    return -float(ndtri(max(two_sided, 1e-300) / 2))


def _bennett_tail(reach: float, jump: float) -> float:
    rate = abs((1 + reach) * math.log1p(reach) - reach) / jump**2
    return math.erfc(math.sqrt(rate)) / 2


class SpectralNull:
    """The null of a pair's weighted statistics w_l τ_l: an offset, and a factor times one law."""

    def __init__(self, pair: Pairing, x: Spectrum, lags: Lags, factors: Floats) -> None:
        self._n, self._weights, self._measure_factors = lags.n, lags.weights, factors
        self._channels, self._mean, self._spells = pair.channels, pair.mean, pair.spells
        self._factors, self._offsets, self._runs = pair.factors, pair.offsets, pair.runs
        self._gap_offsets = pair.gap_offsets
        # U-centring drops the diagonal, and with it what one coincidence adds to the variance.
        self._keeps_diagonal = bool(x.diagonal_sums[0] > 0)
        self._shifted: Floats | None = None

    @property
    def is_displaced(self) -> bool:
        """Whether the runs' levels move the null so far that a few features cannot say how far."""
        moved = 0 if self._runs is None else abs(self._runs.mean) * float(self._weights.sum())
        return moved > _DISPLACED * math.sqrt(len(self._factors))

    def centre_on(self, shifted: Floats) -> None:
        """Take the mean and variance from the weighted statistics of some shifts, by lag."""
        assert self._runs is not None
        beyond = self._measure_factors * (self._runs.unshifted - self._mean) / self._n
        self._offsets = shifted.mean(axis=0) + beyond
        if self._gap_offsets is not None:
            self._offsets += self._gap_offsets
        self._shifted = shifted * self._n

    def means(self, distant: float) -> Floats:
        """Of w τ by lag, given the mean of n τ over distant shifts."""
        moved = self._measure_factors * (distant - self._mean)
        return self._offsets + (self._factors * self._mean + moved) / self._n

    def _law(self, summed: bool) -> Law:
        """Of the sum over the lags, or of the widest single lag with a factor of 1."""
        factors = self._factors if summed else np.ones(1)
        moments = moments_of(self._channels, factors) if len(self._channels.weights) else None
        if moments is None or not moments.memory > 0:  # the statistic is 0 in every arrangement
            return Law(np.inf, 1.0, 1.0, 0.0)
        share = max(1 - _FIXED_TRUST * moments.fixed_share, _LEAST_SHARE)
        scale = moments.largest * share**2  # as in a beta law, whose total is fixed too
        variance, wider = share * moments.variance, 1.0
        # The transform joins the series' ends, which cuts its memory as one more block would.
        unit = (1 + max(moments.memory - 1, 0) / self._n) / self._n
        if self._runs is not None:
            (variance, wider), unit = self._with_runs(self._runs, variance, summed), 1 / self._n
        freedom = variance / (2 * scale**2)
        mean = self._mean * sum(factors.tolist()) * unit
        lags, memory = len(factors), max(moments.memory, 1)
        extra = self._spells * (lags + 2) / (2 * memory**2)
        extra += self._keeps_diagonal * min(moments.jump**2, 2) * (1 - 1 / lags) / 4
        widening = math.sqrt(1 + extra) * max(_LEAST_MEMORY / moments.memory, 1)
        return Law(mean, scale * unit * widening * wider, freedom, moments.jump)

    def _with_runs(self, runs: BetweenRuns, variance: float, summed: bool) -> tuple[float, float]:
        """The variance with the part that the runs' levels bring, and a factor on the scale."""
        missed = runs.missed
        # Shifts close up gaps, so there they may show less.
        if self._shifted is None or self._gap_offsets is not None:
            variance += runs.variance(
                self._factors * np.sqrt(self._weights) if summed else np.ones(1)
            )
        if self._shifted is not None:
            shifted = self._shifted.sum(axis=1) if summed else self._shifted / self._factors
            sampled = float(np.max(shifted.var(axis=0))) * (1 + _SAMPLING / len(shifted))
            variance, missed = max(variance, sampled), runs.unshifted
        ratios = np.square(1 + missed / runs.circular)
        return variance, math.sqrt(ratios.mean() if summed else ratios.max())

    @cached_property
    def _one_lag(self) -> Law:
        return self._law(summed=False)

    def pvalue(self, statistic: float, combine: str) -> float:
        if combine == "max":
            return self.of_maximum(statistic)
        return self._law(summed=True).tail(statistic - sum(self._offsets.tolist()))

    def of_each(self, weighted: Floats) -> list[float]:
        return list(map(self._one_lag.tail, ((weighted - self._offsets) / self._factors).tolist()))

    @cached_property
    def _turn(self) -> float:
        """tan(θ / 2), where cos θ is the correlation of the channels at neighbouring lags."""
        squares = np.square(self._channels.covariances).sum(axis=(0, 1))[len(self._factors) - 1 :]
        likeness = squares[1] / squares[0] if len(squares) > 1 and squares[0] > 0 else 0.0
        return math.tan(math.acos(math.sqrt(min(likeness, 1.0))) / 2)

    def of_maximum(self, statistic: float) -> float:
        """Each later lag adds its chance to cross where the last did not (Efron, 1997)."""
        first, *later = ((statistic - self._offsets) / self._factors).tolist()
        pvalue = self._one_lag.tail(first)
        for value, count in Counter(later).items():
            own = self._one_lag.tail(value)
            # The other channels make a lag's own score at least 1.
            crossing = own * math.erf(max(_score(own), 1.0) * self._turn / math.sqrt(2))
            pvalue -= (1 - pvalue) * math.expm1(count * math.log1p(-crossing))
        return pvalue

    def band(self, shares: tuple[float, ...]) -> Floats:
        """Quantiles, by share and lag."""
        law = self._one_lag
        quantiles = [law.quantile(share) if law.mean < np.inf else 0 for share in shares]
        return np.asarray(np.outer(quantiles, self._factors) + self._offsets)
