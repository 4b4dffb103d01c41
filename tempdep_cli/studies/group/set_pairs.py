"""Reduce pairs of series to pairs of sets, such as within and between brain networks.

A subject's value for a pair of sets is the mean of its values over their pairs. Pairs differ in
strength, so means over different pairs would differ for that alone. Each mean is therefore over the
same pairs in every subject that has one. The subjects that count are those that have the
better-covered half of the pairs, and the mean is over every pair that they all have. The choice
looks at no value and no label.

Source: this project's own rule.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.studies.group.options import SIGNED
from tempdep_cli.studies.lag_range import is_symmetric


def sets_are_unordered(test: Mapping[str, Any], compare: str) -> bool:
    """Whether set A against B is the same as B against A, under the subjects' settings ``test``.

    It is in a symmetric test, and where matrices' correlations at lag 0 are compared.
    """
    is_lag_0 = test["min_lag"] <= 0 <= test["max_lag"] and test["measure"] != "direct links"
    if compare == SIGNED and is_lag_0:
        test = {**test, "measure": "pearson", "min_lag": 0, "max_lag": 0}
    return is_symmetric(test, test["max_lag"])


class SetPairs:
    """The pairs of sets that have a tested pair in the table ``pairs``, in the order of ``sets``.

    Only the rows that are ``counted`` are used, and only if both of their series have a set.
    """

    def __init__(
        self, pairs: pd.DataFrame, counted: Flags, sets: Mapping[str, str], unordered: bool
    ) -> None:
        names = np.array(list(dict.fromkeys(sets.values())), object)
        numbers = dict(zip(sets, pd.Index(names).get_indexer(list(sets.values())), strict=True))
        ends = np.array([pairs[side].map(numbers).to_numpy(float) for side in "xy"])
        known = counted & np.isfinite(ends).all(axis=0) & (pairs["subjects"] > 0).to_numpy()
        ends = ends[:, known].astype(int)
        xs, ys = np.sort(ends, axis=0) if unordered else ends
        found, self._codes = np.unique(xs * len(names) + ys, return_inverse=True)
        self._names = names[np.column_stack(np.divmod(found, len(names)))]
        self._pairs, self._indices = pairs, np.flatnonzero(known)

    def __len__(self) -> int:
        return len(self._names)

    def described(self, alpha: float) -> pd.DataFrame:
        """A row for each pair of sets, which describes its pairs and tests nothing."""
        pairs = self._pairs[["subjects", "statistic", "pvalue_adjusted"]].iloc[self._indices]
        significant = (pairs["pvalue_adjusted"] <= alpha).where(pairs["pvalue_adjusted"].notna())
        by_sets = pairs.assign(significant=significant.astype(float)).groupby(self._codes)
        table = by_sets.agg(
            pairs=("statistic", "size"),
            subjects=("subjects", "max"),
            statistic=("statistic", "mean"),
            significant_share=("significant", "mean"),
        )
        ends = pd.DataFrame(self._names, columns=["x_set", "y_set"]).astype(str)
        return pd.concat([ends, table.reset_index(drop=True)], axis=1)

    def means(self, values: Callable[[], Iterable[Floats]]) -> tuple[Floats, Ints]:
        """Each subject's means (subjects × pairs of sets), and how many pairs each is over.

        ``values`` yields each subject's value of every pair, with NaN where it has none. A subject
        that lacks a pair of a mean gets NaN.
        """
        indices, codes = self._indices, self._codes

        def totals(weights: Floats | Flags) -> Floats:
            return np.asarray(np.bincount(codes, weights, len(self)))

        packed = [np.packbits(~np.isfinite(own[indices])) for own in values()]

        def lacking() -> Iterable[Flags]:
            return (np.unpackbits(own, count=len(codes)).view(bool) for own in packed)

        gaps = sum(lacking(), np.zeros(len(codes), int))
        used = gaps < len(packed)
        ranks = pd.Series(gaps).groupby(codes).rank(method="first").to_numpy()
        better_half = ranks <= np.ceil(totals(used) / 2)[codes]
        for own in lacking():
            if own.any():
                used &= ~own | (totals(own & better_half) > 0)[codes]
        counts = totals(used)
        sums = np.array([totals(np.where(used, own[indices], 0)) for own in values()])
        return sums / np.where(counts > 0, counts, np.nan), counts.astype(int)
