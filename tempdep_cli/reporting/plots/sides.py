"""Order the series along a side of a matrix by set, name them, and divide the sets."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.reporting.plots.labels import distinct_labels
from tempdep_cli.reporting.plots.page import NAME_FONT, SMALL_FONT, Margins, text_size, widest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NO_SET = "(no set)"
NAME_PITCH, SET_PITCH = 6.6, 8.0  # the points that a line of each needs
_LIMIT = 28
_BRACKET, _SET_NAME = 3.0, 9.0  # their distances from the matrix


def in_set_order(names: Iterable[str], sets: Mapping[str, str]) -> list[str]:
    """The names by set, with the sets in order of first appearance and the rest last."""
    ranks = {name: at for at, name in enumerate(dict.fromkeys(sets.values()))}
    return sorted(names, key=lambda name: ranks[sets[name]] if name in sets else len(ranks))


def series_labels(names: Iterable[str]) -> dict[str, str]:
    """Each series' label beside a matrix."""
    return distinct_labels(names, _LIMIT)


def set_labels(sets: Mapping[str, str]) -> dict[str, str]:
    """The label of each series' set."""
    labels = distinct_labels([NO_SET, *sets.values()], _LIMIT)
    return {name: labels[own] for name, own in sets.items()}


class Span(NamedTuple):
    """A set's label, and the places of its first series and of the one after its last."""

    label: str
    start: int
    stop: int


@dataclass(frozen=True)
class MatrixSide:
    """The rows or the columns of a matrix. Columns that are lags give the place of ``lag_0``.

    A matrix between two others leaves the naming of its rows' series and sets to those.
    """

    names: list[str]
    labels: list[str]
    spans: list[Span]
    lag_0: int | None = None
    names_series: bool = True
    names_sets: bool = True

    @classmethod
    def of(
        cls, names: Iterable[str], labels: Mapping[str, str], sets: Mapping[str, str]
    ) -> MatrixSide:
        """The side that has these series, in the order of their ``sets``."""
        ordered, shown = in_set_order(names, sets), set_labels(sets)
        spans, start = [], 0
        for label, members in groupby(ordered if sets else [], lambda one: shown.get(one, NO_SET)):
            spans.append(Span(label, start, start := start + len(list(members))))
        return cls(ordered, [labels[name] for name in ordered], spans)

    def __len__(self) -> int:
        return len(self.names)

    def ticks(self, length: float, pitch: float = NAME_PITCH) -> dict[int, str]:
        """The label at every place, if all fit; otherwise at some, or at none beside sets."""
        least = len(self) * pitch / length - 1e-6
        if not self.names_series or (least > 1 and self.spans):
            return {}
        steps = (digit * 10**power for power in count() for digit in (1, 2, 3, 5))
        step = next(step for step in steps if step >= least)
        return {at: self.labels[at] for at in range((self.lag_0 or 0) % step, len(self), step)}


def sides_of(
    x_names: Sequence[str], y_names: Sequence[str], sets: Mapping[str, str]
) -> tuple[MatrixSide, MatrixSide]:
    """The rows and the columns of a matrix. A series has the same label on both."""
    labels = series_labels([*x_names, *y_names])
    return MatrixSide.of(x_names, labels, sets), MatrixSide.of(y_names, labels, sets)


class Lettering:
    """The names around a matrix of this size: series left and below, sets right and above."""

    def __init__(self, rows: MatrixSide, columns: MatrixSide, width: float, height: float) -> None:
        self._rows, self._columns, self._width, self._height = rows, columns, width, height
        self._down, self._across = rows.ticks(height), columns.ticks(width)
        cell = width / len(columns)
        self._font = SMALL_FONT if min(cell, height / len(rows)) >= 9 else NAME_FONT
        longest = widest(list(self._across.values()), self._font)
        self._turned = longest + 2 > cell and columns.lag_0 is None
        if columns.lag_0 is not None:  # numbers are thinned out, and never turned
            self._across = columns.ticks(width, longest + 3)
        needs = np.array([text_size(span.label, SMALL_FONT)[0] + 4 for span in columns.spans])
        middles = _middles(columns, width)
        # Level names read better, unless they would have to stand far from their sets.
        self._sets_turned = bool(
            needs.sum() > width or (np.abs(_spread(middles, needs, width) - middles) > 14).any()
        )
        self._needs = np.full(len(needs), SET_PITCH) if self._sets_turned else needs
        above, beside = (
            widest([span.label for span in side.spans], SMALL_FONT) for side in (columns, rows)
        )
        self.margins = Margins(
            widest(list(self._down.values()), self._font) + 5,
            (_SET_NAME + (above if self._sets_turned else SET_PITCH)) * bool(columns.spans),
            _SET_NAME + beside if rows.spans and rows.names_sets else 3,
            (longest if self._turned else self._font) + 6,
        )

    @property
    def names_all(self) -> bool:
        """Whether every row and every column is named."""
        return len(self._down) == len(self._rows) and len(self._across) == len(self._columns)

    def draw(self, axes: Axes, frame: Axes, left: float, top: float) -> None:
        """Name and divide the matrix on ``axes``, whose corner is at this point of ``frame``."""
        rows, columns = self._rows, self._columns
        axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
        axes.spines[:].set(visible=True, color="0.3", linewidth=0.5)
        for axis, ticks, side, rotation in (
            (axes.xaxis, self._across, columns, 90 * self._turned),
            (axes.yaxis, self._down, rows, 0),
        ):
            axis.set_ticks(list(ticks), list(ticks.values()), size=self._font, rotation=rotation)
            axis.set_tick_params(length=1.5 * (len(ticks) < len(side)), pad=2, color="0.3")
        line: dict[str, Any] = {"color": "0.1", "linewidth": 0.5, "clip_on": False, "zorder": 2.6}
        for span in rows.spans[1:]:
            axes.axhline(span.start - 0.5, **line)
        for span in columns.spans[1:]:
            axes.axvline(span.start - 0.5, **line)
        right = left + self._width
        bracket: dict[str, Any] = line | {"linewidth": 1}
        for label, ends, middle, place in _set_names(rows, self._height, None):
            frame.plot([right + _BRACKET] * 2, top + ends, **bracket)
            frame.plot(
                right + np.array([_BRACKET, _SET_NAME - 1.5]),
                top + np.array([middle, place]),
                **line,
            )
            frame.text(right + _SET_NAME, top + place, label, size=SMALL_FONT, va="center_baseline")
        turn: dict[str, Any] = {"ha": "center", "va": "bottom", "rotation": 90 * self._sets_turned}
        for label, ends, middle, place in _set_names(columns, self._width, self._needs):
            frame.plot(left + ends, [top - _BRACKET] * 2, **bracket)
            frame.plot(
                left + np.array([middle, place]),
                top - np.array([_BRACKET, _SET_NAME - 1.5]),
                **line,
            )
            frame.text(left + place, top - _SET_NAME, label, size=SMALL_FONT, **turn)


def _middles(side: MatrixSide, length: float) -> Floats:
    """The middle of each set along a side of this length."""
    return np.array([(span.start + span.stop) / 2 * length / len(side) for span in side.spans])


def _set_names(
    side: MatrixSide, length: float, needs: Floats | None
) -> list[tuple[str, Floats, float, float]]:
    """The label, ends and middle of each set that can be named, and the place of its label.

    ``needs`` is the room that each label takes along the side; by default one line. If that is
    too much, the largest sets are named.
    """
    needs = np.full(len(side.spans), SET_PITCH) if needs is None else needs
    largest = np.argsort([span.start - span.stop for span in side.spans], kind="stable")
    kept = np.sort(largest[np.cumsum(needs[largest]) <= length * side.names_sets + 1e-6])
    middles, names = _middles(side, length)[kept], []
    for at, middle, place in zip(kept, middles, _spread(middles, needs[kept], length), strict=True):
        label, start, stop = side.spans[at]
        half = (stop - start) * length / len(side) / 2
        ends = middle + max(half - 1.2, half / 2) * np.array([-1, 1])
        names.append((label, ends, middle, place))
    return names


def _spread(wanted: Floats, needs: Floats, length: float) -> Floats:
    """Places near the ``wanted`` ones and within ``length``, at which no two labels overlap."""
    packed = np.cumsum(needs) - needs / 2
    slack = wanted - packed  # the labels stay apart as long as this never falls
    rising = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return np.asarray(packed + np.clip(rising, 0, max(length - math.fsum(needs), 0)))
