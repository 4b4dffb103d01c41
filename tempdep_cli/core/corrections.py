"""Corrections for testing many pairs. Written here because importing SciPy's takes a second."""

import numpy as np

from tempdep_cli.arrays import Floats


def dependence_factor(count: int, correction: str) -> float:
    """What Benjamini–Yekutieli pays to hold under any dependence between the tests."""
    return float((1 / np.arange(1, count + 1)).sum()) if correction == "by" else 1.0


def adjust(pvalues: Floats, correction: str) -> Floats:
    """Adjusted p-values; NaN stays NaN and does not count as a test."""
    count = int(np.isfinite(pvalues).sum())
    ascending = np.argsort(pvalues, kind="stable")[:count]
    ranks = np.arange(1, count + 1)
    if correction == "holm":
        steps = np.maximum.accumulate(pvalues[ascending] * ranks[::-1])
    else:
        scaled = pvalues[ascending] * count / ranks * dependence_factor(count, correction)
        steps = np.minimum.accumulate(scaled[::-1])[::-1]
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[ascending] = np.minimum(steps, 1)
    return adjusted
