"""One target's two models, of its mean and of its spread, and every candidate's tests in them.

The mean model regresses the target on the candidates. The spread model does the same for the ranks
of its absolute residuals, unless the target is heavily tied. In each model, a source has two score
tests at each lag: of its linear term, and of all its spline terms. The tests are held as
(models, series, lags, 2). The spread model is the project's own.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.network.conditioning_set import ConditioningSet
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.preprocessing import EWMA_DECAYS, NetworkData, lagged_ewma
from tempdep_cli.core.network.tails import chi2_logsf
from tempdep_cli.core.network.terms import TERMS, ranks_of, spline_basis, standardised

# Results store a kind's index, and links rely on the order of the first two.
KINDS = ("linear", "bent", "spread")
_INFORMATIVE_CHI_SQUARED = 4
# The most fixed regressors that _spread_model can return.
MAX_FIXED_REGRESSORS = 2 * len(EWMA_DECAYS) + TERMS + 3


class LagTests(NamedTuple):
    """Score tests by model (the mean, then any spread), series and lag."""

    log_pvalues: Floats  # last axis: the linear term, then all terms
    signs: Floats
    effects: Floats  # last axis: the linear term, then all terms
    correlations: Floats  # of the linear term, as are the next two
    slopes: Floats
    standard_errors: Floats


class Models(NamedTuple):
    """A target's tests, and what its models selected.

    ``uses`` is a bit mask by series and lag: bits 0 and 1 are for linear and nonlinear terms in the
    mean model, and 2 and 3 in the spread model. ``columns`` are the design's in the mean model.
    """

    tests: LagTests
    uses: Ints
    columns: Ints


class _Regression(NamedTuple):
    """A fit's residuals, selected columns and scores, without its possibly huge basis."""

    residuals: Floats
    columns: list[int]
    scores: Floats


def fit_models(
    design: LaggedDesign, data: NetworkData, target: int, allowed: Flags, fixed: Floats
) -> Models:
    """Return a target's models, in which the ``allowed`` candidates, (series, lags), may enter.

    ``fixed`` has the mean model's first regressors, weighted, which must span a constant.
    """
    values = data.series[target, design.rows] * design.weights
    own_lags = target * len(design.lags) + np.flatnonzero(allowed[target])
    fits = [_fit(design, values, fixed, (own_lags * TERMS).tolist(), allowed)]
    if not data.tied[target]:
        fits.append(
            _fit(
                design, *_spread_model(design, data, target, values, fits[0].residuals), [], allowed
            )
        )
    uses = np.zeros(allowed.shape, np.uint8)
    for model, fit in enumerate(fits):
        for candidate, term in (divmod(column, TERMS) for column in fit.columns):
            uses.flat[candidate] |= 1 << 2 * model + (term > 0)
    scores = np.stack([fit.scores for fit in fits], axis=1)
    z, effects, used, *linear = scores.reshape(-1, len(fits), *allowed.shape, TERMS)
    chi_squared, degrees_of_freedom, effects = (
        np.cumsum(by_term, axis=-1)[..., [0, -1]] for by_term in (z * z, used, effects)
    )
    tests = LagTests(
        chi2_logsf(chi_squared, degrees_of_freedom),
        np.sign(z[..., 0]),
        effects,
        *(by_term[..., 0] for by_term in linear),
    )
    return Models(tests, uses, np.array(fits[0].columns, np.int64))


def _fit(
    design: LaggedDesign, target: Floats, fixed: Floats, own_lags: list[int], allowed: Flags
) -> _Regression:
    """Return one model's fit after forward selection, with every candidate's score tests."""
    conditioning_set = ConditioningSet(design, target, fixed, own_lags)
    conditioning_set.grow(allowed.ravel())
    columns = [column for column in conditioning_set.columns if column >= 0]
    return _Regression(conditioning_set.residuals, columns, np.array(conditioning_set.scores()))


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
