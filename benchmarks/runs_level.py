"""The level on independent series that share runs, gaps, a mean response or a season."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import islice, product
from zlib import crc32

import numpy as np
from scipy import stats

from benchmarks.hard_nulls import autoregressive, band_passed, columns_of, ringing
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli import TempdepWarning, pairwise_tests

COLUMNS, TABLES = 20, 20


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


def scrubbed(
    series: Callable, lengths: list[int], share: float, burst: float, rng: np.random.Generator
) -> tuple[np.ndarray, dict]:
    """The rows with the most motion go; ``burst`` is the φ of that motion."""
    motion = autoregressive(burst, rng, (sum(lengths), 1))[:, 0]
    values = np.vstack([columns_of(series, rng, rows, COLUMNS) for rows in lengths])
    return values, {"censor": motion < np.quantile(motion, 1 - share), "run_lengths": lengths}


def scrubbed_and_flat(rng: np.random.Generator) -> tuple[np.ndarray, dict]:
    values, options = scrubbed(partial(ringing, 0.93, 7), [100] * 3, 0.3, 0.4, rng)
    values[100:200] = 0
    return values, options


def diary(rng: np.random.Generator) -> tuple[np.ndarray, dict]:
    return np.vstack(_runs(0.35, 40, 10, rng)), {
        "run_lengths": [10],
        "censor": rng.random(400) > 0.25,
    }


def unlike(
    lengths: tuple[int, ...], phis: tuple[float, ...], rng: np.random.Generator, mixed: bool = False
) -> tuple[np.ndarray, dict]:
    """Each run has a spread of its own too. If ``mixed``, the columns take the φ in any order."""
    orders = [rng.permutation(phis) if mixed else phis for _ in range(COLUMNS)]
    runs = [
        rng.lognormal()
        * np.hstack([columns_of(partial(autoregressive, own[at]), rng, rows, 1) for own in orders])
        for at, rows in enumerate(lengths)
    ]
    return np.vstack(runs), {"run_lengths": list(lengths)}


def flat(count: int, length: int, phi: float, shared: bool, rng: np.random.Generator) -> tuple:
    values = _runs(phi, count, length, rng).copy()
    values[1 if shared else rng.integers(count, size=COLUMNS), :, np.arange(COLUMNS)] = 0.5
    return np.vstack(values), {"run_lengths": [length]}


def seasonal(
    cycles: int, spreads: np.ndarray, phi: float, skewed: bool, rng: np.random.Generator
) -> tuple[np.ndarray, dict]:
    period = len(spreads)
    values = _runs(phi, 1, cycles * period, rng)[0]
    if skewed:  # a gamma law of shape 1.5, like a month's rain
        values = stats.gamma.isf(stats.norm.sf(values), 1.5)
    return values * np.tile(spreads, cycles)[:, None], {"transform": [f"deseason:{period}"]}


def dry_months(rng: np.random.Generator) -> tuple[np.ndarray, dict]:
    wet = rng.random((25, 12, COLUMNS)) < np.repeat([0.95, 0.15, 0.7], 4)[:, None]
    return np.vstack(wet * rng.exponential(size=wet.shape)), {"run_lengths": [12], "null": "runs"}


WINTERS = np.repeat([3.5, 1, 1], 4)
WAVE = 1.6 ** np.cos(np.arange(12) * np.pi / 6)
WEEKENDS = np.array([1, 1, 1, 1, 1, 3, 3])
CASES = {
    "eight runs of 40, each with its own offset": offsets,
    "25 trials of 12, φ=0.5": short_trials,
    "ten trials of 30 that share a response; `--null runs`": evoked,
    "runs of 90 and 210, φ=0.95 and −0.5": partial(unlike, (90, 210), (0.95, -0.5)),
    "runs of 130, 70 and 110, φ=0.9, 0.2 and −0.3": partial(
        unlike, (130, 70, 110), (0.9, 0.2, -0.3)
    ),
    "four runs of 180, φ=0.1, 0.95, 0.1 and 0.6": partial(
        unlike, (180,) * 4, (0.1, 0.95, 0.1, 0.6)
    ),
    "five runs of 64, φ=−0.5 to 0.95": partial(unlike, (64,) * 5, (-0.5, 0, 0.4, 0.7, 0.95)),
    "the same, in another order for each series": partial(
        unlike, (64,) * 5, (-0.5, 0, 0.4, 0.7, 0.95), mixed=True
    ),
    "six runs of 45, one with φ=0.85 and the rest 0": partial(
        unlike, (45,) * 6, (0,) * 5 + (0.85,)
    ),
    "three runs of 120, φ=0.4, the same one constant": partial(flat, 3, 120, 0.4, True),
    "six runs of 55, φ=0.75, the same one constant": partial(flat, 6, 55, 0.75, True),
    "five runs of 70, white, any one constant": partial(flat, 5, 70, 0, False),
    "three shared gaps of 10 in 300 rows": partial(gaps, 0, (50, 140, 230), 10),
    "one shared gap of 45, φ=0.5": partial(gaps, 0.5, (120,), 45),
    "a fifth of 400 rows censored in shared bursts, φ=0.8": partial(
        scrubbed, partial(autoregressive, 0.8), [400], 0.2, 0.8
    ),
    "band-passed at 2.5 s, 260 rows, 30% censored singly": partial(
        scrubbed, partial(band_passed, 2.5), [260], 0.3, 0
    ),
    "band-passed at 1 s, three runs of 160, 40% censored in bursts": partial(
        scrubbed, partial(band_passed, 1), [160] * 3, 0.4, 0.75
    ),
    "AR(2) 0.9, period 5, 330 rows, 25% censored singly": partial(
        scrubbed, partial(ringing, 0.9, 5), [330], 0.25, 0
    ),
    "AR(2) 0.96, period 11, runs of 120 and 200, 35% in bursts": partial(
        scrubbed, partial(ringing, 0.96, 11), [120, 200], 0.35, 0.6
    ),
    "AR(2) 0.93, period 7, three runs of 100, one constant, 30% censored": scrubbed_and_flat,
    "40 diaries of 10, φ=0.35, a quarter of the answers missed": diary,
}
SEASONS = {
    "24 years, four months 3.5 times as wide": partial(seasonal, 24, WINTERS, 0, False),
    "the same, skewed": partial(seasonal, 24, WINTERS, 0, True),
    "45 years, a wave from 1 to 2.6, φ=0.45": partial(seasonal, 45, WAVE, 0.45, False),
    "that wave, skewed": partial(seasonal, 45, WAVE, 0.45, True),
    "18 years, a wave from 1 to 1.6, skewed": partial(seasonal, 18, np.sqrt(WAVE), 0.2, True),
    "70 weeks, weekends 3 times as wide, skewed": partial(seasonal, 70, WEEKENDS, 0.3, True),
    "25 years with dry months; `--run-lengths 12 --null runs`": dry_months,
}
NULLS = ("auto", "spectral")


def _pvalues(task: tuple[str, str, int]) -> np.ndarray:
    name, null, table = task
    warnings.simplefilter("ignore", TempdepWarning)
    rng = np.random.default_rng([2026, crc32(name.encode()), table])
    values, options = (CASES | SEASONS)[name](rng)
    if null != "auto" and "null" in options:
        return np.empty(0)
    result = pairwise_tests(values, jobs=1, seed=table, **{"null": null} | options)
    return result.pairs["pvalue"].to_numpy()


def shares(pvalues: np.ndarray) -> str:
    return (
        f"{np.mean(pvalues <= 0.05):.3f} / {np.mean(pvalues <= 0.01):.4f}" if pvalues.size else ""
    )


def _table(names: list[str]) -> str:
    found = iter(in_parallel(_pvalues, product(names, NULLS, range(TABLES))))
    rows = [
        [name, *(shares(np.concatenate(list(islice(found, TABLES)))) for _ in NULLS)]
        for name in names
    ]
    return markdown(["independent series", "default", "`--null spectral`"], rows)


def runs_level() -> str:
    return _table(list(CASES))


def seasons_level() -> str:
    return _table(list(SEASONS))
