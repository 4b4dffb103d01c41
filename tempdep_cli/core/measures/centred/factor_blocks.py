"""Low-rank evaluation of a few resamples, which skips terms that are provably negligible.

Let x's matrix be a = FᵀF with centring terms u, and y's permuted matrix be b = GᵀG. F and G are
(rank, window size). The numerator is

    Σ_{i≠j} (a_ij − u_i − u_j) b_ij = ‖F Gᵀ‖² − 2 (G u)·(G 1) − Σ_i (a_ii − 2 u_i) b_ii.

By the Cauchy–Schwarz inequality, a block of F Gᵀ adds at most the product of the squared norms of
its rows of F and of G. With the rows of each factor in order of norm, most blocks add almost
nothing. Those are skipped, and their bounds are added up as the error.

Source: this project's own, on the factors of ``low_rank``.
"""

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.measures.centred.series import CentredSeries
from tempdep_cli.core.numerics.vectors import LANES, filled, load, total_of
from tempdep_cli.runtime.compiling import in_place, subroutine

_HALF = LANES // 2
if _HALF != 4:
    raise ImportError("_squared_block_norm is unrolled for 4 rows, so LANES must be 8.")


def factor_statistics(
    x: CentredSeries,
    y: CentredSeries,
    rows: Ints,
    wanted: Flags,
    y_norms: Floats,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Return τ at the wanted cells and a bound on what was skipped, both (resamples, lags).

    A block is skipped if it can add less than ``tolerance`` to τ. ``rows`` (resamples, n) are the
    permuted rows of y, and ``y_norms`` its window norms. Cells that are not wanted are 0.
    """
    x_side = *x.factor_blocks, x.lags.partners, x.centring.centres, x.omitted_diagonal
    y_side = *y.factor_blocks, y.similarity.diagonal, np.ascontiguousarray(rows)
    values, errors = np.zeros((2, *wanted.shape))
    norms, n = x.centring.norms * y_norms, x.lags.n
    scratch = np.empty((2, n), np.uint32), np.empty(n)
    _evaluate(*x_side, *y_side, wanted, norms, tolerance, *scratch, values, errors)
    return values, errors


@in_place
def _evaluate(
    x_blocks: Floats,
    x_sizes: Floats,
    partners: Ints,
    centres: Floats,
    omitted_diagonal: Floats,
    y_blocks: Floats,
    y_sizes: Floats,
    y_diagonal: Floats,
    rows: Ints,
    wanted: Flags,
    norms: Floats,
    tolerance: float,
    window_rows: Ints,
    window_centres: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    """Fill ``values`` and ``errors`` at the wanted cells. The ``window_`` arrays are scratch."""
    x_rows, y_rows = window_rows[0], window_rows[1]
    for row in range(len(rows)):
        for index in range(len(partners)):
            if not wanted[row, index]:
                continue
            size, total, skipped, norm = 0, 0.0, 0.0, norms[row, index]
            for i in range(len(x_rows)):
                if partners[index, i] >= 0:
                    x_rows[size], y_rows[size] = partners[index, i], rows[row, i]
                    window_centres[size] = centres[index, i]
                    total -= omitted_diagonal[index, i] * y_diagonal[y_rows[size]]
                    size += 1
            for block in range(len(y_blocks)):
                total -= 2 * _centring_term(window_centres[:size], y_blocks[block], y_rows)
                # A resample holds a row of y twice at most.
                y_size = 2 * (y_sizes[2 * block] + y_sizes[2 * block + 1])
                for half in range(len(x_sizes)):
                    if x_sizes[half] * y_size < tolerance * norm:
                        skipped += x_sizes[half] * y_size
                    else:
                        x_half = x_blocks[half // 2, half % 2 * _HALF :]
                        total += _squared_block_norm(x_half, x_rows[:size], y_blocks[block], y_rows)
            values[row, index], errors[row, index] = total / norm, skipped / norm


@subroutine
def _centring_term(centres: Floats, block: Floats, rows: Ints) -> float:
    """Return (G u)·(G 1) for one block of y's factor, at its columns ``rows``."""
    weighted = plain = filled(0.0)
    for i in range(len(centres)):
        entries = load(block, LANES * rows[i])
        weighted, plain = weighted + filled(centres[i]) * entries, plain + entries
    return total_of(weighted * plain)


@subroutine
def _squared_block_norm(x_half: Floats, x_rows: Ints, block: Floats, y_rows: Ints) -> float:
    """Return ‖F Gᵀ‖² for half a block of x's factor and one block of y's."""
    a = b = c = d = filled(0.0)
    for i in range(len(x_rows)):
        entries, at = load(block, LANES * y_rows[i]), LANES * x_rows[i]
        a = a + filled(x_half[at]) * entries
        b = b + filled(x_half[at + 1]) * entries
        c = c + filled(x_half[at + 2]) * entries
        d = d + filled(x_half[at + 3]) * entries
    return total_of(a * a + b * b + c * c + d * d)
