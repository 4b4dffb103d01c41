"""Low-rank numerators of a few resamples, leaving out what is provably too small to matter.

Σ_{i≠j} (a_ij − u_i − u_j) b_ij = ‖F Gᵀ‖² − 2 (G u)·(G 1) − Σ_i (a_ii − 2 u_i) b_ii. With the rows
of each factor in order of size, a block of F Gᵀ adds at most the product of its rows' squared
norms, and most blocks add next to nothing.
"""

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.measures.centred.series import CentredSeries
from tempdep_cli.core.numerics.vectors import LANES, filled, load, total_of
from tempdep_cli.runtime.compiling import compiled

_HALF = LANES // 2


def factor_statistics(
    x: CentredSeries,
    y: CentredSeries,
    rows: Ints,
    wanted: Flags,
    y_norms: Floats,
    negligible: float,
) -> tuple[Floats, Floats]:
    """τ where wanted, less the blocks that add under ``negligible``, and what those may add."""
    x_side = *x.factor_blocks, x.lags.partners, x.centring.centres, x.left_out
    y_side = *y.factor_blocks, y.similarity.diagonal, np.ascontiguousarray(rows)
    values, errors = np.zeros((2, *wanted.shape))
    _evaluate(*x_side, *y_side, wanted, x.centring.norms * y_norms, negligible, values, errors)
    return values, errors


@compiled
def _evaluate(
    x_blocks: Floats,
    x_sizes: Floats,
    partners: Ints,
    centres: Floats,
    left_out: Floats,
    y_blocks: Floats,
    y_sizes: Floats,
    y_diagonal: Floats,
    rows: Ints,
    wanted: Flags,
    norms: Floats,
    negligible: float,
    values: Floats,
    errors: Floats,
) -> None:
    x_rows, y_rows = np.empty((2, len(y_diagonal)), np.uint32)
    own_centres = np.empty(len(y_diagonal))
    for row in range(len(rows)):
        for index in range(len(partners)):
            if not wanted[row, index]:
                continue
            size, total, skipped, norm = 0, 0.0, 0.0, norms[row, index]
            for i in range(len(x_rows)):
                if partners[index, i] >= 0:
                    x_rows[size], y_rows[size] = partners[index, i], rows[row, i]
                    own_centres[size] = centres[index, i]
                    total -= left_out[index, i] * y_diagonal[y_rows[size]]
                    size += 1
            for block in range(len(y_blocks)):
                total -= 2 * _centring(own_centres[:size], y_blocks[block], y_rows)
                # A resample holds a row of y twice at most.
                y_size = 2 * (y_sizes[2 * block] + y_sizes[2 * block + 1])
                for half in range(len(x_sizes)):
                    if x_sizes[half] * y_size < negligible * norm:
                        skipped += x_sizes[half] * y_size
                    else:
                        x_half = x_blocks[half // 2, half % 2 * _HALF :]
                        total += _squared_block(x_half, x_rows[:size], y_blocks[block], y_rows)
            values[row, index], errors[row, index] = total / norm, skipped / norm


@compiled
def _centring(centres: Floats, block: Floats, rows: Ints) -> float:
    weighted = plain = filled(0.0)
    for i in range(len(centres)):
        entries = load(block, LANES * rows[i])
        weighted, plain = weighted + filled(centres[i]) * entries, plain + entries
    return total_of(weighted * plain)


@compiled
def _squared_block(x_half: Floats, x_rows: Ints, block: Floats, y_rows: Ints) -> float:
    a = b = c = d = filled(0.0)
    for i in range(len(x_rows)):
        entries, at = load(block, LANES * y_rows[i]), LANES * x_rows[i]
        a = a + filled(x_half[at]) * entries
        b = b + filled(x_half[at + 1]) * entries
        c = c + filled(x_half[at + 2]) * entries
        d = d + filled(x_half[at + 3]) * entries
    return total_of(a * a + b * b + c * c + d * d)
