"""Connected sets of pairs that differ (Zalesky, Fornito and Bullmore, 2010).

Pairs whose own p-value is below the level join their two series, each sign apart. A set's mass is
the sum of its scores' excess over what that p-value takes. Pairs come in bands, so each resample
keeps a forest of its series.
"""

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.numerics.forests import root_of
from tempdep_cli.runtime.compiling import compiled
from tempdep_cli.studies.group.comparing.scorer import less_rounding

BYTES_A_SERIES = 2 * (2 + 8)  # in each resample: for each sign, a parent and a mass


class Clusters:
    """``ends`` is pairs × 2: the number of each one's x and y. Row 0 has the true labels."""

    def __init__(self, ends: Ints, level: float, resamples: int) -> None:
        self._ends, self._level, self._thresholds = ends, level, np.full(len(ends), np.inf)
        series = np.arange(ends.max() + 1, dtype=np.int16)
        self._parents = np.tile(series, (resamples + 1, 2, 1))
        self._masses = np.zeros(self._parents.shape)

    def add(self, pairs: Ints, batches: list[tuple[Floats, Flags]]) -> None:
        """All scores of these pairs, the study's first; and which count in their own p-values."""
        sizes = np.hstack([np.where(counts, -np.abs(own), 1).T for own, counts in batches])
        totals = np.count_nonzero(sizes <= 0, axis=1)
        # For a p-value below the level, so many scores may reach a pair's, counting its own.
        most = np.floor(self._level * totals).astype(int)
        most -= most / totals >= self._level
        sizes.partition(np.unique(most), axis=1)
        thresholds = self._thresholds[pairs] = -sizes[np.arange(len(pairs)), most]
        start = 0
        for scores, _ in batches:
            rows, sizes = slice(start, start := start + len(scores)), less_rounding(np.abs(scores))
            _join(
                scores,
                sizes,
                thresholds,
                self._ends[pairs],
                self._parents[rows],
                self._masses[rows],
            )

    def largest_masses(self) -> Floats:
        """Of each resample."""
        return np.asarray(self._masses[1:].max(axis=(1, 2)))

    def found(self, scores: Floats) -> tuple[pd.arrays.IntegerArray, Floats]:
        """From the true labels' scores: each pair's cluster from 1, and their falling masses."""
        roots = self._parents[0].astype(int)
        while (roots != (higher := np.take_along_axis(roots, roots, axis=1))).any():
            roots = higher
        inside = less_rounding(np.abs(scores)) > self._thresholds
        signs = (scores[inside] < 0).astype(int)
        trees, own = np.unique(
            signs * roots.shape[1] + roots[signs, self._ends[inside, 0]], return_inverse=True
        )
        masses = self._masses[0].ravel()[trees]
        falling, numbers = np.argsort(-masses, kind="stable"), np.zeros(len(scores), np.int64)
        numbers[inside] = np.argsort(falling)[own] + 1
        return pd.arrays.IntegerArray(numbers, ~inside), masses[falling]


@compiled
def _join(
    scores: Floats, sizes: Floats, thresholds: Floats, ends: Ints, parents: Ints, masses: Floats
) -> None:
    for row in range(len(scores)):
        for pair in range(len(ends)):
            if sizes[row, pair] > thresholds[pair]:
                excess = abs(scores[row, pair]) - thresholds[pair]
                sign = 1 if scores[row, pair] < 0 else 0
                forest, mass = parents[row, sign], masses[row, sign]
                one, other = root_of(forest, ends[pair, 0]), root_of(forest, ends[pair, 1])
                if one != other:
                    forest[other] = one
                    excess += mass[other]
                    mass[other] = 0
                mass[one] += excess
