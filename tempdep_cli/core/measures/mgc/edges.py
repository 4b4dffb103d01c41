"""A single column's pairs of rows (j, i), by band of i's rank among j's neighbours.

With rows numbered in order of value, those of one band lie in one stretch on each side of j. So
they are listed in groups of eight successive i, which vectors can read.
"""

import math
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.mgc.region import SMALL_SHARE
from tempdep_cli.core.numerics.vectors import LANES, lane, load, prefetch, store_cells
from tempdep_cli.runtime.compiling import compiled

# A taller band of the map would leave the cache, and a lower one would leave too many lanes unused.
_LOWEST, TALLEST = 10, 32
# A group's ranks are fetched, and then its cells worked out, so many groups before it is added.
_FETCHED, _PLACED = 32, 4
_RING = 8 * LANES


class Edges(NamedTuple):
    height: int  # the ranks in a band
    owners: Ints  # j, for each group
    firsts: Ints  # the first i
    scales: Ints  # [group, lane]: i's rank within the band, or TALLEST where a lane is unused
    bounds: Ints  # where each band's groups start


def _room(height: int, groups: int, bounds: Ints) -> Edges:
    owners, firsts = np.zeros((2, groups), dtype=np.uint16)
    return Edges(height, owners, firsts, np.full((groups, LANES), TALLEST, dtype=np.uint8), bounds)


NO_EDGES = _room(0, 0, np.zeros(0, dtype=np.int64))


def edges_of(ranks: Ints, rows: Ints, scales: int) -> Edges:
    """``rows`` of the series are in order of value."""
    # If possible, too low to hold a large region.
    height = min(max(math.ceil(SMALL_SHARE * scales), _LOWEST), TALLEST)
    counts = np.zeros(-(-scales // height), dtype=np.int64)
    _list_groups(ranks, rows, counts, NO_EDGES._replace(height=height))
    bounds = np.concatenate([[0], np.cumsum(counts)])
    edges = _room(height, bounds[-1] + _FETCHED, bounds)
    _list_groups(ranks, rows, bounds.copy(), edges)
    return edges


@compiled
def _list_groups(ranks: Ints, rows: Ints, cursors: Ints, edges: Edges) -> None:
    """Advance each band's cursor by its groups, and write them if ``edges`` has room."""
    height, owners, firsts, scales, _ = edges
    size, ordered = len(rows), np.empty(len(rows), dtype=np.uint16)
    for j in range(size):
        own, first = ranks[rows[j]], 0
        for i in range(size):
            ordered[i] = own[np.uint64(rows[i])]
        while first < size:
            if first == j:
                first += 1
                continue
            band = ordered[first] // height
            lowest, group = band * height, cursors[band]
            cursors[band] += 1
            count, room = 1, min(LANES, (j if first < j else size) - first)
            while count < room and 0 <= ordered[np.uint64(first + count)] - lowest < height:
                count += 1
            if len(owners):
                owners[group], firsts[group] = j, first
                for step in range(count):
                    scales[group, step] = ordered[np.uint64(first + step)] - lowest
            first += count


class Points(NamedTuple):
    """A pair of single columns in order of x, padded with zeros."""

    xs: Floats
    ys: Floats
    x_means: Floats
    y_means: Floats
    y_starts: Ints  # where each one's row of y's ranks starts


@compiled
def add_band(
    edges: Edges, band: int, least: int, points: Points, y_ranks: Ints, table: Floats
) -> None:
    """Add a band's products to the table. Those of rows below ``least`` go to that row."""
    _, owners, firsts, scales, bounds = edges
    xs, ys, x_means, y_means, y_starts = points
    flat, width, cells = table.ravel(), table.shape[1], np.empty(_RING, dtype=np.uint32)
    for early in range(bounds[band], bounds[band] + _PLACED):
        at, start = np.int64(early) * LANES, y_starts[owners[early]] + firsts[early]
        store_cells(cells, at & (_RING - 1), scales, at, least, y_ranks, start, width)
    # Unsigned indices need no check.
    for group in range(np.uint64(bounds[band]), np.uint64(bounds[band + 1])):
        far, near = group + np.uint64(_FETCHED), group + np.uint64(_PLACED)
        prefetch(y_ranks, y_starts[owners[far]] + firsts[far])
        at, start = np.int64(near) * LANES, y_starts[owners[near]] + firsts[near]
        store_cells(cells, at & (_RING - 1), scales, at, least, y_ranks, start, width)
        j, i = owners[group], np.int64(firsts[group])
        a = abs(load(xs, i) - xs[j]) - x_means[j]
        products = a * (abs(load(ys, i) - ys[j]) - load(y_means, i))
        for step in range(LANES):
            flat[cells[(np.int64(group) * LANES & (_RING - 1)) + step]] += lane(products, step)


@compiled
def total_of(points: Points, size: int) -> float:
    """The sum of all products."""
    (xs, ys, x_means, y_means, _), total = points, 0.0
    for j in range(size):
        x, y, x_mean, y_mean, row_total = xs[j], ys[j], x_means[j], y_means[j], 0.0
        for i in range(j):
            a, b = x - xs[i], abs(y - ys[i])
            row_total += (a - x_mean) * (b - y_means[i]) + (a - x_means[i]) * (b - y_mean)
        total += row_total
    return total
