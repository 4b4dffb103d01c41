"""Draw links as arrows between boxes that hold the names of their series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.reporting.plots.labels import wrapped
from tempdep_cli.reporting.plots.network.links import (
    FAINT_LINE,
    FAINT_TEXT,
    SIGN_COLOURS,
    SIGN_NAMES,
    Link,
    effect_range,
    share,
    spread_note,
)
from tempdep_cli.reporting.plots.network.placing import place, place_in_bands
from tempdep_cli.reporting.plots.network.routing import Route, route
from tempdep_cli.reporting.plots.page import FONT, SMALL_FONT, Page, text_size, widest
from tempdep_cli.reporting.plots.sides import MatrixSide, Span

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MAX_SIZE = np.array([500, 640])  # points: about a page
# Each link more than there are series closes a loop, and many loops make a tangle.
_MAX_LINKS, _MAX_SURPLUS = 60, 10
_PADDING = (5, 3)
_ARROW_ROOM = 40  # what an arrow needs between two boxes, beside its label
_THINNEST, _THICKEST = 0.9, 3.8


@dataclass(frozen=True)
class Graph:
    """Each series' text and box, and each link's route, in points. ``spans`` are the sets."""

    texts: dict[str, str]
    centres: Floats
    halves: Floats
    links: Sequence[Link]
    routes: list[Route]
    spans: list[Span]


def arranged(
    links: Sequence[Link], labels: dict[str, str], sets: Mapping[str, str]
) -> Graph | None:
    """The links as a graph, or None if that would be a tangle or larger than a page.

    Each set has a band of its own.
    """
    linked = {name for link in links for name in link.ends}
    side = MatrixSide.of(filter(linked.__contains__, labels), labels, sets)
    texts = dict(zip(side.names, map(wrapped, side.labels), strict=True))
    if len(links) > min(_MAX_LINKS, len(texts) + _MAX_SURPLUS):
        return None
    number = {name: at for at, name in enumerate(texts)}
    edges = np.array([[number[name] for name in link.ends] for link in links])
    halves = np.array([text_size(text) for text in texts.values()]) / 2 + _PADDING
    half_labels = np.array([text_size(_lags(link), SMALL_FONT) for link in links]) / 2 + (1.5, 1)
    cell = 2 * (halves.max(axis=0) + half_labels.max(axis=0)) + _ARROW_ROOM
    gap = cell - 2 * halves.max(axis=0)
    room = _MAX_SIZE - (_names_width(side.spans), 0)
    columns, rows = ((room + gap) // cell).astype(int)
    if len(texts) > columns * rows:
        return None
    directed = np.array([link.directed and not link.doubt for link in links], float)
    half_box = (halves.max(axis=0) + 6) / cell
    if side.spans:
        bands = np.repeat(range(len(side.spans)), [stop - start for _, start, stop in side.spans])
        cells = place_in_bands(edges, directed, columns, half_box, bands)
    else:
        cells = place(edges, directed, columns, half_box)
    for centres in (cells * cell, cells * cell * 1.3):
        fits = ((centres + 2 * halves).max(axis=0) <= room).all()
        if fits and (routes := route(edges, centres, halves, half_labels)):
            return Graph(texts, centres, halves, links, routes, side.spans)
    return None


def draw_graph(page: Page, graph: Graph) -> None:
    """Add the graph to the page, with its legend and its notes."""
    from matplotlib.patches import FancyBboxPatch

    corners: list[Any] = [graph.centres - graph.halves, graph.centres + graph.halves]
    for one in graph.routes:
        corners += [one.curve, one.spot - one.half_label, one.spot + one.half_label]
    low, high = np.vstack(corners).min(axis=0) - 6, np.vstack(corners).max(axis=0) + 6
    low[0] -= _names_width(graph.spans)
    axes = page.panel("graph", *(high - low))
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]))
    _draw_bands(axes, graph, low, high)
    page.describe(
        axes,
        "A line for each link. Its width shows the effect, its colour the sign and its dashes the "
        f"kind.{' Each band holds one set.' * bool(graph.spans)}",
    )
    leading = [link for link in graph.links if not link.doubt]
    held = {name for link in leading for name in link.ends}
    for (name, text), (x, y), half in zip(
        graph.texts.items(), graph.centres, graph.halves, strict=True
    ):
        face, edge, ink = (
            ("white" if graph.spans else "0.95", "0.35", "black")
            if name in held
            else ("white", FAINT_LINE, FAINT_TEXT)
        )
        corner = x - half[0], y - half[1]
        shape = "round,pad=0,rounding_size=3"
        axes.add_patch(
            FancyBboxPatch(corner, 2 * half[0], 2 * half[1], shape, fc=face, ec=edge, lw=0.7)
        )
        axes.text(x, y, text, size=FONT, color=ink, ha="center", va="center")
    strongest = max(link.effect for link in leading)
    for link, one in zip(graph.links, graph.routes, strict=True):
        _draw_link(axes, link, one, _THINNEST if link.doubt else _width(link.effect, strongest))
    page.legends(_legends(graph.links, leading, strongest))
    if any(link.directed for link in graph.links):
        page.notes.append("An arrow starts at the series that leads. Its numbers are the lags.")
    if not all(link.directed for link in graph.links):
        page.notes.append("A line without a head joins series that move together, at lag 0.")
    page.notes += spread_note(graph.links)


def _names_width(spans: Sequence[Span]) -> float:
    """The room that the sets' names need beside the graph."""
    return widest([span.label for span in spans]) + 10 if spans else 0


def _draw_bands(axes: Axes, graph: Graph, low: Floats, high: Floats) -> None:
    """Shade and name a band for each set, between the graph's corners ``low`` and ``high``."""
    levels = [graph.centres[start:stop, 1] for _, start, stop in graph.spans]
    borders = [low[1], *((one.max() + other.min()) / 2 for one, other in pairwise(levels)), high[1]]
    for span, own, (top, bottom) in zip(graph.spans, levels, pairwise(borders), strict=False):
        axes.axhspan(top + 1, bottom - 1, color="#eef2f7", linewidth=0, zorder=0)
        middle = (own.min() + own.max()) / 2
        axes.text(low[0] + 4, middle, span.label, size=FONT, style="italic", va="center")


def _lags(link: Link) -> str:
    return "\n".join(link.lags_in_words())


def _width(effect: float, strongest: float) -> float:
    return _THINNEST + (_THICKEST - _THINNEST) * share(effect, strongest)


def _stroke(kind: str, width: float) -> dict[str, Any]:
    """The style of a line of this kind. Dashes keep their length, so that short lines show some."""
    dashes = {"bent": (0, (4.5 / width, 2 / width)), "spread": (0, (0.01, 1.2 + 1.2 / width))}
    return {
        "linewidth": width,
        "linestyle": dashes.get(kind, "-"),
        "dash_capstyle": "round" if kind == "spread" else "butt",
        "solid_capstyle": "butt",
    }


def _draw_link(axes: Axes, link: Link, path: Route, width: float) -> None:
    """Draw the link's line, its head if it has a direction, and its lags."""
    curve, layer = path.curve, 1 if link.doubt else 2
    if link.directed:
        # The head is a shape of its own, since it would otherwise be dashed with the line.
        tip, length = curve[-1], 5 + 1.2 * width
        curve = curve[np.hypot(*(curve - tip).T) > length - 2]
        back = (curve[-1] - tip) * length / np.hypot(*(curve[-1] - tip))
        wing = 0.45 * back[::-1] * (1, -1)
        head = np.array([tip, tip + back + wing, tip + back - wing])
        axes.fill(*head.T, color=link.colour, linewidth=0, zorder=layer)
    axes.plot(*curve.T, color=link.colour, zorder=layer, **_stroke(link.kind, width))
    box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": link.colour, "lw": 0.5}
    x, y = path.spot
    axes.text(
        x, y, _lags(link), size=SMALL_FONT, color=link.ink, ha="center", va="center", bbox=box
    )


def _legends(
    links: Sequence[Link], leading: Sequence[Link], strongest: float
) -> dict[str, Sequence[Artist]]:
    """The legend's entries by title, for only what the graph shows."""
    from matplotlib.lines import Line2D

    def entry(label: str, colour: str = "0.15", kind: str = "linear", width: float = 2) -> Line2D:
        return Line2D([], [], color=colour, label=label, **_stroke(kind, width))

    kinds, signs = {link.kind for link in links}, {link.overall_sign for link in leading}
    groups: dict[str, Sequence[Artist]] = {
        "Kind": [entry(one, kind=one) for one in ("linear", "bent", "spread") if one in kinds],
        "Sign": [
            entry(text, SIGN_COLOURS[one]) for one, text in SIGN_NAMES.items() if one in signs
        ],
        "Effect": [
            entry(f"{one:.3f}", width=_width(one, strongest)) for one in effect_range(leading)
        ],
    }
    if len(leading) < len(links):
        groups["Effect"] = [*groups["Effect"], entry("not firm", FAINT_LINE, width=_THINNEST)]
    return groups
