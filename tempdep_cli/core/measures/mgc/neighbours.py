"""Neighbour ranks and local variances: what depends on a window's rows but not on their order."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.core.numerics.scaling import unit_scaled
from tempdep_cli.core.numerics.vectors import LANES, prefetch, transpose_tile
from tempdep_cli.runtime.compiling import compiled

# A local variance this small, against the terms that it sums, is rounding.
_NOISE_SHARE = 1e-13
# The ranks in a cache line.
_STRIP = 32


class Neighbours(NamedTuple):
    """A whole series: a single column's values or, for several, their distances."""

    line: Floats
    distances: Floats
    nearest: Ints  # [i, t]: the t-th nearest row to i
    levels: Ints  # [i, t]: its dense rank


class Window(NamedTuple):
    """Indexed by the rows of the whole series, then by scale. Zeros pad the last axes."""

    scales: int
    ranks: Ints  # [i, j]: the dense rank of j among the neighbours of i
    means: Floats
    expected: Floats  # Σ A^k / N
    inverse_deviations: Floats  # 0 where the local variance is not positive


def padded(n: int) -> int:
    """A row's length in whole cache lines, such that a vector can start at any of n entries."""
    return -(-(n + LANES) // _STRIP) * _STRIP


def neighbours_of(values: Floats) -> Neighbours:
    # Not centred: that would round the distances, and make or break ties between them.
    scaled, (n, columns) = unit_scaled(values), values.shape
    line = scaled[:, 0].copy() if columns == 1 else np.empty(0)
    distances = np.empty((0, 0)) if columns == 1 else cdist(scaled, scaled)
    nearest, levels = np.zeros((2, n, n), dtype=np.uint16)
    for part in chunks(n, n):
        own = np.abs(line[part, None] - line) if columns == 1 else distances[part]
        nearest[part] = order = np.argsort(own, axis=1)
        ascending = np.take_along_axis(own, order, axis=1)
        levels[part, 1:] = np.cumsum(np.diff(ascending, axis=1) > 0, axis=1)
    return Neighbours(line, distances, nearest, levels)


@compiled
def distances_from(series: Neighbours, i: int, room: Floats) -> Floats:
    line = series.line
    if not len(line):
        return series.distances[i]  # type: ignore[no-any-return]
    own = line[i]
    for j in range(len(line)):
        room[j] = abs(line[j] - own)
    return room


def window_of(series: Neighbours, counts: Ints, spare: Ints) -> Window:
    """The window that holds each row ``counts`` times; wrapped blocks repeat some.

    ``spare`` is a square of ranks, padded both ways, that may be overwritten.
    """
    n, width = len(counts), len(spare)
    weights, ranks = counts.astype(float), np.zeros((n, width), dtype=np.uint16)
    means, sums, products = np.zeros((3, width))
    scales = _rank(series, weights, means, ranks, sums)
    transpose(ranks, np.arange(n), spare)
    _self_products(series, weights, means, ranks, spare, products)
    expected = np.cumsum(sums) / weights.sum()
    variances = np.cumsum(products) - expected**2
    variances[scales:] = 0
    noise = _NOISE_SHARE * (np.cumsum(np.abs(products)) + expected**2)
    inverses = np.where(variances > noise, variances, np.inf) ** -0.5
    return Window(scales, ranks, means, expected, inverses)


@compiled
def _rank(series: Neighbours, counts: Floats, means: Floats, ranks: Ints, sums: Floats) -> int:
    """Rank each row's neighbours within the window, and sum the centred distances by rank."""
    n, size, scales = len(counts), counts.sum(), 1
    room, centred = np.empty(n), np.empty(n)
    for i in range(n):
        if counts[i] == 0:
            continue
        distances, weight, mean = distances_from(series, i, room), counts[i], 0.0
        for j in range(n):
            mean += counts[j] * distances[j]
        means[i] = mean = mean / (size - 1)
        for j in range(n):
            centred[j] = weight * counts[j] * (distances[j] - mean)
        nearest, levels, own = series.nearest[i], series.levels[i], ranks[i]
        rank, level = np.uint64(0), levels[0]
        for step in range(n):
            j = nearest[step]
            if counts[j] > 0:
                rank += np.uint64(levels[step] != level)
                level = levels[step]
                sums[rank] += centred[j]
                own[j] = rank
        sums[0] += weight * mean  # the diagonal is 0, not minus the mean
        scales = max(scales, int(np.int64(rank)) + 1)
    return scales


@compiled
def transpose(ranks: Ints, rows: Ints, target: Ints) -> None:
    """``target[j, i] = ranks[rows[i], j]``, which reorders columns without picking entries."""
    n, width = ranks.shape
    starts = np.zeros(width, dtype=np.int64)
    for i in range(len(rows)):
        starts[i] = rows[i] * width
    for first in range(0, len(rows), _STRIP):
        for j in range(0, n, LANES):
            for later in range(j + _STRIP, j + _STRIP + LANES):
                prefetch(target, later * width + first)
            for i in range(first, first + _STRIP, LANES):
                transpose_tile(ranks, starts[i:], j, target, j * width + i, width)


@compiled
def _self_products(
    series: Neighbours, counts: Floats, means: Floats, ranks: Ints, theirs: Ints, products: Floats
) -> None:
    n = len(counts)
    room, terms, scales = np.empty(n), np.empty(n), np.empty(n, dtype=np.uint16)
    for i in range(n):
        if counts[i] == 0:
            continue
        row, weight, mean = distances_from(series, i, room), counts[i], means[i]
        products[0] += weight * (weight - 1) * mean * mean
        for j in range(i):
            terms[j] = 2 * weight * counts[j] * (row[j] - mean) * (row[j] - means[j])
            scales[j] = max(ranks[i, j], theirs[i, j])
        for j in range(i):
            products[scales[j]] += terms[j]
