"""Many pairs of single columns at once.

Each column is prepared once. (x, y) and (y, x) are taken in turn, since they share the choice of
their null, the pass that observes them, and their spectra's pairing.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.checks.null import Narrowed, narrowed
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.gapless import Gapless
from tempdep_cli.core.inference import Judge, tally
from tempdep_cli.core.measures.base import Cost, Screened
from tempdep_cli.core.nulls.arrangements import Null, Reorderings
from tempdep_cli.core.nulls.choice import SPECTRAL, choose_null, persistence_of, shared_persistence
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.result import LagResult, Outcome
from tempdep_cli.core.settings import Settings
from tempdep_cli.runs import Runs

# A margin for the exact evaluation of the resamples that the screen leaves undecided.
_UNDECIDED_SHARE = 0.005

Pair = tuple[int, int]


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
    resampling = 2e-4 + engine.measure.cost(job).seconds(job.resamples) if job.resamples else 0
    return 1e-4 + observing + resampling


def run_grid(
    values: Floats,
    wanted: Flags,
    settings: Settings,
    *,
    runs: Runs | None,
    per_lag: bool,
    may_screen: bool = True,
) -> Iterator[Cell]:
    """Test column i as x against column j as y wherever ``wanted[i, j]``."""
    engine = engine_for(len(values), settings, runs)
    columns = [np.ascontiguousarray(column[:, None]) for column in values.T]
    series = [engine.measure.prepare(column) for column in columns]
    by_null, narrow = _nulls(columns, wanted, settings, runs)
    gapless = Gapless(engine) if runs is not None and runs.skipped else None

    for null, own in by_null.items():
        screened = _screened(engine, series, own, null, per_lag) if may_screen else {}
        for pairs in _both_orders_in_turn(own):
            rest = [(series[i], series[j]) for i, j in pairs if (i, j) not in screened]
            tested = engine.test_each(rest, null, per_lag)
            for i, j in pairs:
                x, y, found = series[i], series[j], screened.pop((i, j), None)
                outcome = next(tested) if found is None else engine.below_floor(found, x, y)
                # The omnibus parts have no one scale.
                whole = math.nan if gapless is None or outcome.part else gapless.statistic(x, y)
                yield Cell(i, j, outcome, narrow.get((i, j), Narrowed.NOWHERE), whole)


def _nulls(
    columns: list[Floats], wanted: Flags, settings: Settings, runs: Runs | None
) -> tuple[dict[Null, Flags], dict[Pair, Narrowed]]:
    """The wanted pairs of each null, and where it is narrowed. Neither depends on the order."""
    narrow: dict[Pair, Narrowed] = {}
    if settings.null == SPECTRAL.kind:
        return {SPECTRAL: wanted}, narrow
    memories = [persistence_of(column, runs) for column in columns]
    by_null: defaultdict[Null, Flags] = defaultdict(lambda: np.zeros_like(wanted))
    for i, j in np.argwhere(np.triu(wanted | wanted.T)).tolist():
        memory = shared_persistence(len(columns[i]), memories[i], memories[j], runs)
        null = choose_null(memory, settings)
        by_null[null][i, j], by_null[null][j, i] = wanted[i, j], wanted[j, i]
        if where := narrowed(null, memory, settings):
            narrow[i, j] = narrow[j, i] = where
    return by_null, narrow


def _both_orders_in_turn(wanted: Flags) -> Iterator[list[Pair]]:
    """For each column, its pairs with itself and with the later ones."""
    for i in np.flatnonzero((wanted | wanted.T).any(axis=1)).tolist():
        orders = np.column_stack([wanted[i, i:], wanted[i:, i]])
        orders[0, 1] = False
        yield [
            (i + step, i) if back else (i, i + step) for step, back in np.argwhere(orders).tolist()
        ]


def _apart(wanted: Flags) -> Iterator[Flags]:
    """Use up ``wanted`` in parts that share no x and no y, so that a screen holds few at once."""
    while (left := wanted.any(axis=1)).any():
        rows, grown = np.zeros_like(left), np.arange(len(wanted)) == left.argmax()
        while (grown != rows).any():
            rows, grown = grown, wanted[:, wanted[grown].any(axis=0)].any(axis=1)
        yield wanted & rows[:, None]
        wanted[rows] = False


def _screened(
    engine: Engine, series: list[Any], wanted: Flags, null: Null, per_lag: bool
) -> dict[Pair, Outcome]:
    """Of the pairs for which a screen pays."""
    if (cost := screen_cost(engine, null, per_lag)) is None:
        return {}
    saved = exact_seconds(engine, null) - cost.each
    parts = [
        part
        for part in _apart(wanted.copy())
        if cost.setup * (part.any(axis=0).sum() + part.any(axis=1).sum()) < saved * part.sum()
    ]
    if not parts:
        return {}
    pairs = chain.from_iterable(_both_orders_in_turn(np.any(parts, axis=0)))
    judges = {(i, j): engine.judge(series[i], series[j]) for i, j in pairs}
    return {
        pair: outcome
        for part in parts
        for pair, outcome in screened_outcomes(engine, series, judges, part, null, per_lag)
    }


def screened_outcomes(
    engine: Engine,
    series: Sequence[Any],
    judges: Mapping[Pair, Judge],
    wanted: Flags,
    null: Null,
    per_lag: bool = False,
) -> Iterator[tuple[Pair, Outcome]]:
    """Count by the screen's bounds, and evaluate exactly whatever they leave open."""
    arrangements = engine.arrangements(null)
    assert isinstance(arrangements, Reorderings)
    # Those with most pairs first, which gathers the wanted cells into a few full rectangles.
    rows, columns = (
        np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
        for counts in (wanted.sum(axis=1), wanted.sum(axis=0))
    )
    sides = [series[i] for i in rows], [series[j] for j in columns]
    by_lag = _by_lag(engine, per_lag)
    for bounds in engine.measure.screen(
        *sides, wanted[np.ix_(rows, columns)], arrangements, by_lag
    ):
        i, j = rows[bounds.x], columns[bounds.y]
        judge, exact = judges[i, j], partial(_exact, engine, series[i], series[j], arrangements)
        lags: tuple[LagResult, ...] = ()
        if by_lag:
            settled = _settled(bounds, judge, exact, per_lag)
            reached = judge.reached(settled)
            if per_lag:
                used = tally(reached, engine.settings.stop_early).used
                lags = judge.by_lag(settled[:used], with_band=False)
        else:
            reached = _reached(bounds, judge, exact)
        yield (i, j), engine.outcome(judge, null, reached, lags)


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
