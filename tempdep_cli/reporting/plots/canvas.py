"""What the pictures share: a figure that saves itself, its style and its colours."""

from __future__ import annotations

import logging
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tempdep_cli.keywords import keyword_errors
from tempdep_cli.reporting.plots.files import check_plot_path, plot_format
from tempdep_cli.reporting.plots.labels import label_of
from tempdep_cli.reporting.streams import print_to_stderr
from tempdep_cli.runtime.atomic import atomic_write
from tempdep_cli.runtime.extras import require_extra

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

PlotPath = str | os.PathLike[str] | None

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, SKY, ORANGE = "#0072B2", "#D55E00", "#56B4E9", "#E69F00"
PALETTE = (BLUE, VERMILION, "#009E73", "#CC79A7", ORANGE, SKY, "#000000")

DPI = 300

_STYLE = {
    "text.parse_math": False,  # a column may be called $x_$
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 9,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "hatch.linewidth": 0.5,
    "savefig.dpi": DPI,
}
_WIDE_COVERAGE_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
    "Microsoft YaHei",
)


@contextmanager
def picture(path: PlotPath, width: float, height: float) -> Iterator[Figure]:
    """A figure of this size in inches to draw on, which is then written to ``path``.

    Without a path it is a pyplot figure, so that ``plt.show()`` and notebooks show it.
    Its label (``get_label``) is its caption, as plain text.
    """
    if path is None:
        require_extra("plot", "plot()")
        from matplotlib import pyplot

        from tempdep_cli.reporting.plots.figure import TextFigure

        # Made outside the style, since leaving that would undo a notebook's first set-up.
        figure = pyplot.figure(
            figsize=(width, height), layout="constrained", FigureClass=TextFigure
        )
        with _quiet_matplotlib(), _styled():
            yield figure
            figure.draw_without_rendering()  # ticks are made on the first draw, and need the style
        return
    with keyword_errors():  # a command has checked it before its work
        check_plot_path(path := Path(path))
    extension = plot_format(path)
    with _quiet_matplotlib() as caught, _styled():
        from tempdep_cli.reporting.plots.figure import TextFigure

        figure = TextFigure(figsize=(width, height), layout="constrained")
        yield figure
        with atomic_write(path) as stream:
            figure.savefig(stream, format=extension, bbox_inches="tight")
    codes = re.findall(r"Glyph (\d+) .*missing", "\n".join(str(one.message) for one in caught))
    if codes and extension != "svg":  # whose text is drawn by its viewer
        letters = "".join(chr(int(code)) for code in dict.fromkeys(codes))
        print_to_stderr(
            "Warning",
            f"{path} shows boxes for {label_of(letters)}, which its fonts lack. Save it as .svg, "
            "which leaves the fonts to the viewer, or rename those columns.",
        )


@contextmanager
def _styled() -> Iterator[None]:
    """Apply tempdep's style, with any installed fonts that cover more scripts."""
    from matplotlib import font_manager, style

    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *filter(installed.__contains__, _WIDE_COVERAGE_FONTS), "sans-serif"]
    with style.context(["default", {**_STYLE, "font.family": fonts}]):
        yield


@contextmanager
def _quiet_matplotlib() -> Iterator[list[warnings.WarningMessage]]:
    """Silence matplotlib's log, and yield a list that collects its warnings.

    Without a writable home it uses a temporary folder, and says so at length.
    """
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "Glyph .* missing|Matplotlib currently does not")
            yield caught
    finally:
        logger.setLevel(level)


def format_pvalue(pvalue: float) -> str:
    """The p-value to two digits, or to one with an exponent if it is tiny."""
    return f"{pvalue:.2g}" if pvalue >= 9.95e-5 else f"{pvalue:.0e}"


def whole_ticks(axis: Axis, most: int = 12) -> None:
    """Put the axis's ticks at whole numbers, and at most this many."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def ink_on(colour: Sequence[float]) -> str:
    """The text colour that reads best on this background."""
    return "black" if np.dot(colour[:3], [0.299, 0.587, 0.114]) > 0.5 else "white"
