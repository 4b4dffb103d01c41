"""A group analysis, on the terminal or as JSON."""

from pathlib import Path
from typing import Any

import pandas as pd
from rich.table import Table
from rich.text import Text

from tempdep_cli.notices import warning_fields
from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import Figures, number, pvalue
from tempdep_cli.reporting.tables import json_rows, strongest_pairs
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.words import counted

_STRONGEST = 10
_NAMES_WIDTH = 30  # what the figures leave of 80 columns

_IN_COMMON: Figures = {
    "lag": ("optimal_lag", str),
    "share": ("lag_share", "{:.0%}".format),
    "subjects": ("subjects", str),
    "statistic": ("statistic", number),
    "adjusted": ("pvalue_adjusted", pvalue),
}
_DIFFERENT: Figures = {
    "difference": ("difference", "{:+.4f}".format),
    "p-value": ("difference_pvalue", pvalue),
    "adjusted": ("difference_pvalue_adjusted", pvalue),
    "family-wise": ("difference_pvalue_familywise", pvalue),
}


def _has_pvalues(result: GroupResult) -> bool:
    return result.subject_settings.get("permutations") != 0


def group_facts(result: GroupResult, folder: Path) -> dict[str, Any]:
    """What ``--format json`` prints."""
    pairs, alpha = result.pairs, result.settings["alpha"]
    tested, significant = pairs["status"] == "ok", pairs["pvalue_adjusted"] <= alpha
    strongest = pairs[significant if _has_pvalues(result) else tested]
    return {
        "subjects": len(result.subjects),
        "pairs": len(pairs),
        "tested": int(tested.sum()),
        "significant": int(significant.sum()),
        "strongest": json_rows(strongest_pairs(strongest, result.subject_settings, _STRONGEST)),
        "comparison": result.comparison and result.comparison | _difference_facts(pairs, alpha),
        "output": str(folder),
        "settings": result.settings,
        "subject_settings": result.subject_settings,
        "notes": result.notes,
        **warning_fields(result.warning_records),
    }


def _difference_facts(pairs: pd.DataFrame, alpha: float) -> dict[str, Any]:
    adjusted = pairs["difference_pvalue_adjusted"] <= alpha
    familywise = pairs["difference_pvalue_familywise"] <= alpha
    found = pairs[adjusted | familywise]
    return {
        "tested": int(pairs["difference_pvalue"].count()),
        "significant": int(adjusted.sum()),
        "significant_familywise": int(familywise.sum()),
        "strongest": json_rows(found.loc[found["t"].abs().nlargest(_STRONGEST).index]),
    }


def _section(
    verdict: str, caption: str, pairs: list[dict[str, Any]], figures: Figures
) -> list[Text | Table]:
    heading = layout.text(verdict, "bold")
    if not pairs:
        return [heading]
    heading.append("\n").append(layout.text(caption, "not bold"))
    return [heading, layout.pair_table(pairs, figures, _NAMES_WIDTH)]


def _groups(result: GroupResult) -> dict[str, str]:
    if (found := result.comparison) is None:
        return {}
    sizes = " and ".join(
        f"{found[side]} ({counted(found[f'subjects_{side}'], 'subject')})" for side in "ab"
    )
    used = found["permutations_used"]
    drawn = f"{counted(used, 'relabelling')}, seed {result.settings['seed']}"
    return {
        "Groups": f"{result.settings['by']} {sizes}",
        "Compared": f"by all {used + 1:,} labellings" if found["exact"] else f"by {drawn}",
    }


def show_group(result: GroupResult, folder: Path) -> None:
    facts, settings, test = group_facts(result, folder), result.settings, result.subject_settings
    needed, untested = settings["at_least"], facts["pairs"] - facts["tested"]
    described = {
        "Read": f"{facts['subjects']:,} subjects, {len(result.x_names):,} columns",
        "Test": f"{test['measure']}, lags {test['min_lag']} to {test['max_lag']}",
        **_groups(result),
        "Not tested": f"{counted(untested, 'pair')} (in fewer than {counted(needed, 'subject')})"
        * bool(untested),
        "Results": str(folder),
    }
    level = f"at {settings['alpha']:g} after the {settings['correction']} correction"
    verdict = f"Statistics of {counted(facts['tested'], 'pair')}; the subjects have no p-values."
    if _has_pvalues(result):
        verdict = (
            f"{facts['significant']:,} of {counted(facts['tested'], 'pair')} dependent in at least "
            f"{needed:,} of {facts['subjects']:,} subjects, {level}."
        )
    caption = "The strongest on average, where y most often leads x by the lag:"
    parts = _section(verdict, caption, facts["strongest"], _IN_COMMON)
    if found := facts["comparison"]:
        verdict = (
            f"{found['significant']:,} of {counted(found['tested'], 'pair')} different between the "
            f"groups {level}, and {found['significant_familywise']:,} family-wise."
        )
        caption = f"The clearest, as the mean of group {found['a']} less that of {found['b']}:"
        parts += _section(verdict, caption, found["strongest"], _DIFFERENT)
    layout.show(layout.facts(described), *parts)
