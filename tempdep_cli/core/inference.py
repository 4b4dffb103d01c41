"""The test statistic, the optimal lag and the permutation p-values, from τ by lag.

τ is (lags,) as observed and (resamples, lags) under the null. With weights w_l, the statistic T is
Σ w_l τ_l or max w_l τ_l, and the optimal lag maximises w_l τ_l. An exceedance is a resample with
T* ≥ T, and

    p = (1 + exceedances) / (1 + resamples).

With early stopping, p = h / k if the h-th exceedance is resample k, for h = ``STOP_EXCEEDANCES``. A
lag's adjusted p-value compares its w_l τ_l with each resample's maximum over lags (max-T).

Source: Shen et al. (2024), Transactions on Machine Learning Research, for the sum and the optimal
lag; Phipson and Smyth (2010), Statistical Applications in Genetics and Molecular Biology 9, for
the p-value; Besag and Clifford (1991), Biometrika 78, 301–304, for early stopping.
"""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.base import ObservedLags
from tempdep_cli.core.result import LagResult

if TYPE_CHECKING:
    from tempdep_cli.core.nulls.spectral.distribution import SpectralNull

# Early stopping ends at this many exceedances.
STOP_EXCEEDANCES = 20
_ROUNDING = 1e-10
_BAND = (0.025, 0.975)
if _BAND != (0.025, 0.975):
    raise ValueError("The plot and LagResult call this band the middle 95%: change them too.")
_BAND_RESAMPLES = 2000
_Values = TypeVar("_Values", float, Floats)


class Tally(NamedTuple):
    """A p-value, which is None without resamples, and the number of resamples that it used."""

    pvalue: float | None
    used: int


class ObservedStatistic:
    """A pair's observed statistic, and its comparison with a null distribution.

    A tie within rounding error counts as an exceedance. ``unit`` is τ's scale, for that tolerance.
    """

    def __init__(self, at_lags: ObservedLags, lags: Lags, combine: str, unit: float) -> None:
        self.at_lags, self.lags, self._combine, self._unit = at_lags, lags, combine, unit
        self._weighted = weighted = at_lags.statistics * lags.weights
        self.statistic = float((np.add if combine == "sum" else np.maximum).reduce(weighted))
        self.threshold = self._less_tolerance(self.statistic)

    @property
    def maximum(self) -> float:
        """The largest weighted τ, whichever way the statistic combines the lags."""
        return float(max(self._weighted.tolist()))

    def _less_tolerance(self, value: _Values) -> _Values:
        """Return the value less the rounding tolerance, so that ties compare as exceedances."""
        return value - _ROUNDING * (self._unit + abs(value))

    def combined(self, statistics: Floats) -> Floats:
        """Return the weighted sum or maximum of τ over the lags, which are the last axis."""
        weighted = statistics * self.lags.weights
        return np.asarray(
            weighted.sum(axis=-1) if self._combine == "sum" else weighted.max(axis=-1)
        )

    def exceedances(self, resampled: Floats) -> Flags:
        """Return whether each resample's statistic is at least the observed one, (resamples,)."""
        return self.combined(resampled) >= self.threshold

    def undecided_cells(self, low: Floats, high: Floats, per_lag: bool) -> Flags:
        """Return where bounds on τ, (resamples, lags), are too wide to settle a p-value."""
        weights, thresholds = self.lags.weights, self._less_tolerance(self.at_lags.statistics)
        cells = ~np.isfinite(low + high)
        rows = (self.combined(low) < self.threshold) & (self.combined(high) >= self.threshold)
        least, greatest = (low * weights).max(axis=1), (high * weights).max(axis=1)
        may_be_largest = high * weights >= least[:, None]
        cells |= rows[:, None] & (may_be_largest if self._combine == "max" else True)
        if per_lag:
            cutoffs = np.sort(thresholds * weights)
            rows = cutoffs.searchsorted(least, "right") < cutoffs.searchsorted(greatest, "right")
            cells |= (rows[:, None] & may_be_largest) | ((low < thresholds) & (high >= thresholds))
        return cells

    def optimal_lag(self) -> int:
        """Return the lag of the largest weighted τ; in a tie, the nearest to 0, positive first."""
        weighted = self._weighted.tolist()
        least = self._less_tolerance(max(weighted))
        best = [lag for lag, value in enumerate(weighted, self.lags.first) if value >= least]
        return best[0] if len(best) == 1 else min(best, key=lambda lag: (abs(lag), -lag))

    def by_lag(self, resampled: Floats, with_band: bool = True) -> tuple[LagResult, ...]:
        """Return each lag's p-values and null band, from resampled τ as (resamples, lags)."""
        weights, count = self.lags.weights, len(resampled)
        if not count:
            return self._lag_results([[None] * len(weights)] * 4)
        lowered = self._less_tolerance(self.at_lags.statistics)
        maxima = np.sort((resampled * weights).max(axis=1))
        max_exceedances = count - np.searchsorted(maxima, lowered * weights)
        unadjusted = np.count_nonzero(resampled >= lowered, axis=0)
        band = [[None] * len(weights)] * 2
        if with_band:
            band = np.quantile(resampled[:_BAND_RESAMPLES], _BAND, axis=0).tolist()
        pvalues = [
            [_permutation_pvalue(hits, count) for hits in counts]
            for counts in (unadjusted, max_exceedances)
        ]
        return self._lag_results([*pvalues, *band])

    def spectral_pvalue(self, null: "SpectralNull") -> float:
        """Return the statistic's p-value under the spectral null."""
        return null.pvalue(self.statistic, self._combine)

    def spectral_by_lag(
        self, null: "SpectralNull", with_band: bool = True
    ) -> tuple[LagResult, ...]:
        """Return each lag's p-values and null band under the spectral null."""
        weighted = self._weighted
        unadjusted, adjusted = (
            null.lag_pvalues(weighted),
            [null.maximum_pvalue(value) for value in weighted],
        )
        band = [[None] * len(unadjusted)] * 2
        if with_band:
            band = (null.band(_BAND) / self.lags.weights).tolist()
        return self._lag_results([unadjusted, np.maximum(unadjusted, adjusted).tolist(), *band])

    def _lag_results(self, columns: list[list[Any]]) -> tuple[LagResult, ...]:
        """Return the lags' results from lists of p-values, adjusted ones, and the band's edges."""
        at_lags, (unadjusted, adjusted, low, high) = self.at_lags, columns
        return tuple(
            LagResult(
                lag,
                float(at_lags.statistics[index]),
                unadjusted[index],
                adjusted[index],
                low[index],
                high[index],
                r=at_lags.r[index] if at_lags.r else None,
                optimal_scale=at_lags.scales[index] if at_lags.scales else None,
            )
            for index, lag in enumerate(self.lags.values.tolist())
        )


def _permutation_pvalue(exceedances: int, resamples: int) -> float:
    """Return the p-value for a count of exceedances, with the observed data as one more."""
    return (1 + int(exceedances)) / (1 + resamples)


def tally(exceedances: Flags, stop_early: bool) -> Tally:
    """Return the p-value and the number of resamples used, from their exceedance flags in order."""
    hits = np.flatnonzero(exceedances)
    if stop_early and len(hits) >= STOP_EXCEEDANCES:
        used = int(hits[STOP_EXCEEDANCES - 1]) + 1
        return Tally(STOP_EXCEEDANCES / used, used)
    return Tally(
        _permutation_pvalue(len(hits), len(exceedances)) if len(exceedances) else None,
        len(exceedances),
    )
