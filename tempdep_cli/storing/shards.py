"""Which pairs belong to which task of a job array. Every task and the merge agree on it.

This assignment is part of the checkpoint format: it may depend on nothing but the pairs and N.
"""

import math
import zlib
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from tempdep_cli.arrays import Flags, Ints


def _scattered(count: int) -> Ints:
    """A fixed shuffle, so that each shard gets its share of the slow columns."""
    return np.argsort([zlib.crc32(str(index).encode()) for index in range(count)], kind="stable")


def bands(testable: Flags, total: int) -> list[Ints]:
    """Groups of x columns, about as tall as a shard is wide: a square prepares fewest columns."""
    order = _scattered(len(testable))
    rows = order[testable[order].any(axis=1)]
    share = max(int(testable.sum()) // total, 1)
    height = max(math.isqrt(share), share // int(testable.any(axis=0).sum()))
    return np.array_split(rows, max(len(rows) // height, 1))


def shard_numbers(testable: Flags, total: int) -> Ints:
    """Each pair's shard, from 1; 0 where there is no pair. Counts differ by one at most."""
    numbers = np.zeros(testable.shape, dtype=np.int32)
    order, pairs, dealt = _scattered(len(testable)), int(testable.sum()), 0
    for band in bands(testable, total):
        columns, rows = np.nonzero(testable[np.ix_(band, order)].T)
        numbers[band[rows], order[columns]] = 1 + (dealt + np.arange(len(rows))) * total // pairs
        dealt += len(rows)
    return numbers


def shards_by_target(testable: Flags, total: int) -> Ints:
    """The same for a network, whose pairs with one x are computed together."""
    order = _scattered(len(testable))
    targets, numbers = order[testable[order].any(axis=1)], np.zeros(len(testable), np.int32)
    numbers[targets] = 1 + np.arange(len(targets)) % total
    return np.asarray(numbers[:, None] * testable)


def array_ranges(numbers: Iterable[int]) -> str:
    """Ascending numbers as ``sbatch --array`` takes them: 2-4,7."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda at: at[1] - at[0])]
    return ",".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
