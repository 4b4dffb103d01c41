"""A group: heat maps of what the subjects share, and below them of where two groups differ."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.matrix import (
    MAX_CELLS,
    Layout,
    draw_lags,
    draw_map,
    draw_pvalues,
    pair_grids,
    side_inches,
    value_span,
)
from tempdep_cli.studies.group.result import GroupResult

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


def plot_group(result: GroupResult, path: Path) -> None:
    """Row = x, column = y, as for one subject."""
    x_names, y_names, rows = result.x_names, result.y_names, 1 + bool(result.comparison)
    width = side_inches(len(y_names)) + canvas.label_inches(x_names) + 1.3
    height = side_inches(len(x_names)) + canvas.label_inches(y_names) + 1.4
    with canvas.picture(path, 3 * width, rows * height) as figure:
        from matplotlib.patches import Patch

        parts = figure.subfigures(rows, squeeze=False)[:, 0]
        _draw_in_common(parts[0], result)
        if result.comparison:
            _draw_differences(parts[1], result, result.comparison["a"], result.comparison["b"])
        keys = [canvas.hatch_untested(axes) for part in parts for axes in part.axes[:3]][:1]
        keys.append(
            Patch(color="#dad0dd", label=f"pale: adjusted p > {result.settings['alpha']:g}")
        )
        coarse = max(len(x_names), len(y_names)) > MAX_CELLS
        title = "Each cell shows the strongest of its neighbouring pairs" if coarse else None
        figure.legend(handles=keys, title=title, loc="outside lower center", ncols=2)


def _layout(result: GroupResult, muted: Flags) -> Layout:
    sides = side_inches(len(result.y_names)), side_inches(len(result.x_names))
    return Layout(result.x_names, result.y_names, muted, *sides)


def _draw_in_common(figure: SubFigure, result: GroupResult) -> None:
    pairs, alpha = result.pairs, result.settings["alpha"]
    tested = pairs[pairs["status"] == "ok"]
    lags, pvalues, adjusted, statistics = pair_grids(tested, result.x_names, result.y_names)
    layout = _layout(result, adjusted > alpha)
    left, middle, right = figure.subplots(1, 3)
    draw_map(left, statistics, canvas.colour_scale(*value_span(statistics)), layout)
    left.set_title("Mean statistic")
    draw_lags(middle, lags, layout)
    middle.set_title("Most common optimal lag")
    if np.isfinite(pvalues).any():
        draw_pvalues(right, pvalues, layout)
        title = (
            f"{(pairs['pvalue_adjusted'] <= alpha).sum():,} of {len(tested):,} pairs are dependent "
            f"in at least {result.settings['at_least']:,} of {len(result.subjects):,} subjects"
        )
    else:
        shares = pair_grids(
            tested.assign(optimal_lag=tested["lag_share"]), result.x_names, result.y_names
        )[0]
        draw_map(right, shares, canvas.colour_scale(0, 1), layout)
        right.set_title("Share of the subjects at that lag")
        title = "No p-values were computed"
    figure.suptitle(f"{title}\nAt a positive lag the column leads the row")


def _draw_differences(figure: SubFigure, result: GroupResult, a: str, b: str) -> None:
    pairs, alpha = result.pairs, result.settings["alpha"]
    tested = pairs[pairs["difference_pvalue"].notna()]
    # Under the names that one subject's maps are gridded by.
    renamed = tested[["x", "y"]].assign(
        optimal_lag=tested["difference_pvalue_familywise"],
        pvalue=tested["difference_pvalue"],
        pvalue_adjusted=tested["difference_pvalue_adjusted"],
        statistic=tested["difference"],
    )
    familywise, pvalues, adjusted, differences = pair_grids(renamed, result.x_names, result.y_names)
    layout = _layout(result, adjusted > alpha)
    left, middle, right = figure.subplots(1, 3)
    reach = value_span(np.abs(differences))[1]
    # Never muted: on this scale pale already means a small difference.
    plain = _layout(result, np.zeros(differences.shape, dtype=bool))
    draw_map(left, differences, canvas.colour_scale(-reach, reach, "RdBu_r"), plain)
    left.set_title(f"Mean of group {canvas.short(a)}\nless that of {canvas.short(b)}")
    if len(tested):
        draw_pvalues(middle, pvalues, layout)
        draw_pvalues(right, familywise, _layout(result, familywise > alpha))
        right.set_title("Family-wise p-value (log scale)")
    figure.suptitle(
        f"{(renamed['pvalue_adjusted'] <= alpha).sum():,} of {len(tested):,} pairs differ by "
        f"{canvas.short(result.settings['by'])}; "
        f"{(tested['difference_pvalue_familywise'] <= alpha).sum():,} family-wise"
    )
