"""The result of a network: its records as tables, and its graph."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.network.target import KINDS
from tempdep_cli.limits import SMALLEST_PVALUE
from tempdep_cli.storing.manifest import GRAPH, Manifest
from tempdep_cli.storing.records import STATUSES, Records
from tempdep_cli.studies.lag_range import one_step
from tempdep_cli.studies.network.graphml import graphml
from tempdep_cli.studies.network.task import FIRST_COMPONENT
from tempdep_cli.studies.pairs import PairsResult, with_untested

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A lagged link that passes Bonferroni's rule at this level outranks a stronger one at lag 0.
_BONFERRONI_LEVEL = 0.05
_MIN_LINKS_AT_LAST_LAG, _EXCESS_AT_LAST_LAG = 3, 1.6
_SHOWN = ("statistic", "pvalue", "optimal_lag", "kind", "sign", "partial_r")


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
            _pair_table(manifest, links), _conditioning_set_table(manifest, conditions), manifest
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
        result = replace(self, manifest=replace(self.manifest, settings=settings))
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


def _pair_table(manifest: Manifest, links: NDArray[np.void]) -> pd.DataFrame:
    """The table ``pairs``. With lag 0, a pair's two p-values are joined by Bonferroni's rule."""
    untested, names = links["status"] != STATUSES.index("ok"), np.array(manifest.columns, object)
    shown = {name: links[name] for name in _SHOWN}
    parts = {}
    if manifest.settings["min_lag"] == 0:
        same = _contemporaneous_links(links)
        parts = {"pvalue_lagged": links["pvalue"], "pvalue_same_time": same["pvalue"]}
        sure = 2 * links["pvalue"] * (~untested).sum() <= _BONFERRONI_LEVEL
        is_lagged = sure | (links["pvalue"] < same["pvalue"])
        shown = {name: np.where(is_lagged, shown[name], same[name]) for name in shown}
        shown["pvalue"] = np.minimum(2 * np.minimum(*parts.values()), 1)
    pvalues = np.maximum(shown["pvalue"], SMALLEST_PVALUE)

    def nullable_ints(values: Any, absent: Any) -> Any:
        return pd.arrays.IntegerArray(values.astype(np.int64), absent.copy())

    return pd.DataFrame(
        {
            "x": names[links["x"]],
            "y": names[links["y"]],
            "statistic": shown["statistic"],
            "pvalue": pvalues,
            "pvalue_adjusted": adjust(pvalues, manifest.settings["correction"]),
            "optimal_lag": nullable_ints(shown["optimal_lag"], untested),
            "kind": np.array([*KINDS, None], object)[np.where(untested, -1, shown["kind"])],
            "sign": nullable_ints(shown["sign"], shown["sign"] == 0),
            "n": nullable_ints(links["n"], untested),
            "status": np.array(STATUSES, object)[links["status"]],
        }
        | {name: np.maximum(values, SMALLEST_PVALUE) for name, values in parts.items()}
        | {"partial_r": shown["partial_r"]}
    )


def _contemporaneous_links(links: NDArray[np.void]) -> dict[str, Any]:
    """The columns of each pair's link at lag 0, which are the same in both orders.

    A nonlinear link may show in one order only, so Simes's rule joins the two p-values. Where y is
    no target, the one order stands in for the other, and the rule returns its p-value as it is.
    """
    mutual = np.isin(links["y"], links["x"])
    forward, backward, both = links, links.copy(), links[mutual]
    backward[mutual] = both[np.lexsort((both["x"], both["y"]))]
    tied = (forward["pvalue0"] == backward["pvalue0"]) & (forward["x"] < forward["y"])
    better = np.where((forward["pvalue0"] < backward["pvalue0"]) | tied, forward, backward)
    pvalues = np.minimum(2 * better["pvalue0"], np.maximum(forward["pvalue0"], backward["pvalue0"]))
    means = {
        name: (forward[f"{name}0"] + backward[f"{name}0"]) / 2
        for name in ("statistic", "partial_r")
    }
    shape = {"optimal_lag": 0, "kind": better["kind0"], "sign": better["sign0"]}
    return means | {"pvalue": pvalues} | shape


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
