"""What the results of a matrix and of a network have in common."""

import copy
import os
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.notices import Record
from tempdep_cli.storing.folder import lasting
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.records import STATUSES, Records, merged_records, untested_pairs
from tempdep_cli.storing.saving import save
from tempdep_cli.words import short_repr

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Result = TypeVar("Result", bound="PairsResult")


class PairsResult(ABC):
    """A row of ``pairs`` for each ordered pair. The matrices have x in rows, y in columns."""

    pairs: pd.DataFrame
    manifest: Manifest

    @classmethod
    @abstractmethod
    def of(cls: type[Result], manifest: Manifest, records: Records) -> Result:
        """The result from the workers' records, which must hold every testable pair."""

    @classmethod
    @abstractmethod
    def stored(cls: type[Result], manifest: Manifest, tables: dict[str, pd.DataFrame]) -> Result:
        """The result from the tables of a finished folder, of any format version."""

    @abstractmethod
    def at_level(self: Result, alpha: float) -> Result:
        """The same tables, with the notes and warnings that are due at this level."""

    @abstractmethod
    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """A Matplotlib figure of the result, also written to ``path`` if one is given."""

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the folder that the command would, which ``load`` and ``tempdep group`` open.

        Other results in it are replaced only with ``overwrite=True``, and your own files never.
        """
        manifest = replace(self.manifest, warning_records=lasting(self.warning_records))
        record = manifest.continuing(manifest).description()
        save(folder, manifest.command, record, self.files(), overwrite)

    def __repr__(self) -> str:
        pairs, alpha = self.distinct_pairs, self.manifest.settings["alpha"]
        return short_repr(
            self,
            series=len(self.manifest.columns),
            pairs=len(pairs),
            significant=int((pairs["pvalue_adjusted"] <= alpha).sum()),
            alpha=alpha,
            correction=self.manifest.settings["correction"],
            warnings=len(self.warnings),
        )

    @property
    def distinct_pairs(self) -> pd.DataFrame:
        """The rows of ``pairs`` that summaries count."""
        return self.pairs

    @property
    def settings(self) -> dict[str, Any]:
        """Keywords with which the same function gives this result again from the same data."""
        manifest = self.manifest
        keywords = {"columns": list(manifest.columns)} | copy.deepcopy(manifest.settings)
        if len(manifest.against) < len(manifest.columns):
            keywords["against"] = self.y_names
        if keywords.pop("adaptive", False):  # the stored number was the default
            keywords["permutations"] = None
        if manifest.labels:
            keywords["labels"] = _label_columns(manifest)
        return keywords

    def files(self) -> dict[str, pd.DataFrame | bytes]:
        """The contents of the result's folder, by name."""
        return {name: getattr(self, name) for name in self.manifest.table_names}

    def changed(self: Result, **fields: Any) -> Result:
        """A copy with these fields replaced."""
        return type(self)(**vars(self) | fields)

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt the result, as sentences."""
        return self.manifest.warnings

    @property
    def warning_records(self) -> list[Record]:
        """The warnings, each with its kind and fields."""
        return self.manifest.warning_records

    @property
    def notes(self) -> list[str]:
        """What was done to the input, and advice, as sentences."""
        return self.manifest.notes

    @property
    def x_names(self) -> list[str]:
        """The columns that were tested as x, the side that follows."""
        return [self.manifest.columns[index] for index in self.manifest.x_columns]

    @property
    def y_names(self) -> list[str]:
        """The columns that were tested as y, the side that comes earlier at a positive lag."""
        return [self.manifest.columns[index] for index in self.manifest.against]

    @property
    def sets(self) -> dict[str, str]:
        """The set of each series that ``labels`` gave one, in that table's order."""
        return self.manifest.sets

    @property
    def pvalues(self) -> pd.DataFrame:
        """The raw p-values, with x in rows and y in columns."""
        return self._matrix("pvalue")

    @property
    def adjusted_pvalues(self) -> pd.DataFrame:
        """The p-values corrected for the number of pairs, with x in rows and y in columns."""
        return self._matrix("pvalue_adjusted")

    @property
    def statistics(self) -> pd.DataFrame:
        """The statistics, with x in rows and y in columns."""
        return self._matrix("statistic")

    @property
    def optimal_lags(self) -> pd.DataFrame:
        """The lag of the strongest dependence. At a positive one the column comes earlier."""
        return self._matrix("optimal_lag")

    def with_warnings(self: Result, more: list[Record]) -> Result:
        """A copy with these warnings added."""
        manifest = replace(self.manifest, warning_records=self.warning_records + more)
        return self.changed(manifest=manifest)

    def _matrix(self, name: str) -> pd.DataFrame:
        """This column of ``pairs``, with x in rows and y in columns."""
        return as_matrix(self.pairs, name, self.x_names, self.y_names)


def _label_columns(manifest: Manifest) -> dict[str, list[str]]:
    """The columns of a table of labels that gives the run's series their names and sets."""
    own = {new: old for old, new in manifest.labels["names"].items()}
    names = list(dict.fromkeys([*manifest.sets, *manifest.columns, *own]))
    return {
        "column": [own.get(name, name) for name in names],
        "name": names,
        "set": [manifest.sets.get(name, "") for name in names],
    }


def with_untested(
    manifest: Manifest, records: Records
) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """The records' pairs and lags in order, with each pair of a column that was left out."""
    codes = np.array([STATUSES.index(status) for status in manifest.status])
    xs, ys = np.nonzero(manifest.pairs())
    is_untested = (codes[xs] != STATUSES.index("ok")) | (codes[ys] != STATUSES.index("ok"))
    xs, ys = xs[is_untested], ys[is_untested]
    skipped = untested_pairs(xs, ys, np.where(codes[xs], codes[xs], codes[ys]), manifest.command)
    parts = Records(records.pairs, records.lags), Records(skipped, records.lags[:0])
    return merged_records(parts, manifest.command)[:2]


def counts_of(table: pd.DataFrame) -> Counter[tuple[Any, ...]]:
    """How often each distinct row occurs, in order of appearance. Rows with gaps are skipped."""
    counts = table.groupby(list(table.columns), sort=False).size().reset_index(name="_count")
    rows = zip(*(counts[name].tolist() for name in counts), strict=True)
    return Counter({row[:-1]: row[-1] for row in rows})


def as_matrix(
    pairs: pd.DataFrame, name: str, x_names: Sequence[str], y_names: Sequence[str]
) -> pd.DataFrame:
    """One column of the pairs, with x in rows and y in columns; NaN where a pair is absent."""
    rows, columns = pd.Index(x_names), pd.Index(y_names)
    cells = np.full((len(rows), len(columns)), np.nan)
    at = rows.get_indexer(pd.Index(pairs["x"])), columns.get_indexer(pd.Index(pairs["y"]))
    cells[at] = pairs[name].to_numpy(float, na_value=np.nan)
    return pd.DataFrame(cells, index=rows, columns=columns)
