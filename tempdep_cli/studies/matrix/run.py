"""A matrix as work to be shared out."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.core.footprint import pair_bytes, possible_nulls, require_room
from tempdep_cli.runtime.workers import Capacity
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.shards import bands
from tempdep_cli.studies.matrix.pending import Pending
from tempdep_cli.studies.matrix.plan import PlannedTile, plan_tiles
from tempdep_cli.studies.matrix.sampling import sampled
from tempdep_cli.studies.matrix.study import Study
from tempdep_cli.studies.matrix.tile import run_tile
from tempdep_cli.studies.matrix.tile_costs import worthwhile_bytes
from tempdep_cli.studies.options import Shard
from tempdep_cli.studies.running import RESULT_ROW_BYTES, TABLE_LIBRARIES_BYTES, Work, workers_for

# A plan that is this long under its dearest null is worth workers under any.
_SURELY_LONG_SECONDS = 300.0
_SAMPLED_TILES = 6


@dataclass(frozen=True)
class MatrixJob:
    study: Study

    @property
    def manifest(self) -> Manifest:
        return self.study.manifest

    def held_bytes(self) -> float:
        study, columns = self.study, len(self.study.panel.names)
        each = 1 + study.options.per_lag * len(study.engine().lags)
        results = RESULT_ROW_BYTES * columns * len(study.panel.against) * each
        return TABLE_LIBRARIES_BYTES + 40.0 * study.summary.rows * columns + results

    def task_bytes(self) -> float:
        return worthwhile_bytes(self.study)

    def require_room(self, granted: float, held: float) -> None:
        engine = self.study.engine()
        dearest = max(possible_nulls(self.study.settings), key=partial(pair_bytes, engine))
        require_room(engine, dearest, granted, held)

    def plan(
        self, pending: Pending, capacity: Capacity, shard: Shard | None
    ) -> tuple[list[PlannedTile], int]:
        """The tiles, and the local workers that are worth starting for them."""
        rows = bands(self.manifest.testable(), shard.total) if shard else []
        plan = plan_tiles(self.study, pending, capacity, rows)
        seconds = np.array([planned.seconds for planned in plan])
        if capacity.workers == 1 or seconds.sum() > _SURELY_LONG_SECONDS:
            return plan, min(capacity.workers, max(len(plan), 1))
        # Cut for one worker, since halved tiles prepare their columns twice.
        uncut = plan_tiles(self.study, pending, replace(capacity, workers=1), rows)
        alone = sum(planned.seconds for planned in uncut)
        if (workers := workers_for(seconds.tolist(), capacity, alone)) > 1:
            share = sampled(self.study, plan, pending, _SAMPLED_TILES)[1]
            workers = workers_for((share * seconds).tolist(), capacity, share * alone)
        return (plan if workers > 1 else uncut), workers

    def work(self, pending: Flags, capacity: Capacity, shard: Shard | None) -> Work:
        remaining = Pending(pending, self.study.ranks)
        plan, workers = self.plan(remaining, capacity, shard)
        return Work(run_tile, (planned.filled(self.study, remaining) for planned in plan), workers)
