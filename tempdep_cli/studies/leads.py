"""What a matrix's and a group's tables of pairs say of leads, and how their pairs are counted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.studies.lag_range import wider_options
from tempdep_cli.words import counted


def _indices(pairs: pd.DataFrame, names: Sequence[str]) -> list[Ints]:
    """The places of each row's x and of its y among ``names``."""
    return [pd.Index(names).get_indexer(pd.Index(pairs[side])) for side in "xy"]


def other_order(pairs: pd.DataFrame, names: Sequence[str]) -> Ints:
    """For each row, the position of the row with x and y swapped; -1 if there is none."""
    names = [*dict.fromkeys([*names, *pairs["y"].unique()])]  # with targets, a y may be no x
    xs, ys = _indices(pairs, names)
    cells = pd.Index(xs * len(names) + ys)
    return np.asarray(cells.get_indexer(pd.Index(ys * len(names) + xs)))


def once_each(pairs: pd.DataFrame, names: Sequence[str]) -> Flags:
    """Flags for one row of each unordered pair: the tested one, or that whose x is named first.

    The choice never looks at a p-value, since the smaller of two would not be valid.
    """
    (xs, ys), other = _indices(pairs, names), other_order(pairs, names)
    tested = (pairs["status"] == "ok").to_numpy()
    return np.asarray((other < 0) | np.where(tested == tested[other], xs < ys, tested))


def leader_names(pairs: pd.DataFrame, x_leads: Flags, y_leads: Flags) -> Any:
    """The column ``leader``: the name of each row's x or y where that leads, and otherwise null."""
    names = pairs["y"].where(y_leads, pairs["x"]).where(x_leads | y_leads)
    return names.astype("string").array


def distinct_leads(pairs: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a leader. A lead that both orders of its pair show is given once."""
    if "leader" not in pairs:
        return pairs.iloc[:0]
    leads = pairs[pairs["leader"].notna()]
    followers = leads["x"].where((leads["leader"] != leads["x"]).to_numpy(bool), leads["y"])
    return leads[~leads.assign(follower=followers).duplicated(["leader", "follower"])]


def lag_times(lags: "pd.Series[int]", step: float) -> Any:
    """The column ``optimal_lag_time``: the time that each lag spans, or NaN."""
    return np.round(lags.to_numpy(float, na_value=np.nan) * step, 9)


def edge_notes(significant: pd.DataFrame, first: int, last: int, symmetric: bool) -> list[str]:
    """A note on the pairs whose peak is at or past the edge of the lags, if there are any."""
    if "wider_lag" not in significant or not significant["wider_lag"].count():
        return []
    found = significant[significant["wider_lag"].notna()]
    ends, example = found["wider_lag"].tolist(), found.nlargest(1, "statistic").iloc[0]
    options = wider_options(first, last, ends + [-end for end in ends] * symmetric)
    return [
        f"In {counted(len(found), 'significant pair')} ({'such as ' * (len(found) > 1)}"
        f"{example['x']!r} and {example['y']!r}), the dependence peaks at or past the edge of the "
        "tested lags, so the optimal lag may not be the true one. "
        + (f"To see past it, run tempdep matrix with {options}." if options else "")
        + "There are too few rows to look further." * (not options)
    ]
