"""Plot a screening run: a panel for each y, with a row for each x and a column for each lag."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats
from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.canvas import PlotPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

# More would be too small to read; the strongest are kept.
_MAX_SERIES = 60
_MAX_PANELS = 6
_PANELS_ACROSS = 3
_TEXT_CELL = (0.72, 0.36)  # inches that a statistic above its p-value needs
_MAX_WIDTH, _MAX_HEIGHT = 13.0, 10.0


def plot_lag_grid(
    lags: pd.DataFrame,
    *,
    alpha: float,
    measure: str,
    path: PlotPath,
    step: str = "",
    by_target: bool = False,
) -> Figure:
    """A figure of the grid of a per-lag table, coloured by r, or else by the statistic.

    ``step`` is the time that one lag spans, if that is known. With ``by_target`` the sides change
    places: a panel for each x, and a row for each y.
    """
    signed = "r" in lags and bool(lags["r"].notna().any())
    table = _numeric(lags.rename(columns={"x": "y", "y": "x"}) if by_target else lags, signed)
    x_names, y_names = _strongest(table, "x", _MAX_SERIES), _strongest(table, "y", _MAX_PANELS)
    if not x_names:
        with canvas.picture(path, 4, 1) as figure:
            figure.suptitle("No pair was tested")
        return figure
    # The table has no diagonal, so the first x comes last among the y.
    y_names.sort(key=lambda name: x_names.index(name) if name in x_names else len(x_names))
    lag_range = range(int(table["lag"].min()), int(table["lag"].max()) + 1)
    panel_columns = 2 if len(y_names) == 4 else min(len(y_names), _PANELS_ACROSS)
    panel_rows = math.ceil(len(y_names) / panel_columns)
    text_width, text_height = _TEXT_CELL[0] * len(lag_range), _TEXT_CELL[1] * len(x_names)
    with_text = panel_columns * text_width <= _MAX_WIDTH and panel_rows * text_height <= _MAX_HEIGHT
    shrink = 1 if with_text else 0.5
    title_width = max(2.2, 0.9 + 1.1 * canvas.label_inches(y_names))
    width = max(title_width, min(shrink * text_width, _MAX_WIDTH / panel_columns))
    height = float(np.clip(shrink * text_height, 1.0, _MAX_HEIGHT))
    margin = canvas.label_inches(x_names)
    with canvas.picture(
        path, panel_columns * width + margin + 1.3, panel_rows * (height + 0.7) + 0.8
    ) as figure:
        scale = _colour_scale(table["shown"], signed)
        panels = figure.subplots(panel_rows, panel_columns, squeeze=False).ravel()
        for index, (axes, y_name) in enumerate(zip(panels, y_names, strict=False)):
            grids = _grids(table[table["y"] == y_name], x_names, lag_range)
            _draw_panel(axes, grids, lag_range, scale, alpha, with_text)
            label = f"Lag, in steps of {step}" if step else "Lag"
            axes.set(title=f"Against {canvas.short(y_name)}", xlabel=label, yticks=[])
            if index % panel_columns == 0:
                canvas.name_ticks(axes.yaxis, x_names, height)
        for axes in panels[len(y_names) :]:
            axes.set_axis_off()
        label = canvas.short(measure) + (" r" if signed else "")
        figure.colorbar(scale, ax=panels, label=label, aspect=6 * panel_rows * height, pad=0.02)
        earlier = canvas.short(y_names[0]) if len(y_names) == 1 else "the panel's series"
        figure.suptitle(f"At a positive lag {'the row' if by_target else earlier} comes earlier")
        figure.supxlabel(_footnote(table, len(x_names), len(y_names), alpha), size=8)
    return figure


def _numeric(lags: pd.DataFrame, signed: bool) -> pd.DataFrame:
    """The tested rows as floats, with NaN for missing values and the value to draw as ``shown``."""
    table = lags.assign(shown=lags["r"] if signed else lags["statistic"])
    numbers = {
        name: table[name].to_numpy(dtype=float, na_value=np.nan)
        for name in ("statistic", "shown", "pvalue", "pvalue_adjusted")
    }
    return table[["x", "y", "lag"]].assign(**numbers).dropna(subset=["shown"])


def _strongest(table: pd.DataFrame, side: str, most: int) -> list[str]:
    """The ``most`` names of ``side`` with the smallest adjusted p-values, in the table's order."""
    ranked = table.sort_values(["pvalue_adjusted", "statistic"], ascending=[True, False])
    kept = set(ranked[side].unique()[:most])
    return [name for name in table[side].unique() if name in kept]


def _grids(panel: pd.DataFrame, x_names: list[str], lag_range: range) -> list[Floats]:
    """One panel's drawn values, p-values and adjusted p-values, each as x names by lags."""
    cells = pd.MultiIndex.from_product([x_names, lag_range])
    ordered = panel.set_index(["x", "lag"]).reindex(cells)
    return [
        ordered[name].to_numpy(dtype=float).reshape(len(x_names), len(lag_range))
        for name in ("shown", "pvalue", "pvalue_adjusted")
    ]


def _colour_scale(values: pd.Series[float], signed: bool) -> ScalarMappable:
    """A scale that diverges around 0 if the values are signed, and otherwise rises from 0."""
    largest = float(values.abs().max()) or 1.0
    if signed:
        return canvas.colour_scale(-largest, largest, "RdBu")
    return canvas.colour_scale(0, largest, "Blues")


def _draw_panel(
    axes: Axes,
    grids: list[Floats],
    lag_range: range,
    scale: ScalarMappable,
    alpha: float,
    with_text: bool,
) -> None:
    """Draw one y's grid, with a dot on each significant cell and, ``with_text``, its numbers."""
    shown, pvalues, adjusted = grids
    colours = scale.to_rgba(shown)
    extent = (lag_range[0] - 0.5, lag_range[-1] + 0.5, len(shown) - 0.5, -0.5)
    axes.imshow(colours, aspect="auto", interpolation="nearest", extent=extent)
    canvas.hatch_untested(axes)
    canvas.whole_ticks(axes.xaxis, most=20 if with_text else 8)
    rows, columns = np.nonzero(adjusted <= alpha)
    # Beside the text, or else in the middle of the cell.
    x_offset, y_offset = (0.38, 0.22) if with_text else (0, 0)
    axes.scatter(
        lag_range[0] + columns + x_offset,
        rows - y_offset,
        s=22 if len(lag_range) <= 60 else 9,
        color=canvas.ORANGE,
        edgecolors="black",
        linewidths=0.5,
    )
    if not with_text:
        return
    for row, column in np.argwhere(np.isfinite(shown)):
        text = f"{shown[row, column]:.3f}"
        if np.isfinite(pvalues[row, column]):
            text += f"\np {canvas.format_pvalue(pvalues[row, column])}"
        axes.text(
            lag_range[column],
            row,
            text,
            color=canvas.ink_on(colours[row, column]),
            weight="bold" if adjusted[row, column] <= alpha else "normal",
            size=7.5,
            ha="center",
            va="center",
        )


def _footnote(table: pd.DataFrame, series: int, panels: int, alpha: float) -> str:
    """The text below the grid: what a dot means, and how many rows and panels are shown."""
    lines = []
    if table["pvalue_adjusted"].notna().any():
        lines.append(f"A dot marks p ≤ {alpha:g} after adjustment.")
    for side, kept, noun in (("x", series, "rows"), ("y", panels, "panels")):
        if kept < (total := table[side].nunique()):
            lines.append(f"Showing the {kept} strongest of {total:,} {noun}.")
    return "\n".join(lines)
