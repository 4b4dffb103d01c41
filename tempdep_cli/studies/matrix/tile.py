"""A tile of pairs: the one unit of work, for local workers, job arrays and Dask alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.correlations import Correlations, correlations_of
from tempdep_cli.core.grid import Cell, run_grid
from tempdep_cli.core.lags import lags_for, sample_size
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.runs import Runs
from tempdep_cli.storing.records import (
    LAG,
    METHODS,
    NULL_KINDS,
    PAIR,
    PARTS,
    STATUSES,
    Records,
    untested_pairs,
)

_NO_CORRELATIONS = (np.nan,) * len(Correlations._fields)
_CELLS_AT_ONCE = 200


@dataclass(frozen=True)
class Tile:
    """Some pairs to test, with their data, so that a worker needs no file.

    ``columns`` has the panel's indices of k columns, ``values`` is rows by k, and ``wanted`` is
    k by k. ``bundled`` are brief tiles on other rows, which share its task and its checkpoint.
    """

    columns: Ints
    wanted: Flags  # x by y, among the columns
    values: Floats
    runs: Runs | None
    settings: Settings
    per_lag: bool
    bundled: tuple["Tile", ...] = ()


def lags_fit(n: int, settings: Settings, runs: Runs | None) -> bool:
    """Whether n rows in these runs are enough for the lags that the settings ask for."""
    try:
        lags_for(n, settings, runs)
    except InputError:
        return False
    return True


def run_tile(tile: Tile) -> Records:
    """The records of every wanted pair, tested or not, in the tile and those bundled with it."""
    pairs, lags, _ = zip(*map(_records_of, (tile, *tile.bundled)), strict=True)
    return Records(np.concatenate(pairs), np.concatenate(lags))


def _records_of(tile: Tile) -> Records:
    """The records of one tile. A pair that is too short or constant gets a status and no test."""
    if lags_fit(len(tile.values), tile.settings, tile.runs):
        # A column may be constant on just the rows that it shares with one that starts later.
        varies = (tile.values != tile.values[0]).any(axis=0)
        testable, status = tile.wanted & np.outer(varies, varies), "constant"
    else:
        testable, status = np.zeros_like(tile.wanted), "too-short"
    xs, ys = (tile.columns[side] for side in np.nonzero(tile.wanted & ~testable))
    skipped = untested_pairs(xs, ys, STATUSES.index(status), "matrix")
    skipped["n"] = sample_size(len(tile.values), tile.runs)
    pairs, lags, column_indices = [np.empty(0, PAIR)], [np.empty(0, LAG)], tile.columns.tolist()
    cells: Iterator[Cell] = iter(())
    if testable.any():
        cells = run_grid(tile.values, testable, tile.settings, per_lag=tile.per_lag, runs=tile.runs)
    while batch := list(islice(cells, _CELLS_AT_ONCE)):
        pairs.append(np.array([_pair_record(column_indices, cell) for cell in batch], PAIR))
        by_lag = [
            (
                column_indices[x],
                column_indices[y],
                lag.lag,
                lag.statistic,
                lag.pvalue,
                lag.pvalue_adjusted,
                lag.r,
            )
            for x, y, outcome, *_ in (batch if tile.per_lag else ())
            for lag in outcome.lags
        ]
        lags.append(np.array(by_lag, LAG))
    tested = np.concatenate(pairs)
    if len(tested):
        _complete(tile, tested)
    return Records(np.concatenate([tested, skipped]), np.concatenate(lags))


def _complete(tile: Tile, pairs: NDArray[np.void]) -> None:
    """Fill in the last lag and the signed correlations of the tested ``pairs``, in place."""
    order, lags = np.argsort(tile.columns), lags_for(len(tile.values), tile.settings, tile.runs)
    pairs["max_lag"] = lags.last
    xs, ys = (order[np.searchsorted(tile.columns, pairs[side], sorter=order)] for side in "xy")
    for name, r in (
        correlations_of(tile.values, lags, xs, ys, pairs["optimal_lag"])._asdict().items()
    ):
        pairs[name] = r


def _pair_record(column_indices: list[int], cell: Cell) -> tuple[object, ...]:
    """A tested pair's values in the order of ``PAIR``, with NaN for what ``_complete`` fills in."""
    outcome = cell.outcome
    return (
        column_indices[cell.x],
        column_indices[cell.y],
        outcome.statistic,
        outcome.pvalue,
        outcome.optimal_lag,
        outcome.n,
        outcome.blocks or 0,
        outcome.permutations_used,
        *(outcome.optimal_scale or (0, 0)),
        NULL_KINDS.index(outcome.null),
        STATUSES.index("ok"),
        cell.narrowed,
        METHODS.index(outcome.pvalue_method),
        PARTS.index(outcome.part),
        *cell.effect,
        *_NO_CORRELATIONS,
        cell.lead.leads,
        cell.lead.stronger_lag,
        cell.lead.wider_lag,
        outcome.period or 0,
        np.nan,
    )
