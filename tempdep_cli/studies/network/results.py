"""The result of a network: its records as tables, and its graph."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.arrays import Ints
from tempdep_cli.core.network.doubts import DOUBTS
from tempdep_cli.keywords import keyword_errors
from tempdep_cli.notices import records_of
from tempdep_cli.runtime.resources import release_freed_memory
from tempdep_cli.storing.manifest import GRAPH, LAG_TESTS, Manifest
from tempdep_cli.storing.migrations import outdated_warnings, with_doubts
from tempdep_cli.storing.records import STATUSES, Records
from tempdep_cli.studies.network.graphml import graphml
from tempdep_cli.studies.network.lags import LinkLags, lag_test_columns
from tempdep_cli.studies.network.pair_table import pair_table, with_firmness
from tempdep_cli.studies.network.same_time import (
    both_ways,
    hidden_links,
    one_way,
    same_time_columns,
)
from tempdep_cli.studies.network.task import FIRST_COMPONENT
from tempdep_cli.studies.options import checked_min_effect
from tempdep_cli.studies.pairs import PairsResult, with_untested
from tempdep_cli.words import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MIN_LINKS_AT_LAST_LAG, _EXCESS_AT_LAST_LAG = 3, 1.6


@dataclass(frozen=True, eq=False, repr=False)
class NetworkResult(PairsResult):
    """The result of ``network_tests``. In its matrices the column leads the row.

    Attributes
    ----------
    pairs : DataFrame
        A row for each ordered pair. ``links`` has the significant ones, and ``firm_links`` those
        of them that nothing simpler explains.
    conditions : DataFrame
        Each target's conditioning set: a row for each series and lag that was selected.
    manifest : Manifest
        What run.json holds.
    """

    pairs: pd.DataFrame
    conditions: pd.DataFrame
    manifest: Manifest
    # A row for each row of the pairs; None if an earlier release computed them all.
    _lag_tests: pd.DataFrame | None = None

    @classmethod
    def of(cls, manifest: Manifest, records: Records) -> "NetworkResult":
        links, conditions = with_untested(manifest, records)
        is_old = (links["status"] == STATUSES.index("ok")) & (
            links["doubt"] == DOUBTS.index("unchecked")
        )
        manifest = replace(
            manifest,
            has_lag_tests=records.lag_tests is not None,
            begun_as=manifest.begun_as if is_old.any() else None,
        )
        tests = None
        if records.lag_tests is not None:
            columns = lag_test_columns(links, records.lag_tests, _tested_lags(manifest))
            tests = pd.DataFrame(columns, copy=False)
        del records  # the tables need the room
        tables = pair_table(manifest, links), _conditioning_set_table(manifest, conditions)
        if tests is not None and manifest.settings["min_lag"] == 0:
            release_freed_memory()
            tests = tests.join(same_time_columns(manifest, links))
        return cls(*tables, manifest, tests).at_level(manifest.settings["alpha"])

    @classmethod
    def stored(cls, manifest: Manifest, tables: dict[str, pd.DataFrame]) -> "NetworkResult":
        pairs = with_doubts(tables["pairs"])
        return cls(pairs, tables["conditions"], manifest, tables.get(LAG_TESTS))

    @property
    def links(self) -> pd.DataFrame:
        """The significant pairs, strongest first. A link at lag 0 is there in each tested order."""
        alpha: float = self.manifest.settings["alpha"]
        found = self.pairs[self.pairs["pvalue_adjusted"] <= alpha]
        return found.sort_values("statistic", ascending=False, kind="stable")

    @property
    def firm_links(self) -> pd.DataFrame:
        """Those of ``links`` that passed every check. An earlier release's are not among them."""
        links = self.links
        return links[links["firm"].to_numpy(bool, na_value=False)]

    @property
    def lags(self) -> pd.DataFrame:
        """Each of ``links`` at each tested lag: its p-value, and its linear coefficient.

        The coefficient and its 95% interval are in units of x per unit of y. They are empty for a
        link that an earlier release computed.
        """
        return self._by_lag(self.links).table()

    def with_min_effect(self, min_effect: float) -> "NetworkResult":
        """A copy whose plot and graph have only links with this effect or more; 0 shows all."""
        with keyword_errors():
            checked = checked_min_effect(min_effect)
        return replace(self, manifest=self.manifest.with_settings(min_effect=checked))

    def shown_links(self) -> pd.DataFrame:
        """The links that reach ``min_effect``, each once, with their reported ``lags``."""
        return self._shown(one_way(self.links))

    def _shown(self, links: pd.DataFrame) -> pd.DataFrame:
        """Those of these links that reach ``min_effect``, with their reported ``lags``."""
        if least := self.manifest.min_effect:  # an effect may be below 0
            links = links[links["statistic"] >= least]
        return links.assign(lags=pd.Series(self._by_lag(links).reported(), links.index, object))

    def _by_lag(self, links: pd.DataFrame) -> LinkLags:
        """These rows of ``pairs`` with their tests at each lag."""
        return LinkLags.of(links, self._lag_tests, _tested_lags(self.manifest))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """A Matplotlib figure of the links: arrows, or a matrix if they are many.

        With a ``path`` that ends in .png, .svg or .pdf, it is written there as ``--plot`` does.
        """
        from tempdep_cli.reporting.plots.results import plot_network_result

        return plot_network_result(self, path)

    def graphml(self) -> bytes:
        """The significant links that reach ``min_effect``, as the bytes of a GraphML file."""
        links, manifest = self.links, self.manifest
        edges = both_ways(shown := self._shown(links))
        if self._lag_tests is not None and manifest.settings["min_lag"] == 0:
            hidden = one_way(hidden_links(self.pairs, self._lag_tests, manifest))
            edges = pd.concat([edges, both_ways(self._shown(hidden))])
        edges = edges.drop_duplicates(["x", "y", "optimal_lag"])
        left_out = len(one_way(links)) - len(one_way(shown))
        return graphml(manifest.columns, edges, manifest.min_effect, left_out, manifest.sets)

    def files(self) -> dict[str, pd.DataFrame | bytes]:
        return super().files() | {GRAPH: self.graphml()}

    def at_level(self, alpha: float) -> "NetworkResult":
        warnings = [record for record in self.warning_records if record["kind"] != "outdated"]
        warnings += records_of(outdated_warnings(self.manifest))
        manifest = replace(self.manifest.with_settings(alpha=alpha), warning_records=warnings)
        result = replace(self, pairs=with_firmness(self.pairs, alpha), manifest=manifest)
        return replace(result, manifest=manifest.advising([*_link_notes(result.links, manifest)]))


def _tested_lags(manifest: Manifest) -> Ints:
    """The lags that the network tests."""
    return np.arange(manifest.settings["min_lag"], manifest.settings["max_lag"] + 1)


def _link_notes(links: pd.DataFrame, manifest: Manifest) -> Iterator[str]:
    """Yield the notes that these significant links call for."""
    lags, (first, last) = links["optimal_lag"], _tested_lags(manifest)[[0, -1]].tolist()
    at_last, lagged = int((lags == last).sum()), int((lags > 0).sum())
    even_share = lagged / (last - max(first, 1) + 1)
    if at_last >= _MIN_LINKS_AT_LAST_LAG and at_last > _EXCESS_AT_LAST_LAG * even_share:
        yield (
            f"{at_last:,} of {lagged:,} lagged links are at the last lag, {last}, so some may lie "
            "beyond it, and links that are missed can leave indirect ones. "
            f"Try --max-lag {2 * last:d}."
        )
    doubts = one_way(links)["doubt"]
    if unchecked := int((doubts == DOUBTS[0]).sum()):
        yield (
            f"An earlier tempdep computed {unchecked:,} of {counted(len(doubts), 'link')}. Such a "
            "link is neither firm nor doubted, and has no coefficients. For those, run the same "
            "tempdep network command with --overwrite."
        )


def _conditioning_set_table(manifest: Manifest, conditions: NDArray[np.void]) -> pd.DataFrame:
    """The table ``conditions``: a row for each series and lag in each target's models."""
    uses = np.unpackbits(conditions["uses"][:, None], axis=1, bitorder="little").reshape(-1, 4, 2)
    rows, model = np.nonzero(uses.any(axis=2))
    names, ys = np.array(manifest.columns, object), conditions["y"][rows]
    table = pd.DataFrame(
        {
            "x": names[conditions["x"][rows]],
            "model": np.array(["mean", "spread"], object)[model % 2],
            "given": np.array(["past", "past and present"], object)[model // 2],
            "y": np.where(ys >= 0, names[np.maximum(ys, 0)], np.array(None)),
            "component": pd.arrays.IntegerArray(FIRST_COMPONENT + 1 - ys.astype(np.int64), ys >= 0),
            "lag": conditions["lag"][rows].astype(np.int64),
            "bent": uses[rows, model, 1].astype(bool),
        }
    )
    return table.iloc[np.lexsort((model, conditions["x"][rows]))].reset_index(drop=True)
