"""The resamples of y that make up a null distribution, while x stays fixed.

    blocks  B blocks of ⌈n/B⌉ rows in random order, cut to n rows (block permutation)
    shift   y[(i − s) mod n] at position i, for a shift s (circular shift)
    runs    y's whole runs in another order
    wild    no row moves; entry (i, j) of the statistic is weighted by W_i W_j, where W is a
            centred AR(1) series (dependent wild bootstrap)

With several runs, blocks and shifts stay within their run. With masks they are of whole periods,
such as years, so each row keeps its place in the calendar. Resamples are stored compactly, as
``draws``; ``Permutations.rows`` expands them to row indices of shape (resamples, n).

Source: Shen et al. (2024), "Independence Testing for Temporal Data", TMLR, for the blocks;
Chwialkowski and Gretton (2014), "A Kernel Independence Test for Random Processes", ICML, for the
shifts; Chwialkowski, Sejdinovic and Gretton (2014), "A Wild Bootstrap for Degenerate Kernel Tests",
NeurIPS. The handling of runs is this project's own.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs

# The wild bootstrap's weights have the autocorrelation exp(−h / this) at step h.
WILD_PERSISTENCE = 20
# 20! is beyond any count of resamples.
_MOST_COUNTED_BLOCKS = 20
_PERMUTATION_CAP = math.factorial(_MOST_COUNTED_BLOCKS)

_Self = TypeVar("_Self", bound="Resamples")


def run_lengths(n: int, runs: Runs | None) -> Ints:
    """The number of kept rows in each run; ``[n]`` for one unbroken series."""
    return np.array([n]) if runs is None else np.bincount(runs.run)


@dataclass(frozen=True, eq=False)
class BlockLayout:
    """Segments of ``lengths`` rows, each cut into ``counts`` blocks that move within it.

    A segment of n rows in B blocks has ⌈n/B⌉ rows in each; rows past its end wrap to its start.
    All blocks have as many slots as the longest has rows, so that they stack.
    """

    lengths: Ints
    counts: Ints

    @cached_property
    def block_lengths(self) -> Ints:
        """The rows in one block, for each segment."""
        return np.asarray(-(-self.lengths // self.counts))

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The total number of blocks, and the number of slots in each."""
        return int(self.counts.sum()), int(self.block_lengths.max())

    @cached_property
    def _rows_and_used(self) -> tuple[Ints, Flags]:
        """The row in each slot, and whether the slot is used rather than padding, by block."""
        first_rows, first_blocks = (np.cumsum(each) - each for each in (self.lengths, self.counts))
        segment = np.repeat(np.arange(len(self.counts)), self.counts)[:, None]
        within, slots = np.arange(self.shape[0])[:, None] - first_blocks[segment], self.shape[1]
        steps = within * self.block_lengths[segment] + np.arange(slots)
        used = (np.arange(slots) < self.block_lengths[segment]) & (steps < self.lengths[segment])
        return first_rows[segment] + steps % self.lengths[segment], used

    @property
    def rows(self) -> Ints:
        """The row in each slot of each block, of shape (blocks, slots)."""
        return self._rows_and_used[0]

    @cached_property
    def slots(self) -> Ints:
        """The slot, counted through all blocks, that each position of the series reads."""
        return np.flatnonzero(self._rows_and_used[1])

    @cached_property
    def even_blocks(self) -> Ints:
        """Each row's block, if the segments are cut as evenly as can be and no row wraps."""
        firsts = np.cumsum(self.counts) - self.counts
        parts = zip(firsts, self.lengths, self.counts, strict=True)
        return np.concatenate([at + np.arange(rows) * count // rows for at, rows, count in parts])

    @cached_property
    def block_ranges(self) -> Ints:
        """For each block, the start and stop of the blocks in its segment, of shape (blocks, 2)."""
        stops = np.cumsum(self.counts)
        return np.repeat(np.column_stack([stops - self.counts, stops]), self.counts, axis=0)

    def in_slots(self, by_position: NDArray[Any], blank: int = 0) -> NDArray[Any]:
        """A (k, n) array laid out as (k, blocks × slots), with ``blank`` in the unused slots."""
        result = np.full((len(by_position), self.rows.size), blank, dtype=by_position.dtype)
        result[:, self.slots] = by_position
        return result


class Null(NamedTuple):
    """A kind of null distribution and, for ``blocks``, their number.

    ``blocks``, ``shift``, ``runs`` and ``wild`` can be drawn; ``spectral`` has no resamples.
    """

    kind: str
    blocks: int | None = None

    def layout(self, n: int, runs: Runs | None) -> BlockLayout | None:
        """The layout of the blocks that move, or None if this null moves no blocks.

        Each run gets its share of the blocks, and at least 2 if it has that many rows.
        """
        return _layout(self, n, runs)

    def block_length(self, n: int, runs: Runs | None) -> float:
        """The rows in a block, averaged over the rows."""
        if runs is None and self.blocks:
            return -(-n // self.blocks)
        layout = self.layout(n, runs)
        assert layout is not None
        return float(layout.block_lengths @ layout.lengths / n)

    def possible_permutations(self, n: int, runs: Runs | None) -> float:
        """The number of permutations, with the identity, capped at 20!; infinite for ``wild``."""
        return _possible_permutations(self, n, runs)

    def resamples(self, n: int, permutations: int, runs: Runs | None) -> int:
        """The number of resamples that are drawn: those asked for, or all but the identity."""
        return int(min(permutations, self.possible_permutations(n, runs) - 1))


def movable_units(n: int, runs: Runs | None) -> tuple[int, Runs | None]:
    """How many units a null moves, and their runs: the rows, or with masks the periods."""
    if isinstance(runs, MaskedRuns):
        return len(runs.period_starts), runs.period_runs
    return n, runs


@lru_cache
def _layout(null: Null, n: int, runs: Runs | None) -> BlockLayout | None:
    """The cached result of ``Null.layout``. With masks, its rows are the periods."""
    n, runs = movable_units(n, runs)
    lengths = run_lengths(n, runs)
    if null.kind == "runs":
        return BlockLayout(np.array([n]), np.array([len(lengths)]))
    if null.blocks is None:
        return None
    shares = (2 * null.blocks * lengths + n) // (2 * n)  # rounded, halves up
    return BlockLayout(lengths, np.minimum(np.maximum(shares, 2), lengths))


@lru_cache
def _possible_permutations(null: Null, n: int, runs: Runs | None) -> float:
    """The cached result of ``Null.possible_permutations``."""
    n, runs = movable_units(n, runs)
    if (layout := null.layout(n, runs)) is not None:
        choices = [
            math.factorial(min(count, _MOST_COUNTED_BLOCKS)) for count in layout.counts.tolist()
        ]
    elif null.kind == "shift":
        choices = run_lengths(n, runs).tolist()
    else:
        return math.inf
    return min(math.prod(choices), _PERMUTATION_CAP)


@dataclass(frozen=True, eq=False)
class Resamples:
    """Resamples of n rows; ``draws`` has one entry for each."""

    n: int
    draws: NDArray[Any]

    def __len__(self) -> int:
        return len(self.draws)

    def __getitem__(self: _Self, which: slice | Ints) -> _Self:
        return replace(self, draws=self.draws[which])


class Permutations(Resamples, ABC):
    """Resamples that reorder the rows of y."""

    @property
    @abstractmethod
    def null(self) -> Null:
        """The null that these come from."""

    @abstractmethod
    def padded_rows(self) -> Ints:
        """The original row at each position, by permutation, before any padding is cut off."""

    def edge_groups(self, lags: Lags) -> tuple[Ints, Ints]:
        """Groups of permutations whose windows keep the same rows at every lag.

        Returns one member of each group, and each permutation's group. By default each is alone.
        """
        return np.arange(len(self)), np.arange(len(self))

    def source_rows(self) -> Ints:
        """The rows that are permuted, in their original order, with any repeats from padding."""
        return np.arange(self.n)

    def rows(self) -> Ints:
        """The original row at each position, of shape (permutations, n)."""
        return self.padded_rows()[:, : self.n]


class Shifts(Permutations):
    """Circular shifts of one run: position i holds row (i − shift) mod n."""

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


@dataclass(frozen=True, eq=False)
class RunShifts(Permutations):
    """Circular shifts within each of several runs. ``draws`` has shape (permutations, runs)."""

    lengths: Ints

    @property
    def null(self) -> Null:
        return Null("shift")

    def padded_rows(self) -> Ints:
        run = np.repeat(np.arange(len(self.lengths)), self.lengths)
        first = (np.cumsum(self.lengths) - self.lengths)[run]
        rows = np.arange(self.n) - self.draws[:, run]
        return np.asarray(rows + self.lengths[run] * (rows < first))


@dataclass(frozen=True, eq=False)
class BlockPermutations(Permutations):
    """Block permutations. ``draws[r, p]`` is the block that permutation r puts at position p."""

    layout: BlockLayout
    source: Null

    @property
    def null(self) -> Null:
        return self.source

    @property
    def blocks(self) -> int:
        """The number of blocks in all runs together."""
        return self.layout.shape[0]

    @property
    def block_length(self) -> int:
        """The number of slots in a block, which is the length of the longest."""
        return self.layout.shape[1]

    @property
    def padded_length(self) -> int:
        """The number of slots in all blocks, which is at least n."""
        return self.blocks * self.block_length

    @property
    def block_rows(self) -> Ints:
        """The row in each slot of each block, of shape (blocks, block_length)."""
        return self.layout.rows

    def source_rows(self) -> Ints:
        return self.block_rows.ravel()

    def padded_rows(self) -> Ints:
        return np.take(self.block_rows, self.draws, axis=0).reshape(len(self), self.padded_length)

    def rows(self) -> Ints:
        if len(self.layout.counts) == 1:
            return super().rows()
        return self.padded_rows().take(self.layout.slots, axis=1)

    def edge_groups(self, lags: Lags) -> tuple[Ints, Ints]:
        if lags.runs is not None:
            return super().edge_groups(lags)
        head = -(-int(lags.starts.max()) // self.block_length)
        tail = int(lags.stops.min()) // self.block_length
        groups = np.zeros(len(self), dtype=np.int64)
        members = np.zeros(1, dtype=np.int64)
        for position in sorted({*range(head), *range(tail, self.blocks)}):
            keys = groups * self.blocks + self.draws[:, position]
            _, members, groups = np.unique(keys, return_index=True, return_inverse=True)
        return members, groups


@dataclass(frozen=True, eq=False)
class MovedPeriods(Permutations):
    """Whole periods in the order that ``unit``, a resample of the periods, gives each draw.

    A period that takes the place of a longer one repeats its last row.
    """

    unit: Permutations
    masks: MaskedRuns

    @property
    def null(self) -> Null:
        return self.unit.null

    def padded_rows(self) -> Ints:
        unit, masks = replace(self.unit, draws=self.draws), self.masks
        if isinstance(unit, BlockPermutations):
            places = np.argsort(unit.draws, axis=1)[:, unit.layout.even_blocks]
            order: Ints = np.argsort(places, axis=1, kind="stable")
        else:
            order = unit.rows()
        sources = order[:, masks.period]
        within = np.minimum(masks.phase, masks.period_lengths[sources] - 1)
        return np.where(masks.period >= 0, masks.period_starts[sources] + within, np.arange(self.n))


class ListedRows(Permutations):
    """Any rows of y, written out: ``draws`` has shape (resamples, n), and may repeat a row."""

    NULL: ClassVar = Null("listed")

    @property
    def null(self) -> Null:
        return self.NULL

    def padded_rows(self) -> Ints:
        return self.draws


class WildSeeds(Resamples):
    """Wild-bootstrap weights, kept as one seed each so that they take no room until used."""

    def weights(self) -> Floats:
        """Centred AR(1) weights of unit variance, of shape (resamples, n)."""
        coefficient = math.exp(-1 / WILD_PERSISTENCE)
        noise = [np.random.default_rng(seed).standard_normal(self.n) for seed in self.draws]
        series = np.stack(noise, axis=1)
        series[1:] *= math.sqrt(1 - coefficient**2)
        for step in range(1, self.n):
            series[step] += coefficient * series[step - 1]
        return np.ascontiguousarray((series - series.mean(axis=0)).T)


@lru_cache
def identity(n: int) -> Shifts:
    """The one permutation that leaves n rows in place, which gives the observed statistic."""
    return Shifts(n, np.zeros(1, dtype=np.int64))
