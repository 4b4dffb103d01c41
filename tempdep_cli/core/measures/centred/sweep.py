"""The sorted sweep: distance correlation of single columns in O(n log n), under any permutation.

With both series centred on their medians, rows i and j add

    min(|x_i|, |x_j|) · min(|y_i|, |y_j|)

to the uncentred numerator if they are on the same side of the median in x and also in y. The rows
on one side of x are taken by falling magnitude, so the first minimum is the current row's. y's rows
lie in buckets by rank. The sum of the second minimum over earlier rows in other buckets comes from
an eight-way tree, whose slots hold the sum of the magnitudes below them and the count of those
above. Within a bucket it is taken pair by pair. Every term is positive, so nothing cancels.

Permuted rows are (resamples, n), and the result is (resamples, lags).

Source: Huo and Székely (2016), Fast computing for distance covariance, Technometrics 58, 435–447,
for sorting and partial sums in a tree. The form about the medians, the buckets and the eight-way
tree are this project's own.
"""

from typing import cast

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.measures.centred.scalar_distance import (
    Buckets,
    Levels,
    ScalarDistance,
    level_totals,
    shared_magnitude,
)
from tempdep_cli.core.measures.centred.series import CentredSeries, u_norm
from tempdep_cli.core.nulls.resamples import Permutations
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.core.numerics.vectors import (
    LANES,
    aligned_zeros,
    clear,
    filled,
    load,
    load_repeated,
    smaller,
    store,
    total_of,
)
from tempdep_cli.runtime.compiling import in_place, subroutine

_BITS = LANES.bit_length() - 1  # of a bucket's rank, for each tier of the tree
_NODE = 2 * LANES  # the sums, then the counts
_LANE, _ROW = np.arange(LANES), np.arange(LANES)[:, None]
# Row d of each table marks some lanes. In a node: those after d, and those before it. At the root,
# whose lanes alternate between the sides: d itself, and those before and after it on its side.
_SAME_SIDE = (_LANE - _ROW) % 2 == 0
_MASKS = aligned_zeros(5 * LANES**2)
_MASKS[:] = np.ravel(
    [
        _LANE > _ROW,
        _LANE < _ROW,
        _LANE == _ROW,
        _SAME_SIDE & (_LANE < _ROW),
        _SAME_SIDE & (_LANE > _ROW),
    ]
)
_BEFORE, _SELF, _BELOW, _ABOVE = range(LANES**2, len(_MASKS), LANES**2)


def sweep(x: CentredSeries, y: CentredSeries, resamples: Permutations) -> Floats:
    """Return τ, as (resamples, lags), with NaN where a norm is unreliable."""
    result = np.empty((len(resamples), len(x.lags)))
    for part in chunks(len(resamples), x.lags.n):
        rows = resamples[part].rows()
        result[part] = sweep_rows(x, y, rows, np.ones((len(rows), len(x.lags)), dtype=bool))
    return result


def sweep_rows(x: CentredSeries, y: CentredSeries, rows: Ints, wanted: Flags) -> Floats:
    """Return τ at the wanted cells, as (resamples, lags), and 0 at the others.

    ``rows`` (resamples, n) are the permuted rows of y. τ is NaN where a norm is unreliable.
    """
    lags, distance, (centres, norms) = x.lags, cast(ScalarDistance, y.similarity), x.centring
    x_side = cast(ScalarDistance, x.similarity).by_magnitude, centres, norms
    y_side = distance.points[0], distance.levels, distance.buckets
    windows = lags.window_increments, lags.paired, x.sweep_positions
    result = np.zeros(wanted.shape)
    n, bounds, slots = lags.n, distance.buckets.n_buckets + 1, distance.buckets.tier_starts.item(-1)
    longest = max(n + LANES * bounds, len(distance.levels.magnitudes), slots)
    scratch = (
        np.zeros((7, longest)),
        np.zeros((2, n + 1), np.uint32),
        np.empty((2, bounds), np.int64),
    )
    rows = np.ascontiguousarray(rows)
    _sweep_all(*x_side, *y_side, *windows, rows, wanted, _MASKS, *scratch, result)
    return result


@in_place
def _sweep_all(
    by_magnitude: tuple[Ints, Floats, int],
    centres: Floats,
    x_norms: Floats,
    points: Floats,
    levels: Levels,
    buckets: Buckets,
    growth: Ints,
    paired: Flags,
    positions: Ints,
    all_rows: Ints,
    wanted: Flags,
    masks: Floats,
    floats: Floats,
    by_position: Ints,
    by_bucket: Ints,
    result: Floats,
) -> None:
    """Fill ``result`` with τ at the wanted cells, taking the lags in order of growing windows.

    The rows of ``floats``, ``by_position`` and ``by_bucket`` are scratch. The first two are 0.
    """
    _, magnitudes, n_below = by_magnitude
    n, tiers = len(points), buckets.tier_starts
    # The last entry of ``values`` and ``bucket_ids`` stands for no position, and adds nothing.
    values, keys, bucket_ids = floats[0], by_position[0, :n], by_position[1]
    kept, row_sums, by_level = floats[1, :n], floats[2], floats[3, : len(levels.magnitudes)]
    bucketed_x, bucketed_y, slots = floats[4], floats[5], floats[6, : tiers[-1]]
    starts, ends = by_bucket[0], by_bucket[1]
    for permutation in range(len(result)):
        if not _any(wanted[permutation]):
            continue
        for bucket_id in range(len(starts)):
            starts[bucket_id] = LANES  # room to read whole lanes past a bucket's end
        for i in range(n):
            row = np.uint64(all_rows[permutation, i])
            values[i], keys[i], bucket_ids[i] = (
                points[row],
                levels.keys[row],
                buckets.bucket_ids[row],
            )
            starts[bucket_ids[i] + 1] += 1
        for bucket_id in range(buckets.n_buckets):
            starts[bucket_id + 1] += starts[bucket_id]
        squares, has_last = 0.0, False
        for step in range(len(growth)):
            index, added = growth[step, 0], growth[step, 1]
            if not wanted[permutation, index]:
                has_last = False
                continue
            if has_last and added >= 0:
                squares += _add_row(kept, row_sums, added, values[added])
            else:
                squares = _fill_window(
                    paired[index], keys, values, levels, by_level, kept, row_sums
                )
            has_last, size = True, 0
            total = squared_sums = centring = products = 0.0
            for i in range(n):
                size += paired[index, i]
                total += row_sums[i]
                squared_sums += row_sums[i] * row_sums[i]
                centring += row_sums[i] * centres[index, i]
            for first, last in ((0, n_below), (n_below, len(magnitudes))):
                for bucket_id in range(len(ends)):
                    ends[bucket_id] = starts[bucket_id]
                products += _across_buckets(
                    magnitudes[first:last], positions[index, first:last], values, bucket_ids,
                    tiers, slots, masks, ends, bucketed_x, bucketed_y,
                )  # fmt: skip
                products += _within_buckets(starts, ends, bucketed_x, bucketed_y, masks)
            norm = u_norm(squares, squared_sums, total, float(size), squares)
            result[permutation, index] = 2 * (products - centring) / (norm * x_norms[index])


@subroutine
def _any(flags: Flags) -> bool:
    """Return whether any flag is set. numba's own ``any`` takes longer to compile."""
    at = 0
    while at < len(flags) and not flags[at]:
        at += 1
    return at < len(flags)


@subroutine
def _fill_window(
    paired: Flags,
    keys: Ints,
    values: Floats,
    levels: Levels,
    by_level: Floats,
    kept: Floats,
    row_sums: Floats,
) -> float:
    """Fill ``kept`` with y's values and ``row_sums`` with its row sums; return the sum of squares.

    Both arrays are by position, and 0 outside the window.
    """
    clear(by_level)
    for i in range(len(keys)):
        by_level[keys[i]] += paired[i]
    squares = level_totals(levels.magnitudes, by_level)
    for i in range(len(keys)):
        kept[i], row_sums[i] = paired[i] * values[i], paired[i] * by_level[keys[i]]
    return squares


@subroutine
def _add_row(kept: Floats, row_sums: Floats, position: int, value: float) -> float:
    """Add one row to the window, and return what it adds to the sum of squares."""
    sign, magnitude = (1.0 if value >= 0 else -1.0), abs(value)
    total = squares = 0.0
    for i in range(len(kept)):
        entry = shared_magnitude(sign, magnitude, kept[i])
        row_sums[i] += entry
        total += entry
        squares += entry * entry
    kept[position], row_sums[position] = value, total
    return 2 * squares


@subroutine
def _across_buckets(
    magnitudes: Floats,
    positions: Ints,
    values: Floats,
    bucket_ids: Ints,
    tiers: Ints,
    slots: Floats,
    masks: Floats,
    ends: Ints,
    bucketed_x: Floats,
    bucketed_y: Floats,
) -> float:
    """Return the sum over the pairs on one side of x that lie in different buckets of y.

    It also appends each row's two magnitudes to its bucket, in sweep order, for
    ``_within_buckets``.
    """
    clear(slots)
    products = 0.0
    # The root stays in registers: the sum and the count of each of its branches.
    root_sums = root_counts = from_below = from_above = filled(0.0)
    for step in range(len(positions)):
        position = positions[step]
        magnitude, bucket_id = abs(values[position]), bucket_ids[position]
        if magnitude == 0:
            continue
        end = np.uint64(ends[bucket_id])
        bucketed_x[end], bucketed_y[end] = magnitudes[step], magnitude
        ends[bucket_id] += 1
        rank, side = np.int64(bucket_id) >> 1, np.int64(bucket_id) & 1
        for tier in range(len(tiers) - 1):
            digit, rank = rank & (LANES - 1), rank >> _BITS
            sums = tiers[tier] + _NODE * (2 * rank + side)
            counts = sums + LANES
            others = slots[np.uint64(sums + digit)] + magnitude * slots[np.uint64(counts + digit)]
            products += magnitudes[step] * others
            store(slots, sums, load(slots, sums) + filled(magnitude) * load(masks, LANES * digit))
            store(slots, counts, load(slots, counts) + load(masks, _BEFORE + LANES * digit))
        row, x_magnitude = LANES * (2 * rank + side), magnitudes[step]
        from_below = from_below + filled(x_magnitude) * load(masks, _BELOW + row) * root_sums
        from_above = (
            from_above + filled(x_magnitude * magnitude) * load(masks, _ABOVE + row) * root_counts
        )
        root_sums = root_sums + filled(magnitude) * load(masks, _SELF + row)
        root_counts = root_counts + load(masks, _SELF + row)
    return products + total_of(from_below + from_above)


@subroutine
def _within_buckets(
    starts: Ints, ends: Ints, bucketed_x: Floats, bucketed_y: Floats, masks: Floats
) -> float:
    """Return the sum over the pairs that ``_across_buckets`` put in the same bucket."""
    products = filled(0.0)
    for bucket_id in range(len(starts) - 1):
        start, end = starts[bucket_id], ends[bucket_id]
        store(bucketed_x, end, filled(0.0))
        for first in range(start, end, LANES):
            later, even, odd = load(bucketed_y, first), filled(0.0), filled(0.0)
            for j in range(start, first, 2):
                even = even + smaller(later, filled(bucketed_y[np.uint64(j)]))
                odd = odd + smaller(later, filled(bucketed_y[np.uint64(j + 1)]))
            for lane in range(LANES - 1):
                entries = smaller(later, load_repeated(bucketed_y, first + lane))
                even, odd = odd, even + entries * load(masks, LANES * lane)
            products = products + load(bucketed_x, first) * (even + odd)
    return total_of(products)
