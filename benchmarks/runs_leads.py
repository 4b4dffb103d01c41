"""False and true leads in short runs, and the power on longer ones."""

import warnings
from functools import partial
from itertools import product

import numpy as np

from benchmarks.hard_nulls import autoregressive, columns_of
from benchmarks.pages import markdown
from benchmarks.runs_level import shares
from benchmarks.trials import TRIALS, in_parallel
from tempdep_cli import TempdepWarning, temporal_test

SHORT = [(150, 4), (70, 6), (45, 10), (35, 20), (4, 20)]
LINKS, LEAD = (0.3, 0.8), 0.2
ALIKE = [(2, 180, 0, 0.2), (3, 140, 0.4, 0.2), (4, 90, 0.7, 0.3), (7, 48, 0.5, 0.25)]
ALIKE += [(2, 250, 0.9, 0.45), (24, 14, 0.3, 0.2)]
NULLS = {"default": {}, "`--null spectral`": {"null": "spectral"}}


def _pvalue(x: np.ndarray, y: np.ndarray, **options: object) -> float:
    """Of series by row and run."""
    warnings.simplefilter("ignore", TempdepWarning)
    return temporal_test(x.T.ravel(), y.T.ravel(), run_lengths=len(x), jobs=1, **options).pvalue


def _short(task: tuple[tuple[int, int], float, float, dict, int]) -> np.ndarray:
    (count, length), link, lead, options, trials = task
    rng, found = np.random.default_rng([2026, count, round(100 * (link + lead))]), []
    for seed in range(trials):
        y, noise = rng.standard_normal((2, length + 1, count))
        x = link * y[1:] + lead * y[:-1] + np.sqrt(1 - link**2 - lead**2) * noise[1:]
        people = rng.standard_normal(count)  # a level that each person's two series share
        lags = {"min_lag": 1, "max_lag": min(length // 2, 3)}
        found.append(_pvalue(x + people, y[1:] + people, seed=seed, **lags | options))
    return np.array(found)


def short_runs() -> str:
    cells = [(link, 0, options, TRIALS) for link in LINKS for options in NULLS.values()]
    cells += [(LINKS[0], LEAD, {}, TRIALS // 4)]
    found = iter(in_parallel(_short, [(shape, *cell) for shape in SHORT for cell in cells]))
    rows = [
        [
            f"{count} of {length}",
            *(shares(next(found)) for _ in cells[:-1]),
            f"{np.mean(next(found) <= 0.05):.2f}",
        ]
        for count, length in SHORT
    ]
    levels = [f"link {link}, {name}" for link, name in product(LINKS, NULLS)]
    return markdown(["runs", *levels, f"power for a lead of {LEAD}"], rows)


def _alike(task: tuple[tuple[int, int, float, float], dict]) -> float:
    (count, length, phi, lead), options = task
    rng, found = np.random.default_rng([2026, count, length]), []
    for seed in range(TRIALS // 2):
        y, noise = (columns_of(partial(autoregressive, phi), rng, length + 2, count) for _ in "yx")
        found.append(_pvalue(lead * y[:-2] + noise[2:], y[2:], seed=seed, max_lag=5, **options))
    return float(np.mean(np.array(found) <= 0.05))


def runs_power() -> str:
    found = np.reshape(in_parallel(_alike, product(ALIKE, NULLS.values())), (len(ALIKE), -1))
    rows = [
        [f"{count} of {length}", phi, lead, *(f"{power:.3f}" for power in own)]
        for (count, length, phi, lead), own in zip(ALIKE, found, strict=True)
    ]
    return markdown(["runs", "φ", "lead", *NULLS], rows)
