"""A network's table of pairs, from the records of their lagged and same-time links."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.corrections import adjust
from tempdep_cli.core.network.doubts import DOUBTS, NO_DOUBT
from tempdep_cli.core.network.models import KINDS
from tempdep_cli.limits import SMALLEST_PVALUE
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.records import STATUSES

# A lagged link that passes Bonferroni's rule at this level outranks a stronger one at lag 0.
_CLEAR_LEVEL = 0.05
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
        sure = 2 * links["pvalue"] * (~untested).sum() <= _CLEAR_LEVEL
        is_lagged = sure | (links["pvalue"] < same["pvalue"])
        # Of two clear links, one that is firm outranks one that is in doubt.
        firm, firm_same = (part["doubt"] == NO_DOUBT for part in (links, same))
        is_lagged &= firm | ~(firm_same & _is_clear(same["pvalue"]))
        is_lagged |= ~firm_same & firm & _is_clear(links["pvalue"])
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
    rows, mutual = np.arange(len(links)), np.isin(links["y"], links["x"])
    back = rows.copy()
    back[mutual] = rows[mutual][np.lexsort((links["x"][mutual], links["y"][mutual]))]

    def order_with_least(key: NDArray[Any]) -> Ints:
        """The row of each pair's order with the smaller key. A tie goes to the smaller x."""
        is_own = (key < key[back]) | ((key == key[back]) & (links["x"] < links["y"]))
        return np.where(is_own, rows, back)

    def mean(values: Floats) -> Floats:
        return np.asarray((values + values[back]) / 2)

    pvalues, r, doubts = links["pvalue0"], links["partial_r0"], links["doubt0"]
    better, doubted = order_with_least(pvalues), order_with_least(-doubts)
    # Each order has tried its own target's neighbours, unless an earlier release computed it.
    checked = np.minimum(doubts, doubts[back]) >= NO_DOUBT
    weaker = r[order_with_least(np.abs(r))]
    return {
        "statistic": mean(links["statistic0"]) - np.where(checked, mean(r * r) - weaker**2, 0),
        "pvalue": np.minimum(2 * pvalues[better], np.maximum(pvalues, pvalues[back])),
        "optimal_lag": 0,
        "kind": links["kind0"][better],
        "sign": links["sign0"][better],
        "partial_r": np.where(checked, weaker, mean(r)),
        "doubt": np.where(checked, doubts[doubted], DOUBTS.index("unchecked")),
        "explained_by": links["explained_by0"][doubted],
    }


def _is_clear(pvalues: Floats) -> Flags:
    """Whether each of these links would be significant by itself, at a strict level too."""
    doubled = np.minimum(2 * pvalues, 1)
    return np.asarray((doubled <= _CLEAR_PVALUE) & (adjust(doubled, "bh") <= _CLEAR_LEVEL))
