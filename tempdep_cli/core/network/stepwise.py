"""A quick linear forward selection for many targets at once, which the input's checks share.

A block is a few regressors that enter together, such as one series at several lags. Each target
starts from its own past. A step tries the block with the largest Σ (q′e)², over the block's
orthonormal vectors q and the target's residuals e, and keeps it if it explains enough of e.
Blocks are (blocks, regressors, rows). No p-value of a link rests on this: see ``conditioning_set``.

Source: this is block orthogonal matching pursuit. The rule for stopping is the project's own.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.numerics.chunks import chunks

# A direction is rounding error if it has less than this share of a regressor's variance.
ROUNDING = 1e-11
_CHUNK_CELLS = 1_000_000


class Selection(NamedTuple):
    """Each target's residuals, (targets, rows), and the blocks that it took, padded with −1."""

    residuals: Floats
    chosen: Ints


def spread_over(rows: Ints, most: int) -> Ints:
    """Return up to ``most`` of the rows, from all over them."""
    if len(rows) <= most:
        return rows
    # Even steps could meet a cycle in one phase only.
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def at_lags(series: Floats, rows: Ints, lags: range) -> Floats:
    """Return each series at these lags before ``rows``, centred, as (series, lags, rows)."""
    blocks: Floats = np.take(series, rows - np.array(lags)[:, None], axis=1)
    blocks -= blocks.mean(axis=-1, keepdims=True)
    return blocks


def orthonormal(blocks: Floats) -> Floats:
    """Return a basis of each block, whose vectors have a mean square of 1, or 0 if not needed."""
    variances, axes = np.linalg.eigh(blocks @ blocks.transpose(0, 2, 1) / blocks.shape[-1])
    scales = (variances > ROUNDING) / np.sqrt(np.maximum(variances, ROUNDING))
    return np.asarray((axes * scales[:, None]).transpose(0, 2, 1) @ blocks)


def without(vectors: Floats, bases: Floats) -> Floats:
    """Return each block of ``vectors`` less its fit on the matching ``orthonormal`` basis."""
    fitted = vectors @ bases.transpose(0, 2, 1) / bases.shape[-1] @ bases
    return np.asarray(np.subtract(vectors, fitted, out=fitted))


def mean_squares(values: Floats) -> Floats:
    """Return the mean square along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", values, values) / values.shape[-1])


def select(
    innovations: Floats, own: Floats, blocks: Floats, targets: Ints, steps: int, least_share: float
) -> Selection:
    """Return the fits of ``targets`` on up to ``steps`` blocks that each explain ``least_share``.

    ``innovations``, (series, rows), are the residuals on the bases ``own``. ``blocks`` are bases
    too, and the first of them stand for the series in order: no target takes its own.
    """
    (count, size, n), residuals = blocks.shape, innovations[targets]
    chosen = np.full((len(targets), steps), -1)
    # Single precision is enough to rank the blocks.
    columns = blocks.reshape(-1, n).astype(np.float32)
    for part in chunks(len(targets), n * (own.shape[1] + size) + count * size, _CHUNK_CELLS):
        active = np.arange(len(targets))[part]
        bases = [own[targets[active]]]
        for step in range(steps):
            left = residuals[active]
            products = np.square(columns @ left.astype(np.float32).T)
            scores = products.reshape(count, size, -1).sum(axis=1).T
            taken = np.c_[targets[active], chosen[active, :step]]
            np.put_along_axis(scores, taken, -1, axis=1)
            best = scores.argmax(axis=1)
            added = blocks[best]
            for basis in bases:
                added = without(added, basis)
            added = orthonormal(added)
            less = without(left[:, None], added)[:, 0]
            kept = mean_squares(less) < (1 - least_share) * mean_squares(left) - ROUNDING
            if not len(active := active[kept]):
                break
            residuals[active], chosen[active, step] = less[kept], best[kept]
            bases = [basis[kept] for basis in (*bases, added)]
    return Selection(residuals, chosen)
