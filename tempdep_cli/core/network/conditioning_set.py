"""Forward selection of the conditioning set for the conditional Granger test.

The set starts with some fixed regressors and the target's own lags. Each step adds one candidate's
linear term, or all its spline terms: of those that pass a score test, whichever most reduces the
residual sum of squares. For a term r and the target e, both residuals on the set, that gain is

    (r′e)² / r′r.

The set is held as an orthonormal basis, (size, rows), with every design column's loadings on it,
(size, columns). So a step updates all gains by a rank-one change, without a refit. At the end,
each candidate is tested given the set less its own terms.

With the basis Q, a column c has the loadings l = Qc and the residual r = c − Q′l. Its HAC term is

    r′Tr = c′Tc − l′(2 QTc − QTQ′l),

where c′Tc comes from lagged products that all targets share. So T multiplies only the basis.

Leaving a selected candidate out needs no refit either. The selected columns' loadings form a
triangular matrix L, and row k of L⁻¹ is orthogonal to all those columns but the kth. If D is an
orthonormal basis of the candidate's own rows, then DQ spans what it alone adds to the set. So its
terms have the loadings l − D′Dl on the others, and the target has the residual e + Q′D′DQ target.

Source: this is ordinary forward stepwise regression by Gram–Schmidt. The entry level and the size
limit are the project's own. ``scores`` gives the test and its source.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import chdtri

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.moments import MOMENT_ROWS, fill_all_moments
from tempdep_cli.core.network.products import (
    dot,
    inner_products,
    orthogonalise,
    residualise,
    subtract_multiple,
)
from tempdep_cli.core.network.scores import Scores, scores_from, scores_of
from tempdep_cli.core.network.terms import NEGLIGIBLE, TERMS
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks
from tempdep_cli.runtime.compiling import compiled, in_place

# A term enters at this level, or a stricter one if more false entries than this are expected.
_ENTRY_LEVEL, _EXPECTED_FALSE_ENTRIES = 0.002, 0.5
ROWS_PER_REGRESSOR, _MIN_ROWS = 6, 40
_TOP_CANDIDATES = 30  # the most that get a score test in one step


def least_rows(max_lag: int) -> int:
    """Return the complete rows that a network needs, so that a target's own lags leave room."""
    return max(_MIN_ROWS, ROWS_PER_REGRESSOR * (max_lag + 3))


def max_conditioning_size(rows: int, columns: int, fixed: int, own_lags: int) -> int:
    """Return an upper bound on a conditioning set's size. A design column enters at most once."""
    return min(max(rows // ROWS_PER_REGRESSOR, fixed + own_lags), fixed + columns) + TERMS


@lru_cache(maxsize=8)
def critical_values(candidates: int) -> Floats:
    """Return the chi-squared that a term needs to enter, by its degrees of freedom from 0."""
    level = min(_ENTRY_LEVEL, _EXPECTED_FALSE_ENTRIES / (2 * max(candidates, 1)))
    return np.asarray(np.r_[0, chdtri(np.arange(1, TERMS), level)])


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
        products = inner_products(np.vstack([self.basis, self.residuals]), design.columns)
        self._loadings[: self.count], self._sums = products[:-1], products[-1]
        self._products = design.products.copy()
        for loadings in products[:-1]:
            _deflate(loadings, 0.0, self._sums, self._products)  # the sums are of the residuals
        for column in own_lags:
            self._add(column)

    @property
    def basis(self) -> Floats:
        """The orthonormal basis of the regressors so far, (count, rows)."""
        return self._basis[: self.count]

    def _extend(self, values: Floats, column: int) -> tuple[float, float] | None:
        """Add a regressor to the basis and update the residuals; return None if it is collinear.

        Otherwise return the norm of its remainder, and the target's coefficient on the new basis
        vector.
        """
        unit = self._basis[self.count]
        unit[:] = values
        if (squares := orthogonalise(unit, self.basis)) <= NEGLIGIBLE * len(unit):
            return None
        unit /= (length := math.sqrt(squares))
        subtract_multiple(self.residuals, coefficient := dot(unit, self.residuals), unit)
        self.count += 1
        self.columns.append(column)
        return length, coefficient

    def _add(self, column: int) -> None:
        """Add a design column unless it is collinear, and partial it out of all cross-products."""
        values, earlier = self.design.columns[column], self._loadings[: self.count]
        coordinates = self.basis @ values
        if added := self._extend(values, column):
            (length, coefficient), loadings = added, self._loadings[len(earlier)]
            np.divide(self.design.gram_row(column) - coordinates @ earlier, length, out=loadings)
            _deflate(loadings, coefficient, self._sums, self._products)

    def grow(self, allowed: Flags) -> None:
        """Add ``allowed`` candidates by forward selection, until none passes or the set is full.

        A homoskedastic test from the cross-products screens and ranks them, so only the top
        candidates need a pass over the rows for the robust score test. Terms must pass both:
        the screen can drop nonlinear terms that the robust test alone would admit.
        """
        critical = critical_values(np.count_nonzero(allowed))
        n, gains = len(self.target), np.empty((len(allowed), 2))
        while self.count < self._max_size:
            variance = float(self.residuals @ self.residuals) / (n - self.count)
            _gains(self._sums, self._products, allowed, critical * variance, NEGLIGIBLE * n, gains)
            if not len(top_candidates := gains.ravel().nonzero()[0]):
                return
            autocorrelations = self.design.hac.autocorrelations(self.residuals)
            order = (-gains.take(top_candidates)).argsort(kind="stable")
            for entry in top_candidates[order[:_TOP_CANDIDATES]].tolist():
                candidate, is_nonlinear = divmod(entry, 2)
                loadings = self._loadings_of(candidate)
                found = self._test(
                    candidate, loadings, self.residuals, autocorrelations, self.count
                )
                z, _, used, *_ = found[:, slice(1, None) if is_nonlinear else slice(1)].tolist()
                if sum(one * one for one in z) > critical[int(sum(used))]:
                    break
            else:
                return
            before = self.count
            for term in range(TERMS if is_nonlinear else 1):
                self._add(candidate * TERMS + term)
            if self.count == before:  # its gain was only rounding error
                return

    def _loadings_of(self, candidate: int) -> Floats:
        """Return a copy of a candidate's loadings on the basis, (count, TERMS)."""
        return self._loadings[: self.count, candidate * TERMS : (candidate + 1) * TERMS].copy()

    def _test(
        self, candidate: int, loadings: Floats, e: Floats, autocorrelations: Floats, size: int
    ) -> Floats:
        """Return a candidate's ``scores_of``, given a set of ``size`` with these loadings and e."""
        r = np.empty((TERMS, len(e)))
        residualise(self.design.terms[candidate], loadings, self.basis, r)
        return scores_of(e, r, self.design.hac.quadratic_forms(r, autocorrelations), size)

    def _hac_terms(self, autocorrelations: Floats) -> Floats:
        """Return r′Tr for every design column's residual r on the set, (columns,).

        It corrects the raw columns' lagged products, which all targets share, and never forms r.
        """
        design, loadings = self.design, self._loadings[: self.count]
        products = design.lagged_products @ (2 * autocorrelations)
        for part in chunks(self.count, design.hac.length + len(design.columns), MEMORY_SIZED):
            multiplied = design.hac.multiply(self.basis[part], autocorrelations)
            correction = 2 * inner_products(multiplied, design.columns)
            correction -= inner_products(multiplied, self.basis) @ loadings
            products -= np.einsum("kc,kc->c", loadings[part], correction)
        return np.asarray(products)

    def scores(self) -> Scores:
        """Return every candidate's score tests, given the set less that candidate's own terms."""
        design, basis, loadings = self.design, self.basis, self._loadings[: self.count]
        autocorrelations = design.hac.autocorrelations(self.residuals)
        e, terms = self.residuals, design.terms
        by_candidate = loadings.reshape(self.count, len(terms), TERMS).transpose(1, 0, 2).copy()
        moments = np.empty((len(terms), MOMENT_ROWS, TERMS))
        fill_all_moments(e, terms, by_candidate, basis, self._sums, self._products, moments)
        found = scores_from(e, moments, self._hac_terms(autocorrelations), self.count)
        columns, coefficients = np.array(self.columns), basis @ self.target
        for candidate in {column // TERMS for column in self.columns if column >= 0}:
            own, full = _own_directions(loadings, columns, candidate), by_candidate[candidate]
            found[:, candidate] = self._test(
                candidate,
                full - own.T.dot(own.dot(full)),
                e + own.dot(coefficients).dot(own).dot(basis),
                autocorrelations,
                self.count - len(own),
            )
        return Scores(*found)


@compiled
def _own_directions(loadings: Floats, columns: Ints, candidate: int) -> Floats:
    """Return D, an orthonormal basis of what only this candidate adds, (its terms, set's size).

    ``columns`` has each basis vector's column of the design, or −1 for the fixed ones before those.
    """
    directions, count = np.zeros((TERMS, len(columns))), 0
    for k in range(len(columns)):
        if columns[k] // TERMS == candidate:
            row = directions[count]
            row[k] = 1.0
            for j in range(k + 1, len(columns)):  # by substitution, a multiple of row k of L⁻¹
                for i in range(k, j):
                    row[j] -= row[i] * loadings[i, columns[j]]
                row[j] /= loadings[j, columns[j]]
            length = math.sqrt(orthogonalise(row, directions[:count]))
            for j in range(len(columns)):
                row[j] /= length
            count += 1
    return directions[:count]


@in_place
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
