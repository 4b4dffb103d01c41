"""The map of local correlations, built a band of x's scales at a time so that it stays in cache."""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.mgc.neighbours import Neighbours, Window
from tempdep_cli.runtime.compiling import compiled

BAND = 32
# y's ranks are kept in strips of this many columns, which one band's edges read nearly in order.
_STRIP = 32


class Edges(NamedTuple):
    """Every ordered pair (j, i) of x's window, by band of i's rank among j's neighbours, then j.

    A single column's rows are numbered in order of value, so that successive edges lie close.
    """

    positions: Ints  # of each number, in the window
    partners: Ints  # i
    scales: Ints  # its rank, within the band
    bounds: Ints  # where each band and j starts


class Side(NamedTuple):
    series: Neighbours
    window: Window
    rows: Ints  # of the series, in the numbering of the edges


class Workspace(NamedTuple):
    y_ranks: Ints
    band: Floats
    correlations: Floats  # only rows with a count, and the last, are filled
    counts: Ints  # of each row's cells above the floor


def workspace(n: int) -> Workspace:
    ranks = np.empty(n * (n + _STRIP), dtype=np.uint16)
    return Workspace(ranks, np.zeros((BAND, n)), np.empty((n, n)), np.empty(n, dtype=np.int64))


def edges_of(series: Neighbours, window: Window, rows: slice) -> Edges:
    size, bands = rows.stop - rows.start, -(-len(window.expected) // BAND)
    positions = np.argsort(series.line[rows]) if len(series.line) else np.arange(size)
    pairs, bounds = size * (size - 1), np.zeros(bands * size + 1, np.int64)
    edges = Edges(positions, np.empty(pairs, np.uint16), np.empty(pairs, np.uint8), bounds)
    _sort_edges(window.ranks[rows, rows].T[np.ix_(positions, positions)].copy(), edges)
    return edges


@compiled
def _sort_edges(own_ranks: Ints, edges: Edges) -> None:
    size, bounds = len(own_ranks), edges.bounds
    for j in range(size):
        for i in range(size):
            bounds[own_ranks[j, i] // BAND * size + j + 1] += i != j
    for run in range(1, len(bounds)):
        bounds[run] += bounds[run - 1]
    cursors = bounds.copy()
    for j in range(size):
        for i in range(size):
            if i != j:
                run = own_ranks[j, i] // BAND * size + j
                edges.partners[cursors[run]] = i
                edges.scales[cursors[run]] = own_ranks[j, i] % BAND
                cursors[run] += 1


@compiled
def _place(j: int, i: int, size: int) -> np.uint64:
    """Where the rank of edge (j, i) lies among the strips. Unsigned indices need no check."""
    within = i & (_STRIP - 1)
    return np.uint64((i - within) * size + j * _STRIP + within)


@compiled
def _gather_ranks(ranks: Ints, rows: Ints, gathered: Ints) -> None:
    size = len(rows)
    padded = np.zeros(size + _STRIP, dtype=rows.dtype)
    for i in range(size):
        padded[i] = rows[i]
    for j in range(size):
        row = ranks[rows[j]]
        for first in range(0, size, _STRIP):
            start = _place(j, first, size)
            for step in range(_STRIP):
                gathered[start + np.uint64(step)] = row[padded[np.uint64(first + step)]]


@compiled
def fill_map(x: Side, y: Side, edges: Edges, floor: float, space: Workspace) -> None:
    _gather_ranks(y.window.ranks, y.rows, space.y_ranks)
    size, lines = len(x.rows), len(x.series.line) > 0 and len(y.series.line) > 0
    x_values, y_values, y_means = np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        y_means[i] = y.window.means[y.rows[i]]
        if lines:
            x_values[i], y_values[i] = x.series.line[x.rows[i]], y.series.line[y.rows[i]]
    band, y_ranks, partners, scales = space.band, space.y_ranks, edges.partners, edges.scales
    totals = np.zeros(len(y.window.expected))
    for first in range(0, len(x.window.expected), BAND):
        bounds = edges.bounds[first // BAND * size :]
        for j in range(size):
            run = range(np.uint64(bounds[j]), np.uint64(bounds[j + 1]))
            x_row, y_row, x_mean = x.rows[j], y.rows[j], x.window.means[x.rows[j]]
            if lines:
                x_own, y_own = x_values[j], y_values[j]
                for edge in run:
                    i = partners[edge]
                    a = abs(x_values[i] - x_own) - x_mean
                    b = abs(y_values[i] - y_own) - y_means[i]
                    band[scales[edge], y_ranks[_place(j, i, size)]] += a * b
            else:
                for edge in run:
                    i = partners[edge]
                    a = x.series.distances[x_row, x.rows[i]] - x_mean
                    b = y.series.distances[y_row, y.rows[i]] - y_means[i]
                    band[scales[edge], y_ranks[_place(j, i, size)]] += a * b
        _correlate(first, x.window, y.window, floor, totals, space)


@compiled
def _accumulate(rows: Floats, width: int) -> None:
    """Prefix sums along y's scales, four rows at once to hide the latency of adding."""
    one, two, three, four = rows[0], rows[1], rows[2], rows[3]
    a = b = c = d = 0.0
    for scale in range(width):
        a, b, c, d = a + one[scale], b + two[scale], c + three[scale], d + four[scale]
        one[scale], two[scale], three[scale], four[scale] = a, b, c, d


@compiled
def _correlate(
    first: int, x: Window, y: Window, floor: float, totals: Floats, space: Workspace
) -> None:
    """The rows of the map from ``first``. It empties the band for the next ones."""
    y_expected, y_inverse, height = y.expected, y.inverse_deviations, len(x.expected)
    for row in range(first, min(first + BAND, height)):
        if row % 4 == 0:
            _accumulate(space.band[row - first :], len(totals))
        added, cells, above = space.band[row - first], space.correlations[row], 0
        x_expected, x_inverse = x.expected[row], x.inverse_deviations[row]
        for column in range(len(totals)):
            total = totals[column] + added[column]
            totals[column], added[column] = total, 0.0
            covariance = total - x_expected * y_expected[column]
            above += covariance * x_inverse * y_inverse[column] > floor
        space.counts[row] = above
        if above or row == height - 1:
            for column in range(len(totals)):
                covariance = totals[column] - x_expected * y_expected[column]
                value = covariance * x_inverse * y_inverse[column]
                cells[column] = value if value < 1 else 1.0
