"""The lag-summed screen: bounds on every resample's statistic, from one product for all lags.

Write the statistic as T = Σ_l w_l τ_l = Σ_l c_l N_l s_l. N_l is the numerator, linear in x's
centred matrix; c_l = w_l / (‖A_l‖ ν_l) depends on x alone; s_l = ν_l / ‖B_l‖ depends on y alone,
and barely on the lag, because ν_l follows the norms of a typical y. One product gives
Z = Σ c_l N_l to within E.

N_l ≥ −δ_l · e_l, where δ_l and e_l are the diagonals that U-centring omits: with them the sum would
be the inner product of two positive semi-definite matrices. So with any offsets
F_l ≥ c_l δ_l · e_l, every c_l N_l + F_l is non-negative, and

    min(s) (Z − E + ΣF) − Σ F_l s_l  ≤  T  ≤  max(s) (Z + E + ΣF) − Σ F_l s_l.

At first F_l = c_l ‖δ_l‖ ‖e_l‖. A resample is unresolved if its bounds enclose the threshold. It
then gets the inner product itself, which is far smaller under heavy tails. After that, lags are
evaluated and taken out of the sums, starting with those whose s_l is furthest from the median.

The bounds are (resamples,).

Source: this project's own. ``block_screen`` derives E.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.measures.base import Screened
from tempdep_cli.core.measures.centred.cells import FLOAT64_TOLERANCE, evaluate_cells
from tempdep_cli.core.measures.centred.lag_sums import LagSum, x_lag_sum
from tempdep_cli.core.measures.centred.products import ScreenedY, ScreenProducts
from tempdep_cli.core.measures.centred.series import CentredSeries
from tempdep_cli.core.measures.cross_products import cross_products
from tempdep_cli.core.nulls.resamples import Permutations
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks
from tempdep_cli.runtime.compiling import in_place

# The share of the lags that has been evaluated after each round.
_ROUNDS = (0.1, 0.25, 0.45, 0.7, 1.0)
# For so few resamples another round costs more than it saves.
_FEW_RESAMPLES = 3
# How many edge groups of each y enter the typical norms.
_SAMPLED_GROUPS = 50

# By resample and lag: whether τ is known, its value, and its error.
_KnownLags = tuple[Flags, Floats, Floats]


class _XSide(NamedTuple):
    """The terms of the bounds that depend on x alone."""

    series: CentredSeries
    lag_sum: LagSum  # its weights are c_l
    offsets: Floats  # c_l ‖δ_l‖


class _YSide(NamedTuple):
    """The terms of the bounds that depend on y alone, in units of the norm of its whole matrix.

    Arrays are (edge groups, lags), or (edge groups,) for the extremes of s_l.
    """

    screened: ScreenedY
    scales: Floats  # s_l
    diagonal_bounds: Floats  # at least ‖e_l‖
    lag_ranks: Floats  # the share of the lags whose s_l is further from the median
    min_scale: Floats
    max_scale: Floats


def _typical_norms(screened_ys: Sequence[ScreenedY]) -> Floats:
    """Return ν: by lag, the median ratio of a window's norm to that at the first lag.

    Any positive values would give valid bounds; these make them narrow.
    """
    norms = np.vstack([screened.windows.norms[:_SAMPLED_GROUPS] for screened in screened_ys])
    norms = norms[np.isfinite(norms).all(axis=1)]
    return np.median(norms / norms[:, :1], axis=0) if len(norms) else np.ones(norms.shape[1])


def _x_side(x: CentredSeries, typical: Floats, resamples: Permutations) -> _XSide:
    """Return x's lag sum with weights c_l, and its factor of the offsets. ``typical`` is ν."""
    weights = x.lags.weights / (x.centring.norms * typical)
    lag_sum = x_lag_sum(x, slice(None), weights, resamples)
    return _XSide(x, lag_sum, weights * np.linalg.norm(x.omitted_diagonal, axis=1))


def _y_side(y: ScreenedY, typical: Floats, resamples: Permutations) -> _YSide:
    """Return y's scales s_l, and its factor of the offsets. ``typical`` is ν."""
    scales = typical * y.norm / y.windows.norms
    diagonal_bounds = y.windows.diagonal_gaps + np.linalg.norm(
        y.windows.diagonal[resamples.source_rows()]
    )
    deviations = np.abs(scales - np.median(scales, axis=1, keepdims=True))
    lag_ranks = np.argsort(np.argsort(-deviations, axis=1), axis=1) / len(typical)
    return _YSide(
        y, scales, diagonal_bounds / y.norm, lag_ranks, scales.min(axis=1), scales.max(axis=1)
    )


@dataclass
class _PairBounds:
    """Bounds ``low`` and ``high`` on one pair's statistic under each resample.

    ``products`` is Z and ``error`` is E. An unreliable norm gives NaN bounds, which decide nothing.
    """

    x: _XSide
    y: _YSide
    resamples: Permutations
    products: Floats
    error: float

    def __post_init__(self) -> None:
        y, offsets, groups = self.y, self.x.offsets, self.y.screened.windows.groups
        offset_sums = self.products + (y.diagonal_bounds @ offsets)[groups]
        scaled_offsets = ((y.scales * y.diagonal_bounds) @ offsets)[groups]
        # Allow for rounding in each lag, and in F, which is huge with outliers and then cancels.
        self.tolerance = FLOAT64_TOLERANCE * (len(offsets) + scaled_offsets)
        self.low = (
            y.min_scale[groups] * (offset_sums - self.error) - scaled_offsets - self.tolerance
        )
        self.high = (
            y.max_scale[groups] * (offset_sums + self.error) - scaled_offsets + self.tolerance
        )

    def narrowed(self, threshold: float) -> tuple[Floats, Floats]:
        """Return the bounds, after tightening in place those that enclose ``threshold``."""
        undecided = np.flatnonzero((self.low < threshold) & (self.high >= threshold))
        for part in chunks(len(undecided), self.resamples.n, MEMORY_SIZED):
            which = undecided[part]
            offsets = self._offsets(which)
            none_known = np.zeros(offsets.shape, dtype=bool), offsets, offsets
            if (unresolved := self._tightened(which, offsets, none_known, threshold)).any():
                self._evaluate_lags(which[unresolved], offsets[unresolved], threshold)
        return self.low, self.high

    def _offsets(self, which: Ints) -> Floats:
        """Return the tighter offsets F for the resamples ``which``, as (resamples, lags).

        They use the diagonal of y's whole matrix, plus a bound on how far each window's differs
        from it.
        """
        x, y, windows = self.x, self.y.screened, self.y.screened.windows
        inner = cross_products(
            x.series.omitted_diagonal, windows.diagonal[None], self.resamples[which]
        )
        diagonal_gaps = windows.diagonal_gaps[windows.groups[which]]
        return np.asarray((inner[..., 0] * x.lag_sum.weights + diagonal_gaps * x.offsets) / y.norm)

    def _evaluate_lags(self, which: Ints, offsets: Floats, threshold: float) -> None:
        """Tighten the bounds by evaluating more lags each round, until resolved."""
        rows, groups = self.resamples[which].rows(), self.y.screened.windows.groups[which]
        lag_ranks, unresolved = self.y.lag_ranks[groups], np.ones(len(which), dtype=bool)
        known, (values, errors) = np.zeros(offsets.shape, dtype=bool), np.zeros((2, *offsets.shape))
        for share in _ROUNDS:
            last = np.count_nonzero(unresolved) <= _FEW_RESAMPLES
            wanted = unresolved[:, None] & (last | (lag_ranks < share)) & ~known
            found = evaluate_cells(self.x.series, self.y.screened, rows, groups, wanted)
            known, values, errors = known | wanted, values + found[0], errors + found[1]
            unresolved = self._tightened(which, offsets, (known, values, errors), threshold)
            if last or not unresolved.any():
                return

    def _tightened(
        self, which: Ints, offsets: Floats, found: _KnownLags, threshold: float
    ) -> Flags:
        """Update the bounds of ``which``, and return which of them stay unresolved."""
        y_side = self.y.scales, self.y.screened.windows.groups, self.x.series.lags.weights
        sums = self.products[which], self.error, self.tolerance
        unresolved = np.empty(len(which), dtype=bool)
        _tighten(which, *sums, *y_side, offsets, found, threshold, self.low, self.high, unresolved)
        return unresolved


@in_place
def _tighten(
    which: Ints,
    products: Floats,
    error: float,
    tolerance: Floats,
    scales: Floats,
    groups: Ints,
    weights: Floats,
    offsets: Floats,
    found: _KnownLags,
    threshold: float,
    low: Floats,
    high: Floats,
    unresolved: Flags,
) -> None:
    """Update ``low`` and ``high`` at ``which``, and mark which of them stay ``unresolved``.

    Lags whose τ is known enter by their value, and the others by the module's inequality.
    """
    known, values, errors = found
    for row in range(len(which)):
        at = which[row]
        rest, rest_error, base, margin = products[row], error, 0.0, tolerance[at]
        min_scale, max_scale = np.inf, 0.0
        for lag in range(len(weights)):
            scale = scales[groups[at], lag]
            if known[row, lag]:
                value, bound = (weights[lag] * values[row, lag], weights[lag] * errors[row, lag])
                rest, rest_error = rest - value / scale, rest_error + bound / scale
                base, margin = base + value, margin + bound
            else:
                rest, base = rest + offsets[row, lag], base - offsets[row, lag] * scale
                min_scale, max_scale = min(min_scale, scale), max(max_scale, scale)
        low[at] = base + min(min_scale, max_scale) * (rest - rest_error) - margin
        high[at] = base + max_scale * (rest + rest_error) + margin
        unresolved[row] = low[at] < threshold <= high[at]


def screen_sums(
    xs: Sequence[CentredSeries],
    ys: Sequence[CentredSeries],
    wanted: Flags,
    resamples: Permutations,
) -> Iterator[Screened]:
    """Yield bounds on each resample's weighted sum of τ over the lags, for each wanted pair.

    ``wanted`` is (xs, ys), and each of its rows and columns must hold a pair.
    """
    products = ScreenProducts(ys, resamples)
    typical = _typical_norms(products.screened_ys)
    x_sides = [_x_side(x, typical, resamples) for x in xs]
    y_sides = [_y_side(y, typical, resamples) for y in products.screened_ys]
    operands = [(x.series.similarity, [x.lag_sum]) for x in x_sides]
    for i, j, numerators, error in products.against(operands, wanted):
        pair = _PairBounds(x_sides[i], y_sides[j], resamples, numerators, error)
        yield Screened(i, j, pair.low, pair.high, pair.narrowed)
