"""The level of the default and of the spectral null, far into the tail."""

from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from benchmarks.hard_nulls import HARD_NULLS, columns_of
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.grid import run_grid
from tempdep_cli.core.settings import Settings

COLUMNS, TABLES, RESAMPLED_TABLES = 40, 20, 5
LEVELS = (0.05, 0.01, 0.001, 0.0001)
# Most tables serve only the levels up to FAR_OUT, and resample only pairs in the running.
FAR_OUT, IN_THE_RUNNING = 0.001, 0.05


class Case(NamedTuple):
    name: str
    max_lag: int
    measure: str = "dcor"
    combine: str = "sum"


class Rates(NamedTuple):
    """By level, then the share of tables with a discovery."""

    default: list[float]
    spectral: list[float]


def grid_pvalues(values: np.ndarray, wanted: np.ndarray, **settings: object) -> np.ndarray:
    """1 where no test was wanted."""
    pvalues = np.ones(wanted.shape)
    if wanted.any():
        for cell in run_grid(values, wanted, Settings(**settings), per_lag=False, runs=None):
            pvalues[cell.x, cell.y] = cell.outcome.pvalue
    return pvalues


def _rates(tables: list[np.ndarray], whole: int) -> list[float]:
    shares = [np.mean(np.array(tables[: whole if a > FAR_OUT else None]) <= a) for a in LEVELS]
    return [*shares, np.mean([adjust(table, "bh").min() <= 0.05 for table in tables])]


def _measured(task: tuple[Case, int, int]) -> Rates:
    case, count, whole = task
    (process, n), pairs = HARD_NULLS[case.name], ~np.eye(COLUMNS, dtype=bool)
    default, spectral = [], []
    for table in range(count):
        rng = np.random.default_rng([2026, list(HARD_NULLS).index(case.name), case.max_lag, table])
        values = columns_of(process, rng, n, COLUMNS)
        settings = dict(zip(Case._fields[1:], case[1:], strict=True)) | {"seed": table}
        alone = grid_pvalues(values, pairs, null="spectral", **settings)
        wanted = pairs if table < whole else alone <= IN_THE_RUNNING
        default.append(grid_pvalues(values, wanted, **settings)[pairs])
        spectral.append(alone[pairs])
    return Rates(_rates(default, whole), _rates(spectral, count))


def _cells(rates: Iterable[float], digits: Iterable[int] = (3, 4, 4)) -> str:
    return " / ".join(f"{rate:.{places}f}" for rate, places in zip(rates, digits, strict=False))


@cache
def _hard() -> dict[Case, Rates]:
    cases = [Case(name, lag) for name, lag in product(HARD_NULLS, (1, 10))]
    tasks = [(case, TABLES, RESAMPLED_TABLES) for case in cases]
    return dict(zip(cases, in_parallel(_measured, tasks), strict=True))


def level() -> str:
    ways = list(product(Rates._fields, (1, 10)))
    rows = [
        [name, n, *(_cells(getattr(_hard()[Case(name, lag)], way)) for way, lag in ways)]
        for name, (_, n) in HARD_NULLS.items()
    ]
    return markdown(["series", "n", *(f"{way}, max lag {lag}" for way, lag in ways)], rows)


def far_tail() -> str:
    rows = []
    for way in Rates._fields:
        rates = {case: getattr(found, way) for case, found in _hard().items()}
        pooled, worst = np.mean(list(rates.values()), axis=0), max(rates, key=lambda c: rates[c][3])
        where = f"{rates[worst][3]:.5f} ({worst.name}, max lag {worst.max_lag})"
        rows.append([way, f"{pooled[3]:.5f}", where, f"{pooled[4]:.3f}"])
    return markdown(["", "at 0.0001, pooled", "the worst cell", "tables with a discovery"], rows)


def other_measures() -> str:
    names = "band-passed, 2 s", "AR(2) 0.9, period 4", "AR(1), t(2) noise", "GARCH", "bursts"
    variants = ("hsic", "sum"), ("pearson", "sum"), ("dcor", "max")
    cases = [Case(name, 10, *variant) for name, variant in product(names, variants)]
    found = in_parallel(_measured, [(case, 6, 2) for case in cases])
    rows = [
        [case.name, f"`{case.measure}`, {case.combine}", *map(_cells, rates)]
        for case, rates in zip(cases, found, strict=True)
    ]
    return markdown(["series", "measure", *Rates._fields], rows)


def _omnibus_pvalues(task: tuple[str, int]) -> np.ndarray:
    (process, n), rng = HARD_NULLS[task[0]], np.random.default_rng([2026, task[1]])
    pairs = np.triu(np.ones((COLUMNS, COLUMNS), dtype=bool), 1)
    pairs &= ~np.triu(pairs, 7)  # few pairs to a column, since each is slow
    values = columns_of(process, rng, n, COLUMNS)
    return grid_pvalues(values, pairs, measure="omnibus", max_lag=3, seed=task[1])[pairs]


def omnibus_level() -> str:
    names = (
        "white noise",
        "AR(1) φ=0.5",
        "AR(1) φ=0.95, short",
        "band-passed, 2 s",
        "AR(2) 0.9, period 4",
        "AR(1), t(2) noise",
        "bursts",
    )
    found = np.reshape(in_parallel(_omnibus_pvalues, product(names, range(8))), (len(names), -1))
    rows = [
        [name, _cells(np.mean(own <= a) for a in LEVELS[:2])]
        for name, own in zip(names, found, strict=True)
    ]
    return markdown(["series", "`omnibus`"], rows)
