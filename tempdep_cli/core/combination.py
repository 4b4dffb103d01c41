"""Combine the p-values of several statistics of one pair: the parts of a combined test.

Tippett's minimum-p method, calibrated by permutation, takes (parts, 1 + resamples) statistics.
Each resample gets a p-value from every part and keeps the smallest. The combined p-value is the
share of resamples, the observed data included, whose smallest is at most the observed one.

Simes's method needs no resamples. For m ordered p-values it gives min_i m p_(i) / i.

Nor does Cauchy's rule, which loses less where the parts are much alike. With weights w_i,

    T = Σ w_i cot(π min(p_i, 0.9)),   p = 1 / max(π T, 1).

Without the cap at 0.9, one p-value near 1 would cancel any evidence. 1 / (π T) is an upper bound on
the Cauchy distribution's tail, within 1% of it below 0.05. The tail itself is too small in the
middle of its range, which Fisher's method over many subjects would add up to a finding.

Source: Tippett (1931), The Methods of Statistics; Simes (1986), Biometrika 73, 751–754; Liu and Xie
(2020), JASA 115, 393–402, for Cauchy's rule. The rule that breaks ties between parts, the cap and
the use of the bound are the project's own.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.result import LagResult

_ROUNDING = 1e-10
# Parts that are the same test, such as the sum and the maximum of one lag, agree this closely.
_TIED_PVALUES = 1e-6
_LARGEST_COUNTED = 0.9


def _rank_scores(statistics: Floats) -> Floats:
    """Return for each statistic how many are at least as large, plus a fraction to break ties.

    The fraction is smaller further above the mean. Without it, ties between the parts would
    multiply the smallest possible p-value by their number. It treats all permutations alike, so
    the test stays exact.
    """
    lowered = statistics - _ROUNDING * (1 + np.abs(statistics))
    exceedances = len(statistics) - np.searchsorted(np.sort(statistics), lowered)
    distances = (statistics - statistics.mean()) / max(float(statistics.std()), _ROUNDING)
    return np.asarray(exceedances + 1 / (2 + np.maximum(distances, 0)))


class Tippett:
    """The minimum-p combination by permutation. ``winner`` is the part with the smallest p-value.

    ``statistics`` is (parts, 1 + resamples), with the observed values in column 0.
    """

    def __init__(self, statistics: Floats) -> None:
        scores = np.array([_rank_scores(part) for part in statistics])
        self.winner, self._min_scores = int(scores[:, 0].argmin()), scores.min(axis=0)

    @property
    def exceedances(self) -> Flags:
        """Whether each resample's smallest p-value is at most the observed one, (resamples,)."""
        return np.asarray(self._min_scores[1:] <= self._min_scores[0] + 1e-7)

    def calibrated(self, pvalue: float) -> float:
        """Return the null probability that some part has a p-value this small.

        It is never less than ``pvalue`` itself.
        """
        return max(
            float(np.mean(self._min_scores < round(pvalue * len(self._min_scores)) + 1)), pvalue
        )


class Simes:
    """Simes's combination of p-values. ``winner`` is the part with the smallest.

    It is valid for positively dependent tests, such as the parts of the omnibus test.
    """

    def __init__(self, pvalues: list[float]) -> None:
        self.winner, self._count = int(np.argmin(pvalues)), len(pvalues)
        self.pvalue = float(
            (np.sort(pvalues) * len(pvalues) / np.arange(1, len(pvalues) + 1)).min()
        )

    def calibrated(self, pvalue: float) -> float:
        """Return the p-value with a Bonferroni correction for the number of parts."""
        return min(pvalue * self._count, 1.0)


class Cauchy:
    """Cauchy's combination of p-values, whose ``weights`` add up to 1.

    ``winner`` is the first part with the smallest p-value, up to rounding.
    """

    def __init__(self, pvalues: Sequence[float], weights: Sequence[float]) -> None:
        least = min(pvalues) * (1 + _TIED_PVALUES)
        self.winner = [pvalue <= least for pvalue in pvalues].index(True)
        # The cotangent keeps every digit of a tiny p-value, which tan(π (½ − p)) would lose.
        total = 0.0
        for pvalue, weight in zip(pvalues, weights, strict=True):
            total += weight / math.tan(math.pi * min(pvalue, _LARGEST_COUNTED))
        self.pvalue = 1 / max(math.pi * total, 1.0)


def calibrated_lags(
    lags: tuple[LagResult, ...], calibrated: Callable[[float], float]
) -> tuple[LagResult, ...]:
    """Return the lags with their p-values corrected for the choice of the most significant part."""
    return tuple(
        replace(
            lag,
            pvalue=calibrated(lag.pvalue or 1),
            pvalue_adjusted=calibrated(lag.pvalue_adjusted or 1),
        )
        for lag in lags
    )
