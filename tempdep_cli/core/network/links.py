"""A target's links, from its candidates' tests in the mean and spread models.

Simes's rule combines a source's m p-values in one model, over lags and shapes, and a weighted
Bonferroni rule the two models:

    p_model = min_i m p_(i) / i,    p = min(p_mean / MEAN_SHARE, p_spread / (1 − MEAN_SHARE), 1).

Source: Simes (1986), Biometrika 73, 751–754. The split of the level and the choice of a link's lag
and kind are the project's own.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.network.models import KINDS, LagTests

# The mean model's share of the level. A link in the spread alone is rarer, and seldom faint.
MEAN_SHARE = 0.8
# A link is called linear if its linear term has this share of its effect.
_LINEAR_SHARE = 0.85
_CLEAR_PVALUE = 1e-4


class Links(NamedTuple):
    """The links into one target, each field of shape (sources,).

    ``statistic`` is the effect size. ``kind`` indexes ``KINDS``. ``sign`` is 0 if nonlinear.
    """

    statistic: Floats
    pvalue: Floats
    lag: Ints
    kind: Ints
    sign: Ints
    partial_r: Floats  # of the linear term in the mean model, at that lag


class Coefficients(NamedTuple):
    """The links into one target at each tested lag, each field of shape (sources, lags).

    ``pvalue`` joins the linear, nonlinear and spread tests. ``slope`` is the linear term's in the
    mean model, between standardised series; it is NaN for a term that the others determine.
    ``driven`` flags the lags at which hidden drivers may explain the link in the mean.
    """

    pvalue: Floats
    slope: Floats
    standard_error: Floats
    driven: Flags


def _by_model(logs: Floats) -> Floats:
    """Return each model's log p-value over its share of the level, from (models, ..., tests)."""
    factors = np.log(logs.shape[-1] / np.arange(1, logs.shape[-1] + 1))
    shares = [MEAN_SHARE, 1 - MEAN_SHARE] if len(logs) > 1 else [1.0]
    return np.asarray(((np.sort(logs) + factors).min(axis=-1).T - np.log(shares)).T)


def coefficients_of(tests: LagTests, tested: Flags, driven: Flags) -> Coefficients:
    """Return the tests and slopes at each ``tested`` lag, of the series that ``driven`` has."""
    count = len(driven)
    logs = _by_model(tests.log_pvalues[:, :count, tested]).min(axis=0)
    slopes, errors = tests.slopes[0][:count, tested], tests.standard_errors[0][:count, tested]
    is_absent = (slopes == 0) & (errors == 0)
    slopes, errors = (np.where(is_absent, np.nan, values) for values in (slopes, errors))
    return Coefficients(np.exp(np.minimum(logs, 0)), slopes, errors, driven[:, tested])


def combined_links(tests: LagTests, lags: Ints, tested: Flags, count: int) -> Links:
    """Return the links from the first ``count`` series, over the ``tested`` lags.

    Simes's rule combines lags and shapes within a model, and the models then split the level.
    """
    logs = tests.log_pvalues[:, :count, tested].reshape(len(tests.signs), count, -1)
    by_model = _by_model(logs)
    model, sources = by_model.argmin(axis=0), np.arange(count)
    effects = tests.effects[:, :count, tested]
    at, nonlinear = _lag_and_shape(
        logs[model, sources].reshape(count, -1, 2), effects[model, sources]
    )
    return Links(
        # Each lag, in the mean and in the spread, explains its share of what the others leave.
        statistic=1 - np.prod(1 - effects[..., -1], axis=(0, 2)),
        pvalue=np.exp(np.minimum(by_model.min(axis=0), 0)),
        lag=lags[tested][at],
        kind=np.where(model, KINDS.index("spread"), nonlinear.astype(np.int64)),
        sign=np.where(nonlinear, 0, tests.signs[..., tested][model, sources, at]).astype(np.int64),
        partial_r=tests.correlations[..., tested][0, sources, at],
    )


def _lag_and_shape(logs: Floats, effects: Floats) -> tuple[Ints, Flags]:
    """Return the index of each source's reported lag, and whether the link is nonlinear there.

    The log p-values and effects are (sources, lags, 2). A robust score levels off as a link grows,
    so among clearly significant lags the largest effect decides.
    """
    sources, by_lag = np.arange(len(logs)), logs.min(axis=-1)
    is_clear = by_lag <= np.maximum(by_lag.min(axis=1, keepdims=True), np.log(_CLEAR_PVALUE))
    at = np.where(is_clear, effects[..., -1], -np.inf).argmax(axis=1)
    (log_p_linear, log_p_all), (linear, total) = logs[sources, at].T, effects[sources, at].T
    return at, (log_p_all < log_p_linear) & (linear < _LINEAR_SHARE * total)
