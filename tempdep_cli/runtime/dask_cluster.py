"""Run tasks on an existing Dask cluster."""

import json
import logging
import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, get_worker, wait
from distributed import TimeoutError as DaskTimeoutError
from threadpoolctl import threadpool_limits

from tempdep_cli import __version__
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.runtime.compile_events import announce_compile, on_first_compile
from tempdep_cli.runtime.workers import Capacity, Result, Task

_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0
_REMINDER_SECONDS = 30
# Dask gives up on a task after a few workers die under it, which pre-emption alone can cause.
_RESUBMISSIONS = 3
# Dask pauses a worker at 80% of its memory limit.
_USABLE_MEMORY = 0.8


def _on_worker(function: Callable[[Task], Result], task: Task, version: str, topic: str) -> Result:
    """``function(task)``, computed on one thread of a Dask worker of the same tempdep version.

    Someone else started the worker, and its own threads already fill its CPUs. If it has to
    compile, it says so under ``topic``.
    """
    if version != __version__:
        raise RunError(
            f"A worker has tempdep {__version__} and this command {version}. Install the same one."
        )
    threadpool_limits(1)  # never lifted: other tasks run in the worker's other threads
    with on_first_compile(lambda is_cached: get_worker().log_event(topic, is_cached)):
        return function(task)


def _topic(client: Any) -> str:
    """The name of the events by which workers tell this client that they compile."""
    return f"compiling-{client.id}"


class Cluster:
    """A connected Dask cluster. ``say`` shows a message to the user."""

    def __init__(self, client: Any, address: str, say: Callable[[str], None]) -> None:
        self._client, self._address, self._say = client, address, say

    def _threads(self) -> int:
        """The number of worker threads in the cluster, after waiting until it has any."""
        start, reminders = time.monotonic(), 0
        placeholder_task = None
        while not (threads := sum(self._client.nthreads().values())):
            # An adaptive cluster starts a worker only while a task waits for one.
            if placeholder_task is None or placeholder_task.done():
                placeholder_task = self._client.submit(int, pure=False)
            if (waited := time.monotonic() - start) >= reminders * _REMINDER_SECONDS:
                self._say(f"Waiting for workers to join {self._address} ({waited:.0f} s so far).")
                reminders += 1
            time.sleep(_POLL_SECONDS)
        return int(threads)

    def capacity(self) -> Capacity:
        """The number of worker threads, and the bytes that the least provided of them may use."""
        threads = self._threads()
        # Some versions list only five workers unless asked for all.
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        limits = [(worker["memory_limit"] or math.inf) / worker["nthreads"] for worker in workers]
        return Capacity(threads, _USABLE_MEMORY * min(limits, default=math.inf))

    def run(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        """Yield the tasks' results as they finish. A task whose workers die is resubmitted."""
        waiting = iter(tasks)
        running: dict[Any, tuple[Task, int]] = {}

        def submit(task: Task, attempt: int) -> None:
            future = self._client.submit(
                _on_worker, function, task, __version__, _topic(self._client), pure=False
            )
            running[future] = task, attempt

        while True:
            # Only a few tasks ahead, so that late workers get some and the scheduler holds little.
            for task in islice(waiting, max(2 * self._threads() - len(running), 0)):
                submit(task, 0)
            if not running:
                return
            try:
                wait(list(running), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
            except DaskTimeoutError:
                continue
            for future in [future for future in running if future.done()]:
                task, attempt = running.pop(future)
                try:
                    yield future.result()
                except KilledWorker:
                    if attempt == _RESUBMISSIONS:
                        raise RunError(
                            "Dask workers keep dying under the same tile. Give them more memory "
                            "or time, then run the same command again."
                        ) from None
                    submit(task, attempt + 1)
                # Otherwise Dask keeps the result until garbage is next collected, and computes it
                # again whenever its worker is lost.
                future.release()


def _address_in(path: Path) -> str | None:
    """The address in a scheduler file; None if the file is missing or holds none."""
    try:
        address = json.loads(path.read_bytes())["address"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return address if isinstance(address, str) else None


def _address_of(scheduler: str) -> str:
    """The address that ``--scheduler`` gives, directly or through a scheduler file."""
    if "://" in scheduler or scheduler.rpartition(":")[2].isdigit():
        return scheduler
    deadline = time.monotonic() + _CONNECT_SECONDS
    while not (address := _address_in(Path(scheduler))):  # a new scheduler may yet write it
        if time.monotonic() > deadline:
            raise InputError(
                f"--scheduler {scheduler} is neither an address such as tcp://host:8786 nor a "
                "scheduler file that holds one. Start the scheduler with --scheduler-file first."
            )
        time.sleep(_POLL_SECONDS)
    return address


def _open(scheduler: str) -> Any:
    """A Dask client connected to the scheduler; RunError if it cannot be reached."""
    address = _address_of(scheduler)
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, DaskTimeoutError) as error:
        raise RunError(
            f"Cannot reach the Dask scheduler at {scheduler}: {error}. Check the address and that "
            "the scheduler runs, or leave out --scheduler to use this machine."
        ) from error


@contextmanager
def connect(scheduler: str, say: Callable[[str], None]) -> Iterator[Cluster]:
    """Yield the cluster and close the connection afterwards. Its failures become RunError."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks repeat our errors
    client = _open(scheduler)
    try:
        client.subscribe_topic(_topic(client), lambda event: announce_compile(event[1]))
        yield Cluster(client, scheduler, say)
    except (InputError, RunError):
        raise
    except (OSError, CancelledError, ImportError, RuntimeError) as error:
        raise RunError(
            f"The Dask cluster at {scheduler} failed: {type(error).__name__}: {error}. Check that "
            "its scheduler runs and that tempdep is installed throughout, then run the same "
            "command again."
        ) from error
    finally:
        with suppress(OSError, DaskTimeoutError):
            client.close(timeout=2)
