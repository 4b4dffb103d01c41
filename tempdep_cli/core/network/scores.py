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
from tempdep_cli.core.network.terms import NEGLIGIBLE, TERMS
from tempdep_cli.runtime.compiling import compiled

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


def scores_of(e: Floats, r: Floats, hac_terms: Floats, regressors: int) -> Scores:
    """Return the score tests of candidates; all zeros if nothing is left of the target.

    ``r`` is (candidates, TERMS, rows), on the scale where the raw terms had variance 1.
    ``hac_terms`` is r′Tr for each term, flattened. ``regressors`` is the conditioning set's size.
    """
    out = np.zeros((len(Scores._fields), len(r), TERMS))
    if (residual_ss := float(e @ e)) > NEGLIGIBLE * len(e):
        _score(e, r, hac_terms, residual_ss, regressors, out)
    return Scores(*out)


@compiled
def _score(
    e: Floats, r: Floats, hac_terms: Floats, residual_ss: float, regressors: int, out: Floats
) -> None:
    """Fill ``out``, (fields of ``Scores``, candidates, TERMS), with each candidate's tests."""
    n = len(e)
    gram, robust = np.zeros((TERMS, TERMS)), np.zeros((TERMS, TERMS))
    sums, inflation = np.zeros(TERMS), np.zeros(TERMS)
    for candidate in range(len(r)):
        terms = r[candidate]
        for i in range(TERMS):
            sums[i] = _moments(e, terms[i], terms, gram[i], robust[i])
            excess = max(hac_terms[candidate * TERMS + i], 0.0)
            inflation[i] = 1 + excess / max(gram[i, i], NEGLIGIBLE)
            # Each regressor costs e as many degrees of freedom as the inflation factor.
            inflation[i] /= max(1 - regressors * inflation[i] / n, _MIN_DF_SHARE)
        if gram[0, 0] > NEGLIGIBLE * n:
            out[4, candidate, 0] = slope = sums[0] / gram[0, 0]
            left = max(residual_ss - slope * sums[0], 0.0)
            variance = max(_wald_variance(e, terms[0], slope), gram[0, 0] * left / n)
            out[5, candidate, 0] = math.sqrt(variance * inflation[0]) / gram[0, 0]
        for i in range(TERMS):
            if gram[i, i] > NEGLIGIBLE * n:
                debiased = sums[i] ** 2 - robust[i, i] * inflation[i]
                out[1, candidate, i] = debiased / gram[i, i] / residual_ss
                out[2, candidate, i] = 1
                out[3, candidate, i] = sums[i] / math.sqrt(gram[i, i] * residual_ss)
                _partial_out(i, gram, robust, sums)
        for i in range(TERMS):
            if out[2, candidate, i]:
                variance = max(robust[i, i], gram[i, i] * residual_ss / n)
                out[0, candidate, i] = sums[i] / math.sqrt(variance * inflation[i])
                for j in range(i + 1, TERMS):
                    slope = robust[j, i] / variance
                    sums[j] -= slope * sums[i]
                    for k in range(i + 1, TERMS):
                        robust[j, k] -= slope * robust[i, k]


@compiled
def _moments(e: Floats, r: Floats, terms: Floats, gram: Floats, robust: Floats) -> float:
    """Return Σ e r for a term r. For each term s, put Σ rs in ``gram``, Σ e²rs in ``robust``."""
    total, last = 0.0, TERMS - 1
    # Four terms a pass keep the sums in registers. A short last group repeats its last term.
    for i in range(0, TERMS, 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        a, b, c, d = terms[i], terms[j], terms[k], terms[m]
        total = pa = pb = pc = pd = ra = rb = rc = rd = 0.0
        for t in range(len(e)):
            u = e[t] * r[t]
            w = u * e[t]
            total += u
            pa, pb, pc, pd = pa + r[t] * a[t], pb + r[t] * b[t], pc + r[t] * c[t], pd + r[t] * d[t]
            ra, rb, rc, rd = ra + w * a[t], rb + w * b[t], rc + w * c[t], rd + w * d[t]
        gram[i], gram[j], gram[k], gram[m] = pa, pb, pc, pd
        robust[i], robust[j], robust[k], robust[m] = ra, rb, rc, rd
    return total


@compiled
def _wald_variance(e: Floats, r: Floats, slope: float) -> float:
    """Return Σu² for u = (e − slope r) r. Unlike the score's, it does not grow with the link."""
    total = 0.0
    for t in range(len(e)):
        total += ((e[t] - slope * r[t]) * r[t]) ** 2
    return total


@compiled
def _partial_out(i: int, gram: Floats, robust: Floats, sums: Floats) -> None:
    """Regress term i out of the later terms, updating their moments and score sums in place."""
    for j in range(i + 1, TERMS):
        slope = gram[j, i] / gram[i, i]
        sums[j] -= slope * sums[i]
        for moments in (gram, robust):
            for k in range(TERMS):
                moments[j, k] -= slope * moments[i, k]
            for k in range(TERMS):
                moments[k, j] -= slope * moments[k, i]
