"""The resamples of y that make up a null distribution."""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import Lags

WILD_PERSISTENCE = 20

_Self = TypeVar("_Self", bound="Arrangements")


class Null(NamedTuple):
    """A null that can be drawn: ``blocks`` with their number, ``shift`` or ``wild``."""

    kind: str
    blocks: int | None = None

    def all_arrangements(self, n: int) -> float:
        """How many there are, the identity among them."""
        if self.blocks is not None:
            return math.factorial(min(self.blocks, 20))  # 20! is beyond any count of resamples
        return n if self.kind == "shift" else math.inf

    def resamples(self, n: int, permutations: int) -> int:
        return int(min(permutations, self.all_arrangements(n) - 1))


@dataclass(frozen=True, eq=False)
class Arrangements:
    """Resamples of n rows; ``draws`` has one entry for each."""

    n: int
    draws: NDArray[Any]

    def __len__(self) -> int:
        return len(self.draws)

    def __getitem__(self: _Self, which: slice | Ints) -> _Self:
        return replace(self, draws=self.draws[which])


class Reorderings(Arrangements, ABC):
    """Arrangements that move rows."""

    @property
    def padded_length(self) -> int:
        """The rows that are moved about, before the series is cut to n."""
        return self.n

    @property
    @abstractmethod
    def null(self) -> Null:
        """The null that these come from."""

    @abstractmethod
    def padded_rows(self) -> Ints:
        """For each arrangement, the original row at each position, before the cut."""

    @abstractmethod
    def edge_groups(self, lags: Lags) -> tuple[Ints, Ints]:
        """Group arrangements whose windows keep the same rows at every lag.

        Returns one member of each group, and each arrangement's group.
        """

    def rows(self) -> Ints:
        return self.padded_rows()[:, : self.n]


class Shifts(Reorderings):
    """Circular shifts: position i holds row i − shift."""

    @property
    def null(self) -> Null:
        return Null("shift")

    def padded_rows(self) -> Ints:
        rows = np.arange(self.n) - self.draws[:, None]
        rows[rows < 0] += self.n
        return np.asarray(rows)

    def edge_groups(self, lags: Lags) -> tuple[Ints, Ints]:
        _, members, groups = np.unique(self.draws, return_index=True, return_inverse=True)
        return members, groups


class BlockOrders(Reorderings):
    """Orders of B blocks of ⌈n/B⌉ rows; rows past the end wrap to the start."""

    @property
    def null(self) -> Null:
        return Null("blocks", self.blocks)

    @property
    def blocks(self) -> int:
        return int(self.draws.shape[1])

    @property
    def block_length(self) -> int:
        return -(-self.n // self.blocks)

    @property
    def padded_length(self) -> int:
        return self.blocks * self.block_length

    @property
    def block_rows(self) -> Ints:
        rows = np.arange(self.padded_length)
        rows[self.n :] -= self.n
        return rows.reshape(self.blocks, -1)

    def padded_rows(self) -> Ints:
        return np.take(self.block_rows, self.draws, axis=0).reshape(len(self), -1)

    def edge_groups(self, lags: Lags) -> tuple[Ints, Ints]:
        head = -(-int(lags.starts.max()) // self.block_length)
        tail = int(lags.stops.min()) // self.block_length
        groups = np.zeros(len(self), dtype=np.int64)
        members = np.zeros(1, dtype=np.int64)
        for position in sorted({*range(head), *range(tail, self.blocks)}):
            keys = groups * self.blocks + self.draws[:, position]
            _, members, groups = np.unique(keys, return_index=True, return_inverse=True)
        return members, groups


class WildSeeds(Arrangements):
    """Wild-bootstrap weights, kept as one seed each so that they take no room until used."""

    def weights(self) -> Floats:
        """A centred, unit-variance AR(1) series for each resample."""
        carry = math.exp(-1 / WILD_PERSISTENCE)
        noise = [np.random.default_rng(seed).standard_normal(self.n) for seed in self.draws]
        series = np.stack(noise, axis=1)
        series[1:] *= math.sqrt(1 - carry**2)
        for step in range(1, self.n):
            series[step] += carry * series[step - 1]
        return np.ascontiguousarray((series - series.mean(axis=0)).T)


@lru_cache
def identity(n: int) -> Shifts:
    return Shifts(n, np.zeros(1, dtype=np.int64))


def draw(null: Null, n: int, permutations: int, seed: int) -> Arrangements:
    """Random resamples or, when they all fit, every one but the identity, shuffled.

    The draws depend on no data, so a pair gets the same ones in every run that holds it.
    """
    rng = np.random.default_rng(seed)
    if null.kind == "wild":
        return WildSeeds(n, rng.integers(2**63, size=permutations))
    if null.blocks is None:
        return Shifts(n, 1 + rng.permutation(n - 1)[:permutations])
    if null.all_arrangements(n) <= permutations + 1:
        others = itertools.islice(itertools.permutations(range(null.blocks)), 1, None)
        orders = np.fromiter(itertools.chain.from_iterable(others), dtype=np.int32)
        return BlockOrders(n, rng.permutation(orders.reshape(-1, null.blocks)))
    orders = np.tile(np.arange(null.blocks, dtype=np.int32), (permutations, 1))
    return BlockOrders(n, rng.permuted(orders, axis=1, out=orders))
