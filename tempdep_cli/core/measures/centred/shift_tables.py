"""Shift tables: the numerator under every circular shift, by FFT cross-correlation.

A shift slides each wrapped diagonal of y's matrix b along itself. With indices modulo n, the
numerator under the shift s is

    Σ_d Σ_i A[i, i + d] · b[i − s, i − s + d],

the circular cross-correlation of x's diagonals with y's, summed over the diagonals d. All shifts
together take O(n² log n) time for each lag. The result is (shifts, lags).

Source: this project's own use of the cross-correlation theorem.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Floats
from tempdep_cli.core.measures.centred.lag_sums import LagSum, single_lag_terms, y_lag_sum
from tempdep_cli.core.measures.centred.series import CentredSeries
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.nulls.resamples import Shifts
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks
from tempdep_cli.runtime.compiling import in_place

Operand = tuple[Similarity, Sequence[LagSum]]


def shift_products(xs: Sequence[Operand], ys: Sequence[Operand], shifts: Shifts) -> Floats:
    """Return the inner products of the lag sums under each shift of y, as (shifts, x, y)."""
    n = shifts.n
    x_count, y_count = (sum(len(lag_sums) for _, lag_sums in side) for side in (xs, ys))
    spectrum = np.zeros((n // 2 + 1, x_count, y_count), dtype=np.complex128)
    budget = MEMORY_SIZED if y_count > 1 else MEMORY_SIZED // 8
    for part in chunks(n // 2, n * (x_count + y_count), budget):
        offsets = slice(part.start + 1, part.stop + 1)
        right = _spectra(ys, y_count, offsets)
        np.conjugate(right, out=right)
        spectrum += _spectra(xs, x_count, offsets) @ right.transpose(0, 2, 1)
    products: Floats = np.fft.irfft(spectrum, n, axis=0)[shifts.draws]
    return products


def shift_numerators(x: CentredSeries, y: Similarity, shifts: Shifts) -> Floats:
    """Return ⟨A, B⟩ under each shift and at each lag, as (shifts, lags)."""
    right = [(y, [y_lag_sum(y, shifts)[0]])]
    return shift_products([(x.similarity, single_lag_terms(x, shifts))], right, shifts)[..., 0]


def _spectra(operands: Sequence[Operand], count: int, offsets: slice) -> NDArray[np.complex128]:
    """Return the FFTs of the wrapped diagonals ``offsets``, as (frequency, lag sum, diagonal)."""
    n = operands[0][0].n
    summed = np.empty((offsets.stop - offsets.start, n))
    spectra = np.empty((n // 2 + 1, count, len(summed)), dtype=np.complex128)
    index = 0
    for similarity, lag_sums in operands:
        diagonals = similarity.diagonals(offsets)
        for lag_sum in lag_sums:
            _fill_diagonals(diagonals, offsets.start, lag_sum, summed)
            spectra[:, index] = np.fft.rfft(summed).T
            index += 1
    return spectra


@in_place
def _fill_diagonals(diagonals: Floats, first_offset: int, lag_sum: LagSum, summed: Floats) -> None:
    """Fill ``summed`` with the lag sum's wrapped diagonals, from the uncentred ones."""
    n = diagonals.shape[1]
    for row in range(len(diagonals)):
        offset, target = first_offset + row, summed[row]
        for i in range(n):
            target[i] = 0
        # Diagonal n − d repeats diagonal d, so each counts twice: √2 on either side.
        multiplicity = 1.0 if 2 * offset == n else np.sqrt(2.0)
        for term in range(len(lag_sum.lags)):
            lag, start, stop = lag_sum.lags[term], lag_sum.starts[term], lag_sum.stops[term]
            centres, weight = lag_sum.centres[term], multiplicity * lag_sum.weights[term]
            # The partner of row i is i + offset, or i + offset − n once that wraps.
            for first, last, step in (
                (start, stop - offset, offset),
                (start + n - offset, stop, offset - n),
            ):
                if first < last:
                    piece, entries = target[first:last], diagonals[row, first + lag :]
                    row_centres, partners = centres[first:], centres[first + step :]
                    for i in range(len(piece)):
                        piece[i] += weight * (entries[i] - row_centres[i] - partners[i])
