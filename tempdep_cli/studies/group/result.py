"""A group's results as the tables that users read."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from tempdep_cli import __version__
from tempdep_cli.notices import Record, warning_fields
from tempdep_cli.storing.folder import lasting
from tempdep_cli.storing.saving import save
from tempdep_cli.studies.group.set_pairs import sets_are_unordered
from tempdep_cli.studies.lag_range import is_symmetric
from tempdep_cli.studies.leads import once_each
from tempdep_cli.studies.pairs import as_matrix
from tempdep_cli.words import short_repr

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each matrix, and the column of the pairs that fills it.
MATRICES = {
    "pvalues": "pvalue",
    "adjusted_pvalues": "pvalue_adjusted",
    "statistics": "statistic",
    "optimal_lags": "optimal_lag",
    "lag_shares": "lag_share",
    "subjects_tested": "subjects",
    "differences": "difference",
    "difference_pvalues": "difference_pvalue",
    "difference_adjusted_pvalues": "difference_pvalue_adjusted",
    "difference_familywise_pvalues": "difference_pvalue_familywise",
}


def tables_of(compares: bool, has_clusters: bool, has_sets: bool) -> list[str]:
    """The names of the tables in a group's folder."""
    matrices = [name for name in MATRICES if compares or not name.startswith("difference")]
    more = ["clusters"] * has_clusters + ["subject_values"] * compares
    more += ["set_pairs", *["set_values"] * compares] * has_sets
    return ["pairs", "subjects", *matrices, *more]


@dataclass(frozen=True, eq=False, repr=False)
class GroupResult:
    """The result of ``group_tests``. At a positive lag a matrix's column comes earlier.

    Attributes
    ----------
    pairs, subjects : DataFrame
        A row for each ordered pair, and for each subject. A pair's ``leader`` is the series that
        leads in more than half of the subjects, if any.
    settings : dict
        Keywords with which ``group_tests`` gives this result again from the same subjects and
        participants.
    subject_settings : dict
        The settings that the subjects share.
    comparison : dict or None
        A description of the model, if ``by`` was given.
    clusters : DataFrame or None
        A row for each connected set of pairs, if they were asked for.
    subject_values : DataFrame or None
        What was compared, for each significant pair and each subject.
    sets : dict
        The set of each series that has one.
    set_pairs, set_values : DataFrame or None
        With sets, a row for each pair of sets; and with ``by``, each subject's mean there.
    subject_runs : dict
        The subjects' command, preparation steps, rows and library versions.
    notes, warnings : list of str
        What was done, and the reasons to doubt the result.
    """

    pairs: pd.DataFrame
    subjects: pd.DataFrame
    x_names: list[str]
    y_names: list[str]
    settings: dict[str, Any]
    subject_settings: dict[str, Any]
    comparison: dict[str, Any] | None
    notes: list[str]
    warnings: list[str]
    warning_records: list[Record] = field(default_factory=list)
    clusters: pd.DataFrame | None = None
    subject_values: pd.DataFrame | None = None
    run_id: str = "unknown"
    version: str = __version__
    # The time that one lag spans, as 2 and "s"; None unless it is the same for every subject.
    time_step: float | None = None
    time_unit: str | None = None
    sets: dict[str, str] = field(default_factory=dict)
    set_pairs: pd.DataFrame | None = None
    set_values: pd.DataFrame | None = None
    # Both are empty in a folder from an earlier release.
    subject_runs: dict[str, Any] = field(default_factory=dict)
    libraries: dict[str, str] = field(default_factory=dict)  # their versions, and Python's

    def __repr__(self) -> str:
        pairs, alpha = self.distinct_pairs, self.settings["alpha"]
        facts: dict[str, object] = {
            "subjects": len(self.subjects),
            "pairs": len(pairs),
            "significant": int((pairs["pvalue_adjusted"] <= alpha).sum()),
        }
        if self.comparison:
            differing = int((pairs["difference_pvalue_adjusted"] <= alpha).sum())
            facts |= {"by": self.settings["by"], "differing": differing}
        return short_repr(self, **facts, alpha=alpha, warnings=len(self.warnings))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """A Matplotlib figure: heat maps of what the subjects share, and of where they differ.

        With a ``path`` that ends in .png, .svg or .pdf, it is written there as ``--plot`` does.
        """
        from tempdep_cli.reporting.plots.group import plot_group

        return plot_group(self, path)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the folder that ``tempdep group`` would, which ``load`` opens.

        Other results in it are replaced only with ``overwrite=True``, and your own files never.
        """
        save(folder, "group", self.record(), self.files(), overwrite)

    def record(self) -> dict[str, Any]:
        """The content of group.json, without the list of files."""
        return {
            "run_id": self.run_id,
            "settings": self.settings,
            "subject_settings": self.subject_settings,
            "comparison": self.comparison,
            "columns": self.x_names,
            "notes": self.notes,
            **warning_fields(lasting(self.warning_records)),
            "versions": {"tempdep": self.version} | self.libraries,
            "time_step": self.time_step,
            "time_unit": self.time_unit,
            "sets": self.sets,
            "subject_runs": self.subject_runs,
        }

    def files(self) -> dict[str, pd.DataFrame]:
        """The tables of the result's folder, by name. Earlier releases computed fewer."""
        names = tables_of(bool(self.comparison), self.clusters is not None, bool(self.sets))
        return {name: table for name in names if (table := getattr(self, name)) is not None}

    @property
    def symmetric(self) -> bool:
        """Whether x against y is the same test as y against x, as with ``max_lag=0``."""
        return is_symmetric(self.subject_settings, self.subject_settings["max_lag"])

    @property
    def unordered_sets(self) -> bool:
        """Whether a row of ``set_pairs`` stands for both orders of its two sets."""
        return sets_are_unordered(self.subject_settings, self.settings["compare"])

    @property
    def distinct_pairs(self) -> pd.DataFrame:
        """The rows that summaries count: all, or one order of each pair if ``symmetric``."""
        return self.pairs[once_each(self.pairs, self.x_names)] if self.symmetric else self.pairs

    @property
    def distinct_clusters(self) -> pd.DataFrame | None:
        """The ``clusters``, with their pairs counted once each if ``symmetric``."""
        if self.clusters is None or not self.symmetric:
            return self.clusters
        members = self.pairs[self.pairs["cluster"].notna()]
        # Both orders may not have passed the threshold, so each cluster is counted by itself.
        counts = [
            int(once_each(members[members["cluster"] == number], self.x_names).sum())
            for number in self.clusters["cluster"]
        ]
        return self.clusters.assign(pairs=counts)

    @property
    def people(self) -> int:
        """The number of people, which is that of the subjects unless ``person`` was given."""
        return (
            int(self.subjects["person"].nunique())
            if self.settings.get("person")
            else len(self.subjects)
        )

    @property
    def pvalues(self) -> pd.DataFrame:
        """Raw p-values for "dependent in at least so many subjects"."""
        return self._matrix("pvalues")

    @property
    def adjusted_pvalues(self) -> pd.DataFrame:
        """Those p-values, corrected for the number of pairs."""
        return self._matrix("adjusted_pvalues")

    @property
    def statistics(self) -> pd.DataFrame:
        """The mean of the subjects' statistics."""
        return self._matrix("statistics")

    @property
    def optimal_lags(self) -> pd.DataFrame:
        """The most common optimal lag."""
        return self._matrix("optimal_lags")

    @property
    def lag_shares(self) -> pd.DataFrame:
        """The share of the subjects that have that lag."""
        return self._matrix("lag_shares")

    @property
    def subjects_tested(self) -> pd.DataFrame:
        """How many subjects each pair was tested in."""
        return self._matrix("subjects_tested")

    @property
    def differences(self) -> pd.DataFrame | None:
        """The difference or slope that was tested; None without a comparison."""
        return self.matrix("differences")

    @property
    def difference_pvalues(self) -> pd.DataFrame | None:
        """Its raw p-values; None without a comparison."""
        return self.matrix("difference_pvalues")

    @property
    def difference_adjusted_pvalues(self) -> pd.DataFrame | None:
        """Its p-values under ``correction``; None without a comparison."""
        return self.matrix("difference_adjusted_pvalues")

    @property
    def difference_familywise_pvalues(self) -> pd.DataFrame | None:
        """Its family-wise p-values; None without a comparison."""
        return self.matrix("difference_familywise_pvalues")

    def matrix(self, name: str) -> pd.DataFrame | None:
        """The matrix of this name, such as "pvalues"; None if the result has no such numbers."""
        return self._matrix(name) if MATRICES[name] in self.pairs else None

    def matrices(self) -> dict[str, pd.DataFrame]:
        """Every matrix that the result has, by name."""
        return {name: found for name in MATRICES if (found := self.matrix(name)) is not None}

    def _matrix(self, name: str) -> pd.DataFrame:
        """The column of ``pairs`` that fills this matrix, with x in rows and y in columns."""
        return as_matrix(self.pairs, MATRICES[name], self.x_names, self.y_names)
