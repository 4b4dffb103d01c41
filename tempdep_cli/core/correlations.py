"""Pearson's signed correlation of pairs of columns at a lag, reported beside any measure."""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import Lags, nearest_to_zero
from tempdep_cli.core.measures.pearson import centred
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runtime.compiling import in_place


class Correlations(NamedTuple):
    """Pearson's r at three lags, each of shape (pairs,). It is 0 where a window is constant."""

    r_lag0: Floats
    r_optimal_lag: Floats
    r_nearest_lag: Floats  # at the tested lag nearest 0; NaN where 0 is tested


def correlations_of(values: Floats, lags: Lags, xs: Ints, ys: Ints, optimal: Ints) -> Correlations:
    """Return the correlations of columns ``xs[i]`` and ``ys[i]`` of ``values``, (rows, columns).

    ``optimal`` holds each pair's optimal lag.
    """
    series = np.array([median_centred(column[:, None])[:, 0] for column in values.T])
    masked = isinstance(lags.runs, MaskedRuns)
    windows = dict(zip(lags.values.tolist(), lags.windows, strict=True))
    windows[0] = Lags(lags.n, 0, 0, lags.runs).windows[0] if masked else (slice(None), slice(None))

    def at(lag: int, pairs: Ints | slice) -> Floats:
        sides = zip((xs[pairs], ys[pairs]), windows[lag], strict=True)
        (left, i), (right, j) = (_standardised(series, *side) for side in sides)
        products = np.empty(len(i))
        _fill_inner_products(left, i, right, j, products)
        return np.asarray(np.clip(products, -1, 1))

    lag0, nearest = at(0, slice(None)), nearest_to_zero(lags.first, lags.last)
    best = lag0.copy()
    for lag in np.unique(optimal[optimal != 0]).tolist():
        pairs = np.flatnonzero(optimal == lag)
        best[pairs] = at(lag, pairs)
    return Correlations(
        lag0, best, at(nearest, slice(None)) if nearest else np.full(len(xs), np.nan)
    )


@in_place
def _fill_inner_products(
    left: Floats, lefts: Ints, right: Floats, rights: Ints, products: Floats
) -> None:
    """Store the inner product of rows ``lefts[i]`` and ``rights[i]``, without copying them."""
    for pair in range(len(lefts)):
        one, other, product = left[lefts[pair]], right[rights[pair]], 0.0
        for row in range(len(one)):
            product += one[row] * other[row]
        products[pair] = product


def _standardised(series: Floats, wanted: Ints, rows: slice | Ints) -> tuple[Floats, Ints]:
    """Return the distinct ``wanted`` series on these rows, centred and scaled to norm 1.

    The second result gives each wanted series' index among them.
    """
    distinct, indices = np.unique(wanted, return_inverse=True)
    windows = centred(np.ascontiguousarray(series[distinct][:, rows]))
    norms = np.sqrt(np.einsum("pt,pt->p", windows, windows))
    return windows / np.where(norms > 0, norms, 1)[:, None], indices
