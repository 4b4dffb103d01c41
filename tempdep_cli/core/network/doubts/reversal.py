"""The time-reversal test of a lead between series that may be mixtures of the same signals.

Mixing within a time step and measurement noise make false leads, but they leave every
cross-covariance symmetric in time, and a true lead does not. One first-order filter for both series
keeps that symmetry and removes most of their memory. With s the link's sign, the terms

    u[t] = s (x[t] y[t − l] − y[t] x[t − l])

must then have a positive mean, by a Newey–West variance. A true lead from x to y also makes the
covariance asymmetric, and can make a false lead back. So the covariance at the link's own lag must
be the larger of the two, too. Hidden drivers are projected out first, which keeps the symmetry.
For a bent link, its fitted curve of y stands in for y.

Sources: Haufe, Nikulin, Müller and Nolte (2013), NeuroImage 64, 120–133; Winkler, Panknin, Bartz,
Müller and Haufe (2016), IEEE Transactions on Signal Processing 64, 2746–2760.
"""

import numpy as np
from scipy.special import ndtri

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts.autoregression import slopes_on
from tempdep_cli.core.network.doubts.drivers import Drivers
from tempdep_cli.core.network.terms import spline_basis, standardised

CRITICAL_Z = float(-ndtri(0.01))


def without_drivers(series: Floats, drivers: Drivers | None, chosen: Ints) -> Floats:
    """Return the chosen series, less any drivers' scores from all series at the same time."""
    if drivers is None:
        return series[chosen]
    shared = drivers.factors.loadings[chosen] @ (drivers.weights @ series)
    return standardised(series[chosen] - shared)


def fitted_curve(design: LaggedDesign, x: Floats, y: Floats, lag: int) -> Floats:
    """Return the spline of y that best predicts x at this lag beside x's own past, standardised."""
    basis, rows = spline_basis(y), design.rows
    past = [x[rows - back] for back in range(1, design.lags[-1] + 1)]
    regressors = np.vstack([basis[:, rows - lag], *past, np.ones(len(rows))]) * design.weights
    return standardised(slopes_on(regressors, x[rows] * design.weights)[: len(basis)] @ basis)


def asymmetry(
    design: LaggedDesign, times: Ints, x: Floats, y: Floats, lag: int, sign: int
) -> tuple[float, bool]:
    """Return z for y's lead over x against its mirror image, and whether the lead is the larger.

    ``x`` and ``y`` are standardised, with a value for each of ``times``.
    """
    rows, pair = design.rows, np.array([x, y])
    memory = (pair[:, rows] * pair[:, rows - 1]).sum() / max(np.square(pair[:, rows]).sum(), 1e-300)
    # A row with no predecessor is only scaled, as in Prais and Winsten's regression.
    filtered, later = pair * max(1 - memory**2, 0) ** 0.5, np.flatnonzero(np.diff(times) == 1) + 1
    filtered[:, later] = pair[:, later] - memory * pair[:, later - 1]
    forward, backward = sign * filtered[:, rows] * filtered[::-1, rows - lag] * design.weights**2
    terms = forward - backward
    centred = terms - terms.mean()
    products = design.hac.lagged_products(centred[None])[0]
    kernel = 1 - np.arange(1, len(products) + 1) / (len(products) + 1)
    variance = max(centred @ centred + 2 * kernel @ products, 1e-300)
    return float(terms.sum() / variance**0.5), bool(forward.sum() + backward.sum() > 0)
