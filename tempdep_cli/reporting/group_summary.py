"""A group analysis, on the terminal or as JSON."""

from functools import partial
from pathlib import Path
from typing import Any

from rich.table import Table
from rich.text import Text

from tempdep_cli.notices import warning_fields
from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import Figures, number, pvalue
from tempdep_cli.reporting.tables import json_rows, strongest_pairs
from tempdep_cli.studies.group.comparing.estimates import LETTERS
from tempdep_cli.studies.group.designing.description import (
    INTERACTION,
    SEVERAL_GROUPS,
    SLOPE,
    TWO_GROUPS,
    effect_name,
)
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.words import counted, listing

_STRONGEST = 10
_NAMES_WIDTH = 30  # what the figures leave of 80 columns
_LABEL_WIDTH = 9

_IN_COMMON: Figures = {
    "lag": ("optimal_lag", str),
    "share": ("lag_share", "{:.0%}".format),
    "subjects": ("subjects", str),
    "statistic": ("statistic", number),
    "adjusted": ("pvalue_adjusted", pvalue),
}
_SIGNED = "{:+.4f}".format
_PVALUES: Figures = {
    "p-value": ("difference_pvalue", pvalue),
    "adjusted": ("difference_pvalue_adjusted", pvalue),
    "family-wise": ("difference_pvalue_familywise", pvalue),
}
_EFFECTS: dict[str, Figures] = {
    TWO_GROUPS: {"difference": ("difference", _SIGNED), "SE": ("standard_error", number)},
    SEVERAL_GROUPS: {
        "high": ("highest", str),
        "low": ("lowest", str),
        "by": ("difference", number),
    },
    SLOPE: {"slope": ("difference", "{:+.3g}".format), "SE": ("standard_error", "{:.2g}".format)},
}
_CLUSTERS: Figures = {
    **{name: (name, str) for name in ("cluster", "direction", "pairs", "series")},
    "mass": ("mass", "{:.1f}".format),
    "family-wise": ("pvalue_familywise", pvalue),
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
        "people": result.people,
        "pairs": len(pairs),
        "tested": int(tested.sum()),
        "significant": int(significant.sum()),
        "strongest": json_rows(strongest_pairs(strongest, result.subject_settings, _STRONGEST)),
        "comparison": result.comparison and result.comparison | _difference_facts(result, alpha),
        "output": str(folder),
        "settings": result.settings,
        "subject_settings": result.subject_settings,
        "notes": result.notes,
        **warning_fields(result.warning_records),
    }


def _difference_facts(result: GroupResult, alpha: float) -> dict[str, Any]:
    pairs, clusters = result.pairs, result.clusters
    adjusted = pairs["difference_pvalue_adjusted"] <= alpha
    familywise = pairs["difference_pvalue_familywise"] <= alpha
    found = pairs[adjusted | familywise]
    clearest = found["t" if "t" in found else "F"].abs().nlargest(_STRONGEST).index
    facts = {
        "tested": int(pairs["difference_pvalue"].count()),
        "significant": int(adjusted.sum()),
        "significant_familywise": int(familywise.sum()),
        "strongest": json_rows(found.loc[clearest]),
    }
    if clusters is None:
        return facts
    significant = json_rows(clusters[clusters["pvalue_familywise"] <= alpha])
    return facts | {"clusters": len(clusters), "significant_clusters": significant}


def _section(
    verdict: str, caption: str, pairs: list[dict[str, Any]], figures: Figures, width: int
) -> list[Text | Table]:
    heading = layout.text(verdict, "bold")
    if not pairs:
        return [heading]
    heading.append("\n").append(layout.text(caption, "not bold"))
    return [heading, layout.pair_table(pairs, figures, width)]


def _design(result: GroupResult) -> dict[str, str]:
    if (found := result.comparison) is None:
        return {}

    interaction = found["interaction"] or {}

    def size(count: int) -> str:
        row = "change" if interaction.get("of_changes") else "mean"
        return counted(count, row if found["averaged"] else "subject")

    sizes = " and ".join(
        f"{label} ({size(found[f'subjects_{letter}'])})"
        for letter, label in zip(LETTERS, found["labels"], strict=False)
    )
    used = found["permutations_used"]
    drawn = f"{counted(used, found['resampling'])}, seed {result.settings['seed']}"
    every = "sign flips" if found["flipped"] else "labellings"
    return {
        "Groups": sizes and f"{interaction.get('between', found['by'])} {sizes}",
        "Values": found["values"],
        "Model": found["model"] + f"; {size(found['subjects_compared'])}" * (not sizes),
        "Left out": "; ".join(
            f"{listing(names, 3)} ({why})" for why, names in found["left_out"].items()
        ),
        "Compared": f"by all {used + 1:,} {every}" if found["exact"] else f"by {drawn}",
    }


def _differences(found: dict[str, Any], level: str) -> list[Text | Table]:
    how = {
        SLOPE: f"changing with {found['by']}",
        INTERACTION: f"with the interaction {found['by']}",
    }.get(found["test"], "different between the groups")
    verdict = (
        f"{found['significant']:,} of {counted(found['tested'], 'pair')} {how} {level}, and "
        f"{found['significant_familywise']:,} family-wise."
    )
    caption = f"The clearest, as {effect_name(found)}:"
    figures = _figures(found)
    return _section(verdict, caption, found["strongest"], figures, 74 - 10 * len(figures))


def _figures(found: dict[str, Any]) -> Figures:
    """An interaction of two groups shows each one's own effect, in place of the raw p-value."""
    if found["test"] != INTERACTION:
        return {**_EFFECTS[found["test"]], **_PVALUES}
    labels, corrected = found["labels"], dict(list(_PVALUES.items())[1:])
    if len(found["interaction"]["labels"]) > 2:
        return {"contrast": ("contrast", str), **_EFFECTS[SEVERAL_GROUPS], **corrected}
    if len(labels) != 2:
        return {**_EFFECTS[SEVERAL_GROUPS if labels else SLOPE], **_PVALUES}
    shown = partial(number, pattern="+.3g")
    own = {
        f"in {label if len(label) <= _LABEL_WIDTH else 'group ' + letter}": (
            f"effect_{letter}",
            shown,
        )
        for letter, label in zip(LETTERS, labels, strict=False)
    }
    return {**own, "difference": ("difference", shown), **corrected}


def _clusters(found: dict[str, Any], settings: dict[str, Any]) -> list[Text | Table]:
    significant = found["significant_clusters"]
    heading = layout.text(
        f"{len(significant):,} of {counted(found['clusters'], 'cluster')} of pairs with p below "
        f"{settings['clusters']:g} significant at {settings['alpha']:g}, family-wise.",
        "bold",
    )
    if not significant:
        return [heading]
    heading.append("\nThe claim is about a cluster, not about any pair in it:", "not bold")
    rows = [
        [shown(own[column]) for column, shown in _CLUSTERS.values()]
        for own in significant[:_STRONGEST]
    ]
    return [heading, layout.table(list(_CLUSTERS), rows, [1])]


def show_group(result: GroupResult, folder: Path) -> None:
    facts, settings, test = group_facts(result, folder), result.settings, result.subject_settings
    needed, untested = settings["at_least"], facts["pairs"] - facts["tested"]
    unit = "people" if settings["person"] else "subjects"
    scans = f"{facts['subjects']:,} scans of " * bool(settings["person"])
    described = {
        "Read": f"{scans}{facts['people']:,} {unit}, {len(result.x_names):,} columns",
        "Test": f"{test['measure']}, lags {test['min_lag']} to {test['max_lag']}",
        **_design(result),
        "Not tested": f"{counted(untested, 'pair')} (in fewer than {counted(needed, 'subject')})"
        * bool(untested),
        "Results": str(folder),
    }
    level = f"at {settings['alpha']:g} after the {settings['correction']} correction"
    verdict = f"Statistics of {counted(facts['tested'], 'pair')}; the subjects have no p-values."
    if _has_pvalues(result):
        verdict = (
            f"{facts['significant']:,} of {counted(facts['tested'], 'pair')} dependent in at least "
            f"{needed:,} of {facts['people']:,} {unit}, {level}."
        )
    caption = "The strongest on average, where y most often leads x by the lag:"
    parts = _section(verdict, caption, facts["strongest"], _IN_COMMON, _NAMES_WIDTH)
    if found := facts["comparison"]:
        parts += _differences(found, level)
        if result.clusters is not None:
            parts += _clusters(found, settings)
    layout.show(layout.facts(described), *parts)
