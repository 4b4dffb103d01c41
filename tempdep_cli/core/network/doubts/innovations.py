"""How the series' innovations are related within a time step, found once for all targets.

The innovations are the residuals of a sparse vector autoregression, so a series that leads many
others does not make them related. Two series are related if their innovations have a sizeable and
significant correlation, beyond what any hidden drivers give them. A series' closest neighbours are
those with the largest partial correlations, given all the others. A ridge of (series / rows)² keeps
those defined for wide tables, and is negligible for long ones. No matrix of all pairs is held.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts.autoregression import sparse_autoregression
from tempdep_cli.core.network.doubts.drivers import (
    LEVEL_GIVEN_DRIVERS,
    Drivers,
    find_drivers,
    max_drivers,
)
from tempdep_cli.core.network.doubts.factors import (
    Factors,
    fit_factors,
    partial_correlations,
    principal_axes,
    spreads_of,
)
from tempdep_cli.core.numerics.chunks import chunks

_NEIGHBOURS = 6
_RELATED_SHARE, _RELATED_LEVEL = 0.02, 0.01
_LEAST_RIDGE = 1e-6
# The most partial correlation that the drivers may leave a pair, given all the other series.
_WELL_MEASURED = 0.25
# Drivers explain a pair only if they leave less than this share of its correlation.
_LEFT_BY_DRIVERS = 1 / 3
_CHUNK_CELLS = 250_000


class Innovations(NamedTuple):
    """The innovations, (series, rows) on the design's rows and with its weights, and their ties.

    ``neighbours`` has each series' closest others, closest first. ``mixed`` flags the series that
    are related to some other, even after allowing for the search. ``factors`` are the innovations'
    own, which count only if there are ``drivers``.
    """

    values: Floats
    spreads: Floats
    neighbours: Ints
    mixed: Flags
    factors: Factors
    drivers: Drivers | None

    def related(self, part: slice, level: float = _RELATED_LEVEL) -> Flags:
        """Return which series are related to each of these, (part, series)."""
        least = max(_RELATED_SHARE, chdtri(1, level) / self.values.shape[1])
        return np.asarray(np.square(self._correlations(part)[0]) > least)

    def driven(self, part: slice) -> Flags:
        """Return whose correlation with each of these the drivers explain, (part, series)."""
        return self._correlations(part)[1]

    def _correlations(self, part: slice) -> tuple[Floats, Flags]:
        """Return the correlations beyond the drivers', 0 with itself, and the ``driven`` flags."""
        (count, n), (loadings, unique) = self.values.shape, self.factors
        covariances = self.values[part] @ self.values.T / n
        correlations = covariances / np.outer(self.spreads[part], self.spreads)
        driven = np.zeros(covariances.shape, bool)
        if self.drivers is not None:
            left = np.sign(covariances) * (covariances - loadings[part] @ loadings.T)
            beyond = left / np.sqrt(np.outer(unique[part], unique))
            # A factor that only the pair itself measures may as well be their link.
            measured = np.abs(self.factors.partial_correlations(part)) < _WELL_MEASURED
            driven = measured & (beyond < -ndtri(LEVEL_GIVEN_DRIVERS) / n**0.5)
            driven &= left < _LEFT_BY_DRIVERS * np.abs(covariances)
            correlations = np.where(measured, beyond, correlations)
        correlations[np.arange(count)[part, None] == np.arange(count)] = 0
        return correlations, driven


def find_innovations(design: LaggedDesign, series: Floats) -> Innovations:
    """Return the innovations of standardised series, whose lags from 1 are in the design."""
    weighted = series[:, design.rows] * design.weights
    values = (fit := sparse_autoregression(design, weighted, design.weights[None])).residuals
    (count, n), spreads = values.shape, spreads_of(values)
    neighbours = _closest(values / spreads[:, None] / n**0.5)
    factors = fit_factors(values, max_drivers(count, n, design.lags[-1]))
    drivers = find_drivers(design, series, fit, factors, neighbours)
    found = Innovations(values, spreads, neighbours, np.zeros(count, bool), factors, drivers)
    for part in chunks(count, count, _CHUNK_CELLS):
        found.mixed[part] = found.related(part, _RELATED_LEVEL / count).any(axis=1)
    return found


def _closest(units: Floats) -> Ints:
    """Return each unit vector's closest others by partial correlation, closest first."""
    (count, n), (squares, axes) = units.shape, principal_axes(units, min(units.shape))
    ridge = max((count / n) ** 2, _LEAST_RIDGE)
    root = axes.T * np.sqrt(np.maximum(squares, 0) / (squares + ridge))
    closest = np.empty((count, min(_NEIGHBOURS, count - 1)), np.int64)
    for part in chunks(count, count, _CHUNK_CELLS):
        closeness = np.abs(partial_correlations(root, part))
        closeness[np.arange(count)[part, None] == np.arange(count)] = -1
        for column in closest[part].T:
            column[:] = closeness.argmax(axis=1)
            np.put_along_axis(closeness, column[:, None], -1, axis=1)
    return closest
