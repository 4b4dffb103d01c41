"""The level of the two group tests, on simulated p-values and statistics of subjects."""

import numpy as np

from benchmarks.pages import markdown
from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.comparing.comparison import Comparison
from tempdep_cli.studies.group.comparing.relabellings import Relabellings
from tempdep_cli.studies.group.conjunction import partial_conjunction
from tempdep_cli.studies.group.designing.planning import plan
from tempdep_cli.studies.group.designing.variables import Variable
from tempdep_cli.studies.group.differences import Differences
from tempdep_cli.studies.group.options import GroupOptions

LEVELS = (0.05, 0.01)
PAIRS, STUDIES, RELABELLINGS = 20, 2000, 199


def _conjunction(subjects: int, at_least: int, lacking: float = 0, grid: int = 0) -> Floats:
    """The least favourable null: one subject too few is dependent, and beyond any doubt."""
    rng = np.random.default_rng(0)
    pvalues = rng.random((subjects, PAIRS * STUDIES))
    if grid:
        pvalues = np.ceil(pvalues * grid) / grid
    pvalues[rng.random(pvalues.shape) < lacking] = np.nan
    pvalues[: at_least - 1] = 1e-12
    return partial_conjunction(pvalues, at_least)


def two_groups(size_a: int, size_b: int, relabellings: int, seed: int) -> Comparison:
    """Group a comes first."""
    design = plan(Variable.of_labels("group", "a" * size_a + "b" * size_b))
    return Comparison(Relabellings(design.model, relabellings, seed))


def _difference(
    size_a: int, size_b: int, spread: float = 1, lacking: float = 0, skewed: bool = False
) -> tuple[Floats, Floats]:
    """Every pair's p-value, and each study's least family-wise one. The groups' means are equal.

    Group a has ``spread`` times the deviation, and lacks the share ``lacking`` of its cells.
    """
    rng, own, least = np.random.default_rng(0), [], []
    design = plan(Variable.of_labels("group", "a" * size_a + "b" * size_b))
    for study in range(STUDIES):
        noise = rng.standard_normal((size_a + size_b, PAIRS + 1))
        statistics = 0.5 * noise[:, :1] + 0.75**0.5 * noise[:, 1:]  # a subject's pairs correlate
        if skewed:
            statistics = statistics**2 - 1
        statistics[:size_a] *= spread
        statistics[:size_a][rng.random((size_a, PAIRS)) < lacking] = np.nan
        options = GroupOptions(by="group", permutations=RELABELLINGS, seed=study)
        differences = Differences(design, options, np.zeros((PAIRS, 2), int), [statistics])
        differences.add(statistics)
        pairs = differences.tables([], Notices())[0]
        own.append(pairs["difference_pvalue"])
        least.append(pairs["difference_pvalue_familywise"].min())
    return np.concatenate(own), np.array(least)


def _rates(pvalues: Floats) -> list[str]:
    return [f"{(pvalues[np.isfinite(pvalues)] <= level).mean():.3f}" for level in LEVELS]


def group_level() -> str:
    shared = {
        "at least 1 of 12, none dependent": _conjunction(12, 1),
        "at least 6 of 12, 5 dependent": _conjunction(12, 6),
        "at least 12 of 12, 11 dependent": _conjunction(12, 12),
        "at least 6 of 12, 5 dependent, half of the other cells untested": _conjunction(12, 6, 0.5),
        "at least 50 of 100, 49 dependent, 199 resamples each": _conjunction(100, 50, grid=200),
    }
    compared = {
        "6 against 6": _difference(6, 6),
        "8 against 24, skewed": _difference(8, 24, skewed=True),
        "8 against 24, half of the 8's cells untested": _difference(8, 24, lacking=0.5),
        "16 against 16, deviations 2 to 1": _difference(16, 16, 2),
        "8 against 24, deviations 1 to 2": _difference(8, 24, 0.5),
        "8 against 24, deviations 2 to 1": _difference(8, 24, 2),
        "30 against 90, deviations 2 to 1": _difference(30, 90, 2),
        "8 against 24, skewed, deviations 2 to 1": _difference(8, 24, 2, skewed=True),
    }
    rows = [[name, *_rates(pvalues), "", ""] for name, pvalues in shared.items()]
    rows += [[name, *_rates(own), *_rates(least)] for name, (own, least) in compared.items()]
    headers = [f"{rate}, at {level}" for rate in ("a pair", "family-wise") for level in LEVELS]
    return markdown(["group test", *headers], rows)
