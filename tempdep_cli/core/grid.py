"""Test many pairs of single columns at once.

Each column is prepared once. (x, y) and (y, x) are tested in turn, since they share the choice of
null, the pass that observes them, and their spectra's pairing. Where it saves time, a screen bounds
the resampled statistics cheaply, and only those that it leaves undecided are evaluated exactly.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.checks.null import NullNarrowing, narrowed
from tempdep_cli.core.effects import Effect, Effects
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.inference import ObservedStatistic, tally
from tempdep_cli.core.leads.rule import Lead, Leads
from tempdep_cli.core.measures.base import ScreenCost, Screened
from tempdep_cli.core.null_mean import NULL_MEAN_RESAMPLES, from_spectra
from tempdep_cli.core.nulls.choice import SPECTRAL, choose_null, persistences_among
from tempdep_cli.core.nulls.resamples import Null, Permutations
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.result import LagResult, Outcome
from tempdep_cli.core.settings import Settings
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs

# A margin for the exact evaluation of the resamples that the screen leaves undecided.
_UNDECIDED_SHARE = 0.005
# This many columns stay in the CPU cache while each later one is paired with them.
_COLUMNS_AT_ONCE = 8

Pair = tuple[int, int]


class Cell(NamedTuple):
    """The result for one ordered pair, with the indices of its two columns."""

    x: int
    y: int
    outcome: Outcome
    narrowed: int
    effect: Effect
    lead: Lead


def _needs_each_lag(engine: Engine, per_lag: bool) -> bool:
    """Return whether the test needs each resample's τ by lag, and not only its sum."""
    return per_lag or engine.settings.combine != "sum"


def screen_cost(engine: Engine, null: Null, per_lag: bool) -> ScreenCost | None:
    """Return a screen's cost with its exact evaluations, or None if no screen applies."""
    workload = engine.workload(null)
    by_lag = _needs_each_lag(engine, per_lag)
    cost = engine.measure.screen_cost(workload, by_lag) if workload.resamples else None
    if cost is None:
        return None
    exact = 1 + int(_UNDECIDED_SHARE * (1 + 2 * per_lag) * workload.resamples)
    exact_seconds = engine.measure.cost(workload._replace(resamples=exact)).seconds(exact)
    return cost._replace(pair_seconds=cost.pair_seconds + exact_seconds)


def exact_seconds(engine: Engine, null: Null) -> float:
    """Return the estimated seconds for one pair without a screen, including its null mean."""
    workload = engine.workload(null)
    observing = engine.measure.cost(workload._replace(null=Null("shift"), resamples=1)).seconds(1)
    resampling = (
        2e-4 + engine.measure.cost(workload).seconds(workload.resamples)
        if workload.resamples
        else 0
    )
    if not from_spectra(engine):
        shifts = workload._replace(null=Null("shift"), resamples=NULL_MEAN_RESAMPLES)
        resampling += engine.measure.cost(shifts).seconds(NULL_MEAN_RESAMPLES)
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
    """Yield the test of column i as x against column j as y, wherever ``wanted[i, j]``.

    ``values`` is (rows, columns), and ``wanted`` is (columns, columns).
    """
    engine = engine_for(len(values), settings, runs)
    columns = [np.ascontiguousarray(column[:, None]) for column in values.T]
    series = [engine.measure.prepare(column) for column in columns]
    by_null, narrow = _pairs_by_null(columns, wanted, settings, runs)
    effects, leads = Effects(engine), Leads(engine, columns, series)

    screened: dict[Pair, Outcome] = {}
    for null, null_pairs in by_null.items() if may_screen else ():
        if parts := _worth_screening(engine, null_pairs, null, per_lag):
            screened.update(screened_outcomes(engine, series, parts, null, per_lag))

    def cells(null: Null, pairs: list[Pair]) -> Iterator[Cell]:
        rest = [(series[i], series[j]) for i, j in pairs if (i, j) not in screened]
        tested = engine.test_each(rest, null, per_lag)
        for i, j in pairs:
            x, y, found = series[i], series[j], screened.pop((i, j), None)
            outcome, spectral = (
                next(tested) if found is None else (engine.refine_small_pvalue(found, x, y), None)
            )
            effect = effects.of(x, y, outcome, spectral)
            where = narrow.get((i, j), NullNarrowing.NOWHERE)
            yield Cell(i, j, outcome, where, effect, leads.of(i, j, outcome))

    for chunk in chunks(len(series), 1, _COLUMNS_AT_ONCE):
        for null, null_pairs in by_null.items():
            yield from cells(null, _pairs_from(chunk, null_pairs))
        for done in range(chunk.start, chunk.stop):
            series[done] = None  # so that a tile keeps cached work for one side only
            leads.forget(done)


def _pairs_by_null(
    columns: list[Floats], wanted: Flags, settings: Settings, runs: Runs | None
) -> tuple[dict[Null, Flags], dict[Pair, NullNarrowing]]:
    """Return a mask of the wanted pairs for each null, and the pairs whose null is too narrow.

    Neither depends on the order of a pair. With masks, only one order is ever wanted.
    """
    narrow: dict[Pair, NullNarrowing] = {}
    if settings.null == SPECTRAL.kind and not isinstance(runs, MaskedRuns):
        return {SPECTRAL: wanted}, narrow
    between = persistences_among(columns, runs)
    by_null: defaultdict[Null, Flags] = defaultdict(lambda: np.zeros_like(wanted))
    for i, j in np.argwhere(np.triu(wanted | wanted.T)).tolist():
        persistence = between(i, j) if wanted[i, j] else between(j, i)
        null = choose_null(persistence, settings)
        by_null[null][i, j], by_null[null][j, i] = wanted[i, j], wanted[j, i]
        if where := narrowed(null, persistence, settings):
            narrow[i, j] = narrow[j, i] = where
    return by_null, narrow


def _pairs_from(chunk: slice, wanted: Flags) -> list[Pair]:
    """Return the wanted pairs of a chunk's columns with each other and with later columns.

    The two orders of a pair are adjacent.
    """
    first = chunk.start
    orders = np.stack(
        [np.tril(wanted[chunk, first:].T), np.tril(wanted[first:, chunk], -1)], axis=2
    )
    cells = (np.argwhere(orders) + np.array([first, first, 0])).tolist()
    return [
        (later, column) if is_reversed else (column, later) for later, column, is_reversed in cells
    ]


def _connected_components(wanted: Flags) -> Iterator[Flags]:
    """Yield masks that split ``wanted`` into parts with no x and no y in common, clearing it.

    A screen then holds the columns of only one part at a time.
    """
    while (left := wanted.any(axis=1)).any():
        rows, grown = np.zeros_like(left), np.arange(len(wanted)) == left.argmax()
        while (grown != rows).any():
            rows, grown = grown, wanted[:, wanted[grown].any(axis=0)].any(axis=1)
        yield wanted & rows[:, None]
        wanted[rows] = False


def _worth_screening(engine: Engine, wanted: Flags, null: Null, per_lag: bool) -> list[Flags]:
    """Return the connected components of ``wanted`` for which a screen saves time."""
    if (cost := screen_cost(engine, null, per_lag)) is None:
        return []
    saved = exact_seconds(engine, null) - cost.pair_seconds
    return [
        part
        for part in _connected_components(wanted.copy())
        if cost.column_seconds * (part.any(axis=0).sum() + part.any(axis=1).sum())
        < saved * part.sum()
    ]


def screened_outcomes(
    engine: Engine, series: Sequence[Any], parts: list[Flags], null: Null, per_lag: bool = False
) -> Iterator[tuple[Pair, Outcome]]:
    """Yield each pair in ``parts`` that the screen takes, with its outcome.

    Exceedances are counted from the screen's bounds, and undecided resamples evaluated exactly.
    """
    resamples, by_lag = engine.resamples(null), _needs_each_lag(engine, per_lag)
    assert isinstance(resamples, Permutations)
    pairs = _pairs_from(slice(0, len(series)), np.sum(parts, axis=0, dtype=bool))
    observations = {(i, j): engine.observe(series[i], series[j]) for i, j in pairs}
    for wanted in parts:
        # Sorting by the number of pairs gathers the wanted cells into a few full rectangles.
        rows, columns = (
            np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
            for counts in (wanted.sum(axis=1), wanted.sum(axis=0))
        )
        sides = [series[i] for i in rows], [series[j] for j in columns]
        cells = wanted[np.ix_(rows, columns)]
        for bounds in engine.measure.screen(*sides, cells, resamples, by_lag):
            i, j = rows[bounds.x], columns[bounds.y]
            observed, exact = (
                observations[i, j],
                partial(_exact, engine, series[i], series[j], resamples),
            )
            lags: tuple[LagResult, ...] = ()
            if by_lag:
                decisive = _decisive_statistics(bounds, observed, exact, per_lag)
                exceedances = observed.exceedances(decisive)
                if per_lag:
                    used = tally(exceedances, engine.settings.stop_early).used
                    lags = observed.by_lag(decisive[:used], with_band=False)
            else:
                exceedances = _screened_exceedances(bounds, observed, exact)
            yield (i, j), engine.outcome(observed, null, exceedances, lags)


def _exact(engine: Engine, x: Any, y: Any, resamples: Permutations, which: Ints) -> Floats:
    """Return the exact τ of the resamples with these indices, as (resamples, lags)."""
    return engine.measure.statistics(x, y, resamples[which])


def _screened_exceedances(
    bounds: Screened, observed: ObservedStatistic, exact: Callable[[Ints], Floats]
) -> Flags:
    """Return each resample's exceedance flag, from bounds on its sum or else exactly."""
    low, high = bounds.narrowed(observed.threshold)
    exceedances = low >= observed.threshold
    if len(undecided := np.flatnonzero(~(exceedances | (high < observed.threshold)))):
        exceedances[undecided] = observed.exceedances(exact(undecided))
    return exceedances


def _decisive_statistics(
    bounds: Screened, observed: ObservedStatistic, exact: Callable[[Ints], Floats], per_lag: bool
) -> Floats:
    """Return stand-ins for τ, (resamples, lags), that give the same p-values as the exact τ."""
    low, high = bounds.narrowed(observed.undecided_cells(bounds.low, bounds.high, per_lag))
    if len(undecided := np.flatnonzero(observed.undecided_cells(low, high, per_lag).any(axis=1))):
        low[undecided] = exact(undecided)
    return low
