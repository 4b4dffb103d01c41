"""Observed distance correlation of two single columns, at eight lags in each SIMD vector.

With both series centred on their medians, rows i and j add

    min(|x_i|, |x_j|) · min(|y_i|, |y_j|)

to the uncentred numerator if they are on the same side of the median in x and also in y. Each
side's rows are cut into small buckets, by falling magnitude. Rows that share a bucket of x, or else
one of y, are compared pair by pair: their partners at neighbouring lags are neighbours in memory.
For other pairs the buckets say which magnitude is the smaller, so totals by bucket suffice. Every
term is positive, so nothing cancels.

Lag l of (y, x) is lag −l of (x, y), so one pass gives both. It takes O(n^(4/3)) time for each
vector of lags, and serves only series that are not permuted. The result is (lags,).

Source: this project's own variant of the algorithm in ``sweep``.
"""

from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.centred.scalar_distance import ScalarDistance
from tempdep_cli.core.measures.centred.series import CentredSeries, u_norm
from tempdep_cli.core.numerics.sharing import EitherOrder
from tempdep_cli.core.numerics.vectors import (
    LANES,
    alignment_offset,
    clear,
    filled,
    greater,
    load,
    smaller,
    store,
    where_unequal,
)
from tempdep_cli.runtime.compiling import in_place, subroutine

# Fewer rows do not repay the bucketing. With more, the sweep's n log n beats this n^(4/3).
_MIN_ROWS, _MAX_ROWS = 200, 10_000
_MAX_LANES_PER_LAG = 3
# A bucket has this times n^(1/3) rows, which balances the work within and across buckets.
_BUCKET_FACTOR = 1.5
_CELL = 2 * LANES  # a bucket's sums, then its counts

# Padded positions and magnitudes, both (buckets, rows), and the number of buckets below the median.
_Buckets = tuple[Ints, Floats, int]
# By padded position: the value, its bucket, and the offset of that bucket's cell.
_Partners = tuple[Floats, Floats, Ints]


class _BucketedSeries(NamedTuple):
    """One series laid out in buckets, with its row sums and norms in the role of y."""

    buckets: _Buckets
    partners: _Partners
    row_sums: Floats  # of its windows as y
    norms: Floats


def _first_shifts(lags: Lags) -> Ints:
    """Return the first shift of each vector, such that the vectors cover every lag in both signs.

    A shift is the offset from a row to its partner in the second series. A vector holds ``LANES``
    consecutive shifts.
    """
    starts: list[int] = []
    for shift in np.union1d(lags.values, -lags.values).tolist():
        if not starts or shift >= starts[-1] + LANES:
            starts.append(shift)
    return np.array(starts)


def prefer_lag_lanes(lags: Lags) -> bool:
    """Return whether lag lanes apply to these lags, and should be faster than the sweep."""
    if lags.runs is not None and lags.runs.are_short:  # their lags are not plain shifts
        return False
    filled_enough = LANES * len(_first_shifts(lags)) <= _MAX_LANES_PER_LAG * len(lags)
    return filled_enough and _MIN_ROWS <= lags.n <= _MAX_ROWS


class LagLanes:
    """Computes the observed distance correlation of pairs of single columns, at all lags.

    It keeps the latest pair's products, so (y, x) straight after (x, y) costs little.
    """

    def __init__(self, lags: Lags) -> None:
        starts = _first_shifts(lags)
        shifts = (starts[:, None] + np.arange(LANES)).ravel()
        self._forward, self._backward = (
            shifts.searchsorted(sign * lags.values) for sign in (-1, 1)
        )
        self._paired = EitherOrder(
            partial(_bucket_series, lags, int(np.abs(shifts).max())), partial(_products, starts)
        )

    def statistics(self, x: CentredSeries, y: CentredSeries) -> Floats:
        """Return τ at each lag, or NaN where a norm is unreliable."""
        _, bucketed, products, in_order = self._paired(x, y)
        lanes = self._forward if in_order else self._backward
        result = np.empty(len(lanes))
        _fill_cosines(products, lanes, *x.centring, bucketed.row_sums, bucketed.norms, result)
        return result


def _padded_positions(lags: Lags, max_shift: int) -> Ints:
    """Return each row's position on a padded time axis.

    The padding ensures that no shift up to ``max_shift`` reaches another run or passes either end.
    """
    runs, steps = lags.runs, np.ones(lags.n - 1, dtype=np.int64)
    if runs is not None:
        steps = np.where(
            np.diff(runs.run), max_shift + 1, np.minimum(np.diff(runs.place), max_shift + 1)
        )
    return np.cumsum(np.r_[2 * max_shift + 1, steps])


def _bucket_series(
    lags: Lags, max_shift: int, series: CentredSeries
) -> tuple[float, _BucketedSeries]:
    """Return a key that decides which series of a pair goes first, and the bucketed series."""
    distance, at = cast(ScalarDistance, series.similarity), _padded_positions(lags, max_shift)
    (rows, magnitudes, below), size = (
        distance.by_magnitude,
        round(_BUCKET_FACTOR * lags.n ** (1 / 3)),
    )
    lower, upper = -(-below // size), -(-(len(rows) - below) // size)
    slots = np.arange(len(rows))
    slots[below:] += lower * size - below
    # Unused slots point into the padding. Rows at the median get an extra bucket that adds nothing.
    positions, sizes = np.full((lower + upper, size), max_shift), np.zeros((lower + upper, size))
    positions.ravel()[slots], sizes.ravel()[slots] = at[rows], magnitudes
    values, bucket_ids = (
        np.zeros(at[-1] + max_shift + 1),
        np.full(at[-1] + max_shift + 1, len(positions)),
    )
    values[at], bucket_ids[at[rows]] = distance.points[0], slots // size
    partners = values, bucket_ids.astype(float), (_CELL * bucket_ids).astype(np.uint32)

    row_sums, squares = distance.totals_of_each(lags.paired.astype(float))
    row_sums *= lags.paired
    sums = np.einsum("li,li->l", row_sums, row_sums), row_sums.sum(axis=1), lags.sizes.astype(float)
    norms = np.array(list(map(u_norm, squares, *sums, squares)))
    return float(distance.points[0] @ at), _BucketedSeries(
        (positions, sizes, lower), partners, row_sums, norms
    )


def _products(starts: Ints, x: _BucketedSeries, y: _BucketedSeries) -> Floats:
    """Return Σ_{i<j} a_ij b_ij of the uncentred matrices at each shift, one shift a lane."""
    count, size = y.buckets[0].shape
    result = np.empty(LANES * len(starts))
    scratch = np.empty(LANES + max(2 * LANES * size + LANES, 2 * _CELL * (count + 1)))
    _fill_products(x.buckets, x.partners, y.buckets, y.partners, starts, scratch, result)
    return result


@in_place
def _fill_products(
    x: _Buckets,
    x_partners: _Partners,
    y: _Buckets,
    y_partners: _Partners,
    starts: Ints,
    padded: Floats,
    result: Floats,
) -> None:
    """Fill ``result`` for ``_products``. ``padded`` is scratch space, with room to align it."""
    scratch = padded[alignment_offset(padded) :]
    swapped = scratch[2 * LANES * x[0].shape[1] :]
    for group in range(len(starts)):
        start, group_sums = starts[group], result[LANES * group :]
        _within_buckets(x, y_partners, start, False, scratch, group_sums)
        _within_buckets(y, x_partners, 1 - LANES - start, True, scratch, swapped)
        for lane in range(LANES):
            group_sums[lane] += swapped[LANES - 1 - lane]
        for side in ((0, x[2]), (x[2], len(x[0]))):
            _across_buckets(x, side, y_partners, y[2], len(y[0]), start, scratch, group_sums)


@subroutine
def _clamped(values: Any, others: Any) -> Any:
    """Return a vector of values clamped between 0 and ``others``: their similarity, with a sign."""
    zero = filled(0.0)
    return smaller(greater(values, smaller(others, zero)), greater(others, zero))


@subroutine
def _within_buckets(
    buckets: _Buckets,
    partners: _Partners,
    shift: int,
    skip_shared: bool,
    scratch: Floats,
    result: Floats,
) -> None:
    """Store in ``result``, by lane, the sum over the pairs of rows that share a bucket.

    ``skip_shared`` leaves out pairs whose partners share a bucket too, so that none is counted
    twice.
    """
    (positions, magnitudes, _), (values, bucket_ids, _) = buckets, partners
    zero = total = filled(0.0)
    gathered, gathered_ids = scratch, scratch[LANES * positions.shape[1] :]
    for bucket in range(len(positions)):
        for row in range(positions.shape[1]):
            store(gathered, LANES * row, load(values, positions[bucket, row] + shift))
            if skip_shared:
                store(gathered_ids, LANES * row, load(bucket_ids, positions[bucket, row] + shift))
        # Two rows at a time share each load. The first row has no earlier one, so may be left.
        for row in range(positions.shape[1] % 2, positions.shape[1], 2):
            at = LANES * row
            one, one_id = load(gathered, at), load(gathered_ids, at)
            two, two_id = load(gathered, at + LANES), load(gathered_ids, at + LANES)
            with_one = with_two = zero
            if skip_shared:
                for earlier in range(0, at, LANES):
                    value, bucket_id = load(gathered, earlier), load(gathered_ids, earlier)
                    with_one = with_one + where_unequal(bucket_id, one_id, _clamped(value, one))
                    with_two = with_two + where_unequal(bucket_id, two_id, _clamped(value, two))
                with_two = with_two + where_unequal(one_id, two_id, _clamped(one, two))
            else:
                for earlier in range(0, at, LANES):
                    value = load(gathered, earlier)
                    with_one = with_one + _clamped(value, one)
                    with_two = with_two + _clamped(value, two)
                with_two = with_two + _clamped(one, two)
            total = total + abs(with_one) * magnitudes[bucket, row]
            total = total + abs(with_two) * magnitudes[bucket, row + 1]
    store(result, 0, total)


@subroutine
def _across_buckets(
    buckets: _Buckets,
    side: tuple[int, int],
    partners: _Partners,
    lower: int,
    count: int,
    shift: int,
    scratch: Floats,
    result: Floats,
) -> None:
    """Add to ``result``, by lane, the pairs on one side of x that share no bucket of x or of y.

    ``side`` is the range of x's buckets. y has ``count`` buckets, of which ``lower`` lie below the
    median. For each of them, ``totals`` holds the sum and the count of the partners so far.
    ``cumulative`` holds, over x's earlier buckets, the sum in y's buckets of smaller magnitude and
    the count in those of larger.
    """
    (positions, magnitudes, _), (values, _, cells) = buckets, partners
    totals, cumulative = scratch, scratch[_CELL * (count + 1) :]
    clear(scratch)
    for bucket in range(side[0], side[1]):
        for row in range(positions.shape[1]):
            position, x_magnitude = positions[bucket, row] + shift, magnitudes[bucket, row]
            for lane in range(LANES):
                at = np.uint64(position + lane)
                cell, magnitude = np.uint64(cells[at] + lane), abs(values[at])
                counts = cell + np.uint64(LANES)
                result[lane] += x_magnitude * (cumulative[cell] + magnitude * cumulative[counts])
                totals[cell] += magnitude
                totals[counts] += 1
        for first, stop in ((0, lower), (lower, count)):
            sums = counted = filled(0.0)
            for bucket_id in range(first, stop):
                outer, inner = _CELL * bucket_id + LANES, _CELL * (first + stop - 1 - bucket_id)
                store(cumulative, outer, counted)
                store(cumulative, inner, sums)
                counted, sums = counted + load(totals, outer), sums + load(totals, inner)


@in_place
def _fill_cosines(
    products: Floats,
    lanes: Ints,
    centres: Floats,
    x_norms: Floats,
    row_sums: Floats,
    norms: Floats,
    result: Floats,
) -> None:
    """Store τ at each lag, by centring and normalising the product in that lag's lane."""
    for lag in range(len(lanes)):
        centring = 0.0
        for i in range(centres.shape[1]):
            centring += row_sums[lag, i] * centres[lag, i]
        result[lag] = 2 * (products[lanes[lag]] - centring) / (norms[lag] * x_norms[lag])
