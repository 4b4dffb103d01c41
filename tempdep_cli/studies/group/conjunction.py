"""What the subjects have in common. Arrays are subjects × pairs, with NaN where untested."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaincc

from tempdep_cli.arrays import Flags, Floats, Ints

_TINY = np.finfo(float).tiny
_ROUNDING = 1e-9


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


def deviation_of_tested(values: Floats) -> Floats:
    count = np.isfinite(values).sum(axis=0)
    squares = np.nansum((values - mean_of_tested(values)) ** 2, axis=0)
    return np.asarray(np.sqrt(squares / np.where(count > 1, count - 1, np.nan)))


def commonest_lag(lags: Ints, votes: Flags | Floats) -> tuple[Ints, Floats]:
    """The lag and its share of the votes. A tie goes to that nearest 0, then to the positive."""
    best, most = np.zeros(lags.shape[1], dtype=np.int64), np.zeros(lags.shape[1])
    for lag in sorted(np.unique(lags[votes > 0]).tolist(), key=lambda lag: (abs(lag), -lag)):
        count = ((lags == lag) * votes).sum(axis=0)
        best[count > most + _ROUNDING] = lag
        most = np.maximum(most, count)
    with np.errstate(invalid="ignore"):
        return best, most / votes.sum(axis=0)


def in_common(band: NDArray[np.void], people: Ints | None, at_least: int) -> dict[str, Any]:
    """A person's scans have one mean statistic, one p-value by Fisher's method, and one vote."""
    statistics, pvalues = band["statistic"], band["pvalue"]
    votes = np.isfinite(statistics)
    if people is not None:
        scans = [np.flatnonzero(people == person) for person in range(people.max() + 1)]
        votes = votes / np.maximum([votes[own].sum(axis=0) for own in scans], 1)[people]
        statistics = np.array([mean_of_tested(statistics[own]) for own in scans])
        pvalues = np.array([partial_conjunction(pvalues[own], 1) for own in scans])
    counts = np.isfinite(statistics).sum(axis=0)
    lags, shares = commonest_lag(band["optimal_lag"], votes)
    return {
        "statistic": mean_of_tested(statistics),
        "pvalue": partial_conjunction(pvalues, at_least),
        "optimal_lag": pd.arrays.IntegerArray(lags, counts == 0),
        "lag_share": shares,
        "subjects": counts,
        "status": np.where(counts < at_least, "too-few-subjects", "ok"),
    }
