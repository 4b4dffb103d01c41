"""Each pair's effect and p-values, from the scores of the true labels and of the relabellings."""

from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.studies.group.comparing.clusters import Clusters
from tempdep_cli.studies.group.comparing.model import Model
from tempdep_cli.studies.group.comparing.regression import Regression
from tempdep_cli.studies.group.comparing.relabellings import BATCH, Relabellings
from tempdep_cli.studies.group.comparing.scorer import Observed, Scorer
from tempdep_cli.studies.group.comparing.welch import Welch
from tempdep_cli.studies.group.conjunction import deviation_of_tested, mean_of_tested

LETTERS = ascii_lowercase  # one for each label, in the names of columns
_ROUNDING = 1e-7


@dataclass
class Comparison:
    """Takes the pairs in bands, and keeps each relabelling's largest score over all of them."""

    relabellings: Relabellings
    clusters: Clusters | None = None
    _maxima: Floats = field(init=False)
    _observed: list[Observed] = field(default_factory=list)
    _pvalues: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._maxima = np.zeros(self.relabellings.used)

    def add(self, statistics: Floats) -> dict[str, Any]:
        """From the model's rows × pairs, the columns of these pairs. Labels are numbers here."""
        model = self.relabellings.model
        scorer = (Welch if model.is_two_groups_alone else Regression)(model, statistics)

        def for_all_pairs(values: Floats) -> Floats:
            padded = np.full((*values.shape[:-1], len(scorer.usable)), np.nan)
            padded[..., scorer.usable] = values
            return padded

        observed = scorer.observed()
        self._pvalues.append(for_all_pairs(self._test(scorer, observed.scores)))
        self._observed.append(observed := Observed(*map(for_all_pairs, observed)))
        columns = _described(model, statistics) | _effect(observed)
        if model.is_two_groups_alone:  # known even where a group has too few for a test
            columns["difference"] = columns["mean_a"] - columns["mean_b"]
        return columns | {"difference_pvalue": self._pvalues[-1]}

    def _test(self, scorer: Scorer, observed: Floats) -> Floats:
        if not len(observed):
            return observed
        pairs = sum(map(len, self._pvalues)) + np.flatnonzero(scorer.usable)
        if self.clusters:
            self.clusters.add(0, pairs, observed[None])
        thresholds = _less_rounding(np.abs(observed))
        reached, counted = np.ones((2, len(observed)))
        for index, orders in enumerate(self.relabellings.batches()):
            scores = scorer.scores(orders)
            if self.clusters:
                self.clusters.add(1 + index * BATCH, pairs, scores)
            sizes, maxima = np.abs(scores), self._maxima[index * BATCH :][: len(orders)]
            np.maximum(maxima, sizes.max(axis=1), out=maxima)
            counts = self.relabellings.counted(orders, scorer.tested)
            reached += ((sizes >= thresholds) & counts).sum(axis=0)
            counted += counts.sum(axis=0)
        return np.asarray(reached / counted)

    @property
    def _scores(self) -> Floats:
        return np.concatenate([band.scores for band in self._observed])

    @property
    def variances(self) -> Floats:
        return np.concatenate([band.variances for band in self._observed], axis=1)

    def familywise_pvalues(self) -> Floats:
        """For all pairs so far, in order. Never below a pair's own p-value; NaN where that is."""
        shares = _share_reaching(self._maxima, np.abs(self._scores))
        return np.asarray(np.maximum(shares, np.concatenate(self._pvalues)))

    def found_clusters(self) -> tuple[Any, Floats, Floats]:
        """Each pair's cluster, and each cluster's mass and family-wise p-value."""
        assert self.clusters is not None
        numbers, masses = self.clusters.found(self._scores)
        return numbers, masses, _share_reaching(self.clusters.largest_masses(), masses)


def _less_rounding(values: Floats) -> Floats:
    return values - _ROUNDING * (1 + values)


def _share_reaching(relabelled: Floats, observed: Floats) -> Floats:
    below = np.searchsorted(np.sort(relabelled), _less_rounding(observed))
    return np.asarray((len(relabelled) + 1 - below) / (len(relabelled) + 1))


def _described(model: Model, statistics: Floats) -> dict[str, Any]:
    def count(values: Floats) -> Ints:
        return np.asarray(np.isfinite(values).sum(axis=0))

    if model.labels is None:
        return {"subjects_compared": count(statistics)}
    groups = [statistics[model.labels == label] for label in range(model.groups)]
    figures = {"subjects": count, "mean": mean_of_tested, "sd": deviation_of_tested}
    return {
        f"{name}_{letter}": figure(own)
        for name, figure in figures.items()
        for letter, own in zip(LETTERS, groups, strict=False)
    }


def _effect(observed: Observed) -> dict[str, Floats | Ints]:
    if len(observed.effects) == 1:
        return {"difference": observed.effects[0], "t": observed.statistic}
    levels, tested = np.pad(observed.effects, [(0, 1), (0, 0)]), np.isfinite(observed.statistic)
    return {
        "highest": np.where(tested, levels.argmax(axis=0), -1),
        "lowest": np.where(tested, levels.argmin(axis=0), -1),
        "difference": np.ptp(levels, axis=0),
        "F": observed.statistic,
    }
