"""Many pairs of single columns at once, preparing each column once."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.checks.null import narrowed
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.gapless import Gapless
from tempdep_cli.core.inference import Judge, tally
from tempdep_cli.core.measures.base import Cost, Screened
from tempdep_cli.core.nulls.arrangements import Null, Reorderings
from tempdep_cli.core.nulls.choice import choose_null, persistence_of, shared_persistence
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.result import LagResult, Outcome
from tempdep_cli.core.settings import Settings
from tempdep_cli.runs import Runs

# A margin for the exact evaluation of the resamples that the screen leaves undecided.
_UNDECIDED_SHARE = 0.005


class Cell(NamedTuple):
    x: int
    y: int
    outcome: Outcome
    narrowed: int
    gapless: float  # NaN where no row is skipped


def _by_lag(engine: Engine, per_lag: bool) -> bool:
    """Whether a resample's sum over the lags is not enough."""
    return per_lag or engine.settings.combine != "sum"


def screen_cost(engine: Engine, null: Null, per_lag: bool) -> Cost | None:
    """Seconds a column, seconds a pair and bytes a column, if these settings can be screened."""
    job = engine.job(null)
    by_lag = _by_lag(engine, per_lag)
    cost = engine.measure.screen_cost(job, by_lag) if job.resamples else None
    if cost is None:
        return None
    exact = 1 + int(_UNDECIDED_SHARE * (1 + 2 * per_lag) * job.resamples)
    exact_seconds = engine.measure.cost(job._replace(resamples=exact)).seconds(exact)
    return cost._replace(each=cost.each + exact_seconds)


def exact_seconds(engine: Engine, null: Null) -> float:
    job = engine.job(null)
    observing = engine.measure.cost(job._replace(null=Null("shift"), resamples=1)).seconds(1)
    return (
        3e-4 + observing + (engine.measure.cost(job).seconds(job.resamples) if job.resamples else 0)
    )


def run_grid(
    xs: Floats,
    ys: Floats,
    wanted: Flags,
    settings: Settings,
    *,
    runs: Runs | None,
    per_lag: bool,
    may_screen: bool = True,
) -> Iterator[Cell]:
    """Test column i of ``xs`` against column j of ``ys`` wherever ``wanted[i, j]``."""
    engine = engine_for(len(xs), settings, runs)
    columns = [[np.ascontiguousarray(column[:, None]) for column in side.T] for side in (xs, ys)]
    x_memory, y_memory = ([persistence_of(column, runs) for column in side] for side in columns)
    x_series, y_series = ([engine.measure.prepare(column) for column in side] for side in columns)
    by_null: dict[Null, Flags] = {}
    narrow = np.zeros(wanted.shape, np.uint8)
    for i, j in np.argwhere(wanted).tolist():
        memory = shared_persistence(len(xs), x_memory[i], y_memory[j], runs)
        null = choose_null(memory, settings)
        if null not in by_null:
            by_null[null] = np.zeros_like(wanted)
        by_null[null][i, j] = True
        narrow[i, j] = narrowed(null, memory, settings)
    gapless = Gapless(engine) if runs is not None and runs.skipped else None

    def cell(i: int, j: int, outcome: Outcome) -> Cell:
        if gapless is None or outcome.part:  # the omnibus parts have no one scale
            return Cell(i, j, outcome, narrow[i, j], np.nan)
        return Cell(i, j, outcome, narrow[i, j], gapless.statistic(x_series[i], y_series[j]))

    for null, remaining in by_null.items():
        if may_screen and _screen_pays(engine, null, remaining, per_lag):
            for i, j, outcome in screened_outcomes(
                engine, x_series, y_series, remaining.copy(), null, per_lag
            ):
                remaining[i, j] = False
                yield cell(i, j, engine.below_floor(outcome, x_series[i], y_series[j]))
        for i, j in np.argwhere(remaining).tolist():
            yield cell(i, j, engine.test(x_series[i], y_series[j], null, per_lag=per_lag))


def _screen_pays(engine: Engine, null: Null, wanted: Flags, per_lag: bool) -> bool:
    cost = screen_cost(engine, null, per_lag)
    pairs, columns = int(wanted.sum()), int(wanted.any(axis=0).sum() + wanted.any(axis=1).sum())
    return cost is not None and (
        cost.setup * columns + cost.each * pairs < exact_seconds(engine, null) * pairs
    )


def screened_outcomes(
    engine: Engine,
    xs: Sequence[Any],
    ys: Sequence[Any],
    wanted: Flags,
    null: Null,
    per_lag: bool = False,
) -> Iterator[tuple[int, int, Outcome]]:
    """Count by the screen's bounds, and evaluate exactly whatever they leave open."""
    arrangements = engine.arrangements(null)
    assert isinstance(arrangements, Reorderings)
    rows, columns = (np.flatnonzero(wanted.any(axis=axis)).tolist() for axis in (1, 0))
    sides = [xs[i] for i in rows], [ys[j] for j in columns]
    by_lag = _by_lag(engine, per_lag)
    for bounds in engine.measure.screen(
        *sides, wanted[np.ix_(rows, columns)], arrangements, by_lag
    ):
        x, y = sides[0][bounds.x], sides[1][bounds.y]
        judge, exact = engine.judge(x, y), partial(_exact, engine, x, y, arrangements)
        lags: tuple[LagResult, ...] = ()
        if by_lag:
            settled = _settled(bounds, judge, exact, per_lag)
            reached = judge.reached(settled)
            if per_lag:
                used = tally(reached, engine.settings.stop_early).used
                lags = judge.by_lag(settled[:used], with_band=False)
        else:
            reached = _reached(bounds, judge, exact)
        yield rows[bounds.x], columns[bounds.y], engine.outcome(judge, null, reached, lags)


def _exact(engine: Engine, x: Any, y: Any, arrangements: Reorderings, which: Ints) -> Floats:
    return engine.measure.statistics(x, y, arrangements[which])


def _reached(bounds: Screened, judge: Judge, exact: Callable[[Ints], Floats]) -> Flags:
    low, high = bounds.narrowed(judge.threshold)
    reached = low >= judge.threshold
    if len(undecided := np.flatnonzero(~(reached | (high < judge.threshold)))):
        reached[undecided] = judge.reached(exact(undecided))
    return reached


def _settled(
    bounds: Screened, judge: Judge, exact: Callable[[Ints], Floats], per_lag: bool
) -> Floats:
    """Stand-ins for τ that lie on its side of every threshold."""
    low, high = bounds.narrowed(judge.open_cells(bounds.low, bounds.high, per_lag))
    if len(undecided := np.flatnonzero(judge.open_cells(low, high, per_lag).any(axis=1))):
        low[undecided] = exact(undecided)
    return low
