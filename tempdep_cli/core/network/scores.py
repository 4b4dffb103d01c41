"""Score (Lagrange multiplier) tests of Granger non-causality, with a HAC variance.

e, (rows,), is the target's residual on the conditioning set, and r, (candidates, TERMS, rows), is
the same for the candidates' spline terms. With u[t] = e[t] r[t], a candidate's statistic is

    (Σu)′ V⁻¹ (Σu),  where  V = Σuu′,

which is asymptotically chi-squared, also under heteroskedasticity. It is computed as Σz², with one
z for each term given the earlier ones. Each z's variance is adjusted in three ways:

- It is at least its homoskedastic value, as Σuu′ is far too small if rare events never coincide.
- It is multiplied by 1 + max(r′Tr, 0) / r′r for autocorrelation: see ``hac``.
- It is raised for the degrees of freedom that the conditioning set has used.

Source: Wooldridge (1990), Econometric Theory 6, 17–43, for the robust score test from residuals.
The three adjustments are the project's own.
"""

import math
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.network.moments import GRAM, MOMENT_ROWS, ROBUST, SUMS, WALD, fill_moments
from tempdep_cli.core.network.terms import NEGLIGIBLE, TERMS
from tempdep_cli.runtime.compiling import compiled, subroutine

_MIN_DF_SHARE = 0.25


class Scores(NamedTuple):
    """The score tests' results, each (candidates, TERMS).

    Each term is taken given those before it, so z², ``effects`` and ``used`` add up over terms.
    """

    z: Floats
    effects: Floats  # the share of e's variance that it explains, less the bias under the null
    used: Floats  # 1 unless the term is collinear: its degree of freedom
    correlations: Floats  # its signed partial correlation with e
    # These two are of the linear term alone, and 0 for the others.
    slopes: Floats
    standard_errors: Floats  # Wald's, with the same three adjustments


def scores_of(e: Floats, r: Floats, hac_terms: Floats, regressors: int) -> Floats:
    """Return one candidate's score tests, (fields of ``Scores``, TERMS).

    ``r`` is (TERMS, rows), on the scale where the raw terms had variance 1, and ``hac_terms`` is
    r′Tr for each term. ``regressors`` is the conditioning set's size.
    """
    moments = np.empty((1, MOMENT_ROWS, TERMS))
    fill_moments(e, r, moments[0])
    return scores_from(e, moments, hac_terms, regressors)[:, 0]


def scores_from(e: Floats, moments: Floats, hac_terms: Floats, regressors: int) -> Floats:
    """Return the tests, (fields of ``Scores``, candidates, TERMS); 0 if nothing is left of e.

    This overwrites the candidates' ``moments``. ``hac_terms`` is (candidates × TERMS,).
    """
    out = np.zeros((len(Scores._fields), len(moments), TERMS))
    if (residual_ss := float(e.dot(e))) > NEGLIGIBLE * len(e):
        _score(moments, hac_terms, residual_ss, len(e), regressors, out)
    return out


@compiled
def _score(
    moments: Floats, hac_terms: Floats, residual_ss: float, n: int, regressors: int, out: Floats
) -> None:
    """Fill ``out``, (fields of ``Scores``, candidates, TERMS), with each candidate's tests."""
    inflation = np.zeros(TERMS)
    for candidate in range(len(moments)):
        own = moments[candidate]
        gram, robust, sums = own[GRAM:ROBUST], own[ROBUST:SUMS], own[SUMS]
        for i in range(TERMS):
            excess = max(hac_terms[candidate * TERMS + i], 0.0)
            inflation[i] = 1 + excess / max(gram[i, i], NEGLIGIBLE)
            # Each regressor costs e as many degrees of freedom as the inflation factor.
            inflation[i] /= max(1 - regressors * inflation[i] / n, _MIN_DF_SHARE)
        if gram[0, 0] > NEGLIGIBLE * n:
            out[4, candidate, 0] = slope = sums[0] / gram[0, 0]
            left = max(residual_ss - slope * sums[0], 0.0)
            variance = max(own[WALD, 0], gram[0, 0] * left / n)
            out[5, candidate, 0] = math.sqrt(variance * inflation[0]) / gram[0, 0]
        for i in range(TERMS):
            if gram[i, i] > NEGLIGIBLE * n:
                debiased = sums[i] ** 2 - robust[i, i] * inflation[i]
                out[1, candidate, i] = debiased / gram[i, i] / residual_ss
                out[2, candidate, i] = 1
                out[3, candidate, i] = sums[i] / math.sqrt(gram[i, i] * residual_ss)
                _partial_out(i, own)
        for i in range(TERMS):
            if out[2, candidate, i]:
                variance = max(robust[i, i], gram[i, i] * residual_ss / n)
                out[0, candidate, i] = sums[i] / math.sqrt(variance * inflation[i])
                for j in range(i + 1, TERMS):
                    slope = robust[j, i] / variance
                    sums[j] -= slope * sums[i]
                    for k in range(i + 1, TERMS):
                        robust[j, k] -= slope * robust[i, k]


@subroutine
def _partial_out(i: int, moments: Floats) -> None:
    """Regress term i out of the later terms, updating one candidate's moments in place."""
    for j in range(i + 1, TERMS):
        slope = moments[GRAM + j, i] / moments[GRAM + i, i]
        moments[SUMS, j] -= slope * moments[SUMS, i]
        for first in (GRAM, ROBUST):
            for k in range(TERMS):
                moments[first + j, k] -= slope * moments[first + i, k]
            for k in range(TERMS):
                moments[first + k, j] -= slope * moments[first + k, i]
