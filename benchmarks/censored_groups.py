"""Two groups with one process, of which one lost 35% of its rows to censoring."""

from functools import partial
from itertools import product

import numpy as np

from benchmarks.group_level import two_groups
from benchmarks.hard_nulls import autoregressive, columns_of
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli.core.grid import run_grid
from tempdep_cli.core.settings import Settings
from tempdep_cli.runs import Runs, centre_and_scale_runs

PEOPLE, ROWS, LOST = 20, 240, 0.35
# Studies come in batches that share their people's censored rows.
BATCHES, STUDIES = 20, 50
# The series' φ, the link at lag 1, the φ of the motion that censors, the runs and the measure.
CASES = {
    "white, link 0.7, single rows censored": (0, 0.7, 0, 1, "dcor"),
    "φ=0.6, link 0.5, bursts censored": (0.6, 0.5, 0.85, 1, "dcor"),
    "the same in three runs": (0.6, 0.5, 0.85, 3, "dcor"),
    "φ=0.85, independent, bursts censored": (0.85, 0, 0.85, 1, "dcor"),
    "φ=0.4, independent, single rows censored; `pearson`": (0.4, 0, 0, 1, "pearson"),
}


def _person(name: str, lost: float, rng: np.random.Generator) -> np.ndarray:
    """The plain statistic, and the gapless one less its null mean, for each study."""
    phi, link, bursts, count, measure = CASES[name]
    y, noise = (columns_of(partial(autoregressive, phi), rng, ROWS + 1, STUDIES) for _ in "yx")
    motion = columns_of(partial(autoregressive, bursts), rng, ROWS, 1)[:, 0]
    kept = np.flatnonzero(motion <= np.quantile(motion, 1 - lost))
    run, place = np.divmod(kept, ROWS // count)
    sides = [
        np.column_stack([centre_and_scale_runs(column, run) for column in side[kept].T])
        for side in (link * y[:-1] + noise[1:], y[1:])
    ]
    settings = Settings(max_lag=4, measure=measure, null="spectral")
    wanted, runs = np.eye(2 * STUDIES, k=STUDIES, dtype=bool), Runs.of(run, place)
    cells = list(run_grid(np.hstack(sides), wanted, settings, per_lag=False, runs=runs))
    plain = np.array([cell.outcome.statistic for cell in cells])
    means, gapless, gapless_means, _ = np.array([cell.effect for cell in cells]).T
    return np.array([plain, gapless - gapless_means if lost else plain - means])


def _batch(task: tuple[str, int]) -> list[np.ndarray]:
    name, batch = task
    rng = np.random.default_rng([2026, list(CASES).index(name), batch])
    people = np.array([_person(name, lost, rng) for lost in np.repeat([0, LOST], PEOPLE)])
    return [
        two_groups(PEOPLE, PEOPLE, 999, batch).add(statistics)["difference_pvalue"]
        for statistics in people.transpose(1, 0, 2)
    ]


def censored_groups() -> str:
    pvalues = np.array(in_parallel(_batch, product(CASES, range(BATCHES))))
    found = (pvalues <= 0.05).reshape(len(CASES), BATCHES, 2, -1).mean(axis=(1, 3))
    rows = [
        [name, f"{own[1]:.3f}", f"{own[0]:.3f}"] for name, own in zip(CASES, found, strict=True)
    ]
    return markdown(["process", "`group`", "if `statistic` were compared"], rows)
