"""The matrix of a series, a few rows or diagonals at a time.

U-centring removes any term of the form u_i + u_j. So a dissimilarity f may be replaced with the
similarity g(i, j) = f(i, c) + f(j, c) − f(i, j) about the median c. It is positive semi-definite,
exactly 0 for rows at the median, and free of the huge entries that one outlier gives f.
"""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.numerics.chunks import CACHE_SIZED, chunks

# Up to this many rows, the whole matrix may be held while it is in use: 50 MB.
STORED_ROWS = 2500


class Totals(NamedTuple):
    """Row sums and the sum of squares of a window's matrix, without its diagonal."""

    row_sums: Floats
    squares: float


class Similarity(ABC):
    """``points`` has one column for each row of the series, with the median at the origin."""

    points: Floats
    columns = 1
    # How many windows ``totals_of_each`` needs to run at its full rate.
    windows_at_once = 256
    _matrix: Floats | None = None

    @abstractmethod
    def between(self, left: Floats, right: Floats) -> Floats:
        """g of two sets of points, whose axes after the first are broadcast."""

    @abstractmethod
    def window(self, rows: slice | Ints) -> "Similarity":
        """The similarity of some rows about their own median."""

    @property
    def n(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def diagonal(self) -> Floats:
        return self.between(self.points, self.points)

    @property
    def factor(self) -> Floats | None:
        """F with few rows and FᵀF equal to the matrix to rounding, if there is one."""
        return None

    def rounding_floor(self) -> float:
        """A sum of squares that rounds into ``totals`` beside the window's own."""
        return 0.0

    def stored(self) -> "Similarity":
        """The same similarity, looked up rather than computed if its matrix is small."""
        if self._matrix is not None or self.n > STORED_ROWS:
            return self
        matrix = self.computed_rows(np.arange(self.n))
        twin = copy.copy(self)
        twin._matrix = matrix
        return twin

    def rows(self, wanted: Ints) -> tuple[Floats, Ints]:
        """Whole rows: an array that holds them, and where in it each one is."""
        if self._matrix is not None:
            return self._matrix, wanted
        return self.computed_rows(wanted), np.arange(len(wanted))

    def computed_rows(self, wanted: Ints) -> Floats:
        slab = np.empty((len(wanted), self.n))
        for part in chunks(len(wanted), self.n, CACHE_SIZED // 2):
            slab[part] = self.between(self.points[:, wanted[part], None], self.points[:, None, :])
        return slab

    def grid(self, rows: Ints, columns: Ints) -> Floats:
        """The entries at every row and column; leading axes are batches."""
        if self._matrix is not None:
            return self._matrix.take(rows[..., :, None] * self.n + columns[..., None, :])
        return self.between(
            self.points[:, rows[..., :, None]], self.points[:, columns[..., None, :]]
        )

    def diagonals(self, offsets: slice) -> Floats:
        """Wrapped diagonals: entry [d, i] is g(i, (i + d) mod n)."""
        twice = np.tile(self.points, 2)
        partners = np.lib.stride_tricks.sliding_window_view(twice, self.n, axis=1)[:, offsets]
        result = np.empty(partners.shape[1:])
        for part in chunks(len(result), self.n, CACHE_SIZED // 2):
            result[part] = self.between(self.points[:, None, :], partners[:, part])
        return result

    def totals(self, counts: Floats) -> Totals:
        """Of the window that holds row i ``counts[i]`` times."""
        row_sums, squares = self.totals_of_each(counts[None])
        return Totals(row_sums[0], float(squares[0]))

    def totals_of_each(self, counts: Floats) -> tuple[Floats, Floats]:
        """``totals`` of many windows, a row of ``counts`` for each."""
        row_sums, row_squares = np.empty((2, *counts.shape))
        for part in chunks(self.n, self.n, CACHE_SIZED * min(len(counts), 8)):
            rows = np.arange(part.start, part.stop)
            slab, where = self.rows(rows)
            block = slab[where]
            block[np.arange(len(rows)), rows] = 0
            row_sums[:, part] = counts @ block.T
            row_squares[:, part] = counts @ np.square(block, out=block).T
        copies = np.maximum(counts - 1, 0)
        squares = np.einsum("wi,wi->w", counts, row_squares + copies * self.diagonal**2)
        return row_sums + copies * self.diagonal, squares


class Radial(Similarity):
    """A similarity from a function of the Euclidean distance.

    The last row of ``points`` holds each point's dissimilarity from the origin.
    """

    def __init__(self, coordinates: Floats) -> None:
        self.columns = len(coordinates)
        origin = np.zeros((len(coordinates), 1))
        self.points = np.vstack([coordinates, self._dissimilarity(coordinates, origin)])
        if self.columns > 1:  # too dear to compute twice, and never one of many columns
            self._matrix = self.stored()._matrix

    @abstractmethod
    def of_squared_distance(self, squared: Floats) -> Floats:
        """f, computed in place."""

    def _dissimilarity(self, left: Floats, right: Floats) -> Floats:
        squared = left[0] - right[0]
        squared *= squared
        for one, other in zip(left[1:], right[1:], strict=True):
            step = one - other
            step *= step
            squared += step
        return self.of_squared_distance(squared)

    def between(self, left: Floats, right: Floats) -> Floats:
        result = self._dissimilarity(left[:-1], right[:-1])
        np.subtract(left[-1], result, out=result)
        result += right[-1]
        return result
