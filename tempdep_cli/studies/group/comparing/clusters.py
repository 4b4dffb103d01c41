"""The network-based statistic: a family-wise test of connected sets of pairs that differ.

The series are a graph's nodes. A pair is an edge if its uncorrected resampling p-value is below
the cluster-forming level, that is, if |score| exceeds that pair's threshold. Positive and negative
scores make separate graphs. A cluster is a connected component, with

    mass = Σ (|score| − threshold) over its edges,

and its p-value compares that with the largest mass in each resample. Pairs arrive in bands, so the
components are kept as union-find forests, in arrays of (1 + resamples) × 2 signs × series.

Source: Zalesky, Fornito and Bullmore (2010), "Network-based statistic: identifying differences in
brain networks", NeuroImage 53, 1197–1207. Taking each pair's threshold from its own resamples is
this project's choice.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.numerics.forests import root_of
from tempdep_cli.limits import MAX_COLUMNS
from tempdep_cli.runtime.compiling import compiled
from tempdep_cli.studies.group.comparing.scorer import less_tolerance

_PARENT, _MASS = np.dtype(np.int16), np.dtype(np.float64)
# In each resample, a parent and a mass for each sign.
BYTES_PER_SERIES = 2 * (_PARENT.itemsize + _MASS.itemsize)
if np.iinfo(_PARENT).max < MAX_COLUMNS:
    raise ImportError("The clusters' forests need a wider _PARENT to index MAX_COLUMNS series.")


class ThresholdedScores(NamedTuple):
    """Some pairs' thresholds, and their scores in batches of resamples × pairs."""

    thresholds: Floats
    scores: list[Floats]


class NetworkBasedStatistic:
    """The clusters of the observed data (row 0) and of each resample, built a band at a time.

    ``endpoints`` is pairs × 2: the indices of each pair's x and y among the series.
    """

    def __init__(self, endpoints: Ints, level: float, resamples: int) -> None:
        self._endpoints, self._level, self._thresholds = (
            endpoints,
            level,
            np.full(len(endpoints), np.inf),
        )
        series = np.arange(endpoints.max() + 1, dtype=_PARENT)
        self._parents = np.tile(series, (resamples + 1, 2, 1))
        self._masses = np.zeros(self._parents.shape, _MASS)

    def edges(self, batches: list[tuple[Floats, Flags]]) -> ThresholdedScores:
        """Some pairs' scores with their thresholds. Threads may call it at once.

        Each batch holds scores (resamples × pairs), and flags for those that count in a pair's
        uncorrected p-value. The first batch is the observed scores.
        """
        magnitudes = np.hstack([np.where(counts, -np.abs(batch), 1).T for batch, counts in batches])
        totals = np.count_nonzero(magnitudes <= 0, axis=1)
        # The most exceedances, the score itself included, that leave a p-value below the level.
        max_exceedances = np.floor(self._level * totals).astype(int)
        max_exceedances -= max_exceedances / totals >= self._level
        magnitudes.partition(np.unique(max_exceedances), axis=1)
        thresholds = -magnitudes[np.arange(len(magnitudes)), max_exceedances]
        return ThresholdedScores(thresholds, [scores for scores, _ in batches])

    def add(self, pairs: Ints, edges: ThresholdedScores) -> None:
        """Add these pairs to the clusters of each row in which they exceed their thresholds."""
        thresholds = self._thresholds[pairs] = edges.thresholds
        start = 0
        for scores in edges.scores:
            rows, magnitudes = (
                slice(start, start := start + len(scores)),
                less_tolerance(np.abs(scores)),
            )
            _join(
                scores,
                magnitudes,
                thresholds,
                self._endpoints[pairs],
                self._parents[rows],
                self._masses[rows],
            )

    def largest_masses(self) -> Floats:
        """The largest cluster mass in each resample: the null distribution."""
        return np.asarray(self._masses[1:].max(axis=(1, 2)))

    def observed_clusters(self, scores: Floats) -> tuple[pd.arrays.IntegerArray, Floats]:
        """Each pair's cluster number or NA, and the clusters' masses, from the observed scores.

        Clusters are numbered from 1, in order of decreasing mass.
        """
        roots = self._parents[0].astype(int)
        while (roots != (higher := np.take_along_axis(roots, roots, axis=1))).any():
            roots = higher
        inside = less_tolerance(np.abs(scores)) > self._thresholds
        signs = (scores[inside] < 0).astype(int)
        trees, tree_of_pair = np.unique(
            signs * roots.shape[1] + roots[signs, self._endpoints[inside, 0]], return_inverse=True
        )
        masses = self._masses[0].ravel()[trees]
        by_mass, numbers = np.argsort(-masses, kind="stable"), np.zeros(len(scores), np.int64)
        numbers[inside] = np.argsort(by_mass)[tree_of_pair] + 1
        return pd.arrays.IntegerArray(numbers, ~inside), masses[by_mass]


@compiled
def _join(
    scores: Floats,
    magnitudes: Floats,
    thresholds: Floats,
    endpoints: Ints,
    parents: Ints,
    masses: Floats,
) -> None:
    """Add each pair above its threshold to its row's forest, keeping each mass at its root."""
    for row in range(len(scores)):
        for pair in range(len(endpoints)):
            if magnitudes[row, pair] > thresholds[pair]:
                excess = abs(scores[row, pair]) - thresholds[pair]
                sign = 1 if scores[row, pair] < 0 else 0
                forest, mass = parents[row, sign], masses[row, sign]
                one, other = (
                    root_of(forest, endpoints[pair, 0]),
                    root_of(forest, endpoints[pair, 1]),
                )
                if one != other:
                    forest[other] = one
                    excess += mass[other]
                    mass[other] = 0
                mass[one] += excess
