"""Plot direct links as a graph with arrows, or as matrices when there are too many for that."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.canvas import PlotPath
from tempdep_cli.reporting.plots.matrix import lag_scale, side_inches
from tempdep_cli.words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Link = dict[str, Any]
_MAX_NODES, _MAX_ARROWS = 40, 60
_COLOURS = {"linear": canvas.BLUE, "bent": canvas.VERMILION, "spread": canvas.PALETTE[2]}


def plot_network(
    names: Sequence[str],
    targets: Sequence[str],
    links: Sequence[Link],
    step: str,
    path: PlotPath,
) -> Figure:
    """A figure of the links into ``targets``. A graph of many series omits the unlinked ones.

    ``step`` is the time of one lag, such as "2 s"; empty if that is not known.
    """
    linked, wanted = {link[side] for link in links for side in "xy"}, set(targets)
    nodes = names if len(names) <= _MAX_NODES else [name for name in names if name in linked]
    rows = [name for name in names if name in wanted]
    into = canvas.short(rows[0]) if len(rows) == 1 else f"{len(rows):,} targets"
    # A missing arrow into another series must not be read as a link that was looked for.
    scope = f" into {into}," * (len(rows) < len(names))
    title = f"{counted(len(links), 'direct link')}{scope} among {len(names):,} series"
    unit = f"\nLags are in steps of {step}" * bool(step)
    if len(nodes) <= _MAX_NODES and len(links) <= _MAX_ARROWS:
        inches = float(np.interp(len(nodes), [4, 15, _MAX_NODES], [4, 6.5, 9]))
        with canvas.picture(path, inches, inches + 0.6) as figure:
            _draw_graph(figure.subplots(), nodes, links)
            _legend(figure, links, arrows=True)
            omitted = "; those without one are not shown" * (len(nodes) < len(names))
            figure.suptitle(title + omitted + unit)
        return figure
    side, margin = side_inches(len(names)), canvas.label_inches(names)
    with canvas.picture(
        path, 2 * (side + margin) + 1.6, side_inches(len(rows)) + margin + 1.2
    ) as figure:
        _draw_matrices(figure, rows, names, links)
        _legend(figure, links, arrows=False)
        figure.suptitle(f"{title}\nThe column leads the row{unit}")
    return figure


def _legend(figure: Figure, links: Sequence[Link], arrows: bool) -> None:
    """Add a legend of the kinds of link that occur and, with ``arrows``, of how to read one."""
    from matplotlib.lines import Line2D

    kinds = {link["kind"] for link in links}
    handles = [
        Line2D([], [], color=c, lw=2.5, label=kind) for kind, c in _COLOURS.items() if kind in kinds
    ]
    if arrows and any(link["sign"] == -1 for link in links):
        handles.append(Line2D([], [], color="0.3", linestyle="--", label="negative"))
    title = (
        "An arrow starts at the series that leads. Its number is the lag; its width, the effect."
    )
    if handles:
        where: Any = "outside lower center"
        figure.legend(
            handles=handles, loc=where, ncols=4, title=title if arrows else None, title_fontsize=7.5
        )


def _draw_graph(axes: Axes, nodes: Sequence[str], links: Sequence[Link]) -> None:
    """Draw the nodes on a circle, and each link as a curve that is labelled with its lag."""
    from matplotlib.patches import FancyArrowPatch

    angles = np.pi / 2 - 2 * np.pi * np.arange(len(nodes)) / max(len(nodes), 1)
    positions = dict(zip(nodes, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    for (name, (x, y)), angle in zip(positions.items(), np.degrees(angles), strict=True):
        axes.plot(x, y, "o", color="0.25", markersize=7)
        style: dict[str, Any] = {"ha": "left" if x > -1e-9 else "right", "va": "center"}
        if len(nodes) > 16:  # horizontal names would overlap at the top
            style |= {"rotation": angle + 180 * (x <= -1e-9), "rotation_mode": "anchor"}
        elif abs(x) < 1e-9:
            style = {"ha": "center", "va": "bottom" if y > 0 else "top"}
        axes.text(1.07 * x, 1.07 * y, canvas.short(name), **style)
    strongest = max((link["statistic"] for link in links), default=1)
    labels: list[Floats] = []
    drawn: set[tuple[str, str]] = set()
    for link in links:
        start, end, colour = positions[link["y"]], positions[link["x"]], _COLOURS[link["kind"]]
        curvature = _curvature(start, end, has_other_arrow=(link["y"], link["x"]) in drawn)
        drawn.add((link["x"], link["y"]))
        arrow = FancyArrowPatch(
            start,
            end,
            arrowstyle="-|>" if link["optimal_lag"] else "-",
            connectionstyle=f"arc3,rad={curvature}",
            color=colour,
            linewidth=0.8 + 2 * (max(link["statistic"], 0) / max(strongest, 1e-9)) ** 0.5,
            linestyle=(0, (3, 1.5)) if link["sign"] == -1 else "-",
            mutation_scale=13,
            shrinkA=6,
            shrinkB=7,
        )
        axes.add_patch(arrow)
        labels.append(_label_position(start, end, curvature, labels))
        box = {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": colour, "lw": 0.6}
        axes.text(
            labels[-1][0],
            labels[-1][1],
            str(link["optimal_lag"]),
            size=7.5,
            ha="center",
            va="center",
            bbox=box,
        )
    axes.set(xlim=(-1.12, 1.12), ylim=(-1.12, 1.12), aspect="equal")
    axes.set_axis_off()


def _curvature(start: Floats, end: Floats, has_other_arrow: bool) -> float:
    """An arrow's signed curvature, which bends it inwards, clear of the nodes between its ends.

    It bends further if the pair already has an arrow the other way.
    """
    inwards = 1 if start[0] * end[1] < start[1] * end[0] else -1
    size = float(np.interp(np.hypot(*(end - start)), [0.2, 1, 2], [0.4, 0.15, 0.05]))
    return inwards * (size + 0.22 * has_other_arrow)


def _label_position(start: Floats, end: Floats, curvature: float, taken: list[Floats]) -> Floats:
    """A point on the arrow's curve for its label: near the middle, but clear of those ``taken``."""
    control = (start + end) / 2 + curvature * (end - start)[::-1] * (1, -1)
    t = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74])[:, None]
    positions = (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
    clearance = [
        min([0.1, *(np.hypot(*(position - other)) for other in taken)]) for position in positions
    ]
    return np.asarray(positions[int(np.argmax(clearance))])


def _draw_matrices(
    figure: Figure, rows: Sequence[str], names: Sequence[str], links: Sequence[Link]
) -> None:
    """Draw two matrices of the links, coloured by kind and by lag.

    They use markers, not cells, so that a lone link among hundreds of series stays visible.
    """
    side, height = side_inches(len(names)), side_inches(len(rows))
    row, column = ({name: at for at, name in enumerate(own)} for own in (rows, names))
    mirrored = [
        link | {"x": link["y"], "y": link["x"]}
        for link in links
        if not link["optimal_lag"] and link["y"] in row
    ]
    links = [*links, *mirrored][::-1]
    positions = [column[link["y"]] for link in links], [row[link["x"]] for link in links]
    lags = np.array([link["optimal_lag"] for link in links], float)
    scale, size = lag_scale(lags), max(62 * side / len(names), 1.8) ** 2
    colours = {"Kind": [_COLOURS[link["kind"]] for link in links], "Lag": scale.to_rgba(lags)}
    for axes, (title, point_colours) in zip(figure.subplots(1, 2), colours.items(), strict=True):
        axes.scatter(
            *positions,
            s=size,
            c=point_colours,
            marker="s",
            linewidths=0,
            rasterized=len(links) > 5000,
        )
        axes.set(xlim=(-0.5, len(names) - 0.5), ylim=(len(rows) - 0.5, -0.5))
        axes.set(xlabel="y (leads)", ylabel="x (follows)", title=title)
        axes.spines[:].set(visible=True, color="0.55")
        canvas.name_ticks(axes.xaxis, names, side, rotation=90)
        canvas.name_ticks(axes.yaxis, rows, height)
    canvas.whole_ticks(figure.colorbar(scale, ax=axes, aspect=7 * height).ax.yaxis, most=10)
