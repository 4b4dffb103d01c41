"""The sums over the rows that a candidate's score tests need, in the conditional Granger test.

e, (rows,), is the target's residual on the conditioning set, and r, (TERMS, rows), is the same for
the candidate's terms. Their moments are one array, (MOMENT_ROWS, TERMS), whose rows are

    GRAM: Σ rr′,    ROBUST: Σ e²rr′,    SUMS: Σ er,    WALD: Σ (e − b r₀)² r₀², in its first entry,

where b is the slope of e on the linear term r₀. Unlike the score's variance, Wald's does not grow
with the link.

``fill_moments`` is the definition. ``fill_all_moments`` serves every candidate in one pass over the
design, and never stores r: it forms eight rows of it in registers, and adds them to the sums. It
takes Σ rr′ and b from the cross-products that the selection has kept up to date. Those come from
subtractions, so a candidate that the set all but determines is left to the definition.
"""

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.network.products import dot, residualise
from tempdep_cli.core.network.terms import NEGLIGIBLE, TERMS
from tempdep_cli.core.numerics.vectors import LANES, filled, load, total_of
from tempdep_cli.runtime.compiling import compiled, in_place, subroutine

GRAM, ROBUST, SUMS, WALD, MOMENT_ROWS = 0, TERMS, 2 * TERMS, 2 * TERMS + 1, 2 * TERMS + 2
# A sum of squares below this share of the one that it came from has lost too many digits.
_RELIABLE_SHARE = 1e-4
# From index k, this keeps the last k lanes of a vector.
_LAST_LANES = np.repeat([0.0, 1.0], LANES)


@in_place
def fill_moments(e: Floats, r: Floats, moments: Floats) -> None:
    """Fill ``moments``, (MOMENT_ROWS, TERMS), with those of one candidate's residuals."""
    for i in range(TERMS):
        moments[SUMS, i] = dot(e, r[i])
        for j in range(i + 1):
            plain = robust = 0.0
            for t in range(len(e)):
                plain += r[i, t] * r[j, t]
                robust += (e[t] * r[i, t]) * (e[t] * r[j, t])
            moments[GRAM + i, j] = moments[GRAM + j, i] = plain
            moments[ROBUST + i, j] = moments[ROBUST + j, i] = robust
    slope, wald = moments[SUMS, 0] / max(moments[GRAM, 0], NEGLIGIBLE), 0.0
    for t in range(len(e)):
        wald += ((e[t] - slope * r[0, t]) * r[0, t]) ** 2
    moments[WALD, 0] = wald


@compiled
def fill_all_moments(
    e: Floats,
    terms: Floats,
    loadings: Floats,
    basis: Floats,
    sums: Floats,
    grams: Floats,
    moments: Floats,
) -> None:
    """Fill ``moments``, (candidates, MOMENT_ROWS, TERMS), for the terms' residuals on ``basis``.

    ``loadings`` is (candidates, basis, TERMS). ``sums``, (candidates × TERMS,), and ``grams``,
    (candidates, TERMS, TERMS), are Σ er and Σ rr′ as the selection has them.
    """
    r = np.empty((TERMS, len(e)))
    for candidate in range(len(terms)):
        own, found = loadings[candidate], moments[candidate]
        is_fused = TERMS == 4 and len(e) >= LANES
        for i in range(TERMS):
            explained = 0.0
            for at in range(len(basis)):
                explained += own[at, i] * own[at, i]
            is_fused &= grams[candidate, i, i] >= _RELIABLE_SHARE * explained
            for j in range(TERMS):
                found[GRAM + i, j] = grams[candidate, i, j]
        if is_fused:
            slope = sums[candidate * TERMS] / max(found[GRAM, 0], NEGLIGIBLE)
            _fused_moments(e, terms[candidate], own, basis, slope, found)
        else:
            residualise(terms[candidate], own, basis, r)
            fill_moments(e, r, found)


@subroutine
def _fused_moments(
    e: Floats, terms: Floats, loadings: Floats, basis: Floats, slope: float, moments: Floats
) -> None:
    """Fill all the moments but Σ rr′, for the residuals a, b, c and d of four terms."""
    n = len(e)
    aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = sa = sb = sc = sd = wald = filled(0.0)
    for start in range(0, n, LANES):
        t = min(start, n - LANES)  # the last vector steps back, and drops the rows that it repeats
        a, b = load(terms, t), load(terms, n + t)
        c, d = load(terms, 2 * n + t), load(terms, 3 * n + t)
        for at in range(len(basis)):
            unit = load(basis, at * n + t)
            a, b = a - unit * loadings[at, 0], b - unit * loadings[at, 1]
            c, d = c - unit * loadings[at, 2], d - unit * loadings[at, 3]
        errors = load(e, t)
        if t < start:
            kept = load(_LAST_LANES, n - start)
            errors, a = errors * kept, a * kept
        u = (errors - a * slope) * a
        a, b, c, d = a * errors, b * errors, c * errors, d * errors
        sa, sb, sc, sd, wald = sa + a, sb + b, sc + c, sd + d, wald + u * u
        aa, ab, ac, ad, bb = aa + a * a, ab + a * b, ac + a * c, ad + a * d, bb + b * b
        bc, bd, cc, cd, dd = bc + b * c, bd + b * d, cc + c * c, cd + c * d, dd + d * d
    moments[SUMS, 0], moments[SUMS, 1] = total_of(sa), total_of(sb)
    moments[SUMS, 2], moments[SUMS, 3] = total_of(sc), total_of(sd)
    moments[WALD, 0] = total_of(wald)
    robust = moments[ROBUST:SUMS]
    robust[0, 0], robust[1, 1] = total_of(aa), total_of(bb)
    robust[2, 2], robust[3, 3] = total_of(cc), total_of(dd)
    robust[0, 1] = robust[1, 0] = total_of(ab)
    robust[0, 2] = robust[2, 0] = total_of(ac)
    robust[0, 3] = robust[3, 0] = total_of(ad)
    robust[1, 2] = robust[2, 1] = total_of(bc)
    robust[1, 3] = robust[3, 1] = total_of(bd)
    robust[2, 3] = robust[3, 2] = total_of(cd)
