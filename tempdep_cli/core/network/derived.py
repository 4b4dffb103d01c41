"""Find series that were computed from others: lagged copies, differences, sums and returns.

Such a series satisfies, with a few others and up to the rounding of their digits,

    Σ_k c_k y_k[t − l_k] = 0,    0 ≤ l_k ≤ max_lag.

The test then conditions on a copy of what it tests, and a true link can get a p-value of 1.

1. On a sample of rows, ``stepwise`` regresses each series on its own past and a few others.
2. Where next to nothing is left, the fit is repeated on all rows. It is exact if it leaves no more
   than rounding would. That is judged against what the series' own past leaves, and not against
   its variance, so that no smooth or persistent series passes. The fit may bend a little, as a
   simple return does against a difference of logarithms.
3. The relation is cut down to the shortest lags and the fewest terms that keep it exact.

The search is repeated with the logarithms of the positive series. The values are (series, rows).

Source: the rule and its thresholds are the project's own. Step 3 uses the sweep operator.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.network.stepwise import (
    ROUNDING,
    at_lags,
    mean_squares,
    orthonormal,
    select,
    spread_over,
    without,
)
from tempdep_cli.core.network.terms import standardised
from tempdep_cli.core.numerics.chunks import chunks

# Shares of what a series' own past leaves: one that is exact whatever the digits, the most that
# coarse digits may excuse, and the most that is worth a fit on all rows.
_EXACT, _COARSEST, _NEARLY = 1e-4, 0.01, 0.03
_OVER_ROUNDING = 2
# A term is named only if the fit without it leaves this many times what is allowed.
_NEEDED = 3
# What the past leaves counts up to this many median squared changes, or one outlier would be all.
_OVER_USUAL_CHANGE = 20
_MAX_SOURCES, _LEAST_SHARE = 6, 0.1
_SAMPLE_CELLS, _SAMPLE_ROWS, _SAMPLE_ROWS_PER_LAG = 10_000, 250, 20
# Rare events and short filtered series can fit a relation by chance. They seldom turn.
_TURNS_PER_TERM = 5
_CHUNK_CELLS = 1_000_000


class Derivation(NamedTuple):
    """A derived ``series``, and the lags at which each series enters it. A lead is negative.

    Any series of a relation follows from the rest. The last column is taken as the derived one.
    """

    series: int
    lags: dict[int, list[int]]


def derivations(values: Floats, rows: Ints, max_lag: int) -> list[Derivation]:
    """Return the derived series in order. ``rows`` have ``max_lag`` predecessors."""
    relations = []
    for version, rounding in _versions(values):
        for target, sources in _suspects(version, rows, max_lag):
            members = [target, *sources]
            if terms := _relation(version[members], rounding[members], rows, max_lag):
                relations.append([(members[at], lag) for at, lag in terms])
    # Where several give one series, the shortest comes last and stays.
    found = {each.series: each for each in map(_solved, sorted(relations, key=len, reverse=True))}
    return [found[series] for series in sorted(found)]


def _versions(values: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield the standardised series with their rounding variances; then any in logarithms."""
    sample = np.sort(values[:, spread_over(np.arange(values.shape[1]), _SAMPLE_CELLS)])
    largest = np.maximum(np.abs(sample).max(axis=1, keepdims=True), 1e-300)
    sample = sample / largest
    gaps = np.diff(sample)
    # Rounding to a step h adds a variance of h² / 12.
    variances = np.square(np.where(gaps > 1e-12, gaps, 1).min(axis=1)) / 12
    series, rounding = standardised(values), variances / np.maximum(sample.var(axis=1), 1e-30)
    yield series, rounding
    if (positive := values.min(axis=1) > 0).any():
        sample = np.maximum(sample[positive], 1e-30)
        series[positive] = standardised(np.log(values[positive]))
        spreads = np.maximum(np.log(sample).var(axis=1), 1e-30)
        rounding[positive] = variances[positive] * mean_squares(1 / sample) / spreads
        yield series, rounding


def _suspects(series: Floats, rows: Ints, max_lag: int) -> Iterator[tuple[int, list[int]]]:
    """Yield each series that a few others nearly determine on a sample of rows, with those."""
    size = max_lag + 1
    most = max(_SAMPLE_ROWS, _SAMPLE_CELLS // len(series), _SAMPLE_ROWS_PER_LAG * size)
    blocks = at_lags(series, spread_over(rows, most), range(size))
    own = orthonormal(blocks[:, 1:])
    innovations = without(blocks[:, :1], own)[:, 0]
    steps = min(_MAX_SOURCES, len(series) - 1, blocks.shape[-1] // 2 // size - 1)
    targets = np.arange(len(series))
    residuals, chosen = select(innovations, own, orthonormal(blocks), targets, steps, _LEAST_SHARE)
    for target in np.flatnonzero(mean_squares(residuals) < _NEARLY * mean_squares(innovations)):
        yield int(target), [source for source in chosen[target].tolist() if source >= 0]


def _relation(series: Floats, rounding: Floats, rows: Ints, max_lag: int) -> list[tuple[int, int]]:
    """Return the (series, lag) terms of an exact relation that gives the first series; or none."""
    count, lags = len(series), range(max_lag + 1)
    changes = series[0, rows] - series[0, rows - 1]
    changes = changes[changes != 0]
    most_terms = np.count_nonzero(np.diff(changes > 0)) // _TURNS_PER_TERM
    if most_terms < 2:
        return []
    # Term k is series k % count at lag k // count, so term 0 is the target.
    width, rounding = count * len(lags), np.tile(rounding, len(lags))
    linear = _moments(series, rows, lags, np.zeros(width))
    scale = min(
        _swept(linear, range(count, width, count))[0, 0],
        _OVER_USUAL_CHANGE * float(np.median(changes * changes)),
    )
    if _COARSEST * scale < ROUNDING:
        return []
    slopes = np.linalg.lstsq(linear[1:width, 1:width], linear[1:width, 0], ROUNDING)[0]
    bent = _swept(_moments(series, rows, lags, np.r_[0, slopes]), [width, width + 1])
    fits = (_exact_terms(moments, rounding, scale) for moments in (linear, bent))
    terms = min((t for t in fits if any(k % count for k in t)), key=len, default=[])
    return [(k % count, k // count) for k in (0, *terms)] if 0 < len(terms) < most_terms else []


def _exact_terms(moments: Floats, rounding: Floats, scale: float) -> list[int]:
    """Return the earliest and fewest terms that give term 0 exactly; or none.

    ``rounding`` is each term's rounding variance, and ``scale`` what the target's own past leaves.
    """

    def excess(fit: Floats, terms: list[int]) -> float:
        rounded = _OVER_ROUNDING * (rounding[0] + np.square(fit[terms, 0]) @ rounding[terms])
        return float(fit[0, 0] / min(_EXACT * scale + rounded, _COARSEST * scale))

    terms: list[int] = []
    for term in range(1, len(rounding)):
        if moments[term, term] > ROUNDING:
            moments, terms = _swept(moments, [term]), [*terms, term]
        if excess(moments, terms) <= 1:
            break
    else:
        return []
    while terms:
        weakest = terms[np.argmax(np.square(moments[terms, 0]) / moments[terms, terms])]
        fewer, rest = _swept(moments, [weakest]), [term for term in terms if term != weakest]
        if excess(fewer, rest) > _NEEDED:
            break
        moments, terms = fewer, rest
    return terms


def _moments(series: Floats, rows: Ints, lags: range, slopes: Floats) -> Floats:
    """Return the covariances of all terms, and last of the square and cube of their fit."""
    products = np.zeros((len(slopes) + 3, len(slopes) + 3))
    for part in chunks(len(rows), len(products), _CHUNK_CELLS):
        terms = np.vstack([series[:, rows[part] - lag] for lag in lags])
        fit = slopes @ terms
        terms = np.vstack([terms, fit * fit, fit * fit * fit, np.ones(len(fit))])
        products += terms @ terms.T / len(rows)
    return np.asarray(products[:-1, :-1] - np.outer(products[-1, :-1], products[-1, :-1]))


def _swept(moments: Floats, terms: range | list[int]) -> Floats:
    """Return the moments with these terms put into the regression, or taken out if they are in.

    Entry [0, 0] is then the residual variance of term 0, and [k, 0] its slope on term k. A term
    that the others determine stays out.
    """
    for term in terms:
        if abs(pivot := moments[term, term]) > ROUNDING:
            column = moments[term] / abs(pivot)
            moments = moments - np.outer(moments[term], moments[term]) / pivot
            moments[term], moments[:, term] = column, column
            moments[term, term] = -1 / pivot
    return moments


def _solved(terms: list[tuple[int, int]]) -> Derivation:
    """Return a relation of (series, lag) terms, solved for the newest value of its last series."""
    derived = max(series for series, _ in terms)
    newest = min(lag for series, lag in terms if series == derived)
    lags: dict[int, list[int]] = {}
    for series, lag in sorted(set(terms) - {(derived, newest)}):
        lags.setdefault(series, []).append(lag - newest)
    return Derivation(derived, lags)
