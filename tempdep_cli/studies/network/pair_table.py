"""A network's table of pairs, from the records of their lagged and same-time links."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.arrays import Ints
from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.network.doubts import DOUBTS, NO_DOUBT
from tempdep_cli.core.network.models import KINDS
from tempdep_cli.limits import SMALLEST_PVALUE
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.records import STATUSES

# A lagged link that passes Bonferroni's rule at this level outranks a stronger one at lag 0.
_BONFERRONI_LEVEL = 0.05
_CLEAR_PVALUE = 0.001
_SHOWN = ("statistic", "pvalue", "optimal_lag", "kind", "sign", "partial_r", "doubt")


def pair_table(manifest: Manifest, links: NDArray[np.void]) -> pd.DataFrame:
    """The table ``pairs``. With lag 0, a pair's two p-values are joined by Bonferroni's rule."""
    untested, names = links["status"] != STATUSES.index("ok"), np.array(manifest.columns, object)
    shown = {name: links[name] for name in _SHOWN}
    parts, named = {}, links["explained_by"]
    if manifest.settings["min_lag"] == 0:
        same = _contemporaneous_links(links)
        parts = {"pvalue_lagged": links["pvalue"], "pvalue_same_time": same["pvalue"]}
        sure = 2 * links["pvalue"] * (~untested).sum() <= _BONFERRONI_LEVEL
        is_lagged = sure | (links["pvalue"] < same["pvalue"])
        # Of two clear links, one that is firm outranks one that is in doubt.
        firm, firm_same = (part["doubt"] == NO_DOUBT for part in (links, same))
        is_lagged &= firm | ~(firm_same & (2 * same["pvalue"] <= _CLEAR_PVALUE))
        is_lagged |= ~firm_same & firm & (2 * links["pvalue"] <= _CLEAR_PVALUE)
        named = np.where(is_lagged[:, None], named, same["explained_by"])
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
            "doubt": np.array([*DOUBTS, None], object)[np.where(untested, -1, shown["doubt"])],
            "explained_by": _named(named, shown["doubt"], names),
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
    for at in np.flatnonzero((columns[:, 0] >= 0) & (doubts > NO_DOUBT)).tolist():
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
    better = _first_by(forward["pvalue0"], backward["pvalue0"], forward, backward)
    pvalues = np.minimum(2 * better["pvalue0"], np.maximum(forward["pvalue0"], backward["pvalue0"]))
    means = {
        name: (forward[f"{name}0"] + backward[f"{name}0"]) / 2
        for name in ("statistic", "partial_r")
    }
    # Each order has tried its own target's neighbours. Earlier releases tried none.
    weaker = _first_by(
        np.abs(forward["partial_r0"]), np.abs(backward["partial_r0"]), forward, backward
    )
    surplus = (forward["partial_r0"] ** 2 + backward["partial_r0"] ** 2) / 2 - weaker[
        "partial_r0"
    ] ** 2
    checked = np.minimum(forward["doubt0"], backward["doubt0"]) >= NO_DOUBT
    doubted = _first_by(
        -forward["doubt0"].astype(int), -backward["doubt0"].astype(int), forward, backward
    )
    shape = {"optimal_lag": 0, "kind": better["kind0"], "sign": better["sign0"]}
    return shape | {
        "pvalue": pvalues,
        "statistic": means["statistic"] - checked * surplus,
        "partial_r": np.where(checked, weaker["partial_r0"], means["partial_r"]),
        "doubt": np.where(checked, doubted["doubt0"], DOUBTS.index("unchecked")),
        "explained_by": doubted["explained_by0"],
    }


def _first_by(
    key: NDArray[Any], other_key: NDArray[Any], links: NDArray[np.void], others: NDArray[np.void]
) -> NDArray[np.void]:
    """Of each pair's two orders, the one with the smaller key. A tie goes to the smaller x."""
    is_first = (key < other_key) | ((key == other_key) & (links["x"] < links["y"]))
    return np.where(is_first, links, others)
