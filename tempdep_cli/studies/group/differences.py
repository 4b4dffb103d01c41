"""The comparison of a design, from bands of subjects' values to the tables that users read."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.footprint import readable_bytes
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.runtime.resources import granted_memory
from tempdep_cli.studies.group import checks
from tempdep_cli.studies.group.comparing.bootstrap import can_bootstrap, unequal_spreads
from tempdep_cli.studies.group.comparing.clusters import BYTES_A_SERIES, Clusters
from tempdep_cli.studies.group.comparing.comparison import Comparison, resampling_of
from tempdep_cli.studies.group.comparing.estimates import LETTERS
from tempdep_cli.studies.group.comparing.regression import Regression
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.options import GroupOptions

# A cluster's threshold needs all the scores of a pair at once.
_SCORES_AT_ONCE = 6_000_000
_FEWEST_TO_FLIP = 6  # beyond the labels
# These go after the p-values, where format version 4 had no columns.
_LAST = r"^(contrast|effect_.|standard_error|df_numerator|df|ci_low|ci_high|standardised_effect)$"


def require_room_for_clusters(design: Design, options: GroupOptions, series: int) -> None:
    if not options.clusters:
        return
    used = resampling_of(design.model, options.permutations, options.seed).used
    if (needed := BYTES_A_SERIES * series * used) > granted_memory() / 2:
        raise InputError(
            f"Clusters of {series:,} series in {used:,} relabellings need {readable_bytes(needed)}"
            ", over half of this job's memory. Use fewer --permutations, or ask for more memory."
        )


def is_significant(pairs: pd.DataFrame, alpha: float) -> Flags:
    """By any corrected p-value of a difference."""
    corrected = pairs.filter(regex="_pvalue_adjusted|_pvalue_familywise|cluster_pvalue")
    return np.asarray((corrected <= alpha).any(axis=1))


def _allowing_for_spreads(design: Design, bands: Iterable[Floats]) -> Design:
    """Where spreads are unequal, subjects are bootstrapped, and people's visits flipped as one."""
    model, person = design.model, design.person
    are_visits = (
        model.units is None and model.groups > 2 and design.changes_within_people(design.by)
    )
    if not are_visits and not can_bootstrap(model):
        return design
    squares = np.zeros((2, len(model)))
    for band in bands:
        squares += Regression(model, design.rows_of(band)).squared_errors()
    if (spreads := unequal_spreads(model, squares)) is None:
        return design
    if not (are_visits and person):
        return replace(design, model=replace(model, spreads=spreads))
    flipped = replace(model, units=design.rows.cells(person))
    if flipped.unit_count < _FEWEST_TO_FLIP + model.groups or not flipped.is_testable:
        return design
    return replace(design, model=flipped, unit=person.name)


class Differences:
    """``ends`` is pairs × 2: the places of each one's x and y among the series.

    ``preview`` has the bands that ``add`` will get, to see whether their spreads are unequal.
    """

    def __init__(
        self, design: Design, options: GroupOptions, ends: Ints, preview: Iterable[Floats]
    ) -> None:
        if not resampling_of(design.model, options.permutations, options.seed).exact:
            design = _allowing_for_spreads(design, preview)
        self.design, self.options, self._ends = design, options, ends
        self.resampling = resampling_of(design.model, options.permutations, options.seed)
        clusters = (
            Clusters(ends, options.clusters, self.resampling.used) if options.clusters else None
        )
        self._comparison = Comparison(self.resampling, clusters)
        self._bands: list[pd.DataFrame] = []

    def add(self, values: Floats) -> None:
        """Subjects × the next pairs."""
        rows, scores = (
            self.design.rows_of(values),
            self.resampling.used * bool(self.options.clusters),
        )
        for some in chunks(rows.shape[1], scores, _SCORES_AT_ONCE):
            self._bands.append(pd.DataFrame(self._comparison.add(rows[:, some])))

    def tables(
        self, names: Sequence[str], notices: Notices
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The pairs' columns, and the clusters."""
        pairs = self._in_users_terms(pd.concat(self._bands, ignore_index=True))
        pvalues = pairs["difference_pvalue"].to_numpy()
        pairs["difference_pvalue_adjusted"] = adjust(pvalues, self.options.correction)
        pairs["difference_pvalue_familywise"] = self._comparison.familywise_pvalues()
        clusters = self._clusters(pairs, names) if self.options.clusters else None
        if (spreads := self.resampling.model.spreads) is not None:
            notices.note(
                f"The values' spread goes with {self.design.name}, by up to "
                f"{spreads.max() / spreads.min():.1f} to 1. So the p-values come from a bootstrap "
                "that keeps each subject's spread, not from relabelling."
            )
        if is_significant(pairs, self.options.alpha).any():
            checks.check_spread(self._comparison.variances, self.design, notices)
        checks.check_resolution(pairs, self.design, self.resampling, self.options, notices)
        checks.check_cluster_level(self.resampling, self.options, notices)
        last = pairs.filter(regex=_LAST)
        return pd.concat([pairs.drop(columns=last.columns), last], axis=1), clusters

    def _in_users_terms(self, pairs: pd.DataFrame) -> pd.DataFrame:
        design, groups = self.design, self.design.by.labels or ()
        contrasts = map(" less ".join, combinations(design.factors[-1].labels or (), 2))
        for column, names in (("highest", groups), ("lowest", groups), ("contrast", contrasts)):
            if column in pairs:
                pairs[column] = pairs[column].map(dict(enumerate(names)))
        for letter in LETTERS[: len(groups)] if design.changes else ():
            pairs[f"effect_{letter}"] = pairs[f"mean_{letter}"]
        pairs["standardised_effect"] *= design.standard_step
        return pairs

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
        if self.design.model.tested.shape[1] > 1:
            return "any"
        effect = f"effect of {crossed.name}: " if (crossed := self.design.crossed) else ""
        if labels is None:
            return f"{effect}{'rises' if difference > 0 else 'falls'} with {name}"
        return effect + " > ".join(labels if difference > 0 else labels[::-1])
