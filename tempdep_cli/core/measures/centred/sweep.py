"""The sorted sweep: distance correlation of single columns in O(n log n), for any arrangement.

Two rows add min(|x|) · min(|y|) to the numerator if they share a side in x and in y. Taking the
rows of one side of x from the extreme inward, min(|x|) is the current row's. The sum of min(|y|)
over earlier rows comes from an eight-way tree over y's ranks, whose slots hold the sum of the
values below them and the count of those above. Every term is positive, so nothing cancels.
"""

from typing import NamedTuple, cast

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.centred.line import Levels, Line, level_totals, shared_magnitude
from tempdep_cli.core.measures.centred.series import CentredSeries, u_norm
from tempdep_cli.core.nulls.arrangements import Reorderings
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.core.numerics.lanes import LANES, add_lanes, aligned_zeros
from tempdep_cli.runtime.compiling import compiled

_BITS = 3
_NODE = 2 * LANES  # the sums, then the counts
# Row d marks the slots of a node that a value in slot d is below, above, and at or above.
_MASKS = aligned_zeros(3 * LANES**2)
_MASKS[:] = np.concatenate([np.tri(LANES, k=-1).T, np.tri(LANES, k=-1), np.tri(LANES)]).ravel()
_ABOVE, _AT_OR_ABOVE = LANES**2, 2 * LANES**2


class _Tree(NamedTuple):
    """Tiers lie from the leaves up; each has a node for each run of ranks and each side of y."""

    slots: Floats
    leaves: int
    masks: Floats
    lined_up: Floats  # |x| and |y| in the order of the sweep
    lined_up_keys: Ints


def _tree_for(line: Line) -> _Tree:
    tiers = [-(-len(line.levels.magnitudes) // (2 * LANES))]
    while tiers[-1] > 1:
        tiers.append(-(-tiers[-1] // LANES))
    scratch = np.empty((line.n, 2)), np.empty(line.n, dtype=np.uint32)
    return _Tree(aligned_zeros(2 * _NODE * sum(tiers)), tiers[0], _MASKS, *scratch)


def sweep(x: CentredSeries, y: CentredSeries, arrangements: Reorderings) -> Floats:
    lags, y_line = x.lags, cast(Line, y.similarity)
    tree = _tree_for(y_line)
    windows = np.concatenate(lags.chains), lags.values, lags.starts, lags.stops
    x_side = cast(Line, x.similarity).inward, x.centring.centres
    result = np.empty((len(arrangements), len(lags)))
    for part in chunks(len(arrangements), lags.n):
        rows = arrangements[part].rows()
        moved = y_line.points[0].take(rows), y_line.levels.keys.take(rows)
        _sweep_all(*x_side, *moved, y_line.levels, windows, tree, result[part])
    result /= x.centring.norms
    return result


@compiled
def _sweep_all(
    inward: tuple[Ints, Floats, int],
    centres: Floats,
    all_values: Floats,
    all_keys: Ints,
    levels: Levels,
    windows: tuple[Ints, Ints, Ints, Ints],
    tree: _Tree,
    result: Floats,
) -> None:
    rows, magnitudes, below = inward
    order, lags, starts, stops = windows
    row_sums = np.empty(len(rows))
    by_level = np.empty(len(levels.magnitudes))
    for arrangement in range(len(result)):
        values, keys = all_values[arrangement], all_keys[arrangement]
        start, stop, squares = -1, -1, 0.0
        for index in order:
            if starts[index] == start and stops[index] == stop + 1:
                squares += _add_row(
                    values[start:stop], row_sums[start:stop], values, row_sums, stop
                )
            elif starts[index] == start - 1 and stops[index] == stop:
                kept = slice(start, stop)
                squares += _add_row(values[kept], row_sums[kept], values, row_sums, start - 1)
            else:
                kept = slice(starts[index], stops[index])
                squares = _first_window(keys[kept], levels.magnitudes, by_level, row_sums[kept])
            start, stop = starts[index], stops[index]
            sums, centre = row_sums[start:stop], centres[index, start:stop]
            total = squared_sums = centring = 0.0
            for i in range(len(sums)):
                total += sums[i]
                squared_sums += sums[i] * sums[i]
                centring += sums[i] * centre[i]
            window, first = (values[start:stop], keys[start:stop]), start + lags[index]
            products = _sweep_side(rows[:below], magnitudes[:below], first, window, tree)
            products += _sweep_side(rows[below:], magnitudes[below:], first, window, tree)
            norm = u_norm(squares, squared_sums, total, float(stop - start), squares)
            result[arrangement, index] = 2 * (products - centring) / norm


@compiled
def _first_window(keys: Ints, magnitudes: Floats, by_level: Floats, row_sums: Floats) -> float:
    for level in range(len(by_level)):
        by_level[level] = 0
    for key in keys:
        by_level[key] += 1
    squares = level_totals(magnitudes, by_level)
    for i in range(len(keys)):
        row_sums[i] = by_level[keys[i]]
    return squares


@compiled
def _add_row(
    kept: Floats, kept_sums: Floats, values: Floats, row_sums: Floats, added: int
) -> float:
    """Bring one more row into the window, and return what it adds to the sum of squares."""
    sign, magnitude = (1.0 if values[added] >= 0 else -1.0), abs(values[added])
    total = squares = 0.0
    for i in range(len(kept)):
        entry = shared_magnitude(sign, magnitude, kept[i])
        kept_sums[i] += entry
        total += entry
        squares += entry * entry
    row_sums[added] = total
    return 2 * squares


@compiled
def _sweep_side(
    rows: Ints, magnitudes: Floats, first_row: int, window: tuple[Floats, Ints], tree: _Tree
) -> float:
    values, keys = window
    lined_up, lined_up_keys, count = tree.lined_up, tree.lined_up_keys, np.uint64(0)
    for step in range(len(rows)):
        position = np.uint64(rows[step] - first_row)  # unsigned: one test covers both ends
        if position < np.uint64(len(values)):
            lined_up[count, 0], lined_up[count, 1] = magnitudes[step], abs(values[position])
            lined_up_keys[count] = keys[position]
            count += np.uint64(1)
    slots, masks, leaves, products = tree.slots, tree.masks, tree.leaves, 0.0
    for slot in range(len(slots)):
        slots[slot] = 0
    for entry in range(count):
        magnitude, key = lined_up[entry, 1], int(np.int64(lined_up_keys[entry]))
        rank, start, nodes, count_masks = key >> 1, (key & 1) * _NODE, leaves, _AT_OR_ABOVE
        smaller = larger = 0.0
        while start < len(slots):
            digit = rank & (LANES - 1)
            rank >>= _BITS
            node = start + 2 * _NODE * rank
            smaller += slots[np.uint64(node + digit)]
            larger += slots[np.uint64(node + LANES + digit)]
            add_lanes(slots, node, masks, LANES * digit, magnitude)
            add_lanes(slots, node + LANES, masks, count_masks + LANES * digit, 1.0)
            start, nodes, count_masks = start + 2 * _NODE * nodes, (nodes + 7) >> _BITS, _ABOVE
        products += lined_up[entry, 0] * (smaller + magnitude * larger)
    return products
