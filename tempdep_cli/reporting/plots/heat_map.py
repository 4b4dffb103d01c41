"""Draw a heat map in which the findings stand out, with its names, marks and colour bar."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats
from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.page import (
    GAP,
    LETTER_ROOM,
    NAME_FONT,
    WIDTH,
    Margins,
    Page,
    balanced,
    text_size,
    widest,
)
from tempdep_cli.reporting.plots.scales import BAR_WIDTH, GREY, Scale
from tempdep_cli.reporting.plots.sides import NAME_PITCH, SET_PITCH, Lettering, MatrixSide

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# All in points.
_MAX_CELL, _MAX_SIDE, _MIN_THICKNESS = 26.0, 430.0, 14.0
_VISIBLE = 3.5  # a cell or a mark that catches the eye
_CORNER_CELL = 16.0  # in a smaller cell a mark goes in the middle
_SPARSE = 0.04  # the share of a map that marks larger than their cells may cover
_WORTH_ENLARGING = 1.5
_MAX_VECTOR_MARKS = 2000
_HATCH: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.6", "hatch": "//////"}


@dataclass(frozen=True)
class Mark:
    """A shape on the cells where ``column`` is true, in the top right (+1) or left (−1) corner."""

    column: str
    shape: str
    corner: int
    name: str
    meaning: str


@dataclass(frozen=True)
class HeatMap:
    """A map of ``cells``: a table of x (the row), y, value, found, and optionally text.

    ``caption`` says what it shows, and ``rest`` what its grey cells are if the scale has no pale
    colours.
    """

    title: str
    caption: str
    cells: pd.DataFrame
    rows: MatrixSide
    columns: MatrixSide
    scale: Scale
    marks: Sequence[Mark] = ()
    rest: str = "not significant"
    has_bar: bool = True


def mirrored(cells: pd.DataFrame, negated: bool = False) -> pd.DataFrame:
    """The cells of a symmetric test in both orders. A ``negated`` value, as a lag, changes sign."""
    other = cells[cells["x"] != cells["y"]].rename(columns={"x": "y", "y": "x"})
    both = [cells, other.assign(value=-other["value"]) if negated else other]
    return pd.concat(both, ignore_index=True)


def draw_maps(page: Page, maps: Sequence[HeatMap]) -> None:
    """Add the maps to the page, two side by side where they fit, or three small ones."""
    are_small = len(maps) == 3 and all(min(cell_size(one, 3)) >= _CORNER_CELL for one in maps)
    for one in maps:
        draw_map(page, one, _size(one, 3 if are_small else min(len(maps), 2)), "maps")


def has_room_for_marks(cell: tuple[float, float], cells: int, marks: int) -> bool:
    """Whether so many marks leave the colours visible, among so many cells of this size."""
    return min(cell) >= _VISIBLE or marks * _VISIBLE**2 <= _SPARSE * cells * cell[0] * cell[1]


def cell_size(one: HeatMap, across: int = 2) -> tuple[float, float]:
    """A cell's width and height, if so many maps stand side by side."""
    width, height = _size(one, across)
    return width / len(one.columns), height / len(one.rows)


def _size(one: HeatMap, across: int) -> tuple[float, float]:
    """The map's width and height if so many share a row, or larger if that names all it has."""
    room = (WIDTH + GAP) / across - GAP
    counts = np.array([len(one.columns), len(one.rows)])
    least = np.maximum(
        counts * NAME_PITCH * (counts * NAME_PITCH <= _MAX_SIDE),
        np.minimum(SET_PITCH * np.array([len(one.columns.spans), len(one.rows.spans)]), _MAX_SIDE),
    )
    size = np.minimum(counts * _MAX_CELL, _MAX_SIDE)
    for _ in range(2):  # the names, and so the margins, depend on the size
        left, _, right, _ = Lettering(one.rows, one.columns, *size).margins
        width = min(max(min(room - left - right, size[0]), least[0]), WIDTH - left - right)
        size = np.maximum([width, max(size[1] * width / size[0], least[1])], _MIN_THICKNESS)
    return float(size[0]), float(size[1])


def draw_map(page: Page, one: HeatMap, size: tuple[float, float], row: str) -> None:
    """Add a map of this width and height to a row of the page, with its title and its bar."""
    width, height = size
    lettering = Lettering(one.rows, one.columns, width, height)
    left, top, right, bottom = lettering.margins
    # The bar may be wider than the map with its names.
    spare = BAR_WIDTH * one.has_bar - left - width - right
    left, right = left + max(spare, 0) / 2, right + max(spare, 0) / 2
    whole, middle = left + width + right, left + width / 2
    title = balanced(one.title, whole - LETTER_ROOM)
    top += text_size(title)[1] + 4
    margins = Margins(left, top, right, bottom + one.scale.bar_height * one.has_bar)
    axes, frame = page.plot(one.title, (width, height), margins, row)
    half = text_size(title)[0] / 2
    frame.text(max(min(middle, whole - half), half + LETTER_ROOM), 1, title, ha="center", va="top")
    cells = _located(one)
    _paint(page, axes, one, cells, width, height)
    lettering.draw(axes, frame, left, top)
    if one.has_bar and len(cells):
        middle = float(np.clip(middle, BAR_WIDTH / 2, whole - BAR_WIDTH / 2))
        one.scale.draw_bar(frame, middle, top + height + bottom, cells["found"].to_numpy())
    if one.caption:
        page.describe(frame, one.caption)
    if one.rows.spans:
        page.caption.append("Series are ordered by set, and lines divide the sets.")
    elif not lettering.names_all and one.columns.lag_0 is None:
        page.notes.append("The series are in the input's order, and only some are named.")


def _located(one: HeatMap) -> pd.DataFrame:
    """The cells that are in the map and have a value, with their row and column."""
    cells = one.cells.assign(
        row=pd.Index(one.rows.names).get_indexer(pd.Index(one.cells["x"])),
        column=pd.Index(one.columns.names).get_indexer(pd.Index(one.cells["y"])),
    )
    return cells[(cells["row"] >= 0) & (cells["column"] >= 0) & cells["value"].notna()]


def _paint(
    page: Page, axes: Axes, one: HeatMap, cells: pd.DataFrame, width: float, height: float
) -> None:
    """Colour, mark and fill in the cells, and give the page the keys that they need."""
    from matplotlib.patches import Patch

    rows, columns = len(one.rows), len(one.columns)
    values, found = cells["value"].to_numpy(float), cells["found"].to_numpy(bool)
    colours = one.scale.colours(values, found)
    # Cells under a pixel wide would be dropped at random, so the strongest finding stands for them.
    shape = min(rows, int(height / 72 * canvas.DPI)), min(columns, int(width / 72 * canvas.DPI))
    pixels = (
        cells["row"] * shape[0] // rows * shape[1] + cells["column"] * shape[1] // columns
    ).to_numpy()
    strongest_first = np.lexsort((-np.abs(values), ~found))
    filled, first = np.unique(pixels[strongest_first], return_index=True)
    image = np.zeros((shape[0] * shape[1], 4), np.uint8)
    image[filled] = np.round(255 * colours[strongest_first[first]])
    extent = (-0.5, columns - 0.5, rows - 0.5, -0.5)
    axes.imshow(image.reshape(*shape, 4), aspect="auto", interpolation="nearest", extent=extent)
    if shape != (rows, columns):
        page.notes.append("Neighbouring pairs share a cell, which shows the strongest finding.")
    if one.scale.pale is None and not found.all():
        page.keys[one.rest] = Patch(facecolor=GREY, edgecolor="0.6", linewidth=0.4)
    if len(filled) < len(image):
        axes.patch.set(**_HATCH)
        page.keys["not tested"] = Patch(linewidth=0.4, **_HATCH)
    cell = width / columns, height / rows
    size = min(_VISIBLE, (_SPARSE * width * height / max(found.sum(), 1)) ** 0.5)
    if found.any() and size > _WORTH_ENLARGING * min(cell):
        across, down = cells.loc[found, ["column", "row"]].to_numpy().T
        squares = axes.scatter(across, down, s=size**2, c=colours[found], marker="s", linewidths=0)
        squares.set_rasterized(len(across) > _MAX_VECTOR_MARKS)
        page.notes.append("Where findings are few, they are drawn larger than their cells.")
    for mark in one.marks:
        _mark(page, axes, mark, cells, cell)
    if "text" in cells:
        in_the_middle = [mark.column for mark in one.marks if min(cell) < _CORNER_CELL]
        covered = cells[in_the_middle].any(axis=1)
        _write(axes, cells.assign(text=cells["text"].mask(covered, "")), colours, cell)


def _mark(
    page: Page, axes: Axes, mark: Mark, cells: pd.DataFrame, cell: tuple[float, float]
) -> None:
    """Draw a mark on its cells, if it has any."""
    from matplotlib.lines import Line2D

    if not len(marked := cells[cells[mark.column]]):
        return
    if not has_room_for_marks(cell, len(cells), len(marked)):
        page.notes.append(f"Too many to mark: {mark.meaning}.")
        return
    in_corner = min(cell) >= _CORNER_CELL
    size = float(np.clip(min(cell) * (0.2 if in_corner else 0.55), 2.2, 5))
    style: dict[str, Any] = {"marker": mark.shape, "ls": "", "mfc": "white", "mec": "black"}
    axes.plot(
        marked["column"] + 0.34 * mark.corner * in_corner,
        marked["row"] - 0.34 * in_corner,
        ms=size,
        mew=size / 10,
        rasterized=len(marked) > _MAX_VECTOR_MARKS,
        **style,
    )
    page.keys[mark.meaning] = Line2D([], [], ms=4.5, mew=0.5, **style)
    page.caption.append(f"{mark.name}: {mark.meaning}.")


def _write(axes: Axes, cells: pd.DataFrame, colours: Floats, cell: tuple[float, float]) -> None:
    """Write each cell's text in it, if all fit."""
    texts = cells["text"].tolist()
    lines = 1 + max((text.count("\n") for text in texts), default=0)
    if 1.1 * NAME_FONT * lines > cell[1] + 1e-6:
        return
    if widest(texts, NAME_FONT) + 1 > cell[0]:
        return
    places = cells[["column", "row"]].to_numpy()
    for text, (x, y), colour in zip(texts, places, colours, strict=True):
        if text:
            ink = canvas.ink_on(colour)
            axes.text(
                x,
                y,
                text,
                color=ink,
                size=NAME_FONT,
                ha="center",
                va="center_baseline" if lines == 1 else "center",
            )
