"""The natural cubic spline basis in which the conditional Granger test expands each series.

With K knots ξ at the series' quantiles, the terms are x itself and, for k = 1, …, K − 2,

    d_k(x) − d_{K−1}(x),  where  d_k(x) = ((x − ξ_k)₊³ − (x − ξ_K)₊³) / (ξ_K − ξ_k).

Gram–Schmidt then makes them uncorrelated, each with mean 0 and variance 1. A series of shape
(rows,) gives (TERMS, rows): the linear term first, then the nonlinear terms.

Source: Hastie, Tibshirani and Friedman (2009), The Elements of Statistical Learning, section 5.2.1.
The choice of knots is the project's own.
"""

import math

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.network.products import dot, subtract_multiple
from tempdep_cli.runtime.compiling import in_place

# The quantiles of a series at which its spline has knots.
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)
if len(_KNOTS) < 3 or sorted(set(_KNOTS)) != list(_KNOTS) or _KNOTS[0] < 0 or _KNOTS[-1] > 1:
    raise ValueError("_KNOTS must be three or more increasing quantiles, from 0 to 1.")
# A natural cubic spline with K knots spans a constant, a linear term and K − 2 nonlinear terms.
TERMS = len(_KNOTS) - 1
# A term is collinear when those before it leave less than this share of its variance.
NEGLIGIBLE = 1e-8


def standardised(values: Floats) -> Floats:
    """Return the values with mean 0 and variance 1 along the last axis; zeros for a constant."""
    # Halving is exact, and keeps a difference from overflowing.
    centred, n = values / 2 - values[..., :1] / 2, values.shape[-1]
    centred /= np.maximum(np.abs(centred).max(axis=-1, keepdims=True), 1e-300)
    # On short series, ``mean`` and ``std`` take several times as long as their sums.
    centred -= centred.sum(axis=-1, keepdims=True) / n
    squares = np.square(centred - centred.sum(axis=-1, keepdims=True) / n)
    centred /= np.maximum(np.sqrt(squares.sum(axis=-1, keepdims=True) / n), 1e-300)
    return centred


def spline_basis(series: Floats) -> Floats:
    """Return the spline basis of a standardised series, (TERMS, rows), with the series first.

    Tied knots merge and leave rows of zeros, so a binary series has only its linear term.
    """
    ordered = np.sort(series)
    knots = sorted({ordered[round((len(series) - 1) * quantile)] for quantile in _KNOTS})
    terms = np.zeros((TERMS, len(series)))
    terms[0] = series
    _fill_nonlinear(np.array(knots), terms)
    return terms


def ranks_of(values: Floats) -> Floats:
    """Return the ranks scaled into (0, 1), as (rank − ½) / n. Ties share their mean rank."""
    order, ranks = np.argsort(values), np.empty(len(values))
    _fill_ranks(values[order], order, ranks)
    return ranks


@in_place
def _centre(values: Floats) -> float:
    """Subtract a vector's mean, in place, and return its variance."""
    total = 0.0
    for t in range(len(values)):
        total += values[t]
    for t in range(len(values)):
        values[t] -= total / len(values)
    return dot(values, values) / len(values)


@in_place
def _fill_nonlinear(knots: Floats, terms: Floats) -> None:
    """Fill the zeros of ``terms`` after its first row, the series, given its distinct knots."""
    series, n = terms[0], terms.shape[1]
    for at in range(1, len(knots) - 1):
        term, own, inner, last = terms[at], knots[at - 1], knots[-2], knots[-1]
        own_scale, inner_scale = 1 / (last - own), 1 / (last - inner)
        for t in range(n):
            a, b = max(series[t] - own, 0.0), max(series[t] - inner, 0.0)
            c = max(series[t] - last, 0.0)
            term[t] = (a * a * a - c * c * c) * own_scale - (b * b * b - c * c * c) * inner_scale
        before = _centre(term)
        for earlier in range(at):
            subtract_multiple(term, dot(terms[earlier], term) / n, terms[earlier])
        after = _centre(term)
        scale = 1 / math.sqrt(after) if after > NEGLIGIBLE * before else 0.0
        for t in range(n):
            term[t] *= scale


@in_place
def _fill_ranks(ordered: Floats, order: Ints, ranks: Floats) -> None:
    """Fill ``ranks`` as ``ranks_of`` does, from the sorted values and the rows that they had."""
    start, n = 0, len(order)
    for stop in range(1, n + 1):
        if stop == n or ordered[stop] != ordered[start]:
            for at in range(start, stop):
                ranks[order[at]] = (start + stop) / (2 * n)
            start = stop
