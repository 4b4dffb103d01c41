"""Cut the pairs that remain into tiles that fit in time and memory.

Checkpoints record pairs, not tiles, so a resumed run is free to cut them differently.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.batch.study import Study
from tempdep_cli.batch.tile import fits
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.footprint import PROCESS_BYTES, pair_bytes, possible_nulls
from tempdep_cli.core.grid import exact_seconds, screen_cost
from tempdep_cli.core.nulls.arrangements import Null

# A kill loses the tiles under way, so they stay within a minute on a machine half as fast.
_TILE_SECONDS = 30.0
_LONGEST_SIDE = 60  # beyond it, preparing columns is already a small share of the time
_MOST_COLUMN_BYTES = 500e6
_SMALLEST_SPLIT_SECONDS = 2.0


class TileCosts:
    """Estimates for tiles whose pairs have n rows and one null."""

    def __init__(self, engine: Engine, null: Null, per_lag: bool) -> None:
        self._exact, self._screen = exact_seconds(engine, null), screen_cost(engine, null, per_lag)
        self.pair_bytes = pair_bytes(engine, null)
        self.column_bytes = engine.measure.bytes_kept() + (
            self._screen.memory if self._screen else 0
        )

    def seconds(self, columns: float, pairs: float) -> float:
        screened = (
            self._screen.setup * columns + self._screen.each * pairs if self._screen else math.inf
        )
        return 5e-4 * columns + min(screened, self._exact * pairs)

    def extra_bytes(self, columns: int) -> float:
        """Beyond what a single pair needs."""
        return self.column_bytes * columns if columns > 2 else 0.0


class PlannedTile(NamedTuple):
    """A planned tile, without its data."""

    xs: Ints
    ys: Ints
    n: int
    pairs: int
    seconds: float
    memory: float


@dataclass(frozen=True)
class Capacity:
    workers: int
    bytes_each: float


def costs_for(study: Study, n: int) -> list[TileCosts]:
    if not fits(n, study.settings):
        return []
    engine = Engine(n, study.settings)
    return [
        TileCosts(engine, null, study.options.per_lag) for null in possible_nulls(study.settings)
    ]


def plan_tiles(
    study: Study, pending: Flags, capacity: Capacity, bands: Sequence[Ints] = ()
) -> list[PlannedTile]:
    """Longest first, and smaller toward the end, so that workers finish together."""
    costs = cache(partial(costs_for, study))
    plan: list[PlannedTile] = []
    for band in bands or [np.arange(len(pending))]:
        rows, columns = band[pending[band].any(axis=1)], np.flatnonzero(pending[band].any(axis=0))
        for xs, ys in product(_by_group(study, rows), _by_group(study, columns)):
            n = min(len(study.columns[int(side[0])]) for side in (xs, ys))
            shape = _shape(len(xs), len(ys), costs(n), capacity)
            plan += _cut(xs, ys, shape, pending, n, costs(n))
    plan.sort(key=lambda planned: -planned.seconds)
    if capacity.workers > 1:
        # Each halving costs more preparation, so it is kept for the last tiles.
        for _ in range(max(2, math.ceil(math.log2(capacity.workers)) + 1)):
            kept = max(len(plan) - capacity.workers, 0)
            halves = [
                half
                for planned in plan[kept:]
                for half in _halves(planned, pending, costs(planned.n))
            ]
            plan[kept:] = sorted(halves, key=lambda planned: -planned.seconds)
    return plan


def _by_group(study: Study, columns: Ints) -> list[Ints]:
    """Columns with the same rows, in order of persistence."""
    ordered = columns[np.argsort(study.persistence[columns], kind="stable")]
    groups = np.array(study.panel.groups)[ordered]
    return [ordered[groups == group] for group in np.unique(groups)]


def _shape(height: int, width: int, costs: list[TileCosts], capacity: Capacity) -> tuple[int, int]:
    """The largest tile within the limits, one pair at least."""

    def allowed(cost: TileCosts) -> bool:
        room = min(capacity.bytes_each - PROCESS_BYTES - cost.pair_bytes, _MOST_COLUMN_BYTES)
        columns = rows + across
        return (
            cost.extra_bytes(columns) <= room
            and cost.seconds(columns, rows * across) <= _TILE_SECONDS
        )

    rows, across = min(height, _LONGEST_SIDE), min(width, _LONGEST_SIDE)
    while rows * across > 1 and not all(map(allowed, costs)):
        rows, across = (rows - 1, across) if rows > across else (rows, across - 1)
    return rows, across


def _cut(
    xs: Ints, ys: Ints, shape: tuple[int, int], pending: Flags, n: int, costs: list[TileCosts]
) -> Iterator[PlannedTile]:
    strips = (
        np.array_split(side, -(-len(side) // most))
        for side, most in zip((xs, ys), shape, strict=True)
    )
    for rows, columns in product(*strips):
        wanted = pending[np.ix_(rows, columns)]
        if pairs := int(wanted.sum()):
            rows, columns = rows[wanted.any(axis=1)], columns[wanted.any(axis=0)]
            count = len(rows) + len(columns)
            seconds = max((cost.seconds(count, pairs) for cost in costs), default=0.0)
            memory = max((cost.pair_bytes + cost.extra_bytes(count) for cost in costs), default=0.0)
            yield PlannedTile(rows, columns, n, pairs, seconds, PROCESS_BYTES + memory)


def _halves(planned: PlannedTile, pending: Flags, costs: list[TileCosts]) -> list[PlannedTile]:
    if planned.seconds < _SMALLEST_SPLIT_SECONDS:
        return [planned]
    height, width = len(planned.xs), len(planned.ys)
    shape = (-(-height // 2), width) if height >= width else (height, -(-width // 2))
    return list(_cut(planned.xs, planned.ys, shape, pending, planned.n, costs))
