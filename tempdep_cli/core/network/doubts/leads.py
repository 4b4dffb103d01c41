"""The checks of one target's lagged links. A link gets the first reason that applies to it."""

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts import MAX_EXPLAINERS, Doubts
from tempdep_cli.core.network.doubts.drivers import LEVEL_GIVEN_DRIVERS
from tempdep_cli.core.network.doubts.reversal import (
    CRITICAL_Z,
    asymmetry,
    fitted_curve,
    without_drivers,
)
from tempdep_cli.core.network.doubts.suppression import suppressors
from tempdep_cli.core.network.links import Links
from tempdep_cli.core.network.models import KINDS, LagTests, Models, fit_models
from tempdep_cli.core.network.preprocessing import NetworkData
from tempdep_cli.core.network.terms import TERMS

# A link above this p-value could hardly pass the reversal test, and is not given it.
_FAINT_PVALUE = 0.05
_IN_MEAN_MODEL = 0b11


def doubt_leads(
    design: LaggedDesign, data: NetworkData, target: int, links: Links, past: Models
) -> tuple[Doubts, Flags]:
    """Return the doubts of the lagged links into a target, whose models of the past are given.

    The flags, (sources, the design's lags), are of the lags that hidden drivers may explain.
    """
    innovations, count = data.innovations, len(links.lag)
    doubts, at = Doubts.none(count), links.lag - design.lags.start
    related = innovations.related(slice(target, target + 1))[0]
    mixed = _symmetric(design, data, target, links, related, mostly_linear(past.tests, at))
    doubts.add(mixed & related, "mixing")
    models, fixed = past, design.weights[None]
    driven = np.zeros((count, len(design.lags)), bool)
    if innovations.drivers is not None:
        fixed = innovations.drivers.regressors(target)
        allowed = np.tile(np.array(design.lags) > 0, (len(data.series), 1))
        models = fit_models(design, data, target, allowed, fixed)
        doubts.add(~_remain(models.tests, links, at), "hidden driver")
        driven = models.tests.log_pvalues[0, :count].min(axis=-1) > np.log(LEVEL_GIVEN_DRIVERS)
    doubts.add(mixed, "mixing")
    values = data.series[target, design.rows] * design.weights
    found = suppressors(design, values, fixed, models.columns, target, links.lag)
    for source, blamed in found.items():
        if links.kind[source] != KINDS.index("spread"):
            doubts.add(np.array([source]), "common effect", _for_all(blamed, count))
    return doubts, driven


def doubt_reversed_leads(
    doubts: Doubts, design: LaggedDesign, links: Links, present: Models
) -> None:
    """Add a doubt to each linear lead whose sign is reversed in the model with present values."""
    count = len(links.lag)
    signs = present.tests.signs[0, np.arange(count), links.lag]
    reversed_ = (links.kind == KINDS.index("linear")) & (signs * links.sign < 0)
    sources, lags = np.divmod(present.columns // TERMS, len(design.lags))
    given = np.array(list(dict.fromkeys(sources[lags == 0].tolist())), np.int64)
    doubts.add(reversed_ & np.isin(np.arange(count), given), "mixing")
    if len(given):
        doubts.add(reversed_, "other series", _for_all(given[:MAX_EXPLAINERS], count))


def doubt_skipping_leads(
    doubts: Doubts, data: NetworkData, target: int, past: Models, explained_by: Ints
) -> None:
    """Add a doubt to each lead whose pair is related within a step only through another leader.

    A path that takes about a step shows both there and as a lead that skips a series.
    ``explained_by`` has the series that explain each link at lag 0 away.
    """
    leaders = np.flatnonzero((past.uses & _IN_MEAN_MODEL).any(axis=1))
    related = data.innovations.related(slice(target, target + 1))[0]
    doubts.add(related & np.isin(explained_by, leaders).any(axis=1), "other series", explained_by)


def mostly_linear(tests: LagTests, at: Ints) -> Flags:
    """Return whether the mean's linear term has half of each source's effect at its lag's index."""
    effects = tests.effects[:, np.arange(len(at)), at]
    return np.asarray(2 * effects[0, :, 0] >= effects[..., -1].sum(axis=0))


def _for_all(series: Ints, count: int) -> Ints:
    """Return these series, padded with −1, as what explains each of ``count`` links."""
    return np.tile(np.r_[series, [-1] * MAX_EXPLAINERS][:MAX_EXPLAINERS], (count, 1))


def _remain(tests: LagTests, links: Links, at: Ints) -> Flags:
    """Return whether each link is clear in these tests too, with its own lag, kind and sign."""
    is_spread, sources = links.kind == KINDS.index("spread"), np.arange(len(at))
    model = is_spread.astype(np.int64)
    linear, every = tests.log_pvalues[model, sources, at].T
    logs = np.where(links.kind == KINDS.index("linear"), linear, np.minimum(linear, every))
    agrees = tests.signs[model, sources, at] * links.sign >= 0
    return np.asarray((logs <= np.log(LEVEL_GIVEN_DRIVERS)) & agrees)


def _symmetric(
    design: LaggedDesign,
    data: NetworkData,
    target: int,
    links: Links,
    related: Flags,
    is_linear: Flags,
) -> Flags:
    """Return which links in the mean join series that may be mixed, and fail the reversal test."""
    innovations, series = data.innovations, data.series[: len(is_linear)]
    symmetric = related | (innovations.mixed & innovations.mixed[target] & is_linear)
    symmetric &= is_linear | (links.kind != KINDS.index("spread"))
    symmetric[target] = False
    if not len(tested := np.flatnonzero(symmetric & (links.pvalue <= _FAINT_PVALUE))):
        return np.asarray(symmetric)
    x, *ys = without_drivers(series, innovations.drivers, np.r_[target, tested])
    for source, y in zip(tested.tolist(), ys, strict=True):
        lag, pair = int(links.lag[source]), series[[target, source]]
        sign = int(np.sign(links.partial_r[source]))
        if not is_linear[source]:
            y = pair[1] = fitted_curve(design, pair[0], pair[1], lag)
            sign = 1
        symmetric[source] = asymmetry(design, data.times, x, y, lag, sign)[0] < CRITICAL_Z or (
            related[source] and not asymmetry(design, data.times, pair[0], pair[1], lag, sign)[1]
        )
    return np.asarray(symmetric)
