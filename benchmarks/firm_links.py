"""How well the firm links stand up to hidden drivers and to mixing, beside PCMCI."""

from itertools import product

import numpy as np

from benchmarks.direct_links import SEED, counts, f1, false_share, firm, network, own_counts
from benchmarks.network_kinds import (
    DRIVEN_KINDS,
    KINDS,
    LATER_DOUBTFUL_KINDS,
    MIXED_KINDS,
    Kind,
    simulate,
    simulate_with_drivers,
)
from benchmarks.network_peers import pcmci
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli import NetworkResult

NETWORKS, TABLES = 15, 60


def _is_warned(result: NetworkResult) -> bool:
    return any(record["kind"] == "hidden-driver" for record in result.warning_records)


def _one_network(task: tuple[Kind, int]) -> np.ndarray:
    """Counts of the significant links, the firm ones and PCMCI's; and whether it was warned."""
    values, links = simulate(task[0], np.random.default_rng([SEED, 2, task[1]]))
    result = network(values)
    found = [*own_counts(result, links), counts(pcmci(values), links)]
    return np.array([*found, np.full(len(found[0]), _is_warned(result))])


def _means(kinds: dict[str, Kind], repeats: int) -> dict[str, np.ndarray]:
    found = np.array(in_parallel(_one_network, product(kinds.values(), range(repeats))))
    means = found.reshape(len(kinds), repeats, *found.shape[1:]).mean(axis=1)
    return dict(zip(kinds, means, strict=True))


def _table(kinds: dict[str, Kind]) -> str:
    rows = [
        [name, *(f"{f1(found)} ({false_share(found)})" for found in totals), f"{warned[0]:.0%}"]
        for name, (*totals, warned) in _means(kinds, NETWORKS).items()
    ]
    return markdown(["networks", "significant", "firm", "PCMCI", "driver warning"], rows)


def driven_links() -> str:
    return _table(DRIVEN_KINDS)


def later_firm_links() -> str:
    return _table(LATER_DOUBTFUL_KINDS)


def mixed_links() -> str:
    rows = [
        [name, *(f"{found[1]:.2f}" for found in means), f"{warned[0]:.0%}"]
        for name, (*means, warned) in _means(MIXED_KINDS, TABLES).items()
    ]
    return markdown(["series", "significant", "firm", "PCMCI", "driver warning"], rows)


def _false_with_remedies(task: tuple[Kind, int]) -> list[int]:
    values, links, drivers = simulate_with_drivers(
        task[0], np.random.default_rng([SEED, 3, task[1]])
    )
    results = [
        network(values),
        network(np.hstack([values, drivers])),
        network(values, confounds=drivers),
        network(values, confounds=values.mean(axis=1, keepdims=True)),
    ]
    own, unlinked = np.s_[: len(links), : len(links)], links == 0
    return [
        int((found[own] & unlinked).sum())
        for result in results
        for found in (result.adjusted_pvalues.to_numpy() <= 0.05, firm(result))
    ]


def driver_remedies() -> str:
    rows = []
    for name, kind in DRIVEN_KINDS.items():
        if kind.shape == "linear":
            found = np.mean(in_parallel(_false_with_remedies, product([kind], range(NETWORKS))), 0)
            rows.append(
                [name, *(f"{every:.1f} / {kept:.1f}" for every, kept in found.reshape(-1, 2))]
            )
    remedies = ["drivers as columns", "drivers as confounds", "the mean as a confound"]
    return markdown(["networks", "as they are", *remedies], rows)


def _warned(task: tuple[Kind, int]) -> bool:
    return _is_warned(network(simulate(task[0], np.random.default_rng([SEED, 4, task[1]]))[0]))


def driver_false_alarms() -> str:
    kinds = [kind for kind in KINDS.values() if kind.noise != "factor"]
    found = in_parallel(_warned, product(kinds, range(TABLES)))
    return (
        f"The driver warning came for {sum(found)} of {len(found)} networks with no shared factor."
    )
