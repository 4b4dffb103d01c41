"""The lag-summed screen: bounds on every resample's statistic from one product for all lags.

Write the statistic as T = Σ_l c_l N_l s_l. N_l is the numerator, linear in x's centred matrix;
c_l = w_l / (‖A_l‖ ν_l) depends on x alone; s_l = ν_l / ‖B_l‖ depends on y alone, and barely on
the lag because ν_l follows the window's size. One product gives Z = Σ c_l N_l to within E.

N_l ≥ −‖δ_l‖ ‖e_l‖, where δ_l and e_l are the diagonals that U-centring leaves out: with them
the sum would be the inner product of two positive semi-definite matrices. So with
F_l = c_l ‖δ_l‖ ‖e_l‖ every c_l N_l + F_l is non-negative, and

    min(s) (Z − E + ΣF) − Σ F_l s_l  ≤  T  ≤  max(s) (Z + E + ΣF) − Σ F_l s_l.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.base import Screened
from tempdep_cli.core.measures.centred.blends import Blend, x_blend, y_blend
from tempdep_cli.core.measures.centred.block_screen import PackedColumns, block_products
from tempdep_cli.core.measures.centred.series import CentredSeries, window_norms
from tempdep_cli.core.measures.centred.shift_tables import shift_products
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.nulls.arrangements import BlockOrders, Reorderings, Shifts

# Covers float64 rounding, in which reliable norms lose at most five of sixteen digits: once for
# each lag, and on F, which outliers make huge before it is taken off again.
_DOUBLE_SLACK = 1e-9


class _XSide(NamedTuple):
    blend: Blend
    floors: Floats  # c_l ‖δ_l‖


class _YSide(NamedTuple):
    """Scaled to norm 1, so that float32 holds it. Arrays are by edge group."""

    blend: Blend
    spreads: Floats  # ‖e_l‖
    scaled_spreads: Floats  # s_l ‖e_l‖
    least: Floats  # min(s)
    greatest: Floats
    groups: Ints


def _size_factors(lags: Lags) -> Floats:
    return np.asarray(np.sqrt(lags.sizes * (lags.sizes - 3.0)) / lags.n)


def _x_side(x: CentredSeries, arrangements: Reorderings) -> _XSide:
    weights = x.lags.weights / (x.centring.norms * _size_factors(x.lags))
    return _XSide(
        x_blend(x, slice(None), weights, arrangements), weights * np.linalg.norm(x.left_out, axis=1)
    )


def _y_side(y: Similarity, lags: Lags, arrangements: Reorderings) -> _YSide:
    blend, norm = y_blend(y, arrangements)
    norms, drifts, groups, diagonal = window_norms(y, lags, arrangements)
    spreads = drifts + np.linalg.norm(diagonal[arrangements.pool()])
    scales, spreads = _size_factors(lags) * norm / norms, spreads / norm
    unit = blend._replace(weights=blend.weights / norm)
    return _YSide(unit, spreads, scales * spreads, scales.min(axis=1), scales.max(axis=1), groups)


def _bounds(x: _XSide, y: _YSide, products: Floats, error: float) -> tuple[Floats, Floats]:
    """NaN, from a norm that is not reliable, leaves a resample undecided."""
    lifted = products + (y.spreads @ x.floors)[y.groups]
    lowered = (y.scaled_spreads @ x.floors)[y.groups]
    slack = _DOUBLE_SLACK * (len(x.floors) + lowered)
    low = y.least[y.groups] * (lifted - error) - lowered - slack
    return low, y.greatest[y.groups] * (lifted + error) - lowered + slack


def screen_pairs(
    xs: Sequence[CentredSeries],
    ys: Sequence[CentredSeries],
    wanted: Flags,
    arrangements: Reorderings,
) -> Iterator[Screened]:
    """Every row and column of ``wanted`` must hold a pair."""
    x_sides, y_sides = [_x_side(x, arrangements) for x in xs], []
    if isinstance(arrangements, BlockOrders):
        left, right = PackedColumns(len(xs), arrangements), PackedColumns(len(ys), arrangements)
        for x, side in zip(xs, x_sides, strict=True):
            left.append(x.similarity.stored(), side.blend)
        for y in ys:
            matrix = y.similarity.stored()
            y_sides.append(_y_side(matrix, y.lags, arrangements))
            right.append(matrix, y_sides[-1].blend)
        found = block_products(left, right, wanted)
    else:
        assert isinstance(arrangements, Shifts)
        y_sides = [_y_side(y.similarity.stored(), y.lags, arrangements) for y in ys]
        products = shift_products(
            [(x.similarity, [side.blend]) for x, side in zip(xs, x_sides, strict=True)],
            [(y.similarity, [side.blend]) for y, side in zip(ys, y_sides, strict=True)],
            arrangements,
        )
        found = ((i, j, products[:, i, j], 0.0) for i, j in np.argwhere(wanted).tolist())
    for i, j, numerators, error in found:
        yield Screened(i, j, *_bounds(x_sides[i], y_sides[j], numerators, error))
