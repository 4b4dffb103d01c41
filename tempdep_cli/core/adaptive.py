"""The adaptive test of one pair: four views of its dependence, and one p-value.

The views are the sum and the maximum of the weighted τ, (lags,), for the series as they are and
for their innovations. Each series is prewhitened by its own past alone, so independent series stay
independent, and all four test one hypothesis. Each view has a spectral p-value, and Cauchy's rule
combines them.

Where prewhitening changes little, the two forms are nearly one test, and halving the weight would
only lose power. Under independence their τ have about the correlation

    c = τ(x, x's innovations) · τ(y, y's innovations),

and the series as they are get √(1 − c²) times the weight of the innovations. Each factor of c comes
from one series alone, so the weights say nothing of the link. A form's sum gets a fifth of its
weight, and its maximum the rest.

The view with the smallest p-value gives the optimal lag and the results by lag. The statistic is
always the sum of the series as they are, so that pairs and subjects compare.

Source: see ``combination`` for the rule. The views and their weights are the project's own.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from tempdep_cli.arrays import Floats
from tempdep_cli.core.combination import Cauchy, calibrated_lags
from tempdep_cli.core.engine import SERIAL, Engine
from tempdep_cli.core.inference import ObservedStatistic
from tempdep_cli.core.measures import ADAPTIVE_VIEWS
from tempdep_cli.core.measures.views import Forms, innovations
from tempdep_cli.core.nulls.periods import less_phase_means
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.parallel_map import ParallelMap
from tempdep_cli.core.result import LagResult, Outcome
from tempdep_cli.core.settings import COMBINATIONS, Settings
from tempdep_cli.masks import with_stand_ins
from tempdep_cli.runs import Runs

if TYPE_CHECKING:
    from tempdep_cli.core.nulls.spectral.distribution import SpectralNull

# Dependence mostly peaks at a lag or two, where the sum has much less power than the maximum.
_SUM_SHARE = 0.2


def view_weights(correlation: float) -> tuple[float, ...]:
    """Return the weights of ``ADAPTIVE_VIEWS``, given the correlation of the two forms' τ."""
    unlike = math.sqrt(1 - correlation**2)
    as_is, whitened = unlike / (1 + unlike), 1 / (1 + unlike)
    return (
        *(as_is * _SUM_SHARE, as_is * (1 - _SUM_SHARE)),
        *(whitened * _SUM_SHARE, whitened * (1 - _SUM_SHARE)),
    )


class TestedForm(NamedTuple):
    """One form of a pair: its null, its observed sum, and the p-values of the sum and maximum."""

    null: "SpectralNull"
    observed: ObservedStatistic
    pvalues: tuple[float, float]


class TestedViews(NamedTuple):
    """Both forms of a pair, and the combination of their four p-values."""

    as_is: TestedForm
    prewhitened: TestedForm
    rule: Cauchy


class PrewhitenedEngine(Engine):
    """An engine whose series are prewhitened before the measure prepares them."""

    def viewed(self, values: Floats, side: int) -> Floats:
        """Return the innovations of a (rows, columns) series, from its own rows alone."""
        if (masks := self.masks) is None:
            return innovations(values, self.lags.runs)
        rows = masks.rows_of(side)
        own = less_phase_means(values, rows, masks)[rows]
        return with_stand_ins(innovations(own, Runs.of(masks.run[rows], masks.place[rows])), rows)


class AdaptiveEngine(Engine):
    """An engine that tests a pair as it is and prewhitened, each form with an engine of its own."""

    def __init__(
        self, n: int, settings: Settings, runs: Runs | None, columns: tuple[int, int]
    ) -> None:
        super().__init__(n, settings, runs, columns)
        self.as_is = Engine(n, settings.of_statistic, runs, columns)
        self._engines = self.as_is, PrewhitenedEngine(n, settings.of_statistic, runs, columns)

    def reporting_engine(self, outcome: Outcome) -> Engine:
        """Return the engine of the view that had the smallest p-value."""
        return self._engines[ADAPTIVE_VIEWS.index(outcome.part or "") // len(COMBINATIONS)]

    def forms(self, series: Any) -> dict[Engine, Any]:
        """Return a prepared series by the engine of each of its two forms."""
        return dict(zip(self._engines, (series.as_is, series.prewhitened), strict=True))

    def forget_spectra(self) -> None:
        """Drop the cached spectra of both forms, to free their RAM."""
        for engine in self._engines:
            engine.forget_spectra()

    def test(
        self, x: Any, y: Any, null: Null, parallel_map: ParallelMap = SERIAL, per_lag: bool = True
    ) -> Outcome:
        """Return the combined p-value, in an outcome with the winning view's lags."""
        return self._outcome(next(self.tested_views([(x, y)])), per_lag, with_band=True)

    def test_each(
        self, pairs: Sequence[tuple[Any, Any]], null: Null, per_lag: bool
    ) -> Iterator[tuple[Outcome, "SpectralNull | None"]]:
        """Yield each pair's outcome, with the spectral null of its series as they are."""
        for views in self.tested_views(pairs):
            yield self._outcome(views, per_lag, with_band=False), views.as_is.null

    def tested_views(self, pairs: Sequence[tuple[Forms, Forms]]) -> Iterator[TestedViews]:
        """Yield the tests of each pair's views, with their combination."""
        for batch in self.batches(pairs):
            forms = (
                _tested(engine, [(x[form], y[form]) for x, y in batch])
                for form, engine in enumerate(self._engines)
            )
            for (x, y), as_is, whitened in zip(batch, *forms, strict=True):
                weights = view_weights(x.likeness * y.likeness)
                rule = Cauchy(as_is.pvalues + whitened.pvalues, weights)
                yield TestedViews(as_is, whitened, rule)

    def _outcome(self, views: TestedViews, per_lag: bool, with_band: bool) -> Outcome:
        """Return the outcome of a pair from its tested views."""
        as_is, whitened, rule = views
        null, observed, _ = (as_is, whitened)[rule.winner // len(COMBINATIONS)]
        lags: tuple[LagResult, ...] = ()
        if per_lag:
            lags = calibrated_lags(observed.spectral_by_lag(null, with_band), _for_either_form)
        return self.spectral_outcome(
            observed, rule.pvalue, lags, ADAPTIVE_VIEWS[rule.winner], as_is.observed.statistic
        )


class ResampledViews(AdaptiveEngine):
    """The adaptive test of series on different rows, which have no spectral null.

    Tippett's method combines the views, on resamples that they share.
    """

    def test(
        self, x: Any, y: Any, null: Null, parallel_map: ParallelMap = SERIAL, per_lag: bool = True
    ) -> Outcome:
        """Return the combined p-value, in an outcome with the winning view's lags."""
        parts = [(e, e.viewed(x.as_is, 0), e.viewed(y.as_is, 1)) for e in self._engines]
        outcome, observations = self.test_parts(parts, ADAPTIVE_VIEWS, null, parallel_map, per_lag)
        return self.refine_small_pvalue(replace(outcome, statistic=observations[0].statistic), x, y)

    def test_each(
        self, pairs: Sequence[tuple[Any, Any]], null: Null, per_lag: bool
    ) -> Iterator[tuple[Outcome, None]]:
        """Yield each pair's outcome, and None for its spectral null."""
        return ((self.test(x, y, null, per_lag=per_lag), None) for x, y in pairs)


def _for_either_form(pvalue: float) -> float:
    """Return a lag's p-value with a Bonferroni correction for the choice of view.

    The sum and the maximum of one form have the same results by lag, so there are two choices.
    """
    return min(2 * pvalue, 1.0)


def _tested(engine: Engine, pairs: Sequence[tuple[Any, Any]]) -> list[TestedForm]:
    """Return the tests of one form of some pairs, taking each step for all of them in turn."""
    nulls = [engine.spectral_null(x, y) for x, y in pairs]
    observations = [engine.observe(x, y) for x, y in pairs]
    return [
        TestedForm(
            null, observed, (observed.spectral_pvalue(null), null.maximum_pvalue(observed.maximum))
        )
        for null, observed in zip(nulls, observations, strict=True)
    ]
