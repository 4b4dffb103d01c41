"""Summarise a matrix's pairs within and between sets of series.

The summary is descriptive. Pairs that share a series are dependent, so a count of them is not
binomial and gets no p-value; ``group`` tests sets across subjects.
"""

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.migrations import stores_effects

# Keeps Fisher's z finite for a series and its copy.
_LARGEST_R = 1 - 1e-9


def set_pairs(pairs: pd.DataFrame, manifest: Manifest, symmetric: bool) -> pd.DataFrame:
    """A row for each pair of sets that has tested pairs: their counts and their means.

    If ``symmetric``, ``pairs`` holds each pair once, and the earlier set of two is ``x_set``.
    """
    names = np.array(list(dict.fromkeys(manifest.sets.values())), object)
    codes = np.append(pd.Index(names).get_indexer(pd.Index(manifest.sets.values())), -1)
    series = pd.Index(list(manifest.sets))
    xs, ys = (codes[series.get_indexer(pd.Index(pairs[side]))] for side in "xy")
    if symmetric:
        xs, ys = np.minimum(xs, ys), np.maximum(xs, ys)
    kept = (xs >= 0) & (ys >= 0) & (pairs["status"] == "ok").to_numpy()
    cells, cell_of, counts = np.unique(
        (xs * len(names) + ys)[kept], return_inverse=True, return_counts=True
    )

    def total(values: "pd.Series[float] | pd.Series[bool]") -> Floats:
        return np.bincount(cell_of, values.to_numpy(float)[kept], len(cells)).astype(float)

    significant = total(pairs["pvalue_adjusted"] <= manifest.settings["alpha"])
    if not manifest.settings["permutations"]:  # there are no p-values
        significant[:] = np.nan
    table = pd.DataFrame(
        {
            "x_set": names[cells // len(names)],
            "y_set": names[cells % len(names)],
            "pairs": counts,
            "significant": pd.Series(significant).astype("Int64"),
            "share": significant / counts,
            "statistic": total(pairs["statistic"]) / counts,
        }
    )
    if stores_effects(manifest):
        table["null_mean"] = total(pairs["null_mean"]) / counts
        table["r_lag0"] = np.tanh(total(fisher_z(pairs["r_lag0"])) / counts)
    if manifest.settings["measure"] == "omnibus":  # whose parts have no one scale
        table[table.columns.intersection(["statistic", "null_mean"])] = np.nan
    return table


def fisher_z(correlations: "pd.Series[float]") -> "pd.Series[float]":
    """Fisher's z of each correlation, which is the scale on which they are averaged."""
    return pd.Series(np.arctanh(correlations.clip(-_LARGEST_R, _LARGEST_R)))
