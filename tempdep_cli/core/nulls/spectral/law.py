"""From the moments to p-values: a shifted gamma law, with a heavier tail for rare values."""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, ndtri

from tempdep_cli.arrays import Floats
from tempdep_cli.core.nulls.spectral.moments import channels_of, moments_of
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum
from tempdep_cli.limits import SMALLEST_PVALUE

_BISECTIONS = 30
# How much of the amplitudes' share is taken off the variance: 1 in theory, less to be safe.
_FIXED_TRUST = 0.8
# Two pure cycles would have no variance left, and then any error of the model would count.
_LEAST_SHARE = 0.4
# Spectra that do not meet at all leave only the errors at the series' ends.
_LEAST_MEMORY = 0.05


class Law(NamedTuple):
    """mean + scale · (χ² − freedom)."""

    mean: float
    scale: float
    freedom: float
    jump: float

    def tail(self, value: float) -> float:
        chi_squared = max(self.freedom + (value - self.mean) / self.scale, 0)
        normal = float(gammaincc(self.freedom / 2, chi_squared / 2))
        # Bennett's rate for Poisson jumps, at the two-sided normal score of that p-value.
        jump = max(self.jump, 1e-4)
        reach = jump * _score(normal)
        poisson = sum(_bennett_tail(side, jump) for side in (reach, -reach) if side > -1)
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
    """The null of a pair's weighted statistics w_l τ_l: each is its factor times a common law."""

    def __init__(self, x: Spectrum, y: Spectrum, n: int, factors: Floats) -> None:
        self._n, self._factors = n, factors
        self._channels = channels_of(x, y, n, len(factors))
        self._mean = float(x.diagonal_sums @ y.diagonal_sums)
        # Where both series have wild spells, these may meet, and raise every lag at once.
        self._spells = max(2 * float(x.clustering @ y.clustering), 0.0) / n
        # U-centring drops the diagonal, and with it what one coincidence adds to the variance.
        self._keeps_diagonal = x.diagonal_sums[0] > 0

    def _law(self, factors: Floats) -> Law:
        moments = moments_of(self._channels, factors) if len(self._channels.weights) else None
        if moments is None or not moments.memory > 0:  # the statistic is 0 in every arrangement
            return Law(np.inf, 1.0, 1.0, 0.0)
        share = max(1 - _FIXED_TRUST * moments.fixed_share, _LEAST_SHARE)
        scale = moments.largest * share**2  # as in a beta law, whose total is fixed too
        freedom = share * moments.variance / (2 * scale**2)
        # The transform joins the series' ends, which cuts its memory as one more block would.
        unit = (1 + max(moments.memory - 1, 0) / self._n) / self._n
        mean = self._mean * float(factors.sum()) * unit
        lags, memory = len(factors), max(moments.memory, 1)
        extra = self._spells * (lags + 2) / (2 * memory**2)
        extra += self._keeps_diagonal * min(moments.jump**2, 2) * (1 - 1 / lags) / 4
        widening = math.sqrt(1 + extra) * max(_LEAST_MEMORY / moments.memory, 1)
        return Law(mean, scale * unit * widening, freedom, moments.jump)

    @cached_property
    def _one_lag(self) -> Law:
        return self._law(np.ones(1))

    def pvalue(self, statistic: float, combine: str) -> float:
        if combine == "max":
            return self.of_maximum(statistic)
        return self._law(self._factors).tail(statistic)

    def of_each(self, weighted: Floats) -> list[float]:
        return [self._one_lag.tail(value) for value in (weighted / self._factors).tolist()]

    @cached_property
    def _turn(self) -> float:
        """tan(θ / 2), where cos θ is the correlation of the channels at neighbouring lags."""
        squares = np.square(self._channels.covariances).sum(axis=(0, 1))[len(self._factors) - 1 :]
        likeness = squares[1] / squares[0] if len(squares) > 1 and squares[0] > 0 else 0.0
        return math.tan(math.acos(math.sqrt(min(likeness, 1.0))) / 2)

    def of_maximum(self, statistic: float) -> float:
        """Each later lag adds its chance to cross where the last did not (Efron, 1997)."""
        first, *later = self._factors.tolist()
        pvalue = self._one_lag.tail(statistic / first)
        for factor, count in Counter(later).items():
            own = self._one_lag.tail(statistic / factor)
            # The other channels make a lag's own score at least 1.
            crossing = own * math.erf(max(_score(own), 1.0) * self._turn / math.sqrt(2))
            pvalue -= (1 - pvalue) * math.expm1(count * math.log1p(-crossing))
        return pvalue

    def band(self, shares: tuple[float, ...]) -> Floats:
        """Quantiles, by share and lag."""
        law = self._one_lag
        return np.outer(
            [law.quantile(share) if law.mean < np.inf else 0 for share in shares], self._factors
        )
