"""Summarise a network on the terminal, as JSON or as a plot."""

from collections import Counter
from pathlib import Path
from typing import Any

from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import number, pvalue
from tempdep_cli.reporting.leads import describe_lags
from tempdep_cli.reporting.matrix_summary import describe_input_and_exclusions, run_facts
from tempdep_cli.reporting.tables import json_rows
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.words import counted

_STRONGEST = 20
_KINDS = {
    ("linear", 1): "linear, positive",
    ("linear", -1): "linear, negative",
    ("spread", 1): "spread, widens",
    ("spread", -1): "spread, narrows",
}


def distinct_links(result: NetworkResult) -> list[dict[str, Any]]:
    """The significant links as JSON rows, with a link at lag 0 once rather than in both orders."""
    distinct: dict[object, dict[str, Any]] = {}
    for link in json_rows(result.links):
        ends = link["x"], link["y"]
        distinct.setdefault(ends if link["optimal_lag"] else frozenset(ends), link)
    return list(distinct.values())


def facts_of(result: NetworkResult, folder: Path) -> dict[str, Any]:
    """The summary of a network that ``--format json`` prints."""
    links = distinct_links(result)
    kinds = dict(Counter(link["kind"] for link in links).most_common())
    return run_facts(result, folder, links=len(links), kinds=kinds, strongest=links[:_STRONGEST])


def _in_words(link: dict[str, Any], read: dict[str, Any]) -> str:
    """The link as a phrase: "y leads x by 2 steps (4 s)", or "y moves with x" at lag 0."""
    if not (lag := link["optimal_lag"]):
        return f"{link['y']} moves with {link['x']}"
    span = counted(lag, "step") + layout.in_time(lag, read)
    if read.get("time_step") == 1:  # "2 steps (2 months)" would say it twice
        span = layout.in_time(lag, read, "{}")
    return f"{link['y']} leads {link['x']} by {span}"


def show(result: NetworkResult, folder: Path) -> None:
    """Print the network's description, its count of links and a table of the strongest."""
    facts, settings = facts_of(result, folder), result.manifest.settings
    read = result.manifest.input
    lags = describe_lags(settings["min_lag"], settings["max_lag"], read)
    described = describe_input_and_exclusions(result.manifest) | {
        "Test": f"direct links at {lags}, on {counted(int(result.pairs['n'].max()), 'row')}",
        "P-values": "approximate",
        "Kinds": ", ".join(f"{count:,} {kind}" for kind, count in facts["kinds"].items()),
        "Results": str(folder),
    }
    verdict = (
        f"{counted(facts['links'], 'direct link')} among {counted(facts['tested'], 'pair')}, at "
        f"{settings['alpha']:g} after the {settings['correction']} correction"
        f"{layout.rows_of_x(result.manifest.input, ', with the follower {}')}."
    )
    parts: list[Any] = [layout.facts(described), layout.text(verdict, "bold")]
    rows = [
        [
            _in_words(link, read),
            _KINDS.get((link["kind"], link["sign"]), link["kind"]),
            number(link["statistic"], ".3f"),
            pvalue(link["pvalue_adjusted"]),
        ]
        for link in facts["strongest"]
    ]
    if rows:
        heading = "link" if len(rows) == facts["links"] else f"the {len(rows)} strongest"
        parts.append(layout.table([heading, "kind", "effect", "adjusted"], rows, left=[0, 1]))
    layout.show(*parts)
