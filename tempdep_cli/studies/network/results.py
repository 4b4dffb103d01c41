"""The result of a network: its records as tables, and its graph."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.storing.manifest import GRAPH, Manifest
from tempdep_cli.storing.records import Records
from tempdep_cli.studies.lag_range import one_step
from tempdep_cli.studies.network.graphml import graphml
from tempdep_cli.studies.network.pair_table import pair_table, with_firmness
from tempdep_cli.studies.network.task import FIRST_COMPONENT
from tempdep_cli.studies.pairs import PairsResult, with_untested

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MIN_LINKS_AT_LAST_LAG, _EXCESS_AT_LAST_LAG = 3, 1.6


@dataclass(frozen=True, eq=False, repr=False)
class NetworkResult(PairsResult):
    """The result of ``network_tests``. In its matrices the column leads the row.

    Attributes
    ----------
    pairs : DataFrame
        A row for each ordered pair. ``links`` has the significant ones.
    conditions : DataFrame
        Each target's conditioning set: a row for each series and lag that was selected.
    manifest : Manifest
        What run.json holds.
    """

    pairs: pd.DataFrame
    conditions: pd.DataFrame
    manifest: Manifest

    @classmethod
    def of(cls, manifest: Manifest, records: Records) -> "NetworkResult":
        links, conditions = with_untested(manifest, records)
        result = cls(
            pair_table(manifest, links), _conditioning_set_table(manifest, conditions), manifest
        )
        return result.at_level(manifest.settings["alpha"])

    @classmethod
    def stored(cls, manifest: Manifest, tables: dict[str, pd.DataFrame]) -> "NetworkResult":
        return cls(tables["pairs"], tables["conditions"], manifest)

    @property
    def links(self) -> pd.DataFrame:
        """The significant pairs, strongest first. A link at lag 0 is there in each tested order."""
        alpha: float = self.manifest.settings["alpha"]
        found = self.pairs[self.pairs["pvalue_adjusted"] <= alpha]
        return found.sort_values("statistic", ascending=False, kind="stable")

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """A Matplotlib figure of the links: arrows, or a matrix if they are many.

        With a ``path`` that ends in .png, .svg or .pdf, it is written there as ``--plot`` does.
        """
        from tempdep_cli.reporting.network_summary import distinct_links
        from tempdep_cli.reporting.plots.network import plot_network

        statuses = zip(self.manifest.columns, self.manifest.status, strict=True)
        names = [name for name, status in statuses if status == "ok"]
        return plot_network(
            names, self.x_names, distinct_links(self), one_step(self.manifest.input), path
        )

    def graphml(self) -> bytes:
        """The significant links as the bytes of a GraphML file."""
        links = self.links
        one_way = links[(links["optimal_lag"] == 0) & ~links["y"].isin(self.x_names)]
        back = one_way.assign(x=one_way["y"], y=one_way["x"])
        return graphml(self.manifest.columns, pd.concat([links, back]))

    def files(self) -> dict[str, pd.DataFrame | bytes]:
        return super().files() | {GRAPH: self.graphml()}

    def at_level(self, alpha: float) -> "NetworkResult":
        settings = self.manifest.settings | {"alpha": alpha}
        pairs, manifest = (
            with_firmness(self.pairs, alpha),
            replace(self.manifest, settings=settings),
        )
        result = replace(self, pairs=pairs, manifest=manifest)
        lags, last = result.links["optimal_lag"], settings["max_lag"]
        at_last, lagged = int((lags == last).sum()), int((lags > 0).sum())
        even_share = lagged / (last - max(settings["min_lag"], 1) + 1)
        crowded = at_last >= _MIN_LINKS_AT_LAST_LAG and at_last > _EXCESS_AT_LAST_LAG * even_share
        note = (
            f"{at_last:,} of {lagged:,} lagged links are at the last lag, {last}, so some may lie "
            "beyond it, and links that are missed can leave indirect ones. "
            f"Try --max-lag {2 * last:d}."
        )
        return replace(result, manifest=result.manifest.advising([note] * crowded))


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
