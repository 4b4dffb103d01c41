"""The level of --combine adaptive, and its power beside that of each of its four views."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from zlib import crc32

import numpy as np
from scipy import signal

from benchmarks.hard_nulls import HARD_NULLS, columns_of
from benchmarks.level import grid_pvalues
from benchmarks.pages import markdown
from benchmarks.runs_level import CASES
from benchmarks.trials import in_parallel
from tempdep_cli import TempdepWarning, pairwise_tests
from tempdep_cli.core.adaptive import AdaptiveEngine
from tempdep_cli.core.measures import ADAPTIVE_VIEWS
from tempdep_cli.core.settings import Settings
from tempdep_cli.simulation.processes import simulate

SEED = 2028
# Each level, and the most that may be rejected at it. A rate above that is printed in bold.
LIMITS = {0.05: 0.065, 0.01: 0.013, 0.001: 0.002}
SHORTFALL = 0.1
COLUMNS, TABLES, RUN_TABLES, TRIALS = 60, 8, 20, 1000
# The factor on a hard null's rows, and the last lag. The rule was chosen on other shapes.
SHAPES = (0.8, 2), (1.25, 10)


def _rng(name: str, *more: int) -> np.random.Generator:
    return np.random.default_rng([SEED, crc32(name.encode()), *more])


def _rates(pvalues: np.ndarray) -> str:
    def cell(level: float) -> str:
        rate = np.mean(pvalues <= level)
        text = f"{rate:.{3 if level > 0.01 else 4}f}"
        return f"**{text}**" if rate > LIMITS[level] else text

    return " / ".join(map(cell, LIMITS))


def _hard_cells(task: tuple[str, tuple[float, int]]) -> list[object]:
    name, (factor, max_lag) = task
    (process, n), pairs = HARD_NULLS[name], ~np.eye(COLUMNS, dtype=bool)
    rng, n = _rng(name, max_lag), round(factor * n)
    tables = (columns_of(process, rng, n, COLUMNS) for _ in range(TABLES))
    found = [grid_pvalues(table, pairs, max_lag=max_lag, combine="adaptive") for table in tables]
    return [n, _rates(np.array(found)[:, pairs])]


def adaptive_level() -> str:
    cells = iter(in_parallel(_hard_cells, product(HARD_NULLS, SHAPES)))
    rows = [[name, *(cell for _ in SHAPES for cell in next(cells))] for name in HARD_NULLS]
    return markdown(["series", *(h for _, lag in SHAPES for h in ("n", f"max lag {lag}"))], rows)


def _runs_row(name: str) -> list[str]:
    """Nothing for a case that needs another null."""
    warnings.simplefilter("ignore", TempdepWarning)
    rng, found = _rng(name), []
    for _ in range(RUN_TABLES):
        values, options = CASES[name](rng)
        if "null" in options:
            return []
        result = pairwise_tests(values, combine="adaptive", max_lag=5, jobs=1, **options)
        found.append(result.pairs["pvalue"].to_numpy())
    return [name, _rates(np.concatenate(found))]


def adaptive_runs() -> str:
    return markdown(["independent series", "rejected"], filter(None, in_parallel(_runs_row, CASES)))


def _spread_link(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """x follows white y equally at lags 0 to 10, which is where the sum does best."""
    y, noise = rng.standard_normal((2, n + 10, 1))
    return (signal.lfilter(np.full(11, 0.1), [1], y, axis=0) + noise)[10:], y[10:]


def _process(name: str, **parameters: float) -> Callable:
    return partial(simulate, name, **parameters)


# A process, its rows and the last lag. The first seven have the paper's lags.
POWER = [
    ("linear", _process("linear"), 48, 1),
    ("nonlinear", _process("nonlinear"), 85, 1),
    ("extinct", _process("extinct"), 1050, 1),
    ("linear-lag3", _process("linear-lag3"), 38, 10),
    ("nonlinear-lag3", _process("nonlinear-lag3"), 135, 10),
    ("linear, dimension 3", _process("linear", dimension=3), 42, 1),
    ("nonlinear, dimension 2", _process("nonlinear", dimension=2), 160, 1),
    ("linear", _process("linear"), 75, 10),
    ("nonlinear", _process("nonlinear"), 145, 10),
    ("extinct", _process("extinct"), 1600, 10),
    ("an equal link at all 11 lags", _spread_link, 190, 10),
]


def _power_row(index: int) -> list[object]:
    name, draw, n, max_lag = POWER[index]
    rng = _rng(name, max_lag)
    pairs = [draw(n, rng) for _ in range(TRIALS)]
    columns = pairs[0][0].shape[1]
    engine = AdaptiveEngine(n, Settings(max_lag, combine="adaptive"), None, (columns, columns))
    pvalues = [
        (*as_is.pvalues, *whitened.pvalues, rule.pvalue)
        for pair in pairs
        for as_is, whitened, rule in engine.tested_views([tuple(map(engine.measure.prepare, pair))])
    ]
    *each, power = np.mean(np.array(pvalues) <= 0.05, axis=0)
    gap = f"{power - max(each):+.3f}"
    gap = f"**{gap}**" if power < max(each) - SHORTFALL else gap
    return [name, n, max_lag, *(f"{rate:.2f}" for rate in (*each, power)), gap]


def adaptive_power() -> str:
    headers = ["process", "n", "max lag", *ADAPTIVE_VIEWS, "`adaptive`", "against the best"]
    return markdown(headers, in_parallel(_power_row, range(len(POWER))))
