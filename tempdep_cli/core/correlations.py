"""Pearson's signed correlation of two columns at a lag, whatever measure tests them."""

import math
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.pearson import correlation
from tempdep_cli.core.numerics.scaling import RELIABLE_SHARE, median_centred


class Correlations(NamedTuple):
    lag0: float
    optimal_lag: float
    nearest_lag: float  # at the tested lag nearest 0; NaN where 0 is tested


class Column:
    """Keeps the sum and the norm of each window that a pair has asked for."""

    def __init__(self, values: Floats) -> None:
        self.values = np.ascontiguousarray(median_centred(values)[:, 0])
        self._squares = float(self.values.dot(self.values))
        self._moments: dict[tuple[int, int], tuple[float, float]] = {}

    def moments(self, key: tuple[int, int], window: Floats) -> tuple[float, float]:
        """The sum over the root of the rows, and the centred norm: NaN if rounding spoils it."""
        if (known := self._moments.get(key)) is None:
            total = float(np.add.reduce(window)) / math.sqrt(len(window))
            squares = float(window.dot(window)) - total * total
            is_reliable = squares > RELIABLE_SHARE * self._squares
            known = self._moments[key] = total, math.sqrt(squares) if is_reliable else math.nan
        return known


class Correlator:
    def __init__(self, lags: Lags) -> None:
        self._nearest = min(max(lags.first, 0), lags.last)
        self._windows: dict[int, tuple[slice | Ints, slice | Ints]] = {
            **dict(zip(lags.values.tolist(), lags.windows, strict=True)),
            0: (slice(None), slice(None)),
        }

    def of(self, x: Column, y: Column, optimal_lag: int) -> Correlations:
        lag0 = self.at(x, y, 0)
        return Correlations(
            lag0,
            self.at(x, y, optimal_lag) if optimal_lag else lag0,
            self.at(x, y, self._nearest) if self._nearest else math.nan,
        )

    def at(self, x: Column, y: Column, lag: int) -> float:
        """0 where a window is constant."""
        x_rows, y_rows = self._windows[lag]
        left, right = x.values[x_rows], y.values[y_rows]
        (x_sum, x_norm), (y_sum, y_norm) = x.moments((0, lag), left), y.moments((1, lag), right)
        r = (float(left.dot(right)) - x_sum * y_sum) / (x_norm * y_norm)
        if math.isnan(r):
            r = correlation(left[None], right[None])
        return r if -1 <= r <= 1 else math.copysign(1, r)
