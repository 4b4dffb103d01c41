"""A figure that grows to hold its panels, one under another. All lengths are in points.

Text is measured before it is placed, so the figure's size follows from what must be legible.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FONT, SMALL_FONT = 8.0, 7.0
_TITLE_FONT, _LINE_HEIGHT = 11.0, 1.25
_MIN_WIDTH, _GAP = 330.0, 8.0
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
    return max(text_size(text, size)[0] for text in set(texts))


def filled(parts: Sequence[str], width: float, size: float = FONT) -> str:
    """The parts joined by spaces, on lines of at most this width. No part is broken."""
    lines = list(parts[:1])
    for part in parts[1:]:
        if text_size(f"{lines[-1]} {part}", size)[0] > width:
            lines.append(part)
        else:
            lines[-1] += f" {part}"
    return "\n".join(lines)


class Page:
    """The panels of a figure, and the ``notes`` that go under them."""

    def __init__(self, figure: Figure) -> None:
        figure.set_layout_engine("none")
        self.figure = figure
        self.notes: list[str] = []
        self._panels: list[tuple[Axes, float, float]] = []

    def panel(self, name: str, width: float, height: float) -> Axes:
        """Bare axes under the last, whose coordinates are points from their top left corner."""
        axes = self.figure.add_axes((0, 0, 1, 1), label=name)
        axes.set(xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        self._panels.append((axes, width, height))
        return axes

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
        """Put the title and its remarks on top and the notes below, and size the figure."""
        width = max(_MIN_WIDTH, text_size(title, _TITLE_FONT)[0], *(w for _, w, _ in self._panels))
        self.figure.set_label(" ".join([f"{title}.", *self.notes]))
        body, self._panels = self._panels, []
        self._paragraph("title", [title], width, _TITLE_FONT)
        self._paragraph("remarks", remarks, width, FONT)
        self._panels += body
        self._paragraph(
            "notes", filled(self.notes, width, SMALL_FONT).splitlines(), width, SMALL_FONT
        )
        width += 2 * _GAP
        top = height = sum(own + _GAP for _, _, own in self._panels) + _GAP
        self.figure.set_size_inches(width / 72, height / 72)
        for axes, across, down in self._panels:
            top -= down + _GAP
            left = (width - across) / 2
            axes.set_position((left / width, top / height, across / width, down / height))

    def _paragraph(self, name: str, lines: Sequence[str], width: float, size: float) -> None:
        """Add a panel of centred text, if there is any."""
        if lines:
            text = "\n".join(filled(line.split(" "), width, size) for line in lines)
            axes = self.panel(name, width, text_size(text, size)[1])
            axes.text(width / 2, 0, text, size=size, ha="center", va="top")
