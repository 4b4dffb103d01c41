"""From the moments to p-values: a shifted gamma law, with a heavier tail for rare values."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, ndtr, ndtri

from tempdep_cli.arrays import Floats
from tempdep_cli.core.nulls.spectral.moments import channels_of, moments_of
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum
from tempdep_cli.limits import SMALLEST_PVALUE

# Set by simulation, a little to the safe side of the theory: 1, and 2 for a beta law.
_FIXED_TRUST = 0.9
_TAIL_SHRINKAGE = 1.75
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

    def tail(self, values: Floats | float) -> Floats:
        chi_squared = np.maximum(self.freedom + (values - self.mean) / self.scale, 0)
        normal = np.maximum(gammaincc(self.freedom / 2, chi_squared / 2), 1e-300)
        # Bennett's rate for Poisson jumps, at the two-sided normal score of that p-value.
        jump = max(self.jump, 1e-4)
        reach = -jump * ndtri(normal / 2)
        poisson = ndtr(-_rate_root(reach) / jump) + (reach < 1) * ndtr(
            -_rate_root(-np.minimum(reach, 1 - 1e-9)) / jump
        )
        return np.asarray(np.minimum(np.maximum(np.maximum(normal, poisson), SMALLEST_PVALUE), 1))

    def quantiles(self, shares: tuple[float, ...]) -> Floats:
        spread = self.scale * (np.sqrt(2 * self.freedom) + 1)
        lowest = max(-self.scale * self.freedom, -4 * spread)
        values = self.mean + lowest + spread * np.geomspace(1e-4, 1e3, 400)
        return np.asarray(np.interp(shares, 1 - self.tail(values), values))


def _rate_root(reach: Floats) -> Floats:
    return np.asarray(np.sqrt(np.abs(2 * ((1 + reach) * np.log1p(reach) - reach))))


class SpectralNull:
    """The null of a pair's weighted statistics w_l τ_l: each is its factor times a common law."""

    def __init__(self, x: Spectrum, y: Spectrum, n: int, factors: Floats) -> None:
        self._n, self._factors = n, factors
        self._channels = channels_of(x, y, n, len(factors))
        self._mean = float(x.diagonal_sums @ y.diagonal_sums)

    def _law(self, factors: Floats) -> Law:
        moments = moments_of(self._channels, factors) if len(self._channels.weights) else None
        if moments is None or not moments.memory > 0:  # the statistic is 0 in every arrangement
            return Law(np.inf, 1.0, 1.0, 0.0)
        share = max(1 - _FIXED_TRUST * moments.fixed_share, _LEAST_SHARE)
        scale = moments.largest * share**_TAIL_SHRINKAGE
        freedom = share * moments.variance / (2 * scale**2)
        # The transform joins the series' ends, which cuts its memory as one more block would.
        unit = (1 + max(moments.memory - 1, 0) / self._n) / self._n
        mean = self._mean * float(factors.sum()) * unit
        return Law(
            mean, scale * unit * max(_LEAST_MEMORY / moments.memory, 1), freedom, moments.jump
        )

    @cached_property
    def _one_lag(self) -> Law:
        return self._law(np.ones(1))

    def of_sum(self, statistic: float) -> float:
        return float(self._law(self._factors).tail(statistic))

    def of_each(self, weighted: Floats) -> Floats:
        return self._one_lag.tail(weighted / self._factors)

    def of_maximum(self, statistic: float) -> float:
        """Each later lag adds its chance to cross where the last did not (Efron, 1997)."""
        own = self._one_lag.tail(statistic / self._factors)
        if len(own) > 1:
            at_zero, at_one = np.square(self._channels.covariances).sum(axis=(0, 1))[
                len(own) - 1 :
            ][:2]
            angle = np.arccos(np.sqrt(min(at_one / at_zero, 1.0))) if at_zero > 0 else 0.0
            # The other channels make a lag's own score at least this extreme.
            scores = np.maximum(-ndtri(own[1:] / 2), 1.0)
            own[1:] *= 2 * ndtr(scores * np.tan(angle / 2)) - 1
        return max(float(-np.expm1(np.log1p(-np.minimum(own, 1 - 1e-16)).sum())), SMALLEST_PVALUE)

    def band(self, shares: tuple[float, ...]) -> Floats:
        """Quantiles, by share and lag."""
        if np.isinf(self._one_lag.mean):
            return np.zeros((len(shares), len(self._factors)))
        return np.multiply.outer(self._one_lag.quantiles(shares), self._factors)
