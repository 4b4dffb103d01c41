"""Plot many pairs as heat maps of the optimal lag and of the p-value."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.canvas import PlotPath

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colorbar import Colorbar
    from matplotlib.figure import Figure

MAX_SIDE_CELLS = 900  # along a side: about a pixel each
_MUTED_STRENGTH = 0.2
# The column that calls for a mark, its shape, its corner in a cell, and its meaning.
_MARKS = (
    ("leader", "o", 0.32, "the earlier series leads"),
    ("wider_lag", "^", -0.32, "peak at or past the lags' edge"),
)
_CORNER_CELL = 10  # points: in a smaller cell a mark goes in the middle
_MAX_VECTOR_MARKS = 2000


@dataclass(frozen=True)
class HeatMapLayout:
    """The names, the masks of cells to draw pale and blank, and one heat map's size in inches."""

    x_names: Sequence[str]
    y_names: Sequence[str]
    muted: Flags
    width: float
    height: float
    blank: Flags


def plot_matrix(
    pairs: pd.DataFrame,
    *,
    x_names: Sequence[str],
    y_names: Sequence[str],
    alpha: float,
    path: PlotPath,
    step: str = "",
    repeats: pd.DataFrame | None = None,
) -> Figure:
    """A figure of the two heat maps, with a row for each x and a column for each y.

    Without p-values the second map shows the statistic. ``step`` is the time that one lag spans.
    ``repeats`` are the other orders of a symmetric test's pairs, whose cells stay blank.
    """
    lags, pvalues, adjusted, statistics = pair_grids(pairs, x_names, y_names)
    width, height = side_inches(len(y_names)), side_inches(len(x_names))
    blank = blank_cells(pairs, repeats, x_names, y_names)
    layout = HeatMapLayout(x_names, y_names, adjusted > alpha, width, height, blank)
    x_margin, y_margin = canvas.label_inches(x_names), canvas.label_inches(y_names)
    with canvas.picture(path, 2 * (width + x_margin + 1.3), height + y_margin + 1.4) as figure:
        from matplotlib.patches import Patch

        left, right = figure.subplots(1, 2)
        draw_lags(left, lags, layout, step)
        canvas.hatch_untested(right)
        handles: list[Artist] = [canvas.hatch_untested(left)]
        if np.isfinite(pvalues).any():
            draw_pvalues(right, pvalues, layout)
            significant = int((pairs["pvalue_adjusted"] <= alpha).sum())
            title = f"{significant:,} of {pairs['pvalue'].count():,} pairs are significant"
            handles.append(Patch(color="#dad0dd", label=f"pale: adjusted p > {alpha:g}"))
        else:
            draw_map(right, statistics, canvas.colour_scale(*value_span(statistics)), layout)
            right.set_title("Statistic")
            title = "No p-values were computed"
        if lags.shape != (len(x_names), len(y_names)):
            title += "; each cell shows the strongest of its neighbouring pairs"
        handles += mark_leads(left, pairs[pairs["pvalue_adjusted"] <= alpha], layout)
        figure.suptitle(f"{title}\n{reading_of(layout)}")
        figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure


def reading_of(layout: HeatMapLayout) -> str:
    """The line of a title that says how to read the heat maps."""
    once = "; each pair is shown once" * bool(layout.blank.any())
    return f"At a positive lag the column comes earlier{once}"


def blank_cells(
    pairs: pd.DataFrame,
    repeats: pd.DataFrame | None,
    x_names: Sequence[str],
    y_names: Sequence[str],
) -> Flags:
    """A mask of the cells that hold some of ``repeats`` and none of ``pairs``."""
    blank = np.zeros(_shape(x_names, y_names), dtype=bool)
    if repeats is not None and len(repeats):
        for table, value in ((repeats, True), (pairs, False)):
            cells = _cells(table, x_names, y_names)
            blank.flat[cells[cells >= 0]] = value
    return blank


def _shape(x_names: Sequence[str], y_names: Sequence[str]) -> tuple[int, int]:
    """The rows and columns of cells in a heat map."""
    return min(len(x_names), MAX_SIDE_CELLS), min(len(y_names), MAX_SIDE_CELLS)


def _cells(pairs: pd.DataFrame, x_names: Sequence[str], y_names: Sequence[str]) -> Ints:
    """Each pair's cell in the flattened heat map; -1 for a pair that is not in it."""
    shape = _shape(x_names, y_names)
    rows = pd.Index(x_names).get_indexer(pd.Index(pairs["x"]))
    columns = pd.Index(y_names).get_indexer(pd.Index(pairs["y"]))
    cells = rows * shape[0] // len(x_names) * shape[1] + columns * shape[1] // len(y_names)
    return np.where((rows >= 0) & (columns >= 0), cells, -1)


def mark_leads(axes: Axes, pairs: pd.DataFrame, layout: HeatMapLayout) -> list[Artist]:
    """Mark the pairs that have a leader or peak at an edge. Returns the legend's keys."""
    from matplotlib.lines import Line2D

    rows, columns = len(layout.x_names), len(layout.y_names)
    cell = 72 * min(layout.width / columns, layout.height / rows)  # in points
    size = float(np.clip(0.3 * cell, 1.2, 7))
    keys: list[Artist] = []
    for name, marker, corner, label in _MARKS:
        if name not in pairs or not len(marked := pairs[pairs[name].notna()]):
            continue
        offset = corner * (cell > _CORNER_CELL)
        style: dict[str, Any] = {"marker": marker, "ls": "", "mfc": "white", "mec": "black"}
        axes.plot(
            pd.Index(layout.y_names).get_indexer(pd.Index(marked["y"])) + offset,
            pd.Index(layout.x_names).get_indexer(pd.Index(marked["x"])) - abs(offset),
            ms=size,
            mew=size / 12,
            scalex=False,
            scaley=False,
            rasterized=len(marked) > _MAX_VECTOR_MARKS,
            **style,
        )
        keys.append(Line2D([], [], label=label, mew=0.5, **style))
    return keys


def side_inches(cells: int) -> float:
    """The length in inches of a heat map's side that has this many cells."""
    return float(np.interp(cells, [1, 5, 28, 100, 400], [1.6, 2.8, 5, 6, 7]))


def pair_grids(pairs: pd.DataFrame, x_names: Sequence[str], y_names: Sequence[str]) -> list[Floats]:
    """Optimal lags, p-values, adjusted p-values and statistics as x by y; NaN where untested.

    Beyond ``MAX_SIDE_CELLS`` a side, neighbouring pairs share a cell, which takes the strongest.
    """
    shape, cells = _shape(x_names, y_names), _cells(pairs, x_names, y_names)
    lags, pvalues, adjusted, statistics = (
        pairs[name].to_numpy(dtype=float, na_value=np.nan)
        for name in ("optimal_lag", "pvalue", "pvalue_adjusted", "statistic")
    )
    strongest_first = np.lexsort((-statistics, pvalues))
    strongest_first = strongest_first[cells[strongest_first] >= 0]
    filled, first = np.unique(cells[strongest_first], return_index=True)
    grids = np.full((4, shape[0] * shape[1]), np.nan)
    grids[:, filled] = [
        values[strongest_first[first]] for values in (lags, pvalues, adjusted, statistics)
    ]
    return list(grids.reshape(4, *shape))


def value_span(values: Floats) -> tuple[float, float]:
    """The lowest and highest of the values and 0, widened to (0, 1) if they coincide."""
    low, high = float(np.nanmin(values, initial=0)), float(np.nanmax(values, initial=0))
    return low, high if high > low else low + 1


def lag_scale(lags: Floats) -> ScalarMappable:
    """A colour scale with one colour for each lag. None is pale, which means not significant."""
    from matplotlib.colors import LinearSegmentedColormap

    low, high = value_span(lags)
    if low < 0:
        high = max(-low, high)
        low = -high
    scale = canvas.colour_scale(low - 0.5, high + 0.5)
    colours = scale.cmap
    if low < 0:
        stops = [canvas.SKY, canvas.BLUE, "#222222", canvas.VERMILION, "#F0C030"]
        colours = LinearSegmentedColormap.from_list("lead", stops)
    scale.set_cmap(colours.resampled(int(high - low) + 1))
    return scale


def draw_lags(axes: Axes, lags: Floats, layout: HeatMapLayout, step: str) -> None:
    """Draw the heat map of optimal lags, with each lag written in its cell if it fits."""
    bar = draw_map(axes, lags, lag_scale(lags), layout, text_format="{:.0f}")
    canvas.whole_ticks(bar.ax.yaxis, most=10)
    bar.set_label(f"steps of {step}" if step else "")
    axes.set_title("Optimal lag")


def draw_pvalues(axes: Axes, pvalues: Floats, layout: HeatMapLayout) -> None:
    """Draw the heat map of p-values, on a log scale."""
    logarithms = np.log10(np.maximum(pvalues, np.finfo(float).tiny))
    lowest = min(-1, math.floor(np.nanmin(logarithms) + 0.01))  # 1/1001 needs no further decade
    bar = draw_map(axes, logarithms, canvas.colour_scale(lowest, 0), layout)
    decades = range(0, lowest - 1, lowest // 8)
    bar.set_ticks(decades, labels=[canvas.format_pvalue(10.0**decade) for decade in decades])
    axes.set_title("Raw p-value (log scale)")


def draw_map(
    axes: Axes, values: Floats, scale: ScalarMappable, layout: HeatMapLayout, text_format: str = ""
) -> Colorbar:
    """Draw a heat map and return its colour bar. Cells get ``text_format`` text if it fits."""
    colours = scale.to_rgba(values)
    colours[layout.muted, :3] = 1 - _MUTED_STRENGTH * (1 - colours[layout.muted, :3])
    colours[layout.blank] = 1
    rows, columns = len(layout.x_names), len(layout.y_names)
    extent = (-0.5, columns - 0.5, rows - 0.5, -0.5)
    axes.imshow(colours, aspect="auto", interpolation="nearest", extent=extent)
    axes.set(xlabel="y (earlier if lag > 0)", ylabel="x (later if lag > 0)")
    cell_width, cell_height = layout.width / columns, layout.height / rows
    fits_horizontally = 1.1 * canvas.label_inches(layout.y_names) < cell_width
    canvas.name_ticks(
        axes.xaxis, layout.y_names, layout.width, rotation=0 if fits_horizontally else 90
    )
    canvas.name_ticks(axes.yaxis, layout.x_names, layout.height)
    font_size = min(9.0, 36 * cell_width, 50 * cell_height)
    if text_format and font_size >= 6:
        for row, column in np.argwhere(np.isfinite(values)):
            text_colour = (
                "0.5" if layout.muted[row, column] else canvas.ink_on(colours[row, column])
            )
            text = text_format.format(values[row, column])
            axes.text(
                column, row, text, color=text_colour, size=font_size, ha="center", va="center"
            )
    return axes.figure.colorbar(scale, ax=axes, aspect=7 * layout.height, fraction=0.2, pad=0.03)
