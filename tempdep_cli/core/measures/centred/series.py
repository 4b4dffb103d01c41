"""What the ways need of one series: its centring as x, and its window norms as y."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.nulls.arrangements import Reorderings, identity
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.core.numerics.scaling import RELIABLE_SHARE
from tempdep_cli.runtime.compiling import compiled


class Centring(NamedTuple):
    """x at each lag, in y's positions: A[i, j] = g[i + lag, j + lag] − centres[i] − centres[j]."""

    centres: Floats
    norms: Floats


class WindowNorms(NamedTuple):
    """y's windows, by edge group and lag. ``groups`` gives each arrangement's group.

    ``spreads`` is the norm of the diagonal of the double-centred matrix, for the screen's bound.
    """

    norms: Floats
    spreads: Floats
    groups: Ints


def u_centres(row_sums: Floats, total: float, size: int) -> Floats:
    return row_sums / (size - 2) - total / (2 * (size - 1) * (size - 2))


@compiled
def u_norm(squares: float, squared_sums: float, total: float, size: float, scale: float) -> float:
    """The norm of a U-centred matrix from the sums of the plain one.

    An unreliable one is NaN, which marks each statistic that uses it for careful evaluation.
    """
    squared = squares - 2 * squared_sums / (size - 2) + total * total / ((size - 1) * (size - 2))
    return float(np.sqrt(squared)) if squared > RELIABLE_SHARE * scale else np.nan


@dataclass(frozen=True, eq=False)
class CentredSeries:
    similarity: Similarity
    lags: Lags

    @cached_property
    def centring(self) -> Centring:
        """Grows each window from the last, since subtracting rows could cancel."""
        lags, similarity = self.lags, self.similarity
        centres, norms = np.zeros((len(lags), lags.n)), np.empty(len(lags))
        for chain in lags.chains:
            counts = np.zeros(lags.n)
            counts[lags.windows[chain[0]][0]] = 1
            row_sums, squares = similarity.totals(counts)
            for index in chain:
                window, positions = lags.windows[index]
                for added in window.start + np.flatnonzero(counts[window] == 0):
                    slab, where = similarity.rows(np.array([added]))
                    row = slab[where[0]] * counts
                    row_sums += row
                    row_sums[added] = row.sum()
                    squares += 2 * float(row @ row)
                    counts[added] = 1
                kept = row_sums[window]
                total, scale = kept.sum(), squares + similarity.rounding_floor()
                centres[index, positions] = u_centres(kept, total, len(kept))
                norms[index] = u_norm(squares, kept @ kept, total, float(len(kept)), scale)
        return Centring(centres, norms)

    @cached_property
    def left_out(self) -> Floats:
        """The diagonal that U-centring sets to 0, by lag and in y's positions."""
        diagonals = -2 * self.centring.centres
        for index, (window, positions) in enumerate(self.lags.windows):
            diagonals[index, positions] += self.similarity.diagonal[window]
        return diagonals

    @cached_property
    def own_norms(self) -> WindowNorms:
        """As y, in its own order."""
        return window_norms(self.similarity, self.lags, identity(self.lags.n))

    def centred_rows(self, similarity: Similarity, index: int, rows: Ints, columns: Ints) -> Floats:
        """Part of the U-centred matrix at one lag, at y's positions; 0 outside the window."""
        lags, centres = self.lags, self.centring.centres[index]
        start, stop = lags.starts[index], lags.stops[index]
        lag = lags.values[index]
        part = similarity.grid((rows + lag) % lags.n, (columns + lag) % lags.n)
        part -= centres[rows, None] + centres[columns]
        part[(rows < start) | (rows >= stop)] = 0
        part[:, (columns < start) | (columns >= stop)] = 0
        part[rows[:, None] == columns] = 0
        return part


def window_norms(similarity: Similarity, lags: Lags, arrangements: Reorderings) -> WindowNorms:
    """A window's norm depends only on the rows that it drops, so take those off the totals."""
    members, groups = arrangements.edge_groups(lags)
    n = lags.n
    all_counts = 1.0 + (np.arange(n) < arrangements.padded_length - n)
    all_sums, all_squares = similarity.totals(all_counts)
    scale = all_squares + similarity.rounding_floor()
    norms, spreads = np.empty((2, len(lags), len(members)))
    for part in chunks(len(members), n):
        rows = arrangements[members[part]].padded_rows()
        for chain in lags.chains:
            counts = np.tile(all_counts, (len(rows), 1))
            row_sums = np.tile(all_sums, (len(rows), 1))
            squares = np.full(len(rows), all_squares)
            start, stop = 0, rows.shape[1]
            for index in chain[::-1]:
                for position in (
                    *range(start, lags.starts[index]),
                    *range(lags.stops[index], stop),
                ):
                    dropped = np.ascontiguousarray(rows[:, position])
                    _drop(*similarity.rows(dropped), dropped, counts, row_sums, squares)
                start, stop = lags.starts[index], lags.stops[index]
                outputs = norms[index, part], spreads[index, part]
                _summarise(counts, row_sums, squares, similarity.diagonal, scale, *outputs)
    return WindowNorms(norms.T, spreads.T, groups)


@compiled
def _drop(
    slab: Floats, where: Ints, dropped: Ints, counts: Floats, row_sums: Floats, squares: Floats
) -> None:
    for group in range(len(dropped)):
        row, kept, sums = slab[where[group]], counts[group], row_sums[group]
        kept[dropped[group]] -= 1
        lost = 0.0
        for j in range(len(row)):
            sums[j] -= row[j]
            lost += kept[j] * row[j] * row[j]
        squares[group] -= 2 * lost


@compiled
def _summarise(
    counts: Floats,
    row_sums: Floats,
    squares: Floats,
    diagonal: Floats,
    scale: float,
    norms: Floats,
    spreads: Floats,
) -> None:
    for group in range(len(counts)):
        kept, sums = counts[group], row_sums[group]
        size = total = squared_sums = trace = spread = 0.0
        for j in range(len(kept)):
            size += kept[j]
            total += kept[j] * sums[j]
            squared_sums += kept[j] * sums[j] * sums[j]
            trace += kept[j] * diagonal[j]
        norms[group] = u_norm(squares[group], squared_sums, total, size, scale)
        mean, twice_share = (total + trace) / size**2, 2 / size
        for j in range(len(kept)):
            entry = diagonal[j] - twice_share * (sums[j] + diagonal[j]) + mean
            spread += kept[j] * entry * entry
        spreads[group] = np.sqrt(spread)
