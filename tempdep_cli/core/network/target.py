"""Conditional Granger causality tests of all links into one target, in its mean and its spread.

The mean model regresses the target on the candidates. The spread model does the same for the ranks
of its absolute residuals, unless the target is heavily tied. In each model, a source has two score
tests at each lag: of its linear term, and of all its spline terms. Simes's rule combines those m
p-values, and a weighted Bonferroni rule the two models:

    p_model = min_i m p_(i) / i,    p = min(p_mean / MEAN_SHARE, p_spread / (1 − MEAN_SHARE), 1).

The tests are held as (models, series, lags, 2), and the links as (sources,).

Source: Simes (1986), Biometrika 73, 751–754. The spread model, the split of the level and the
choice of a link's lag and kind are the project's own.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.network.conditioning_set import ConditioningSet
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.preprocessing import EWMA_DECAYS, NetworkData, lagged_ewma
from tempdep_cli.core.network.tails import chi2_logsf
from tempdep_cli.core.network.terms import TERMS, ranks_of, spline_basis, standardised

# Results store a kind's index, and _combined_links relies on the order of the first two.
KINDS = ("linear", "bent", "spread")
# The mean model's share of the level. A link in the spread alone is rarer, and seldom faint.
MEAN_SHARE = 0.8
_INFORMATIVE_CHI_SQUARED = 4
# A link is called linear if its linear term has this share of its effect.
_LINEAR_SHARE = 0.85
_CLEAR_PVALUE = 1e-4
# The most fixed regressors that _spread_model can return.
MAX_FIXED_REGRESSORS = 2 * len(EWMA_DECAYS) + TERMS + 3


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
    """

    pvalue: Floats
    slope: Floats
    standard_error: Floats


class TargetTests(NamedTuple):
    """All that is found for one target.

    The links at lag 0 have NaN p-values unless ``min_lag`` is 0. ``uses`` is a bit mask of the
    selected candidates, by series and lag. Bits 0 and 1 are for linear and nonlinear terms in the
    mean model, and 2 and 3 in the spread model. Bits 4 to 7 repeat these for the fits that may
    also select lag 0.
    """

    lagged: Links
    same_time: Links
    coefficients: Coefficients
    uses: Ints


class _LagTests(NamedTuple):
    """Score tests by model (the mean, then any spread), series and lag."""

    log_pvalues: Floats  # last axis: the linear term, then all terms
    signs: Floats
    effects: Floats  # last axis: the linear term, then all terms
    correlations: Floats  # of the linear term, as are the next two
    slopes: Floats
    standard_errors: Floats


class _Regression(NamedTuple):
    """A fit's residuals, selected columns and scores, without its possibly huge basis."""

    residuals: Floats
    columns: list[int]
    scores: Floats


def links_into(design: LaggedDesign, data: NetworkData, target: int, min_lag: int) -> TargetTests:
    """Return the tests of all links into a target, at the lags from ``min_lag``."""
    lags, count = np.array(design.lags), len(data.magnitude_ranks)
    allowed = np.tile(lags > 0, (len(data.series), 1))
    tests, uses = _test_candidates(design, data, target, allowed)
    unknown, none = np.full(count, np.nan), np.zeros(count, np.int64)
    same_time = Links(unknown, unknown, none, none, none, unknown)
    if min_lag == 0:
        # Conditioning on lag 0 can explain a link away, or create one through a common effect
        # (a collider). So a link must be significant both with lag 0 and without.
        allowed[:count, 0] = np.arange(count) != target
        present, present_uses = _test_candidates(design, data, target, allowed)
        tests = present._replace(log_pvalues=np.maximum(tests.log_pvalues, present.log_pvalues))
        uses, same_time = uses | present_uses << 4, _combined_links(tests, lags, lags == 0, count)
    lagged = _combined_links(tests, lags, lags >= max(min_lag, 1), count)
    return TargetTests(lagged, same_time, _coefficients(tests, lags >= min_lag, count), uses)


def _test_candidates(
    design: LaggedDesign, data: NetworkData, target: int, allowed: Flags
) -> tuple[_LagTests, Ints]:
    """Return all candidates' tests in each model, and the low four bits of the selection mask.

    ``allowed``, (series, lags), flags the candidates that may enter a conditioning set.
    """
    values, weights = data.series[target, design.rows], design.weights
    own_lags = target * len(design.lags) + np.flatnonzero(allowed[target])
    fits = [_fit(design, values * weights, weights[None], (own_lags * TERMS).tolist(), allowed)]
    if not data.tied[target]:
        magnitudes, fixed = _spread_model(design, data, target, values * weights, fits[0].residuals)
        fits.append(_fit(design, magnitudes, fixed, [], allowed))
    uses = np.zeros(allowed.shape, np.uint8)
    for model, fit in enumerate(fits):
        for candidate, term in (divmod(column, TERMS) for column in fit.columns if column >= 0):
            uses.flat[candidate] |= 1 << 2 * model + (term > 0)
    scores = np.stack([fit.scores for fit in fits], axis=1)
    z, effects, used, *linear = scores.reshape(-1, len(fits), *allowed.shape, TERMS)
    chi_squared, degrees_of_freedom, effects = (
        np.cumsum(by_term, axis=-1)[..., [0, -1]] for by_term in (z * z, used, effects)
    )
    return _LagTests(
        chi2_logsf(chi_squared, degrees_of_freedom),
        np.sign(z[..., 0]),
        effects,
        *(by_term[..., 0] for by_term in linear),
    ), uses


def _fit(
    design: LaggedDesign, target: Floats, fixed: Floats, own_lags: list[int], allowed: Flags
) -> _Regression:
    """Return one model's fit after forward selection, with every candidate's score tests."""
    conditioning_set = ConditioningSet(design, target, fixed, own_lags)
    conditioning_set.grow(allowed.ravel())
    return _Regression(
        conditioning_set.residuals, conditioning_set.columns, np.array(conditioning_set.scores())
    )


def _spread_model(
    design: LaggedDesign, data: NetworkData, target: int, values: Floats, residuals: Floats
) -> tuple[Floats, Floats]:
    """Return the spread model's response, (rows,), and its fixed regressors, both weighted.

    The response is the standardised rank of each absolute residual. Beside a constant, the
    regressors are those that correlate with it among: its own past, the other series' past
    magnitudes, the log weights, and the spline terms of the fitted mean.
    """
    weights, magnitudes = design.weights, standardised(ranks_of(np.abs(residuals)))
    others = data.magnitude_ranks.sum(axis=0) - data.magnitude_ranks[target]
    fitted = standardised((values - residuals) / weights)
    fixed = standardised(
        np.array(
            [
                *(lagged_ewma(magnitudes, decay) for decay in (0.0, *EWMA_DECAYS)),
                *(lagged_ewma(others, decay) for decay in EWMA_DECAYS),
                np.log(weights),
                *spline_basis(fitted),  # as for counts, whose spread follows their mean
            ]
        )
    )
    # An uninformative average of the target's own past would bias the tests of persistent series.
    fixed = fixed[np.square(fixed @ magnitudes) > _INFORMATIVE_CHI_SQUARED * len(magnitudes)]
    return magnitudes * weights, np.vstack([weights, fixed * weights])


def _by_model(logs: Floats) -> Floats:
    """Return each model's log p-value over its share of the level, from (models, ..., tests)."""
    factors = np.log(logs.shape[-1] / np.arange(1, logs.shape[-1] + 1))
    shares = [MEAN_SHARE, 1 - MEAN_SHARE] if len(logs) > 1 else [1.0]
    return np.asarray(((np.sort(logs) + factors).min(axis=-1).T - np.log(shares)).T)


def _coefficients(tests: _LagTests, tested: Flags, count: int) -> Coefficients:
    """Return the tests and slopes of the first ``count`` series, at each ``tested`` lag."""
    logs = _by_model(tests.log_pvalues[:, :count, tested]).min(axis=0)
    slopes, errors = tests.slopes[0][:count, tested], tests.standard_errors[0][:count, tested]
    is_absent = (slopes == 0) & (errors == 0)
    return Coefficients(
        np.exp(np.minimum(logs, 0)), *(np.where(is_absent, np.nan, v) for v in (slopes, errors))
    )


def _combined_links(tests: _LagTests, lags: Ints, tested: Flags, count: int) -> Links:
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
