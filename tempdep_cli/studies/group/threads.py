"""Spread a group's work over threads, and keep its results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# So many tasks are taken up for each thread, so that a slow one leaves no other thread idle.
TASKS_PER_JOB = 2


def map_in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Iterator[Result]:
    """Yield the results of ``jobs`` threads in the order of the tasks; of one job, without threads.

    Sums over them, and the first error, are then the same for any ``jobs``. Tasks are taken only as
    results are, which bounds the memory.
    """
    if jobs == 1:
        yield from map(function, tasks)
        return
    threads = ThreadPoolExecutor(jobs)
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(threads.submit(function, task))
            if len(pending) >= TASKS_PER_JOB * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
