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
from tempdep_cli.runtime.workers import Capacity, finishing_seconds
from tempdep_cli.studies.matrix.pending import Pending
from tempdep_cli.studies.matrix.study import Study
from tempdep_cli.studies.matrix.tile import Tile
from tempdep_cli.studies.matrix.tile_costs import (
    TILE_SECONDS,
    Extent,
    TileCosts,
    costs_for,
    largest_shape,
)

_SMALLEST_SPLIT_SECONDS = 2.0
_EVENING_SHARE = 0.03
# Brief tiles share a task, within these limits, if that leaves each worker several.
_MOST_BUNDLED_BYTES = 30e6
_TASKS_A_WORKER = 4


class PlannedTile(NamedTuple):
    """A planned tile, without its data. Or the totals of a ``bundle`` that makes one task."""

    xs: Ints
    ys: Ints
    n: int
    pairs: int
    seconds: float
    memory: float
    bundle: tuple["PlannedTile", ...] = ()

    def parts(self) -> tuple["PlannedTile", ...]:
        return self.bundle or (self,)

    def filled(self, study: Study, pending: Pending) -> Tile:
        parts = (study.tiles(part.xs, part.ys, pending) for part in self.parts())
        first, *more = chain.from_iterable(parts)
        return replace(first, more=tuple(more))


def plan_tiles(
    study: Study, pending: Pending, capacity: Capacity, bands: Sequence[Ints] = ()
) -> list[PlannedTile]:
    """Longest first, and smaller toward the end, so that workers finish together."""
    costs: dict[int, list[TileCosts]] = {}
    plan: list[PlannedTile] = []
    for band in bands or [np.arange(len(pending.pairs))]:
        rows, columns = band[pending.pairs[band].any(axis=1)], pending.pairs[band].any(axis=0)
        for xs, ys, n in _rectangles(study, rows, np.flatnonzero(columns)):
            xs, ys = pending.in_order(xs), pending.in_order(ys)
            own, back = pending.between(xs, ys)
            if not own.any():
                continue
            if n not in costs:  # where the gaps lie makes little odds
                costs[n] = costs_for(study, n, study.panel.fit_of(xs[0], ys[0]).rows.runs)
            orders = 2 if 2 * back.sum() > own.sum() else 1
            shape = largest_shape(len(xs), len(ys), orders, costs[n], capacity.bytes_each)
            plan += _cut(xs, ys, shape, pending, n, costs[n])
    plan.sort(key=lambda planned: -planned.seconds)
    if (workers := capacity.workers) > 1:
        plans = list(_with_smaller_ends(plan, pending, costs, workers))
        ends = [finishing_seconds([planned.seconds for planned in own], workers) for own in plans]
        # Estimates are rough, and small tiles make up for that, so they may take a little longer.
        plan = plans[np.flatnonzero(np.array(ends) <= (1 + _EVENING_SHARE) * min(ends))[-1]]
    return _bundled(plan, capacity) if len(study.shared_rows) > 1 else plan


def _with_smaller_ends(
    plan: list[PlannedTile], pending: Pending, costs: dict[int, list[TileCosts]], workers: int
) -> Iterator[list[PlannedTile]]:
    """Each halving costs more preparation, so it is kept for the last tiles."""
    yield plan
    for _ in range(math.ceil(math.log2(workers)) + 2):
        halves = [half for own in plan[-workers:] for half in _halves(own, pending, costs[own.n])]
        plan = plan[:-workers] + sorted(halves, key=lambda planned: -planned.seconds)
        yield plan


def _rectangles(study: Study, xs: Ints, ys: Ints) -> Iterator[tuple[Ints, Ints, int]]:
    """Pairs with the same rows, and how many: a group meets at once all that cover its rows."""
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
    """Columns with their own rows make many brief tiles, which would each cost a file."""
    share = sum(planned.seconds for planned in plan) / (_TASKS_A_WORKER * capacity.workers)
    longest = min(max(share, _SMALLEST_SPLIT_SECONDS / 4), TILE_SECONDS / 3)
    bundles: list[list[PlannedTile]] = []
    seconds = size = math.inf
    for planned in plan:
        own_size = 8.0 * planned.n * (len(planned.xs) + len(planned.ys))
        seconds, size = seconds + planned.seconds, size + own_size
        if seconds > longest or size > _MOST_BUNDLED_BYTES:
            bundles.append([])
            seconds, size = planned.seconds, own_size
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
    xs: Ints, ys: Ints, shape: tuple[int, int], pending: Pending, n: int, costs: list[TileCosts]
) -> Iterator[PlannedTile]:
    if np.array_equal(xs, ys):  # so that the tiles on the diagonal are square
        shape = min(shape), min(shape)
    strips = (
        np.array_split(side, -(-len(side) // most))
        for side, most in zip((xs, ys), shape, strict=True)
    )
    for rows, columns in product(*strips):
        own, back = pending.between(rows, columns)
        if pairs := int(own.sum() + back.sum()):
            as_x = np.union1d(rows[own.any(axis=1)], columns[back.any(axis=0)])
            as_y = np.union1d(columns[own.any(axis=0)], rows[back.any(axis=1)])
            extent = Extent(len(np.union1d(as_x, as_y)), len(as_x) + len(as_y), pairs)
            rows, columns = (side[np.isin(side, [*as_x, *as_y])] for side in (rows, columns))
            held = len(rows) + len(columns)
            seconds = max((cost.seconds(extent) for cost in costs), default=0.0)
            memory = max((cost.bytes(held) for cost in costs), default=0.0)
            yield PlannedTile(rows, columns, n, pairs, seconds, PROCESS_BYTES + memory)


def _halves(planned: PlannedTile, pending: Pending, costs: list[TileCosts]) -> list[PlannedTile]:
    if planned.seconds < _SMALLEST_SPLIT_SECONDS:
        return [planned]
    height, width = len(planned.xs), len(planned.ys)
    shape = (-(-height // 2), width) if height >= width else (height, -(-width // 2))
    return list(_cut(planned.xs, planned.ys, shape, pending, planned.n, costs))
