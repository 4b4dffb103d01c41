"""All that is found for one target: its lagged links, its links at lag 0, and their doubts.

Conditioning on other series' present values can explain a link away, or create one through a
common effect (a collider). So with lag 0 the models are fitted twice, with those values and
without, and a link must be significant in both. What describes a link never comes from the first
of those fits, unless that is to show that nothing is left of it.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts import Doubts
from tempdep_cli.core.network.doubts.leads import (
    doubt_leads,
    doubt_reversed_leads,
    doubt_skipping_leads,
    mostly_linear,
)
from tempdep_cli.core.network.doubts.same_time import CLEAR_Z, SameTime, same_time_links
from tempdep_cli.core.network.links import Coefficients, Links, coefficients_of, combined_links
from tempdep_cli.core.network.models import LagTests, fit_models
from tempdep_cli.core.network.preprocessing import NetworkData

_SHOWS_PVALUE = 0.01


class TargetTests(NamedTuple):
    """All that is found for one target.

    The links at lag 0 have NaN p-values unless ``min_lag`` is 0. ``uses`` is the mask of
    ``Models``, whose bits 4 to 7 repeat it for the fits that may also select lag 0.
    """

    lagged: Links
    same_time: Links
    coefficients: Coefficients
    uses: Ints
    doubts: Doubts
    same_time_doubts: Doubts


def links_into(design: LaggedDesign, data: NetworkData, target: int, min_lag: int) -> TargetTests:
    """Return the tests of all links into a target, at the lags from ``min_lag``."""
    lags, count, constant = np.array(design.lags), len(data.tied), design.weights[None]
    allowed = np.tile(lags > 0, (len(data.series), 1))
    past = fit_models(design, data, target, allowed, constant)
    if min_lag:
        lagged = combined_links(past.tests, lags, lags >= min_lag, count)
        doubts, driven = doubt_leads(design, data, target, lagged, past)
        unknown, none = np.full(count, np.nan), np.zeros(count, np.int64)
        return TargetTests(
            lagged,
            Links(unknown, unknown, none, none, none, unknown),
            coefficients_of(past.tests, lags >= min_lag, driven),
            past.uses,
            doubts,
            Doubts.none(count),
        )
    allowed[:count, 0] = np.arange(count) != target
    present = fit_models(design, data, target, allowed, constant)
    linear = same_time_links(design, data.innovations, target)
    tests = _in_both(past.tests, present.tests, linear)
    lagged, same_time = (combined_links(tests, lags, at, count) for at in (lags > 0, lags == 0))
    doubts, driven = doubt_leads(design, data, target, lagged, past)
    doubt_reversed_leads(doubts, design, lagged, present)
    doubt_skipping_leads(doubts, data, target, past, linear.explained_by)
    return TargetTests(
        lagged,
        same_time,
        coefficients_of(tests, lags >= 0, driven),
        past.uses | present.uses << 4,
        doubts,
        _doubt_same_time(data, target, past.tests, linear),
    )


def _doubt_same_time(data: NetworkData, target: int, past: LagTests, linear: SameTime) -> Doubts:
    """Return the doubts of the links at lag 0. One that is not mostly linear is left firm."""
    (count, n), named = data.innovations.values.shape, linear.explained_by
    checked = mostly_linear(past, np.zeros(count, np.int64))
    checked &= np.abs(linear.plain) > CLEAR_Z / n**0.5
    doubts = Doubts.none(count)
    doubts.add(checked & (named[:, 0] >= 0), "other series", named)
    doubts.add(checked & data.innovations.driven(slice(target, target + 1))[0], "hidden driver")
    return doubts


def _in_both(past: LagTests, present: LagTests, linear: SameTime) -> LagTests:
    """Return the larger p-value of each test, with effects and slopes that no collider made.

    A lagged candidate is described as without lag 0, unless the present values explain it away.
    At lag 0 the linear term is the weakest set's, and the other terms have their smaller effect.
    """
    shows = [tests.log_pvalues.min(axis=-1) <= np.log(_SHOWS_PVALUE) for tests in (past, present)]
    gone = shows[0] & ~shows[1]
    gone &= present.effects[..., -1] < past.effects[..., -1]
    effects = np.where(gone[..., None], present.effects, past.effects)
    signs, correlations, slopes, errors = (
        np.where(gone, getattr(present, name), getattr(past, name))
        for name in ("signs", "correlations", "slopes", "standard_errors")
    )
    effects[:, :, 0] = np.minimum(past.effects[:, :, 0], present.effects[:, :, 0])
    at = 0, slice(len(linear.plain)), 0
    nonlinear = np.minimum(*(np.diff(tests.effects[at])[:, 0] for tests in (past, present)))
    effects[at] = linear.effect[:, None] + np.outer(nonlinear, [0, 1])
    signs[at], correlations[at] = np.sign(linear.plain), linear.partial_r
    slopes[at], errors[at] = linear.slope, linear.standard_error
    log_pvalues = np.maximum(past.log_pvalues, present.log_pvalues)
    return LagTests(log_pvalues, signs, effects, correlations, slopes, errors)
