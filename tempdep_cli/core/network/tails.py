"""The upper tail of chi-squared with whole degrees of freedom, for the Granger test's scores.

With h = χ² / 2 and a = df / 2, the tail is the regularised gamma function Q(a, h), and

    Q(½, h) = erfc(√h),    Q(1, h) = exp(−h),    Q(a + 1, h) = Q(a, h) + hᵃ exp(−h) / Γ(a + 1).

All terms are positive, so no digits are lost. This is many times faster than the general function.

Source: the recurrence is textbook integration by parts.
"""

import math

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.runtime.compiling import in_place


def chi2_logsf(chi_squared: Floats, df: Floats) -> Floats:
    """Return the log of chi-squared's survival function, for arrays of one shape.

    A ``df`` of 0 counts as 1. Where the function underflows, the leading term of its expansion is
    used, so tests can still be ranked.
    """
    logs = np.empty(chi_squared.shape)
    _fill_logs(chi_squared.ravel(), df.astype(float).ravel(), logs.reshape(-1))
    return logs


@in_place
def _fill_logs(chi_squared: Floats, df: Floats, logs: Floats) -> None:
    """Fill ``logs`` with the results of ``chi2_logsf``."""
    for at in range(len(logs)):
        h, shape = chi_squared[at] / 2, max(df[at], 1.0) / 2
        if shape == int(shape):
            a, tail = 1.0, math.exp(-h)
            term = h * tail
        else:
            a, tail = 0.5, math.erfc(math.sqrt(h))
            term = 2 * math.sqrt(h / math.pi) * math.exp(-h) if a < shape else 0.0
        while a < shape:
            tail, a = tail + term, a + 1
            term *= h / a
        if tail > 1e-300:
            logs[at] = math.log(min(tail, 1.0))
        else:
            logs[at] = (shape - 1) * math.log(h) - h - math.lgamma(shape)
