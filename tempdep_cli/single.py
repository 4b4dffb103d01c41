"""One test, from a prepared pair to its full result."""

from dataclasses import asdict, dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from tempdep_cli import __version__
from tempdep_cli.arrays import Floats
from tempdep_cli.core.checks.null import null_caveats, prewhitening_note, shift_notes
from tempdep_cli.core.checks.runs import caveats_within_runs
from tempdep_cli.core.checks.scale import scale_caveats
from tempdep_cli.core.footprint import PROCESS_BYTES, pair_bytes, require_room
from tempdep_cli.core.lag_choice import echo_caveats, plausible_lags, stronger_lag
from tempdep_cli.core.nulls.choice import choose_null, explain, persistence_between
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.result import Outcome
from tempdep_cli.core.settings import Settings
from tempdep_cli.core.spreading import Spreader
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Caveat, Notices, once_per_kind
from tempdep_cli.preparing.naming import side_label as side_label
from tempdep_cli.preparing.pair import Pair
from tempdep_cli.preparing.summary import InputSummary
from tempdep_cli.runtime.progress import Progress, no_progress
from tempdep_cli.runtime.resources import granted_memory

# Up to this many warnings are given one by one; more are counted by kind.
_LISTED_WARNINGS = 8


@dataclass(frozen=True)
class TemporalResult(Outcome):
    """An outcome with its settings, its input and the reasons to doubt it."""

    measure: str
    null_reason: str
    permutations: int
    seed: int
    alpha: float
    combine: str
    min_lag: int
    max_lag: int
    bandwidth: float | None
    stop_early: bool
    x_columns: tuple[str, ...]
    y_columns: tuple[str, ...]
    input: InputSummary = field(repr=False)
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    version: str = __version__
    x_name: str = "x"
    y_name: str = "y"
    # A 95% confidence set for the optimal lag; None without a p-value.
    optimal_lag_set: tuple[int, ...] | None = None
    # An untested lag, in the other direction, at which the dependence is clearly stronger.
    stronger_lag: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """What ``--format json`` prints."""
        fields = asdict(self)
        fields["lags"] = fields.pop("lags")  # the long part goes last
        return fields


def _series_caveats(
    side: str, values: Floats, names: tuple[str, ...], pair: Pair, settings: Settings
) -> list[Caveat]:
    caveats = [
        caveat
        for column, name in zip(values.T, names, strict=True)
        for caveat in caveats_within_runs(
            column, f"Column {name!r} of {side}", pair.cycles, pair.runs
        )
    ]
    # Ranks have no scale.
    return caveats + (scale_caveats(values, names) if settings.measure != "spearman" else [])


def run_test(
    pair: Pair, settings: Settings, jobs: int, notices: Notices, progress: Progress = no_progress
) -> TemporalResult:
    n = len(pair.x)
    try:
        engine = engine_for(n, settings, (pair.x.shape[1], pair.y.shape[1]), pair.runs)
    except InputError as error:
        raise InputError(f"{' and '.join(pair.summary.sources)}: {error}") from None
    memory = persistence_between(pair.x, pair.y, pair.runs)
    null, granted = choose_null(memory, settings), granted_memory()
    require_room(engine, null, granted)
    jobs = min(jobs, int((granted - PROCESS_BYTES) // pair_bytes(engine, null)))

    label = f"{pair.x_name!r} and {pair.y_name!r}"
    caveats = [
        *notices.warnings,
        *_series_caveats("x", pair.x, pair.x_columns, pair, settings),
        *_series_caveats("y", pair.y, pair.y_columns, pair, settings),
        *null_caveats(label, null, memory, settings),
    ]
    with threadpool_limits(1):
        with progress("permutations", engine.job(null).resamples, 0) as advance:
            x, y = engine.measure.prepare(pair.x), engine.measure.prepare(pair.y)
            outcome = engine.test(x, y, null, Spreader(jobs, advance))
        del x, y  # the checks of the lag prepare the series anew, and need the room
        engine.forget_spectra()
        tested = engine.deciding(outcome), pair.x, pair.y, outcome
        lag_set = None if outcome.pvalue is None else plausible_lags(*tested)
        stronger = stronger_lag(*tested)
        caveats += echo_caveats(*tested)
    notes = [*notices.notes]
    if pair.runs is None or len(pair.runs.slices) == 1:  # several runs shift each on their own
        notes += shift_notes(null, n, settings)
    whitened = any("prewhiten" in step for step in pair.summary.steps)
    if (outcome.pvalue or 0) > settings.alpha and memory.is_strong and not whitened:
        notes.append(prewhitening_note(f"{label} are"))
    few = len(caveats) <= _LISTED_WARNINGS
    return TemporalResult(
        **vars(outcome),
        measure=settings.measure_name,
        null_reason=explain(null, memory, settings),
        permutations=int(settings.permutations),
        seed=settings.seed,
        alpha=settings.alpha,
        combine=settings.combine,
        min_lag=engine.lags.first,
        max_lag=engine.lags.last,
        bandwidth=settings.bandwidth,
        stop_early=settings.stop_early,
        x_columns=pair.x_columns,
        y_columns=pair.y_columns,
        x_name=pair.x_name,
        y_name=pair.y_name,
        input=pair.summary,
        notes=tuple(notes),
        optimal_lag_set=lag_set,
        stronger_lag=stronger,
        warnings=tuple([caveat.message for caveat in caveats] if few else once_per_kind(caveats)),
    )
