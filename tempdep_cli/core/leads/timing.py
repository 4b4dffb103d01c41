"""Which rows of two series meet at any lag, tested or not, and in which block of time."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs

_BLOCKS = 16
_CACHED_PAIRS = 2**20


class Paired(NamedTuple):
    """The pairs of rows at one lag. Block b has those from ``starts[b]`` to ``starts[b + 1]``."""

    x_rows: Ints
    y_rows: Ints
    starts: Ints
    fewest: int  # the pairs that are left without the largest block


class Timing:
    """The times of x's rows and of y's, in steps on one clock, and the rows that each lag pairs.

    ``rows(lag)`` gives the rows of x and those of y, both ascending, or two empty arrays. The two
    series may differ in length. Runs must lie further apart on the clock than any of them is long.
    """

    def __init__(
        self, x_times: Ints, y_times: Ints, rows: Callable[[int], tuple[Ints, Ints]]
    ) -> None:
        self.x_times, self.y_times, self._rows = x_times, y_times, rows
        sparser = min(x_times, y_times, key=len)
        self.n, self.blocks = len(sparser), min(_BLOCKS, len(sparser))
        self._edges = sparser[np.arange(1, self.blocks) * self.n // self.blocks]
        self.paired = lru_cache(max(2, _CACHED_PAIRS // self.n))(self._paired)

    @classmethod
    def of(cls, n: int, runs: Runs | None) -> "Timing":
        """Return the timing of two series that have the same n rows, paired as the test does.

        With masks, each series counts its own rows alone.
        """
        times = np.arange(n)
        if runs is not None:
            times = runs.place + 2 * runs.run * (int(np.ptp(runs.place)) + 1)

        def rows(lag: int) -> tuple[Ints, Ints]:
            if runs is None and abs(lag) >= n:
                return times[:0], times[:0]
            return Lags(n, lag, lag, runs).rows[0]

        if not isinstance(runs, MaskedRuns):
            return cls(times, times, rows)
        x_index, y_index = (np.cumsum(runs.rows_of(side)) - 1 for side in (0, 1))

        def own_rows(lag: int) -> tuple[Ints, Ints]:
            x_rows, y_rows = rows(lag)
            return x_index[x_rows], y_index[y_rows]

        return cls(times[runs.x_chosen], times[runs.y_present], own_rows)

    def _paired(self, lag: int) -> Paired:
        """Return a lag's pairs, each in the block of its midpoint, so that both orders agree."""
        x_rows, y_rows = (np.ascontiguousarray(rows, np.int64) for rows in self._rows(lag))
        inner = np.searchsorted(self.x_times[x_rows] + self.y_times[y_rows], 2 * self._edges)
        starts = np.concatenate([[0], inner, [len(x_rows)]])
        return Paired(x_rows, y_rows, starts, len(x_rows) - int(np.diff(starts).max()))
