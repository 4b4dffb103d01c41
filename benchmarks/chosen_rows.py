"""The level and the power where x is tested on some rows, and y is taken from any time."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.hard_nulls import autoregressive, columns_of, slow_under_noise
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli import TempdepWarning, network_tests, pairwise_tests

SEED, MAX_LAG = 2027, 6
# Many small tables, since all the pairs of one table share its rows and its resamples.
TABLES, COLUMNS = 16, 10


def _regimes(mean_length: float, rng: np.random.Generator, n: int) -> np.ndarray:
    return np.cumsum(rng.random(n) < 1 / mean_length) % 2 == 0


def _monthly(months: set[int], rng: np.random.Generator, n: int) -> np.ndarray:
    return np.isin(np.arange(n) % 12 + 1, list(months))


# The rows, whether they have dates, the rows in a season, x's rows, and the options.
Design = tuple[int, bool, int, Callable[[np.random.Generator, int], np.ndarray], dict]
WHERE = {"where": "chosen"}
DESIGNS: dict[str, Design] = {
    "`--months 12,1,2`, 45 years": (
        540,
        True,
        12,
        partial(_monthly, {12, 1, 2}),
        {"months": "DJF"},
    ),
    "`--months 5-9`, 24 years": (
        288,
        True,
        12,
        partial(_monthly, {*range(5, 10)}),
        {"months": "5-9"},
    ),
    "`--months 7`, 70 years": (840, True, 12, partial(_monthly, {7}), {"months": 7}),
    "`--months 6-8`, 50 years, 5% empty": (
        600,
        True,
        12,
        partial(_monthly, {6, 7, 8}),
        {"months": "6-8", "missing": "skip"},
    ),
    "quarterly x, 35 years": (420, True, 12, partial(_monthly, {3, 6, 9, 12}), {"missing": "skip"}),
    "`--where`, spells of 15 months in 40 years": (480, True, 12, partial(_regimes, 15), WHERE),
    "`--where`, spells of 40 rows in 600, no dates": (600, False, 20, partial(_regimes, 40), WHERE),
    "`--where`, one row in three by chance": (
        450,
        False,
        15,
        lambda r, n: r.random(n) < 1 / 3,
        WHERE,
    ),
    "`--where`, 14 task blocks of 12 rows": (
        420,
        False,
        30,
        lambda _, n: np.arange(n) % 30 < 12,
        WHERE,
    ),
}


def _seasonal(rng: np.random.Generator, chosen: np.ndarray, period: int) -> np.ndarray:
    """The same season in every column's mean and spread."""
    angles = 2 * np.pi * np.arange(len(chosen))[:, None] / period
    noise = columns_of(partial(autoregressive, 0.6), rng, len(chosen), COLUMNS)
    return 2 * np.cos(angles) + np.sin(2 * angles) + noise * np.exp(0.5 * np.sin(angles))


def _raised(rng: np.random.Generator, chosen: np.ndarray, period: int) -> np.ndarray:
    """Every column is higher, and twice as variable, in the chosen rows."""
    noise = columns_of(partial(autoregressive, 0.7), rng, len(chosen), COLUMNS)
    return (noise + 1) * (1 + chosen[:, None])


def _stationary(process: Callable, rng: np.random.Generator, chosen: np.ndarray, _: int):
    return columns_of(process, rng, len(chosen), COLUMNS)


SERIES = {
    "AR(1) φ=0.85": partial(_stationary, partial(autoregressive, 0.85)),
    "AR(1) φ=0.97": partial(_stationary, partial(autoregressive, 0.97)),
    "slow part under noise": partial(_stationary, slow_under_noise),
    "shared season": _seasonal,
    "raised in x's rows": _raised,
}


def _frame(
    values: np.ndarray, chosen: np.ndarray, design: str, rng: np.random.Generator
) -> tuple[pd.DataFrame, dict]:
    """The table, and the options that choose its rows and its pairs."""
    n, dated, _, _, options = DESIGNS[design]
    frame = pd.DataFrame(values, columns=[f"s{at}" for at in range(values.shape[1])])
    if dated:
        frame.index = pd.date_range("1950-01-01", periods=n, freq="MS")
    if "where" in options:
        frame["chosen"] = chosen
    if "empty" in design:
        return frame.mask(rng.random(frame.shape) < 0.05), options
    if "quarterly" in design:
        targets = list(frame.columns[::2])
        frame.loc[~chosen, targets] = np.nan
        return frame, options | {"target": targets}
    return frame, options


def _pvalues(task: tuple[str, str, bool]) -> np.ndarray:
    design, series, in_network = task
    warnings.simplefilter("ignore", TempdepWarning)
    n, _, period, rows, _ = DESIGNS[design]
    rng, found = np.random.default_rng([SEED, n, list(SERIES).index(series)]), []
    for seed in range(TABLES * (4 if "quarterly" in design else 1)):
        chosen = rows(rng, n)
        frame, options = _frame(SERIES[series](rng, chosen, period), chosen, design, rng)
        if in_network:
            found.append(network_tests(frame, max_lag=3, jobs=1, **options).pairs["pvalue"])
            continue
        if "target" in options:
            options = options | {"against": list(frame.columns[1::2])}
        resampling = {"permutations": 199, "seed": seed}
        result = pairwise_tests(frame, max_lag=MAX_LAG, jobs=1, **options | resampling)
        found.append(result.pairs["pvalue"])
    return np.concatenate(found)


def _levels(in_network: bool) -> str:
    # A network needs rows with no gap in any column.
    designs = [design for design in DESIGNS if not (in_network and "empty" in design)]
    found = iter(in_parallel(_pvalues, product(designs, SERIES, [in_network])))

    def shares(pvalues: np.ndarray) -> str:
        return f"{np.mean(pvalues <= 0.05):.3f}, {np.mean(pvalues <= 0.01):.3f}"

    rows = [[design, *(shares(next(found)) for _ in SERIES)] for design in designs]
    return markdown(["rows of x", *SERIES], rows)


def chosen_rows_level() -> str:
    return _levels(in_network=False)


def chosen_rows_network() -> str:
    return _levels(in_network=True)


def _power(design: str) -> list[str]:
    """Each even column follows the next by four rows, in the chosen rows alone."""
    warnings.simplefilter("ignore", TempdepWarning)
    n, _, _, rows, _ = DESIGNS[design]
    rng, found = np.random.default_rng([SEED, n]), []
    for seed in range(200):
        chosen = rows(rng, n)
        values = columns_of(partial(autoregressive, 0.6), rng, n + 4, 2)
        values = values[4:] + 0.45 * np.outer(chosen * values[:-4, 1], [1, 0])
        frame, options = _frame(values, chosen, design, rng)
        common = {"max_lag": MAX_LAG, "jobs": 1, "seed": seed, "target": "s0", "permutations": 199}
        pair = pairwise_tests(frame, **options | common).pairs.iloc[0]
        every = (
            np.nan
            if "quarterly" in design
            else pairwise_tests(frame[["s0", "s1"]], missing="skip", **common)
        )
        on_all = every if isinstance(every, float) else every.pairs["pvalue"][0] <= 0.05
        found.append([pair["pvalue"] <= 0.05, pair["optimal_lag"] == 4, on_all])
    return ["" if np.isnan(share) else f"{share:.2f}" for share in np.mean(found, axis=0)]


def chosen_rows_power() -> str:
    rows = [
        [design, *own] for design, own in zip(DESIGNS, in_parallel(_power, DESIGNS), strict=True)
    ]
    return markdown(["rows of x", "found", "at the right lag", "found on all rows"], rows)
