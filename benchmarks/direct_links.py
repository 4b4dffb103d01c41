"""How well ``network`` finds known links, beside its peers, and its level where there are none."""

import warnings
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import signal

from benchmarks.network_kinds import KINDS, LATER_KINDS, Kind, simulate
from benchmarks.network_peers import pcmci, var_f_test
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli import NetworkResult, TempdepWarning, network_tests
from tempdep_cli.core.corrections import adjust
from tempdep_cli.studies.pairs import as_matrix

SEED, NETWORKS, TABLES = 2027, 30, 200
LEVELS = (0.05, 0.01, 0.001)


def network(values: np.ndarray, **options: object) -> NetworkResult:
    warnings.simplefilter("ignore", TempdepWarning)
    return network_tests(values, jobs=1, **options)


def ours(values: np.ndarray, **options: object) -> np.ndarray:
    return network(values, **options).pvalues.to_numpy()


def firm(result: NetworkResult) -> np.ndarray:
    """Whether the column firmly leads the row."""
    return as_matrix(result.pairs, "firm", result.x_names, result.y_names).to_numpy() == 1


def counts(pvalues: np.ndarray, links: np.ndarray, kept: np.ndarray | bool = True) -> np.ndarray:
    """True and false discoveries that are kept, the links, unlinked pairs, and their rejections."""
    pvalues = np.where(np.eye(len(links)), np.nan, pvalues)
    found, linked = kept & (adjust(pvalues.ravel(), "bh").reshape(links.shape) <= 0.05), links > 0
    unlinked = pvalues[~linked & np.isfinite(pvalues)]
    totals = (found & linked).sum(), (found & ~linked).sum(), linked.sum(), len(unlinked)
    return np.array([*totals, *((unlinked <= level).sum() for level in LEVELS)])


def own_counts(result: NetworkResult, links: np.ndarray) -> list[np.ndarray]:
    """The counts of the significant links, and of the firm ones."""
    pvalues = result.pvalues.to_numpy()
    return [counts(pvalues, links), counts(pvalues, links, firm(result))]


def false_share(total: np.ndarray) -> str:
    return f"{total[1] / max(total[:2].sum(), 1):.3f}"


def f1(total: np.ndarray) -> str:
    return f"{2 * total[0] / total[:3].sum():.3f}"


def _rates(total: np.ndarray) -> str:
    return " / ".join(
        f"{count / total[3]:.{3 if at == 0 else 4}f}" for at, count in enumerate(total[4:])
    )


def _one_network(task: tuple[Kind, int]) -> np.ndarray:
    values, links = simulate(task[0], np.random.default_rng([SEED, task[1]]))
    peers = [counts(method(values), links) for method in (pcmci, var_f_test)]
    return np.array([*own_counts(network(values), links), *peers])


def _table(kinds: dict[str, Kind]) -> str:
    found = np.array(in_parallel(_one_network, product(kinds.values(), range(NETWORKS))))
    totals = found.reshape(len(kinds), NETWORKS, *found.shape[1:]).sum(axis=1)
    rows = [
        [name, f1(own), false_share(own), _rates(own), *map(f1, others)]
        for name, (own, *others) in zip(kinds, totals, strict=True)
    ]
    headers = ["networks", "F1", "false share", "unlinked pairs rejected"]
    return markdown([*headers, "firm links' F1", "PCMCI's F1", "VAR's F1"], rows)


def direct_links() -> str:
    return _table(KINDS)


def later_links() -> str:
    return _table(LATER_KINDS)


def _bursts(rng: np.random.Generator, rows: int) -> np.ndarray:
    """Keeps about 85% of the rows."""
    return np.convolve(rng.random(rows) < 0.04, np.ones(4), "same") == 0


NONE = Kind(links=0, rows=400)
NULLS = {
    "AR(1)": NONE,
    "AR(1), 60 rows": replace(NONE, rows=60),
    "memory 0.9 to 0.99": replace(NONE, memory=(0.9, 0.99)),
    "t(3) noise": replace(NONE, noise="t(3)"),
    "exponential noise": replace(NONE, noise="exponential"),
    "shared volatility": replace(NONE, noise="volatile"),
    "shared white factor": replace(NONE, noise="factor"),
    "band-passed": replace(NONE, band_passed=True),
    "on/off": replace(NONE, shape="on/off"),
    "on/off, 3% on": replace(NONE, shape="on/off", base=-3),
    "sparse counts": replace(NONE, shape="counts", base=-1.5),
    "60 series of 50 rows": replace(NONE, series=60, rows=50),
}
WAYS = ("unbroken", "four runs, censored", "`--min-lag 0`", "three confounds")


def _one_table(task: tuple[str, str, int]) -> np.ndarray:
    name, way, number = task
    kind, rng = NULLS[name], np.random.default_rng([SEED, 1, number])

    def run(rows: int) -> np.ndarray:
        return simulate(replace(kind, rows=rows), rng)[0]

    if way == WAYS[1]:
        rows = max(kind.rows // 4, 30)
        values = np.vstack([run(rows) * rng.uniform(0.5, 2) + rng.normal() for _ in range(4)])
        options = {"run_lengths": rows, "censor": _bursts(rng, len(values)), "censor_means": "keep"}
    else:
        values, options = run(kind.rows), {"min_lag": 0} if way == WAYS[2] else {}
    if way == WAYS[3]:
        options = {"confounds": signal.lfilter([1], [1, -0.8], rng.normal(size=(3, kind.rows))).T}
    return counts(ours(values, **options), np.zeros((kind.series,) * 2))


def direct_level() -> str:
    def cell(name: str, way: str) -> str:
        if name == "shared white factor" and way == WAYS[2]:
            return "linked at lag 0"
        found = np.array(in_parallel(_one_table, product([name], [way], range(TABLES))))
        return f"{_rates(found.sum(axis=0))} ({(found[:, 1] > 0).mean():.1%})"

    return markdown(
        ["series", *WAYS], [[name, *(cell(name, way) for way in WAYS)] for name in NULLS]
    )
