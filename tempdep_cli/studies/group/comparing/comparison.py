"""Two-sided resampling p-values for each pair: uncorrected, and family-wise by single-step max-T.

With R resamples, whose scores z* are resamples × pairs, and a pair's observed score z:

    p = (1 + #{|z*| ≥ |z|}) / (1 + R),
    family-wise p = (1 + #{max over all pairs of |z*| ≥ |z|}) / (1 + R).

All pairs share the resamples, so the maximum allows for the dependence between pairs.

Source: Nichols and Holmes (2002), "Nonparametric permutation tests for functional neuroimaging",
Human Brain Mapping 15, 1–25, for the maximum statistic; Phipson and Smyth (2010), Statistical
Applications in Genetics and Molecular Biology 9, for counting the observed data as a resample.
"""

from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.studies.group.comparing.bootstrap import ResidualBootstrap
from tempdep_cli.studies.group.comparing.clusters import NetworkBasedStatistic, ThresholdedScores
from tempdep_cli.studies.group.comparing.estimates import descriptive_columns, estimates
from tempdep_cli.studies.group.comparing.model import Model
from tempdep_cli.studies.group.comparing.regression import scorer_of
from tempdep_cli.studies.group.comparing.relabellings import Relabellings
from tempdep_cli.studies.group.comparing.resampling import BATCH, Resampling
from tempdep_cli.studies.group.comparing.scorer import ObservedScores, Scorer, less_tolerance
from tempdep_cli.studies.group.comparing.wild_bootstrap import SignFlips


def resampling_of(model: Model, permutations: int, seed: int) -> Resampling:
    """The model's resampling: sign flips for units, bootstrap for unequal SDs, or relabelling."""
    if model.units is not None:
        return SignFlips(model, permutations, seed)
    return (Relabellings if model.relative_sds is None else ResidualBootstrap)(
        model, permutations, seed
    )


class BandTest(NamedTuple):
    """A band's output columns, with groups and contrasts as indices, and what all bands pool."""

    columns: dict[str, Any]
    observed: ObservedScores
    usable: Flags
    maxima: Floats  # each resample's largest |score|
    edges: ThresholdedScores | None


@dataclass
class Comparison:
    """A test of all pairs, a band at a time, which keeps each resample's largest |score|."""

    resampling: Resampling
    clusters: NetworkBasedStatistic | None = None
    # Set after an error or Ctrl-C, so that other threads give up their bands.
    is_abandoned: bool = False
    _maxima: Floats = field(init=False)
    _scores: list[Floats] = field(default_factory=list)
    _variances: list[Floats] = field(default_factory=list)
    _pvalues: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._maxima = np.zeros(self.resampling.used_count)

    def add(self, statistics: Floats) -> dict[str, Any]:
        """Test and record the next band (the model's rows × pairs), and return its columns."""
        return self.record(self.test(statistics))

    def test(self, statistics: Floats) -> BandTest:
        """The test of any band (the model's rows × pairs). Threads may call it at once."""
        model = self.resampling.model
        scorer = scorer_of(model, statistics)

        def for_all_pairs(values: Floats) -> Floats:
            padded = np.full((*values.shape[:-1], len(scorer.usable)), np.nan)
            padded[..., scorer.usable] = values
            return padded

        observed = scorer.observed()
        pvalues, maxima, edges = self._resample(scorer, observed.scores)
        observed = ObservedScores(*map(for_all_pairs, observed))
        columns = descriptive_columns(model, statistics) | estimates(model, observed)
        if model.is_two_groups_alone:  # known even where a group has too few for a test
            columns["difference"] = columns["mean_a"] - columns["mean_b"]
        columns["difference_pvalue"] = for_all_pairs(pvalues)
        return BandTest(columns, observed, scorer.usable, maxima, edges)

    def record(self, band: BandTest) -> dict[str, Any]:
        """Add the next band's test to the maxima and the clusters, and return its columns."""
        if self.clusters and band.edges:
            self.clusters.add(
                sum(map(len, self._pvalues)) + np.flatnonzero(band.usable), band.edges
            )
        np.maximum(self._maxima, band.maxima, out=self._maxima)
        self._pvalues.append(band.columns["difference_pvalue"])
        self._scores.append(band.observed.scores)
        self._variances.append(band.observed.variances)
        return band.columns

    def _resample(
        self, scorer: Scorer, observed: Floats
    ) -> tuple[Floats, Floats, ThresholdedScores | None]:
        """The usable pairs' raw p-values, each resample's largest |score|, and any edges."""
        maxima = np.zeros(self.resampling.used_count)
        if not len(observed):
            return observed, maxima, None
        thresholds = less_tolerance(np.abs(observed))
        exceedances, totals = np.ones((2, len(observed)))
        kept = [(observed[None], np.ones((1, 1), bool))]
        for index, resamples in enumerate(self.resampling.batches()):
            if self.is_abandoned:
                raise CancelledError
            scores = scorer.scores(resamples)
            magnitudes = np.abs(scores)
            maxima[index * BATCH :][: len(resamples)] = magnitudes.max(axis=1)
            counts = self.resampling.counts_in_pvalue(resamples, scorer.has_value)
            exceedances += ((magnitudes >= thresholds) & counts).sum(axis=0)
            totals += counts.sum(axis=0)
            if self.clusters:
                kept.append((scores, counts))
        return exceedances / totals, maxima, self.clusters.edges(kept) if self.clusters else None

    @property
    def variances(self) -> Floats:
        """Each group's residual variance in the pairs so far: groups × pairs."""
        return np.concatenate(self._variances, axis=1)

    def familywise_pvalues(self) -> Floats:
        """The max-T p-values of the pairs so far, in order.

        None is below its pair's uncorrected p-value, and each is NaN where that is.
        """
        max_t = _resampling_pvalues(self._maxima, np.abs(np.concatenate(self._scores)))
        return np.asarray(np.maximum(max_t, np.concatenate(self._pvalues)))

    def found_clusters(self) -> tuple[Any, Floats, Floats]:
        """Each pair's cluster number, and each cluster's mass and family-wise p-value."""
        assert self.clusters is not None
        numbers, masses = self.clusters.observed_clusters(np.concatenate(self._scores))
        return numbers, masses, _resampling_pvalues(self.clusters.largest_masses(), masses)


def _resampling_pvalues(resampled: Floats, observed: Floats) -> Floats:
    """(1 + exceedances) / (1 + resamples) for each observed value, against one null sample."""
    below = np.searchsorted(np.sort(resampled), less_tolerance(observed))
    return np.asarray((len(resampled) + 1 - below) / (len(resampled) + 1))
