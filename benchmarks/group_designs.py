"""The level and the power of each design, on simulated statistics of subjects.

The statistics are skewed as real ones are, a subject's pairs correlate, and every nuisance both
goes with the tested column and moves the statistics by more than their deviation.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import numpy as np

from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.designing.planning import plan
from tempdep_cli.studies.group.designing.variables import Variable
from tempdep_cli.studies.group.differences import Differences
from tempdep_cli.studies.group.options import GroupOptions

SERIES, STUDIES, POWER_STUDIES, RELABELLINGS = 10, 2000, 400, 199
ENDS = np.argwhere(~np.eye(SERIES, dtype=bool))
# The 12 pairs among four series differ, by one deviation for a label, or for two of the score.
CHANGED = (ENDS < 4).all(axis=1)
_BATCH = 100


@dataclass
class Study:
    by: Variable
    statistics: np.ndarray
    covariates: list[Variable] = field(default_factory=list)
    within: Variable | None = None
    person: Variable | None = None
    crossed: Variable | None = None
    effect: np.ndarray | None = None  # on each scan, if not the usual one


def noise(rng: np.random.Generator, subjects: int, skewed: bool = True) -> np.ndarray:
    """With mean 0 and deviation 1. Skewed, it is log-normal with a skewness of 1.5."""
    values = rng.standard_normal((subjects, len(ENDS) + 1))
    values = 0.5 * values[:, :1] + 0.75**0.5 * values[:, 1:]
    return (
        (np.exp(0.45 * values - 0.45**2 / 2) - 1) / np.expm1(0.45**2) ** 0.5 if skewed else values
    )


def labels(name: str, codes: np.ndarray) -> Variable:
    return Variable.of_labels(name, [f"{code:03}" for code in codes])


def with_covariates(
    rng: np.random.Generator,
    sizes: tuple[int, ...],
    spread: float = 1,
    skewed: bool = True,
    lacking: float = 0,
) -> Study:
    """One size asks for a slope. The first group, or a high score, has the ``spread``."""
    codes = np.repeat(range(len(sizes)), sizes)
    lead, by = 1.0 * (codes == 0), labels("group", codes)
    if len(sizes) == 1:
        by = Variable("score", (rng.gamma(4, size=len(codes)) - 4) / 2)
        lead = by.values / 2
    age = rng.standard_normal(len(codes)) + lead
    motion = rng.lognormal(0.5 * lead, 0.7)
    sex = rng.random(len(codes)) < 0.5
    statistics = noise(rng, len(codes), skewed) * (spread**lead)[:, None]
    statistics += (age + motion + sex)[:, None] * rng.standard_normal(len(ENDS))
    absent = rng.random((len(codes), SERIES)) < lacking * lead[:, None]
    statistics[absent[:, ENDS].any(axis=2)] = np.nan
    return Study(by, statistics, [Variable("age", age), Variable("fd", motion), labels("sex", sex)])


def sites(rng: np.random.Generator, blocked: bool, spread: float = 1) -> Study:
    site, codes = np.repeat([0, 1], 30), np.repeat([0, 1, 0, 1], [24, 6, 6, 24])
    age = rng.standard_normal(60) + site + 0.5 * codes
    statistics = noise(rng, 60) * (spread**site)[:, None]
    statistics += (age + 2 * site)[:, None] * rng.standard_normal(len(ENDS))
    covariates, site = [Variable("age", age)], labels("site", site)
    if blocked:
        return Study(labels("group", codes), statistics, covariates, site)
    return Study(labels("group", codes), statistics, [*covariates, site])


def visits(
    rng: np.random.Generator, people: int, count: int, runs: int = 1, spread: float = 1
) -> Study:
    """A person has a level, and so has each visit, which its runs share. Motion grows by visit."""
    person, visit, _ = np.indices((people, count, runs)).reshape(3, -1)
    motion = rng.lognormal(0.5 * visit, 0.7)
    own = noise(rng, people * count)[person * count + visit] + noise(rng, len(visit)) * (runs > 1)
    statistics = noise(rng, people)[person] + own * (spread ** (visit == 0))[:, None]
    statistics += motion[:, None] * rng.standard_normal(len(ENDS))
    covariates = [Variable("fd", motion)]
    return Study(labels("visit", visit), statistics, covariates, person=labels("person", person))


def clustered(rng: np.random.Generator, kind: str) -> Study:
    """30 people with 1 to 3 scans, or families with 1 to 3 members, that share their label."""
    owner = np.repeat(range(30), rng.integers(1, 4, 30))
    codes = 1 * (owner >= 12)
    age = rng.standard_normal(30)[owner] + codes
    statistics = (noise(rng, 30)[owner] + noise(rng, len(owner))) / 2**0.5
    statistics += age[:, None] * rng.standard_normal(len(ENDS))
    owners = {kind: labels("owner", owner)}
    return Study(labels("group", codes), statistics, [Variable("age", age)], **owners)


Maker = Callable[[np.random.Generator], Study]
ALIKE: dict[str, Maker] = {
    "20 against 20, three covariates": partial(with_covariates, sizes=(20, 20)),
    "8 against 24, the same": partial(with_covariates, sizes=(8, 24)),
    "20 against 20, the same; one group lacks 15% of its regions": partial(
        with_covariates, sizes=(20, 20), lacking=0.15
    ),
    "groups of 10, 15 and 20, the same": partial(with_covariates, sizes=(10, 15, 20)),
    "six groups of 5 to 10, the same": partial(with_covariates, sizes=(5, 6, 7, 8, 9, 10)),
    "a skewed score in 40 subjects, the same": partial(with_covariates, sizes=(40,)),
    "two sites of 30 with 80/20 labels, site and age as covariates": partial(sites, blocked=False),
    "the same, `--permute-within` site": partial(sites, blocked=True),
    "16 people before and after, with motion": partial(visits, people=16, count=2),
    "the same with two runs a visit": partial(visits, people=16, count=2, runs=2),
    "12 people at three visits, with motion": partial(visits, people=12, count=3),
    "12 against 18 people with 1 to 3 scans, with age": partial(clustered, kind="person"),
    "12 against 18 families of 1 to 3, with age": partial(clustered, kind="within"),
}
UNLIKE: dict[str, Maker] = {
    "sites 2 to 1, site as a covariate": partial(sites, blocked=False, spread=2),
    "sites 2 to 1, `--permute-within` site": partial(sites, blocked=True, spread=2),
    **{
        f"{name}, {'skewed' if skewed else 'normal'}": partial(
            with_covariates, sizes=sizes, spread=2, skewed=skewed
        )
        for (name, sizes), skewed in product(
            {
                "20 against 20, 2 to 1": (20, 20),
                "8 against 24, 2 to 1": (8, 24),
                "60 against 120, 2 to 1": (60, 120),
                "groups of 10, 15 and 20, 2 to 1 to 1": (10, 15, 20),
                "a score in 40, doubling over two deviations": (40,),
            }.items(),
            (False, True),
        )
    },
    "20 against 20, 1.3 to 1, skewed": partial(with_covariates, sizes=(20, 20), spread=1.3),
    "16 people before and after, 2 to 1, skewed": partial(visits, people=16, count=2, spread=2),
}


def _outcomes(task: tuple[Maker, bool, int]) -> np.ndarray:
    """By study: the shares of pairs at two levels, the least corrected p-values, a warning."""
    make, changed, first = task
    outcomes = []
    for seed in range(first, first + _BATCH):
        study = make(np.random.default_rng([2028, changed, seed]))
        effect = study.by.values / 2 if study.by.labels is None else study.by.values == 0
        effect = effect if study.effect is None else study.effect
        design = plan(study.by, study.covariates, study.within, study.person, crossed=study.crossed)
        options = GroupOptions(by="by", permutations=RELABELLINGS, seed=seed, clusters=0.011)
        values = study.statistics + changed * np.outer(effect, CHANGED)
        differences, notices = Differences(design, options, ENDS, [values]), Notices()
        differences.add(values)
        pairs = differences.tables([""] * SERIES, notices)[0][CHANGED | (not changed)]
        own = pairs["difference_pvalue"].dropna()
        least = pairs[["difference_pvalue_familywise", "cluster_pvalue"]].fillna(1).min()
        warned = any(warning.kind == "uneven-spread" for warning in notices.warnings)
        outcomes.append([(own <= 0.05).mean(), (own <= 0.01).mean(), *least, warned])
    return np.array(outcomes)


def _studies(make: Maker, changed: bool) -> np.ndarray:
    firsts = range(0, POWER_STUDIES if changed else STUDIES, _BATCH)
    return np.concatenate(in_parallel(_outcomes, [(make, changed, at) for at in firsts])).T


def group_designs() -> str:
    return level_and_power(ALIKE)


def level_and_power(designs: dict[str, Maker]) -> str:
    rows = []
    for name, make in designs.items():
        (usual, small, least, cluster, _), power = _studies(make, False), _studies(make, True)
        level = usual, small, least <= 0.05, least <= 0.01, cluster <= 0.05
        found = power[0], power[2] <= 0.05, power[3] <= 0.05
        rows.append(
            [name, *(f"{r.mean():.3f}" for r in level), *(f"{r.mean():.2f}" for r in found)]
        )
    level = ["a pair", "a pair, at 0.01", "family-wise", "family-wise, at 0.01", "clusters"]
    return markdown(["design", *level, "power: a pair", "family-wise", "clusters"], rows)


def group_spreads() -> str:
    rows = []
    for name, make in UNLIKE.items():
        usual, _, least, cluster, warned = _studies(make, False)
        rates = usual, least <= 0.05, cluster <= 0.05, (least <= 0.05) & (warned == 0)
        rows.append([name, *(f"{rate.mean():.3f}" for rate in rates)])
    headers = ["deviations", "a pair", "family-wise", "clusters", "family-wise, with no warning"]
    return markdown(headers, rows)
