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

from tempdep_cli.arrays import Floats
from tempdep_cli.core.network.conditioning_set import ROWS_PER_REGRESSOR, critical_values
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.terms import NEGLIGIBLE, TERMS
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks

_MAX_STEPS = 12


class Autoregression(NamedTuple):
    """What the chosen lags predict of each series, and what all regressors leave of it."""

    predicted: Floats
    residuals: Floats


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
    for _ in range(_MAX_STEPS):
        proposals: list[list[int]] = []
        for part in chunks(len(growing), len(design.columns), MEMORY_SIZED):
            left = residuals[growing[part]]
            gains = np.square(left @ design.columns.T).reshape(len(left), -1, TERMS) * precisions
            proposals += map(_best_columns, gains, left.var(axis=1)[:, None] * critical)
        growing = [s for s, columns in zip(growing, proposals, strict=True) if enters(s, columns)]
    return Autoregression(predicted, residuals)


def _best_columns(gains: Floats, thresholds: Floats) -> list[int]:
    """Return the best candidate's linear term, or all its terms if the others clearly add."""
    linear, nonlinear = gains[:, 0], gains[:, 1:] @ np.ones(TERMS - 1)
    totals = np.where(nonlinear > thresholds[-1], linear + nonlinear, linear)
    best = int(totals.argmax())
    return [best * TERMS + term for term in range(TERMS if totals[best] > linear[best] else 1)]
