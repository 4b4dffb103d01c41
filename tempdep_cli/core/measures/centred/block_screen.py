"""Block tables of many pairs in float32, with a forward error bound on each numerator.

The tables are those of ``block_tables``, for several x and y in one matrix product. If no term of
an inner product is rounded more than k times, with unit roundoff u, then in any order of summation

    |computed − exact| ≤ γ_k Σ |a_i| |b_i| ≤ γ_k ‖a‖ ‖b‖,   γ_k = k u / (1 − k u).

Packed tiles are (matrices, tiles, width), and a pair's numerators are (block orders,).

Source: Higham (2002), Accuracy and Stability of Numerical Algorithms, 2nd edition, SIAM, chapter 3,
for the bound. Its use as a screen is this project's own.
"""

import math
from collections.abc import Iterator

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.measures.centred.block_tables import (
    TileParts,
    empty_parts,
    look_up,
    offset_chunks,
    pack,
    packed_width,
)
from tempdep_cli.core.measures.centred.lag_sums import LagSum
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.measures.centred.tiling import tiling_of
from tempdep_cli.core.nulls.resamples import BlockPermutations
from tempdep_cli.core.numerics.chunks import chunks

_UNIT_ROUNDOFF = 2.0**-24  # of float32
# The bound grows with the length of a sum, so products are taken this many terms at a time.
_TERMS_AT_ONCE = 190
# Tiles on each side of one product: enough for BLAS to reach full speed, few enough for the cache.
_PRODUCT_SIDE = 1400
# A product's overheads, in units of one pair: for each column that BLAS copies, and for the call.
_COLUMN_COST, _CALL_COST = 0.35, 0.1


class PackedColumns:
    """The packed float32 tiles and the Frobenius norms of up to ``count`` lag sums."""

    def __init__(self, count: int, orders: BlockPermutations) -> None:
        self.orders = orders
        self.width = packed_width(orders.block_length, slice(0, orders.block_length))
        self.parts = empty_parts(count, orders, self.width, np.float32)
        self.norms: list[float] = []

    def append(self, similarity: Similarity, lag_sum: LagSum) -> None:
        """Pack one more lag sum, and record its norm."""
        index, squares, column = len(self.norms), 0.0, 0
        target = TileParts(*(part[index : index + 1] for part in self.parts))
        for offsets in offset_chunks(self.orders, 1):
            squares += pack(similarity, [lag_sum], self.orders, offsets, target, column)
            column += packed_width(self.orders.block_length, offsets)
        self.norms.append(math.sqrt(squares))


def relative_error_bound(width: int) -> float:
    """Return γ_k, the error bound of a float32 inner product of ``width`` terms, over ‖a‖ ‖b‖.

    k counts the roundings of one term: of its two inputs, within its chunk, and as chunks are
    added.
    """
    roundings = (
        2 + min(width, _TERMS_AT_ONCE) + math.ceil(width / _TERMS_AT_ONCE)
    ) * _UNIT_ROUNDOFF
    return roundings / (1 - roundings)


def block_products(
    left: PackedColumns, right: PackedColumns, wanted: Flags
) -> Iterator[tuple[int, int, Floats, float]]:
    """Yield (i, j, numerator under each block order, error bound) for each wanted pair.

    ``wanted`` is (left matrices, right matrices).
    """
    relative_error = relative_error_bound(left.width)
    tiling = tiling_of(left.orders.layout)
    side = max(1, int(_PRODUCT_SIDE / math.sqrt(math.prod(tiling.shapes[0]))))
    for rows in _even_chunks(len(wanted), side):
        for columns in _even_chunks(wanted.shape[1], side):
            for xs, ys in _cover_with_rectangles(wanted, rows, columns)[1]:
                tables = [
                    _table(a[xs], b[ys], groups)
                    for a, b, groups in zip(left.parts, right.parts, tiling.groups, strict=True)
                ]
                for i in range(xs.start, xs.stop):
                    lanes = TileParts(*(table[i - xs.start] for table in tables))
                    numerators = look_up(lanes, left.orders)
                    for j in (ys.start + np.flatnonzero(wanted[i, ys])).tolist():
                        error = relative_error * left.norms[i] * right.norms[j]
                        yield i, j, numerators[:, j - ys.start], error


def _even_chunks(count: int, most: int) -> Iterator[slice]:
    """Return the fewest slices of at most ``most`` items that cover ``count``, of like size."""
    return chunks(count, 1, math.ceil(count / math.ceil(count / most)))


def _cover_with_rectangles(
    wanted: Flags, rows: slice, columns: slice
) -> tuple[float, list[tuple[slice, slice]]]:
    """Return a cost, and rectangles (rows, columns) of that cost that cover the wanted cells.

    The cover is the cheapest that recursive halving finds. Costs are in units of one pair.
    """
    cells = np.nonzero(wanted[rows, columns])
    if not (count := len(cells[0])):
        return 0.0, []
    rows, columns = (
        slice(side.start + int(indices.min()), side.start + int(indices.max()) + 1)
        for side, indices in zip((rows, columns), cells, strict=True)
    )
    height, width = rows.stop - rows.start, columns.stop - columns.start
    whole_cost = height * width + _COLUMN_COST * (height + width) + _CALL_COST
    if height * width - count > _COLUMN_COST * min(height, width):  # else halving saves nothing
        longer = rows if height >= width else columns
        middle = (longer.start + longer.stop) // 2
        (first_cost, first), (second_cost, second) = (
            _cover_with_rectangles(wanted, *((half, columns) if height >= width else (rows, half)))
            for half in (slice(longer.start, middle), slice(middle, longer.stop))
        )
        if first_cost + second_cost < whole_cost:
            return first_cost + second_cost, first + second
    return whole_cost, [(rows, columns)]


def _table(xs: Floats, ys: Floats, groups: list[slice]) -> Floats:
    """Return the inner products of the tiles in each group, as (x, x tile, y, y tile).

    The last axis counts from the start of the x tile's group.
    """
    if len(groups) == 1:
        return _product(xs, ys)
    widest = max(tiles.stop - tiles.start for tiles in groups)
    table = np.empty((*xs.shape[:2], len(ys), widest), dtype=xs.dtype)
    for tiles in groups:
        table[:, tiles, :, : tiles.stop - tiles.start] = _product(xs[:, tiles], ys[:, tiles])
    return table


def _product(xs: Floats, ys: Floats) -> Floats:
    """Return the inner products of all tiles of ``xs`` and ``ys``, as (x, x tile, y, y tile)."""
    width = xs.shape[2]
    left, right = xs.reshape(-1, width), ys.reshape(-1, width)
    first, *others = _even_chunks(width, _TERMS_AT_ONCE)
    total = left[:, first] @ right[:, first].T
    piece = np.empty_like(total)
    for terms in others:
        total += np.matmul(left[:, terms], right[:, terms].T, out=piece)
    return total.reshape(*xs.shape[:2], *ys.shape[:2])
