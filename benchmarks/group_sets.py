"""The level of the tests of sets, and their power beside the pairs' for a diffuse effect."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.group_designs import (
    ENDS,
    POWER_STUDIES,
    RELABELLINGS,
    SERIES,
    STUDIES,
    Maker,
    Study,
    labels,
    noise,
    sites,
    visits,
    with_covariates,
)
from benchmarks.group_trials import by_age, siblings, trial
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.designing.planning import plan
from tempdep_cli.studies.group.differences import Differences
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.group.set_pairs import SetPairs
from tempdep_cli.studies.group.set_tests import compare_sets

SETS = dict(zip(map(str, range(SERIES)), "AAAABBBCCC", strict=True))
PAIRS = pd.DataFrame(ENDS.astype(str), columns=["x", "y"]).assign(subjects=1)
# The 12 pairs within the first set move by this share of the effect that the other tables use.
WITHIN_FIRST, EFFECT = (ENDS < 4).all(axis=1), 0.5
_BATCH = 100


def two_groups(rng: np.random.Generator, sizes: tuple[int, int]) -> Study:
    return Study(labels("group", np.repeat([0, 1], sizes)), noise(rng, sum(sizes)))


DESIGNS: dict[str, Maker] = {
    "20 against 20": partial(two_groups, sizes=(20, 20)),
    "8 against 24, three covariates": partial(with_covariates, sizes=(8, 24)),
    "20 against 20, the same; one group lacks 15% of its regions": partial(
        with_covariates, sizes=(20, 20), lacking=0.15
    ),
    "groups of 10, 15 and 20, the same": partial(with_covariates, sizes=(10, 15, 20)),
    "a skewed score in 40 subjects, the same": partial(with_covariates, sizes=(40,)),
    "two sites of 30, `--permute-within` site": partial(sites, blocked=True),
    "16 people before and after, with motion": partial(visits, people=16, count=2),
    "before and after in 16 families": partial(siblings, families=16),
    "`arm*visit`: 15 against 15 people": partial(trial, arms=(15, 15), visits=2),
    "`diagnosis*age`: 18 against 30": partial(by_age, sizes=(18, 30)),
    "20 against 20, deviations 2 to 1": partial(with_covariates, sizes=(20, 20), spread=2),
    "8 against 24, deviations 2 to 1": partial(with_covariates, sizes=(8, 24), spread=2),
}


def _least_pvalues(task: tuple[Maker, bool, int]) -> np.ndarray:
    """By study, the sets' least family-wise p-value; with an effect, its set's and its pairs'."""
    make, changed, first = task
    set_pairs, found = SetPairs(PAIRS, np.ones(len(PAIRS), bool), SETS, unordered=False), []
    for seed in range(first, first + _BATCH):
        study = make(rng := np.random.default_rng([2029, changed, seed]))
        effect = study.by.values / 2 if study.by.labels is None else study.by.values == 0
        effect = effect if study.effect is None else study.effect
        design = plan(study.by, study.covariates, study.within, study.person, crossed=study.crossed)
        options = GroupOptions(by="by", permutations=RELABELLINGS, seed=seed)
        # Pairs differ in strength, so that a mean over other pairs would be another mean.
        values = study.statistics + 3 * rng.standard_normal(len(ENDS))
        values += changed * EFFECT * np.outer(effect, WITHIN_FIRST)
        means, _ = set_pairs.means(values.__iter__)
        sets = compare_sets(design, options, means, Notices())[0]["difference_pvalue_familywise"]
        if not changed:
            found.append([sets.min()])
            continue
        differences = Differences(design, options, ENDS, [values])
        differences.add(values)
        pairs = differences.tables([], Notices())[0]["difference_pvalue_familywise"]
        found.append([sets[0], pairs[WITHIN_FIRST].min()])
    return np.array(found)


def group_sets() -> str:
    def studies(make: Maker, changed: bool, count: int) -> np.ndarray:
        tasks = [(make, changed, first) for first in range(0, count, _BATCH)]
        return np.concatenate(in_parallel(_least_pvalues, tasks))

    rows = []
    for name, make in DESIGNS.items():
        null, changed = studies(make, False, STUDIES), studies(make, True, POWER_STUDIES)
        level = (f"{(null <= alpha).mean():.3f}" for alpha in (0.05, 0.01))
        rows.append([name, *level, *(f"{rate:.2f}" for rate in (changed <= 0.05).mean(axis=0))])
    headers = ["family-wise", "family-wise, at 0.01", "power: the set", "any of its pairs"]
    return markdown(["design", *headers], rows)
