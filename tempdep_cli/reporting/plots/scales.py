"""Colour scales that colour-blind readers can follow, and their bars.

A scale has strong colours for findings and pale ones for the rest. Its bar has a strip of each.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.page import NAME_FONT, SMALL_FONT, balanced, text_size, widest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = (0.93, 0.93, 0.93, 1.0)
BAR_WIDTH = 156.0  # points, with the bar's words
_STRIP, _STRIP_NAME = 7.0, 48.0
_SHADES = 128


@dataclass(frozen=True)
class Scale:
    """Colours, as rows of RGBA, for equal steps from ``low`` to ``high``.

    Without ``pale`` colours, all that is not a finding is ``GREY``.
    """

    label: str
    low: float
    high: float
    strong: Floats
    pale: Floats | None = None

    def colours(self, values: Floats, found: Flags) -> Floats:
        """The RGBA of each value, which must be finite."""
        steps = (values - self.low) / (self.high - self.low) * len(self.strong)
        at = np.clip(steps, 0, len(self.strong) - 1).astype(int)
        return np.where(
            found[:, None], self.strong[at], GREY if self.pale is None else self.pale[at]
        )

    @property
    def bar_height(self) -> float:
        """The points that the bar needs, with its words."""
        return 31 + text_size(self._words(), SMALL_FONT)[1]

    def _words(self) -> str:
        return balanced(self.label, BAR_WIDTH, SMALL_FONT)

    def draw_bar(self, frame: Axes, middle: float, top: float, found: Flags) -> None:
        """Draw the bar under this point of a panel, with a strip for each kind of cell drawn.

        Where all cells have strong colours, their one strip needs no name.
        """
        strips = {"significant": self.strong} if found.any() else {}
        if self.pale is not None and not found.all():
            strips["not significant"] = self.pale
        named, width = "not significant" in strips, BAR_WIDTH - _STRIP_NAME - 6
        left = middle - width / 2 - _STRIP_NAME / 2 * named
        bounds = (left, top + 4, width, _STRIP * len(strips))
        bar = frame.inset_axes(bounds, transform=frame.transData, label="colour bar")
        extent = (self.low, self.high, len(strips) - 0.5, -0.5)
        bar.imshow(list(strips.values()), aspect="auto", interpolation="nearest", extent=extent)
        bar.spines[:].set(visible=True, color="0.3", linewidth=0.4)
        bar.yaxis.tick_right()
        bar.set_yticks(range(len(strips) * named), list(strips) * named)
        bar.tick_params(labelsize=NAME_FONT, length=1.5, pad=1.5, width=0.4)
        bar.tick_params(axis="y", length=0, pad=3)
        frame.text(
            middle,
            bounds[1] + bounds[3] + 12,
            self._words(),
            size=SMALL_FONT,
            ha="center",
            va="top",
        )
        if self.pale is None:
            canvas.whole_ticks(bar.xaxis, most=11 if -1 < self.low < self.high < 11 else 6)
        else:
            bar.set_xticks(*self._ticks(width))

    def _ticks(self, width: float) -> tuple[list[float], list[str]]:
        """Round values with their labels, as many as fit on a bar of this width."""
        from matplotlib.ticker import MaxNLocator

        rounds = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(self.low, self.high))
        step = rounds[1] - rounds[0]
        needed = widest([number(round(one, 12), "g") for one in rounds], NAME_FONT) + 4
        step *= math.ceil(needed / (width * step / (self.high - self.low)))
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        ticks = [step * multiple for multiple in multiples]
        return ticks, [number(tick, ".6g") for tick in ticks]


def number(value: float, form: str) -> str:
    """The value in this format, with a true minus sign."""
    return format(value + 0.0, form).replace("-", "−")


def strength_scale(label: str, values: Floats) -> Scale:
    """A scale that darkens from 0, or from the lowest value: green to purple, or else greys."""
    low, high = float(np.nanmin(values, initial=0)), float(np.nanmax(values, initial=0))
    greys = _ramp(["0.99", "0.72"], _SHADES)
    return Scale(label, low, high if high > low else low + 1, _part("viridis", 0.9, 0), greys)


def signed_scale(label: str, values: Floats) -> Scale:
    """A scale centred on 0, blue below and red above. A finding is never white, however small."""
    limit = float(np.nanmax(np.abs(values), initial=0)) or 1.0
    pale = _ramp(["#c3ccd9", "#fcfcfc", "#dbc8c5"], _SHADES)
    return Scale(label, -limit, limit, np.vstack(_two_signs(_SHADES // 2)), pale)


def lag_scale(label: str, lags: Floats) -> Scale:
    """A scale with a colour for each lag, which diverges from 0 if some are negative."""
    low, high = int(min(lags.min(), 0)), int(max(lags.max(), 0))
    if low == 0:
        return Scale(label, -0.5, high + 0.5, _part("plasma", 0.88, 0, high + 1))
    limit = max(-low, high)
    below, above = _two_signs(limit)
    return Scale(label, -limit - 0.5, limit + 0.5, np.vstack([below, (0.5, 0.5, 0.5, 1), above]))


def category_scale(count: int) -> Scale:
    """A scale with a colour for each number from 1 to ``count``."""
    from matplotlib.colors import to_rgba_array

    return Scale("", 0.5, count + 0.5, to_rgba_array(canvas.PALETTE[:count]))


def _two_signs(shades: int) -> tuple[Floats, Floats]:
    """The colours of negative and of positive findings, each in rising order of value."""
    below = _ramp(["#8fd3f4", "#4aa3df", "#1c62b0", "#0a2259"], shades)[::-1]
    return below, _ramp(["#fed36b", "#f99a3e", "#d7351f", "#6e0018"], shades)


def _part(name: str, start: float, stop: float, shades: int = _SHADES) -> Floats:
    """Evenly spaced colours from a part of one of Matplotlib's maps."""
    from matplotlib import colormaps

    return np.asarray(colormaps[name](np.linspace(start, stop, shades)))


def _ramp(stops: Sequence[Any], shades: int) -> Floats:
    """Evenly spaced colours through these."""
    from matplotlib.colors import LinearSegmentedColormap

    return np.asarray(LinearSegmentedColormap.from_list("", stops)(np.linspace(0, 1, shades)))
