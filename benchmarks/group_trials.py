"""The level and the power of interactions, and of designs whose scans belong together."""

from functools import partial

import numpy as np

from benchmarks.group_designs import ENDS, Maker, Study, labels, level_and_power, noise
from tempdep_cli.studies.group.designing.variables import Variable


def _moved(rng: np.random.Generator, *columns: np.ndarray) -> np.ndarray:
    """What these nuisance columns add to each pair."""
    return np.column_stack(columns) @ rng.standard_normal((len(columns), len(ENDS)))


def trial(
    rng: np.random.Generator, arms: tuple[int, ...], visits: int, weeks: bool = False
) -> Study:
    """Arms differ and visits differ, but alike. People drift, so that near visits are more alike.

    With more than two visits, one scan in ten after the second is missed.
    """
    person, visit = np.indices((sum(arms), visits)).reshape(2, -1)
    arm = np.repeat(range(len(arms)), arms)[person]
    drift = noise(rng, len(person)).reshape(-1, visits, len(ENDS)).cumsum(axis=1)
    motion = rng.lognormal(0.3 * visit * (arm == 0), 0.7)
    statistics = (drift.reshape(len(person), -1) + noise(rng, len(person))) / 2
    statistics += _moved(rng, arm, visit, motion)
    kept = (visit < 2) | (rng.random(len(person)) > 0.1)
    person, visit, arm = person[kept], visit[kept], arm[kept]
    return Study(
        labels("arm", arm),
        statistics[kept],
        [Variable("fd", motion[kept])],
        person=labels("person", person),
        crossed=Variable("week", 1.0 * visit) if weeks else labels("visit", visit),
        effect=(arm == 0) * visit / (visits - 1) * 1.5,
    )


def by_age(rng: np.random.Generator, sizes: tuple[int, ...], halves: bool = False) -> Study:
    """The first group is older. With ``halves``, age is two labels."""
    group = np.repeat(range(len(sizes)), sizes)
    age = rng.standard_normal(len(group)) + 0.5 * (group == 0)
    if halves:
        age = 2.0 * (np.arange(len(group)) % 3 == 0)
    motion = rng.lognormal(0.3 * (group == 0), 0.7)
    return Study(
        labels("group", group),
        noise(rng, len(group)) + _moved(rng, group, age, motion),
        [Variable("fd", motion)],
        crossed=labels("sex", age.astype(int)) if halves else Variable("age", age),
        effect=(group == 0) * age,
    )


def two_within(rng: np.random.Generator, people: int) -> Study:
    """Each person has their own effect of the task, and of the visit."""
    person, task, visit = np.indices((people, 2, 2)).reshape(3, -1)
    statistics = noise(rng, len(person)) / 2 + _moved(rng, task, visit)
    statistics += sum(noise(rng, people)[person] * own[:, None] for own in (task, visit))
    return Study(
        labels("task", task),
        statistics,
        person=labels("person", person),
        crossed=labels("visit", visit),
        effect=task * visit,
    )


def own_slopes(rng: np.random.Generator, people: int) -> Study:
    """Three to six scans at uneven times. People's slopes differ, and are 0 on average."""
    person = np.repeat(range(people), rng.integers(3, 7, people))
    time = rng.uniform(-1.5, 1.5, len(person))
    statistics = noise(rng, len(person)) + noise(rng, people, skewed=False)[person] * time[:, None]
    return Study(Variable("time", time), statistics, person=labels("person", person), effect=time)


def own_courses(rng: np.random.Generator, people: int, visits: int) -> Study:
    """Visits as labels, in people whose slopes differ."""
    person, visit = np.indices((people, visits)).reshape(2, -1)
    slopes = noise(rng, people, skewed=False)[person] * (visit - visit.mean())[:, None]
    return Study(
        labels("visit", visit), noise(rng, len(person)) + slopes, person=labels("person", person)
    )


def siblings(rng: np.random.Generator, families: int) -> Study:
    """Before and after, in families of 1 to 3 whose changes correlate 0.5."""
    family = np.repeat(range(families), rng.integers(1, 4, families))
    person, visit = np.indices((len(family), 2)).reshape(2, -1)
    shared = noise(rng, 2 * families)[2 * family[person] + visit]
    statistics = (shared + noise(rng, len(person))) / 2**0.5 + noise(rng, len(family))[person]
    blocks = {"within": labels("family", family[person]), "person": labels("person", person)}
    return Study(labels("visit", visit), statistics, **blocks)


def mixed_families(rng: np.random.Generator, counts: dict[str, int]) -> Study:
    """So many families with each set of labels. Their first two members are identical twins."""
    shapes = [shape for shape, count in counts.items() for _ in range(count)]
    family = np.repeat(range(len(shapes)), [len(shape) for shape in shapes])
    group = np.array([int(label) for shape in shapes for label in shape])
    is_twin = np.concatenate([np.arange(len(shape)) < 2 for shape in shapes])
    shared, twins = noise(rng, 2 * len(shapes)).reshape(2, len(shapes), -1)[:, family]
    own = np.where(
        is_twin[:, None], 0.8 * twins + 0.6 * noise(rng, len(family)), noise(rng, len(family))
    )
    age = rng.standard_normal(len(shapes))[family] + 0.5 * group
    statistics = (shared + own) / 2**0.5 + _moved(rng, age)
    return Study(
        labels("group", group), statistics, [Variable("age", age)], labels("family", family)
    )


TRIALS: dict[str, Maker] = {
    "`arm*visit`: 15 against 15 people, two visits, with motion": partial(
        trial, arms=(15, 15), visits=2
    ),
    "the same, 8 against 22": partial(trial, arms=(8, 22), visits=2),
    "the same, three arms of 10": partial(trial, arms=(10, 10, 10), visits=2),
    "12 against 18 people, three visits, some missed": partial(trial, arms=(12, 18), visits=3),
    "three arms of 10, three visits, some missed": partial(trial, arms=(10, 10, 10), visits=3),
    "`arm*week`: 12 against 18, four visits": partial(trial, arms=(12, 18), visits=4, weeks=True),
    "`diagnosis*age`: 18 against 30, with motion": partial(by_age, sizes=(18, 30)),
    "the same, three groups of 16": partial(by_age, sizes=(16, 16, 16)),
    "`diagnosis*sex`: 18 against 30": partial(by_age, sizes=(18, 30), halves=True),
    "`task*visit`, both within 16 people": partial(two_within, people=16),
    "a slope within 18 people, whose slopes differ": partial(own_slopes, people=18),
    "four visits as labels, in 18 such people": partial(own_courses, people=18, visits=4),
    "before and after in 16 families": partial(siblings, families=16),
    "16 families, 2 with both labels": partial(
        mixed_families, counts={"00": 4, "11": 4, "01": 2, "0": 3, "1": 3}
    ),
    "36 families of twins and siblings, 5 with both labels": partial(
        mixed_families, counts={"000": 3, "00": 5, "111": 9, "11": 8, "1": 6, "011": 3, "001": 2}
    ),
}


def group_trials() -> str:
    return level_and_power(TRIALS)
