"""A plan assumes each tile's dearest null. A sample of its pairs shows what they really get."""

from collections import Counter
from functools import cache

import numpy as np

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.nulls.choice import (
    Persistence,
    choose_null,
    persistence_of,
    shared_persistence,
)
from tempdep_cli.studies.matrix.pending import Pending
from tempdep_cli.studies.matrix.plan import PlannedTile
from tempdep_cli.studies.matrix.study import Study
from tempdep_cli.studies.matrix.tile import Tile, fits
from tempdep_cli.studies.matrix.tile_costs import Extent, TileCosts

_SAMPLED_PAIRS = 12


def modelled_seconds(tile: Tile) -> float:
    """By the cost model, with the nulls of some of the tile's pairs."""
    n, pairs, runs = len(tile.values), np.argwhere(tile.wanted), tile.runs
    if not fits(n, tile.settings, runs):
        return 0.0

    @cache
    def memory(column: int) -> Persistence:
        return persistence_of(tile.values[:, [column]], runs)

    nulls = Counter(
        choose_null(shared_persistence(n, memory(i), memory(j), runs), tile.settings)
        for i, j in np.random.default_rng(0).permutation(pairs)[:_SAMPLED_PAIRS].tolist()
    )
    engine = Engine(n, tile.settings, runs)
    roles = int(tile.wanted.any(axis=0).sum() + tile.wanted.any(axis=1).sum())
    return sum(
        TileCosts(engine, null, tile.per_lag).seconds(
            Extent(len(tile.columns), roles, len(pairs) * count / nulls.total())
        )
        for null, count in nulls.items()
    )


def sampled(
    study: Study, plan: list[PlannedTile], pending: Pending, count: int
) -> tuple[list[Tile], float]:
    """Tiles from all over the plan, and the share of their planned time that they need."""
    parts = [part for planned in plan for part in planned.parts()]
    sample = [parts[at] for at in np.unique(np.linspace(0, len(parts) - 1, count).astype(int))]
    tiles = [tile for part in sample for tile in study.tiles(part.xs, part.ys, pending)]
    return tiles, sum(map(modelled_seconds, tiles)) / (sum(part.seconds for part in sample) or 1)
