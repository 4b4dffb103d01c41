"""Draw any number of links as marks in a matrix of the linked series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tempdep_cli.reporting.plots.network.links import Link, effect_range, share
from tempdep_cli.reporting.plots.page import Margins, Page
from tempdep_cli.reporting.plots.sides import NAME_PITCH, Lettering, MatrixSide

if TYPE_CHECKING:
    from matplotlib.artist import Artist

_SIDE, _MAX_CELL = 380.0, 14.0  # points
_MAX_LAG_COLOURS = 5
_SEVERAL = "also at other lags"
_SHAPES = {
    "linear, positive": "^",
    "linear, negative": "v",
    "linear": "s",
    "bent": "o",
    "spread, widens": "P",
    "spread, narrows": "X",
    "spread": "d",
}
_SIGN_WORDS = {"linear": {1: "positive", -1: "negative"}, "spread": {1: "widens", -1: "narrows"}}


def draw_matrix(
    page: Page,
    links: Sequence[Link],
    labels: dict[str, str],
    targets: Sequence[str],
    sets: Mapping[str, str],
) -> bool:
    """Add the matrix to the page, with its legend, and return whether it names every series.

    The column leads the row. Marks may be larger than cells, so that a lone link among hundreds of
    series stays visible.
    """
    wanted, taken = set(targets), {link.ends for link in links}
    marks = [(link.leader, link.follower, link) for link in links]
    marks += [
        (x, y, link)
        for y, x, link in marks
        if not link.directed and y in wanted and (x, y) not in taken
    ]
    leaders, followers = ({mark[side] for mark in marks} for side in (0, 1))
    # The same series on both sides keep the diagonal, but not at the cost of their names.
    most = _SIDE / NAME_PITCH
    costs_names = max(len(leaders), len(followers)) <= most < len(leaders | followers)
    if len(wanted) == len(labels) and not costs_names:
        leaders = followers = leaders | followers
    down, across = (
        MatrixSide.of(filter(own.__contains__, labels), labels, sets)
        for own in (followers, leaders)
    )
    column, row = ({name: at for at, name in enumerate(side.names)} for side in (across, down))
    width, height = (min(_SIDE, _MAX_CELL * len(own)) for own in (column, row))
    lettering = Lettering(down, across, width, height)
    left, top, right, below = lettering.margins
    axes, frame = page.plot("matrix", (width, height), Margins(left + 14, top, right, below + 14))
    lettering.draw(axes, frame, left + 14, top)
    axes.set(xlabel="leads", ylabel="follows", axisbelow=True)
    axes.grid(color="0.93", linewidth=0.4)
    page.describe(
        frame,
        "A mark for each link, whose column leads its row. Its shape shows the kind, its colour "
        f"the lag and its area the effect.{' Lines divide the sets.' * bool(sets)}",
    )

    cell = min(width / len(column), height / len(row))
    largest = float(np.clip(max(0.9 * cell, 0.36 * (width * height / len(marks)) ** 0.5), 2.5, 9))
    strongest = max(link.effect for link in links)
    colours = _lag_colours(links)

    def area(effect: float) -> float:
        return largest**2 * (0.2 + 0.8 * share(effect, strongest))

    for kind, shape in _SHAPES.items():
        # The strongest are drawn last, on top.
        if own := [mark for mark in marks[::-1] if _kind(mark[2]) == kind]:
            axes.scatter(
                [column[leader] for leader, _, _ in own],
                [row[follower] for _, follower, _ in own],
                s=[area(link.effect) for _, _, link in own],
                c=[next(c for lags, c in colours.items() if link.lag in lags) for *_, link in own],
                marker=shape,
                linewidths=0,
                label=kind,
                clip_on=False,
                zorder=3,
                rasterized=len(marks) > 5000,
            )
    if several := [mark for mark in marks if len(mark[2].lags) > 1]:
        axes.scatter(
            [column[leader] for leader, _, _ in several],
            [row[follower] for _, follower, _ in several],
            s=[(area(link.effect) ** 0.5 + largest / 3) ** 2 for _, _, link in several],
            marker="s",
            facecolors="none",
            edgecolors="black",
            linewidths=largest / 16,
            label=_SEVERAL,
            clip_on=False,
            zorder=3,
        )
    page.legends(_legends(links, colours, {one: area(one) for one in effect_range(links)}), 1)
    if not lettering.names_all and not sets:
        page.notes.append("The matrix has the series in the input's order, and names only some.")
    if len(marks) > len(links):
        page.notes.append(
            "A link at lag 0 has no direction, and is marked in both orders where there is room."
        )
    return lettering.names_all


def _kind(link: Link) -> str:
    """The link's kind and sign, in the words of the summary's table."""
    word = _SIGN_WORDS.get(link.kind, {}).get(link.sign or 0)
    return f"{link.kind}, {word}" if word else link.kind


def _lag_colours(links: Sequence[Link]) -> dict[range, tuple[float, ...]]:
    """A colour for each optimal lag, or for each span of them if they are many.

    The colours lighten with the lag, so they keep their order in grey.
    """
    from matplotlib import colormaps

    lags = sorted({link.lag for link in links})
    spans = np.array_split(lags, min(len(lags), _MAX_LAG_COLOURS))
    return {
        range(span[0], span[-1] + 1): colormaps["viridis"](shade)
        for span, shade in zip(spans, np.linspace(0.1, 0.82, len(spans)), strict=True)
    }


def _legends(
    links: Sequence[Link], colours: dict[range, tuple[float, ...]], areas: dict[float, float]
) -> dict[str, Sequence[Artist]]:
    """The legend's entries by title, for only what the matrix shows."""
    from matplotlib.lines import Line2D

    def entry(label: str, shape: str, colour: object = "0.35", size: float = 6) -> Line2D:
        line = Line2D([], [], linestyle="", marker=shape, ms=size, mec="none", label=label)
        line.set(markerfacecolor=colour)
        return line

    kinds = {_kind(link) for link in links}
    lags = [
        entry(f"{span[0]}" + f"–{span[-1]}" * (len(span) > 1), "s", colour)
        for span, colour in colours.items()
    ]
    if any(len(link.lags) > 1 for link in links):
        lags.append(entry(_SEVERAL, "s", "white"))
        lags[-1].set_markeredgecolor("black")
    return {
        "Kind": [entry(kind, shape) for kind, shape in _SHAPES.items() if kind in kinds],
        "Lag": lags,
        "Effect": [entry(f"{one:.3f}", "^", size=area**0.5) for one, area in areas.items()],
    }
