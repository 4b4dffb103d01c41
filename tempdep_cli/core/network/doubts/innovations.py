"""How the series' innovations are related within a time step, found once for all targets.

The innovations are the residuals of a sparse vector autoregression, so a series that leads many
others does not make them related. Two series are related if their innovations have a sizeable and
significant correlation, beyond what any hidden drivers give them. A series' closest neighbours are
those with the largest partial correlations, given all the others. A ridge of (series / rows)² keeps
those defined for wide tables, and is negligible for long ones.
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
from tempdep_cli.core.network.doubts.factors import fit_factors, spreads_of

_NEIGHBOURS = 6
_RELATED_SHARE, _RELATED_LEVEL = 0.02, 0.01
_LEAST_RIDGE = 1e-6
# The most partial correlation that the drivers may leave a pair, given all the other series.
_WELL_MEASURED = 0.25
# Drivers explain a pair only if they leave less than this share of its correlation.
_LEFT_BY_DRIVERS = 1 / 3


class Innovations(NamedTuple):
    """The innovations, (series, rows) on the design's rows and with its weights, and their ties.

    ``neighbours`` has each series' closest others, closest first. ``related`` flags pairs, and
    ``mixed`` the series that are related to some other even after allowing for the search.
    ``driven`` flags the pairs whose correlation the drivers explain.
    """

    values: Floats
    neighbours: Ints
    related: Flags
    mixed: Flags
    drivers: Drivers | None
    driven: Flags


def find_innovations(design: LaggedDesign, series: Floats) -> Innovations:
    """Return the innovations of standardised series, whose lags from 1 are in the design."""
    values = series[:, design.rows] * design.weights
    values = sparse_autoregression(design, values, design.weights[None]).residuals
    (count, n), spreads = values.shape, spreads_of(values)
    correlations = values @ values.T / n / np.outer(spreads, spreads)
    neighbours = _closest(correlations, max((count / n) ** 2, _LEAST_RIDGE))
    factors = fit_factors(values, max_drivers(count, n, design.lags[-1]))
    drivers = find_drivers(design, series, values, factors, neighbours)
    driven = np.zeros((count, count), bool)
    if drivers is not None:
        shares = np.sqrt(factors.unique) / spreads
        unique = factors.unique_correlations(correlations * np.outer(spreads, spreads))
        # A factor that only the pair itself measures may as well be their link.
        measured = np.abs(factors.partial_correlations()) < _WELL_MEASURED
        left = np.sign(correlations) * unique
        driven = measured & (left < -ndtri(LEVEL_GIVEN_DRIVERS) / n**0.5)
        driven &= left * np.outer(shares, shares) < _LEFT_BY_DRIVERS * np.abs(correlations)
        correlations = np.where(measured, unique, correlations)
    np.fill_diagonal(correlations, 0)
    related, clear = (
        np.square(correlations) > max(_RELATED_SHARE, chdtri(1, level) / n)
        for level in (_RELATED_LEVEL, _RELATED_LEVEL / count)
    )
    return Innovations(values, neighbours, related, np.asarray(clear.any(axis=1)), drivers, driven)


def _closest(correlations: Floats, ridge: float) -> Ints:
    """Return each series' closest others by partial correlation, closest first."""
    count = len(correlations)
    precisions = np.linalg.inv(correlations + ridge * np.eye(count))
    closeness = np.square(precisions) / np.diag(precisions)
    np.fill_diagonal(closeness, -1)
    return np.argsort(-closeness, axis=1, kind="stable")[:, : min(_NEIGHBOURS, count - 1)].copy()
