"""Give each node of a graph a cell of a grid, so that no two names can overlap.

Each connected part is laid out by stress majorisation (SMACOF) and snapped to the grid. Nodes
then move while that untangles the edges. Nothing is random.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components, shortest_path

from tempdep_cli.arrays import Floats, Ints

_CELLS_PER_NODE = 1.6
_TURNS, _TRIES = 16, 8
# What a flaw costs, beside an edge's squared length in cells.
_CROSSING, _THROUGH_NODE, _UPWARD, _ROW = 6.0, 10.0, 1.2, 0.5


def place(edges: Ints, directed: Floats, columns: int, half_box: Floats) -> Floats:
    """The (column, row) of each node, in a grid of at most this many columns.

    ``edges`` has a row (from, to) for each edge, and those that are ``directed`` tend to point
    down. ``half_box`` is half of a node's width and height, in cells.
    """
    count = int(edges.max()) + 1
    adjacent = np.zeros((count, count))
    adjacent[edges[:, 0], edges[:, 1]] = 1
    hops = shortest_path(adjacent, directed=False, unweighted=True)
    parts, part_of = connected_components(adjacent, directed=False)
    cells, taken = np.zeros((count, 2)), np.zeros((2 * count + 2, columns), bool)
    for part in np.argsort(-np.bincount(part_of, minlength=parts), kind="stable"):
        nodes, own = np.flatnonzero(part_of == part), part_of[edges[:, 0]] == part
        local = np.searchsorted(nodes, edges[own])
        found = _place_part(hops[np.ix_(nodes, nodes)], local, directed[own], columns, half_box)
        found -= found.min(axis=0)
        cells[nodes] = found + _claim(taken, found.astype(int)[local])
    return cells


def place_in_bands(
    edges: Ints, directed: Floats, columns: int, half_box: Floats, bands: Ints
) -> Floats:
    """As ``place``, with rows of its own for each band. ``bands`` numbers the nodes', in order."""
    sizes = np.bincount(bands)
    columns = min(columns, sizes.max() + 2)
    heights = -(-sizes // columns)
    grids = [
        (np.argwhere(np.ones((height, columns)))[:, ::-1] + (0, top)).astype(np.float32)
        for height, top in zip(heights, np.cumsum(heights) - heights, strict=True)
    ]
    cells = np.vstack([grid[:size] for grid, size in zip(grids, sizes, strict=True)])
    _untangle(
        cells, [grids[band] for band in bands], lambda own: _costs(own, edges, directed, half_box)
    )
    return np.array(cells - cells.min(axis=0), float)


def _claim(taken: NDArray[np.bool_], ends: Ints) -> tuple[int, int]:
    """The first (column, row) with room for edges between these cells, which is then taken."""
    width, height = ends.max(axis=(0, 1)) + 1
    needed = np.zeros((height, width), bool)
    for (left, top), (right, bottom) in zip(ends.min(axis=1), ends.max(axis=1), strict=True):
        needed[top : bottom + 1, left : right + 1] = True
    blocks = np.lib.stride_tricks.sliding_window_view(taken, (height, width))
    row, column = np.argwhere(~(blocks & needed).any(axis=(2, 3)))[0]
    taken[row : row + height, column : column + width] |= needed
    return column, row


def _place_part(
    hops: Floats, edges: Ints, directed: Floats, columns: int, half_box: Floats
) -> Floats:
    """The cells of one connected part: the best that a few turns of its free layout lead to."""
    room = _CELLS_PER_NODE * len(hops)
    columns = min(columns, math.ceil(room**0.5))
    grid = np.argwhere(np.ones((columns, max(math.ceil(room / columns), 3)))).astype(np.float32)
    free = _free_layout(hops) @ (1, 1j)

    def costs(layouts: Floats) -> Floats:
        return _costs(layouts, edges, directed, half_box.astype(np.float32))

    starts = []
    for turn in range(_TURNS):
        turned = free * np.exp(2j * np.pi * turn / _TURNS)
        points = np.column_stack([turned.real, turned.imag])
        points -= points.min(axis=0)
        points *= grid[-1] / np.maximum(points.max(axis=0), grid[-1])
        distances = ((points[:, None] - grid) ** 2).sum(axis=2).round(6)
        starts.append(grid[linear_sum_assignment(distances)[1]])
    layouts = np.array(starts)[np.argsort(costs(np.array(starts)), kind="stable")[:_TRIES]]
    for cells in layouts:
        _untangle(cells, [grid] * len(cells), costs)
    return np.array(layouts[np.argmin(costs(layouts))], float)


def _untangle(cells: Floats, grids: list[Floats], costs: Callable[[Floats], Floats]) -> None:
    """Move each node within its own grid, in place, for as long as that lowers the cost."""
    before = cells - 1
    while not np.array_equal(before, cells):
        before = cells.copy()
        for node, grid in enumerate(grids):
            moves = _moves(cells, node, grid)
            cells[:] = moves[np.argmin(costs(moves))]


def _free_layout(hops: Floats) -> Floats:
    """Points in the plane whose distances are near these numbers of hops."""
    count = len(hops)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    # The small circle parts the leaves of one node, which classical scaling puts on one spot.
    angles = np.arange(count)
    points = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    points += 0.1 * np.column_stack([np.cos(angles), np.sin(angles)])
    weights = (1 - np.eye(count)) / np.maximum(hops, 1) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        pulls = weights * hops / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
        points = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ points
    return np.asarray(points)


def _moves(cells: Floats, node: int, grid: Floats) -> Floats:
    """The layout as it is, and then with the node in each near cell, swapped with any there."""
    near = grid[np.abs(grid - cells[node]).sum(axis=1) <= 3]
    goals = np.vstack([cells[node], near])
    layouts = np.where((cells == goals[:, None]).all(axis=2, keepdims=True), cells[node], cells)
    layouts[:, node] = goals
    return layouts


def _costs(layouts: Floats, edges: Ints, directed: Floats, half_box: Floats) -> Floats:
    """How tangled each of the (layouts, nodes, 2) is."""
    start, end = layouts[:, edges[:, 0]], layouts[:, edges[:, 1]]
    dx, dy = np.moveaxis(end - start, 2, 0)[..., None]
    x, y = (layouts[:, None, :, axis] - start[:, :, None, axis] for axis in (0, 1))
    side = dx * y - dy * x  # of each edge, for each node
    parted = side[:, :, edges[:, 0]] * side[:, :, edges[:, 1]] < 0
    crossings = (parted & parted.transpose(0, 2, 1)).sum(axis=(1, 2)) / 2
    between = (x * (x - dx) <= 0) & (y * (y - dy) <= 0)
    touched = between & (np.abs(side) < np.abs(dx) * half_box[1] + np.abs(dy) * half_box[0])
    through = touched.sum(axis=(1, 2)) - 2 * len(edges)
    # A level arrow counts half as much as one that points up, and less if it points right.
    upward = ((1 - np.sign(dy)) / 2 + 0.1 * (dx < 0))[..., 0] @ directed
    lengths = (dx**2 + 0.6 * dy**2).sum(axis=(1, 2))
    total = lengths + _CROSSING * crossings + _THROUGH_NODE * through + _UPWARD * upward
    total += _ROW * np.ptp(layouts[:, :, 1], axis=1)
    return np.asarray(total.round(3))
