"""The baselines that a matrix stores with each statistic, so that subjects can be compared."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from tempdep_cli.core.adaptive import AdaptiveEngine
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.gapless import Gapless
from tempdep_cli.core.measures import OMNIBUS_PARTS
from tempdep_cli.core.null_mean import NullMean
from tempdep_cli.core.omnibus import OmnibusEngine
from tempdep_cli.core.result import Outcome
from tempdep_cli.core.settings import COMBINATIONS

if TYPE_CHECKING:
    from tempdep_cli.core.nulls.spectral.distribution import SpectralNull


class Effect(NamedTuple):
    """A pair's null mean, and the values that replace it with skipped rows or the omnibus test."""

    null_mean: float
    # The statistic and its null mean had no row been skipped; NaN where none is.
    gapless: float = math.nan
    gapless_null_mean: float = math.nan
    # The omnibus parts share no scale, so summed dcor less its null mean stands for all of them.
    dcor_excess: float = math.nan


class Effects:
    """Computes the ``Effect`` of pairs of series that the engine's measure has prepared."""

    def __init__(self, engine: Engine) -> None:
        # The adaptive test's statistic is the sum of the series as they are, whichever view won.
        self._has_views = isinstance(engine, AdaptiveEngine)
        if isinstance(engine, AdaptiveEngine):
            engine = engine.as_is
        self._engine, self._combine, runs = engine, engine.settings.combine, engine.lags.runs
        parts = engine.parts if isinstance(engine, OmnibusEngine) else []
        if (
            engine.settings.parts and not parts
        ):  # without a p-value, the first part is the one reported
            parts = [Engine(engine.lags.n, engine.settings.parts[0], runs)]
        self._parts = [Effects(part) for part in parts]
        self._null_mean = NullMean(engine)
        self._gapless = Gapless(engine) if runs is not None and runs.skipped else None

    def of(self, x: Any, y: Any, outcome: Outcome, spectral: "SpectralNull | None") -> Effect:
        """Return a pair's ``Effect``. ``spectral`` is its spectral null, if already computed."""
        if self._parts:
            return self._of_omnibus(x, y, outcome)
        if self._has_views:
            x, y = x.as_is, y.as_is
        if self._gapless is None:
            return Effect(self._null_mean.of(x, y, self._combine, spectral))
        resampled = self._null_mean.statistics(x, y, self._combine, spectral)
        return Effect(
            self._null_mean.combined(resampled, self._combine),
            self._gapless.statistic(x, y),
            self._gapless.mean_of(x, y, resampled),
        )

    def _of_omnibus(self, x: Any, y: Any, outcome: Outcome) -> Effect:
        """Return the winning part's null mean with dcor's excess, or dcor's if no part won."""
        dcor = self._parts[0].of(x[0], y[0], outcome, None)
        if not outcome.part:
            return dcor
        excess = dcor.gapless - dcor.gapless_null_mean
        if self._gapless is None:
            excess = self._parts[0]._engine.observe(x[0], y[0]).statistic - dcor.null_mean
        at, combination = divmod(OMNIBUS_PARTS.index(outcome.part), len(COMBINATIONS))
        mean = self._parts[at]._null_mean.of(x[at], y[at], COMBINATIONS[combination])
        return Effect(mean, dcor_excess=excess)
