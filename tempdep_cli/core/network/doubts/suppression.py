"""Leads that show only given other series.

Let m be a common effect of y and of x's true cause, as a noisy measurement of that cause is. Given
m, y helps to predict x by cancelling its own part of m, though it has no link to x. In regression
this is called suppression.

A selected link has a fitted contribution g, whose slope in the whole model is 1. It is refitted
given only the target's own past and any hidden drivers, and again with the source's other lags too.
The link is in doubt if both slopes are under a half, clearly under 1, and not clearly over 0.
Persistent series often fail one of those fits, but seldom both. The series to blame come from the
formula for omitted-variable bias.

Source: Horst (1941), Social Science Research Council Bulletin 48, for suppression. The rule is the
project's own.
"""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts import MAX_EXPLAINERS
from tempdep_cli.core.network.doubts.autoregression import orthonormal, slopes_on, without
from tempdep_cli.core.network.terms import TERMS

_LEAST_SLOPE = 0.5
# In standard errors: how far a slope must lie under 1, and how far over 0 clears it.
_UNDER_ONE, _OVER_ZERO = 3.0, 4.0
_BLAMED_SHARE = 0.2  # of the largest bias


def suppressors(
    design: LaggedDesign, values: Floats, fixed: Floats, columns: Ints, target: int, lags: Ints
) -> dict[int, Ints]:
    """Return, for each source whose link shows only given other series, up to three of those.

    ``values`` is the weighted target, ``columns`` the design's columns that its model selected
    beside the ``fixed`` regressors, and ``lags`` has each source's reported lag.
    """
    candidates = columns // TERMS
    sources, at = np.divmod(candidates, len(design.lags))
    others = [source for source in np.unique(sources).tolist() if source != target]
    if len(others) < 2:
        return {}
    terms: Floats = design.columns[columns]
    basis = orthonormal(np.vstack([fixed, terms[sources == target]]))
    values, terms = without(basis, values), without(basis, terms)
    parts = slopes_on(terms, values)[:, None] * terms
    found: dict[int, Ints] = {}
    for source in (source for source in others if source < len(lags)):
        is_link = (sources == source) & (at + design.lags.start == lags[source])
        link = parts[is_link].sum(axis=0)
        if not link.any() or not _vanishes(design, values, link):
            continue
        first = source * len(design.lags) - design.lags.start
        other_lags = [first + lag for lag in design.lags if lag not in (0, lags[source])]
        rest = without(basis, design.terms[other_lags, 0]), terms[(sources == source) & ~is_link]
        if _vanishes(design, *without(orthonormal(np.vstack(rest)), np.array([values, link]))):
            biases = np.bincount(sources, parts @ link * (sources != source))[: len(lags)]
            blamed = np.argsort(biases, kind="stable")[:MAX_EXPLAINERS]
            if len(blamed := blamed[biases[blamed] < min(_BLAMED_SHARE * biases.min(), 0)]):
                found[source] = blamed
    return found


def _vanishes(design: LaggedDesign, values: Floats, link: Floats) -> bool:
    """Return whether the slope of the values on a link's contribution is too far under 1."""
    squares = max(float(link @ link), 1e-300)
    if (slope := float(values @ link) / squares) >= _LEAST_SLOPE:
        return False
    error = design.hac.standard_errors(values, link[None], np.array([slope]))[0]
    return bool(1 - slope > _UNDER_ONE * error and slope < _OVER_ZERO * error)
