"""A group's results as the tables that users read."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tempdep_cli.notices import Record
from tempdep_cli.studies.pairs import as_matrix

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


def _matrix_property(name: str) -> Any:
    return property(lambda result: result.matrix(name))


@dataclass(frozen=True, eq=False)
class GroupResult:
    """A row of ``pairs`` for each ordered pair. In the matrices the column leads the row.

    ``settings`` are the group's, and ``subject_settings`` those that the subjects share.
    ``comparison`` describes the model; without one it and the differences are None.
    ``clusters`` has a row for each connected set of pairs, if they were asked for.
    ``subject_values`` has what was compared, for each significant pair and each subject.
    """

    pairs: pd.DataFrame
    subjects: pd.DataFrame = field(repr=False)
    x_names: list[str] = field(repr=False)
    y_names: list[str] = field(repr=False)
    settings: dict[str, Any]
    subject_settings: dict[str, Any]
    comparison: dict[str, Any] | None
    notes: list[str]
    warnings: list[str]
    warning_records: list[Record] = field(default_factory=list, repr=False)
    clusters: pd.DataFrame | None = field(default=None, repr=False)
    subject_values: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def people(self) -> int:
        return (
            int(self.subjects["person"].nunique())
            if self.settings.get("person")
            else len(self.subjects)
        )

    pvalues = _matrix_property("pvalues")
    adjusted_pvalues = _matrix_property("adjusted_pvalues")
    statistics = _matrix_property("statistics")
    optimal_lags = _matrix_property("optimal_lags")
    lag_shares = _matrix_property("lag_shares")
    subjects_tested = _matrix_property("subjects_tested")
    differences = _matrix_property("differences")
    difference_pvalues = _matrix_property("difference_pvalues")
    difference_adjusted_pvalues = _matrix_property("difference_adjusted_pvalues")
    difference_familywise_pvalues = _matrix_property("difference_familywise_pvalues")

    def matrix(self, name: str) -> pd.DataFrame | None:
        if MATRICES[name] not in self.pairs:
            return None
        return as_matrix(self.pairs, MATRICES[name], self.x_names, self.y_names)

    def matrices(self) -> dict[str, pd.DataFrame]:
        return {name: found for name in MATRICES if (found := self.matrix(name)) is not None}
