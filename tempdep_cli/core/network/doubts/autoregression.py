"""A sparse vector autoregression of all targets at once, without tests.

Each target gets its own lags, and then the candidates that orthogonal matching pursuit picks: the
one whose linear or spline terms correlate most with the residuals, for as long as it lowers their
sum of squares significantly. A step for all targets is one matrix product, so this costs a small
part of what the tests do. The values are (series, rows), weighted as the design is.

Source: Pati, Rezaiifar and Krishnaprasad (1993), 27th Asilomar Conference on Signals, Systems and
Computers, 40–44, for the pursuit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.network.conditioning_set import ROWS_PER_REGRESSOR, critical_values
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts.factors import principal_axes
from tempdep_cli.core.network.terms import NEGLIGIBLE, TERMS
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks

_MAX_STEPS = 12
# The most targets × candidates in a step, so that a few targets among very many series stay quick.
_MAX_TRIALS, _SHARED_COMPONENTS = 5_000_000, 10


class Autoregression(NamedTuple):
    """What the chosen lags predict of each series, and what all regressors leave of it.

    ``sources`` has, for each target, the series of each candidate that it took.
    """

    predicted: Floats
    residuals: Floats
    sources: list[list[int]]


def orthonormal(vectors: Floats) -> Floats:
    """Return an orthonormal basis of the span of ``vectors``, (rank, rows)."""
    units = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
    squares, axes = np.linalg.eigh(units @ units.T)
    kept = squares > NEGLIGIBLE
    return np.asarray((axes[:, kept] / np.sqrt(squares[kept])).T @ units)


def without(basis: Floats, values: Floats) -> Floats:
    """Return the values less their projection on an orthonormal basis."""
    return np.asarray(values - values @ basis.T @ basis)


def slopes_on(regressors: Floats, values: Floats) -> Floats:
    """Return least-squares slopes, from a solve that a trace of ridge keeps regular."""
    products = regressors @ regressors.T
    products.flat[:: len(products) + 1] += NEGLIGIBLE * regressors.shape[1]
    return np.asarray(np.linalg.solve(products, regressors @ values.T))


def sparse_autoregression(
    design: LaggedDesign,
    values: Floats,
    common: Floats,
    own_regressors: Callable[[int], Floats] | None = None,
) -> Autoregression:
    """Return the fit of each series on the past, given the ``common`` regressors and its own."""
    (count, n), lags, basis = values.shape, len(design.lags), orthonormal(common)
    squares = np.einsum("cii->ci", design.products) - np.square(design.terms @ basis.T).sum(axis=2)
    precisions = np.where(squares > NEGLIGIBLE * n, 1 / np.maximum(squares, NEGLIGIBLE), 0)
    critical, values = critical_values(len(design.terms)), without(basis, values)
    predicted, residuals = np.empty_like(values), np.full_like(values, np.inf)
    chosen: list[list[int]] = [[] for _ in values]

    def enters(series: int, columns: list[int]) -> bool:
        """Refit the series with these columns too, and keep that fit if they are significant."""
        terms = design.columns[chosen[series] + columns]
        regressors = np.vstack([terms, own_regressors(series)]) if own_regressors else terms
        regressors = without(basis, regressors)
        slopes = slopes_on(regressors, values[series])
        left = values[series] - slopes @ regressors
        gain = residuals[series] @ residuals[series] - left @ left
        if gain <= critical[min(len(columns), TERMS - 1)] * (left @ left) / n:
            return False
        predicted[series], residuals[series] = slopes[: len(terms)] @ terms, left
        chosen[series] += columns
        return bool(len(basis) + len(regressors) < n // ROWS_PER_REGRESSOR)

    growing = [
        s for s in range(count) if enters(s, [(s * lags + at) * TERMS for at in range(lags)])
    ]
    pool = _candidate_pool(design, residuals, precisions)
    columns, firsts = design.terms[pool].reshape(-1, n), TERMS * np.arange(len(design.terms))[pool]
    for _ in range(_MAX_STEPS):
        proposals: list[list[int]] = []
        for part in chunks(len(growing), len(columns), MEMORY_SIZED):
            left = residuals[growing[part]]
            gains = np.square(left @ columns.T).reshape(len(left), -1, TERMS) * precisions[pool]
            for own, variance in zip(gains, left.var(axis=1), strict=True):
                best, terms = _best_terms(own, variance * critical[-1])
                proposals.append([int(firsts[best]) + term for term in range(terms)])
        growing = [s for s, proposed in zip(growing, proposals, strict=True) if enters(s, proposed)]
    sources = [[taken // lags for taken in {column // TERMS for column in own}] for own in chosen]
    return Autoregression(predicted, residuals, sources)


def _candidate_pool(design: LaggedDesign, residuals: Floats, precisions: Floats) -> slice | Ints:
    """Return all candidates, or for thousands of series those that best predict many at once."""
    if len(residuals) * len(design.terms) <= _MAX_TRIALS:
        return slice(None)
    shared = principal_axes(residuals, _SHARED_COMPONENTS)[1] @ residuals
    gains = (np.square(design.terms @ shared.T).sum(axis=2) * precisions).sum(axis=1)
    return np.argsort(-gains, kind="stable")[: max(_MAX_TRIALS // len(residuals), 1)]


def _best_terms(gains: Floats, threshold: float) -> tuple[int, int]:
    """Return the best candidate, and its count of terms: all, if the nonlinear ones clearly add."""
    linear, nonlinear = gains[:, 0], gains[:, 1:] @ np.ones(TERMS - 1)
    best = int(np.where(nonlinear > threshold, linear + nonlinear, linear).argmax())
    return best, TERMS if nonlinear[best] > threshold else 1
