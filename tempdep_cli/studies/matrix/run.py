"""A matrix study as a ``Job``: its memory needs, its plan of tiles and its tasks."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.core.footprint import pair_bytes, possible_nulls, require_room
from tempdep_cli.runtime.workers import Capacity
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.shards import bands
from tempdep_cli.studies.matrix.pending import PendingPairs
from tempdep_cli.studies.matrix.plan import PlannedTile, plan_tiles
from tempdep_cli.studies.matrix.sampling import sample_tiles
from tempdep_cli.studies.matrix.study import MatrixStudy
from tempdep_cli.studies.matrix.tile import run_tile
from tempdep_cli.studies.matrix.tile_costs import min_worthwhile_bytes
from tempdep_cli.studies.options import Shard
from tempdep_cli.studies.running import RESULT_ROW_BYTES, TABLE_LIBRARIES_BYTES, Work, workers_for

# A plan that is this long under its costliest null is worth workers under any.
_ALWAYS_PARALLEL_SECONDS = 300.0
_SAMPLED_TILES = 6


@dataclass(frozen=True)
class MatrixJob:
    """The ``Job`` that computes the pairs of a matrix study, a tile at a time."""

    study: MatrixStudy

    @property
    def manifest(self) -> Manifest:
        """The manifest of the study."""
        return self.study.manifest

    def held_bytes(self) -> float:
        """The bytes that the main process holds for libraries, the input and the results."""
        study, columns = self.study, len(self.study.panel.names)
        rows_per_pair = 1 + study.options.per_lag * len(study.engine().lags)
        pairs = len(study.panel.x_columns) * len(study.panel.against)
        results = RESULT_ROW_BYTES * pairs * rows_per_pair
        return TABLE_LIBRARIES_BYTES + 40.0 * study.summary.rows * columns + results

    def task_bytes(self) -> float:
        """The bytes that the smallest tile worth a worker adds to a process."""
        return min_worthwhile_bytes(self.study)

    def require_room(self, granted: float, held: float) -> None:
        """Raise InputError unless one pair, under its costliest null, fits beside ``held``."""
        engine = self.study.engine()
        costliest_null = max(possible_nulls(self.study.settings), key=partial(pair_bytes, engine))
        require_room(engine, costliest_null, granted, held)

    def plan(
        self, pending: PendingPairs, capacity: Capacity, shard: Shard | None
    ) -> tuple[list[PlannedTile], int]:
        """The planned tiles, and the number of local workers that are worth starting for them."""
        rows = bands(self.manifest.testable(), shard.total) if shard else []
        plan = plan_tiles(self.study, pending, capacity, rows)
        seconds = np.array([planned.seconds for planned in plan])
        if capacity.workers == 1 or seconds.sum() > _ALWAYS_PARALLEL_SECONDS:
            return plan, min(capacity.workers, max(len(plan), 1))
        # Cut for one worker, since halved tiles prepare their columns twice.
        serial_plan = plan_tiles(self.study, pending, replace(capacity, workers=1), rows)
        serial_seconds = sum(planned.seconds for planned in serial_plan)
        if (workers := workers_for(seconds.tolist(), capacity, serial_seconds)) > 1:
            share = sample_tiles(self.study, plan, pending, _SAMPLED_TILES)[1]
            workers = workers_for((share * seconds).tolist(), capacity, share * serial_seconds)
        return (plan if workers > 1 else serial_plan), workers

    def work(self, pending: Flags, capacity: Capacity, shard: Shard | None) -> Work:
        """The tasks for the ``pending`` pairs. Each tile gets its data only when it is drawn."""
        remaining = PendingPairs(pending, self.study.ranks)
        plan, workers = self.plan(remaining, capacity, shard)
        return Work(
            run_tile, (planned.with_data(self.study, remaining) for planned in plan), workers
        )
