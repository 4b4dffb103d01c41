"""Any model, by Freedman and Lane: permute what the nuisance part leaves, and fit all again.

The statistic is Wald's with the HC2 covariance, which allows each subject a spread of its own.
With orthonormal columns A, the tested ones first, and permuted residuals r:

    b = Aᵀr,    e = r − Ab,    V[a, c] = Σ w e²,  where w = A[:, a] A[:, c] / (1 − leverage).

That is the direct way. For many pairs the square is multiplied out,

    V[a, c] = wᵀr² − bᵀ(2 WA − A AᵀWA)ᵀ r,

which leaves fixed weights times r and r². Permuting the weights instead of r then makes all
pairs and relabellings one matrix product.
"""

from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.runtime.compiling import compiled
from tempdep_cli.studies.group.comparing.model import Model
from tempdep_cli.studies.group.comparing.scorer import LEAST_VARIANCE, Observed, Scorer

_ROUNDING = 1e-12
_SMALL_BLOCK = 5
_CELLS_AT_ONCE = 4_000_000
# Permuting a weight costs about as much as applying it to so many pairs.
_PAIRS_A_PERMUTING = 40
_DIRECT_COST = 4  # of a sum over the subjects, against one within a matrix product
# The multiplied-out terms are about 1 / freedom of V, so from here on float32 holds V to 1e-8.
_FREEDOM_FOR_SINGLE = 500


class Regression(Scorer):
    """Pairs that the same subjects have are fitted together."""

    def __init__(self, model: Model, statistics: Floats) -> None:
        present = np.isfinite(statistics)
        patterns: dict[bytes, list[int]] = {}
        for pair, pattern in enumerate(np.packbits(present, axis=0).T):
            patterns.setdefault(pattern.tobytes(), []).append(pair)
        self._model, self.usable = model, np.zeros(statistics.shape[1], bool)
        fits = []
        for pairs in patterns.values():
            if (rows := present[:, pairs[0]].copy()).any():
                rows[rows] = model.take(rows).telling
            if (own := model.take(rows)).is_testable:
                self.usable[pairs], present[:, pairs] = True, rows[:, None]
                fits.append((pairs, _Fit(own, rows, statistics.take(pairs, axis=1)[rows])))
        places = np.cumsum(self.usable) - 1
        self._fits = [(places[pairs], fit) for pairs, fit in fits]
        self.tested = present[:, self.usable]

    def observed(self) -> Observed:
        pairs, width = self.tested.shape[1], self._model.tested.shape[1]
        whole = Observed(*map(np.empty, [(width, pairs), pairs, pairs, (width + 1, pairs)]))
        for places, fit in self._fits:
            for every, own in zip(whole, fit.observed(), strict=True):
                every[..., places] = own
        return whole

    def scores(self, orders: Ints) -> Floats:
        if len(self._fits) == 1:
            return self._fits[0][1].scores(orders)
        scores = np.empty((len(orders), self.tested.shape[1]))
        for places, fit in self._fits:
            scores[:, places] = fit.scores(orders)
        return scores


class _Fit:
    """``model`` and ``values`` have only the ``rows``; orders are of all the subjects."""

    def __init__(self, model: Model, rows: Flags, values: Floats) -> None:
        self.model, self.rows, self.values = model, rows, values
        residuals = model.residuals(values)
        largest = np.abs(residuals).max(axis=0)
        varies = largest > _ROUNDING * np.abs(values).max(axis=0)
        self.residuals = residuals / np.where(varies, largest, np.inf)
        self.width = model.tested.shape[1]
        self.basis = np.ascontiguousarray(np.vstack([model.tested_basis.T, model.nuisance_basis.T]))
        one, other = np.triu_indices(self.width)
        self.weights = self.basis[one] * self.basis[other] / model.spare
        self.places = np.where(rows, np.cumsum(rows) - 1, -1)

    def observed(self) -> Observed:
        effects, covariances = self._direct(np.arange(len(self.rows))[None])
        signs, wald = effects[:, 0].copy(), _wald(effects, covariances)
        statistic = np.copysign(np.sqrt(wald), signs) if self.width == 1 else wald / self.width
        scores = self._on_normal_scale(wald, signs)
        return Observed(self.model.effects(self.values), statistic[0], scores[0], self._variances())

    def _variances(self) -> Floats:
        """Two scans' residuals are mirror images, so small blocks take Grubbs' estimate."""
        model, basis = self.model, self.model.tested_basis
        residuals = model.residuals(self.values)
        errors = residuals - basis @ (basis.T @ residuals)
        levelled: Floats = errors
        if 1 < len(model) / _SMALL_BLOCK <= len(np.unique(model.blocks)):
            columns = np.hstack([model.tested, model.nuisance])
            slopes = np.linalg.lstsq(model.centred(columns), self.values, rcond=1e-10)[0]
            levelled = self.values - columns @ slopes
            levelled -= levelled.mean(axis=0)
        parts = (basis[:, 0] > 0) * 1 if model.labels is None else model.labels
        squares = errors * levelled / model.spare[:, None]
        return np.array([squares[parts == part].mean(axis=0) for part in range(self.width + 1)])

    def scores(self, orders: Ints) -> Floats:
        columns, entries, pairs = len(self.basis), len(self.weights), self.values.shape[1]
        products = columns + entries * (columns + 1)
        direct = _DIRECT_COST * (2 * columns + entries + 4) * pairs
        is_direct = direct < products * (pairs + _PAIRS_A_PERMUTING)
        cells = entries * pairs if is_direct else products * max(pairs, len(self.rows))
        step, parts = max(1, _CELLS_AT_ONCE // cells), []
        for start in range(0, len(orders), step):
            way = self._direct if is_direct else self._multiplied_out
            effects, covariances = way(orders[start : start + step])
            signs = effects[:, 0]  # which elimination leaves as it is
            parts.append(self._on_normal_scale(_wald(effects, covariances), signs))
        return np.concatenate(parts)

    def _on_normal_scale(self, wald: Floats, signs: Floats) -> Floats:
        """Bartlett's χ² for Hotelling's T²."""
        freedom = self.model.freedom
        sizes = np.sqrt((freedom - self.width / 2) * np.log1p(wald / freedom))
        return np.asarray(np.copysign(sizes, signs) if self.width == 1 else sizes)

    @cached_property
    def _by_pair(self) -> Floats:
        return np.ascontiguousarray(self.residuals.T)

    def _direct(self, orders: Ints) -> tuple[Floats, Floats]:
        """Orders × tested columns × pairs, and the same for the upper triangle of V."""
        effects = np.empty((len(orders), self.width, len(self._by_pair)))
        covariances = np.empty((len(orders), len(self.weights), len(self._by_pair)))
        _refit(orders, self.places, self._by_pair, self.basis, self.weights, effects, covariances)
        return effects, covariances

    @cached_property
    def _factors(self) -> list[tuple[Floats, Floats]]:
        """Weights and what they multiply, for the effects, wᵀr², and the small terms."""
        weighted = self.weights[:, None] * self.basis
        slopes = 2 * weighted - weighted @ self.basis.T @ self.basis
        small = np.vstack([self.basis[self.width :], *slopes])
        kind = np.float32 if self.model.freedom >= _FREEDOM_FOR_SINGLE else np.float64
        return [
            (self.basis[: self.width], self.residuals),
            (self.weights, self.residuals**2),
            (np.ascontiguousarray(small, kind), self.residuals.astype(kind)),
        ]

    def _multiplied_out(self, orders: Ints) -> tuple[Floats, Floats]:
        def product(weights: Floats, values: Floats) -> Floats:
            permuted = np.empty((len(orders), *weights.shape), weights.dtype)
            _permute(orders, self.places, weights, permuted)
            return (permuted.reshape(-1, len(values)) @ values).reshape(*permuted.shape[:2], -1)

        effects, covariances, small = (product(*factors) for factors in self._factors)
        _subtract_small(effects, small, len(self.basis), covariances)
        return effects, covariances


def _wald(effects: Floats, covariances: Floats) -> Floats:
    """bᵀV⁻¹b by elimination, in place."""
    width = effects.shape[1]
    rows = np.split(covariances, np.cumsum(np.arange(width, 1, -1)), axis=1)
    wald = np.zeros(effects[:, 0].shape)
    for at, row in enumerate(rows):
        pivot = np.maximum(row[:, 0], LEAST_VARIANCE)
        wald += effects[:, at] ** 2 / pivot
        for step, later in enumerate(rows[at + 1 :], start=1):
            share = row[:, step] / pivot
            effects[:, at + step] -= share * effects[:, at]
            later -= share[:, None] * row[:, step:]
    return wald


@compiled
def _restrict(order: Ints, places: Ints, own: Ints) -> None:
    """The order among the tested subjects. ``own`` has one place to spare."""
    count = 0
    for subject in order:
        own[count] = places[subject]
        count += places[subject] >= 0


@compiled
def _refit(
    orders: Ints,
    places: Ints,
    residuals: Floats,
    basis: Floats,
    weights: Floats,
    effects: Floats,
    covariances: Floats,
) -> None:
    size = residuals.shape[1]
    own, errors = np.empty(size + 1, np.int64), np.empty(size)
    for row in range(len(orders)):
        _restrict(orders[row], places, own)
        for pair in range(len(residuals)):
            for at in range(size):
                errors[at] = residuals[pair, np.uint64(own[at])]
            for column in range(len(basis)):
                effect = 0.0
                for at in range(size):
                    effect += basis[column, at] * errors[at]
                for at in range(size):
                    errors[at] -= effect * basis[column, at]
                if column < effects.shape[1]:
                    effects[row, column, pair] = effect
            for entry in range(len(weights)):
                total = 0.0
                for at in range(size):
                    total += weights[entry, at] * errors[at] ** 2
                covariances[row, entry, pair] = total


@compiled
def _permute(orders: Ints, places: Ints, weights: Floats, permuted: Floats) -> None:
    size = weights.shape[1]
    own = np.empty(size + 1, np.int64)
    for row in range(len(orders)):
        _restrict(orders[row], places, own)
        for column in range(len(weights)):
            for at in range(size):
                permuted[row, column, np.uint64(own[at])] = weights[column, at]


@compiled
def _subtract_small(effects: Floats, small: Floats, columns: int, covariances: Floats) -> None:
    """``small`` has the nuisance effects, and then each entry's slope on each column."""
    width = effects.shape[1]
    for row in range(len(effects)):
        for entry in range(covariances.shape[1]):
            own, slopes = covariances[row, entry], small[row, columns - width + entry * columns :]
            for column in range(width):
                for pair in range(len(own)):
                    own[pair] -= effects[row, column, pair] * slopes[column, pair]
            for column in range(width, columns):
                for pair in range(len(own)):
                    own[pair] -= small[row, column - width, pair] * slopes[column, pair]
