"""Which rows meet at each lag, and how lags are weighted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError


@dataclass(frozen=True)
class Lags:
    """The lags ``first`` to ``last`` of n rows. Row i of y meets row i + lag of x."""

    n: int
    first: int
    last: int

    def __len__(self) -> int:
        return self.last - self.first + 1

    @cached_property
    def values(self) -> Ints:
        return np.arange(self.first, self.last + 1)

    @cached_property
    def starts(self) -> Ints:
        """The first row of y in each lag's window."""
        return np.maximum(-self.values, 0)

    @cached_property
    def stops(self) -> Ints:
        return np.asarray(self.n - np.maximum(self.values, 0))

    @cached_property
    def sizes(self) -> Ints:
        return np.asarray(self.n - np.abs(self.values))

    @cached_property
    def weights(self) -> Floats:
        return self.sizes / self.n

    @cached_property
    def windows(self) -> list[tuple[slice, slice]]:
        """The rows of x and the rows of y, for each lag."""
        return [
            (slice(start + lag, stop + lag), slice(start, stop))
            for lag, start, stop in zip(self.values, self.starts, self.stops, strict=True)
        ]

    @cached_property
    def chains(self) -> list[Ints]:
        """Indices of the lags on each side of zero, in order of growing, nested windows."""
        sides = np.flatnonzero(self.values >= 0)[::-1], np.flatnonzero(self.values < 0)
        return [side.copy() for side in sides if len(side)]


def last_lag(n: int, max_lag: int | None) -> int:
    return min(10, n // 10) if max_lag is None else max_lag


def lags_for(n: int, settings: Settings) -> Lags:
    """The lags to test on n rows, or an error that says what would fit."""
    fewest = settings.traits.fewest_rows
    if n < fewest:
        raise InputError(f"{n} rows are too short a series: the test needs at least {fewest}.")
    last = last_lag(n, settings.max_lag)
    if last < settings.min_lag:
        raise InputError(
            f"--min-lag {settings.min_lag} is above the default last lag for {n} rows, {last}. "
            "Give --max-lag too."
        )
    room = n - fewest
    for option, lag, fits in (("--max-lag", last, room), ("--min-lag", settings.min_lag, -room)):
        if abs(lag) > room:
            raise InputError(
                f"{n} rows are too short a series for {option} {lag}, which needs at least "
                f"{abs(lag) + fewest}. At most {option} {fits} would fit."
            )
    if settings.blocks is not None and settings.blocks > n:
        raise InputError(
            f"{n} rows are too short a series for {settings.blocks} blocks. At most --blocks {n} "
            "would fit; the default, --null auto, chooses for you."
        )
    return Lags(n, settings.min_lag, last)
