"""Two groups whose series differ in autocorrelation and not in their dependence."""

from functools import partial
from itertools import product
from types import SimpleNamespace

import numpy as np

from benchmarks.hard_nulls import autoregressive, band_passed, columns_of, ringing
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli.core.autocorrelation import autocorrelation_of
from tempdep_cli.core.grid import run_grid
from tempdep_cli.core.settings import Settings
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.autocorrelation import check_autocorrelation
from tempdep_cli.studies.group.designing.planning import plan
from tempdep_cli.studies.group.designing.variables import Variable
from tempdep_cli.studies.group.differences import Differences
from tempdep_cli.studies.group.options import GroupOptions

SERIES, RESAMPLES, CORRELATION = 6, 199, 0.5
# The studies of a batch draw their people from so many times as many.
BATCHES, STUDIES, POOL = 50, 20, 4
WANTED = ~np.eye(SERIES, dtype=bool)


def ar(phi: float) -> partial:
    return partial(autoregressive, phi)


# For each group its process, rows and people; then the settings.
CASES = {
    "AR(1) 0.4 against 0.75, 24 people each": ((ar(0.4), 180, 24), (ar(0.75), 180, 24), {}),
    "the same, 36 against 12 people": ((ar(0.4), 180, 36), (ar(0.75), 180, 12), {}),
    "the same, 12 against 36": ((ar(0.4), 180, 12), (ar(0.75), 180, 36), {}),
    "AR(1) 0.6 in 260 rows against 0.8 in 120; 25 against 15": (
        (ar(0.6), 260, 25),
        (ar(0.8), 120, 15),
        {},
    ),
    "oscillating, period 8 against 14; 18 each": (
        (partial(ringing, 0.75, 8), 180, 18),
        (partial(ringing, 0.88, 14), 180, 18),
        {},
    ),
    "band-passed, 2.5 s in 140 rows against 1.5 s in 200; 28 against 14": (
        (partial(band_passed, 2.5), 140, 28),
        (partial(band_passed, 1.5), 200, 14),
        {},
    ),
    "AR(1) 0.55 against 0.6, 20 each": ((ar(0.55), 180, 20), (ar(0.6), 180, 20), {}),
    "AR(1) 0.4 against 0.75, 20 each; `--combine max`": (
        (ar(0.4), 180, 20),
        (ar(0.75), 180, 20),
        {"combine": "max"},
    ),
}


def _person(process, rows: int, options: dict, correlation: float, rng) -> SimpleNamespace:
    """With ``values``: the statistic, its excess and Fisher's z, by pair."""
    own = columns_of(process, rng, rows, SERIES + 1)
    series = correlation**0.5 * own[:, :1] + (1 - correlation) ** 0.5 * own[:, 1:]
    settings = Settings(max_lag=8, permutations=0, **options)
    cells = sorted(run_grid(series, WANTED, settings, per_lag=False, runs=None))
    statistics, means = np.array([(c.outcome.statistic, c.effect.null_mean) for c in cells]).T
    r = np.corrcoef(series.T)[WANTED]
    lag1, factors = zip(*(autocorrelation_of(column, None) for column in series.T), strict=True)
    figures = {"lag1": lag1, "bartlett_factor": factors}
    return SimpleNamespace(
        values=np.array([statistics, statistics - means, np.arctanh(r)]),
        manifest=SimpleNamespace(command="matrix", columns=range(SERIES), autocorrelation=figures),
    )


def _batch(task: tuple[str, int], correlation: float) -> np.ndarray:
    """By study and value: the shares of pairs at two levels, a finding, and one unwarned."""
    name, batch = task
    *groups, options = CASES[name]
    rng = np.random.default_rng([2029, list(CASES).index(name), batch, correlation > 0])
    pools = [
        [_person(process, rows, options, correlation, rng) for _ in range(POOL * size)]
        for process, rows, size in groups
    ]
    design = plan(Variable.of_labels("group", "a" * groups[0][2] + "b" * groups[1][2]))
    found = []
    for seed in range(batch * STUDIES, (batch + 1) * STUDIES):
        people = [own for pool in pools for own in rng.choice(pool, len(pool) // POOL, False)]
        notices = Notices()
        check_autocorrelation(people, design, (), True, notices)
        for kind, values in enumerate(np.stack([own.values for own in people], axis=1)):
            chosen = GroupOptions(by="group", permutations=RESAMPLES, seed=seed)
            differences = Differences(design, chosen, np.argwhere(WANTED), [values] * bool(kind))
            differences.add(values)
            pairs = differences.tables([], Notices())[0]
            own, least = pairs["difference_pvalue"], pairs["difference_pvalue_familywise"].min()
            unwarned = least <= 0.05 and not notices.warnings
            found.append([(own <= 0.05).mean(), (own <= 0.01).mean(), least <= 0.05, unwarned])
    return np.reshape(found, (STUDIES, 3, 4))


def _rates(cases: list[str], correlation: float) -> np.ndarray:
    found = in_parallel(partial(_batch, correlation=correlation), product(cases, range(BATCHES)))
    return np.reshape(found, (len(cases), -1, 3, 4)).mean(axis=1)


def group_autocorrelation() -> str:
    rows = [
        [name, *(f"{rate:.3f}" for rate in (*excess, statistic[0]))]
        for name, (statistic, excess, _) in zip(CASES, _rates(list(CASES), 0), strict=True)
    ]
    level = ["a pair", "a pair, at 0.01", "family-wise", "family-wise, with no warning"]
    return markdown(["independent series", *level, "a pair, if `statistic` were compared"], rows)


def group_signed() -> str:
    cases = [name for name, case in CASES.items() if not case[2]]
    rows = [
        [name, *(f"{rate:.3f}" for rate in (*signed[:3], *excess[2:]))]
        for name, (_, excess, signed) in zip(cases, _rates(cases, CORRELATION), strict=True)
    ]
    signed = ["signed: a pair", "a pair, at 0.01", "family-wise"]
    headers = [f"r = {CORRELATION} in both", *signed, "strength: family-wise", "with no warning"]
    return markdown(headers, rows)
