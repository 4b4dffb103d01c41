"""Cut the pairs that remain into tiles that fit in time and memory.

A tile takes both orders of its pairs. Checkpoints record pairs, not tiles, so a resumed run is
free to cut them differently.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.core.footprint import PROCESS_BYTES
from tempdep_cli.runtime.workers import Capacity, makespan_seconds
from tempdep_cli.studies.matrix.pending import PendingPairs
from tempdep_cli.studies.matrix.study import MatrixStudy
from tempdep_cli.studies.matrix.tile import Tile
from tempdep_cli.studies.matrix.tile_costs import (
    TILE_SECONDS,
    TileCosts,
    TileSize,
    costs_for,
    largest_shape,
)

_SMALLEST_SPLIT_SECONDS = 2.0
_MAKESPAN_TOLERANCE = 0.03
# Brief tiles share a task, within these limits, if that leaves each worker several.
_MAX_BUNDLE_BYTES = 30e6
_TASKS_PER_WORKER = 4


class PlannedTile(NamedTuple):
    """A tile's columns and estimated cost, without its data.

    ``n`` is the number of rows, and ``memory`` a process's bytes. With a ``bundle`` of tiles that
    make one task, ``pairs`` and ``seconds`` are their totals and ``memory`` their maximum.
    """

    xs: Ints
    ys: Ints
    n: int
    pairs: int
    seconds: float
    memory: float
    bundle: tuple["PlannedTile", ...] = ()

    def parts(self) -> tuple["PlannedTile", ...]:
        """The tiles of the bundle, or else this tile alone."""
        return self.bundle or (self,)

    def with_data(self, study: MatrixStudy, pending: PendingPairs) -> Tile:
        """The task for a worker: this tile or bundle with its prepared values."""
        parts = (study.tiles(part.xs, part.ys, pending) for part in self.parts())
        first, *bundled = chain.from_iterable(parts)
        return replace(first, bundled=tuple(bundled))


def plan_tiles(
    study: MatrixStudy, pending: PendingPairs, capacity: Capacity, bands: Sequence[Ints] = ()
) -> list[PlannedTile]:
    """Tiles that cover the pending pairs, none taking its x columns from two ``bands``.

    The longest come first and the last are split further, so that workers finish together.
    """
    costs: dict[int, list[TileCosts]] = {}
    plan: list[PlannedTile] = []
    with_pairs = np.flatnonzero(pending.pairs.any(axis=1))
    for band in bands or [np.arange(len(pending.pairs))]:
        rows = np.intersect1d(band, with_pairs)
        columns = pending.pairs[rows].any(axis=0)
        for xs, ys, n in _rectangles(study, rows, np.flatnonzero(columns)):
            xs, ys = pending.sorted_by_rank(xs), pending.sorted_by_rank(ys)
            assigned, reverse = pending.between(xs, ys)
            if not assigned.any():
                continue
            if (masks := study.masks_between(xs, ys)) is not None:
                costs[n] = costs_for(study, len(masks.run), masks)
            elif n not in costs:  # the cost hardly depends on where the gaps lie
                costs[n] = costs_for(study, n, study.panel.shared_fit(xs[0], ys[0]).rows.runs)
            orders = 2 if 2 * reverse.sum() > assigned.sum() else 1
            shape = largest_shape(len(xs), len(ys), orders, costs[n], capacity.bytes_each)
            plan += _cut(xs, ys, shape, pending, n, costs[n])
    plan.sort(key=lambda planned: -planned.seconds)
    if (workers := capacity.workers) > 1:
        plans = list(_with_last_tiles_halved(plan, pending, costs, workers))
        makespans = [
            makespan_seconds([planned.seconds for planned in tiles], workers) for tiles in plans
        ]
        # Small tiles absorb errors in the estimates, so take the finest plan that is near the best.
        plan = plans[
            np.flatnonzero(np.array(makespans) <= (1 + _MAKESPAN_TOLERANCE) * min(makespans))[-1]
        ]
    return _bundled(plan, capacity) if len(study.shared_rows) > 1 else plan


def _with_last_tiles_halved(
    plan: list[PlannedTile], pending: PendingPairs, costs: dict[int, list[TileCosts]], workers: int
) -> Iterator[list[PlannedTile]]:
    """Yield the plan, then versions of it whose last ``workers`` tiles are halved once more.

    Each halving costs more preparation, so it is kept for the last tiles.
    """
    yield plan
    for _ in range(math.ceil(math.log2(workers)) + 2):
        halves = [
            half for tile in plan[-workers:] for half in _halves(tile, pending, costs[tile.n])
        ]
        plan = plan[:-workers] + sorted(halves, key=lambda planned: -planned.seconds)
        yield plan


def _rectangles(study: MatrixStudy, xs: Ints, ys: Ints) -> Iterator[tuple[Ints, Ints, int]]:
    """Yield (xs, ys, n) for rectangles of pairs that all have the same n rows.

    A group of columns shares one rectangle with all the groups whose rows include its own.
    """
    shared = study.shared_rows
    x_groups, y_groups = study.by_group(xs), study.by_group(ys)
    sides: dict[tuple[int, int], tuple[dict[int, Ints], dict[int, Ints], int]] = {}
    for a, b in product(x_groups, y_groups):
        n = int(shared[a, b])
        key = (-1, b) if n == shared[b, b] else (a, -1) if n == shared[a, a] else (a, b)
        left, right, _ = sides.setdefault(key, ({}, {}, n))
        left[a], right[b] = x_groups[a], y_groups[b]
    for left, right, n in sides.values():
        yield np.concatenate([*left.values()]), np.concatenate([*right.values()]), n


def _bundled(plan: list[PlannedTile], capacity: Capacity) -> list[PlannedTile]:
    """The plan with consecutive brief tiles bundled into one task each.

    Columns with their own rows make many brief tiles, which would each cost a checkpoint file.
    """
    share = sum(planned.seconds for planned in plan) / (_TASKS_PER_WORKER * capacity.workers)
    longest = min(max(share, _SMALLEST_SPLIT_SECONDS / 4), TILE_SECONDS / 3)
    bundles: list[list[PlannedTile]] = []
    seconds = bundle_bytes = math.inf
    for planned in plan:
        tile_bytes = 8.0 * planned.n * (len(planned.xs) + len(planned.ys))
        seconds, bundle_bytes = seconds + planned.seconds, bundle_bytes + tile_bytes
        if seconds > longest or bundle_bytes > _MAX_BUNDLE_BYTES:
            bundles.append([])
            seconds, bundle_bytes = planned.seconds, tile_bytes
        bundles[-1].append(planned)
    return [
        bundle[0]._replace(
            pairs=sum(planned.pairs for planned in bundle),
            seconds=sum(planned.seconds for planned in bundle),
            memory=max(planned.memory for planned in bundle),
            bundle=tuple(bundle),
        )
        for bundle in bundles
    ]


def _cut(
    xs: Ints,
    ys: Ints,
    shape: tuple[int, int],
    pending: PendingPairs,
    n: int,
    costs: list[TileCosts],
) -> Iterator[PlannedTile]:
    """Yield the tiles of at most ``shape`` that cover xs by ys, costed by their costliest null."""
    if np.array_equal(xs, ys):  # so that the tiles on the diagonal are square
        shape = min(shape), min(shape)
    strips = (
        np.array_split(side, -(-len(side) // most))
        for side, most in zip((xs, ys), shape, strict=True)
    )
    for rows, columns in product(*strips):
        assigned, reverse = pending.between(rows, columns)
        if pairs := int(assigned.sum() + reverse.sum()):
            as_x = np.union1d(rows[assigned.any(axis=1)], columns[reverse.any(axis=0)])
            as_y = np.union1d(columns[assigned.any(axis=0)], rows[reverse.any(axis=1)])
            tile_size = TileSize(len(np.union1d(as_x, as_y)), len(as_x) + len(as_y), pairs)
            rows, columns = (side[np.isin(side, [*as_x, *as_y])] for side in (rows, columns))
            column_count = len(rows) + len(columns)
            seconds = max((cost.seconds(tile_size) for cost in costs), default=0.0)
            memory = max((cost.bytes(column_count) for cost in costs), default=0.0)
            yield PlannedTile(rows, columns, n, pairs, seconds, PROCESS_BYTES + memory)


def _halves(
    planned: PlannedTile, pending: PendingPairs, costs: list[TileCosts]
) -> list[PlannedTile]:
    """The tile cut in two along its longer side, or uncut if it is already brief."""
    if planned.seconds < _SMALLEST_SPLIT_SECONDS:
        return [planned]
    height, width = len(planned.xs), len(planned.ys)
    shape = (-(-height // 2), width) if height >= width else (height, -(-width // 2))
    return list(_cut(planned.xs, planned.ys, shape, pending, planned.n, costs))
