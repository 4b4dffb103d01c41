"""Compare ways to analyse fMRI on real scans, which are in the folder that SCANS names.

    subjects/*.1D                 ABIDE, NYU: a table of regions for each person
    two-sites/regions.parquet     ABIDE, Yale and USM: the same, stacked by participant_id
    fmri/paper_22_regions.csv     Human Connectome Project, subject 100307: the paper's regions
    fmri/paper_22_networks.tsv    their columns name and network

Neither source may be passed on, so the files are not shipped.
"""

import os
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli import TempdepWarning, group_tests, network_tests, pairwise_tests

STUDIES, PEOPLE_A_GROUP, PLANTED_WEIGHT = 40, 20, 0.3
HALVED = 20  # people of each site


class Way(NamedTuple):
    """A command with its options, and the value that ``group`` compares."""

    command: Callable[..., Any]
    options: dict[str, Any]
    compare: str = "strength"


RECIPE = Way(pairwise_tests, {"max_lag": 0, "measure": "pearson", "null": "spectral"}, "signed")
WAYS = {
    "**the recipe**": RECIPE,
    "`--max-lag 0`": Way(pairwise_tests, {"max_lag": 0}),
    "the default": Way(pairwise_tests, {}),
    "`--combine adaptive`": Way(pairwise_tests, {"combine": "adaptive"}),
    "`network`": Way(network_tests, {}),
    "`network --min-lag 0`": Way(network_tests, {"min_lag": 0}, "signed"),
}


def folder() -> Path:
    return Path(os.environ["SCANS"])


@cache
def sites() -> dict[str, list[np.ndarray]]:
    """Each site's scans, as (rows, regions). NYU's have every fourth region, to save time."""
    found = {"NYU": [np.loadtxt(f)[:, ::4] for f in sorted(folder().glob("subjects/*.1D"))]}
    stacked = pd.read_parquet(folder() / "two-sites" / "regions.parquet")
    for person, rows in stacked.groupby("participant_id"):
        scan = rows.drop(columns="participant_id").to_numpy(float)
        found.setdefault(person.split("_")[0], []).append(scan)
    return found


def unrelated(scans: list[np.ndarray]) -> list[np.ndarray]:
    """Tables whose columns each come from another person, and use each real column once."""
    people, rows, regions = len(scans), min(map(len, scans)), scans[0].shape[1]
    return [
        np.column_stack([scans[(first + at) % people][:rows, at] for at in chosen])
        for chosen in np.array_split(np.arange(regions), -(-regions // people))
        for first in range(people)
    ]


def planted(scan: np.ndarray) -> np.ndarray:
    """The scan, with a share of its second region added to its first at the same time."""
    changed = scan / scan.std(axis=0)
    changed[:, 0] += PLANTED_WEIGHT * changed[:, 1]
    return changed


def analyse(way: Way, scan: Any, **more: Any) -> Any:
    warnings.simplefilter("ignore", TempdepWarning)
    return way.command(scan, jobs=1, **way.options, **more)


@cache
def results(way: str, site: str, kind: str) -> list[Any]:
    """The result for each of a site's scans, or for the tables that ``kind`` makes of them."""
    scans = sites()[site]
    tables = {
        "whole": lambda: scans,
        "first half": lambda: [scan[: len(scan) // 2] for scan in scans[:HALVED]],
        "second half": lambda: [scan[len(scan) // 2 :] for scan in scans[:HALVED]],
        "unrelated": lambda: unrelated(scans),
        "planted": lambda: [planted(scan) for scan in scans],
    }[kind]()
    return in_parallel(partial(analyse, WAYS[way]), tables)


def values(way: Way, pairs: pd.DataFrame) -> np.ndarray:
    """What ``group`` compares, for each pair."""
    if way.compare == "signed":
        return np.arctanh(pairs["partial_r" if "partial_r" in pairs else "r_lag0"].to_numpy(float))
    return (pairs["statistic"] - pairs.get("null_mean", 0)).to_numpy(float)


def leads(pairs: pd.DataFrame) -> np.ndarray:
    """For each ordered pair, whether the summary would say that y leads x."""
    if "firm" in pairs:
        said = pairs["firm"] & (pairs["pvalue_adjusted"] <= 0.05) & (pairs["optimal_lag"] > 0)
    else:
        said = pairs["leader"] == pairs["y"]
    return said.fillna(False).to_numpy(bool)


def _of_scans(way: str, chosen: list[str]) -> list[str]:
    """One way's figures for the people of these sites, who are told apart within their site."""

    def tables(kind: str, among: list[str] = chosen) -> list[pd.DataFrame]:
        return [result.pairs for site in among for result in results(way, site, kind)]

    agreement, identified = [], []
    for site in chosen:
        first, second = (
            [values(WAYS[way], pairs) for pairs in tables(half, [site])]
            for half in ("first half", "second half")
        )
        alike = np.corrcoef(first, second)[: len(first), len(first) :]
        agreement += list(alike.diagonal())
        identified += [
            *(alike.argmax(0) == range(len(alike))),
            *(alike.argmax(1) == range(len(alike))),
        ]
    null = pd.concat(tables("unrelated"))["pvalue"]
    found = pd.concat(tables("whole"))["pvalue_adjusted"] <= 0.05
    first, second = (leads(pd.concat(tables(half))) for half in ("first half", "second half"))
    return [
        f"{np.mean(agreement):.2f}",
        f"{np.mean(identified):.0%}",
        f"{found.mean():.0%}",
        f"{(null <= 0.05).mean():.3f} / {(null <= 0.01).mean():.3f}",
        f"{(first & second).sum()} of {first.sum()}" if first.any() else "none",
    ]


def _textbook_level(chosen: list[str]) -> str:
    """The false positives of the t test of a correlation, which takes rows to be independent."""
    pvalues = []
    for table in (table for site in chosen for table in unrelated(sites()[site])):
        r, df = np.corrcoef(table.T)[np.triu_indices(table.shape[1], 1)], len(table) - 2
        pvalues += list(2 * stats.t.sf(np.abs(r) * np.sqrt(df / (1 - r**2)), df))
    return " / ".join(f"{np.mean(np.array(pvalues) <= level):.3f}" for level in (0.05, 0.01))


def scan_table(chosen: list[str]) -> str:
    rows = [[way, *_of_scans(way, chosen)] for way in WAYS]
    rows.append(["the usual t test of r", "", "", "", _textbook_level(chosen), ""])
    headers = "halves agree", "identified", "pairs found", "false, at 0.05 / 0.01", "leads repeated"
    return markdown(["", *headers], rows)


def _familywise(way: Way, groups: tuple[list[Any], list[Any]]) -> np.ndarray:
    """The family-wise p-value of each pair's difference between two groups of results."""
    subjects = {f"s{at}": result for at, result in enumerate([*groups[0], *groups[1]])}
    labels = ["a"] * len(groups[0]) + ["b"] * len(groups[1])
    people = pd.DataFrame({"participant_id": list(subjects), "label": labels})
    warnings.simplefilter("ignore", TempdepWarning)
    pairs = group_tests(
        subjects, participants=people, by="label", compare=way.compare, permutations=499
    ).pairs
    return pairs.set_index(["x", "y"])["difference_pvalue_familywise"]


def _of_groups(name: str) -> list[str]:
    """The shares of studies with any false difference, and with the planted one."""
    way, rng = WAYS[name], np.random.default_rng(0)
    both = ["Yale", "USM"]
    whole, changed = ([r for s in both for r in results(name, s, k)] for k in ("whole", "planted"))
    counts = np.zeros(3)
    for _ in range(STUDIES):
        a, b = rng.permutation(len(whole))[: 2 * PEOPLE_A_GROUP].reshape(2, -1)
        controls = [whole[at] for at in a]
        by_site = tuple(
            [tables[at] for at in rng.permutation(len(tables))[:PEOPLE_A_GROUP]]
            for tables in (results(name, site, "unrelated") for site in both)
        )
        found = _familywise(way, (controls, [changed[at] for at in b]))
        counts += [
            _familywise(way, (controls, [whole[at] for at in b])).min() <= 0.05,
            _familywise(way, by_site).min() <= 0.05,
            min(found["col1", "col2"], found["col2", "col1"]) <= 0.05,
        ]
    return [f"{count / STUDIES:.2f}" for count in counts]


def _network_contrast(way: Way) -> str:
    """The chance that a pair within a network has a higher value than a pair between two."""
    scan = pd.read_csv(folder() / "fmri" / "paper_22_regions.csv")
    atlas = pd.read_csv(folder() / "fmri" / "paper_22_networks.tsv", sep="\t", index_col="name")
    pairs = analyse(way, scan).pairs
    within = (pairs["x"].map(atlas["network"]) == pairs["y"].map(atlas["network"])).to_numpy(bool)
    value = values(way, pairs)
    return f"{np.mean(value[within, None] > value[~within]):.2f}"


def group_table() -> str:
    # The adaptive test stores the default's statistics, so its groups are the default's.
    ways = {name: way for name, way in WAYS.items() if "combine" not in way.options}
    rows = [[name, *_of_groups(name), _network_contrast(way)] for name, way in ways.items()]
    headers = "false: random groups", "false: sites", "planted, found", "within above between"
    return markdown(["", *headers], rows)
