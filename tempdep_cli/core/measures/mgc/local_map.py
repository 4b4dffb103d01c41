"""The map of local correlations, built a band of x's scales at a time so that it stays in cache."""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.compiling import compiled
from tempdep_cli.core.measures.mgc.neighbours import Neighbours, Window

BAND = 32
# Rows of y's ranks to hold while their edges are visited, which then lie in long stretches.
_ROWS_AT_ONCE = 64


class Edges(NamedTuple):
    """Every ordered pair (j, i) of x's window, by band of i's rank among j's neighbours, then j."""

    partners: Ints  # i, as a position in the window
    scales: Ints  # its rank, within the band
    bounds: Ints  # where each band and j starts


class Workspace(NamedTuple):
    y_ranks: Ints
    band: Floats
    correlations: Floats
    counts: Ints  # of each row's cells above the floor


def workspace(n: int) -> Workspace:
    ranks = np.empty(n * n, dtype=np.uint16)
    return Workspace(ranks, np.zeros((BAND, n)), np.empty((n, n)), np.empty(n, dtype=np.int64))


def edges_of(window: Window, rows: slice) -> Edges:
    own_ranks = np.ascontiguousarray(window.ranks[rows, rows].T)
    size, bands = len(own_ranks), -(-len(window.expected) // BAND)
    pairs = size * (size - 1)
    edges = Edges(
        np.empty(pairs, np.uint16), np.empty(pairs, np.uint8), np.zeros(bands * size + 1, np.int64)
    )
    _sort_edges(own_ranks, edges)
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
def gather_ranks(edges: Edges, ranks: Ints, y_rows: Ints, gathered: Ints) -> None:
    """y's rank for each edge. Going by j reads each row of the rank matrix once."""
    size, partners, bounds = len(y_rows), edges.partners, edges.bounds
    moved = np.empty((_ROWS_AT_ONCE, size), dtype=np.uint16)
    for first in range(0, size, _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, size - first)
        for j in range(count):
            row = y_rows[first + j]
            for i in range(size):
                moved[j, i] = ranks[row, y_rows[i]]
        for run in range(first, len(bounds) - 1, size):
            for j in range(count):
                for edge in range(np.uint64(bounds[run + j]), np.uint64(bounds[run + j + 1])):
                    gathered[edge] = moved[j, partners[edge]]


@compiled
def fill_map(
    x: tuple[Neighbours, Window, Ints],
    y: tuple[Neighbours, Window, Ints],
    edges: Edges,
    floor: float,
    space: Workspace,
) -> None:
    """Each side is a series, its window and the rows at the window's positions."""
    (x_series, x_window, x_rows), (y_series, y_window, y_rows) = x, y
    size, width = len(x_rows), len(y_window.expected)
    lines = len(x_series.line) > 0 and len(y_series.line) > 0
    points, running = np.zeros((size, 4)), np.zeros(width)
    for i in range(size):
        points[i, 2] = y_window.means[y_rows[i]]
        if lines:
            points[i, 0], points[i, 1] = x_series.line[x_rows[i]], y_series.line[y_rows[i]]
    band, y_ranks, partners, scales = space.band, space.y_ranks, edges.partners, edges.scales
    for first in range(0, len(x_window.expected), BAND):
        bounds = edges.bounds[first // BAND * size :]
        for j in range(size):
            run = range(np.uint64(bounds[j]), np.uint64(bounds[j + 1]))
            x_mean, x_own, y_own = x_window.means[x_rows[j]], points[j, 0], points[j, 1]
            if lines:
                for edge in run:
                    k = partners[edge]
                    a, b = abs(points[k, 0] - x_own), abs(points[k, 1] - y_own)
                    band[scales[edge], y_ranks[edge]] += (a - x_mean) * (b - points[k, 2])
            else:
                for edge in run:
                    k = partners[edge]
                    a = x_series.distances[x_rows[j], x_rows[k]]
                    b = y_series.distances[y_rows[j], y_rows[k]]
                    band[scales[edge], y_ranks[edge]] += (a - x_mean) * (b - points[k, 2])
        _accumulate(band, width)
        for scale in range(first, min(first + BAND, len(x_window.expected))):
            x_moments = x_window.expected[scale], x_window.inverse_deviations[scale]
            row = space.correlations[scale]
            space.counts[scale] = _correlate(
                band[scale - first], running, x_moments, y_window, floor, row
            )


@compiled
def _accumulate(band: Floats, width: int) -> None:
    """Prefix sums along y's scales, four rows at once to hide the latency of adding."""
    for first in range(0, BAND, 4):
        one, two, three, four = band[first], band[first + 1], band[first + 2], band[first + 3]
        a = b = c = d = 0.0
        for scale in range(width):
            a, b, c, d = a + one[scale], b + two[scale], c + three[scale], d + four[scale]
            one[scale], two[scale], three[scale], four[scale] = a, b, c, d


@compiled
def _correlate(
    added: Floats,
    running: Floats,
    x_moments: tuple[float, float],
    y: Window,
    floor: float,
    row: Floats,
) -> int:
    """One row of the map. It empties ``added`` for the next band."""
    x_expected, x_inverse = x_moments
    y_expected, y_inverse, above = y.expected, y.inverse_deviations, 0
    for scale in range(len(running)):
        total = running[scale] + added[scale]
        running[scale], added[scale] = total, 0.0
        value = (total - x_expected * y_expected[scale]) * x_inverse * y_inverse[scale]
        row[scale] = value if value < 1 else 1.0
        above += value > floor
    return above
