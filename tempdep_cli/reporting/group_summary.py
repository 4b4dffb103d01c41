"""Summarise a group analysis on the terminal or as JSON."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from rich.table import Table
from rich.text import Text

from tempdep_cli.notices import warning_fields
from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import ColumnFormats, number, pvalue
from tempdep_cli.reporting.leads import SYMMETRIC, describe_lags, lead_facts, strongest_and_leads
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
from tempdep_cli.studies.lag_range import can_lead
from tempdep_cli.words import counted, listing

_STRONGEST = 10
_LABEL_WIDTH = 9

_CONJUNCTION_FORMATS: ColumnFormats = {
    "share": ("lag_share", "{:.0%}".format),
    "subjects": ("subjects", str),
    "firm in": ("firm_subjects", str),
    "statistic": ("statistic", number),
    "adjusted": ("pvalue_adjusted", pvalue),
}
_SIGNED = "{:+.4f}".format
_PVALUE_FORMATS: ColumnFormats = {
    "p-value": ("difference_pvalue", pvalue),
    "adjusted": ("difference_pvalue_adjusted", pvalue),
    "family-wise": ("difference_pvalue_familywise", pvalue),
}
_EFFECT_FORMATS: dict[str, ColumnFormats] = {
    TWO_GROUPS: {"difference": ("difference", _SIGNED), "SE": ("standard_error", number)},
    SEVERAL_GROUPS: {
        "high": ("highest", str),
        "low": ("lowest", str),
        "by": ("difference", number),
    },
    SLOPE: {"slope": ("difference", "{:+.3g}".format), "SE": ("standard_error", "{:.2g}".format)},
}
_SET_FORMATS: ColumnFormats = {
    "pairs": ("pairs", "{:,}".format),
    "statistic": ("statistic", number),
    "significant": ("significant_share", partial(number, pattern=".0%")),
}
_CLUSTER_FORMATS: ColumnFormats = {
    **{name: (name, str) for name in ("cluster", "direction", "pairs", "series")},
    "mass": ("mass", "{:.1f}".format),
    "family-wise": ("pvalue_familywise", pvalue),
}


def _has_pvalues(result: GroupResult) -> bool:
    """Whether the subjects' runs computed p-values, as all do but those with 0 permutations."""
    return result.subject_settings.get("permutations") != 0


def _firm_count(significant: pd.DataFrame, at_least: int) -> int | None:
    """How many of these pairs are firm in so many subjects; None if links were not checked."""
    if "firm_subjects" not in significant:
        return None
    return int((significant["firm_subjects"] >= at_least).sum())


def group_facts(result: GroupResult, folder: Path) -> dict[str, Any]:
    """The summary of a group that ``--format json`` prints."""
    pairs, alpha, test = result.distinct_pairs, result.settings["alpha"], result.subject_settings
    tested, significant = pairs["status"] == "ok", pairs["pvalue_adjusted"] <= alpha
    strongest = pairs[significant if _has_pvalues(result) else tested]
    return {
        "subjects": len(result.subjects),
        "people": result.people,
        "pairs": len(pairs),
        "tested": int(tested.sum()),
        "significant": int(significant.sum()),
        "firm": _firm_count(pairs[significant], result.settings["at_least"]),
        "strongest": json_rows(strongest_pairs(strongest, test, _STRONGEST)),
        "symmetric": result.symmetric,
        **lead_facts(
            pairs[significant], test, "leader" in pairs and can_lead(test, test["max_lag"])
        ),
        "comparison": result.comparison and result.comparison | _difference_facts(result, alpha),
        "sets": _set_facts(result, alpha),
        "output": str(folder),
        "settings": result.settings,
        "subject_settings": test,
        "time_step": result.time_step,
        "time_unit": result.time_unit,
        "notes": result.notes,
        **warning_fields(result.warning_records),
    }


def _set_facts(result: GroupResult, alpha: float) -> dict[str, Any] | None:
    """Every pair of sets, and the findings of their comparison if any; None without sets."""
    if (table := result.set_pairs) is None:
        return None
    resampling = (result.comparison or {}).get("sets")
    return {
        "names": list(dict.fromkeys(result.sets.values())),
        "unordered": result.unordered_sets,
        "pairs": json_rows(table),
        "comparison": resampling and resampling | _findings(table, alpha),
    }


def _findings(pairs: pd.DataFrame, alpha: float) -> dict[str, Any]:
    """The counts of the compared and of the significant rows, and the largest by |t| or F."""
    adjusted = pairs["difference_pvalue_adjusted"] <= alpha
    familywise = pairs["difference_pvalue_familywise"] <= alpha
    differing = pairs[adjusted | familywise]
    clearest = differing["t" if "t" in differing else "F"].abs().nlargest(_STRONGEST).index
    return {
        "tested": int(pairs["difference_pvalue"].count()),
        "significant": int(adjusted.sum()),
        "significant_familywise": int(familywise.sum()),
        "strongest": json_rows(differing.loc[clearest]),
    }


def _difference_facts(result: GroupResult, alpha: float) -> dict[str, Any]:
    """The findings of the comparison of pairs, and any clusters."""
    facts, clusters = _findings(result.distinct_pairs, alpha), result.distinct_clusters
    if clusters is None:
        return facts
    significant = json_rows(clusters[clusters["pvalue_familywise"] <= alpha])
    return facts | {"clusters": len(clusters), "significant_clusters": significant}


def _section(
    verdict: str, caption: str, pairs: list[dict[str, Any]], formats: ColumnFormats, width: int
) -> list[Text | Table]:
    """A bold verdict and, if there are pairs, a caption and their table."""
    heading = layout.text(verdict, "bold")
    if not pairs:
        return [heading]
    heading.append("\n").append(layout.text(caption, "not bold"))
    return [heading, layout.pair_table(pairs, formats, width)]


def _describe_design(result: GroupResult) -> dict[str, str]:
    """The summary's rows on the comparison's groups, model and resampling; none without one."""
    if (comparison := result.comparison) is None:
        return {}

    interaction = comparison["interaction"] or {}

    def size(count: int) -> str:
        row = "change" if interaction.get("of_changes") else "mean"
        return counted(count, row if comparison["averaged"] else "subject")

    sizes = " and ".join(
        f"{label} ({size(comparison[f'subjects_{letter}'])})"
        for letter, label in zip(LETTERS, comparison["labels"], strict=False)
    )
    used = comparison["permutations_used"]
    drawn = f"{counted(used, comparison['resampling'])}, seed {result.settings['seed']}"
    permutation_noun = "sign flips" if comparison["flipped"] else "labellings"
    return {
        "Groups": sizes and f"{interaction.get('between', comparison['by'])} {sizes}",
        "Values": comparison["values"],
        "Model": comparison["model"] + f"; {size(comparison['subjects_compared'])}" * (not sizes),
        "Left out": "; ".join(
            f"{listing(names, 3)} ({why})" for why, names in comparison["left_out"].items()
        ),
        "Compared": f"by all {used + 1:,} {permutation_noun}"
        if comparison["exact"]
        else f"by {drawn}",
    }


def _verdict(comparison: dict[str, Any], level: str, tested: str) -> str:
    """The sentence on how many of what was ``tested`` differ."""
    how = {
        SLOPE: f"changing with {comparison['by']}",
        INTERACTION: f"with the interaction {comparison['by']}",
    }.get(comparison["test"], "different between the groups")
    return (
        f"{comparison['significant']:,} of {tested} {how} {level}, and "
        f"{comparison['significant_familywise']:,} family-wise."
    )


def _differences_section(comparison: dict[str, Any], level: str) -> list[Text | Table]:
    """The verdict on the comparison, and a table of its clearest pairs."""
    verdict = _verdict(comparison, level, counted(comparison["tested"], "pair"))
    caption = f"The clearest, as {effect_name(comparison)}:"
    formats = _difference_formats(comparison)
    return _section(verdict, caption, comparison["strongest"], formats, 74 - 10 * len(formats))


def _sets_section(facts: dict[str, Any], level: str) -> list[Text | Table]:
    """The verdict on the sets' means and their clearest; without a comparison, the strongest."""
    sets = facts["sets"]
    where = f"within and between {counted(len(sets['names']), 'set')}"
    if sets["comparison"]:
        comparison = facts["comparison"] | sets["comparison"]
        verdict = _verdict(comparison, level, f"{counted(comparison['tested'], 'mean')} {where}")
        caption = (
            "The claim is about the mean over the sets' pairs, not about any one pair. The "
            f"clearest, as {effect_name(comparison)}"
        )
        rows, formats = comparison["strongest"], _difference_formats(comparison)
    else:
        verdict = f"{counted(len(sets['pairs']), 'mean')} {where}, described and not tested."
        caption = "The strongest, with the share of their pairs that are significant"
        rows = sorted(sets["pairs"], key=lambda row: -row["statistic"])[:_STRONGEST]
        formats = _SET_FORMATS
    caption += ":" if sets["unordered"] else "; at a positive lag, y comes earlier:"
    named = [row | {"x": row["x_set"], "y": row["y_set"]} for row in rows]
    return _section(verdict, caption, named, formats, 74 - 10 * len(formats))


def _difference_formats(comparison: dict[str, Any]) -> ColumnFormats:
    """The columns of the table of differences, for this kind of comparison.

    An interaction of two groups shows each group's effect, in place of the raw p-value.
    """
    if comparison["test"] != INTERACTION:
        return {**_EFFECT_FORMATS[comparison["test"]], **_PVALUE_FORMATS}
    labels, corrected = comparison["labels"], dict(list(_PVALUE_FORMATS.items())[1:])
    if len(comparison["interaction"]["labels"]) > 2:
        return {"contrast": ("contrast", str), **_EFFECT_FORMATS[SEVERAL_GROUPS], **corrected}
    if len(labels) != 2:
        return {**_EFFECT_FORMATS[SEVERAL_GROUPS if labels else SLOPE], **_PVALUE_FORMATS}
    formatter = partial(number, pattern="+.3g")
    group_effects = {
        f"in {label if len(label) <= _LABEL_WIDTH else 'group ' + letter}": (
            f"effect_{letter}",
            formatter,
        )
        for letter, label in zip(LETTERS, labels, strict=False)
    }
    return {**group_effects, "difference": ("difference", formatter), **corrected}


def _clusters_section(comparison: dict[str, Any], settings: dict[str, Any]) -> list[Text | Table]:
    """The verdict on the clusters, and a table of any that are significant."""
    significant = comparison["significant_clusters"]
    heading = layout.text(
        f"{len(significant):,} of {counted(comparison['clusters'], 'cluster')} of pairs with p "
        f"below {settings['clusters']:g} significant at {settings['alpha']:g}, family-wise.",
        "bold",
    )
    if not significant:
        return [heading]
    heading.append("\nThe claim is about a cluster, not about any pair in it:", "not bold")
    rows = [
        [formatter(cluster[column]) for column, formatter in _CLUSTER_FORMATS.values()]
        for cluster in significant[:_STRONGEST]
    ]
    return [heading, layout.table(list(_CLUSTER_FORMATS), rows, [1])]


def show_group(result: GroupResult, folder: Path) -> None:
    """Print the group's description, the pairs that its subjects share, and any comparison."""
    facts, settings, test = group_facts(result, folder), result.settings, result.subject_settings
    needed, untested = settings["at_least"], facts["pairs"] - facts["tested"]
    unit = "people" if settings["person"] else "subjects"
    columns = len({*result.x_names, *result.y_names})
    scans = f"{facts['subjects']:,} scans of " * bool(settings["person"])
    lags = describe_lags(test["min_lag"], test["max_lag"], vars(result))
    described = {
        "Read": f"{scans}{facts['people']:,} {unit}, {columns:,} columns",
        "Test": f"{test['measure']}, {lags}",
        "Pairs": SYMMETRIC * facts["symmetric"],
        **_describe_design(result),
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
    caption = "The strongest on average, with the commonest lag; if positive, y comes earlier:"
    where = f" in most {unit}"
    formats = {name: own for name, own in _CONJUNCTION_FORMATS.items() if own[0] in result.pairs}
    parts = strongest_and_leads(facts, verdict, caption, formats, vars(result), where)
    if facts["firm"] is not None and facts["significant"]:
        firm = f"{facts['firm']:,} of {counted(facts['significant'], 'significant pair')}"
        parts.append(layout.text(f"{firm} firm in at least {needed:,} {unit}."))
    if comparison := facts["comparison"]:
        parts += _differences_section(comparison, level)
        if result.clusters is not None:
            parts += _clusters_section(comparison, settings)
    if facts["sets"] and facts["sets"]["pairs"]:
        parts += _sets_section(facts, level)
    layout.show(layout.facts(described), *parts)
