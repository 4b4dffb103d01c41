"""What the subjects have in common. Arrays are subjects × pairs, with NaN where untested."""

import numpy as np
from scipy.special import gammaincc

from tempdep_cli.arrays import Flags, Floats, Ints

_TINY = np.finfo(float).tiny


def partial_conjunction(pvalues: Floats, at_least: int) -> Floats:
    """The p-value for "at least this many subjects are dependent" (Benjamini and Heller, 2008).

    Of a pair's k tested subjects, Fisher's method combines the k − u + 1 largest p-values. That
    shows u dependent among the tested, and so among all: u does not shrink with k. Fewer than u
    tested subjects can show nothing, and give NaN.
    """
    largest = np.sort(pvalues, axis=0)[at_least - 1 :]  # NaN sorts last
    count = np.isfinite(largest).sum(axis=0)
    evidence = -np.nansum(np.log(np.maximum(largest, _TINY)), axis=0)
    combined = np.maximum(gammaincc(np.maximum(count, 1), np.abs(evidence)), _TINY)
    return np.where(count > 0, combined, np.nan)


def mean_of_tested(values: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def commonest_lag(lags: Ints, tested: Flags) -> tuple[Ints, Floats]:
    """The lag and its share of the tested. A tie goes to that nearest 0, then to the positive."""
    best, most = np.zeros((2, lags.shape[1]), dtype=np.int64)
    for lag in sorted(np.unique(lags[tested]).tolist(), key=lambda lag: (abs(lag), -lag)):
        count = ((lags == lag) & tested).sum(axis=0)
        best[count > most] = lag
        most = np.maximum(most, count)
    with np.errstate(invalid="ignore"):
        return best, most / tested.sum(axis=0)
