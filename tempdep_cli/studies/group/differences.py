"""Run a design's comparison on bands of the subjects' values, and build its output tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.notices import Notices
from tempdep_cli.runtime.progress import Advance
from tempdep_cli.studies.group import checks
from tempdep_cli.studies.group.comparing.bootstrap import can_bootstrap, fit_relative_sds
from tempdep_cli.studies.group.comparing.clusters import NetworkBasedStatistic
from tempdep_cli.studies.group.comparing.comparison import Comparison, resampling_of
from tempdep_cli.studies.group.comparing.estimates import LETTERS
from tempdep_cli.studies.group.comparing.regression import RegressionScorer
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.group.threads import map_in_order

# A cluster's threshold needs all the scores of a pair at once.
SCORES_AT_ONCE = 6_000_000
_MIN_PEOPLE_TO_FLIP = 6  # people, beyond one for each label
# These go after the p-values, where format version 4 had no columns.
_LAST_COLUMNS = (
    r"^(contrast|effect_.|standard_error|df_numerator|df|ci_low|ci_high|standardised_effect)$"
)


def is_significant(pairs: pd.DataFrame, alpha: float) -> Flags:
    """Which pairs differ at ``alpha`` by any corrected p-value: adjusted, max-T or cluster."""
    corrected = pairs.filter(regex="_pvalue_adjusted|_pvalue_familywise|cluster_pvalue")
    return np.asarray((corrected <= alpha).any(axis=1))


def _allowing_for_unequal_variances(design: Design, bands: Iterable[Floats], jobs: int) -> Design:
    """The design with a resampling scheme for unequal variances, if Glejser's test finds them.

    Independent subjects are then bootstrapped. With three visits or more, each person's residuals
    are sign-flipped together, if there are enough people. Any other design is unchanged.
    """
    model, person = design.model, design.person
    are_visits = (
        model.units is None and model.group_count > 2 and design.changes_within_people(design.by)
    )
    if not are_visits and not can_bootstrap(model):
        return design

    def squared_errors(band: Floats) -> Floats:
        return RegressionScorer(model, design.rows_of(band)).squared_errors()

    squares = sum(map_in_order(squared_errors, bands, jobs), np.zeros((2, len(model))))
    if (relative_sds := fit_relative_sds(model, squares)) is None:
        return design
    if not (are_visits and person):
        return replace(design, model=replace(model, relative_sds=relative_sds))
    flipped = replace(model, units=design.rows.combination_codes(person))
    if flipped.unit_count < _MIN_PEOPLE_TO_FLIP + model.group_count or not flipped.is_testable:
        return design
    return replace(design, model=flipped, unit=person.name)


class Differences:
    """A comparison that takes the subjects' values a band at a time, and gives the tables.

    ``endpoints`` is pairs × 2: the indices of each pair's x and y among the series. ``preview`` has
    the bands that ``add`` will get, for the test of unequal variances. The result is the same for
    any number of ``jobs``.
    """

    def __init__(
        self,
        design: Design,
        options: GroupOptions,
        endpoints: Ints,
        preview: Iterable[Floats],
        jobs: int = 1,
    ) -> None:
        if not resampling_of(design.model, options.permutations, options.seed).exact:
            design = _allowing_for_unequal_variances(design, preview, jobs)
        self.design, self.options, self._endpoints, self._jobs = design, options, endpoints, jobs
        self.resampling = resampling_of(design.model, options.permutations, options.seed)
        clusters = (
            NetworkBasedStatistic(endpoints, options.clusters, self.resampling.used_count)
            if options.clusters
            else None
        )
        self._comparison = Comparison(self.resampling, clusters)
        self._bands: list[pd.DataFrame] = []

    @property
    def resampling_fields(self) -> dict[str, Any]:
        """The fields of ``comparison`` in group.json that say how the p-values were found."""
        return {
            "permutations_used": self.resampling.used_count,
            "exact": self.resampling.exact,
            "resampling": self.resampling.name,
        }

    def add(self, values: Floats) -> None:
        """Test the next band of values: subjects × pairs."""
        self.add_all([values], lambda _: None)

    def add_all(self, bands: Iterable[Floats], advance: Advance) -> None:
        """Test the next bands of values, and report the pairs as they are done."""
        scores = self.resampling.used_count * bool(self.options.clusters)
        parts = (
            rows[:, chunk]
            for rows in map(self.design.rows_of, bands)
            for chunk in chunks(rows.shape[1], scores, SCORES_AT_ONCE)
        )
        try:
            for test in map_in_order(self._comparison.test, parts, self._jobs):
                self._bands.append(pd.DataFrame(self._comparison.record(test)))
                advance(len(test.usable))
        except BaseException:
            self._comparison.is_abandoned = True
            raise

    def tables(
        self, names: Sequence[str], notices: Notices, symmetric: bool = False
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The comparison's columns for all pairs, and the table of clusters or None.

        ``symmetric`` says that each pair was added in both orders, with the same values.
        """
        pairs = self._labelled(pd.concat(self._bands, ignore_index=True))
        pvalues = pairs["difference_pvalue"].to_numpy()
        pairs["difference_pvalue_adjusted"] = adjust(pvalues, self.options.correction)
        pairs["difference_pvalue_familywise"] = self._comparison.familywise_pvalues()
        clusters = self._clusters(pairs, names) if self.options.clusters else None
        if (sds := self.resampling.model.relative_sds) is not None:
            notices.note(
                f"The values' spread goes with {self.design.name}, by up to "
                f"{sds.max() / sds.min():.1f} to 1. So the p-values come from a bootstrap "
                "that keeps each subject's spread, not from relabelling."
            )
        if is_significant(pairs, self.options.alpha).any():
            self.check_variances(notices)
        checks.check_resolution(
            pairs, self.design, self.resampling, self.options, notices, symmetric
        )
        checks.check_cluster_level(self.resampling, self.options, notices)
        last = pairs.filter(regex=_LAST_COLUMNS)
        return pd.concat([pairs.drop(columns=last.columns), last], axis=1), clusters

    def check_variances(self, notices: Notices) -> None:
        """Warn if the groups' variances differ in the typical pair, as a finding calls for."""
        checks.check_variances(self._comparison.variances, self.design, notices)

    def _labelled(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """The table with labels in place of indices, and standardised effects as Cohen's d."""
        design, groups = self.design, self.design.by.labels or ()
        contrasts = map(" less ".join, combinations(design.factors[-1].labels or (), 2))
        for column, names in (("highest", groups), ("lowest", groups), ("contrast", contrasts)):
            if column in pairs:
                pairs[column] = pairs[column].map(dict(enumerate(names)))
        for letter in LETTERS[: len(groups)] if design.changes else ():
            pairs[f"effect_{letter}"] = pairs[f"mean_{letter}"]
        pairs["standardised_effect"] *= design.cohens_d_factor
        return pairs

    def _clusters(self, pairs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        """The table of clusters. Also adds each pair's cluster and its p-value to ``pairs``."""
        numbers, masses, pvalues = self._comparison.found_clusters()
        pairs["cluster"] = numbers
        indices = numbers.to_numpy(int, na_value=0) - 1
        pairs["cluster_pvalue"] = np.append(pvalues, np.nan)[indices]
        members = [np.flatnonzero(indices == at) for at in range(len(masses))]
        series = [np.unique(self._endpoints[part]) for part in members]
        differences = np.array([pairs["difference"].to_numpy()[part].mean() for part in members])
        columns: dict[str, Any] = {
            "cluster": np.arange(1, len(masses) + 1),
            "pvalue_familywise": pvalues,
            "direction": pd.array([self._direction(mean) for mean in differences], "string"),
            "difference": differences,
            "mass": masses,
            "pairs": np.array([len(part) for part in members], int),
            "series": np.array([len(part) for part in series], int),
            "names": pd.array([", ".join(names[at] for at in part) for part in series], "string"),
        }
        return pd.DataFrame(columns)

    def _direction(self, difference: float) -> str:
        """A phrase for the direction of a cluster's mean difference; "any" for an F test."""
        name, labels = self.design.by.name, self.design.by.labels
        if self.design.model.tested.shape[1] > 1:
            return "any"
        effect = f"effect of {crossed.name}: " if (crossed := self.design.crossed) else ""
        if labels is None:
            return f"{effect}{'rises' if difference > 0 else 'falls'} with {name}"
        return effect + " > ".join(labels if difference > 0 else labels[::-1])
