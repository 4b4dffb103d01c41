"""The time and memory that a run will take: the cost model, scaled by a trial on this machine."""

import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tempdep_cli.arrays import Flags
from tempdep_cli.core.footprint import PROCESS_BYTES
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs
from tempdep_cli.runtime.workers import makespan_seconds
from tempdep_cli.studies.estimate import Estimate
from tempdep_cli.studies.matrix.pending import PendingPairs
from tempdep_cli.studies.matrix.run import MatrixJob
from tempdep_cli.studies.matrix.sampling import modelled_seconds, sample_tiles
from tempdep_cli.studies.matrix.study import MatrixStudy
from tempdep_cli.studies.matrix.tile import Tile, lags_fit, run_tile
from tempdep_cli.studies.running import local_capacity

_TRIAL_SECONDS = 0.5
_TRIALS = 4
_MIN_TRIAL_ROWS = 400


def _fewer_pairs(tile: Tile) -> Tile:
    """The tile with about half its pairs, cut along its longer side.

    Both orders of a pair stay together until only that pair is left, and then one order is kept.
    """
    wanted = np.zeros_like(tile.wanted)
    cells = np.argwhere(np.triu(tile.wanted | tile.wanted.T))
    if len(cells) == 1:
        wanted[tuple(np.argwhere(tile.wanted)[0])] = True
    else:
        longer = cells[:, np.ptp(cells, axis=0).argmax()]
        wanted[tuple(cells[longer <= (longer.min() + longer.max()) // 2].T)] = True
        wanted = (wanted | wanted.T) & tile.wanted
    used = (wanted | wanted.T).any(axis=0)
    wanted, values = wanted[np.ix_(used, used)], tile.values[:, used]
    return replace(tile, columns=tile.columns[used], wanted=wanted, values=values)


def _shrunk_for_trial(tile: Tile) -> Tile:
    """The tile cut down until it is quick to time: in pairs, then permutations, then rows."""
    while modelled_seconds(tile) > _TRIAL_SECONDS:
        settings, half = tile.settings, len(tile.values) // 2
        runs = tile.runs and Runs.of(tile.runs.run[:half], tile.runs.place[:half])
        if tile.wanted.sum() > 1:
            tile = _fewer_pairs(tile)
        elif settings.null != "spectral" and settings.n_permutations > 200:
            tile = replace(
                tile, settings=replace(settings, permutations=settings.n_permutations // 2)
            )
        elif isinstance(tile.runs, MaskedRuns):  # its periods cannot be cut
            break
        elif half >= _MIN_TRIAL_ROWS and lags_fit(half, settings, runs):
            tile = replace(tile, values=tile.values[:half], runs=runs)
        else:
            break
    return tile


def _machine_factor(tiles: list[Tile]) -> float:
    """The ratio of measured to modelled time on this machine, from shrunk copies of the tiles."""
    trials = [
        _shrunk_for_trial(replace(tile, settings=replace(tile.settings, stop_early=False)))
        for tile in tiles
    ]
    modelled = sum(map(modelled_seconds, trials))
    with threadpool_limits(1):
        for trial in trials:
            run_tile(trial)  # loads or compiles the kernels
        start = time.perf_counter()
        for trial in trials:
            run_tile(trial)
    return (time.perf_counter() - start) / modelled if modelled else 1.0


def estimate(study: MatrixStudy, pending: Flags, jobs: int) -> Estimate:
    """The predicted time and memory of computing the ``pending`` pairs with up to ``jobs``."""
    job = MatrixJob(study)
    remaining, held = PendingPairs(pending, study.ranks), job.held_bytes()
    capacity = local_capacity(job, jobs)
    plan, workers = job.plan(remaining, capacity, None)
    if not plan:
        return Estimate.of(0, 0, 1, 0, PROCESS_BYTES, held)
    tiles, share = sample_tiles(study, plan, remaining, 10 * _TRIALS)
    factor = share * _machine_factor(tiles[:: -(-len(tiles) // _TRIALS)])
    seconds = factor * makespan_seconds((planned.seconds for planned in plan), workers)
    largest = max(planned.memory for planned in plan)
    return Estimate.of(int(pending.sum()), len(plan), workers, seconds, largest, held)
