"""Plot a screening run: a panel for each y, with a row for each x and a column for each lag."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.canvas import PlotPath
from tempdep_cli.reporting.plots.heat_map import HeatMap, draw_map
from tempdep_cli.reporting.plots.labels import label_of
from tempdep_cli.reporting.plots.page import GAP, LETTER_ROOM, WIDTH, Page, widest
from tempdep_cli.reporting.plots.scales import (
    BAR_WIDTH,
    number,
    signed_scale,
    strength_scale,
)
from tempdep_cli.reporting.plots.sides import Lettering, MatrixSide, in_set_order, series_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More would be too small to read; the strongest are kept.
_MAX_SERIES = 60
_MAX_PANELS = 6
_TEXT_CELL = (38.0, 18.0)  # points, for a statistic above its p-value
_PLAIN_CELL = (22.0, 7.0)
_BETWEEN = GAP + 8  # with the panels' own margins
_MAX_TEXT_ROWS = 28  # of all the panels under each other


def plot_lag_grid(
    lags: pd.DataFrame,
    *,
    alpha: float,
    measure: str,
    path: PlotPath,
    sets: Mapping[str, str] | None = None,
    step: str = "",
    by_target: bool = False,
) -> Figure:
    """A figure of the grid of a per-lag table, coloured by r, or else by the statistic.

    ``step`` is the time that one lag spans, if that is known. With ``by_target`` the sides change
    places: a panel for each x, and a row for each y.
    """
    signed, sets = has_signs(lags), sets or {}
    table = _numeric(lags.rename(columns={"x": "y", "y": "x"}) if by_target else lags, signed)
    x_names, y_names = _strongest(table, "x", _MAX_SERIES), _strongest(table, "y", _MAX_PANELS)
    with canvas.picture(path, 1, 1) as figure:
        page = Page(figure)
        if not x_names:
            page.finish("No pair was tested", [])
            return figure
        # The table has no diagonal, so the first x comes last among the y.
        y_names.sort(key=list(dict.fromkeys([*table["x"].unique(), *y_names])).index)
        labels = series_labels([*table["x"].unique(), *table["y"].unique()])
        cells = _cells(table[table["x"].isin(x_names) & table["y"].isin(y_names)], alpha)
        name = label_of(measure) + (" r" if signed else "")
        scale = (signed_scale if signed else strength_scale)(name, cells["value"].to_numpy())
        rows, columns = MatrixSide.of(x_names, labels, sets), _lag_side(table["lag"])
        panels = [
            HeatMap(
                f"Against {labels[name]}", "", cells[cells["panel"] == name], rows, columns, scale
            )
            for name in in_set_order(y_names, sets)
        ]
        _draw_panels(page, panels)
        bar = page.panel("bar", BAR_WIDTH, scale.bar_height + 10)
        unit = f", in steps of {step}" if step else ""
        bar.text(BAR_WIDTH / 2, -6, f"Lag{unit}", ha="center", va="top")
        scale.draw_bar(bar, BAR_WIDTH / 2, 10, cells["found"].to_numpy())
        page.caption.append(
            f"Each row is a series and each column a lag{unit}. Colour shows {name}. Where there "
            "is room, a cell has that value, and under it any p-value before adjustment."
        )
        page.notes += _notes(table, len(x_names), len(y_names), alpha)
        earlier = labels[y_names[0]] if len(y_names) == 1 else "the panel's series"
        page.finish(f"At a positive lag {'the row' if by_target else earlier} comes earlier", [])
    return figure


def _draw_panels(page: Page, panels: list[HeatMap]) -> None:
    """Add the panels in rows, each of which names its series and their sets once."""
    rows, columns = panels[0].rows, panels[0].columns
    left, _, right, _ = Lettering(rows, columns, WIDTH, _TEXT_CELL[1] * len(rows)).margins
    room = WIDTH - left - right + _BETWEEN
    title = widest([word for one in panels for word in one.title.split()]) + LETTER_ROOM
    most = int(np.clip(room // (title + _BETWEEN), 1, 2 if len(panels) == 4 else 3))
    across = min(len(panels), most, int(room // (_TEXT_CELL[0] * len(columns) + _BETWEEN)))
    cell = _TEXT_CELL
    if not across or len(rows) * -(-len(panels) // across) > _MAX_TEXT_ROWS:
        across, cell = min(len(panels), most), _PLAIN_CELL
    size = min(max(cell[0] * len(columns), title), room / across - _BETWEEN), cell[1] * len(rows)
    for at, one in enumerate(panels):
        is_last = (at + 1) % across == 0 or at + 1 == len(panels)
        side = replace(rows, names_series=at % across == 0, names_sets=is_last)
        draw_map(page, replace(one, rows=side, has_bar=False), size, f"lags {at // across}")


def has_signs(lags: pd.DataFrame) -> bool:
    """Whether a per-lag table has signed correlations."""
    return "r" in lags and bool(lags["r"].notna().any())


def _numeric(lags: pd.DataFrame, signed: bool) -> pd.DataFrame:
    """The tested rows as floats, with NaN for missing values and the one to draw as ``value``."""
    table = lags.assign(value=lags["r"] if signed else lags["statistic"])
    numbers = {
        name: table[name].to_numpy(dtype=float, na_value=np.nan)
        for name in ("statistic", "value", "pvalue", "pvalue_adjusted")
    }
    return table[["x", "y", "lag"]].assign(**numbers).dropna(subset=["value"])


def _strongest(table: pd.DataFrame, side: str, most: int) -> list[str]:
    """The ``most`` names of ``side`` with the smallest adjusted p-values, in the table's order."""
    ranked = table.sort_values(["pvalue_adjusted", "statistic"], ascending=[True, False])
    kept = set(ranked[side].unique()[:most])
    return [name for name in table[side].unique() if name in kept]


def _lag_side(lags: pd.Series[int]) -> MatrixSide:
    """The columns of a panel, among whose names is lag 0 if that is there."""
    every = range(int(lags.min()), int(lags.max()) + 1)
    return MatrixSide(list(map(str, every)), [number(lag, ".0f") for lag in every], [], -every[0])


def _cells(table: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """The cells of all the panels. Without p-values each is drawn as a finding would be."""
    texts = [
        number(round(value, 3), ".3f")
        + f"\np {canvas.format_pvalue(pvalue)}" * bool(np.isfinite(pvalue))
        for value, pvalue in zip(table["value"], table["pvalue"], strict=True)
    ]
    adjusted = table["pvalue_adjusted"]
    found = (adjusted <= alpha) | bool(adjusted.isna().all())
    return table.assign(panel=table["y"], y=table["lag"].astype(str), found=found, text=texts)


def _notes(table: pd.DataFrame, series: int, panels: int, alpha: float) -> list[str]:
    """The sentences on what is significant, and on how many rows and panels are shown."""
    notes = []
    if table["pvalue_adjusted"].notna().any():
        notes.append(f"Significant: p ≤ {alpha:g} after adjustment for that pair's lags.")
    for side, kept, noun in (("x", series, "rows"), ("y", panels, "panels")):
        if kept < (total := table[side].nunique()):
            notes.append(f"Showing the {kept} strongest of {total:,} {noun}.")
    return notes
