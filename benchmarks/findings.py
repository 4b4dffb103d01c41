"""What the default finds: planted links, weak dependence in persistent series, and the lag."""

import warnings
from functools import partial
from itertools import product

import numpy as np

from benchmarks.hard_nulls import LINKS, LINKS_A_KIND, autoregressive, columns_of, planted_network
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli import TempdepWarning, pairwise_tests, temporal_test
from tempdep_cli.core.corrections import adjust
from tempdep_cli.simulation.processes import simulate

NETWORKS, FEW_NETWORKS, TRIALS = 60, 6, 500
MANY = {"blocks": 20, "permutations": 100_000}
WAYS = {
    "default": {},
    "`--null spectral`": {"null": "spectral"},
    "`--blocks 20 --permutations 100000`": MANY,
    "default, `prewhiten`": {"transform": "prewhiten"},
    "`--null spectral`, `prewhiten`": {"null": "spectral", "transform": "prewhiten"},
}


def _pvalues(values: np.ndarray, options: dict) -> np.ndarray:
    """x by y. Only pairs that 1,000 permutations leave in the running get 100,000."""
    first = {"blocks": 20} if options == MANY else options
    pvalues = pairwise_tests(values, jobs=1, **first).pvalues.to_numpy(copy=True)
    for x, y in np.argwhere(pvalues < 0.012) if options == MANY else ():
        pvalues[x, y] = temporal_test(values[:, x], values[:, y], jobs=1, **MANY).pvalue
    return pvalues


def _discoveries(task: tuple[float, str, int]) -> list[float]:
    """The links found of each kind, then the share of discoveries that join independent columns."""
    warnings.simplefilter("ignore", TempdepWarning)
    phi, way, network = task
    values, kinds = planted_network(phi, np.random.default_rng([2027, network]))
    pvalues = _pvalues(values, WAYS[way])
    found = adjust(pvalues.ravel(), "bh").reshape(pvalues.shape) <= 0.05
    links, (xs, ys) = np.diag(found[::2, 1::2]), np.nonzero(found)
    false = (xs // 2 != ys // 2).sum() / max(len(xs), 1)
    return [*(links[np.array(kinds) == kind].sum() for kind in LINKS), false]


def _network_row(phi: float, way: str, count: int) -> list[object]:
    found = np.array(in_parallel(_discoveries, [(phi, way, k) for k in range(count)]))
    links, false = found[:, :-1].mean(axis=0) / LINKS_A_KIND, found[:, -1]
    rate = f"{false.mean():.3f} ± {false.std(ddof=1) / np.sqrt(count):.3f}"
    return [phi, way, count, *(f"{share:.2f}" for share in links), rate]


def networks() -> str:
    default, spectral, many, *whitened = WAYS
    cases = [
        *product([0.3], [many, default], [FEW_NETWORKS]),
        *product([0.3], [default, spectral], [NETWORKS]),
        *product([0.9], [default, spectral, *whitened], [NETWORKS]),
    ]
    headers = ["φ", "test", "networks", *LINKS, "false discovery rate"]
    return markdown(headers, [_network_row(*case) for case in cases])


def _linked(phi: float, link: float, n: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """y leads x by 3."""
    own, y = columns_of(partial(autoregressive, phi), rng, n + 3, 2).T
    return link * y[:-3] + np.sqrt(1 - link**2) * own[3:], y[3:]


def _rejections(task: tuple[float, int, float, dict]) -> float:
    warnings.simplefilter("ignore", TempdepWarning)
    phi, n, link, options = task
    pairs = (_linked(phi, link, n, np.random.default_rng([2026, trial])) for trial in range(TRIALS))
    tests = (temporal_test(*pair, jobs=1, **options) for pair in pairs)
    return np.mean([test.pvalue <= 0.05 for test in tests])


def persistent_power() -> str:
    ways = {
        "default": {},
        "`--permutations 199`": {"permutations": 199},
        "`prewhiten`": {"transform": "prewhiten", "stop_early": True},
    }
    cells = (0.8, 200, 0.4), (0.9, 200, 0.6), (0.95, 100, 0.8)
    tasks = [
        (phi, n, own, way) for phi, n, link in cells for way in ways.values() for own in (link, 0)
    ]
    found = np.reshape(in_parallel(_rejections, tasks), (len(cells), len(ways), 2))
    rows = [
        [*cell, *(f"{a:.2f} ({b:.3f})" for a, b in own)]
        for cell, own in zip(cells, found, strict=True)
    ]
    return markdown(["φ", "n", "link", *ways], rows)


def _advised(phi: float) -> list[object]:
    warnings.simplefilter("ignore", TempdepWarning)
    found = []
    for trial in range(TRIALS):
        pair = _linked(phi, 0.25, 400, np.random.default_rng([2028, trial]))
        plain, whitened = (
            temporal_test(*pair, jobs=1, null="spectral", transform=steps)
            for steps in ([], ["prewhiten"])
        )
        advised = any("prewhiten" in note for note in plain.notes)
        found.append([plain.pvalue <= 0.05, whitened.pvalue <= 0.05, advised])
    plain, whitened, advised = np.mean(found, axis=0)
    return [phi, f"{plain:.2f}", f"{whitened:.2f}", f"{advised / (1 - plain):.2f}"]


def prewhitening() -> str:
    headers = ["φ", "power", "with `prewhiten`", "misses that get the note"]
    return markdown(headers, in_parallel(_advised, [0, 0.3, 0.4, 0.5, 0.6, 0.8]))


LAGGED = {
    "`linear-lag3`, n=30": partial(simulate, "linear-lag3", 30),
    "`nonlinear-lag3`, n=100": partial(simulate, "nonlinear-lag3", 100),
    "`nonlinear-lag3`, n=300": partial(simulate, "nonlinear-lag3", 300),
    "white noise, link 0.2, n=200": partial(_linked, 0, 0.2, 200),
    "AR(1) φ=0.5, link 0.5, n=200": partial(_linked, 0.5, 0.5, 200),
    "AR(1) φ=0.9, link 0.6, n=400": partial(_linked, 0.9, 0.6, 400),
}


def _coverage(name: str) -> list[object]:
    warnings.simplefilter("ignore", TempdepWarning)
    pairs = (LAGGED[name](np.random.default_rng([2026, trial])) for trial in range(TRIALS // 2))
    tests = (temporal_test(*pair, max_lag=10, stop_early=True, jobs=1) for pair in pairs)
    sets = [test.optimal_lag_set for test in tests if test.pvalue <= 0.05]
    sets = [own for own in sets if own is not None]
    held, size = np.mean([(3 in own, len(own)) for own in sets], axis=0)
    return [name, len(sets), f"{held:.2f}", f"{size:.1f}"]


def lag_sets() -> str:
    headers = [
        "series",
        "significant trials with a set",
        "set holds the true lag",
        "lags in the set",
    ]
    return markdown(headers, in_parallel(_coverage, LAGGED))
