"""Connected sets of pairs that differ (Zalesky, Fornito and Bullmore, 2010).

Pairs whose score passes a threshold join their two series, each sign apart. A set's mass is its
pairs' summed excess. Pairs come in bands, so each relabelling keeps a forest of its series.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtri

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.numerics.forests import root_of
from tempdep_cli.runtime.compiling import compiled

BYTES_A_SERIES = 2 * (2 + 8)  # in each relabelling: for each sign, a parent and a mass


class Clusters:
    """``ends`` is pairs × 2: the number of each one's x and y. Row 0 has the true labels."""

    def __init__(self, ends: Ints, level: float, width: int, relabellings: int) -> None:
        self._ends, self._threshold = ends, float(np.sqrt(chdtri(width, level)))
        series = np.arange(ends.max() + 1, dtype=np.int16)
        self._parents = np.tile(series, (relabellings + 1, 2, 1))
        self._masses = np.zeros(self._parents.shape)

    def add(self, first_row: int, pairs: Ints, scores: Floats) -> None:
        rows = slice(first_row, first_row + len(scores))
        _join(scores, self._threshold, self._ends[pairs], self._parents[rows], self._masses[rows])

    def largest_masses(self) -> Floats:
        """Of each relabelling."""
        return np.asarray(self._masses[1:].max(axis=(1, 2)))

    def found(self, scores: Floats) -> tuple[pd.arrays.IntegerArray, Floats]:
        """From the true labels' scores: each pair's cluster from 1, and their falling masses."""
        roots = self._parents[0].astype(int)
        while (roots != (higher := np.take_along_axis(roots, roots, axis=1))).any():
            roots = higher
        inside = np.abs(scores) > self._threshold
        signs = (scores[inside] < 0).astype(int)
        trees, own = np.unique(
            signs * roots.shape[1] + roots[signs, self._ends[inside, 0]], return_inverse=True
        )
        masses = self._masses[0].ravel()[trees]
        falling, numbers = np.argsort(-masses, kind="stable"), np.zeros(len(scores), np.int64)
        numbers[inside] = np.argsort(falling)[own] + 1
        return pd.arrays.IntegerArray(numbers, ~inside), masses[falling]


@compiled
def _join(scores: Floats, threshold: float, ends: Ints, parents: Ints, masses: Floats) -> None:
    for row in range(len(scores)):
        for pair in range(len(ends)):
            excess = abs(scores[row, pair]) - threshold
            if excess > 0:
                sign = 1 if scores[row, pair] < 0 else 0
                forest, mass = parents[row, sign], masses[row, sign]
                one, other = root_of(forest, ends[pair, 0]), root_of(forest, ends[pair, 1])
                if one != other:
                    forest[other] = one
                    excess += mass[other]
                    mass[other] = 0
                mass[one] += excess
