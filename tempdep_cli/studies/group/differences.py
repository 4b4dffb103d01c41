"""The comparison of a design, from bands of subjects' statistics to the tables that users read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.footprint import readable_bytes
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.runtime.resources import granted_memory
from tempdep_cli.studies.group import checks
from tempdep_cli.studies.group.comparing.clusters import BYTES_A_SERIES, Clusters
from tempdep_cli.studies.group.comparing.comparison import Comparison
from tempdep_cli.studies.group.comparing.relabellings import Relabellings
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.options import GroupOptions


def require_room_for_clusters(design: Design, options: GroupOptions, series: int) -> None:
    if not options.clusters:
        return
    used = Relabellings(design.model, options.permutations, options.seed).used
    if (needed := BYTES_A_SERIES * series * used) > granted_memory() / 2:
        raise InputError(
            f"Clusters of {series:,} series in {used:,} relabellings need {readable_bytes(needed)}"
            ", over half of this job's memory. Use fewer --permutations, or ask for more memory."
        )


class Differences:
    """``ends`` is pairs × 2: the places of each one's x and y among the series."""

    def __init__(self, design: Design, options: GroupOptions, ends: Ints) -> None:
        self.design, self.options, self._ends = design, options, ends
        self.relabellings = Relabellings(design.model, options.permutations, options.seed)
        clusters, width = None, design.model.tested.shape[1]
        if options.clusters:
            clusters = Clusters(ends, options.clusters, width, self.relabellings.used)
        self._comparison = Comparison(self.relabellings, clusters)
        self._bands: list[pd.DataFrame] = []

    def add(self, statistics: Floats) -> None:
        """Subjects × the next pairs."""
        self._bands.append(pd.DataFrame(self._comparison.add(self.design.rows_of(statistics))))

    def tables(
        self, names: Sequence[str], notices: Notices
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The pairs' columns, and the clusters."""
        pairs = pd.concat(self._bands, ignore_index=True)
        for column in {"highest", "lowest"}.intersection(pairs):
            pairs[column] = pairs[column].map(dict(enumerate(self.design.by.labels or ())))
        pvalues = pairs["difference_pvalue"].to_numpy()
        pairs["difference_pvalue_adjusted"] = adjust(pvalues, self.options.correction)
        pairs["difference_pvalue_familywise"] = self._comparison.familywise_pvalues()
        clusters = self._clusters(pairs, names) if self.options.clusters else None
        corrected = pairs.filter(regex="_pvalue_adjusted|_pvalue_familywise|cluster_pvalue")
        if (corrected <= self.options.alpha).any(axis=None):
            checks.check_spread(self._comparison.variances, self.design, notices)
        checks.check_resolution(pairs, self.design, self.relabellings, self.options, notices)
        return pairs, clusters

    def _clusters(self, pairs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        """Also adds each pair's cluster to the pairs."""
        numbers, masses, pvalues = self._comparison.found_clusters()
        pairs["cluster"] = numbers
        places = numbers.to_numpy(int, na_value=0) - 1
        pairs["cluster_pvalue"] = np.append(pvalues, np.nan)[places]
        members = [np.flatnonzero(places == at) for at in range(len(masses))]
        series = [np.unique(self._ends[own]) for own in members]
        differences = np.array([pairs["difference"].to_numpy()[own].mean() for own in members])
        columns: dict[str, Any] = {
            "cluster": np.arange(1, len(masses) + 1),
            "pvalue_familywise": pvalues,
            "direction": pd.array([self._direction(mean) for mean in differences], "string"),
            "difference": differences,
            "mass": masses,
            "pairs": np.array([len(own) for own in members], int),
            "series": np.array([len(own) for own in series], int),
            "names": pd.array([", ".join(names[at] for at in own) for own in series], "string"),
        }
        return pd.DataFrame(columns)

    def _direction(self, difference: float) -> str:
        name, labels = self.design.by.name, self.design.by.labels
        if labels is None:
            return f"{'rises' if difference > 0 else 'falls'} with {name}"
        if len(labels) > 2:
            return "any"
        return " > ".join(labels if difference > 0 else labels[::-1])
