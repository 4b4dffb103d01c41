"""The leading eigenpairs of a U-centred matrix, by randomised subspace iteration.

Starting from Gaussian vectors Q, a few more than are wanted, repeat Q ← orthonormalise(Q A). The
eigenpairs of the small matrix Q A Qᵀ / ‖A‖ then give those of A / ‖A‖ (Rayleigh–Ritz). Only
products with A are needed, so it is not formed. Vectors are rows: Q is (vectors, n).

The spectral null uses these as the features of a series.

Source: Halko, Martinsson and Tropp (2011), Finding structure with randomness, SIAM Review 53,
217–288. The number of iterations and the cutoffs are this project's own.
"""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.centred.scalar_distance import ScalarDistance
from tempdep_cli.core.measures.centred.series import u_centres, u_norm
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.nulls.circular_runs import CircularRuns
from tempdep_cli.core.nulls.spectral.spectrum import Features, features_wanted
from tempdep_cli.core.numerics.chunks import CACHE_SIZED, chunks
from tempdep_cli.runtime.compiling import in_place

_OVERSAMPLING = 4
_ITERATIONS = 4
_EIGENVALUE_CUTOFF = 1e-3


@in_place
def _fill_scalar_distance_product(
    rows: Ints, magnitudes: Floats, n_below: int, vectors: Floats, result: Floats
) -> None:
    """Store ``vectors`` times a ``ScalarDistance`` matrix with a zero diagonal, in O(n) each.

    In order of falling magnitude on one side of the median, a row's entry with every earlier row is
    its own magnitude, so running sums suffice.
    """
    for index in range(len(vectors)):
        vector, product = vectors[index], result[index]
        for start, stop in ((0, n_below), (n_below, len(rows))):
            outer = inner = 0.0
            for step in range(start, stop):
                product[rows[step]] = magnitudes[step] * outer
                outer += vector[rows[step]]
            for step in range(stop - 1, start - 1, -1):
                product[rows[step]] += inner
                inner += magnitudes[step] * vector[rows[step]]


def _product(similarity: Similarity, vectors: Floats) -> Floats:
    """Return ``vectors`` (k, n) times the similarity matrix with its diagonal set to 0."""
    if isinstance(similarity, ScalarDistance):
        product = np.zeros(vectors.shape)  # g is 0 for rows at the median
        _fill_scalar_distance_product(*similarity.by_magnitude, vectors, product)
        return product
    if (factor := similarity.factor) is not None:
        return np.asarray((vectors @ factor.T) @ factor - vectors * similarity.diagonal)
    result = np.empty_like(vectors)
    for part in chunks(similarity.n, similarity.n):
        rows = np.arange(part.start, part.stop)
        row_data, row_index = similarity.rows(rows)
        strip = row_data[row_index]
        strip[np.arange(len(rows)), rows] = 0
        result[:, part] = vectors @ strip.T
    return result


def _orthonormal(vectors: Floats) -> Floats:
    """Return an orthonormal basis of the vectors, after centring them in place.

    It has fewer rows if they are nearly linearly dependent.
    """
    vectors -= vectors.mean(axis=1, keepdims=True)
    squares, directions = np.linalg.eigh(vectors @ vectors.T)
    kept = squares > 1e-10 * squares[-1]
    return np.asarray((directions[:, kept] / np.sqrt(squares[kept])).T @ vectors)


def centred_features(similarity: Similarity, circular_runs: CircularRuns) -> Features:
    """Return the leading eigenpairs of A / ‖A‖, and the sums along its wrapped diagonals.

    A is the U-centred matrix of the whole series. There are no eigenpairs if its norm is
    unreliable.
    """
    n, steps, wanted = (
        similarity.n,
        circular_runs.sampled_steps,
        features_wanted(similarity.columns),
    )
    row_sums, squares = similarity.totals(np.ones(n))
    total, scale = float(row_sums.sum()), squares + similarity.rounding_floor()
    norm = u_norm(squares, float(row_sums @ row_sums), total, float(n), scale)
    if not np.isfinite(norm):
        return Features(np.empty((0, n)), np.empty(0), np.zeros((len(circular_runs), len(steps))))
    centres = u_centres(row_sums, total, n)
    # A fixed start, so that the features depend on the series alone.
    image: Floats = np.random.default_rng(0).standard_normal((wanted + _OVERSAMPLING, n))
    for _ in range(_ITERATIONS + 1):
        basis = _orthonormal(image)
        # The rest of the centring adds a constant to each vector, orthogonal to the basis.
        image = _product(similarity, basis)
        for part in chunks(len(basis), n):  # no third copy of long vectors
            image[part] += 2 * centres * basis[part]
    values, directions = np.linalg.eigh(basis @ image.T / norm)
    leading = np.flatnonzero(values > _EIGENVALUE_CUTOFF * np.abs(values).max())[::-1][:wanted]
    points = similarity.points
    sums = np.empty((len(steps), len(circular_runs)))
    for part in chunks(len(steps), points.size, CACHE_SIZED // 4):
        shifted = np.stack(
            [circular_runs.rolled(points, step) for step in steps[part].tolist()], axis=1
        )
        sums[part] = circular_runs.sums(similarity.between(points[:, None], shifted))
    diagonal_sums = (sums.T - 2 * circular_runs.sums(centres)[:, None]) / norm
    diagonal_sums[steps % circular_runs.lengths[:, None] == 0] = 0  # U-centring drops the diagonal
    return Features(directions[:, leading].T @ basis, values[leading], diagonal_sums)
