"""U-centring of one series: its centring terms as x, and its window norms as y.

Take a window of m rows whose matrix g, without its diagonal, has row sums r_i, total t and sum of
squares q. Its U-centred matrix A has a zero diagonal, and elsewhere

    A_ij = g_ij − u_i − u_j,   u_i = r_i / (m − 2) − t / (2 (m − 1) (m − 2)),
    ‖A‖² = q − 2 Σ r_i² / (m − 2) + t² / ((m − 1) (m − 2)).

So r and q suffice, and A need not be formed. A norm is unreliable if this subtraction loses too
many digits, and is then NaN. x's centring terms are (lags, n), and y's norms are (edge groups,
lags).

Source: Székely and Rizzo (2014), Partial distance correlation with methods for dissimilarities,
Annals of Statistics 42, 2382–2412. The test of reliability is this project's own.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.centred.scalar_distance import ScalarDistance
from tempdep_cli.core.measures.centred.similarity import Similarity, Totals
from tempdep_cli.core.nulls.resamples import Permutations, identity
from tempdep_cli.core.numerics.chunks import CACHE_SIZED, MEMORY_SIZED, chunks
from tempdep_cli.core.numerics.scaling import RELIABLE_SHARE
from tempdep_cli.core.numerics.vectors import LANES, aligned_zeros
from tempdep_cli.runtime.compiling import in_place


class Centring(NamedTuple):
    """x's centring terms (lags, n) and norms (lags,), indexed by y's positions.

    At each lag A[i, j] = g[i′, j′] − centres[i] − centres[j], where i′ is the row of x that is
    paired with position i. Centres are 0 outside the window.
    """

    centres: Floats
    norms: Floats


class WindowNorms(NamedTuple):
    """The norms of y's U-centred windows, as (edge groups, lags), and each resample's edge group.

    The other fields serve the screen's bound. ``diagonal`` is that of the whole series'
    double-centred matrix, and ``diagonal_gaps`` the Euclidean distance from it to the diagonal of
    each window's.
    """

    norms: Floats
    diagonal_gaps: Floats
    groups: Ints
    diagonal: Floats


def u_centres(row_sums: Floats, total: float, size: int) -> Floats:
    """Return the centring terms u_i of a window of ``size`` rows, from its row sums."""
    return row_sums / (size - 2) - total / (2 * (size - 1) * (size - 2))


@in_place
def u_norm(squares: float, squared_sums: float, total: float, size: float, scale: float) -> float:
    """Return the Frobenius norm of a U-centred matrix, from the window's q, Σ r_i², t and m.

    It is NaN if its square is too small a share of ``scale`` to be reliable. That marks each
    statistic that uses it to be computed again.
    """
    squared = squares - 2 * squared_sums / (size - 2) + total * total / ((size - 1) * (size - 2))
    return math.sqrt(squared) if squared > RELIABLE_SHARE * scale else np.nan


@dataclass(frozen=True, eq=False)
class CentredSeries:
    """A series' similarity matrix and lags, with a cache of what is derived from them."""

    similarity: Similarity
    lags: Lags

    @cached_property
    def centring(self) -> Centring:
        """The centring terms and the norm of this series at each lag, as x."""
        lags = self.lags
        centres, norms = np.zeros((len(lags), lags.n)), np.empty(len(lags))
        for index, row_sums, squares in (
            self._incremental_totals() if lags.runs is None else self._separate_totals()
        ):
            window, positions = lags.windows[index]
            kept = row_sums[window]
            total, scale = kept.sum(), squares + self.similarity.rounding_floor()
            centres[index, positions] = u_centres(kept, total, len(kept))
            norms[index] = u_norm(squares, float(kept @ kept), total, float(len(kept)), scale)
        return Centring(centres, norms)

    def _incremental_totals(self) -> Iterator[tuple[int, Floats, float]]:
        """Yield (lag index, row sums, sum of squares) for nested windows, each from the one before.

        Rows are added and never removed, since subtraction could cancel. ``row_sums`` is updated in
        place.
        """
        lags, similarity = self.lags, self.similarity
        for chain in lags.chains:
            counts = np.zeros(lags.n)
            counts[lags.windows[chain[0]][0]] = 1
            row_sums, squares = similarity.totals(counts)
            for index in chain.tolist():
                window = lags.rows[index][0]
                for added in window[counts[window] == 0]:
                    row_data, row_index = similarity.rows(np.array([added]))
                    row = row_data[row_index[0]] * counts
                    row_sums += row
                    row_sums[added] = row.sum()
                    squares += 2 * float(row @ row)
                    counts[added] = 1
                yield index, row_sums, squares

    def _separate_totals(self) -> Iterator[tuple[int, Floats, float]]:
        """Return (lag index, row sums, sum of squares) for non-nested windows."""
        counts = (self.lags.positions < self.lags.n).astype(float)
        row_sums, squares = self.similarity.totals_of_each(counts)
        return zip(range(len(counts)), row_sums, squares.tolist(), strict=True)

    @cached_property
    def omitted_diagonal(self) -> Floats:
        """The diagonal g_ii − 2 u_i that U-centring zeroes, as (lags, positions)."""
        diagonals = -2 * self.centring.centres
        for index, (window, positions) in enumerate(self.lags.windows):
            diagonals[index, positions] += self.similarity.diagonal[window]
        return diagonals

    @cached_property
    def factor_blocks(self) -> tuple[Floats, Floats]:
        """The low-rank factor in blocks of ``LANES`` rows, and the squared norm of each half block.

        The factor is rotated so that its rows are orthogonal and fall in norm. Each block is (n,
        LANES), flattened, and the last is padded with zeros.
        """
        factor = self.similarity.factor
        assert factor is not None
        rotation = np.linalg.eigh(factor @ factor.T)[1].T[::-1]
        rotated = np.pad(rotation, ((0, -len(factor) % LANES), (0, 0))) @ factor
        blocks = aligned_zeros(rotated.size).reshape(-1, self.lags.n, LANES)
        blocks[:] = rotated.reshape(-1, LANES, self.lags.n).transpose(0, 2, 1)
        sizes = np.square(rotated).reshape(2 * len(blocks), -1).sum(axis=1)
        return blocks.reshape(len(blocks), -1), sizes

    @cached_property
    def sweep_positions(self) -> Ints:
        """By lag, y's position for each row of x in sweep order, or n for none."""
        assert isinstance(self.similarity, ScalarDistance)
        return self.lags.positions.take(self.similarity.by_magnitude[0], axis=1)

    @cached_property
    def observed_norms(self) -> WindowNorms:
        """The window norms of this series as y, unpermuted."""
        return window_norms(self.similarity, self.lags, identity(self.lags.n))

    def centred_rows(self, similarity: Similarity, index: int, rows: Ints, columns: Ints) -> Floats:
        """Return the U-centred matrix at lag ``index``, at the positions ``rows`` × ``columns``.

        Entries outside the window are 0. ``similarity`` is this series' own, perhaps stored.
        """
        partners, centres = self.lags.partners[index], self.centring.centres[index]
        part = similarity.grid(
            *(np.maximum(partners[each], 0, dtype=int) for each in (rows, columns))
        )
        part -= centres[rows, None] + centres[columns]
        part[partners[rows] < 0] = 0
        part[:, partners[columns] < 0] = 0
        part[rows[:, None] == columns] = 0
        return part


def window_norms(similarity: Similarity, lags: Lags, resamples: Permutations) -> WindowNorms:
    """Return the norms of y's U-centred windows, computed once for each edge group."""
    members, groups = resamples.edge_groups(lags)
    counts = np.bincount(resamples.source_rows()).astype(float)
    whole = similarity.totals(counts)
    means = (whole.row_sums + similarity.diagonal) / counts.sum()
    centred = similarity.diagonal - 2 * means + counts @ means / counts.sum()
    norms, diagonal_gaps = np.empty((2, len(members), len(lags)))
    chosen, floor = resamples[members], similarity.rounding_floor()
    if lags.runs is None:
        windows = _totals_by_dropping(similarity, lags, chosen, counts, whole)
    else:
        windows = _totals_by_counting(similarity, lags, chosen)
    for cells, kept, row_sums, squares in windows:
        scales = floor + (np.full_like(squares, whole.squares) if lags.runs is None else squares)
        found = np.empty((2, len(kept)))
        _fill_norms_and_gaps(kept, row_sums, squares, similarity.diagonal, centred, scales, found)
        norms[cells], diagonal_gaps[cells] = found.reshape(2, *norms[cells].shape)
    return WindowNorms(norms, diagonal_gaps, groups, centred)


# Batches of windows: their index into (resamples, lags), row counts, row sums and sums of squares.
_Windows = Iterator[tuple[tuple[slice, slice | int], Floats, Floats, Floats]]


def _totals_by_dropping(
    similarity: Similarity, lags: Lags, resamples: Permutations, all_counts: Floats, whole: Totals
) -> _Windows:
    """Yield the windows' totals by subtracting the dropped rows from those of the whole series.

    This suits one unbroken run, where a window drops few rows. The arrays are updated in place.
    """
    for part in chunks(len(resamples), lags.n):
        rows = resamples[part].padded_rows()
        for chain in lags.chains:
            counts = np.tile(all_counts, (len(rows), 1))
            row_sums = np.tile(whole.row_sums, (len(rows), 1))
            squares = np.full(len(rows), whole.squares)
            start, stop = 0, rows.shape[1]
            for index in chain[::-1]:
                for position in (
                    *range(start, lags.starts[index]),
                    *range(lags.stops[index], stop),
                ):
                    dropped = np.ascontiguousarray(rows[:, position])
                    _drop_rows(*similarity.rows(dropped), dropped, counts, row_sums, squares)
                start, stop = lags.starts[index], lags.stops[index]
                yield (part, index), counts, row_sums, squares


def _totals_by_counting(similarity: Similarity, lags: Lags, resamples: Permutations) -> _Windows:
    """Yield the windows' totals, each computed afresh from its counts of the rows."""
    # Many windows at a time where each batch makes a pass over the whole matrix.
    budget = min(max(CACHE_SIZED, similarity.windows_at_once * lags.n), MEMORY_SIZED)
    for part in chunks(len(resamples), lags.n * len(lags), budget):
        rows = np.ascontiguousarray(resamples[part].rows())
        for some in chunks(len(lags), lags.n, budget):
            paired = lags.paired[some]
            counts = np.zeros((len(rows) * len(paired), rows.shape[1]))
            _count_rows(rows, paired, counts)
            yield (part, some), counts, *similarity.totals_of_each(counts)


@in_place
def _count_rows(rows: Ints, paired: Flags, counts: Floats) -> None:
    """Add to ``counts`` (resamples × lags, n) how often each window holds each row."""
    for window in range(len(counts)):
        permuted_rows, kept = rows[window // len(paired)], paired[window % len(paired)]
        for i in range(len(permuted_rows)):
            counts[window, np.uint64(permuted_rows[i])] += kept[i]


@in_place
def _drop_rows(
    row_data: Floats,
    row_index: Ints,
    dropped: Ints,
    counts: Floats,
    row_sums: Floats,
    squares: Floats,
) -> None:
    """Remove the row ``dropped[k]`` from window k's counts, row sums and sum of squares."""
    for group in range(len(dropped)):
        row, kept, sums = row_data[row_index[group]], counts[group], row_sums[group]
        kept[dropped[group]] -= 1
        lost = 0.0
        for j in range(len(row)):
            sums[j] -= row[j]
            lost += kept[j] * row[j] * row[j]
        squares[group] -= 2 * lost


@in_place
def _fill_norms_and_gaps(
    counts: Floats,
    row_sums: Floats,
    squares: Floats,
    diagonal: Floats,
    centred: Floats,
    scales: Floats,
    found: Floats,
) -> None:
    """Store the norm and the diagonal gap (see ``WindowNorms``) of each window, in two rows."""
    for group in range(len(counts)):
        kept, sums = counts[group], row_sums[group]
        size = total = squared_sums = trace = squared_gap = 0.0
        for j in range(len(kept)):
            size += kept[j]
            total += kept[j] * sums[j]
            squared_sums += kept[j] * sums[j] * sums[j]
            trace += kept[j] * diagonal[j]
        found[0, group] = u_norm(squares[group], squared_sums, total, size, scales[group])
        mean, twice_share = (total + trace) / size**2, 2 / size
        for j in range(len(kept)):
            entry = diagonal[j] - twice_share * (sums[j] + diagonal[j]) + mean - centred[j]
            squared_gap += kept[j] * entry * entry
        found[1, group] = math.sqrt(squared_gap)
