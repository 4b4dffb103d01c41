"""Links at lag 0 in smaller conditioning sets, as in the PC algorithm.

A true link shows, with one sign, whichever other series are given. So each source's innovations are
correlated with the target's given every subset of up to three of the target's closest neighbours.
A set explains the link away if the partial correlation that it leaves is not significant in the
plain correlation's direction, or is under a quarter of it. The source's own neighbours are tried
when it is the target.

Conditioning on a common effect can reverse a link or inflate it. So the sign is the plain
correlation's, and the size comes from the weakest set that does not clearly reverse it.

Source: Spirtes, Glymour and Scheines (2000), Causation, Prediction, and Search, section 5.4.2.
The thresholds are the project's own.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts import MAX_EXPLAINERS
from tempdep_cli.core.network.doubts.autoregression import orthonormal, without
from tempdep_cli.core.network.doubts.innovations import Innovations
from tempdep_cli.core.network.terms import NEGLIGIBLE

_SHOWS_Z, CLEAR_Z = float(-ndtri(0.05)), float(-ndtri(0.005))
_LEAST_SHARE = 0.25


class SameTime(NamedTuple):
    """The linear links at lag 0 into one target, each field of shape (sources, ...).

    ``plain`` is the innovations' correlation. The next four are from the weakest set.
    ``explained_by`` has the smallest set of series that explains a link away, padded with −1.
    """

    plain: Floats
    partial_r: Floats
    effect: Floats
    slope: Floats
    standard_error: Floats
    explained_by: Ints


def same_time_links(design: LaggedDesign, innovations: Innovations, target: int) -> SameTime:
    """Return the links at lag 0 from every series to the target."""
    values, neighbours = innovations.values, innovations.neighbours[target]
    (count, n), sources = values.shape, np.arange(len(values))
    subsets = [
        list(subset)
        for size in range(MAX_EXPLAINERS + 1)
        for subset in combinations(range(len(neighbours)), size)
    ]
    partial = _partial_correlations(values, target, neighbours, subsets)
    plain = partial[0]
    along = partial * np.where(plain < 0, -1, 1)
    needed = np.maximum(_SHOWS_Z / n**0.5, _LEAST_SHARE * np.abs(plain))
    sets = np.full((len(subsets), MAX_EXPLAINERS), -1)
    for row, subset in zip(sets, subsets, strict=True):
        row[: len(subset)] = neighbours[subset]
    # Of the smallest sets that explain a link away, the one that leaves least of it is named.
    ranks = np.where(along < needed, 3 * (sets >= 0).sum(axis=1)[:, None] + np.abs(partial), np.inf)
    explained_by = np.where(np.isfinite(ranks.min(axis=0))[:, None], sets[ranks.argmin(axis=0)], -1)
    weakest = np.where(along > -CLEAR_Z / n**0.5, np.abs(partial), np.inf).argmin(axis=0)
    slopes, errors = np.empty(count), np.empty(count)
    for at in np.unique(weakest).tolist():
        basis, own = orthonormal(values[neighbours[subsets[at]]]), weakest == at
        x, ys = without(basis, values[target]), without(basis, values[own])
        slopes[own] = ys @ x / np.maximum(np.einsum("st,st->s", ys, ys), NEGLIGIBLE * n)
        errors[own] = design.hac.standard_errors(x, ys, slopes[own])
    r = partial[weakest, sources]
    return SameTime(plain, r, r * r - 1 / n, slopes, errors, explained_by)


def _partial_correlations(
    values: Floats, target: int, neighbours: Ints, subsets: list[list[int]]
) -> Floats:
    """Return the target's correlations given each subset of its neighbours, (subsets, sources).

    They are NaN for a source that is in the subset.
    """
    products, near = values @ values[target], values[neighbours] @ values.T
    squares, floor = np.einsum("st,st->s", values, values), NEGLIGIBLE * values.shape[1]
    partial = np.empty((len(subsets), len(values)))
    for row, subset in zip(partial, subsets, strict=True):
        given = near[subset]
        slopes = np.linalg.solve(given[:, neighbours[subset]] + floor * np.eye(len(subset)), given)
        left = np.maximum(squares - np.einsum("ks,ks->s", slopes, given), floor)
        row[:] = (products - given[:, target] @ slopes) / np.sqrt(left * left[target])
        row[neighbours[subset]] = np.nan
    return np.clip(partial, -1, 1)
