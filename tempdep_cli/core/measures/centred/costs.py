"""Estimated costs of the ways. The constants are seconds on one core of the reference machine."""

import math
from functools import lru_cache

from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.base import Cost, Job
from tempdep_cli.core.measures.centred.similarity import STORED_ROWS
from tempdep_cli.core.measures.cross_products import tables_pay

Ranks = tuple[int, int] | None

_DOUBLE_FLOP = 1 / 40e9
_WORKING_BYTES = 150e6  # streamed pieces and stored matrices
_LARGEST_TABLE_BYTES = 100e6


def _matrices(lags: Lags, job: Job, entry: float) -> float:
    """Making both series' matrices; a streamed one is made several times."""
    passes = 1 if lags.n <= STORED_ROWS else 4
    return passes * lags.n**2 * (2 * entry + 1.2e-9 * (job.x_columns + job.y_columns - 2))


def _table_bytes(blocks: int) -> float:
    return 8.0 * blocks**4  # half as many entries, and a product of the same size


def sweep(lags: Lags) -> Cost:
    tiers = max(math.log(lags.n / 2, 8), 1)
    return Cost(0, len(lags) * (2e-7 + 4e-9 * lags.n * tiers), 100.0 * lags.n)


def block_tables(lags: Lags, job: Job, entry: float) -> Cost | None:
    blocks = job.null.blocks
    if blocks is None or _table_bytes(blocks) > _LARGEST_TABLE_BYTES:
        return None
    length = math.ceil(lags.n / blocks)
    product = 1.3 * _DOUBLE_FLOP * blocks**4 * length * (length + 1) / 2 + 2e-9 * blocks**4
    setup = 2e-3 + _matrices(lags, job, entry) + len(lags) * (product + 2e-9 * lags.n**2)
    each = 6e-10 * blocks**2 * math.ceil(len(lags) / 8)
    band = 8.0 * min(len(lags), 16) * blocks * lags.n * 2
    return Cost(setup, each, _WORKING_BYTES + _table_bytes(blocks) + band)


def shift_tables(lags: Lags, job: Job, entry: float) -> Cost | None:
    if job.null.kind != "shift":
        return None
    transforms = (len(lags) + 1) * lags.n**2 * 4e-10 * math.log2(lags.n)
    setup = 2e-3 + _matrices(lags, job, entry) + transforms
    return Cost(setup, 1.5e-9 * lags.n * len(lags), _WORKING_BYTES + 40.0 * lags.n * len(lags))


def low_rank(lags: Lags, job: Job, x_rank: int, y_rank: int) -> Cost:
    entries, n = (x_rank + 2) * y_rank, lags.n
    memory = _WORKING_BYTES + 16.0 * n * (x_rank + y_rank)
    product = 3 * _DOUBLE_FLOP * n * entries
    if job.null.blocks is not None and tables_pay(job.null, job.resamples):
        blocks = job.null.blocks
        return Cost(len(lags) * blocks * product, 7e-10 * len(lags) * blocks * entries, memory)
    if tables_pay(job.null, job.resamples):
        return Cost(len(lags) * entries * n * 7e-10 * math.log2(n), 2e-8 * n * len(lags), memory)
    return Cost(0, len(lags) * (product + 2e-9 * n * y_rank), memory)


def direct(lags: Lags, job: Job, entry: float) -> Cost:
    stored = lags.n <= STORED_ROWS
    y_entry = 2.5e-9 if stored else entry + 1.2e-9 * job.y_columns
    setup = _matrices(lags, job, entry) + len(lags) * (5e-4 + 4e-9 * lags.n**2)
    return Cost(setup, 0.6 * lags.n**2 * (y_entry + 1.5e-10 * len(lags)), _WORKING_BYTES)


@lru_cache(maxsize=1024)
def cheapest(lags: Lags, job: Job, entry: float, sweeps: bool, ranks: Ranks) -> tuple[str, Cost]:
    single = job.x_columns == job.y_columns == 1
    options = {
        "sweep": sweep(lags) if sweeps and single else None,
        "low rank": low_rank(lags, job, *ranks) if ranks else None,
        "block tables": block_tables(lags, job, entry),
        "shift tables": shift_tables(lags, job, entry),
        "direct": direct(lags, job, entry),
    }
    possible = [(way, cost) for way, cost in options.items() if cost is not None]
    return min(possible, key=lambda option: option[1].seconds(job.resamples))


def wild(lags: Lags, job: Job, entry: float) -> Cost:
    setup = len(lags) * (_matrices(lags, job, entry) + 6e-9 * lags.n**2)
    return Cost(setup, 3e-5 + 1.5 * _DOUBLE_FLOP * lags.n**2 * len(lags), 2 * _WORKING_BYTES)


def screen(lags: Lags, job: Job, entry: float) -> Cost | None:
    """Seconds a column, seconds a pair, and bytes a column."""
    n, blocks = lags.n, job.null.blocks
    column = 1e-3 + n**2 * (entry * (1 if n <= STORED_ROWS else 3) + 1e-9 + 1e-10 * len(lags))
    bounds = 1e-4 + 3e-8 * job.resamples
    if job.null.kind == "shift":
        column += n**2 * (entry + 4e-10 * math.log2(n)) + 5e-10 * job.resamples * n * len(lags)
        return Cost(column, bounds + 3 * _DOUBLE_FLOP * n**2, 2000.0 * n)
    if blocks is None or _table_bytes(blocks) > _LARGEST_TABLE_BYTES:
        return None
    length = math.ceil(n / blocks)
    packed = blocks**2 * length * (length + 1) / 2
    look_ups = blocks**2 * (1e-9 * blocks**2 + 1e-10 * job.resamples)
    pair = bounds + 0.55 * _DOUBLE_FLOP * packed * blocks**2 + look_ups
    return Cost(column, pair, 4 * packed + 8 * job.resamples)
