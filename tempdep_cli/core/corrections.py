"""Multiple-testing corrections, written here because importing SciPy's takes a second.

The p-values are (tests,). With m of them in ascending order, the i-th is adjusted, up to 1, to

    holm:  max over j ≤ i of (m − j + 1) p_(j)    (family-wise error rate)
    bh:    min over j ≥ i of m p_(j) / j          (false discovery rate)
    by:    the same times 1 + 1/2 + … + 1/m       (the same, under any dependence)

Source: Holm (1979), Scandinavian Journal of Statistics 6, 65–70; Benjamini and Hochberg (1995),
Journal of the Royal Statistical Society B 57, 289–300; Benjamini and Yekutieli (2001), Annals of
Statistics, 1165–1188.
"""

import numpy as np

from tempdep_cli.arrays import Floats


def _dependence_factor(count: int, correction: str) -> float:
    """Return Benjamini and Yekutieli's factor Σ 1/i for "by", and 1 for other corrections."""
    return float((1 / np.arange(1, count + 1)).sum()) if correction == "by" else 1.0


def critical_value(alpha: float, count: int, correction: str, ties: int = 1) -> float:
    """Return the largest p-value that survives the correction among ``count`` tests.

    ``ties`` tests have it, such as the two orders of a symmetric pair, and the others have 1.
    """
    rank = 1 if correction == "holm" else ties
    return alpha * rank / (count * _dependence_factor(count, correction))


def adjust(pvalues: Floats, correction: str) -> Floats:
    """Return the adjusted p-values, in the same order. NaN stays NaN and counts as no test."""
    count = int(np.isfinite(pvalues).sum())
    ascending = np.argsort(pvalues, kind="stable")[:count]
    ranks = np.arange(1, count + 1)
    if correction == "holm":
        steps = np.maximum.accumulate(pvalues[ascending] * ranks[::-1])
    else:
        scaled = pvalues[ascending] * count / ranks * _dependence_factor(count, correction)
        steps = np.minimum.accumulate(scaled[::-1])[::-1]
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[ascending] = np.minimum(steps, 1)
    return adjusted
