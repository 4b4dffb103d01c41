"""A matrix as work to be shared out."""

from dataclasses import dataclass

from tempdep_cli.arrays import Flags
from tempdep_cli.core.footprint import pair_bytes, possible_nulls, require_room
from tempdep_cli.core.nulls.arrangements import Null
from tempdep_cli.runtime.workers import Capacity
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.shards import bands
from tempdep_cli.studies.matrix.plan import plan_tiles
from tempdep_cli.studies.matrix.study import Study
from tempdep_cli.studies.matrix.tile import run_tile
from tempdep_cli.studies.options import Shard
from tempdep_cli.studies.running import RESULT_ROW_BYTES, TABLE_LIBRARIES_BYTES, Work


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

    def _dearest(self) -> Null:
        engine = self.study.engine()
        return max(possible_nulls(self.study.settings), key=lambda null: pair_bytes(engine, null))

    def task_bytes(self) -> float:
        return pair_bytes(self.study.engine(), self._dearest())

    def require_room(self, granted: float, held: float) -> None:
        require_room(self.study.engine(), self._dearest(), granted, held)

    def work(self, pending: Flags, capacity: Capacity, shard: Shard | None) -> Work:
        rows = bands(self.manifest.testable(), shard.total) if shard else []
        plan = plan_tiles(self.study, pending, capacity, rows)
        tiles = (planned.filled(self.study, pending) for planned in plan)
        return Work(run_tile, tiles, [planned.seconds for planned in plan])
