"""Plot many pairs as heat maps: their strength or sign, and the lags of the findings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.canvas import PlotPath
from tempdep_cli.reporting.plots.heat_map import (
    HeatMap,
    Mark,
    cell_size,
    draw_maps,
    has_room_for_marks,
    mirrored,
)
from tempdep_cli.reporting.plots.page import Page
from tempdep_cli.reporting.plots.scales import lag_scale, number, signed_scale, strength_scale
from tempdep_cli.reporting.plots.sides import MatrixSide, sides_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CORRECTIONS = {"bh": "Benjamini–Hochberg", "by": "Benjamini–Yekutieli", "holm": "Holm"}
_LEADER = Mark("leader", "o", 1, "Dots", "the earlier series leads")
_EDGE = Mark("wider_lag", "^", -1, "Triangles", "peak at or past the lags' edge")
_MAX_WRITTEN = 900  # no more cells have room for their values


@dataclass(frozen=True)
class Quantity:
    """What a map's colours show: a title, a label for the bar, and a sentence for the caption."""

    title: str
    label: str
    caption: str
    signed: bool = False


@dataclass(frozen=True)
class MapLayout:
    """Where a table's pairs go. Those of a ``symmetric`` test are drawn in both orders."""

    rows: MatrixSide
    columns: MatrixSide
    symmetric: bool

    def map_of(
        self, page: Page, quantity: Quantity, cells: pd.DataFrame, marks: Sequence[Mark] = ()
    ) -> HeatMap:
        """The map of these ``cells``, with their values written in them if there is room."""
        values = cells["value"].to_numpy(float)
        scale = (signed_scale if quantity.signed else strength_scale)(quantity.label, values)
        if len(cells) <= _MAX_WRITTEN:
            digits = max(1 - int(np.floor(np.log10(max(scale.high, -scale.low)))), 0)
            cells = cells.assign(text=[number(round(one, digits), f".{digits}f") for one in values])
        if self.symmetric and len(set(self.rows.names) & set(self.columns.names)) > 1:
            page.notes.append("In a symmetric map, a pair is drawn twice and counted once.")
        cells = mirrored(cells) if self.symmetric else cells
        return HeatMap(
            quantity.title, quantity.caption, cells, self.rows, self.columns, scale, marks
        )


def plot_matrix(
    pairs: pd.DataFrame,
    quantity: Quantity,
    *,
    x_names: Sequence[str],
    y_names: Sequence[str],
    sets: Mapping[str, str],
    alpha: float,
    correction: str,
    path: PlotPath,
    step: str = "",
    symmetric: bool = False,
) -> Figure:
    """A figure of the ``quantity`` in the pairs' column ``value``, and of their lags.

    ``step`` is the time that one lag spans. A ``symmetric`` test has each pair once.
    """
    grid, tested = MapLayout(*sides_of(x_names, y_names, sets), symmetric), pairs["pvalue"].count()
    with canvas.picture(path, 1, 1) as figure:
        page = Page(figure)
        if pairs["value"].isna().all():
            page.finish("No pair was tested", [])
            return figure
        draw_maps(page, dependence_maps(page, pairs, grid, quantity, alpha, step))
        if tested:
            significant = (pairs["pvalue_adjusted"] <= alpha).sum()
            page.notes.insert(0, f"Significant: {significance(alpha, correction)}.")
            page.finish(f"{significant:,} of {tested:,} pairs are significant", [])
        else:
            page.finish("No p-values were computed", [])
    return figure


def significance(alpha: float, correction: str) -> str:
    """A phrase that says what counts as a finding."""
    return f"p ≤ {alpha:g} after the {_CORRECTIONS[correction]} correction"


def dependence_maps(
    page: Page,
    pairs: pd.DataFrame,
    grid: MapLayout,
    quantity: Quantity,
    alpha: float,
    step: str,
    lag_name: str = "optimal lag",
) -> list[HeatMap]:
    """The map of the pairs' ``value``, and those of the findings' lags if they tell anything.

    Without p-values every pair is drawn as a finding would be. The page gets the notes.
    """
    pairs = pairs[pairs["value"].notna()]
    has_pvalues = bool(pairs["pvalue_adjusted"].notna().any())
    found = (pairs["pvalue_adjusted"] <= alpha).to_numpy(bool) | (not has_pvalues)
    marks = [mark for mark in (_LEADER, _EDGE) if mark.column in pairs]
    flags = {mark.column: pairs[mark.column].notna() & found for mark in marks}
    cells = pairs[["x", "y", "value"]].assign(found=found, **flags)
    lags = pairs["optimal_lag"].to_numpy(float, na_value=np.nan)
    if has_pvalues:
        shades = "Significant pairs have strong colours, and the others are pale."
        quantity = replace(quantity, caption=f"{quantity.caption} {shades}")
    if lags.any():
        page.notes.append("At a positive lag the column comes earlier.")
    if lags[found].any() and np.ptp(lags):
        lag_cells = cells.assign(value=lags)
        return [
            grid.map_of(page, quantity, cells),
            *_lag_maps(lag_cells, grid, marks, step, lag_name),
        ]
    if found.any() and lags.any():
        which = "significant pair" if has_pvalues else "pair"
        page.notes.append(f"The {lag_name} of every {which} is {lags[found][0]:.0f}.")
    return [grid.map_of(page, quantity, cells, marks)]


def _lag_maps(
    cells: pd.DataFrame, grid: MapLayout, marks: Sequence[Mark], step: str, name: str
) -> list[HeatMap]:
    """The map of the findings' lags. Leaders that are too many to mark get a map of their own."""
    cells = mirrored(cells, negated=True) if grid.symmetric else cells
    lags, found = cells["value"].to_numpy(), cells["found"].to_numpy()
    texts = {lag: number(lag, ".0f") for lag in np.unique(lags)}
    cells = cells.assign(text=cells["value"].map(texts).where(found, ""))
    scale = lag_scale(f"lag, in steps of {step}" if step else "lag", lags[found])
    caption = f"The {name} of each {'' if found.all() else 'significant '}pair."
    lag_map = HeatMap(name.capitalize(), caption, cells, grid.rows, grid.columns, scale, marks)
    leaders = int(cells["leader"].sum()) if _LEADER in marks else 0
    if has_room_for_marks(cell_size(lag_map), len(cells), leaders):
        return [lag_map]
    lead_map = replace(
        lag_map,
        title="Pairs in which the earlier series leads",
        caption="The same, for only the pairs that have a leader.",
        cells=cells.assign(found=cells["leader"], text=""),
        marks=(),
        rest="not significant; among the leads, no leader",
    )
    others = [mark for mark in marks if mark != _LEADER]
    return [replace(lag_map, marks=others, rest=lead_map.rest), lead_map]
