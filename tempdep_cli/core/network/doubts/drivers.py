"""Estimates of hidden drivers, to give to a target's model as regressors.

A driver with memory makes any series seem to lead any other, as each one's past is a measurement
of it. The model that allows for that is a dynamic factor model,

    x[t] = Σ links(past of all series) + Σ_l Λ_l f[t − l] + e[t],

which serves drivers that enter the dynamics, that are added to the series, and that arrive late.
Estimates of f and of the links are improved in turn: f from each series less its links, and the
links given f. Without the first step, a true link would leak through f into every other target.

Local dependence, as between neighbours in a chain, can also pass for a factor. So drivers are taken
to be likely only if the factors tell much about many series beyond their closest neighbours, or
if they stand in for many links, as a driver that reaches most series late does.

Source: Stock and Watson (2005), NBER working paper 11467, for the model and a like iteration. The
rule for likely drivers is the project's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.network.conditioning_set import ROWS_PER_REGRESSOR
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts.autoregression import (
    Autoregression,
    orthonormal,
    sparse_autoregression,
    without,
)
from tempdep_cli.core.network.doubts.factors import Factors, fit_factors, spreads_of

_MAX_DRIVERS, _SERIES_PER_DRIVER = 6, 3
_ITERATIONS = 2
# A driver makes a large share of all pairs significant, so few of those may pass by chance.
LEVEL_GIVEN_DRIVERS = 0.001
_CLOSEST = 2
# Beyond its neighbours, the factors must explain this share of a series, at this level.
_DRIVEN_SHARE, _DRIVEN_LEVEL = 0.02, 1e-4
_MIN_DRIVEN, _MIN_DRIVEN_SHARE = 3, 0.2
_LINKS_SAVED = 0.75  # for each series
_MIXED_CORRELATION = 0.3


class Drivers(NamedTuple):
    """The hidden drivers' factor model and estimates, on the design's rows and with its weights.

    ``unlinked`` is each series less its links, (series, rows), and ``present`` has the factor
    scores from it. ``past`` is a basis of the constant and of the scores' lags. ``share`` is the
    drivers' mean share of what the past leaves unexplained in a series.
    """

    factors: Factors
    weights: Floats
    unlinked: Floats
    present: Floats
    past: Floats
    share: float

    def present_for(self, target: int) -> Floats:
        """Return the factor scores from all series but the target, (drivers, rows)."""
        return np.asarray(self.present - self.weights[:, [target]] * self.unlinked[target])

    def regressors(self, target: int) -> Floats:
        """Return what a target's model is given of the drivers, each with a mean square of 1."""
        basis = orthonormal(np.vstack([self.past, self.present_for(target)]))
        return np.asarray(basis * basis.shape[1] ** 0.5)


def max_drivers(series: int, rows: int, max_lag: int) -> int:
    """Return the most drivers that these series can identify, and that leave room for links."""
    room = max(rows // (2 * ROWS_PER_REGRESSOR * (2 * max_lag + 1)), 1)
    return min((series - 1) // _SERIES_PER_DRIVER, room, _MAX_DRIVERS)


def find_drivers(
    design: LaggedDesign, series: Floats, plain: Autoregression, factors: Factors, neighbours: Ints
) -> Drivers | None:
    """Return the estimates of the hidden drivers, or None if none is likely.

    ``plain`` is the fit of ``series`` without drivers, and ``factors`` are of its residuals.
    ``neighbours`` has each series' closest others, closest first.
    """
    if not factors.loadings.size:
        return None
    share = float(np.mean(1 - factors.unique / spreads_of(plain.residuals) ** 2))
    are_widespread = _are_widespread(factors, plain.residuals, neighbours)
    values = series[:, design.rows] * design.weights
    # Links that were fitted without the drivers hold part of them, so the start has none.
    drivers = _estimates(design, series, factors, values, share)
    most = max_drivers(len(series), len(design.rows), design.lags[-1])
    for _ in range(_ITERATIONS):
        fit = sparse_autoregression(design, values, drivers.past, drivers.present_for)
        unlinked = values - fit.predicted
        if (refitted := fit_factors(without(drivers.past, unlinked), most)).loadings.size:
            factors = refitted
        drivers = _estimates(design, series, factors, unlinked, share)
    saved = _unmixed_links(plain, plain.residuals) - _unmixed_links(fit, plain.residuals)
    return drivers if are_widespread or saved >= _LINKS_SAVED * len(series) else None


def _unmixed_links(fit: Autoregression, innovations: Floats) -> int:
    """Return how many of a fit's links join series too loosely tied for mixing to make them."""
    units = innovations / spreads_of(innovations)[:, None] / innovations.shape[1] ** 0.5
    return sum(
        int((np.abs(units[sources] @ units[target]) < _MIXED_CORRELATION).sum())
        for target, sources in enumerate(fit.sources)
    )


def _estimates(
    design: LaggedDesign, series: Floats, factors: Factors, unlinked: Floats, share: float
) -> Drivers:
    """Return the drivers' estimates from this factor model and these series less their links."""
    weights = factors.weights
    present, scores = weights @ unlinked, np.zeros((len(weights), series.shape[1]))
    scores[:, design.rows] = present / design.weights
    # The scores of the series as they are serve a driver that is added to them.
    scores = np.vstack([scores, weights @ series])
    lagged = [scores[:, design.rows - lag] * design.weights for lag in design.lags]
    past = orthonormal(np.vstack([design.weights, *lagged]))
    return Drivers(factors, weights, unlinked, present, past, share)


def _are_widespread(factors: Factors, innovations: Floats, neighbours: Ints) -> bool:
    """Return whether the factors predict many series better than their closest neighbours do."""
    (count, n), weights = innovations.shape, factors.weights
    scores, driven = weights @ innovations, 0
    needed = max(_DRIVEN_SHARE, chdtri(1, _DRIVEN_LEVEL) / n) ** 0.5
    for at, closest in enumerate(neighbours[:, : min(_CLOSEST, count - 3)]):
        shared = factors.loadings[at] @ (scores - weights[:, [at]] * innovations[at])
        own, shared = without(
            orthonormal(innovations[closest]), np.array([innovations[at], shared])
        )
        # The sign counts: where neighbours are mixed, the series beyond enter against it.
        driven += bool(own @ shared > needed * np.linalg.norm(own) * np.linalg.norm(shared))
    return driven >= max(_MIN_DRIVEN, _MIN_DRIVEN_SHARE * count)
