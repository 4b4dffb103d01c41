"""What a matrix stores beside each statistic, so that subjects can be compared."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.gapless import Gapless
from tempdep_cli.core.measures import OMNIBUS_PARTS
from tempdep_cli.core.null_mean import NullMean
from tempdep_cli.core.omnibus import OmnibusEngine
from tempdep_cli.core.result import Outcome
from tempdep_cli.core.settings import COMBINATIONS

if TYPE_CHECKING:
    from tempdep_cli.core.nulls.spectral.law import SpectralNull


class Effect(NamedTuple):
    null_mean: float
    # The statistic and its null mean had no row been skipped; NaN where none is.
    gapless: float = math.nan
    gapless_null_mean: float = math.nan
    # The omnibus parts have no one scale, so there dcor's sum less its null mean stands for all.
    dcor_excess: float = math.nan


class Effects:
    """For series that the engine's measure prepared."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._combine, runs = engine, engine.settings.combine, engine.lags.runs
        parts = engine.parts if isinstance(engine, OmnibusEngine) else []
        if engine.settings.parts and not parts:  # no part wins untested
            parts = [Engine(engine.lags.n, engine.settings.parts[0], runs)]
        self._parts = [Effects(part) for part in parts]
        self._null_mean = NullMean(engine)
        self._gapless = Gapless(engine) if runs is not None and runs.skipped else None

    def of(self, x: Any, y: Any, outcome: Outcome, law: "SpectralNull | None") -> Effect:
        """``law`` is the pair's spectral null, if that is at hand."""
        if self._parts:
            return self._of_omnibus(x, y, outcome)
        if self._gapless is None:
            return Effect(self._null_mean.of(x, y, self._combine, law))
        resampled = self._null_mean.statistics(x, y, self._combine, law)
        return Effect(
            self._null_mean.combined(resampled, self._combine),
            self._gapless.statistic(x, y),
            self._gapless.mean_of(x, y, resampled),
        )

    def _of_omnibus(self, x: Any, y: Any, outcome: Outcome) -> Effect:
        dcor = self._parts[0].of(x[0], y[0], outcome, None)
        if not outcome.part:
            return dcor
        excess = dcor.gapless - dcor.gapless_null_mean
        if self._gapless is None:
            excess = self._parts[0]._engine.judge(x[0], y[0]).statistic - dcor.null_mean
        at, way = divmod(OMNIBUS_PARTS.index(outcome.part), len(COMBINATIONS))
        mean = self._parts[at]._null_mean.of(x[at], y[at], COMBINATIONS[way])
        return Effect(mean, dcor_excess=excess)
