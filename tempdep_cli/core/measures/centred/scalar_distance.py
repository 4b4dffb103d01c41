"""The distance-induced kernel of a single column, where sorting replaces the matrix.

With the values centred on their median,

    g(i, j) = (|x_i| + |x_j| − |x_i − x_j|) / 2,

which is min(|x_i|, |x_j|) if both are on the same side of the median, and otherwise 0. So once the
magnitudes are sorted, a window's row sums and sum of squares are running sums, in O(n) time.

Source: Sejdinovic et al. (2013), cited in ``similarity``, for the kernel. The layout in levels and
buckets is this project's own.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.core.numerics.vectors import LANES, clear
from tempdep_cli.runtime.compiling import in_place, subroutine

# Within these sizes, comparing a bucket's rows in pairs beats another tier of the sweep's tree.
_SMALLEST_BUCKET, _LARGEST_BUCKET = 32, 256


class Levels(NamedTuple):
    """The distinct magnitudes on each side of the median, ascending, and each row's key into them.

    A key is 2 · rank + side, where side is 1 below the median and otherwise 0.
    """

    keys: Ints
    magnitudes: Floats


class Buckets(NamedTuple):
    """A partition of the rows into buckets of similar magnitude on one side of the median.

    A row's bucket id is 2 · bucket + side. ``tier_starts`` gives the offset of each tier of the
    sweep's tree, from the leaves up to the root.
    """

    bucket_ids: Ints
    n_buckets: int
    tier_starts: Ints


class ScalarDistance(Similarity):
    """The similarity min(|x_i|, |x_j|) of values on the same side of the median, else 0."""

    windows_at_once = 1

    def __init__(self, values: Floats) -> None:
        self.points = median_centred(values)[None, :]

    def between(self, left: Floats, right: Floats) -> Floats:
        result: Floats = np.minimum(left[0], right[0])
        np.maximum(result, np.minimum(-left[0], -right[0]), out=result)
        return np.maximum(result, 0, out=result)

    def computed_rows(self, wanted: Ints) -> Floats:
        row_data = np.empty((len(wanted), self.n))
        _fill_rows(self.points[0, wanted], self.points[0], row_data)
        return row_data

    def window(self, rows: slice | Ints) -> "ScalarDistance":
        return ScalarDistance(self.points[0, rows])

    @cached_property
    def levels(self) -> Levels:
        """The distinct magnitudes, and each row's key into them."""
        values = self.points[0]
        keys = np.empty(self.n, dtype=np.uint32)
        magnitudes = np.zeros((self.n, 2))
        for side, members in enumerate((values >= 0, values < 0)):
            distinct, ranks = np.unique(np.abs(values[members]), return_inverse=True)
            keys[members] = 2 * ranks + side
            magnitudes[: len(distinct), side] = distinct
        return Levels(keys, magnitudes[: keys.max() // 2 + 1].ravel())

    @cached_property
    def by_magnitude(self) -> tuple[Ints, Floats, int]:
        """The rows, their magnitudes, and the number below the median, in the order of the sweep.

        Rows below the median come first, and each side is in order of falling magnitude. Rows at
        the median are left out.
        """
        values = self.points[0]
        ascending = np.argsort(values, kind="stable").astype(np.uint32)
        n_below, above = int((values < 0).sum()), int((values > 0).sum())
        rows = np.concatenate([ascending[:n_below], ascending[::-1][:above]])
        return rows, np.abs(values[rows]), n_below

    @cached_property
    def buckets(self) -> Buckets:
        """The buckets and the shape of the tree that the sweep uses when this is y."""
        rows, _, n_below = self.by_magnitude
        longer, capacity, tiers = max(n_below, len(rows) - n_below), LANES // 2, [0]
        while longer > _LARGEST_BUCKET * capacity:
            # A node has sums and counts, and each side of the median has its own nodes.
            capacity, tiers = (
                capacity * LANES,
                [0, *(start + 4 * LANES * capacity for start in tiers)],
            )
        size = max(-(-longer // capacity), _SMALLEST_BUCKET)
        bucket_ids = np.zeros(self.n, dtype=np.uint32)
        for side, members in enumerate((rows[n_below:], rows[:n_below])):
            bucket_ids[members[::-1]] = np.arange(len(members)) // size * 2 + side
        return Buckets(bucket_ids, int(bucket_ids.max()) + 1, np.array(tiers))

    def totals_of_each(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return each window's row sums and sum of squares, in O(n) from the levels."""
        row_sums, squares = np.empty_like(counts), np.empty(len(counts))
        by_level = np.empty(len(self.levels.magnitudes))
        _fill_totals(self.levels, counts, by_level, row_sums, squares)
        return row_sums, squares


@subroutine
def shared_magnitude(sign: float, magnitude: float, other: float) -> float:
    """Return g of the values ``sign · magnitude`` and ``other``.

    This is ``ScalarDistance.between`` for one entry, in a form that vectorises.
    """
    entry = sign * other
    entry = entry if entry < magnitude else magnitude
    return entry if entry > 0 else 0.0


@in_place
def _fill_rows(row_values: Floats, values: Floats, row_data: Floats) -> None:
    """Fill ``row_data`` with g of each of ``row_values`` against all ``values``."""
    for i in range(len(row_data)):
        row, sign, magnitude = row_data[i], np.sign(row_values[i]), abs(row_values[i])
        for j in range(len(row)):
            row[j] = shared_magnitude(sign, magnitude, values[j])


@in_place
def _fill_totals(
    levels: Levels, counts: Floats, by_level: Floats, row_sums: Floats, squares: Floats
) -> None:
    """Fill ``row_sums`` and ``squares`` for each row of ``counts``. ``by_level`` is scratch."""
    keys = levels.keys
    for window in range(len(counts)):
        clear(by_level)
        for i in range(len(keys)):
            by_level[keys[i]] += counts[window, i]
        squares[window] = level_totals(levels.magnitudes, by_level)
        for i in range(len(keys)):
            row_sums[window, i] = by_level[keys[i]]


@subroutine
def level_totals(magnitudes: Floats, by_level: Floats) -> float:
    """Return a window's sum of squares, and replace each level's count with its row sum."""
    squares, ranks = 0.0, len(by_level) // 2
    for side in range(2):
        above = below = 0.0
        for rank in range(ranks):
            above += by_level[np.uint64(2 * rank + side)]
        for rank in range(ranks):
            key = np.uint64(2 * rank + side)
            count, magnitude = by_level[key], magnitudes[key]
            by_level[key] = below + magnitude * (above - 1)
            squares += count * magnitude * magnitude * (2 * above - count - 1)
            below += count * magnitude
            above -= count
    return squares
