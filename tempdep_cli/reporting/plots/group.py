"""Plot what a group's study found: what the subjects share, where they differ, and their values."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.canvas import PlotPath
from tempdep_cli.reporting.plots.heat_map import HeatMap, Mark, draw_maps, mirrored
from tempdep_cli.reporting.plots.labels import distinct_labels
from tempdep_cli.reporting.plots.matrix import MapLayout, Quantity, dependence_maps, significance
from tempdep_cli.reporting.plots.page import Page
from tempdep_cli.reporting.plots.scales import category_scale
from tempdep_cli.reporting.plots.sides import sides_of
from tempdep_cli.reporting.plots.subjects import Findings, draw_values
from tempdep_cli.studies.group.designing.description import SLOPE, effect_name
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.group.set_pairs import sets_are_unordered
from tempdep_cli.studies.lag_range import one_step
from tempdep_cli.words import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_CLUSTERS = 6
_FAMILYWISE = Mark("familywise", "D", 1, "Diamonds", "significant family-wise")


def plot_group(result: GroupResult, path: PlotPath) -> Figure:
    """A figure with a panel for each kind of finding. Its first lines count all, found or not."""
    grid = MapLayout(*sides_of(result.x_names, result.y_names, result.sets), result.symmetric)
    alpha, pairs = result.settings["alpha"], result.distinct_pairs
    with canvas.picture(path, 1, 1) as figure:
        page = Page(figure)
        maps, lines = _shared(page, result, grid), [_count_shared(result)]
        findings = []
        if comparison := result.comparison:
            labels = _labels(comparison)
            tables = [("pairs", pairs, result.subject_values, grid)]
            if (by_sets := _set_tables(result)) is not None:
                tables.append(("pairs of sets", *by_sets))
            for noun, table, values, own_grid in tables:
                lines.append(_count_differing(table, noun, comparison, labels, alpha))
                maps += _differences(page, table, noun, own_grid, comparison, labels, alpha)
                if values is not None:
                    findings.append(Findings(noun, table, values, own_grid))
            if (clusters := result.distinct_clusters) is not None:
                lines.append(_count_clusters(result, clusters))
                maps += _clusters(page, pairs, clusters, grid, alpha)
            if maps:
                page.notes.insert(0, f"Compared: {comparison['values']}.")
        draw_maps(page, maps)
        if comparison:
            draw_values(page, findings, comparison, labels, result.settings)
        if pairs.filter(like="pvalue").notna().any(axis=None):
            level = significance(alpha, result.settings["correction"])
            page.notes.insert(0, f"Significant: {level}.")
        page.finish("" if maps else "Nothing is significant", lines)
    return figure


def _labels(comparison: dict[str, Any]) -> dict[str, str]:
    """The label of each variable and of each group that the comparison names."""
    crossed = comparison["interaction"] or {}
    variables = [crossed["between"], crossed["of"]] if crossed else []
    groups = [*comparison["labels"], *crossed.get("labels", [])]
    names = [comparison["by"], *variables, *comparison["covariates"], *comparison["within"]]
    return distinct_labels([*names, *groups], 24)


def _count_shared(result: GroupResult) -> str:
    """A line that counts the pairs on which enough subjects agree."""
    pairs, settings = result.distinct_pairs, result.settings
    if not (tested := pairs["pvalue_adjusted"].count()):
        return "No pair has a p-value for its dependence"
    return (
        f"{(pairs['pvalue_adjusted'] <= settings['alpha']).sum():,} of {tested:,} pairs are "
        f"dependent in at least {settings['at_least']:,} of {result.people:,} "
        + ("people" if settings["person"] else "subjects")
    )


def _shared(page: Page, result: GroupResult, grid: MapLayout) -> list[HeatMap]:
    """The maps of the mean statistic and the commonest lag, unless no pair is significant."""
    pairs, alpha = result.distinct_pairs, result.settings["alpha"]
    pairs = pairs[pairs["status"] == "ok"]
    if not len(pairs) or pairs["pvalue_adjusted"].min() > alpha:
        return []
    measure = result.subject_settings["measure"]
    name = "effect" if measure == "direct links" else f"{measure} statistic"
    caption = f"The mean over the subjects of each pair's {name}."
    title = "What the subjects share" if pairs["pvalue"].count() else "Mean, without a test"
    quantity = Quantity(title, f"mean {name}", caption)
    pairs, step = pairs.assign(value=pairs["statistic"]), one_step(vars(result))
    return dependence_maps(page, pairs, grid, quantity, alpha, step, "most common optimal lag")


def _set_tables(result: GroupResult) -> tuple[pd.DataFrame, pd.DataFrame | None, MapLayout] | None:
    """The comparison of the sets and the subjects' values, named as for pairs, and their grid."""
    if result.set_pairs is None or "difference" not in result.set_pairs:
        return None
    names = {"x_set": "x", "y_set": "y"}
    table, values = result.set_pairs.rename(columns=names), result.set_values
    unordered = sets_are_unordered(result.subject_settings, result.settings["compare"])
    xs, ys = set(table["x"]), set(table["y"])
    x_names, y_names = (
        [name for name in dict.fromkeys(result.sets.values()) if name in own]
        for own in ((xs | ys,) * 2 if unordered else (xs, ys))
    )
    grid = MapLayout(*sides_of(x_names, y_names, {}), unordered)
    return table, None if values is None else values.rename(columns=names), grid


def _count_differing(
    table: pd.DataFrame, noun: str, comparison: dict[str, Any], labels: dict[str, str], alpha: float
) -> str:
    """A line that counts the rows in which the comparison is significant."""
    by = labels[comparison["by"]]
    verb = f"go with {by}" if comparison["test"] == SLOPE else f"differ by {by}"
    if crossed := comparison["interaction"]:
        verb = f"show an interaction of {labels[crossed['between']]} and {labels[crossed['of']]}"
    adjusted, familywise = (
        (table[f"difference_pvalue_{kind}"] <= alpha).sum() for kind in ("adjusted", "familywise")
    )
    tested = table["difference_pvalue"].count()
    return f"{adjusted:,} of {tested:,} {noun} {verb}; {familywise:,} family-wise"


def _differences(
    page: Page,
    table: pd.DataFrame,
    noun: str,
    grid: MapLayout,
    comparison: dict[str, Any],
    labels: dict[str, str],
    alpha: float,
) -> list[HeatMap]:
    """The map of the comparison's effect in these pairs, unless none is significant."""
    table = table[table["difference_pvalue"].notna()]
    familywise = table["difference_pvalue_familywise"] <= alpha
    adjusted = table["difference_pvalue_adjusted"] <= alpha
    if not (found := adjusted | familywise).any():
        return []
    if (familywise & ~adjusted).any():
        page.notes.append(
            "A pair that is significant only family-wise is drawn as significant too."
        )
    effect = effect_name(comparison, labels.__getitem__)
    word = "Interaction" if comparison["interaction"] else "Difference"
    quantity = Quantity(
        f"{'Slope' if comparison['test'] == SLOPE else word} in {noun}",
        effect.removeprefix("the "),
        f"For the {noun}, {effect_name(comparison)}: in strong colours where it is significant.",
        signed="F" not in table,  # the range of several groups has no sign
    )
    cells = table[["x", "y"]].assign(value=table["difference"], found=found, familywise=familywise)
    return [grid.map_of(page, quantity, cells, [_FAMILYWISE])]


def _count_clusters(result: GroupResult, clusters: pd.DataFrame) -> str:
    """A line that counts the significant clusters."""
    significant = (clusters["pvalue_familywise"] <= result.settings["alpha"]).sum()
    return (
        f"{significant:,} of {len(clusters):,} clusters of pairs with p < "
        f"{result.settings['clusters']:g} are significant family-wise"
    )


def _clusters(
    page: Page, pairs: pd.DataFrame, clusters: pd.DataFrame, grid: MapLayout, alpha: float
) -> list[HeatMap]:
    """The map of the significant clusters' pairs, unless there are none. Their keys name them."""
    from matplotlib.patches import Patch

    significant = clusters[clusters["pvalue_familywise"] <= alpha]
    if not len(shown := significant.head(_MAX_CLUSTERS)):
        return []
    if len(shown) < len(significant):
        page.notes.append(f"Only the {len(shown)} largest clusters are drawn.")
    scale, directions = category_scale(len(shown)), distinct_labels(shown["direction"], 60)
    for cluster, colour in zip(shown.to_dict("records"), scale.strong, strict=True):
        key = (
            f"cluster {cluster['cluster']}: {directions[cluster['direction']]}, "
            f"{counted(cluster['pairs'], 'pair')}, "
            f"p = {canvas.format_pvalue(cluster['pvalue_familywise'])}"
        )
        page.keys[key] = Patch(color=colour)
    pairs = pairs[pairs["difference_pvalue"].notna()]
    places = pd.Index(shown["cluster"]).get_indexer(pd.Index(pairs["cluster"].fillna(0))) + 1
    cells = pairs[["x", "y"]].assign(value=places, found=places > 0)
    caption = (
        "The pairs of the significant clusters. A cluster's p-value is family-wise, and says "
        "nothing of any one pair in it."
    )
    cells = mirrored(cells) if grid.symmetric else cells
    one = HeatMap("Significant clusters", caption, cells, grid.rows, grid.columns, scale)
    return [replace(one, rest="in none of these clusters", has_bar=False)]
