"""The time and memory that a network will take, from a trial of a few targets on this machine."""

import time

from threadpoolctl import threadpool_limits

from tempdep_cli.arrays import Flags
from tempdep_cli.core.footprint import PROCESS_BYTES
from tempdep_cli.runtime.workers import makespan_seconds
from tempdep_cli.studies.estimate import Estimate
from tempdep_cli.studies.network.study import NetworkStudy
from tempdep_cli.studies.network.task import Task, run_task
from tempdep_cli.studies.running import local_capacity

_TRIAL_SECONDS, _MOST_TRIAL_TARGETS = 4.0, 12


def _seconds_of(task: Task, targets: int) -> float:
    """The time that the task takes with only so many of its targets."""
    start = time.perf_counter()
    run_task(task._replace(targets=task.targets[:targets]))
    return time.perf_counter() - start


def _costs(task: Task) -> tuple[float, float]:
    """The seconds that a task takes before its first target, and those of each target."""
    with threadpool_limits(1):
        _seconds_of(task, 1)  # loads or compiles the kernels
        one = _seconds_of(task, 1)
        count = min(max(int(_TRIAL_SECONDS / one), 2), _MOST_TRIAL_TARGETS, len(task.targets))
        each = (_seconds_of(task, count) - one) / (count - 1) if count > 1 else one
    each = each if each > 0 else one  # a busy machine can make more targets seem quicker
    return max(one - each, 0), each


def estimate(study: NetworkStudy, pending: Flags, jobs: int) -> Estimate:
    """The predicted time and memory of computing the ``pending`` pairs with up to ``jobs``."""
    work, held = study.work(pending, local_capacity(study, jobs), None), study.held_bytes()
    if not (tasks := list(work.tasks)):
        return Estimate.of(0, 0, 1, 0, PROCESS_BYTES, held)
    fixed, each = _costs(tasks[0])
    seconds = makespan_seconds((fixed + each * len(task.targets) for task in tasks), work.workers)
    largest = PROCESS_BYTES + study.task_bytes()
    return Estimate.of(int(pending.sum()), len(tasks), work.workers, seconds, largest, held)
