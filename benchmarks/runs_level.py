"""The level on independent series that share their runs, their gaps or a mean response."""

import warnings
from functools import partial
from itertools import product

import numpy as np

from benchmarks.hard_nulls import autoregressive, columns_of
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli import TempdepWarning, pairwise_tests

COLUMNS, TABLES = 20, 10


def _runs(phi: float, count: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """Run by row by column."""
    values = columns_of(partial(autoregressive, phi), rng, length, count * COLUMNS)
    return values.reshape(length, count, COLUMNS).transpose(1, 0, 2)


def offsets(rng: np.random.Generator) -> tuple[np.ndarray, dict]:
    values = _runs(0.3, 8, 40, rng) + rng.standard_normal((8, 1, COLUMNS))
    return np.vstack(values), {"run_lengths": [40]}


def gaps(phi: float, starts: tuple[int, ...], length: int, rng: np.random.Generator) -> tuple:
    values = _runs(phi, 1, 300, rng)[0].copy()
    values[np.add.outer(starts, np.arange(length)).ravel()] = np.nan
    return values, {"missing": "skip"}


def evoked(rng: np.random.Generator) -> tuple[np.ndarray, dict]:
    response = 0.5 * np.sin(np.linspace(0, 2 * np.pi, 30))[:, None]
    return np.vstack(_runs(0.3, 10, 30, rng) + response), {"run_lengths": [30], "null": "runs"}


def short_trials(rng: np.random.Generator) -> tuple[np.ndarray, dict]:
    return np.vstack(_runs(0.5, 25, 12, rng)), {"run_lengths": [12]}


def censored(rng: np.random.Generator) -> tuple[np.ndarray, dict]:
    motion = autoregressive(0.8, rng, (400, 1))[:, 0]
    return _runs(0.8, 1, 400, rng)[0], {"censor": motion < np.quantile(motion, 0.8)}


CASES = {
    "eight runs of 40, each with its own offset; `--run-lengths`": offsets,
    "25 trials of 12, AR(1) φ=0.5; `--run-lengths`": short_trials,
    "ten trials of 30 that share a response; `--null runs`": evoked,
    "three shared gaps of 10 in 300 rows; `--missing skip`": partial(gaps, 0, (50, 140, 230), 10),
    "one shared gap of 45, AR(1) φ=0.5; `--missing skip`": partial(gaps, 0.5, (120,), 45),
    "a fifth of 400 rows gone in shared bursts, AR(1) φ=0.8; `--censor`": censored,
}


def _pvalues(task: tuple[str, int]) -> np.ndarray:
    warnings.simplefilter("ignore", TempdepWarning)
    values, options = CASES[task[0]](np.random.default_rng([2026, task[1]]))
    return pairwise_tests(values, jobs=1, seed=task[1], **options).pairs["pvalue"].to_numpy()


def runs_level() -> str:
    found = np.reshape(in_parallel(_pvalues, product(CASES, range(TABLES))), (len(CASES), -1))
    rows = [
        [name, f"{np.mean(own <= 0.05):.3f}", f"{np.mean(own <= 0.01):.4f}"]
        for name, own in zip(CASES, found, strict=True)
    ]
    return markdown(["independent series", "at 0.05", "at 0.01"], rows)
