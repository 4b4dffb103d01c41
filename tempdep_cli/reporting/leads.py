"""What the summaries of a matrix and of a group say about lags and leaders."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from rich.table import Table
from rich.text import Text

from tempdep_cli.reporting import layout
from tempdep_cli.reporting.tables import json_rows, strongest_pairs
from tempdep_cli.studies.lag_range import one_step
from tempdep_cli.studies.leads import distinct_leads
from tempdep_cli.words import counted

SYMMETRIC = "each is counted once, since its two orders are the same test"
_LISTED = 10
_WIDTH, _GAP = 80, 2


def lead_facts(
    significant: pd.DataFrame, settings: Mapping[str, Any], is_judged: bool
) -> dict[str, Any]:
    """The JSON entries on the leads among these pairs. The count is None if none was sought."""
    leads = distinct_leads(significant)
    return {
        "leads": len(leads) if is_judged else None,
        "strongest_leads": json_rows(strongest_pairs(leads, settings, _LISTED)),
    }


def describe_lags(first: int, last: int, summary: Mapping[str, Any]) -> str:
    """The range of lags in words, with the time that one of them spans if that is known."""
    step = one_step(summary)
    return f"lags {first} to {last}" + f" in steps of {step}" * bool(step)


def lag_table(
    pairs: list[dict[str, Any]],
    formats: layout.ColumnFormats,
    summary: Mapping[str, Any],
    with_leaders: bool,
) -> Table:
    """A table of pairs, with the optimal lag and the leader before the columns in ``formats``."""
    rows = [
        pair
        | {
            "lag": f"{pair['optimal_lag']}{'*' * _is_at_edge(pair)}"
            + layout.in_time(pair["optimal_lag"], summary),
            "leader": {pair["x"]: "x", pair["y"]: "y"}.get(pair.get("leader"), "-"),
        }
        for pair in pairs
    ]
    every: layout.ColumnFormats = {
        **{name: (name, str) for name in ["lag", *["leader"] * with_leaders]},
        **formats,
    }
    taken = sum(
        _GAP + max(len(heading), *(len(formatter(row[name])) for row in rows))
        for heading, (name, formatter) in every.items()
    )
    return layout.pair_table(rows, every, _WIDTH - _GAP - taken)


def _is_at_edge(pair: Mapping[str, Any]) -> bool:
    """Whether the pair's dependence peaks at or past the edge of the tested lags."""
    return pair.get("wider_lag") is not None


def strongest_and_leads(
    facts: Mapping[str, Any],
    verdict: str,
    caption: str,
    formats: layout.ColumnFormats,
    summary: Mapping[str, Any],
    where: str = "",
) -> list[Text | Table]:
    """A verdict with its table of the strongest pairs, and then the count of the leads.

    The strongest leads get a table too, unless the first one has them all. ``where`` says in
    which of the data a leader has to lead.
    """
    heading, strongest, leads = (
        layout.text(verdict, "bold"),
        facts["strongest"],
        facts["strongest_leads"],
    )
    if not strongest:
        return [heading]
    heading.append("\n").append(layout.text(caption, "not bold"))
    is_judged = facts["leads"] is not None
    parts: list[Text | Table] = [heading, lag_table(strongest, formats, summary, is_judged)]
    if is_judged:
        count = facts["leads"]
        more = count > sum(lead in strongest for lead in leads)
        found = counted(count, "significant pair") if count else "No significant pair"
        end = "; the strongest:" if count > len(leads) else ":" if more else "."
        parts.append(layout.text(f"{found} {'have' if count > 1 else 'has'} a leader{where}{end}"))
        parts += [lag_table(leads, formats, summary, True)] if more else []
    if any(map(_is_at_edge, [*strongest, *leads])):
        parts.append(layout.text("* The dependence peaks at or past the edge of the tested lags."))
    return parts
