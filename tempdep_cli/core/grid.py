"""Many pairs of single columns at once, preparing each column once."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.checks.null import blocks_too_short
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.measures.base import Cost
from tempdep_cli.core.nulls.arrangements import Null, Reorderings
from tempdep_cli.core.nulls.choice import choose_null, persistence_of, shared_persistence
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.result import Outcome
from tempdep_cli.core.settings import Settings
from tempdep_cli.runs import Runs

# A margin for the exact evaluation of the resamples that the screen leaves undecided.
_UNDECIDED_SHARE = 0.005


class Cell(NamedTuple):
    x: int
    y: int
    outcome: Outcome
    short_blocks: bool


def screen_cost(engine: Engine, null: Null, per_lag: bool) -> Cost | None:
    """Seconds a column, seconds a pair and bytes a column, if these settings can be screened."""
    job = engine.job(null)
    if per_lag or engine.settings.combine != "sum" or not job.resamples:
        return None
    cost = engine.measure.screen_cost(job)
    if cost is None:
        return None
    exact = 1 + int(_UNDECIDED_SHARE * job.resamples)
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
    per_lag: bool,
    may_screen: bool = True,
    runs: Runs | None = None,
) -> Iterator[Cell]:
    """Test column i of ``xs`` against column j of ``ys`` wherever ``wanted[i, j]``."""
    engine = engine_for(len(xs), settings, runs=runs)
    columns = [[np.ascontiguousarray(column[:, None]) for column in side.T] for side in (xs, ys)]
    x_memory, y_memory = ([persistence_of(column) for column in side] for side in columns)
    x_series, y_series = ([engine.measure.prepare(column) for column in side] for side in columns)
    by_null: dict[Null, Flags] = {}
    short = np.zeros_like(wanted)
    for i, j in np.argwhere(wanted).tolist():
        memory = shared_persistence(len(xs), x_memory[i], y_memory[j], runs)
        null = choose_null(memory, settings)
        if null not in by_null:
            by_null[null] = np.zeros_like(wanted)
        by_null[null][i, j] = True
        short[i, j] = blocks_too_short(memory, settings)
    for null, remaining in by_null.items():
        if may_screen and _screen_pays(engine, null, remaining, per_lag):
            for i, j, outcome in screened_outcomes(
                engine, x_series, y_series, remaining.copy(), null
            ):
                remaining[i, j] = False
                yield Cell(i, j, engine.below_floor(outcome, x_series[i], y_series[j]), short[i, j])
        for i, j in np.argwhere(remaining).tolist():
            outcome = engine.test(x_series[i], y_series[j], null, per_lag=per_lag)
            yield Cell(i, j, outcome, short[i, j])


def _screen_pays(engine: Engine, null: Null, wanted: Flags, per_lag: bool) -> bool:
    cost = screen_cost(engine, null, per_lag)
    pairs, columns = int(wanted.sum()), int(wanted.any(axis=0).sum() + wanted.any(axis=1).sum())
    return cost is not None and (
        cost.setup * columns + cost.each * pairs < exact_seconds(engine, null) * pairs
    )


def screened_outcomes(
    engine: Engine, xs: Sequence[Any], ys: Sequence[Any], wanted: Flags, null: Null
) -> Iterator[tuple[int, int, Outcome]]:
    """Count by the screen's bounds, and evaluate exactly whatever they leave open."""
    arrangements = engine.arrangements(null)
    assert isinstance(arrangements, Reorderings)
    rows, columns = (np.flatnonzero(wanted.any(axis=axis)).tolist() for axis in (1, 0))
    sides = [xs[i] for i in rows], [ys[j] for j in columns]
    for row, column, low, high in engine.measure.screen(
        *sides, wanted[np.ix_(rows, columns)], arrangements
    ):
        x, y = sides[0][row], sides[1][column]
        judge = engine.judge(x, y)
        reached = low >= judge.threshold
        undecided = np.flatnonzero(~(reached | (high < judge.threshold)))
        if len(undecided):
            reached[undecided] = judge.reached(
                engine.measure.statistics(x, y, arrangements[undecided])
            )
        yield rows[row], columns[column], engine.outcome(judge, null, reached)
