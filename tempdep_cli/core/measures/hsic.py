"""The normalised Hilbert–Schmidt independence criterion (HSIC), with a Gaussian kernel.

    τ = ⟨A, B⟩ / √(⟨A, A⟩ ⟨B, B⟩),

where A and B are the U-centred N × N matrices of 1 − exp(−d²/s²), and d is the Euclidean distance
between two rows of an (N, p) window. The width s is the whole series' median non-zero distance (the
median heuristic) times ``--bandwidth``. A single column's matrix usually has low numerical rank,
and is then held as a pivoted Cholesky factor of shape (rank, n).

Source: Gretton, Bousquet, Smola and Schölkopf (2005), Algorithmic Learning Theory, 63–77, for HSIC;
Székely and Rizzo (2014), Annals of Statistics 42, 2382–2412, for U-centring.
"""

from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.centred.low_rank import factor_totals, pivoted_cholesky, rank_limit
from tempdep_cli.core.measures.centred.measure import CentredMeasure
from tempdep_cli.core.measures.centred.similarity import Radial, Similarity, Totals
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.runtime.compiling import in_place

# The median distance is taken among at most this many rows.
_WIDTH_ROWS = 5000
_ROWS_WORTH_A_PRODUCT = 8
# Further than this many widths from everything, the kernel is 0 and only the square can overflow.
_FAR = 1e150


class Gaussian(Radial):
    """The similarity that comes from 1 − exp(−d²), with d in units of the kernel's width."""

    def of_squared_distance(self, squared: Floats) -> Floats:
        np.negative(squared, out=squared)
        np.expm1(squared, out=squared)
        return np.negative(squared, out=squared)

    def window(self, rows: slice | Ints) -> Similarity:
        coordinates = self.points[:-1, rows]
        return _Unfactored(coordinates - np.sort(coordinates)[:, [coordinates.shape[1] // 2]])

    @cached_property
    def factor(self) -> Floats | None:
        """The pivoted Cholesky factor, of shape (rank, n), for one column of low rank; or None."""
        if self.columns > 1:
            return None
        return pivoted_cholesky(self.diagonal, self._row, rank_limit(self.n))

    @cached_property
    def _factor_of_squares(self) -> Floats | None:
        """A factor of the squared entries, which are a kernel of somewhat higher rank, or None."""
        if self.factor is None:
            return None
        limit = 3 * len(self.factor) + 8
        return pivoted_cholesky(self.diagonal**2, lambda row: self._row(row) ** 2, limit)

    def _row(self, row: int) -> Floats:
        """One row of the similarity matrix, of length n."""
        return self.between(self.points[:, row, None], self.points)

    def computed_rows(self, wanted: Ints) -> Floats:
        if self.factor is None or len(wanted) < _ROWS_WORTH_A_PRODUCT:
            return super().computed_rows(wanted)
        return self.factor[:, wanted].T @ self.factor

    def rounding_floor(self) -> float:
        return 0.0 if self.factor is None else float(self.diagonal @ self.diagonal)

    def totals(self, counts: Floats) -> Totals:
        if self.factor is None:
            return super().totals(counts)
        return factor_totals(self.factor, self.diagonal, counts)

    def totals_of_each(self, counts: Floats) -> tuple[Floats, Floats]:
        if self.factor is None or self._factor_of_squares is None:
            return super().totals_of_each(counts)
        row_sums = (counts @ self.factor.T) @ self.factor
        row_sums -= self.diagonal
        squares = np.square(counts @ self._factor_of_squares.T).sum(axis=1)
        return row_sums, squares - counts @ self.diagonal**2


class _Unfactored(Gaussian):
    """A Gaussian similarity with no low-rank factor, for windows that need full precision."""

    factor = None


def median_distance(values: Floats) -> float:
    """The median non-zero distance between the rows of an (n, p) series, or 1 if it is constant.

    A long series is represented by evenly spaced rows.
    """
    sample = values[np.linspace(0, len(values) - 1, min(len(values), _WIDTH_ROWS)).astype(int)]
    if (sample == sample[0]).all():  # the few rows that differ were all missed
        others = values[(values != sample[0]).any(axis=1)][:_WIDTH_ROWS]
        return float(np.median(np.linalg.norm(others - sample[0], axis=1))) if len(others) else 1.0
    if values.shape[1] > 1:
        from scipy.spatial.distance import pdist

        distances = pdist(sample)
        return float(np.median(distances[distances > 0], overwrite_input=True))
    ascending = np.sort(sample[:, 0])
    ties, pairs = _pairs_within(ascending, 0.0), len(sample) * (len(sample) - 1) // 2
    middles = {(ties + pairs + 1) // 2, (ties + pairs + 2) // 2}
    return float(np.mean([_ranked_distance(ascending, rank) for rank in middles]))


@in_place
def _pairs_within(ascending: Floats, distance: float) -> int:
    """The number of pairs of sorted values that are at most ``distance`` apart."""
    count = low = 0
    for high in range(len(ascending)):
        while ascending[high] - ascending[low] > distance:
            low += 1
        count += high - low
    return count


def _ranked_distance(ascending: Floats, rank: int) -> float:
    """The ``rank``-th smallest distance between pairs of sorted values, counted from 1.

    It bisects on the bits of the distance, since positive floats sort like integers.
    """
    low, high = 0, int(np.float64(ascending[-1] - ascending[0]).view(np.int64))
    while low < high:
        middle = (low + high) // 2
        if _pairs_within(ascending, float(np.int64(middle).view(np.float64))) >= rank:
            high = middle
        else:
            low = middle + 1
    return float(np.int64(low).view(np.float64))


class Hsic(CentredMeasure):
    """The ``hsic`` measure: the cosine of two U-centred Gaussian kernel matrices."""

    entry_seconds = 4e-9
    typical_rank = 36

    def similarity(self, values: Floats) -> Similarity:
        centred = median_centred(values)
        width = median_distance(centred) * (self.settings.bandwidth or 1.0)
        return Gaussian(np.ascontiguousarray(centred.T) / max(width, 1 / _FAR))
