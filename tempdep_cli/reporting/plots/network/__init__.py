"""Plot direct links: as arrows where those are legible, and otherwise as a ranking.

More links than a ranking holds also get a matrix, so that none is left out. So do links among
sets, which a ranking cannot divide.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.canvas import PlotPath
from tempdep_cli.reporting.plots.labels import distinct_labels
from tempdep_cli.reporting.plots.network.graph import arranged, draw_graph
from tempdep_cli.reporting.plots.network.links import UNCHECKED, Link, count_doubts, read_links
from tempdep_cli.reporting.plots.network.matrix import draw_matrix
from tempdep_cli.reporting.plots.network.ranking import draw_ranking
from tempdep_cli.reporting.plots.page import Page
from tempdep_cli.words import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_ROWS = 45
_STRONGEST = 20  # as in the summary's table
_MAX_FAINT_ARROWS = 12


def plot_network(
    names: Sequence[str],
    targets: Sequence[str],
    links: Sequence[dict[str, Any]],
    step: str,
    path: PlotPath,
    notes: Sequence[str] = (),
    sets: Mapping[str, str] | None = None,
) -> Figure:
    """A figure of the links into ``targets``, which come in the order of the summary's table.

    ``step`` is the time of one lag, such as "2 s"; empty if that is not known. ``notes`` go below.
    """
    labels, wanted = distinct_labels(names), set(targets)
    rows = [name for name in names if name in wanted]
    found = read_links(links)
    leading = [link for link in found if not link.doubt]
    # The summary's table has the unchecked links before the doubted.
    doubted = sorted((one for one in found if one.doubt), key=lambda one: one.doubt != UNCHECKED)
    noun = "firm link" if any(link.get("firm") is not None for link in links) else "direct link"
    into = labels[rows[0]] if len(rows) == 1 else f"{len(rows):,} targets"
    # A missing arrow into another series must not be read as a link that was looked for.
    scope = f" into {into}," * (len(rows) < len(names))
    with canvas.picture(path, 1, 1) as figure:
        page = Page(figure)
        page.notes += notes
        faint = _draw(page, leading, doubted, labels, rows, sets or {})
        drawn = {name for link in leading + faint for name in link.ends}
        remarks = count_doubts(doubted, len(faint)) if doubted else []
        if drawn and (absent := len(names) - len(drawn)):
            page.notes.append(f"Not shown: {absent:,} more series without any of these links.")
        if drawn and step:
            page.notes.append(f"Lags are in steps of {step}.")
        page.finish(f"{counted(len(leading), noun)}{scope} among {len(names):,} series", remarks)
    return figure


def _draw(
    page: Page,
    leading: list[Link],
    doubted: list[Link],
    labels: dict[str, str],
    rows: list[str],
    sets: Mapping[str, str],
) -> list[Link]:
    """Draw every leading link in the clearest form, and return the doubted ones that had room."""
    choices = [doubted, []] if 0 < len(doubted) <= _MAX_FAINT_ARROWS else [[]]
    for faint in choices:
        if leading and (graph := arranged(leading + faint, labels, sets)):
            draw_graph(page, graph)
            return faint
    if len(leading) > _MAX_ROWS or (leading and sets):
        count = _STRONGEST // 2 if draw_matrix(page, leading, labels, rows, sets) else _STRONGEST
        heading = f"The {count} strongest of the {len(leading):,}" * (count < len(leading))
        # The matrix has taken colour for the lag.
        draw_ranking(page, leading[:count], labels, heading, coloured=False)
        return []
    if not leading:
        if doubted:
            draw_ranking(page, doubted[:_STRONGEST], labels)
        return doubted[:_STRONGEST]
    faint = doubted if len(leading) + len(doubted) <= _MAX_ROWS else []
    draw_ranking(page, leading + faint, labels)
    return faint
