"""Forward selection of the conditioning set for the conditional Granger test.

The set starts with some fixed regressors and the target's own lags. Each step adds one candidate's
linear term, or all its spline terms: of those that pass a score test, whichever most reduces the
residual sum of squares. For a term r and the target e, both residuals on the set, that gain is

    (r′e)² / r′r.

The set is held as an orthonormal basis, (size, rows), with every design column's loadings on it,
(size, columns). So a step updates all gains by a rank-one change, without a refit. At the end,
each candidate is tested given the set less its own terms.

Source: this is ordinary forward stepwise regression by Gram–Schmidt. The entry level and the size
limit are the project's own. ``scores`` gives the test and its source.
"""

import numpy as np
from scipy.special import chdtri

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.scores import Scores, scores_of
from tempdep_cli.core.network.terms import NEGLIGIBLE, TERMS
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks
from tempdep_cli.runtime.compiling import compiled

# A term enters at this level, or a stricter one if more false entries than this are expected.
_ENTRY_LEVEL, _EXPECTED_FALSE_ENTRIES = 0.002, 0.5
ROWS_PER_REGRESSOR = 6
_TOP_CANDIDATES = 30  # the most that get a score test in one step
_CHUNK_CELLS = 100_000


def max_conditioning_size(rows: int, columns: int, fixed: int, own_lags: int) -> int:
    """Return an upper bound on a conditioning set's size. A design column enters at most once."""
    return min(max(rows // ROWS_PER_REGRESSOR, fixed + own_lags), fixed + columns) + TERMS


class ConditioningSet:
    """The least-squares fit of one target on a growing set of regressors, and its residuals."""

    def __init__(
        self, design: LaggedDesign, target: Floats, fixed: Floats, own_lags: list[int]
    ) -> None:
        """Start from ``fixed``, (regressors, rows), and the design's columns ``own_lags``."""
        self.design, self.target, n = design, target, len(target)
        self._max_size = n // ROWS_PER_REGRESSOR
        capacity = max_conditioning_size(n, len(design.columns), len(fixed), len(own_lags))
        self._basis, self._loadings = (
            np.empty((capacity, n)),
            np.empty((capacity, len(design.columns))),
        )
        self.residuals, self.count = target.copy(), 0
        # For each row of the basis, its column of the design, or −1.
        self.columns: list[int] = []
        for values in fixed:
            self._extend(values, -1)
        products = np.vstack([self.basis, self.residuals]) @ design.columns.T
        self._loadings[: self.count], self._sums = products[:-1], products[-1]
        by_term = products[:-1].T.reshape(-1, TERMS, self.count)
        self._products = design.products - by_term @ by_term.transpose(0, 2, 1)
        for column in own_lags:
            self._add(column)

    @property
    def basis(self) -> Floats:
        """The orthonormal basis of the regressors so far, (count, rows)."""
        return self._basis[: self.count]

    def _extend(self, values: Floats, column: int) -> tuple[Floats, float, float] | None:
        """Add a regressor to the basis and update the residuals; return None if it is collinear.

        Otherwise return its coordinates on the earlier basis, the norm of its remainder, and the
        target's coefficient on the new basis vector.
        """
        coordinates = self.basis @ values
        residual = values - coordinates @ self.basis
        residual -= (self.basis @ residual) @ self.basis
        if (squares := float(residual @ residual)) <= NEGLIGIBLE * len(residual):
            return None
        self._basis[self.count] = unit = residual / squares**0.5
        self.residuals -= (coefficient := float(unit @ self.residuals)) * unit
        self.count += 1
        self.columns.append(column)
        return coordinates, squares**0.5, coefficient

    def _add(self, column: int) -> None:
        """Add a design column unless it is collinear, and partial it out of all cross-products."""
        if added := self._extend(self.design.columns[column], column):
            coordinates, length, coefficient = added
            earlier = self._loadings[: self.count - 1]
            self._loadings[self.count - 1] = (
                self.design.gram_row(column) - coordinates @ earlier
            ) / length
            _deflate(self._loadings[self.count - 1], coefficient, self._sums, self._products)

    def grow(self, allowed: Flags) -> None:
        """Add ``allowed`` candidates by forward selection, until none passes or the set is full.

        A homoskedastic test from the cross-products screens and ranks them, so only the top
        candidates need a pass over the rows for the robust score test. Terms must pass both:
        the screen can drop nonlinear terms that the robust test alone would admit.
        """
        level = min(_ENTRY_LEVEL, _EXPECTED_FALSE_ENTRIES / (2 * max(int(allowed.sum()), 1)))
        critical = np.r_[0, chdtri(np.arange(1, TERMS), level)]
        n, gains = len(self.target), np.empty((len(allowed), 2))
        hac = self.design.hac
        while self.count < self._max_size:
            variance = float(self.residuals @ self.residuals) / (n - self.count)
            _gains(self._sums, self._products, allowed, critical * variance, NEGLIGIBLE * n, gains)
            if not len(top_candidates := np.flatnonzero(gains)):
                return
            autocorrelations = hac.autocorrelations(self.residuals)
            for entry in top_candidates[
                np.argsort(-gains.flat[top_candidates], kind="stable")[:_TOP_CANDIDATES]
            ].tolist():
                candidate, is_nonlinear = divmod(entry, 2)
                residualised = self._residualised(slice(candidate, candidate + 1))
                hac_terms = hac.quadratic_forms(residualised[0], autocorrelations)
                z, _, used, *_ = scores_of(self.residuals, residualised, hac_terms, self.count)
                terms = slice(1, None) if is_nonlinear else slice(1)
                if np.square(z[0, terms]).sum() > critical[int(used[0, terms].sum())]:
                    break
            else:
                return
            before = self.count
            for term in range(TERMS if is_nonlinear else 1):
                self._add(candidate * TERMS + term)
            if self.count == before:  # its gain was only rounding error
                return

    def _residualised(self, candidates: slice) -> Floats:
        """Return these candidates' terms less their fit on the set, (candidates, TERMS, rows)."""
        terms = self.design.terms[candidates]
        columns = slice(candidates.start * TERMS, candidates.stop * TERMS)
        fitted = (self._loadings[: self.count, columns].T @ self.basis).reshape(terms.shape)
        return np.asarray(np.subtract(terms, fitted, out=fitted))

    def _hac_terms(self, autocorrelations: Floats) -> Floats:
        """Return r′Tr for every design column's residual r on the set, (columns,).

        It corrects the raw columns' lagged products, which all targets share, and never forms r.
        """
        design, loadings = self.design, self._loadings[: self.count]
        products = 2 * design.lagged_products @ autocorrelations
        for part in chunks(self.count, design.hac.length + len(design.columns), MEMORY_SIZED):
            multiplied = design.hac.multiply(self.basis[part], autocorrelations)
            correction = 2 * multiplied @ design.columns.T - multiplied @ self.basis.T @ loadings
            products -= (loadings[part] * correction).sum(axis=0)
        return np.asarray(products)

    def scores(self) -> Scores:
        """Return every candidate's score tests, given the set less that candidate's own terms."""
        hac = self.design.hac
        autocorrelations = hac.autocorrelations(self.residuals)
        hac_terms = self._hac_terms(autocorrelations).reshape(-1, TERMS)
        found = np.concatenate(
            [
                scores_of(
                    self.residuals, self._residualised(part), hac_terms[part].ravel(), self.count
                )
                for part in chunks(len(hac_terms), TERMS * len(self.target), _CHUNK_CELLS)
            ],
            axis=1,
        )
        columns = np.array(self.columns)
        chosen = np.flatnonzero(columns >= 0)
        # Column k of this inverse is the direction that only selected regressor k adds.
        dual_basis = np.linalg.inv(self._loadings[np.ix_(chosen, columns[chosen])]).T
        for candidate in np.unique(columns[chosen] // TERMS).tolist():
            directions = np.linalg.qr(dual_basis[:, columns[chosen] // TERMS == candidate])[0]
            removed = directions.T @ self.basis[chosen[0] :]
            e = self.residuals + (removed @ self.target) @ removed
            r = self._residualised(slice(candidate, candidate + 1))
            r += (self.design.terms[candidate] @ removed.T) @ removed
            scores = scores_of(
                e, r, hac.quadratic_forms(r[0], autocorrelations), self.count - len(removed)
            )
            found[:, candidate] = np.array(scores)[:, 0]
        return Scores(*found)


@compiled
def _deflate(loadings: Floats, coefficient: float, sums: Floats, products: Floats) -> None:
    """Partial a new basis vector out of the candidates' score sums and Gram matrices, in place."""
    for candidate in range(len(products)):
        first = candidate * TERMS
        for i in range(TERMS):
            sums[first + i] -= coefficient * loadings[first + i]
            for j in range(TERMS):
                products[candidate, i, j] -= loadings[first + i] * loadings[first + j]


@compiled
def _gains(
    sums: Floats,
    products: Floats,
    allowed: Flags,
    thresholds: Floats,
    tolerance: float,
    gains: Floats,
) -> None:
    """Fill ``gains``, (candidates, 2), with the sum of squares that each candidate would remove.

    Column 0 is for its linear term and column 1 for all its terms. A gain is 0 unless its linear
    or nonlinear part, respectively, exceeds ``thresholds`` at that part's degrees of freedom.
    """
    moments, swept_sums = np.empty((TERMS, TERMS)), np.empty(TERMS)
    for candidate in range(len(products)):
        linear = nonlinear = 0.0
        count = 0
        for i in range(TERMS):
            swept_sums[i] = sums[candidate * TERMS + i]
            for j in range(TERMS):
                moments[i, j] = products[candidate, i, j]
        for i in range(TERMS if allowed[candidate] else 0):
            if moments[i, i] > tolerance:
                if i:
                    nonlinear, count = nonlinear + swept_sums[i] ** 2 / moments[i, i], count + 1
                else:
                    linear = swept_sums[i] ** 2 / moments[i, i]
                for j in range(i + 1, TERMS):
                    slope = moments[j, i] / moments[i, i]
                    swept_sums[j] -= slope * swept_sums[i]
                    for k in range(i + 1, TERMS):
                        moments[j, k] -= slope * moments[i, k]
        gains[candidate, 0] = linear if linear > thresholds[1] else 0.0
        gains[candidate, 1] = linear + nonlinear if count and nonlinear > thresholds[count] else 0.0
