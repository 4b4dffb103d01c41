"""A network's table of pairs, from the records of their lagged and same-time links."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.arrays import Ints
from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.network.target import KINDS
from tempdep_cli.limits import SMALLEST_PVALUE
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.records import DOUBTS, STATUSES

# A lagged link that passes Bonferroni's rule at this level outranks a stronger one at lag 0.
_BONFERRONI_LEVEL = 0.05
_SHOWN = ("statistic", "pvalue", "optimal_lag", "kind", "sign", "partial_r")


def pair_table(manifest: Manifest, links: NDArray[np.void]) -> pd.DataFrame:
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
        | {
            "partial_r": shown["partial_r"],
            "firm": pd.array([None] * len(links), "boolean"),
            "doubt": np.array([*DOUBTS, None], object)[np.where(untested, -1, links["doubt"])],
            "explained_by": _named(links["explained_by"], links["doubt"], names),
        }
    )


def with_firmness(pairs: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """The pairs with ``firm`` at this level: empty where not significant, or not checked."""
    if "doubt" not in pairs:
        return pairs
    unknown = ~(pairs["pvalue_adjusted"] <= alpha) | pairs["doubt"].isin([DOUBTS[0]])
    return pairs.assign(
        firm=pd.arrays.BooleanArray(pairs["doubt"].isna().to_numpy(), unknown.to_numpy())
    )


def _named(columns: Ints, doubts: Ints, names: NDArray[np.object_]) -> NDArray[np.object_]:
    """For each link, the names of its ``columns`` as one text, or None if it has none."""
    texts = np.full(len(columns), None)
    for at in np.flatnonzero((columns[:, 0] >= 0) & (doubts > DOUBTS.index(None))).tolist():
        texts[at] = ", ".join(names[columns[at][columns[at] >= 0]])
    return texts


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
