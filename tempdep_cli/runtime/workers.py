"""Run tasks in local workers, which stay within the CPUs granted and never outlive their parent."""

import gc
import heapq
import os
import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from numbers import Integral
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from tempdep_cli.errors import InputError, RunError
from tempdep_cli.notices import Notices
from tempdep_cli.runtime.compile_events import mark_compile, on_first_compile, relay_from_workers
from tempdep_cli.runtime.resources import (
    address_cap_error,
    allowed_cpus,
    allowed_memory,
    granted_cpus,
    release_freed_memory,
)

Task = TypeVar("Task")
Result = TypeVar("Result")

# Workers import the libraries anew, and slow each other by contending for cores and memory.
_START_SECONDS, _CONTENTION_FACTOR = 2.5, 1.25


@dataclass(frozen=True)
class Capacity:
    """How many workers may run at once, and the bytes of memory that each may use."""

    workers: int
    bytes_each: float


def makespan_seconds(tasks: Iterable[float], workers: int) -> float:
    """The seconds until all tasks end, if each in turn goes to the first worker that is free.

    ``tasks`` holds their durations in seconds.
    """
    free_at = [0.0] * workers
    for seconds in tasks:
        heapq.heapreplace(free_at, free_at[0] + seconds)
    return max(free_at)


def workers_pay(serial_seconds: float, parallel_seconds: float) -> bool:
    """Whether worker processes would finish sooner, allowing for their start-up and contention."""
    return _START_SECONDS + _CONTENTION_FACTOR * parallel_seconds < serial_seconds


def usable_jobs(jobs: int | None, notices: Notices) -> int:
    """The number of workers for ``--jobs``; for None or -1, the CPUs granted.

    The option overrides a scheduler's variables, but not the limits that the system enforces.
    """
    if jobs is None or jobs == -1:
        return granted_cpus()
    if not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"--jobs must be 1 or more, or -1 for every CPU granted, not {jobs!r}.")
    if jobs > (allowed := allowed_cpus()):
        notices.note(f"--jobs {jobs} is more than the CPUs granted; using {allowed}.")
    return min(int(jobs), allowed)


def usable_memory(memory: str | None, notices: Notices) -> int | None:
    """``--memory`` in bytes, capped by what the system enforces; None if it was not given.

    Units are powers of 1,024, as schedulers' are. Raises InputError if ``ulimit -v`` is too low.
    """
    if shortage := address_cap_error():
        raise InputError(shortage)
    if memory is None:
        return None
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([kmgt])(?:i?b)?", str(memory).strip().lower())
    size = int(float(match[1]) * 1024 ** (1 + "kmgt".index(match[2]))) if match else 0
    if not size:
        raise InputError(f"--memory takes a size with its unit, such as 800M or 4G, not {memory}.")
    if 0 < (allowed := allowed_memory()) < size:
        notices.note(f"--memory {memory} is more than is granted; using {allowed // 2**20}M.")
        return allowed
    return size


def run_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[Result, None, None]:
    """Yield the results of ``jobs`` single-threaded processes, in the order that they finish.

    With one job, the tasks run in this process.
    """
    if jobs == 1:
        with threadpool_limits(1):
            yield from map(function, tasks)
        release_freed_memory()
        return
    from joblib import Parallel, delayed, parallel_config

    # No memory maps: a killed job would leave them behind in shared memory.
    with parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1, max_nbytes=None):
        parallel = Parallel(return_as="generator_unordered", batch_size=1)
    _ignore_cancellation_warnings()
    try:
        with relay_from_workers() as relay:
            calls = (delayed(_in_worker)(function, task, os.getpid(), relay) for task in tasks)
            with _sigint_blocked():
                results = parallel(calls)
            with closing(results):
                yield from results
    except BrokenExecutor as error:
        raise RunError(
            "A worker process was killed, most often for want of memory. Run the same command "
            "again with fewer --jobs or more memory."
        ) from error


def run_in_threads(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[Result, None, None]:
    """Yield the results of ``jobs`` threads, in the order that they finish.

    It suits compiled work, which can then share prepared series instead of copying them.
    """
    if jobs == 1:
        yield from map(function, tasks)
        return
    from joblib import Parallel, delayed

    _ignore_cancellation_warnings()
    parallel = Parallel(jobs, backend="threading", return_as="generator_unordered", batch_size=1)
    yield from parallel(delayed(function)(task) for task in tasks)


def _ignore_cancellation_warnings() -> None:
    """Silence joblib's warning of dropped tasks, which is no news to a user who stopped the run."""
    warnings.filterwarnings("ignore", message=r".*tasks .*(not used|cancelled)", module="joblib")


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Block SIGINT within the block.

    Workers started there inherit the mask, so Ctrl-C reaches only the parent, which ends them.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    # After an interrupt the trackers free leaked resources, and would warn of it below our advice.
    sys.warnoptions.append("ignore:resource_tracker")
    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()  # starting one later would unblock SIGINT
    sys.warnoptions.pop()
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def _in_worker(
    function: Callable[[Task], Result], task: Task, parent: int, relay: Path | None
) -> Result:
    """``function(task)``. A worker process ends with its parent, and tells it of any compiling."""
    if os.getpid() == parent:
        return function(task)
    _exit_with_parent(parent)
    with on_first_compile(partial(mark_compile, relay)):
        result = function(task)
    _freeze_gc_once()
    return result


@cache
def _freeze_gc_once() -> None:
    """Exempt the objects that exist now, chiefly the libraries', from garbage collection.

    Scanning them would delay each later task, and the exit.
    """
    gc.freeze()


@cache
def _exit_with_parent(parent: int) -> None:
    """Start a thread that ends this worker when its parent dies, as after SIGKILL (POSIX only)."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
