"""Compute the pairs of a study, on this machine or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.core.footprint import PROCESS_BYTES, pair_bytes, possible_nulls, require_room
from tempdep_cli.runtime.extras import require_extra
from tempdep_cli.runtime.resources import granted_memory
from tempdep_cli.runtime.workers import WORTH_WORKERS_SECONDS, Capacity, run_tasks
from tempdep_cli.storing.records import Records, joined
from tempdep_cli.studies.matrix.plan import PlannedTile, plan_tiles
from tempdep_cli.studies.matrix.results import MatrixResult, matrix_result
from tempdep_cli.studies.matrix.study import Study
from tempdep_cli.studies.matrix.tile import Tile, run_tile

_TABLE_LIBRARIES_BYTES = 80e6
_RESULT_ROW_BYTES = 300


class Backend(NamedTuple):
    """``run`` takes the tiles and their plan, and yields results as they finish."""

    capacity: Capacity
    run: Callable[[Iterable[Tile], Sequence[PlannedTile]], Generator[Records, None, None]]


def held_bytes(study: Study) -> float:
    """What the main process holds beside any tile: libraries, the input and the results."""
    panel, engine = study.panel, study.engine()
    rows = len(panel.names) * len(panel.against) * (1 + study.options.per_lag * len(engine.lags))
    return (
        _TABLE_LIBRARIES_BYTES
        + 40.0 * study.summary.rows * len(panel.names)
        + _RESULT_ROW_BYTES * rows
    )


def workers_for(plan: Sequence[PlannedTile], capacity: Capacity) -> int:
    brief = sum(planned.seconds for planned in plan) < WORTH_WORKERS_SECONDS
    return 1 if brief else min(capacity.workers, len(plan))


def local_capacity(study: Study, jobs: int) -> Capacity:
    """As many workers as memory allows; an error if not even one pair fits."""
    engine, granted, held = study.engine(), granted_memory(), held_bytes(study)
    dearest = max(possible_nulls(study.settings), key=lambda null: pair_bytes(engine, null))
    require_room(engine, dearest, granted, held)
    spare = granted - held - PROCESS_BYTES
    workers = min(jobs, int(spare // (PROCESS_BYTES + pair_bytes(engine, dearest))))
    return Capacity(workers, spare / workers) if workers > 1 else Capacity(1, granted - held)


@contextmanager
def backend_for(
    study: Study, jobs: int, scheduler: str | None, say: Callable[[str], None] = lambda _: None
) -> Iterator[Backend]:
    if scheduler is None:
        capacity = local_capacity(study, jobs)
        yield Backend(
            capacity, lambda tiles, plan: run_tasks(run_tile, tiles, workers_for(plan, capacity))
        )
        return
    require_extra("dask", "--scheduler")
    from tempdep_cli.runtime.dask_cluster import connect

    with connect(scheduler, say) as cluster:
        capacity, engine = cluster.capacity(), study.engine()
        for null in possible_nulls(study.settings):
            require_room(engine, null, capacity.bytes_each)
        yield Backend(capacity, lambda tiles, _: cluster.run(run_tile, tiles))


def compute(
    study: Study, pending: Flags, backend: Backend, bands: Sequence[Ints] = ()
) -> Generator[Records, None, None]:
    plan = plan_tiles(study, pending, backend.capacity, bands)
    return backend.run((planned.filled(study, pending) for planned in plan), plan)


def run_matrix(study: Study, jobs: int, scheduler: str | None) -> MatrixResult:
    """A whole run in memory."""
    with backend_for(study, jobs, scheduler) as backend:
        return matrix_result(
            study.manifest, joined(compute(study, study.manifest.testable(), backend))
        )
