"""A tile of pairs: the one unit of work, for local workers, job arrays and Dask alike."""

from dataclasses import dataclass

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.grid import Cell, run_grid
from tempdep_cli.core.lags import lags_for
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


@dataclass(frozen=True)
class Tile:
    """It carries its own columns, so a worker needs no file.

    ``more`` are brief tiles on other rows, which share its task and its checkpoint.
    """

    xs: Ints
    ys: Ints
    wanted: Flags
    x_values: Floats
    y_values: Floats
    runs: Runs | None
    settings: Settings
    per_lag: bool
    more: tuple["Tile", ...] = ()


def fits(n: int, settings: Settings, runs: Runs | None) -> bool:
    try:
        lags_for(n, settings, runs)
    except InputError:
        return False
    return True


def run_tile(tile: Tile) -> Records:
    """A record for every wanted pair, tested or not."""
    pairs, lags = zip(*map(_records_of, (tile, *tile.more)), strict=True)
    return Records(np.concatenate(pairs), np.concatenate(lags))


def _records_of(tile: Tile) -> Records:
    if fits(len(tile.x_values), tile.settings, tile.runs):
        # A column may be constant on just the rows that it shares with a late starter.
        x_varies, y_varies = (
            (side != side[0]).any(axis=0) for side in (tile.x_values, tile.y_values)
        )
        testable, status = tile.wanted & np.outer(x_varies, y_varies), "constant"
    else:
        testable, status = np.zeros_like(tile.wanted), "too-short"
    rows, columns = np.nonzero(tile.wanted & ~testable)
    skipped = untested_pairs(tile.xs[rows], tile.ys[columns], STATUSES.index(status), "matrix")
    skipped["n"] = len(tile.x_values)
    cells: list[Cell] = []
    if testable.any():
        cells += run_grid(
            tile.x_values,
            tile.y_values,
            testable,
            tile.settings,
            per_lag=tile.per_lag,
            runs=tile.runs,
        )
    pairs = np.array([_pair_record(tile, cell) for cell in cells], PAIR)
    lags = [
        (tile.xs[x], tile.ys[y], lag.lag, lag.statistic, lag.pvalue, lag.pvalue_adjusted, lag.r)
        for x, y, outcome, *_ in (cells if tile.per_lag else ())
        for lag in outcome.lags
    ]
    return Records(np.concatenate([pairs, skipped]), np.array(lags, LAG))


def _pair_record(tile: Tile, cell: Cell) -> tuple[object, ...]:
    outcome = cell.outcome
    return (
        tile.xs[cell.x],
        tile.ys[cell.y],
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
        cell.gapless,
    )
