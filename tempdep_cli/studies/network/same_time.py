"""Links at lag 0, which ``pairs`` has in both orders, or hides behind a pair's lagged link."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.core.corrections import adjust
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.studies.network.pair_table import pair_table, with_firmness

_PAIRS_AT_ONCE = 100_000
_PREFIX = "same_time_"
_DESCRIBING = {"statistic": "f8", "sign": "i1", "kind": "O", "doubt": "O", "explained_by": "O"}


def same_time_columns(manifest: Manifest, links: NDArray[np.void]) -> pd.DataFrame:
    """The columns that describe each pair's link at lag 0, whichever link ``pairs`` shows."""
    # In parts, to save memory. Each has both orders of its pairs, which the table joins.
    numbers = (links["x"] + links["y"]) % (1 + len(links) // _PAIRS_AT_ONCE)
    columns = {name: np.empty(len(links), kind) for name, kind in _DESCRIBING.items()}
    for number in np.unique(numbers):
        part = links[rows := np.flatnonzero(numbers == number)]
        part["pvalue"] = 1  # where no lagged link can be significant, the table shows the other
        table = pair_table(manifest, part).fillna({"sign": 0})
        for name, column in columns.items():
            if column.dtype == object:
                # Equal texts share one object, and the code of a missing one is −1.
                codes, texts = pd.factorize(table[name])
                column[rows] = np.array([*texts, None], object)[codes]
            else:
                column[rows] = table[name]
    named = {
        _PREFIX + name: pd.array(column, "string") if column.dtype == object else column
        for name, column in columns.items()
    }
    return pd.DataFrame(named, copy=False)


def hidden_links(pairs: pd.DataFrame, stored: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """The links at lag 0 of pairs that show a lagged one, as rows like those of ``pairs``.

    They are those that would be significant if no pair had a lagged link. ``stored`` has the
    ``same_time_columns``.
    """
    alpha, correction = manifest.settings["alpha"], manifest.settings["correction"]
    pvalues = np.minimum(2 * pairs["pvalue_same_time"].to_numpy(float), 1)
    adjusted = adjust(pvalues, correction)
    rows = (adjusted <= alpha) & (pairs["optimal_lag"].to_numpy(int, na_value=0) > 0)
    hidden = pairs[rows].assign(
        **{name: stored.loc[rows, _PREFIX + name] for name in _DESCRIBING},
        optimal_lag=0,
        pvalue=pvalues[rows],
        pvalue_adjusted=adjusted[rows],
    )
    return with_firmness(hidden, alpha)


def both_ways(links: pd.DataFrame) -> pd.DataFrame:
    """The links, followed by each one at lag 0 in its other order. That may repeat a link."""
    same_time = links[links["optimal_lag"] == 0]
    return pd.concat([links, same_time.assign(x=same_time["y"], y=same_time["x"])])


def one_way(links: pd.DataFrame) -> pd.DataFrame:
    """The links, with one at lag 0 only in the order that comes first."""
    xs, ys = (links[side].to_numpy(object) for side in "xy")
    lags = links["optimal_lag"].to_numpy(int)
    turned = (lags == 0) & (xs > ys)
    keys = {"x": np.where(turned, ys, xs), "y": np.where(turned, xs, ys), "lag": lags}
    return links[~pd.DataFrame(keys).duplicated().to_numpy()]
