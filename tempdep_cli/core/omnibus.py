"""The omnibus test of one pair: a minimum-p combination of several measures.

Each measure, summed and maximised over the lags, gives two parts. All parts use the same
resamples, so their statistics form one array, (parts, 1 + resamples). The combined statistic is
the smallest of the parts' p-values, and the same resamples give its null distribution (Tippett's
method). Spectral p-values have no resamples, and are combined by Simes's method.

Source: see ``combination`` for both methods. The choice of parts is the project's own.
"""

from typing import Any

from tempdep_cli.core.adaptive import AdaptiveEngine, ResampledViews
from tempdep_cli.core.combination import Simes, calibrated_lags
from tempdep_cli.core.engine import SERIAL, Engine
from tempdep_cli.core.inference import ObservedStatistic
from tempdep_cli.core.measures import OMNIBUS_PARTS
from tempdep_cli.core.nulls.choice import SPECTRAL
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.parallel_map import ParallelMap
from tempdep_cli.core.result import Outcome
from tempdep_cli.core.settings import COMBINATIONS, Settings
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs


def engine_for(
    n: int, settings: Settings, runs: Runs | None, columns: tuple[int, int] = (1, 1)
) -> Engine:
    """Return the engine for these settings: adaptive, omnibus (with a p-value) or plain."""
    if settings.has_views:
        kind = ResampledViews if isinstance(runs, MaskedRuns) else AdaptiveEngine
        return kind(n, settings, runs, columns)
    combined = settings.parts and settings.n_permutations
    return (OmnibusEngine if combined else Engine)(n, settings, runs, columns)


class OmnibusEngine(Engine):
    """An engine that tests with several measures, each with its own prepared series."""

    def __init__(
        self, n: int, settings: Settings, runs: Runs | None, columns: tuple[int, int]
    ) -> None:
        super().__init__(n, settings, runs, columns)
        self.parts = [Engine(n, part, runs, columns) for part in settings.parts]

    def reporting_engine(self, outcome: Outcome) -> Engine:
        """Return the engine of the measure that had the smallest p-value."""
        return self.parts[OMNIBUS_PARTS.index(outcome.part or "") // len(COMBINATIONS)]

    def test(
        self, x: Any, y: Any, null: Null, parallel_map: ParallelMap = SERIAL, per_lag: bool = True
    ) -> Outcome:
        """Return the combined p-value, in an outcome with the winning part's statistic and lags."""
        parts = list(zip(self.parts, x, y, strict=True))
        if null != SPECTRAL:
            outcome, observations = self.test_parts(
                parts, OMNIBUS_PARTS, null, parallel_map, per_lag
            )
            if self.needs_tail(outcome):
                return self.with_tail(outcome, self._simes(x, y, observations).pvalue, x, y)
            return self.refine_small_pvalue(outcome, x, y)
        observations = [
            ObservedStatistic(at_lags, self.lags, combine, 1.0)
            for part, *series in parts
            for at_lags in [part.measure.observe(*series)]
            for combine in COMBINATIONS
        ]
        simes = self._simes(x, y, observations)
        at, observed = simes.winner // len(COMBINATIONS), observations[simes.winner]
        lags = (
            observed.spectral_by_lag(self.parts[at].spectral_null(x[at], y[at])) if per_lag else ()
        )
        lags = calibrated_lags(lags, simes.calibrated)
        return self.spectral_outcome(observed, simes.pvalue, lags, OMNIBUS_PARTS[simes.winner])

    def _simes(self, x: Any, y: Any, observations: list[ObservedStatistic]) -> Simes:
        """Return Simes's combination of the parts' spectral p-values."""
        nulls = [part.spectral_null(a, b) for part, a, b in zip(self.parts, x, y, strict=True)]
        return Simes(
            [
                observed.spectral_pvalue(nulls[index // len(COMBINATIONS)])
                for index, observed in enumerate(observations)
            ]
        )
