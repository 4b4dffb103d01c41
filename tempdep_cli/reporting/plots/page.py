"""A figure that grows to hold its panels. All lengths are in points.

Text is measured before it is placed, so the figure's size follows from what must be legible.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FONT, SMALL_FONT, NAME_FONT = 8.0, 7.0, 6.0
WIDTH, GAP = 488.0, 8.0  # with a gap at each side, seven inches
_TITLE_FONT, _LINE_HEIGHT = 10.0, 1.25
_MIN_WIDTH = 330.0
LETTER_ROOM = 11.0  # for a panel's letter, in its top left corner
# Hinting can make drawn text a little wider than its outline.
_HINTING = 1.04


def text_size(text: str, size: float = FONT) -> tuple[float, float]:
    """The width and the height of this text, which may have several lines."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, lines = FontProperties(size=size), text.split("\n")
    width = max(text_to_path.get_text_width_height_descent(one, font, False)[0] for one in lines)
    return _HINTING * width, _LINE_HEIGHT * size * len(lines)


def widest(texts: Sequence[str], size: float = FONT) -> float:
    """The width of the widest of these texts."""
    return max((text_size(text, size)[0] for text in set(texts)), default=0.0)


def balanced(text: str, width: float, size: float = FONT) -> str:
    """The text on as few lines of this width as it needs, of about equal length."""
    lines = filled(text.split(" "), width, size)
    while "\n" in lines and (width := 0.9 * width) > size:
        if (narrower := filled(text.split(" "), width, size)).count("\n") > lines.count("\n"):
            break
        lines = narrower
    return lines


def filled(parts: Sequence[str], width: float, size: float = FONT) -> str:
    """The parts joined by spaces, on lines of at most this width. No part is broken."""
    lines = list(parts[:1])
    for part in parts[1:]:
        if text_size(f"{lines[-1]} {part}", size)[0] > width:
            lines.append(part)
        else:
            lines[-1] += f" {part}"
    return "\n".join(lines)


class Margins(NamedTuple):
    """The room around a plot, for its labels."""

    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True)
class _PagePanel:
    """A frame and its size, with any plot that is inside its margins."""

    frame: Axes
    width: float
    height: float
    row: str
    plot: tuple[Axes, Margins] | None = None


class Page:
    """The panels of a figure, and the ``keys`` and ``notes`` that go under them.

    The ``caption`` gets sentences that only the figure's caption has.
    """

    def __init__(self, figure: Figure) -> None:
        figure.set_layout_engine("none")
        self.figure = figure
        self.notes: list[str] = []
        self.caption: list[str] = []
        self.keys: dict[str, Artist] = {}
        self._panels: list[_PagePanel] = []
        self._described: list[tuple[Axes, str]] = []

    def panel(self, name: str, width: float, height: float) -> Axes:
        """Bare axes under the last, whose coordinates are points from their top left corner."""
        self._panels.append(_PagePanel(self._frame(name, width, height), width, height, ""))
        return self._panels[-1].frame

    def plot(
        self, name: str, size: tuple[float, float], margins: Margins, row: str = ""
    ) -> tuple[Axes, Axes]:
        """Axes of this size, and the bare panel that holds them with their margins.

        Plots that follow each other with the same ``row`` stand side by side while they fit.
        """
        axes = self.figure.add_axes((0, 0, 1, 1), label=name)
        width = margins.left + size[0] + margins.right
        height = margins.top + size[1] + margins.bottom
        frame = self._frame(f"{name} frame", width, height)
        self._panels.append(_PagePanel(frame, width, height, row, (axes, margins)))
        return axes, frame

    def describe(self, frame: Axes, sentences: str) -> None:
        """Say in the caption what a panel shows. If several are described, each gets a letter."""
        self._described.append((frame, sentences))

    def legends(self, groups: dict[str, Sequence[Artist]], handle: float = 3.2) -> None:
        """Add a legend for each title, side by side. A ``handle`` is that many letters long."""
        from matplotlib.legend import Legend

        texts = {title: [str(one.get_label()) for one in own] for title, own in groups.items()}
        widths = [
            max(widest(own) + (handle + 1) * FONT, text_size(title)[0]) + 20
            for title, own in texts.items()
        ]
        axes = self.panel("legend", sum(widths), 12.5 * (1 + max(map(len, texts.values()))))
        for at, (title, handles) in enumerate(groups.items()):
            legend = Legend(
                axes,
                handles,
                texts[title],
                title=title,
                loc="upper left",
                bbox_to_anchor=(sum(widths[:at]) / sum(widths), 1),
                alignment="left",
                fontsize=FONT,
                title_fontsize=FONT,
                handlelength=handle,
                borderaxespad=0,
            )
            axes.add_artist(legend).set_clip_on(False)

    def finish(self, title: str, remarks: Sequence[str]) -> None:
        """Put the title and its remarks on top and the notes below, then size and caption it."""
        widths = [_width_of(row) for row in _rows(self._panels)]
        width = max(_MIN_WIDTH, min(text_size(title, _TITLE_FONT)[0], WIDTH), *widths)
        body, self._panels, notes = self._panels, [], list(dict.fromkeys(self.notes))
        self._paragraph("title", [title] * bool(title), width, _TITLE_FONT)
        self._paragraph("remarks", remarks, width, FONT)
        self._panels += body
        self._draw_keys(width)
        self._paragraph("notes", filled(notes, width, SMALL_FONT).splitlines(), width, SMALL_FONT)
        self._place(width + 2 * GAP)
        top = [
            line if line.endswith((".", ":")) else f"{line}." for line in (title, *remarks) if line
        ]
        sentences = [*top, *self._lettered(), *dict.fromkeys(self.caption), *notes]
        self.figure.set_label(" ".join(sentences))

    def _frame(self, name: str, width: float, height: float) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1), label=name)
        axes.set(xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        return axes

    def _lettered(self) -> list[str]:
        """The panels' descriptions. Where there are several, they and their panels get letters."""
        if len(self._described) < 2:
            return [sentences for _, sentences in self._described]
        lettered = list(zip(ascii_lowercase, self._described, strict=False))
        for letter, (frame, _) in lettered:
            frame.text(0, 0, letter, size=_TITLE_FONT, weight="bold", va="top")
        return [f"({letter}) {sentences}" for letter, (_, sentences) in lettered]

    def _place(self, width: float) -> None:
        """Size the figure, and put each row of panels in its middle."""
        rows = _rows(self._panels)
        heights = [max(panel.height for panel in row) for row in rows]
        height = sum(heights) + GAP * (len(rows) + 1)
        self.figure.set_size_inches(width / 72, height / 72)

        def put(axes: Axes, left: float, top: float, across: float, down: float) -> None:
            bottom = height - top - down
            axes.set_position((left / width, bottom / height, across / width, down / height))

        top = GAP
        for row, row_height in zip(rows, heights, strict=True):
            left = (width - _width_of(row)) / 2
            for panel in row:
                put(panel.frame, left, top, panel.width, panel.height)
                if panel.plot:
                    axes, (before, above, after, below) = panel.plot
                    size = panel.width - before - after, panel.height - above - below
                    put(axes, left + before, top + above, *size)
                left += panel.width + GAP
            top += row_height + GAP

    def _draw_keys(self, width: float) -> None:
        """Add the legend of the ``keys``, in as many columns as fit."""
        if not self.keys:
            return
        texts = list(self.keys)
        widths = [text_size(text, SMALL_FONT)[0] + 4 * SMALL_FONT for text in texts]
        columns = len(texts) if sum(widths) <= width else max(int(width // max(widths)), 1)
        lines = -(-len(texts) // columns)
        legend = self.panel("keys", width, 1.5 * SMALL_FONT * lines).legend(
            list(self.keys.values()),
            ["-"] * len(texts),
            loc="center",
            ncols=-(-len(texts) // lines),
            fontsize=SMALL_FONT,
            handlelength=1.4,
            handletextpad=0.6,
            borderpad=0,
        )
        # Named afterwards, since older matplotlib drops a label that starts with an underscore.
        for text, label in zip(legend.get_texts(), texts, strict=True):
            text.set_text(label)

    def _paragraph(self, name: str, lines: Sequence[str], width: float, size: float) -> None:
        """Add a panel of centred text, if there is any."""
        if lines:
            text = "\n".join(filled(line.split(" "), width, size) for line in lines)
            axes = self.panel(name, width, text_size(text, size)[1])
            axes.text(width / 2, 0, text, size=size, ha="center", va="top")


def _rows(panels: Sequence[_PagePanel]) -> list[list[_PagePanel]]:
    """The panels in rows no wider than the page, unless one panel alone is."""
    rows: list[list[_PagePanel]] = []
    for panel in panels:
        follows = rows and panel.row and panel.row == rows[-1][-1].row
        if follows and _width_of([*rows[-1], panel]) <= WIDTH + 1e-6:
            rows[-1].append(panel)
        else:
            rows.append([panel])
    return rows


def _width_of(row: Sequence[_PagePanel]) -> float:
    return sum(panel.width for panel in row) + GAP * (len(row) - 1)
