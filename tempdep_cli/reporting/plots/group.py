"""Plot a group: heat maps of what the subjects share, and below them of where they differ."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Flags
from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.canvas import PlotPath
from tempdep_cli.reporting.plots.matrix import (
    MAX_SIDE_CELLS,
    HeatMapLayout,
    blank_cells,
    draw_lags,
    draw_map,
    draw_pvalues,
    mark_leads,
    pair_grids,
    reading_of,
    side_inches,
    value_span,
)
from tempdep_cli.studies.group.designing.description import effect_name
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.lag_range import one_step

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure, SubFigure

_TITLE_LETTERS = 32
_CLUSTER_COLOURS = canvas.PALETTE[:6]


def plot_group(result: GroupResult, path: PlotPath) -> Figure:
    """A figure of the group's heat maps, with a row for each x and a column for each y."""
    x_names, y_names = result.x_names, result.y_names
    rows = 1 + bool(result.comparison) + (result.clusters is not None)
    width = side_inches(len(y_names)) + canvas.label_inches(x_names) + 1.3
    height = side_inches(len(x_names)) + canvas.label_inches(y_names) + 1.4
    with canvas.picture(path, 3 * width, rows * height) as figure:
        from matplotlib.patches import Patch

        subfigures = figure.subfigures(rows, squeeze=False)[:, 0]
        marks = _draw_conjunction(subfigures[0], result)
        if result.comparison:
            _draw_differences(subfigures[1], result, result.comparison)
        if result.distinct_clusters is not None:
            _draw_clusters(subfigures[2], result, result.distinct_clusters)
        handles = [
            canvas.hatch_untested(axes)
            for subfigure in subfigures[:2]
            for axes in subfigure.axes[:3]
        ][:1]
        handles.append(
            Patch(color="#dad0dd", label=f"pale: adjusted p > {result.settings['alpha']:g}")
        )
        coarse = max(len(x_names), len(y_names)) > MAX_SIDE_CELLS
        title = "Each cell shows the strongest of its neighbouring pairs" if coarse else None
        figure.legend(handles=[*handles, *marks], title=title, loc="outside lower center", ncols=4)
    return figure


def _layout(result: GroupResult, muted: Flags) -> HeatMapLayout:
    """The layout of one of the group's heat maps, with the ``muted`` cells pale."""
    sides = side_inches(len(result.y_names)), side_inches(len(result.x_names))
    pairs = result.distinct_pairs
    blank = blank_cells(pairs, result.pairs.drop(pairs.index), result.x_names, result.y_names)
    return HeatMapLayout(result.x_names, result.y_names, muted, *sides, blank)


def _draw_conjunction(figure: SubFigure, result: GroupResult) -> list[Artist]:
    """Draw the mean statistic, the commonest optimal lag and the partial conjunction p-value.

    Without p-values the third map shows the share of the subjects at that lag. Returns the
    legend's keys for the marks on the lags.
    """
    pairs, alpha = result.distinct_pairs, result.settings["alpha"]
    tested = pairs[pairs["status"] == "ok"]
    lags, pvalues, adjusted, statistics = pair_grids(tested, result.x_names, result.y_names)
    layout = _layout(result, adjusted > alpha)
    left, middle, right = figure.subplots(1, 3)
    draw_map(left, statistics, canvas.colour_scale(*value_span(statistics)), layout)
    left.set_title("Mean statistic")
    draw_lags(middle, lags, layout, one_step(vars(result)))
    middle.set_title("Most common optimal lag")
    if np.isfinite(pvalues).any():
        draw_pvalues(right, pvalues, layout)
        title = (
            f"{(pairs['pvalue_adjusted'] <= alpha).sum():,} of {len(tested):,} pairs are dependent "
            f"in at least {result.settings['at_least']:,} of {result.people:,} "
            + ("people" if result.settings["person"] else "subjects")
        )
    else:
        shares = pair_grids(
            tested.assign(optimal_lag=tested["lag_share"]), result.x_names, result.y_names
        )[0]
        draw_map(right, shares, canvas.colour_scale(0, 1), layout)
        right.set_title("Share of the subjects at that lag")
        title = "No p-values were computed"
    figure.suptitle(f"{title}\n{reading_of(layout)}")
    return mark_leads(middle, tested[tested["pvalue_adjusted"] <= alpha], layout)


def _draw_differences(figure: SubFigure, result: GroupResult, comparison: dict[str, Any]) -> None:
    """Draw the comparison's effect, its raw p-value and its family-wise p-value."""
    pairs, alpha = result.distinct_pairs, result.settings["alpha"]
    tested = pairs[pairs["difference_pvalue"].notna()]
    # Renamed to the four columns that pair_grids pivots.
    renamed = tested[["x", "y"]].assign(
        optimal_lag=tested["difference_pvalue_familywise"],
        pvalue=tested["difference_pvalue"],
        pvalue_adjusted=tested["difference_pvalue_adjusted"],
        statistic=tested["difference"],
    )
    familywise, pvalues, adjusted, differences = pair_grids(renamed, result.x_names, result.y_names)
    layout = _layout(result, adjusted > alpha)
    left, middle, right = figure.subplots(1, 3)
    limit = value_span(np.abs(differences))[1]
    # Never muted: on this scale pale already means a small difference.
    unmuted = _layout(result, np.zeros(differences.shape, dtype=bool))
    draw_map(left, differences, canvas.colour_scale(-limit, limit, "RdBu_r"), unmuted)
    name = effect_name(comparison, canvas.short).removeprefix("the ")
    left.set_title(textwrap.fill(name[0].upper() + name[1:], _TITLE_LETTERS))
    if len(tested):
        draw_pvalues(middle, pvalues, layout)
        draw_pvalues(right, familywise, _layout(result, familywise > alpha))
        right.set_title("Family-wise p-value (log scale)")
    figure.suptitle(
        f"{(renamed['pvalue_adjusted'] <= alpha).sum():,} of {len(tested):,} pairs differ by "
        f"{canvas.short(comparison['by'])}; "
        f"{(tested['difference_pvalue_familywise'] <= alpha).sum():,} family-wise\n"
        f"Compared: {comparison['values']}"
    )


def _draw_clusters(figure: SubFigure, result: GroupResult, clusters: pd.DataFrame) -> None:
    """Draw the pairs and the masses of the largest clusters, pale where not significant."""
    from matplotlib.colors import ListedColormap

    alpha, largest = result.settings["alpha"], clusters.head(len(_CLUSTER_COLOURS))
    pairs = result.distinct_pairs
    pairs = pairs[pairs["cluster"].isin(largest["cluster"])]
    numbers, _, pvalues, _ = pair_grids(
        pairs.assign(
            optimal_lag=pairs["cluster"],
            pvalue=pairs["cluster"],
            pvalue_adjusted=pairs["cluster_pvalue"],
        ),
        result.x_names,
        result.y_names,
    )
    scale = canvas.colour_scale(0.5, len(_CLUSTER_COLOURS) + 0.5)
    scale.set_cmap(ListedColormap(_CLUSTER_COLOURS))
    left, right = figure.subplots(1, 2, width_ratios=[1, 1.4])
    draw_map(left, numbers, scale, _layout(result, pvalues > alpha), text_format="{:.0f}")
    left.set_title("The pairs of the largest clusters")
    labels = [
        f"{cluster['cluster']}: {canvas.short(cluster['direction'], 40)}\n"
        f"{cluster['pairs']:,} of the pairs, "
        f"p = {canvas.format_pvalue(cluster['pvalue_familywise'])}"
        for cluster in largest.to_dict("records")
    ]
    bars = right.barh(range(len(largest)), largest["mass"], color=_CLUSTER_COLOURS)
    for bar, pvalue in zip(bars, largest["pvalue_familywise"], strict=True):
        bar.set_alpha(1 if pvalue <= alpha else 0.2)
    right.set_yticks(range(len(largest)), labels)
    right.set(ylim=(len(_CLUSTER_COLOURS) - 0.5, -0.5), xlabel="mass")
    right.set_title("Their family-wise p-values")
    figure.suptitle(
        f"{(clusters['pvalue_familywise'] <= alpha).sum():,} of {len(clusters):,} clusters of "
        f"pairs with p < {result.settings['clusters']:g} are significant"
    )
