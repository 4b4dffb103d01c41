"""Choose a null's resamples: at random for a p-value, or fixed and distant for the null mean.

Source: ``resamples.py`` cites each null. The distant shifts are this project's own.
"""

import itertools

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.core.nulls.resamples import (
    BlockLayout,
    BlockPermutations,
    MovedPeriods,
    Null,
    Permutations,
    Resamples,
    RunShifts,
    Shifts,
    WildSeeds,
    movable_units,
    run_lengths,
)
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs


def draw(null: Null, n: int, permutations: int, seed: int, runs: Runs | None) -> Resamples:
    """Random resamples or, when they all fit, every one but the identity, shuffled.

    The draws depend on no data, so a pair gets the same ones in every run that holds it.
    """
    if isinstance(runs, MaskedRuns):
        count, period_runs = movable_units(n, runs)
        unit = draw(null, count, permutations, seed, period_runs)
        assert isinstance(unit, Permutations)
        return MovedPeriods(n, unit.draws, unit, runs)
    rng = np.random.default_rng(seed)
    if null.kind == "wild":
        return WildSeeds(n, rng.integers(2**63, size=permutations))
    exhaustive = null.possible_permutations(n, runs) <= permutations + 1
    if (layout := null.layout(n, runs)) is not None:
        return BlockPermutations(
            n, _block_permutations(layout, exhaustive, permutations, rng), layout, null
        )
    lengths = run_lengths(n, runs)
    if len(lengths) == 1:
        return Shifts(n, 1 + rng.permutation(n - 1)[:permutations])
    if exhaustive:
        shifts = np.array(list(itertools.product(*map(range, lengths)))[1:], dtype=np.int32)
        return RunShifts(n, rng.permutation(shifts), lengths)
    return RunShifts(
        n, rng.integers(lengths, size=(permutations, len(lengths)), dtype=np.int32), lengths
    )


def distant_shifts(lengths: Ints, count: int) -> Ints:
    """Shifts spread evenly from 1/6 to 5/6 of each run's length, of shape (count, runs)."""
    shares = np.tile((1 + 4 * (np.arange(count)[:, None] + 0.5) / count) / 6, len(lengths))
    # Runs that all moved alike would stay aligned with any experimental design that they share.
    shares[:, 1:] = np.random.default_rng(0).permuted(shares[:, 1:], axis=0)
    return np.asarray(np.maximum(np.rint(shares * lengths).astype(np.int64), 1) % lengths)


def distant_permutations(kind: str, n: int, count: int, runs: Runs | None) -> Permutations:
    """At most ``count`` fixed permutations that move every row far from its partner in x.

    They are cyclic re-pairings of the runs for the ``runs`` null, and otherwise distant shifts.
    """
    if isinstance(runs, MaskedRuns):
        periods, period_runs = movable_units(n, runs)
        unit = distant_permutations(kind, periods, count, period_runs)
        return MovedPeriods(n, unit.draws, unit, runs)
    lengths = run_lengths(n, runs)
    if kind == "runs":
        null, total = Null(kind), len(lengths)
        layout = null.layout(n, runs)
        assert layout is not None
        steps = np.unique(np.linspace(1, total - 1, count).round()).astype(np.int32)
        return BlockPermutations(
            n, (np.arange(total, dtype=np.int32) + steps[:, None]) % total, layout, null
        )
    shifts = distant_shifts(lengths, count)
    if len(lengths) == 1:
        return Shifts(n, np.unique(shifts))
    return RunShifts(n, shifts.astype(np.int32), lengths)


def _block_permutations(
    layout: BlockLayout, exhaustive: bool, count: int, rng: np.random.Generator
) -> Ints:
    """Permutations of the blocks within their segments, of shape (permutations, blocks).

    Gives ``count`` random ones or, if ``exhaustive``, all but the identity, shuffled.
    """
    blocks, bounds = layout.shape[0], list(itertools.pairwise([0, *np.cumsum(layout.counts)]))
    if exhaustive:
        choices = itertools.product(
            *(itertools.permutations(range(*block_range)) for block_range in bounds)
        )
        flat = itertools.chain.from_iterable
        others = np.fromiter(flat(flat(itertools.islice(choices, 1, None))), dtype=np.int32)
        return rng.permutation(others.reshape(-1, blocks))
    orders = np.tile(np.arange(blocks, dtype=np.int32), (count, 1))
    for start, stop in bounds:
        rng.permuted(orders[:, start:stop], axis=1, out=orders[:, start:stop])
    return orders
