"""Neighbour ranks and local variances: what depends on a window's rows but not on their order."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.core.numerics.scaling import unit_scaled
from tempdep_cli.runtime.compiling import compiled

# A local variance this small, against the terms that it sums, is rounding.
_NOISE_SHARE = 1e-13
_TRANSPOSE_TILE = 32


class Neighbours(NamedTuple):
    """A whole series. ``line`` holds a single column's values, and is empty for several."""

    line: Floats
    distances: Floats
    nearest: Ints  # [i, t]: the t-th nearest row to i
    levels: Ints  # [i, t]: its dense rank


class Window(NamedTuple):
    """Indexed by the rows of the whole series, then by scale."""

    ranks: Ints  # [j, i]: the dense rank of j among the neighbours of i
    means: Floats
    expected: Floats  # Σ A^k / N
    inverse_deviations: Floats  # 0 where the local variance is not positive


def neighbours_of(values: Floats) -> Neighbours:
    # Not centred: that would round the distances, and make or break ties between them.
    scaled = unit_scaled(values)
    single = values.shape[1] == 1
    distances = cdist(scaled, scaled, "cityblock" if single else "euclidean")
    nearest = np.empty(distances.shape, dtype=np.uint16)
    levels = np.zeros_like(nearest)
    for part in chunks(len(values), len(values)):
        nearest[part] = order = np.argsort(distances[part], axis=1)
        ascending = np.take_along_axis(distances[part], order, axis=1)
        levels[part, 1:] = np.cumsum(np.diff(ascending, axis=1) > 0, axis=1)
    return Neighbours(scaled[:, 0].copy() if single else np.empty(0), distances, nearest, levels)


def window_of(series: Neighbours, rows: Ints) -> Window:
    """The window that holds ``rows``; wrapped blocks may repeat some."""
    n = len(series.distances)
    counts = np.bincount(rows, minlength=n).astype(float)
    means = series.distances @ counts / (len(rows) - 1)
    own_ranks, ranks = np.empty((2, n, n), dtype=np.uint16)
    sums, products = np.zeros((2, n))
    scales = _rank(series, counts, means, own_ranks, sums)
    _transpose(own_ranks, ranks)
    _self_products(series.distances, counts, means, own_ranks, ranks, products)
    expected = np.cumsum(sums[:scales]) / len(rows)
    variances = np.cumsum(products[:scales]) - expected**2
    noise = _NOISE_SHARE * (np.cumsum(np.abs(products[:scales])) + expected**2)
    return Window(ranks, means, expected, np.where(variances > noise, variances, np.inf) ** -0.5)


@compiled
def _rank(series: Neighbours, counts: Floats, means: Floats, ranks: Ints, sums: Floats) -> int:
    """Rank each row's neighbours within the window, and sum the centred distances by rank."""
    scales = 1
    for i in range(len(counts)):
        nearest, levels, distances = series.nearest[i], series.levels[i], series.distances[i]
        own, weight, mean = ranks[i], counts[i], means[i]
        rank, level = np.uint64(0), levels[0]
        for step in range(len(nearest)):
            j = nearest[step]
            if counts[j] > 0:
                rank += np.uint64(levels[step] != level)
                level = levels[step]
                sums[rank] += weight * counts[j] * (distances[j] - mean)
            own[j] = rank
        sums[0] += weight * mean  # the diagonal is 0, not minus the mean
        if weight > 0:
            scales = max(scales, int(np.int64(rank)) + 1)
    return scales


@compiled
def _transpose(source: Ints, target: Ints) -> None:
    n = len(source)
    for first in range(0, n, _TRANSPOSE_TILE):
        strip = source[first : first + _TRANSPOSE_TILE]
        for j in range(n):
            piece = target[j, first:]
            for i in range(len(strip)):
                piece[i] = strip[i, j]


@compiled
def _self_products(
    distances: Floats, counts: Floats, means: Floats, own_ranks: Ints, ranks: Ints, products: Floats
) -> None:
    for i in range(len(counts)):
        row, own, theirs, weight, mean = distances[i], own_ranks[i], ranks[i], counts[i], means[i]
        products[0] += weight * (weight - 1) * mean * mean
        for j in range(i):
            term = 2 * weight * counts[j] * (row[j] - mean) * (row[j] - means[j])
            products[max(own[j], theirs[j])] += term
