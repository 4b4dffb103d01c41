"""Factor analysis of the innovations: e = Λ f + u, where u has the diagonal covariance Ψ.

For a given Ψ, the maximum-likelihood Λ comes from the leading eigenvectors of Ψ^−½ S Ψ^−½, and Ψ
is then what Λ leaves of each variance. Factors are added while the next eigenvalue is well above
(1 + √(series / rows))², the largest that noise would give. The values are (series, rows).

Sources: Lawley and Maxwell (1971), Factor Analysis as a Statistical Method; Marchenko and Pastur
(1967), Mathematics of the USSR-Sbornik 1, 457–483, for that eigenvalue.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats

_OVER_NULL_EIGENVALUE = 1.3
_ITERATIONS = 8
_LEAST_UNIQUE_SHARE = 0.02  # so that no series becomes a factor by itself


class Factors(NamedTuple):
    """The loadings Λ, (series, factors), and the unique variances Ψ, (series,)."""

    loadings: Floats
    unique: Floats

    @property
    def weights(self) -> Floats:
        """Bartlett's weights, (factors, series), whose products with the values estimate f."""
        weighted = self.loadings.T / self.unique
        return np.asarray(np.linalg.pinv(weighted @ self.loadings) @ weighted)

    def partial_correlations(self, part: slice) -> Floats:
        """Return this model's correlations given all the other series, (part, series)."""
        axes, lengths, _ = np.linalg.svd(self.loadings / np.sqrt(self.unique)[:, None], False)
        return partial_correlations(axes * lengths / np.sqrt(1 + lengths**2), part)


def partial_correlations(root: Floats, part: slice) -> Floats:
    """Return some rows of the partial correlations, if the inverse covariance is ∝ I − root root′.

    Woodbury's identity gives that form to a matrix of low rank plus a multiple of I.
    """
    spreads = np.sqrt(np.maximum(1 - np.einsum("sk,sk->s", root, root), 1e-300))
    return np.asarray(root[part] @ root.T / np.outer(spreads[part], spreads))


def spreads_of(values: Floats) -> Floats:
    """Return each series' root mean square, with a floor for one that is fitted exactly."""
    return np.asarray(np.maximum(np.sqrt(np.square(values).mean(axis=1)), 1e-6))


def null_eigenvalue(series: int, rows: int) -> float:
    """Return the largest eigenvalue of independent series' correlations: Marchenko and Pastur's."""
    return float((1 + (series / rows) ** 0.5) ** 2)


def principal_axes(values: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the leading sums of squares, (count,), and their unit axes, (count, series)."""
    is_wide = len(values) > values.shape[1]
    short = values.T if is_wide else values
    squares, vectors = np.linalg.eigh(short @ short.T)
    leading = slice(None, -count - 1, -1)
    axes = vectors.T[leading] @ short if is_wide else vectors.T[leading]
    return squares[leading], axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-300)


def fit_factors(values: Floats, most: int) -> Factors:
    """Return the model with the fewest factors, from 0 to ``most``, that leaves only noise."""
    count, n = values.shape
    spreads = spreads_of(values)
    root = values / spreads[:, None] / n**0.5
    if n > count:  # a smaller matrix with the same cross-products
        root = np.asarray(np.linalg.qr(root.T, mode="r")).T
    loadings: Floats = np.empty((count, 0))
    unique: Floats = np.ones(count)
    for factors in range(1, most + 1):
        squares = principal_axes(root / np.sqrt(unique)[:, None], factors)[0]
        if squares[-1] < _OVER_NULL_EIGENVALUE * null_eigenvalue(count, n):
            break
        for _ in range(_ITERATIONS):
            squares, axes = principal_axes(root / np.sqrt(unique)[:, None], factors)
            loadings = np.sqrt(unique)[:, None] * axes.T * np.sqrt(np.maximum(squares - 1, 0))
            unique = np.maximum(1 - np.square(loadings).sum(axis=1), _LEAST_UNIQUE_SHARE)
    return Factors(loadings * spreads[:, None], unique * spreads**2)
