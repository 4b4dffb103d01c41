"""One test, from a prepared pair to its full result."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tempdep_cli.core.checks.null import (
    applicable_warnings,
    null_warnings,
    prewhitening_note,
    shift_notes,
)
from tempdep_cli.core.checks.rows import fewer_lags_warning, mask_notes
from tempdep_cli.core.correlations import correlations_of
from tempdep_cli.core.footprint import PROCESS_BYTES, pair_bytes, require_room
from tempdep_cli.core.lag_choice import echo_warnings, lag_choice
from tempdep_cli.core.lags import Lags, last_lag, paired_rows
from tempdep_cli.core.nulls.choice import choose_null, explain_null, persistence_between
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.parallel_map import ParallelMap
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices, messages_in, once_per_kind, records_of
from tempdep_cli.preparing.masking.pairing import paired
from tempdep_cli.preparing.panel import Aligned, Panel
from tempdep_cli.preparing.selecting.choice import Sides
from tempdep_cli.preparing.summary import summarise
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.runtime.progress import Progress, no_progress
from tempdep_cli.runtime.resources import granted_memory
from tempdep_cli.studies.pair_result import ScatterData, TemporalResult, lead_fields

# Up to this many warnings are given one by one; more are counted by kind.
_LISTED_WARNINGS = 8


def sides_of(panel: Panel, null: str = "auto") -> Aligned:
    """The arrays of x and y as a test under this null takes them, and the runs of their rows."""
    pair = paired(panel, panel.sides[0].columns, panel.sides[1].columns, null)
    if panel.chosen is not None and (pair.x == pair.x[:1]).all():
        raise InputError(
            f"{panel.sides[0].name!r} has no values that vary {panel.recipe.options.rows_of_x}, so "
            "nothing can depend on it. Choose other rows."
        )
    return pair


def run_test(
    panel: Panel,
    sides: Sides,
    settings: Settings,
    reading: ReadOptions,
    jobs: int,
    notices: Notices,
    progress: Progress = no_progress,
) -> TemporalResult:
    """The test of the panel's two sides. ``sides`` and ``reading`` are only reported."""
    pair, summary = sides_of(panel, settings.null), summarise(panel)
    n, names = len(pair.x), [side.name for side in panel.sides]
    try:
        engine = engine_for(n, settings, pair.runs, (pair.x.shape[1], pair.y.shape[1]))
    except InputError as error:
        raise InputError(f"{' and '.join(summary.sources)}: {error}") from None
    persistence = persistence_between(*pair)
    null, granted = choose_null(persistence, settings), granted_memory()
    require_room(engine, null, granted)
    jobs = min(jobs, int((granted - PROCESS_BYTES) // pair_bytes(engine, null)))

    notes, warnings = [*notices.notes], applicable_warnings(notices.warnings, settings)
    warnings += null_warnings(names, null, persistence, settings)
    if engine.lags.last < (usual := last_lag(n, settings.max_lag, None)):
        cut = fewer_lags_warning(names, engine.lags.last, usual)
        if summary.runs > 1:  # fewer lags are then expected, and no reason for doubt
            notes.append(cut.message)
        else:
            warnings.append(cut)
    with threadpool_limits(1):
        with progress("permutations", engine.workload(null).resamples, 0) as advance:
            x, y = engine.measure.prepare(pair.x), engine.measure.prepare(pair.y)
            outcome = engine.test(x, y, null, ParallelMap(jobs, advance))
        del x, y  # the checks of the lag prepare the series anew, and need the room
        engine.forget_spectra()
        reporting = engine.reporting_engine(outcome)
        tested = reporting, reporting.viewed(pair.x, 0), reporting.viewed(pair.y, 1), outcome
        lead, lag_set = lag_choice(*tested)
        warnings += echo_warnings(*tested)
    if engine.masks is not None:
        notes += mask_notes(engine.masks.step, settings)
    # Several runs shift each on their own, and whole periods shift past the lags.
    if (pair.runs is None or len(pair.runs.slices) == 1) and outcome.period in (None, 1):
        notes += shift_notes(null, n, settings)
    whitened = any(step["kind"] == "prewhiten" for step in summary.step_records)
    whitened |= settings.has_views
    if (outcome.pvalue or 0) > settings.alpha and persistence.is_strong and not whitened:
        notes.append(prewhitening_note(f"{names[0]!r} and {names[1]!r} are"))
    r: tuple[float | None, ...] = (None, None)
    if engine.columns == (1, 1):
        cell = np.array([[0], [1], [outcome.optimal_lag]])  # x's column, y's, and the lag
        r = tuple(
            own.item() for own in correlations_of(np.hstack([pair.x, pair.y]), engine.lags, *cell)
        )
    records = records_of(once_per_kind(warnings, threshold=_LISTED_WARNINGS))
    return TemporalResult(
        **vars(outcome),
        measure=settings.measure_name,
        null_reason=explain_null(null, persistence, settings),
        permutations=settings.n_permutations,
        seed=settings.seed,
        alpha=settings.alpha,
        combine=settings.combine,
        min_lag=engine.lags.first,
        max_lag=engine.lags.last,
        bandwidth=settings.bandwidth,
        stop_early=settings.stop_early,
        x_columns=panel.names[: pair.x.shape[1]],
        y_columns=panel.names[pair.x.shape[1] :],
        x_name=names[0],
        y_name=names[1],
        input=summary,
        notes=tuple(notes),
        optimal_lag_set=lag_set,
        **lead_fields(lead, outcome.optimal_lag, names, summary.time_step),
        warnings=tuple(messages_in(records)),
        warning_records=tuple(records),
        r_lag0=r[0],
        r_optimal_lag=r[1],
        settings=_keywords(panel, sides, settings, reading),
        _points=_points_at(pair, outcome.optimal_lag),
    )


def _keywords(
    panel: Panel, sides: Sides, settings: Settings, reading: ReadOptions
) -> dict[str, Any]:
    """The options as they were given, in the types that JSON reads back."""
    named = replace(settings, measure=settings.measure_name)
    options = asdict(named) | asdict(reading) | asdict(panel.recipe.options)
    return dict(json.loads(json.dumps({"x_columns": sides.x, "y_columns": sides.y} | options)))


def _points_at(pair: Aligned, lag: int) -> ScatterData:
    """The first column of each side, in the rows that meet at the lag."""
    n, runs = len(pair.x), pair.runs
    x_rows, y_rows = paired_rows(runs, lag) if runs else Lags(n, lag, lag, None).rows[0]
    return ScatterData(pair.x[x_rows, 0].copy(), pair.y[y_rows, 0].copy())
