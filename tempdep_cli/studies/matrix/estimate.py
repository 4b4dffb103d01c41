"""The time and memory that a run will take: the cost model, scaled by a trial on this machine."""

import time
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from tempdep_cli.arrays import Flags
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.footprint import PROCESS_BYTES
from tempdep_cli.core.nulls.arrangements import Null
from tempdep_cli.core.nulls.choice import choose_null, persistence_between
from tempdep_cli.runs import Runs
from tempdep_cli.studies.matrix.plan import PlannedTile, TileCosts, plan_tiles
from tempdep_cli.studies.matrix.run import MatrixJob
from tempdep_cli.studies.matrix.study import Study
from tempdep_cli.studies.matrix.tile import Tile, fits, run_tile
from tempdep_cli.studies.running import local_capacity, workers_for

_TRIAL_SECONDS = 0.5
_TRIALS = 4
_SAMPLED_PAIRS = 8
_FEWEST_TRIAL_ROWS = 400
_START_SECONDS = 1.5  # importing libraries, in the main process and again in workers
_SECONDS_A_PAIR_WRITTEN = 1e-5


@dataclass(frozen=True)
class Estimate:
    pairs: int
    tiles: int
    jobs: int
    seconds: float
    memory_bytes_per_process: int
    memory_bytes: int


def _modelled_seconds(tile: Tile) -> float:
    """By the cost model, with the nulls of some of the tile's pairs."""
    n, pairs = len(tile.x_values), np.argwhere(tile.wanted)
    if not fits(n, tile.settings, tile.runs):
        return 0.0
    nulls: Counter[Null] = Counter()
    for i, j in np.random.default_rng(0).permutation(pairs)[:_SAMPLED_PAIRS]:
        memory = persistence_between(tile.x_values[:, [i]], tile.y_values[:, [j]], tile.runs)
        nulls[choose_null(memory, tile.settings)] += 1
    engine = Engine(n, tile.settings, tile.runs)
    return sum(
        TileCosts(engine, null, tile.per_lag).seconds(
            sum(tile.wanted.shape), len(pairs) * count / nulls.total()
        )
        for null, count in nulls.items()
    )


def _shrunk(tile: Tile) -> Tile:
    """Fewer pairs, then fewer permutations, then fewer rows, until it is quick."""
    while _modelled_seconds(tile) > _TRIAL_SECONDS:
        settings, half = tile.settings, len(tile.x_values) // 2
        runs = tile.runs and Runs.of(tile.runs.run[:half], tile.runs.place[:half])
        if tile.wanted.sum() > 1:
            cells = np.argwhere(tile.wanted)
            longer = int(np.ptp(cells, axis=0).argmax())
            kept = cells[cells[:, longer] <= (cells[:, longer].min() + cells[:, longer].max()) // 2]
            rows, columns = np.unique(kept[:, 0]), np.unique(kept[:, 1])
            tile = replace(
                tile,
                xs=tile.xs[rows],
                ys=tile.ys[columns],
                wanted=tile.wanted[np.ix_(rows, columns)],
                x_values=tile.x_values[:, rows],
                y_values=tile.y_values[:, columns],
            )
        elif settings.permutations > 200:
            tile = replace(
                tile, settings=replace(settings, permutations=settings.permutations // 2)
            )
        elif half >= _FEWEST_TRIAL_ROWS and fits(half, settings, runs):
            tile = replace(
                tile, x_values=tile.x_values[:half], y_values=tile.y_values[:half], runs=runs
            )
        else:
            break
    return tile


def _machine_factor(tiles: list[Tile]) -> float:
    """Measured over modelled time."""
    trials = [
        _shrunk(replace(tile, settings=replace(tile.settings, stop_early=False))) for tile in tiles
    ]
    modelled = sum(map(_modelled_seconds, trials))
    with threadpool_limits(1):
        for trial in trials:
            run_tile(trial)  # loads or compiles the kernels
        start = time.perf_counter()
        for trial in trials:
            run_tile(trial)
    return (time.perf_counter() - start) / modelled if modelled else 1.0


def _spread(plan: list[PlannedTile], count: int) -> list[PlannedTile]:
    return [plan[at] for at in np.unique(np.linspace(0, len(plan) - 1, count).astype(int))]


def estimate(study: Study, pending: Flags, jobs: int) -> Estimate:
    job = MatrixJob(study)
    capacity, held = local_capacity(job, jobs), job.held_bytes()
    plan = plan_tiles(study, pending, capacity)
    if not plan:
        return Estimate(
            0, 0, 1, _START_SECONDS, int(PROCESS_BYTES + held), int(PROCESS_BYTES + held)
        )
    sample = _spread([part for planned in plan for part in planned.parts()], 10 * _TRIALS)
    tiles = [tile for planned in sample for tile in study.tiles(planned.xs, planned.ys, pending)]
    # The plan assumes each tile's dearest null; the sample shows what they really get.
    actual_share = sum(map(_modelled_seconds, tiles)) / (
        sum(planned.seconds for planned in sample) or 1
    )
    factor = actual_share * _machine_factor(tiles[:: -(-len(tiles) // _TRIALS)])
    workers, pairs = (
        workers_for([planned.seconds for planned in plan], capacity),
        int(pending.sum()),
    )
    seconds = factor * sum(planned.seconds for planned in plan) / workers
    largest = max(planned.memory for planned in plan)
    alone = workers == 1
    return Estimate(
        pairs=pairs,
        tiles=len(plan),
        jobs=workers,
        seconds=seconds + _START_SECONDS * (1 if alone else 1.5) + _SECONDS_A_PAIR_WRITTEN * pairs,
        memory_bytes_per_process=int(
            largest + held if alone else max(largest, PROCESS_BYTES + held)
        ),
        memory_bytes=int(workers * largest + held + (0 if alone else PROCESS_BYTES)),
    )
