"""Compute each subject into a folder of its own: in turn, on local workers, or on a cluster."""

import math
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tempdep_cli.core.footprint import PROCESS_BYTES
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.notices import Notices, Record
from tempdep_cli.runtime.progress import Advance, no_progress
from tempdep_cli.runtime.resources import granted_memory, memory_budget, more_memory_advice
from tempdep_cli.runtime.workers import run_in_threads, run_tasks, workers_pay
from tempdep_cli.storing.folder import Folder
from tempdep_cli.studies.pairs import PairsResult
from tempdep_cli.studies.running import Job
from tempdep_cli.studies.saved_run import Execution, run_into
from tempdep_cli.studies.subjects.finding import SubjectInputs
from tempdep_cli.studies.subjects.input_files import InputFiles

if TYPE_CHECKING:
    from tempdep_cli.runtime.dask_cluster import Cluster

# One process reads and writes for a cluster, and more threads than this would only contend.
_MOST_THREADS = 16
_drawing = threading.Lock()  # Matplotlib's settings are global


@dataclass(frozen=True)
class Batch:
    """What all subjects share. ``build`` makes a job; ``count`` and ``draw`` take its result."""

    command: str
    build: Callable[[InputFiles, Notices], Job]
    count: Callable[[PairsResult], dict[str, int]]
    draw: Callable[[Any, Path], object]
    output: Path
    export: str | None
    overwrite: bool

    def folder(self, subject: SubjectInputs) -> Folder:
        """The subject's folder."""
        return Folder(self.output / subject.name, self.command, self.export)


@dataclass
class SubjectOutcome:
    """What became of one subject. ``error`` says why it failed, if it did."""

    name: str
    sources: list[str]
    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warning_records: list[Record] = field(default_factory=list)
    error: str | None = None
    is_bad_input: bool = False
    # False for a subject that was finished already.
    is_computed: bool = False
    # The least that a process needs for a subject like this one.
    memory_bytes: float = 0


def least_bytes(job: Job) -> float:
    """The least memory in which one process runs the whole job at a good pace."""
    return PROCESS_BYTES + job.held_bytes() + job.task_bytes()


def run_subject(
    batch: Batch, jobs: int, memory: int, cluster: "Cluster | None", subject: SubjectInputs
) -> SubjectOutcome:
    """The outcome of running, resuming or reopening this subject's folder. A failure is one too."""
    outcome = SubjectOutcome(subject.name, subject.files.names)
    folder = batch.folder(subject)

    def progress(unit: str, total: int, done: int) -> AbstractContextManager[Advance]:
        outcome.is_computed = True
        return no_progress(unit, total, done)

    say, stamp = outcome.notes.append, folder.stamp()
    execution = Execution(
        jobs, cluster, None, batch.overwrite, stamp, progress, say, lambda _: None
    )
    try:
        with memory_budget(memory):
            job = batch.build(subject.files, Notices())
            outcome.memory_bytes = least_bytes(job)
            result = run_into(folder, job, execution)
        assert result is not None  # only a shard of pairs has none
        outcome.counts, outcome.warning_records = batch.count(result), result.warning_records
        outcome.notes += result.notes
        if subject.plot is not None:
            with _drawing:
                batch.draw(result, subject.plot)
    except (InputError, RunError) as error:
        outcome.error, outcome.is_bad_input = str(error), isinstance(error, InputError)
    except MemoryError:
        outcome.error = f"Out of memory. Use fewer --jobs, or {more_memory_advice(False)}"
    except Exception as error:  # even a fault of ours must not cost the other subjects their run
        outcome.error = f"{type(error).__name__}: {error}. Run this subject alone to see more."
    return outcome


def run_subjects(
    batch: Batch,
    subjects: Sequence[SubjectInputs],
    jobs: int,
    scheduler: str | None,
    say: Callable[[str], None],
) -> Generator[SubjectOutcome, None, None]:
    """Yield the subjects' outcomes as they finish.

    They run in turn until one has been computed, which compiles the kernels once and shows what a
    subject needs. The others then run side by side if that pays.
    """
    if scheduler is not None:
        from tempdep_cli.runtime.dask_cluster import connect

        with connect(scheduler, say) as cluster:
            yield from _on_cluster(batch, subjects, cluster)
        return
    memory = granted_memory()
    for done, subject in enumerate(subjects, 1):
        start = time.perf_counter()
        yield (outcome := run_subject(batch, jobs, memory, None, subject))
        seconds, rest = time.perf_counter() - start, subjects[done:]
        if outcome.is_computed and outcome.error is None:
            # This process keeps its libraries, and what its own subject left behind.
            free = memory - int(outcome.memory_bytes)
            workers = workers_for_subjects(len(rest), seconds, outcome.memory_bytes, jobs, free)
            if workers > 1:
                run = partial(_in_worker, Path.cwd(), batch, free // workers)
                with closing(run_tasks(run, rest, workers)) as outcomes:
                    yield from outcomes
                return


def _in_worker(
    directory: Path, batch: Batch, memory: int, subject: SubjectInputs
) -> SubjectOutcome:
    """The subject's outcome, with its paths taken from ``directory``."""
    os.chdir(directory)  # a worker that is reused may have started in another
    return run_subject(batch, 1, memory, None, subject)


def workers_for_subjects(
    count: int, seconds: float, memory_bytes: float, jobs: int, free_bytes: float
) -> int:
    """How many subjects to run at once, of ``count`` that each take these seconds and bytes.

    It is 1 where they end sooner in turn, each with all the ``jobs`` for its own pairs.
    """
    workers = min(jobs, count, int(free_bytes // memory_bytes))
    if workers < 2:
        return 1
    # A subject that is long enough to have used workers would take that much longer without.
    alone = seconds * jobs if workers < jobs and workers_pay(seconds, seconds / jobs) else seconds
    return workers if workers_pay(count * seconds, math.ceil(count / workers) * alone) else 1


def _on_cluster(
    batch: Batch, subjects: Sequence[SubjectInputs], cluster: "Cluster"
) -> Iterator[SubjectOutcome]:
    """Yield the outcomes of subjects that threads read and write here, and the cluster computes."""
    if not subjects:
        return
    memory = granted_memory()
    run = partial(run_subject, batch, 1, memory, cluster)
    yield (first := run(subjects[0]))
    fitting = memory // max(first.memory_bytes, PROCESS_BYTES)
    threads = max(int(min(2 * cluster.capacity().workers, _MOST_THREADS, fitting)), 1)
    yield from run_in_threads(run, subjects[1:], threads)
