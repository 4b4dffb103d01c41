"""The result of a matrix: its records as tables, and the warnings that follow from them."""

import math
import os
from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.arrays import Flags
from tempdep_cli.core.checks.echo import echo_warning, may_be_echo
from tempdep_cli.core.checks.null import (
    narrow_null_warning,
    prewhitening_note,
    resolution_warnings,
    shift_notes,
    wild_warnings,
)
from tempdep_cli.core.checks.rows import fewer_lags_warning
from tempdep_cli.core.corrections import adjust, critical_value
from tempdep_cli.core.lags import last_lag
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.result import LEAD_LEVEL
from tempdep_cli.notices import Notice, once_per_kind, records_of
from tempdep_cli.runs import are_short
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.migrations import judges_leads, outdated_warnings, with_methods
from tempdep_cli.storing.records import (
    METHODS,
    NULL_KINDS,
    PARTS,
    STATUSES,
    Records,
)
from tempdep_cli.studies.lag_range import is_symmetric
from tempdep_cli.studies.leads import edge_notes, lag_times, leader_names, once_each, other_order
from tempdep_cli.studies.matrix.sets import set_pairs
from tempdep_cli.studies.pairs import PairsResult, counts_of, with_untested

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The warnings that depend on the level, or on the release that reads the run.
_LEVEL_WARNING_KINDS = {"few-arrangements", "few-arrangements-for-correction", "echo", "outdated"}
# With this share of the pairs found, little power can have been lost.
_NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class MatrixResult(PairsResult):
    """The result of ``pairwise_tests``. At a positive lag a matrix's column comes earlier.

    Attributes
    ----------
    pairs : DataFrame
        A row for each ordered pair. Its column ``leader`` names the series that leads, if any.
    lags : DataFrame or None
        With ``per_lag=True``, a row for each pair and lag.
    manifest : Manifest
        What run.json holds.
    """

    pairs: pd.DataFrame
    lags: pd.DataFrame | None
    manifest: Manifest

    @classmethod
    def of(cls, manifest: Manifest, records: Records) -> "MatrixResult":
        pairs, lags = with_untested(manifest, records)
        warnings, cut = _null_warnings(manifest, pairs), once_per_kind(_fewer_lags(manifest, pairs))
        if _has_runs(manifest):  # fewer lags are then expected, and no reason for doubt
            notes = dict.fromkeys([*manifest.notes, *(notice.message for notice in cut)])
            manifest, cut = replace(manifest, notes=list(notes)), []
        by_lag = _lag_table(manifest, lags) if manifest.settings["per_lag"] else None
        result = cls(*with_methods(_pair_table(manifest, pairs), by_lag), manifest)
        result = result.with_warnings(records_of(once_per_kind(warnings) + cut))
        return result.at_level(manifest.settings["alpha"])

    @classmethod
    def stored(cls, manifest: Manifest, tables: dict[str, pd.DataFrame]) -> "MatrixResult":
        return cls(*with_methods(tables["pairs"], tables.get("lags")), manifest)

    @property
    def symmetric(self) -> bool:
        """Whether x against y is the same test as y against x, as with ``max_lag=0``."""
        settings, last = self.manifest.settings, self.manifest.last_lag
        if not is_symmetric(settings, last) or "max_lag" in self.pairs:
            return False
        # By default a pair with few rows stops at an earlier lag.
        rows = self.pairs["n"][self.pairs["status"] == "ok"]
        return not len(rows) or last_lag(int(rows.min()), settings["max_lag"], None) >= last

    @property
    def distinct_pairs(self) -> pd.DataFrame:
        """The rows that summaries count: all, or one order of each pair if ``symmetric``."""
        pairs = self.pairs
        return pairs[once_each(pairs, self.manifest.columns)] if self.symmetric else pairs

    @property
    def set_pairs(self) -> pd.DataFrame | None:
        """The pairs within and between the sets of ``labels``; None if there are no sets.

        A row counts the tested and the significant pairs from ``y_set`` to ``x_set``, and has
        their mean statistic and correlation. If ``symmetric``, two sets share one row.
        """
        return set_pairs(self.distinct_pairs, self.manifest, self.symmetric) if self.sets else None

    def plot(self, path: str | os.PathLike[str] | None = None, signed: bool = False) -> "Figure":
        """A Matplotlib figure of each pair's strength; with ``signed``, of its correlation.

        With ``per_lag``, and ``against`` or ``target``, it is a grid of series by lag. With a
        ``path`` that ends in .png, .svg or .pdf, it is written there as ``--plot`` does.
        """
        from tempdep_cli.reporting.plots.results import plot_matrix_result

        return plot_matrix_result(self, path, signed=signed)

    def at_level(self, alpha: float) -> "MatrixResult":
        manifest = replace(self.manifest, settings=self.manifest.settings | {"alpha": alpha})
        warnings = [
            record
            for record in manifest.warning_records
            if record["kind"] not in _LEVEL_WARNING_KINDS
        ]
        orders = 2 if 2 * len(self.distinct_pairs) == len(self.pairs) else 1
        due = [
            *_level_warnings(manifest, self.pairs, orders),
            *_echo_warnings(manifest, self.pairs),
        ]
        warnings += records_of([*outdated_warnings(manifest), *once_per_kind(due)])
        found, advice = self.pairs["pvalue_adjusted"].dropna() <= alpha, []
        whitened = "prewhiten" in manifest.step_kinds or manifest.settings["combine"] == "adaptive"
        if manifest.persistent and not whitened and found.mean() < _NEARLY_ALL:
            advice.append(prewhitening_note("Most columns are"))
        advice += _shift_notes(manifest, self.distinct_pairs) + self._lead_notes(alpha)
        manifest = replace(manifest.advising(advice), warning_records=warnings)
        return replace(self, pairs=_with_leaders(self.pairs), manifest=manifest)

    def _lead_notes(self, alpha: float) -> list[str]:
        """Notes on significant pairs that were not judged for a leader, or peak at an edge."""
        manifest, pairs = self.manifest, self.distinct_pairs
        significant = pairs[pairs["pvalue_adjusted"] <= alpha]
        notes = edge_notes(
            significant, manifest.settings["min_lag"], manifest.last_lag, self.symmetric
        )
        if not judges_leads(manifest, pairs) and significant["optimal_lag"].any():
            notes.append(
                "No leader was sought in the pairs that an earlier tempdep computed, and a lag "
                "alone does not show one. For leaders, run the same tempdep matrix command with "
                "--overwrite."
            )
        return notes


def _names(manifest: Manifest, records: NDArray[np.void]) -> dict[str, Any]:
    """The columns x and y of a table: the names that the records' indices stand for."""
    names = np.array(manifest.columns, dtype=object)
    return {side: names[records[side]] for side in "xy"}


def _pair_table(manifest: Manifest, pairs: NDArray[np.void]) -> pd.DataFrame:
    """The table ``pairs``, with the optional columns that this run has values for."""
    untested = pairs["status"] != STATUSES.index("ok")

    def nullable_ints(name: str, absent: Any) -> Any:
        return pd.arrays.IntegerArray(pairs[name].astype(np.int64), absent.copy())

    columns = _names(manifest, pairs) | {
        "statistic": pairs["statistic"],
        "pvalue": pairs["pvalue"],
        "pvalue_adjusted": adjust(pairs["pvalue"], manifest.settings["correction"]),
        "optimal_lag": nullable_ints("optimal_lag", untested),
        "n": nullable_ints("n", untested & (pairs["n"] == 0)),
        "null": np.array([*NULL_KINDS, None], dtype=object)[
            np.where(untested, len(NULL_KINDS), pairs["null"])
        ],
        "blocks": nullable_ints("blocks", pairs["blocks"] == 0),
        "status": np.array(STATUSES, dtype=object)[pairs["status"]],
        "permutations_used": nullable_ints("permutations_used", untested),
    }
    if pairs["scale_x"].any():
        columns |= {
            f"optimal_scale_{side}": nullable_ints(f"scale_{side}", untested) for side in "xy"
        }
    if pairs["part"].any():
        columns["part"] = np.array(PARTS, object)[pairs["part"]]
    columns["pvalue_method"] = np.array(METHODS, object)[pairs["method"]]
    if (skips := np.isfinite(pairs["gapless"])).any():
        columns["gapless_statistic"] = np.where(skips, pairs["gapless"], pairs["statistic"])
    columns["null_mean"] = pairs["null_mean"]
    if skips.any():
        columns["gapless_null_mean"] = np.where(
            skips, pairs["gapless_null_mean"], pairs["null_mean"]
        )
    if pairs["part"].any() and manifest.settings["measure"] == "omnibus":
        columns["dcor_excess"] = pairs["dcor_excess"]
    columns |= {name: pairs[name] for name in ("r_lag0", "r_optimal_lag")}
    if not manifest.settings["min_lag"] <= 0 <= manifest.last_lag:
        columns["r_nearest_lag"] = pairs["r_nearest_lag"]
    columns |= {"leader": None, "lag_stands_out": pairs["stands_out"].astype(bool)}
    columns |= {name: pd.array(pairs[name], "Int64") for name in ("stronger_lag", "wider_lag")}
    table = pd.DataFrame(columns)
    table["wider_lag"] = table["wider_lag"].mask(_other_order_has_peak(manifest, table))
    if step := manifest.input.get("time_step"):
        table["optimal_lag_time"] = lag_times(table["optimal_lag"], step)
    if pairs["period"].any():
        table["period"] = nullable_ints("period", pairs["period"] == 0)
    if (np.isfinite(pairs["max_lag"]) & (pairs["max_lag"] != manifest.last_lag)).any():
        table["max_lag"] = pd.array(pairs["max_lag"], "Int64")
    return table


def _other_order_has_peak(manifest: Manifest, table: pd.DataFrame) -> Flags:
    """Whether each row's ``stronger_lag`` was tested after all, with x and y swapped."""
    swapped = -table["stronger_lag"].to_numpy(float, na_value=np.nan)
    in_range = (manifest.settings["min_lag"] <= swapped) & (swapped <= manifest.last_lag)
    return np.asarray(
        in_range & (other_order(table, manifest.columns) >= 0) if in_range.any() else in_range
    )


def _with_leaders(table: pd.DataFrame) -> pd.DataFrame:
    """The table with ``leader`` set by its adjusted p-values, which follow the correction."""
    if "lag_stands_out" not in table:
        return table
    leads = (table["lag_stands_out"] & (table["pvalue_adjusted"] <= LEAD_LEVEL)).to_numpy()
    is_y = table["optimal_lag"].to_numpy(int, na_value=0) > 0
    return table.assign(leader=leader_names(table, leads & ~is_y, leads & is_y))


def _lag_table(manifest: Manifest, lags: NDArray[np.void]) -> pd.DataFrame:
    """The table ``lags``: a row for each pair and lag."""
    numbers = [
        "statistic",
        "pvalue",
        "pvalue_adjusted",
        *["r"] * bool(np.isfinite(lags["r"]).any()),
    ]
    columns = {"lag": lags["lag"].astype(np.int64)} | {name: lags[name] for name in numbers}
    return pd.DataFrame(_names(manifest, lags) | columns)


def _has_runs(manifest: Manifest) -> bool:
    """Whether the input has more than one run."""
    return bool(manifest.input.get("runs", 1) > 1)


def _null_warnings(manifest: Manifest, pairs: NDArray[np.void]) -> list[Notice]:
    """Warnings of the pairs whose null distribution is too narrow."""
    names, lengths = manifest.columns, pairs["n"][np.isfinite(pairs["pvalue"])]
    narrow = pairs[pairs["short_blocks"] > 0][["short_blocks", "x", "y", "n", "blocks"]]
    warnings = [
        narrow_null_warning(where, [names[x], names[y]], n, blocks, _has_runs(manifest))
        for where, x, y, n, blocks in narrow.tolist()
    ]
    return warnings + (
        wild_warnings(int(lengths.min()), manifest.test_settings) if len(lengths) else []
    )


def _fewer_lags(manifest: Manifest, pairs: NDArray[np.void]) -> list[Notice]:
    """Warnings of the pairs whose lags stop short of the default, the shortest first."""
    names, rows = manifest.columns, manifest.input["rows"]
    usual = last_lag(rows, manifest.settings["max_lag"], None)
    cut = np.sort(pairs[pairs["max_lag"] < usual][["max_lag", "x", "y"]])
    return [
        fewer_lags_warning([names[x], names[y]], int(last), usual) for last, x, y in cut.tolist()
    ]


def _echo_warnings(manifest: Manifest, table: pd.DataFrame) -> list[Notice]:
    """Warnings of pairs in short runs that may be significant only through the other order."""
    runs, rows = manifest.input.get("runs", 1), manifest.input["rows"]
    if not are_short(runs, rows):
        return []
    leads = table[table["optimal_lag"].fillna(0) != 0]
    found = table[table["pvalue_adjusted"] <= manifest.settings["alpha"]]
    both = found.merge(leads, left_on=["x", "y"], right_on=["y", "x"], suffixes=("", "_back"))
    weak, strong = both[["statistic", "statistic_back"]].to_numpy().T
    last_lag, length = manifest.last_lag, rows / runs
    echoes = may_be_echo(weak, strong, length, last_lag - manifest.settings["min_lag"] + 1)
    return [
        echo_warning(
            "the link from {columns[0]!r} to {columns[1]!r}", length, last_lag, columns=[y, x]
        )
        for x, y in both.loc[echoes, ["x", "y"]].itertuples(index=False)
    ]


def _periods(table: pd.DataFrame) -> "pd.Series[int]":
    """The rows in a period of each pair's null; 0 where x and y have the same rows."""
    return table["period"].fillna(0) if "period" in table else pd.Series(0, table.index)


def _shift_notes(manifest: Manifest, table: pd.DataFrame) -> list[str]:
    """Notes that circular shifts have little power, if any pair used them on few rows."""
    if _has_runs(manifest):  # each is shifted on its own
        return []
    lengths = Counter(table.loc[(table["null"] == "shift") & (_periods(table) == 0), "n"].tolist())
    notes = [
        Notice("weak-shifts", "{note}", note=note)
        for n, count in lengths.items()
        for note in shift_notes(Null("shift"), n, manifest.test_settings) * count
    ]
    return [note.message for note in once_per_kind(notes)]


def _level_warnings(manifest: Manifest, table: pd.DataFrame, orders: int) -> list[Notice]:
    """Warnings that too few permutations exist to reach the level, before or after correction.

    The table has each test in ``orders`` rows: two if it is symmetric.
    """
    settings, correction = manifest.test_settings, manifest.settings["correction"]
    names, warnings = ["null", "blocks", "n", "permutations_used", "pvalue_method"], []
    tested = table.loc[table["pvalue"].notna(), [*names, "pvalue_adjusted"]]
    masks = _periods(table)[tested.index] > 0
    counts = counts_of(tested[names].fillna({"blocks": 0}).assign(masked=masks))
    nulls: Counter[tuple[float, int, bool]] = Counter()
    for (kind, blocks, n, used, method, masked), count in counts.items():
        most = (
            math.inf
            if _has_runs(manifest) or masked
            else Null(kind, blocks or None).possible_permutations(n, None)
        )
        nulls[used + 1 if method == "exact" else most, n, masked] += count
    for null, count in nulls.items():
        warnings += resolution_warnings(*null, settings) * count
    # When pairs do survive, the p-values were fine enough. When none does, they may be the reason.
    if nulls and not (tested["pvalue_adjusted"] <= settings.alpha).any():
        needed = critical_value(settings.alpha, len(tested), correction, orders)
        pairs = math.ceil(len(tested) / orders)
        warnings += resolution_warnings(*max(nulls), settings, needed, pairs, correction)
    return warnings
