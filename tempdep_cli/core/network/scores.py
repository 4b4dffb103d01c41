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
from tempdep_cli.core.network.products import dot, residualise
from tempdep_cli.core.network.terms import NEGLIGIBLE, TERMS
from tempdep_cli.core.numerics.vectors import aligned_zeros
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


_FIELDS = len(Scores._fields)


def scores_of(e: Floats, r: Floats, hac_terms: Floats, regressors: int) -> Scores:
    """Return the score tests of candidates; all zeros if nothing is left of the target.

    ``r`` is (candidates, TERMS, rows), on the scale where the raw terms had variance 1.
    ``hac_terms`` is r′Tr for each term, flattened. ``regressors`` is the conditioning set's size.
    """
    out, work = np.zeros((len(r), _FIELDS, TERMS)), np.empty((2 * TERMS + 2, TERMS))
    for terms, hac, found in zip(r, hac_terms.reshape(-1, TERMS), out, strict=True):
        _score(e, dot(e, e), terms, hac, regressors, work, found)
    return Scores(*out.transpose(1, 0, 2))


def scores_given(
    e: Floats, terms: Floats, loadings: Floats, basis: Floats, hac_terms: Floats
) -> Scores:
    """Return ``scores_of`` for the residuals of ``terms`` on an orthonormal basis.

    ``loadings`` is (basis, candidates × TERMS). Only one candidate's residuals exist at a time, so
    they stay in the cache.
    """
    out, work = np.zeros((len(terms), _FIELDS, TERMS)), np.empty((2 * TERMS + 2, TERMS))
    by_candidate = loadings.reshape(len(basis), len(terms), TERMS).transpose(1, 0, 2).copy()
    r = aligned_zeros(terms[0].size).reshape(TERMS, -1)
    _score_residuals(e, terms, by_candidate, basis, hac_terms.reshape(-1, TERMS), r, work, out)
    return Scores(*out.transpose(1, 0, 2))


@compiled
def _score_residuals(
    e: Floats,
    terms: Floats,
    loadings: Floats,
    basis: Floats,
    hac_terms: Floats,
    r: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Fill ``out`` with each candidate's tests, after writing its residuals to ``r``."""
    residual_ss = dot(e, e)
    for candidate in range(len(terms)):
        residualise(terms[candidate], loadings[candidate], basis, r)
        _score(e, residual_ss, r, hac_terms[candidate], len(basis), work, out[candidate])


@compiled
def _score(
    e: Floats,
    residual_ss: float,
    r: Floats,
    hac_terms: Floats,
    regressors: int,
    work: Floats,
    out: Floats,
) -> None:
    """Fill the zeros of ``out``, (fields of ``Scores``, TERMS), with one candidate's tests."""
    n = len(e)
    if residual_ss <= NEGLIGIBLE * n:
        return
    gram, robust, sums, inflation = work[:TERMS], work[TERMS:-2], work[-2], work[-1]
    _moments(e, r, gram, robust, sums)
    for i in range(TERMS):
        inflation[i] = 1 + max(hac_terms[i], 0.0) / max(gram[i, i], NEGLIGIBLE)
        # Each regressor costs e as many degrees of freedom as the inflation factor.
        inflation[i] /= max(1 - regressors * inflation[i] / n, _MIN_DF_SHARE)
    if gram[0, 0] > NEGLIGIBLE * n:
        out[4, 0] = slope = sums[0] / gram[0, 0]
        left = max(residual_ss - slope * sums[0], 0.0)
        variance = max(_wald_variance(e, r[0], slope), gram[0, 0] * left / n)
        out[5, 0] = math.sqrt(variance * inflation[0]) / gram[0, 0]
    for i in range(TERMS):
        if gram[i, i] > NEGLIGIBLE * n:
            debiased = sums[i] ** 2 - robust[i, i] * inflation[i]
            out[1, i] = debiased / gram[i, i] / residual_ss
            out[2, i] = 1
            out[3, i] = sums[i] / math.sqrt(gram[i, i] * residual_ss)
            _partial_out(i, gram, robust, sums)
    for i in range(TERMS):
        if out[2, i]:
            variance = max(robust[i, i], gram[i, i] * residual_ss / n)
            out[0, i] = sums[i] / math.sqrt(variance * inflation[i])
            for j in range(i + 1, TERMS):
                slope = robust[j, i] / variance
                sums[j] -= slope * sums[i]
                for k in range(i + 1, TERMS):
                    robust[j, k] -= slope * robust[i, k]


@compiled
def _moments(e: Floats, r: Floats, gram: Floats, robust: Floats, sums: Floats) -> None:
    """Fill ``gram`` with Σ rr′, ``robust`` with Σ e²rr′, and ``sums`` with Σ er."""
    if TERMS == 4:
        _four_moments(e, r, gram, robust, sums)
        return
    for i in range(TERMS):
        sums[i] = dot(e, r[i])
        for j in range(TERMS):
            gram[i, j], robust[i, j] = dot(r[i], r[j]), dot(e * r[i], e * r[j])


@compiled
def _four_moments(e: Floats, r: Floats, gram: Floats, robust: Floats, sums: Floats) -> None:
    """Do as ``_moments`` for four terms, in two passes that each keep their sums in registers."""
    aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = 0.0
    for t in range(len(e)):
        a, b, c, d = r[0, t], r[1, t], r[2, t], r[3, t]
        aa, ab, ac, ad, bb = aa + a * a, ab + a * b, ac + a * c, ad + a * d, bb + b * b
        bc, bd, cc, cd, dd = bc + b * c, bd + b * d, cc + c * c, cd + c * d, dd + d * d
    _fill_symmetric(gram, (aa, ab, ac, ad, bb, bc, bd, cc, cd, dd))
    aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = sa = sb = sc = sd = 0.0
    for t in range(len(e)):
        a, b, c, d = e[t] * r[0, t], e[t] * r[1, t], e[t] * r[2, t], e[t] * r[3, t]
        sa, sb, sc, sd = sa + a, sb + b, sc + c, sd + d
        aa, ab, ac, ad, bb = aa + a * a, ab + a * b, ac + a * c, ad + a * d, bb + b * b
        bc, bd, cc, cd, dd = bc + b * c, bd + b * d, cc + c * c, cd + c * d, dd + d * d
    _fill_symmetric(robust, (aa, ab, ac, ad, bb, bc, bd, cc, cd, dd))
    sums[0], sums[1], sums[2], sums[3] = sa, sb, sc, sd


@compiled
def _fill_symmetric(matrix: Floats, upper: tuple[float, ...]) -> None:
    """Fill a symmetric matrix from its upper triangle, given row by row."""
    at = 0
    for i in range(TERMS):
        for j in range(i, TERMS):
            matrix[i, j] = matrix[j, i] = upper[at]
            at += 1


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
