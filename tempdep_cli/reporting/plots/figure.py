"""A Matplotlib figure whose text stays text. Importing this module loads Matplotlib."""

from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

# Matplotlib reads these when a figure is saved, and not when it is made.
_TEXT_STAYS_TEXT: dict[Any, Any] = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "pdf.use14corefonts": False,
    "ps.fonttype": 42,
}


class TextFigure(Figure):
    """A figure that embeds TrueType fonts in PDF and leaves text as text in SVG."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(_TEXT_STAYS_TEXT):
            super().savefig(*arguments, **options)
