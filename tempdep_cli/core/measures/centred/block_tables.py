"""Block tables: the numerator under every block permutation, from one matrix product.

Cut x's centred matrix A and y's matrix b into tiles, one for each pair of blocks. Under the block
order π the numerator is

    Σ_pq ⟨A[p, q], b[π(p), π(q)]⟩,

so with a table of the inner products of all tiles, an order costs only look-ups. Tile [q, p] is
the transpose of tile [p, q], so tiles are split into their symmetric and antisymmetric parts: one
pair of half-length products then serves both orientations.

Packed tiles are (matrices, tiles, width), tables are (x tiles, matrices, y tiles), and the result
is (block orders, lags).

Source: the tables are this project's own. The block permutation is that of Shen et al. (2024),
Independence Testing for Temporal Data, Transactions on Machine Learning Research.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.centred.lag_sums import LagSum, single_lag_terms, y_lag_sum
from tempdep_cli.core.measures.centred.series import CentredSeries
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.measures.centred.tiling import tiling_of
from tempdep_cli.core.nulls.resamples import BlockPermutations
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks
from tempdep_cli.core.numerics.vectors import LANES, aligned_zeros, clear, load, store
from tempdep_cli.runtime.compiling import in_place, subroutine

LAGS_AT_ONCE = 16
_ORDERS_AT_ONCE = 8192  # their running sums stay in cache


class TileParts(NamedTuple):
    """Arrays for the two parts of the tiles above the diagonal, and for the tiles on it."""

    symmetric: Floats
    antisymmetric: Floats
    diagonal: Floats


def packed_width(length: int, offsets: slice) -> int:
    """Return how many entries the rows ``offsets`` of a tile of side ``length`` take when packed.

    Row i keeps columns i and up.
    """
    return sum(range(length - offsets.stop + 1, length - offsets.start + 1))


def empty_parts(count: int, orders: BlockPermutations, width: int, dtype: type) -> TileParts:
    """Return uninitialised arrays (count, tiles, width) for the tiles of ``count`` matrices."""
    shapes = tiling_of(orders.layout).shapes
    return TileParts(*(np.empty((count, tiles, width), dtype) for tiles, _ in shapes))


def offset_chunks(orders: BlockPermutations, matrices: int) -> list[slice]:
    """Return slices of a tile's rows to pack at a time, so that no n × n matrix is held."""
    size = orders.blocks * orders.padded_length * matrices
    return list(chunks(orders.block_length, size, MEMORY_SIZED))


def pack(
    similarity: Similarity,
    lag_sums: Sequence[LagSum],
    orders: BlockPermutations,
    offsets: slice,
    targets: TileParts,
    column: int = 0,
) -> float:
    """Write the rows ``offsets`` of each lag sum's tiles to ``targets``, from ``column`` on.

    Returns the sum of the squares of what was written.
    """
    slots = np.arange(orders.padded_length).reshape(orders.blocks, -1)[:, offsets].ravel()
    rows = np.concatenate([_rows_at(lag_sum, slots, orders.n).ravel() for lag_sum in lag_sums])
    needed = np.flatnonzero(np.bincount(rows))
    row_index = np.zeros(orders.n, dtype=np.int64)
    row_data, row_index[needed] = similarity.rows(needed)
    numbers = tiling_of(orders.layout).numbers
    band = np.empty((orders.blocks, orders.padded_length))
    span = offsets.start, offsets.stop, column
    return sum(
        _pack(
            row_data,
            row_index,
            lag_sum,
            span,
            band,
            numbers,
            TileParts(*(part[index] for part in targets)),
        )
        for index, lag_sum in enumerate(lag_sums)
    )


def _rows_at(lag_sum: LagSum, slots: Ints, n: int) -> Ints:
    """Return the series' row that each term reads at each slot, as (terms, slots)."""
    rows = lag_sum.sources[:, slots] if len(lag_sum.sources) else lag_sum.lags[:, None] + slots
    return np.asarray(rows % n)


def look_up(tables: TileParts, orders: BlockPermutations) -> Floats:
    """Return the numerators (block orders, tables), by adding up the entries that each order picks.

    Each part of ``tables`` is (x tiles, tables, y tiles).
    """
    lanes, indexing = (
        tables.diagonal.shape[1],
        (tiling_of(orders.layout).numbers, orders.layout.block_ranges),
    )
    result = np.empty((len(orders), lanes))
    entries = aligned_zeros(orders.blocks**2 * LANES)
    for part in chunks(len(orders), 1, _ORDERS_AT_ONCE):
        by_position = np.ascontiguousarray(orders.draws[part].T)
        for group in chunks(lanes, 1, LANES):
            sums = aligned_zeros(by_position.shape[1] * LANES)
            _look_up(*tables, *indexing, group.start, group.stop, by_position, entries, sums)
            result[part, group] = sums.reshape(-1, LANES)[:, : group.stop - group.start]
    return result


def block_numerators(x: CentredSeries, y: Similarity, orders: BlockPermutations) -> Floats:
    """Return ⟨A, B⟩ under each block order and at each lag, as (orders, lags)."""
    x_matrix, tiling = x.similarity.stored(), tiling_of(orders.layout)
    y_sums, lags = [y_lag_sum(y, orders)[0]], single_lag_terms(x, orders)
    result = np.empty((len(orders), len(lags)))
    size = sum(tiles * group_size for tiles, group_size in tiling.shapes)
    for group in chunks(len(lags), size, min(2 * MEMORY_SIZED, LAGS_AT_ONCE * size)):
        lag_sums = lags[group]
        tables = TileParts(*(np.zeros((xs, len(lag_sums), ys)) for xs, ys in tiling.shapes))
        pieces = offset_chunks(orders, max(len(lag_sums) // 2, 1))
        widest = packed_width(orders.block_length, pieces[0])
        left = empty_parts(len(lag_sums), orders, widest, np.float64)
        right = empty_parts(1, orders, widest, np.float64)
        for offsets in pieces:
            pack(x_matrix, lag_sums, orders, offsets, left)
            pack(y, y_sums, orders, offsets, right)
            width = packed_width(orders.block_length, offsets)
            for table, xs, ys, groups in zip(tables, left, right, tiling.groups, strict=True):
                for tiles in groups:
                    product = xs[:, tiles, :width].reshape(-1, width) @ ys[0, tiles, :width].T
                    group_size = product.shape[1]
                    by_lag = product.reshape(-1, group_size, group_size)
                    table[tiles, :, :group_size] += by_lag.transpose(1, 0, 2)
        result[:, group] = look_up(tables, orders)
    return result


@subroutine
def _add_centred(
    target: Floats, entries: Floats, centres: Floats, centre: float, weight: float
) -> None:
    """Add one weighted, centred row of a matrix to ``target``."""
    for j in range(len(target)):
        target[j] += weight * (entries[j] - centres[j] - centre)


@subroutine
def _add_gathered(
    target: Floats,
    entries: Floats,
    sources: Ints,
    centres: Floats,
    centre: float,
    weight: float,
) -> None:
    """Add a weighted, centred row to ``target``, read at ``sources``; −1 adds nothing."""
    for j in range(len(target)):
        entry = entries[np.uint32(max(sources[j], 0))] - centres[j] - centre
        target[j] += (weight if sources[j] >= 0 else 0.0) * entry


@subroutine
def _fill_row(
    row_data: Floats, row_index: Ints, lag_sum: LagSum, position: int, row: Floats
) -> None:
    """Fill ``row`` with the lag sum's row at ``position``."""
    n = len(row_index)
    clear(row)
    for term in range(len(lag_sum.lags)):
        lag, start, stop = lag_sum.lags[term], lag_sum.starts[term], lag_sum.stops[term]
        centres, weight = lag_sum.centres[term], lag_sum.weights[term]
        if len(lag_sum.sources):
            sources = lag_sum.sources[term]
            if sources[position] >= 0:
                entries = row_data[row_index[sources[position]]]
                _add_gathered(row, entries, sources, centres, centres[position], weight)
        elif start <= position < stop:
            entries, centre, end = (
                row_data[row_index[(position + lag) % n]],
                centres[position],
                min(stop, n),
            )
            _add_centred(row[start:end], entries[start + lag :], centres[start:], centre, weight)
            _add_centred(row[end:stop], entries, centres[end:], centre, weight)  # y's wrapped rows
    row[position] = 0


@in_place
def _pack(
    row_data: Floats,
    row_index: Ints,
    lag_sum: LagSum,
    span: tuple[int, int, int],
    band: Floats,
    numbers: Ints,
    target: TileParts,
) -> float:
    """Pack some rows of one lag sum's tiles into ``target``, and return their sum of squares.

    ``span`` is the first row, the row after the last, and the first column to write. ``band`` is
    scratch space. An entry that stands for two is scaled by √2, which preserves inner products.
    """
    first, last, column = span
    blocks = len(band)
    length = band.shape[1] // blocks
    root_two, squares = math.sqrt(2.0), 0.0
    for offset in range(first, last):
        width = length - offset
        for p in range(blocks):
            _fill_row(row_data, row_index, lag_sum, p * length + offset, band[p])
            for q in range(blocks):
                band[p, q * length + offset] /= root_two
        for p in range(blocks):
            on_diagonal, diagonal = band[p, p * length + offset :], target.diagonal[p, column:]
            for j in range(width):
                diagonal[j] = root_two * on_diagonal[j]
                squares += 2 * on_diagonal[j] * on_diagonal[j]
            for q in range(p + 1, blocks):
                above, below = band[p, q * length + offset :], band[q, p * length + offset :]
                tile = numbers[p, q]
                sums, differences = (
                    target.symmetric[tile, column:],
                    target.antisymmetric[tile, column:],
                )
                for j in range(width):
                    sums[j] = above[j] + below[j]
                    differences[j] = above[j] - below[j]
                    squares += 2 * (above[j] * above[j] + below[j] * below[j])
        column += width
    return squares


@in_place
def _look_up(
    symmetric: Floats,
    antisymmetric: Floats,
    diagonal: Floats,
    numbers: Ints,
    run_bounds: Ints,
    first_lane: int,
    last_lane: int,
    by_position: Ints,
    entries: Floats,
    sums: Floats,
) -> None:
    """Add each block order's table entries to ``sums``, for up to ``LANES`` tables at once.

    ``by_position`` (blocks, orders) gives y's block at each position, and ``run_bounds`` the range
    of blocks that can stand there. ``sums`` is (orders, LANES), flattened. ``entries`` is scratch
    space.
    """
    blocks, count = by_position.shape
    for p in range(blocks):
        first, stop = run_bounds[p, 0], run_bounds[p, 1]
        for q in range(p, blocks):
            x_tile = numbers[p, q]
            # What each pair of y's blocks adds when it stands at positions p and q.
            for lane in range(first_lane, last_lane):
                lane_entries = entries[lane - first_lane :]
                if p == q:
                    for r in range(first, stop):
                        lane_entries[(r * blocks + r) * LANES] = diagonal[p, lane, r - first]
                    continue
                evens, odds, y_tile = symmetric[x_tile, lane], antisymmetric[x_tile, lane], 0
                for r in range(first, stop):
                    for s in range(max(r + 1, run_bounds[q, 0]), run_bounds[q, 1]):
                        even = np.float64(evens[np.uint64(y_tile)])
                        odd = np.float64(odds[np.uint64(y_tile)])
                        lane_entries[np.uint64((r * blocks + s) * LANES)] = even + odd
                        lane_entries[np.uint64((s * blocks + r) * LANES)] = even - odd
                        y_tile += 1
            at_p, at_q = by_position[p], by_position[q]
            for order in range(count):
                entry = load(entries, (at_p[order] * blocks + at_q[order]) * LANES)
                store(sums, order * LANES, load(sums, order * LANES) + entry)
