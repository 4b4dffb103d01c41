"""Weighted sums of one series' centred matrices over lags: the operands of the tables."""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.centred.series import CentredSeries, u_centres, u_norm
from tempdep_cli.core.measures.centred.similarity import Similarity


class Blend(NamedTuple):
    """Σ weight · (g[i + lag, j + lag] − centres[i] − centres[j]), each term on its window."""

    lags: Ints
    starts: Ints
    stops: Ints
    weights: Floats
    centres: Floats


def x_blend(x: CentredSeries, which: slice, weights: Floats) -> Blend:
    lags = x.lags
    windows = lags.values[which], lags.starts[which], lags.stops[which]
    return Blend(*windows, weights, x.centring.centres[which])


def single_lags(x: CentredSeries) -> list[Blend]:
    return [x_blend(x, slice(index, index + 1), np.ones(1)) for index in range(len(x.lags))]


def y_blend(y: Similarity, length: int) -> tuple[Blend, float]:
    """All of y, wrapped to ``length`` rows, and its norm.

    x's rows sum to zero, so centring y changes no numerator. It only makes rounding smaller.
    """
    rows = np.arange(length) % y.n
    row_sums, squares = y.totals(np.bincount(rows).astype(float))
    sums = row_sums[rows]
    total, scale = float(sums.sum()), squares + y.rounding_floor()
    norm = u_norm(squares, float(sums @ sums), total, float(length), scale)
    zero = np.zeros(1, dtype=np.int64)
    centres = u_centres(sums, total, length)[None, :]
    return Blend(zero, zero, zero + length, np.ones(1), centres), norm
