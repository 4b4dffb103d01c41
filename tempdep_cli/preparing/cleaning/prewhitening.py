"""Take a series' own memory out of it, by an autoregression."""

import numpy as np

from tempdep_cli.arrays import Floats, Ints

_HIGHEST_ORDER = 10
# The fit pretends to this share of white noise. A band-passed series is otherwise so predictable
# that only rounding errors would be left.
_NOISE_FLOOR = 1e-3


def _covariances(values: Floats, depths: Ints, order: int) -> Floats:
    """Each unbroken stretch counts on its own, which keeps the estimate positive definite."""
    sums = [(values * values).sum() * (1 + _NOISE_FLOOR)]
    sums += [(values[h:] * values[:-h] * (depths[h:] >= h)).sum() for h in range(1, order + 1)]
    return np.array(sums)


def _filters(covariances: Floats) -> list[tuple[Floats, float]]:
    """The coefficients and the error variance at every order (Levinson and Durbin)."""
    filters: list[tuple[Floats, float]] = [(np.empty(0), float(covariances[0]))]
    for order in range(1, len(covariances)):
        earlier, error = filters[-1]
        last = (covariances[order] - (earlier * covariances[order - 1 : 0 : -1]).sum()) / error
        filters.append((np.append(earlier - last * earlier[::-1], last), error * (1 - last**2)))
    return filters


def prewhitened(values: Floats, order: int | None, depths: Ints) -> Floats:
    """The scaled errors of predicting each row of a centred series from those before it.

    ``depths`` counts the rows that directly precede each one, with no gap or join between. A row
    with fewer than ``order`` is predicted from those that it has, so none is lost.
    """
    n, size = len(values), np.abs(values).max()
    if not size:
        return values
    values = values / size
    highest = min(_HIGHEST_ORDER, n // 10) if order is None else order
    filters = _filters(_covariances(values, depths, highest))
    if order is None:
        order = int(np.argmin([n * np.log(e) + 2 * len(weights) for weights, e in filters]))  # AIC
    result, usable = np.empty(n), np.minimum(depths, order)
    for depth in np.unique(usable).tolist():
        rows, (weights, error) = np.flatnonzero(usable == depth), filters[depth]
        predicted = sum(weight * values[rows - step] for step, weight in enumerate(weights, 1))
        result[rows] = (values[rows] - predicted) * np.sqrt(filters[order][1] / error)
    return np.asarray(result * size)
