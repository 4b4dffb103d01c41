"""Prewhitening: replace a series by the innovations of a Yule-Walker autoregression.

For a centred series x of shape (n,), the result has the same shape:

    e[t] = (x[t] − Σ_{j=1..q} φ[q, j] x[t − j]) · √(v[p] / v[q])

φ[q] and v[q] are the coefficients and the innovation variance at order q, from the Levinson-Durbin
recursion. q is the order p, or less for a row with fewer rows directly before it. Unless it is
given, p minimises the AIC, n log v[p] + 2p.

Source: Durbin (1960), "The fitting of time-series models", Revue de l'Institut International de
Statistique 28(3), 233-244. The noise floor and the handling of gaps are this project's own.
"""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.runs import own_step, run_starts

_MAX_ORDER = 10
# The fit adds this share of white noise to the variance. A band-passed series is otherwise so
# predictable that only rounding errors would be left.
_NOISE_FLOOR = 1e-3


def history_lengths(places: Ints, runs: Ints) -> Ints:
    """For each row, how many rows directly precede it, with no gap or run boundary between.

    The regular step of a quarterly series among months is no gap.
    """
    rows = np.arange(len(places))
    broken = np.diff(places, prepend=places[:1]) != own_step(runs, places)
    broken[run_starts(runs)] = True
    return rows - np.maximum.accumulate(rows * broken)


def _autocovariances(values: Floats, history: Ints, order: int) -> Floats:
    """n times the autocovariances at lags 0 to ``order``, with the noise floor added at lag 0.

    No product spans a gap or a run boundary, which keeps the estimate positive definite.
    """
    sums = [(values * values).sum() * (1 + _NOISE_FLOOR)]
    sums += [(values[h:] * values[:-h] * (history[h:] >= h)).sum() for h in range(1, order + 1)]
    return np.array(sums)


def _levinson_durbin(covariances: Floats) -> list[tuple[Floats, float]]:
    """The AR coefficients and the innovation variance at every order, starting from 0."""
    filters: list[tuple[Floats, float]] = [(np.empty(0), float(covariances[0]))]
    for order in range(1, len(covariances)):
        earlier, variance = filters[-1]
        reflection = (
            covariances[order] - (earlier * covariances[order - 1 : 0 : -1]).sum()
        ) / variance
        filters.append(
            (
                np.append(earlier - reflection * earlier[::-1], reflection),
                variance * (1 - reflection**2),
            )
        )
    return filters


def prewhitened(values: Floats, order: int | None, history: Ints) -> Floats:
    """The innovations of a centred series under an AR fit, of the AIC's order if that is None.

    ``history`` counts the rows that directly precede each one, with no gap or run boundary between.
    A row with fewer than ``order`` is predicted from those that it has and rescaled to the same
    variance, so none is lost.
    """
    n, size = len(values), np.abs(values).max()
    if not size:
        return values
    values = values / size
    highest = min(_MAX_ORDER, n // 10) if order is None else order
    filters = _levinson_durbin(_autocovariances(values, history, highest))
    if order is None:
        order = int(np.argmin([n * np.log(e) + 2 * len(weights) for weights, e in filters]))  # AIC
    result, usable = np.empty(n), np.minimum(history, order)
    for row_order in np.unique(usable).tolist():
        rows, (weights, variance) = np.flatnonzero(usable == row_order), filters[row_order]
        predicted = sum(weight * values[rows - step] for step, weight in enumerate(weights, 1))
        result[rows] = (values[rows] - predicted) * np.sqrt(filters[order][1] / variance)
    return np.asarray(result * size)
