"""The test of independence for one pair of time series: observe, resample, compare.

x and y are (n, columns) before the measure prepares them. The statistic T combines a dependence
measure τ over the lags. Resampling y, as by block permutation, gives τ as (resamples, lags), and

    p = (1 + #{T* ≥ T}) / (1 + resamples).

The spectral null gives a p-value without resamples. Under the default settings, its tail also
refines a p-value that has too few exceedances. Series on different rows have no spectral null, and
get more resamples instead. ``inference`` defines T and the lags' p-values.

Source: Shen, Chung, Mehta, Xu and Vogelstein (2024), Transactions on Machine Learning Research,
for the block-permutation test. The spectral null and the refinement are the project's own.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.combination import Tippett, calibrated_lags
from tempdep_cli.core.inference import STOP_EXCEEDANCES, ObservedStatistic, tally
from tempdep_cli.core.lags import lags_for
from tempdep_cli.core.measures.base import Workload, measure_for
from tempdep_cli.core.nulls.choice import SPECTRAL, spectral_allowed
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.resamples import Null, Resamples
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.core.parallel_map import ParallelMap
from tempdep_cli.core.result import LagResult, Outcome
from tempdep_cli.core.settings import COMBINATIONS, MORE_PERMUTATIONS, PAPER_BLOCKS, Settings
from tempdep_cli.errors import InputError
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs

if TYPE_CHECKING:
    from tempdep_cli.core.nulls.spectral.distribution import SpectralNull
    from tempdep_cli.core.spectra import Spectra

# On short series the spectral tail is conservative and resamples are cheap, so a p-value that
# may decide a discovery is retested with more of them.
_SHORT_ROWS = 600
_COVARIANCES_PER_LAG = 128  # the usual size of one pair's spectral null
SERIAL = ParallelMap()
# Stopping early saves nothing when a few resamples cost nearly as much as all of them.
_WORTH_BATCHING = 3


def _tail_threshold(resamples: int) -> float:
    """Return the largest p-value with under five exceedances, too few to estimate it well."""
    return 5 / (resamples + 1)


class Engine:
    """Tests pairs of n rows under one set of settings. Series come from ``measure.prepare``."""

    def __init__(
        self,
        n: int,
        settings: Settings,
        runs: Runs | None,
        columns: tuple[int, int] = (1, 1),
    ) -> None:
        if max(columns) > 1 and not settings.traits.several_columns:
            raise InputError(
                f"{settings.measure_name} takes a single column a side, but x has {columns[0]} "
                f"and y has {columns[1]}. Give each side one, or use --measure dcor."
            )
        self.settings, self.columns = settings, columns
        self._combine = settings.of_statistic.combine
        self.lags = lags_for(n, settings, runs)
        self.measure = measure_for(self.lags, settings)
        self.masks = runs if isinstance(runs, MaskedRuns) else None
        self._permutations = settings.n_permutations
        self._drawn: dict[Null, Resamples] = {}
        self._spectra: Spectra | None = None
        # Whether the spectra keep each series' features, for a caller that needs them again.
        self.keeps_features = False

    def workload(self, null: Null) -> Workload:
        """Return the size of one pair's test under this null, for estimates of time and RAM."""
        if null == SPECTRAL and self.masks is None:
            return Workload(null, 0, *self.columns)
        null = Null("blocks", PAPER_BLOCKS) if null == SPECTRAL else null
        return Workload(
            null,
            null.resamples(self.lags.n, self._permutations, self.lags.runs),
            *self.columns,
        )

    def resamples(self, null: Null) -> Resamples:
        """Return this null's resamples, which are drawn once and used for every pair."""
        if null not in self._drawn:
            self._drawn[null] = draw(
                null, self.lags.n, self._permutations, self.settings.seed, self.lags.runs
            )
        return self._drawn[null]

    def observe(self, x: Any, y: Any) -> ObservedStatistic:
        """Return the pair's observed statistic, ready to be compared with resamples."""
        at_lags = self.measure.observe(x, y)
        unit = 1.0 if self.measure.normalised else float(np.abs(at_lags.statistics).max())
        return ObservedStatistic(at_lags, self.lags, self._combine, unit)

    def test(
        self, x: Any, y: Any, null: Null, parallel_map: ParallelMap = SERIAL, per_lag: bool = True
    ) -> Outcome:
        """Return the outcome of one pair's test under this null, by lag too if ``per_lag``."""
        if null == SPECTRAL and self.settings.n_permutations:
            spectral = self.spectral_null(x, y)  # first, while the lags' tables take no memory
            return self._test_spectral(spectral, self.observe(x, y), per_lag, with_band=True)
        observed = self.observe(x, y)
        resampled, exceedances = self._resample(x, y, null, observed, parallel_map)
        used = tally(exceedances, self.settings.stop_early).used
        lags = observed.by_lag(resampled[:used]) if per_lag else ()
        return self.refine_small_pvalue(self.outcome(observed, null, exceedances, lags), x, y)

    def test_each(
        self, pairs: Sequence[tuple[Any, Any]], null: Null, per_lag: bool
    ) -> Iterator[tuple[Outcome, "SpectralNull | None"]]:
        """Yield each pair's outcome, with its spectral null where that can be reused, or else None.

        Outcomes that come with a spectral null have no null band for their lags.
        """
        if null != SPECTRAL or self.settings.parts or not self.settings.n_permutations:
            yield from ((self.test(x, y, null, per_lag=per_lag), None) for x, y in pairs)
            return
        for batch in self.batches(pairs):
            spectral_nulls = [self.spectral_null(x, y) for x, y in batch]
            observations = [self.observe(x, y) for x, y in batch]
            test_spectral = partial(self._test_spectral, per_lag=per_lag, with_band=False)
            yield from zip(
                list(map(test_spectral, spectral_nulls, observations)), spectral_nulls, strict=True
            )

    def batches(self, pairs: Sequence[tuple[Any, Any]]) -> Iterator[Sequence[tuple[Any, Any]]]:
        """Yield the pairs by dozens. A step that runs over a batch stays in the CPU cache."""
        return (pairs[part] for part in chunks(len(pairs), _COVARIANCES_PER_LAG * len(self.lags)))

    def _test_spectral(
        self, spectral: "SpectralNull", observed: ObservedStatistic, per_lag: bool, with_band: bool
    ) -> Outcome:
        """Return the outcome of comparing an observed statistic with its spectral null."""
        by_lag = observed.spectral_by_lag(spectral, with_band) if per_lag else ()
        return self.spectral_outcome(observed, observed.spectral_pvalue(spectral), by_lag)

    def reporting_engine(self, outcome: Outcome) -> "Engine":
        """Return the engine whose statistics the outcome reports."""
        return self

    def test_parts(
        self,
        parts: Sequence[tuple["Engine", Any, Any]],
        names: Sequence[str],
        null: Null,
        parallel_map: ParallelMap,
        per_lag: bool,
    ) -> tuple[Outcome, list[ObservedStatistic]]:
        """Return Tippett's combination of the sum and the maximum of each engine's x and y.

        All are taken on the same resamples, and ``names`` has a name for each. The outcome has the
        winner's statistic and lags, and comes with what each observed.
        """
        resamples, part_map = self.resamples(null), parallel_map.for_passes(len(parts))
        observations, resampled = [], []
        for part, x, y in parts:
            at_lags, cost = part.measure.observe(x, y), part.measure.cost(self.workload(null))
            observations += [ObservedStatistic(at_lags, self.lags, c, 1.0) for c in COMBINATIONS]
            resampled += [part_map.resample(part.measure, x, y, resamples, cost)] * len(
                COMBINATIONS
            )
        each = zip(observations, resampled, strict=True)
        tippett = Tippett(np.array([np.r_[one.statistic, one.combined(own)] for one, own in each]))
        observed = observations[tippett.winner]
        lags = observed.by_lag(resampled[tippett.winner]) if per_lag else ()
        lags = calibrated_lags(lags, tippett.calibrated)
        outcome = self.outcome(observed, null, tippett.exceedances, lags)
        return replace(outcome, part=names[tippett.winner]), observations

    def forms(self, series: Any) -> dict["Engine", Any]:
        """Return a prepared series by each engine that takes its spectrum."""
        return {self: series}

    def viewed(self, values: Floats, side: int) -> Floats:
        """Return a (rows, columns) series as the measure is to be given it. Side 0 is x."""
        return values

    def refine_small_pvalue(self, outcome: Outcome, x: Any, y: Any) -> Outcome:
        """Return the outcome, refined by the spectral tail if it had too few exceedances."""
        if self.masks is not None:
            return self._retested(outcome, x, y)
        if not self.needs_tail(outcome):
            return outcome
        null = self.spectral_null(x, y)
        return self.with_tail(outcome, null.pvalue(outcome.statistic, self._combine), x, y)

    def needs_tail(self, outcome: Outcome) -> bool:
        """Return whether the outcome has too few exceedances and the settings allow the tail."""
        allowed = self.masks is None and spectral_allowed(self.lags.n, self.settings)
        return allowed and (outcome.pvalue or 1) <= _tail_threshold(self._permutations)

    def _retested(self, outcome: Outcome, x: Any, y: Any) -> Outcome:
        """Return the outcome, from more resamples if it had too few exceedances and more may be."""
        is_open = self.settings.permutations is None and self._permutations < MORE_PERMUTATIONS
        is_coarse = (outcome.pvalue or 1) <= _tail_threshold(self._permutations)
        if outcome.exact or not (is_open and is_coarse):
            return outcome
        more = copy.copy(self)
        more._permutations, more._drawn = MORE_PERMUTATIONS, {}
        return more.test(x, y, Null(outcome.null, outcome.blocks), per_lag=bool(outcome.lags))

    def with_tail(self, outcome: Outcome, tail: float, x: Any, y: Any) -> Outcome:
        """Return the outcome with ``tail`` as its p-value, capped at the tail threshold.

        The cap leaves every decision at a higher level to the resamples. A short series may first
        be retested with more permutations, whose p-value stands if they give enough exceedances.
        """
        if self.lags.n <= _SHORT_ROWS and tail > 1 / MORE_PERMUTATIONS and not outcome.exact:
            retest = self._with_more_permutations.test(
                x, y, Null(outcome.null, outcome.blocks), per_lag=False
            )
            outcome = replace(
                outcome, pvalue=retest.pvalue, permutations_used=retest.permutations_used
            )
            if (retest.pvalue or 1) > _tail_threshold(MORE_PERMUTATIONS):
                return replace(outcome, pvalue_method=retest.pvalue_method, exact=retest.exact)
        pvalue = min(tail, _tail_threshold(outcome.permutations_used))
        return replace(outcome, pvalue=pvalue, pvalue_method="spectral-tail")

    @cached_property
    def _with_more_permutations(self) -> "Engine":
        """An engine like this one, but with more permutations, for a retest."""
        settings = replace(self.settings, permutations=MORE_PERMUTATIONS)
        return type(self)(self.lags.n, settings, self.lags.runs, self.columns)

    @property
    def spectra(self) -> "Spectra":
        """The cache of the series' spectra, created on first use."""
        if self._spectra is None:
            # SciPy is slow to import, and many runs never come here.
            from tempdep_cli.core.spectra import Spectra

            self._spectra = Spectra(self.measure, self.keeps_features)
        return self._spectra

    def spectral_null(self, x: Any, y: Any) -> "SpectralNull":
        """Return the spectral approximation to the pair's null distribution."""
        return self.spectra.null(x, y)

    def forget_spectra(self) -> None:
        """Drop the cached spectra, to free their RAM."""
        self._spectra = None

    def spectral_outcome(
        self,
        observed: ObservedStatistic,
        pvalue: float,
        lags: tuple[LagResult, ...],
        part: str | None = None,
        statistic: float | None = None,
    ) -> Outcome:
        """Return the ``Outcome`` for a spectral p-value; by default with the observed statistic."""
        return Outcome(
            statistic=observed.statistic if statistic is None else statistic,
            part=part,
            pvalue=pvalue,
            pvalue_method="spectral",
            optimal_lag=observed.optimal_lag(),
            n=self.lags.n,
            null=SPECTRAL.kind,
            blocks=None,
            permutations_used=0,
            exact=False,
            lags=lags,
        )

    def outcome(
        self,
        observed: ObservedStatistic,
        null: Null,
        exceedances: Flags,
        lags: tuple[LagResult, ...] = (),
    ) -> Outcome:
        """Return the ``Outcome`` of a resampling test, from each resample's exceedance flag."""
        pvalue, used = tally(exceedances, self.settings.stop_early)
        lag, scales = observed.optimal_lag(), observed.at_lags.scales
        exact = used + 1 == null.possible_permutations(self.lags.n, self.lags.runs)
        return Outcome(
            statistic=observed.statistic,
            pvalue=pvalue,
            optimal_lag=lag,
            optimal_scale=scales[lag - self.lags.first] if scales else None,
            n=self.lags.sample_size,
            period=None if self.masks is None else self.masks.period_length,
            null=null.kind,
            blocks=null.blocks,
            permutations_used=used,
            exact=exact,
            pvalue_method=("exact" if exact else "resamples") if used else None,
            lags=lags,
        )

    def _resample(
        self, x: Any, y: Any, null: Null, observed: ObservedStatistic, parallel_map: ParallelMap
    ) -> tuple[Floats, Flags]:
        """Return τ as (resamples, lags), and whether each resample is an exceedance.

        When stopping early saves time, batches are evaluated only until enough are exceedances.
        """
        resamples, workload = self.resamples(null), self.workload(null)
        total, cost = len(resamples), self.measure.cost(workload)
        in_batches = self.settings.stop_early and cost.seconds(total) > _WORTH_BATCHING * (
            self.measure.cost(workload._replace(resamples=STOP_EXCEEDANCES)).seconds(
                STOP_EXCEEDANCES
            )
        )
        batches: list[Floats] = [np.empty((0, len(self.lags)))]
        exceedances = np.zeros(0, dtype=bool)
        while (done := len(exceedances)) < total:
            hits = int(exceedances.sum())
            if in_batches and hits >= STOP_EXCEEDANCES:
                break
            # What the exceedance rate so far suggests, up to three times the resamples done.
            expected = min((STOP_EXCEEDANCES - hits) * (done + 2) // (hits + 1), 3 * done)
            size = (
                max(expected, STOP_EXCEEDANCES - hits, parallel_map.jobs) if in_batches else total
            )
            batch = resamples[done : done + size]
            cost = self.measure.cost(workload._replace(resamples=len(batch)))
            batches.append(parallel_map.resample(self.measure, x, y, batch, cost))
            exceedances = np.concatenate([exceedances, observed.exceedances(batches[-1])])
        return (batches[1] if len(batches) == 2 else np.concatenate(batches)), exceedances
