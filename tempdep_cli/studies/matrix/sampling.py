"""Refine a plan's time, which assumes the costliest null, by the nulls that sampled pairs get."""

from collections import Counter

import numpy as np

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.nulls.choice import (
    choose_null,
    persistences_among,
)
from tempdep_cli.studies.matrix.pending import PendingPairs
from tempdep_cli.studies.matrix.plan import PlannedTile
from tempdep_cli.studies.matrix.study import MatrixStudy
from tempdep_cli.studies.matrix.tile import Tile, lags_fit
from tempdep_cli.studies.matrix.tile_costs import TileCosts, TileSize

_SAMPLED_PAIRS = 12


def modelled_seconds(tile: Tile) -> float:
    """The tile's time by the cost model, under the nulls chosen for a sample of its pairs."""
    n, pairs, runs = len(tile.values), np.argwhere(tile.wanted), tile.runs
    if not lags_fit(n, tile.settings, runs):
        return 0.0
    between = persistences_among([column[:, None] for column in tile.values.T], runs)
    nulls = Counter(
        choose_null(between(i, j), tile.settings)
        for i, j in np.random.default_rng(0).permutation(pairs)[:_SAMPLED_PAIRS].tolist()
    )
    engine = Engine(n, tile.settings, runs)
    roles = int(tile.wanted.any(axis=0).sum() + tile.wanted.any(axis=1).sum())
    return sum(
        TileCosts(engine, null, tile.per_lag).seconds(
            TileSize(len(tile.columns), roles, len(pairs) * count / nulls.total())
        )
        for null, count in nulls.items()
    )


def sample_tiles(
    study: MatrixStudy, plan: list[PlannedTile], pending: PendingPairs, count: int
) -> tuple[list[Tile], float]:
    """Tiles spaced evenly through the plan, and the ratio of their modelled to planned time."""
    parts = [part for planned in plan for part in planned.parts()]
    sample = [
        parts[index] for index in np.unique(np.linspace(0, len(parts) - 1, count).astype(int))
    ]
    tiles = [tile for part in sample for tile in study.tiles(part.xs, part.ys, pending)]
    return tiles, sum(map(modelled_seconds, tiles)) / (sum(part.seconds for part in sample) or 1)
