"""Summarise a network on the terminal, as JSON or as a plot."""

from collections import Counter
from pathlib import Path
from typing import Any

from rich.table import Table
from rich.text import Text

from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import number, pvalue
from tempdep_cli.reporting.leads import describe_lags
from tempdep_cli.reporting.matrix_summary import describe_input_and_exclusions, run_facts
from tempdep_cli.reporting.set_summary import links_by_set
from tempdep_cli.reporting.tables import json_rows
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.network.same_time import one_way
from tempdep_cli.words import counted

Link = dict[str, Any]
_STRONGEST = 20
_SIGNS = {
    "linear": {1: "positive", -1: "negative"},
    "spread": {1: "widens", -1: "narrows"},
}
# Each doubt as the count of its links names it, and as a link's row does.
_DOUBTS = {
    "hidden driver": ("a hidden driver", "hidden driver"),
    "mixing": ("mixing within a time step", "mixing"),
    "other series": ("other series", "explained by {}"),
    "common effect": ("a common effect", "only given {}"),
}


def distinct_links(result: NetworkResult) -> list[Link]:
    """The significant links that reach --min-effect, as JSON rows, strongest first.

    A link at lag 0 is there once rather than in both orders. ``lags`` lists each link's lags.
    """
    return json_rows(result.shown_links())


def facts_of(result: NetworkResult, folder: Path) -> dict[str, Any]:
    """The summary of a network that ``--format json`` prints."""
    links, count = distinct_links(result), len(one_way(result.links))
    firm, doubted, unchecked = (
        [link for link in links if link["firm"] is state] for state in (True, False, None)
    )
    return run_facts(
        result,
        folder,
        links=count,
        kinds=dict(Counter(link["kind"] for link in links).most_common()),
        strongest=links[:_STRONGEST],
        firm_links=len(firm),
        doubted_links=len(doubted),
        unchecked_links=len(unchecked),
        links_below_min_effect=count - len(links),
        doubts=dict(Counter(link["doubt"] for link in doubted).most_common()),
        strongest_firm=firm[:_STRONGEST],
        strongest_doubted=doubted[:_STRONGEST],
        strongest_unchecked=unchecked[:_STRONGEST],
        firm_links_by_set=links_by_set(firm, result.sets),
    )


def _and(items: list[str]) -> str:
    """The items as a phrase: "1, 2 and 3"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _in_words(link: Link, read: dict[str, Any]) -> str:
    """The link as a phrase: "y leads x by 2 steps (4 s)", or "y moves with x" at lag 0.

    A doubted link only "seems to".
    """
    leads, moves = (
        ("seems to lead", "seems to move") if link["firm"] is False else ("leads", "moves")
    )
    if not link["optimal_lag"]:
        return f"{link['y']} {moves} with {link['x']}"
    *earlier, last = lags = [own["lag"] for own in link["lags"]]
    span = _and([*map(str, earlier), counted(last, "step")])
    if read.get("time_step"):
        times = _and([layout.in_time(lag, read, "{}") for lag in lags])
        # "2 steps (2 months)" would say it twice
        span = times if read["time_step"] == 1 else f"{span} ({times})"
    return f"{link['y']} {leads} {link['x']} by {span}"


def _kind(link: Link) -> str:
    """The link's kind with its sign, or with the sign of each lag in turn if they differ."""
    signs, words = [own["sign"] for own in link["lags"]], _SIGNS.get(link["kind"], {})
    if link["kind"] == "linear" and len(set(signs)) > 1:
        return "linear, " + " then ".join(words.get(sign, "unsigned") for sign in signs)
    return ", ".join(filter(None, [link["kind"], words.get(link["sign"])]))


def _doubt(link: Link) -> str:
    """The reason to doubt the link, with any series that it names."""
    wording, named = _DOUBTS[link["doubt"]][1], link["explained_by"]
    if "{}" in wording:
        return wording.format(named) if named else str(link["doubt"])
    return wording + f" ({named})" * bool(named)


def _table(facts: dict[str, Any], which: str, room: int) -> list[Table]:
    """A table of up to ``room`` of the "firm", "doubted" or "unchecked" links; or no table."""
    links, is_doubted = facts[f"strongest_{which}"][:room], which == "doubted"
    rows = [
        [
            _in_words(link, facts["input"]),
            _doubt(link) if is_doubted else _kind(link),
            number(link["statistic"], ".3f"),
            pvalue(link["pvalue_adjusted"]),
        ]
        for link in links
    ]
    is_whole = len(rows) == facts[f"{which}_links"]
    heading = f"{which} link" if is_whole else f"the {len(rows)} strongest {which}"
    headings = [heading, "doubt" if is_doubted else "kind", "effect", "adjusted"]
    return [layout.table(headings, rows, left=[0, 1])] if rows else []


def _verdict(facts: dict[str, Any]) -> Text:
    """The count of the firm links in bold, and a line for each sort of other significant link."""
    settings, unchecked = facts["settings"], facts["unchecked_links"]
    # "0 firm links" would read as if the unchecked ones had failed.
    is_old = bool(unchecked) and not facts["firm_links"] + facts["doubted_links"]
    found = (
        counted(unchecked, "unchecked link")
        if is_old
        else counted(facts["firm_links"], "firm link")
    )
    verdict = layout.text(
        f"{found} among {counted(facts['tested'], 'pair')}, at "
        f"{settings['alpha']:g} after the {settings['correction']} correction"
        f"{layout.rows_of_x(facts['input'], ', with the follower {}')}.",
        "bold",
    )
    lines = []
    if sum((by_set := facts["firm_links_by_set"]).values()):
        lines.append(f"By set: {by_set['within']:,} within, {by_set['between']:,} between.")
    if doubted := facts["doubted_links"]:
        reasons = ", ".join(f"{n:,} by {_DOUBTS[doubt][0]}" for doubt, n in facts["doubts"].items())
        lines.append(f"{counted(doubted, 'other link')} may be explained away: {reasons}.")
    if "mixing" in facts["doubts"] and settings["min_lag"]:
        lines.append("--min-lag 0 tests for links within a time step.")
    if unchecked:
        lines.append(
            f"An earlier tempdep left {counted(unchecked, 'link')} unchecked. To check all, run "
            "tempdep network with --overwrite."
        )
    if least := settings.get("min_effect"):
        weak = counted(facts["links_below_min_effect"], "significant link")
        lines.append(f"--min-effect {least:g} leaves out {weak}.")
    for line in lines:
        verdict.append("\n").append(layout.text(line, "not bold"))
    return verdict


def describe_run(manifest: Manifest) -> dict[str, str | None]:
    """The summary's rows on the input and the test, which are known before any pair is run."""
    lags = describe_lags(manifest.settings["min_lag"], manifest.settings["max_lag"], manifest.input)
    return describe_input_and_exclusions(manifest) | {"Test": f"direct links at {lags}"}


def show(result: NetworkResult, folder: Path) -> None:
    """Print the network's description, its counts of links, and the strongest: the firm first."""
    facts, described = facts_of(result, folder), describe_run(result.manifest)
    described |= {
        "Test": f"{described['Test']}, on {counted(int(result.pairs['n'].max()), 'row')}",
        "P-values": "approximate",
        "Kinds": ", ".join(f"{count:,} {kind}" for kind, count in facts["kinds"].items()),
        "Results": str(folder),
    }
    tables: list[Table] = []
    for which in ("firm", "unchecked", "doubted"):
        tables += _table(facts, which, _STRONGEST - sum(table.row_count for table in tables))
    layout.show(layout.facts(described), _verdict(facts), *tables)
