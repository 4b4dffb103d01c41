"""Compute the pairs of a matrix or a network, on this machine or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from tempdep_cli.arrays import Flags
from tempdep_cli.core.footprint import PROCESS_BYTES
from tempdep_cli.runtime.extras import require_extra
from tempdep_cli.runtime.resources import granted_memory
from tempdep_cli.runtime.workers import Capacity, makespan_seconds, run_tasks, workers_pay
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.records import Records, merged_records
from tempdep_cli.studies.options import Shard

if TYPE_CHECKING:
    from tempdep_cli.runtime.dask_cluster import Cluster

TABLE_LIBRARIES_BYTES = 110e6
RESULT_ROW_BYTES = 420


class Work(NamedTuple):
    """A function and its tasks. Each task carries its own data, so a worker needs no file."""

    function: Callable[[Any], Records]
    tasks: Iterable[Any]
    workers: int  # that are worth starting on this machine


class Job(Protocol):
    """A matrix or a network, as the code that runs and saves it sees it."""

    @property
    def manifest(self) -> Manifest:
        """What identifies and describes the run."""

    def held_bytes(self) -> float:
        """The bytes that the main process holds beside any task: libraries, input and results."""

    def task_bytes(self) -> float:
        """The bytes that the smallest worthwhile task adds to a process."""

    def require_room(self, granted: float, held: float) -> None:
        """Refuse the job if one task does not fit in ``granted`` bytes beside those ``held``."""

    def work(self, pending: Flags, capacity: Capacity, shard: Shard | None) -> Work:
        """The tasks that compute the ``pending`` pairs, sized for this capacity."""


class Backend(NamedTuple):
    """This machine or a Dask cluster: its capacity, and ``run``, which yields finished tasks."""

    capacity: Capacity
    run: Callable[[Work], Generator[Records, None, None]]


def workers_for(tasks: Sequence[float], capacity: Capacity, alone_seconds: float) -> int:
    """How many workers to start for tasks of these seconds; 1 unless more would end sooner."""
    workers = max(min(capacity.workers, len(tasks)), 1)
    return workers if workers_pay(alone_seconds, makespan_seconds(tasks, workers)) else 1


def local_capacity(job: Job, jobs: int) -> Capacity:
    """As many workers as memory allows; an error if not even one task fits."""
    granted, held = granted_memory(), job.held_bytes()
    job.require_room(granted, held)
    free_bytes = granted - held - PROCESS_BYTES
    workers = min(jobs, int(free_bytes // (PROCESS_BYTES + job.task_bytes())))
    return Capacity(workers, free_bytes / workers) if workers > 1 else Capacity(1, granted - held)


@contextmanager
def backend_for(
    job: Job,
    jobs: int,
    scheduler: "str | Cluster | None",
    say: Callable[[str], None] = lambda _: None,
) -> Iterator[Backend]:
    """This machine, or a cluster. One that is given by address is connected within the block."""
    if scheduler is None:
        capacity = local_capacity(job, jobs)
        yield Backend(capacity, lambda work: run_tasks(*work))
        return
    require_extra("dask", "--scheduler")
    from tempdep_cli.runtime.dask_cluster import connect

    connection = connect(scheduler, say) if isinstance(scheduler, str) else nullcontext(scheduler)
    with connection as cluster:
        capacity = cluster.capacity()
        job.require_room(capacity.bytes_each, 0)
        yield Backend(capacity, lambda work: cluster.run(work.function, work.tasks))


def compute(
    job: Job, pending: Flags, backend: Backend, shard: Shard | None
) -> Generator[Records, None, None]:
    """Yield the records of the ``pending`` pairs, a task at a time, as they finish."""
    return backend.run(job.work(pending, backend.capacity, shard))


def run_in_memory(job: Job, jobs: int, scheduler: str | None) -> Records:
    """The records of all testable pairs, computed without any checkpoint."""
    with backend_for(job, jobs, scheduler) as backend:
        return merged_records(
            compute(job, job.manifest.testable(), backend, None), job.manifest.command
        )
