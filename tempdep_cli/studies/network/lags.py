"""A network's links lag by lag: what is stored for every pair, and the table of the significant.

The stored table has a row for each row of ``pairs``, so that another level needs no data. It has
the pair's ``unit``, and for each tested lag l the columns ``pvalue_l``, ``slope_l``,
``error_l`` and ``driven_l``. A slope or its standard error, times the unit, is in units of x per
unit of y.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.limits import SMALLEST_PVALUE
from tempdep_cli.storing.records import BY_LAG

_Z_95 = float(ndtri(0.975))
# The chance that a link at one lag is reported at another too, by Bonferroni's rule.
_FURTHER_LAG_LEVEL = 0.002


def lag_test_columns(
    links: NDArray[np.void], tests: NDArray[np.void], lags: Ints
) -> dict[str, NDArray[Any]]:
    """The stored table's columns. They are NaN for those of the ``links`` that have no ``tests``.

    Both are in order of x and y.
    """
    keys = [own["x"].astype(np.int64) << 32 | own["y"] for own in (links, tests)]
    rows = np.searchsorted(keys[0], keys[1])

    def column(values: NDArray[Any]) -> NDArray[Any]:
        filled = np.full(len(links), np.nan, values.dtype)
        filled[rows] = values
        return filled

    return {"unit": column(tests["unit"])} | {
        f"{name}_{lag}": column(tests[name][:, at])
        for at, lag in enumerate(lags.tolist())
        for name in BY_LAG
    }


class LinkLags(NamedTuple):
    """Some rows of ``pairs``, with their tests as (links, lags). Those not stored are NaN."""

    links: pd.DataFrame
    lags: Ints
    pvalues: Floats
    slopes: Floats
    errors: Floats
    driven: Floats  # 1 where hidden drivers may explain the lag
    units: Floats  # (links, 1)

    @classmethod
    def of(cls, links: pd.DataFrame, stored: pd.DataFrame | None, lags: Ints) -> "LinkLags":
        """The ``links`` with their rows of the ``stored`` table, which have the same labels."""
        rows = pd.DataFrame(index=links.index) if stored is None else stored.loc[links.index]
        names = [*([f"{name}_{lag}" for lag in lags] for name in BY_LAG), ["unit"]]
        return cls(links, lags, *(rows.reindex(columns=own).to_numpy(float) for own in names))

    @property
    def _is_optimal(self) -> Flags:
        """Flags for the lag that ``pairs`` gives each link."""
        return np.asarray(self.links["optimal_lag"].to_numpy(int)[:, None] == self.lags)

    @property
    def _level(self) -> float:
        """The p-value that a further lag must reach."""
        return _FURTHER_LAG_LEVEL / max(int((self.lags > 0).sum()) - 1, 1)

    @property
    def _is_reported(self) -> Flags:
        """Flags for each link's optimal lag, and for a lagged link's other clear lags after 0."""
        is_lagged = self.links["optimal_lag"].to_numpy(int)[:, None] > 0
        is_clear = (self.pvalues <= self._level) & (self.driven == 0)
        return np.asarray(self._is_optimal | (is_lagged & (self.lags > 0) & is_clear))

    def table(self) -> pd.DataFrame:
        """The table ``lags``: a row for each link and tested lag."""
        ends = self.links[["x", "y"]].iloc[np.repeat(np.arange(len(self.links)), len(self.lags))]
        with np.errstate(over="ignore", invalid="ignore"):  # units may be 1e300 apart
            return ends.reset_index(drop=True).assign(
                lag=np.tile(self.lags, len(self.links)),
                pvalue=np.maximum(self.pvalues, SMALLEST_PVALUE).ravel(),
                **{
                    name: ((self.slopes + z * self.errors) * self.units).ravel()
                    for name, z in (("coefficient", 0), ("ci_low", -_Z_95), ("ci_high", _Z_95))
                },
                reported=self._is_reported.ravel(),
            )

    def reported(self) -> list[list[dict[str, int | None]]]:
        """For each link, the ``lag`` and ``sign`` of each lag that it is reported at, in order.

        The optimal lag has the link's sign. Another has its slope's, if that is clear by itself
        and the link is linear.
        """
        is_linear = (self.links["kind"] == "linear").to_numpy(bool)[:, None]
        is_clear = np.abs(self.slopes) > -ndtri(self._level / 2) * self.errors
        signs = np.where(
            self._is_optimal,
            self.links["sign"].to_numpy(int, na_value=0)[:, None],
            np.where(is_linear & is_clear, np.sign(self.slopes), 0),
        )
        found: list[list[dict[str, int | None]]] = [[] for _ in range(len(self.links))]
        for link, at in np.argwhere(self._is_reported).tolist():
            found[link].append({"lag": int(self.lags[at]), "sign": int(signs[link, at]) or None})
        return found
