"""The null mean: the expected value of a pair's statistic if its series were independent.

It grows with the autocorrelation of both, so subjects are compared by their excess over it. The
estimate is the mean of T(x, shifted y) over distant circular shifts, as near ones keep part of a
true link. It comes from the two spectra where possible, and otherwise from τ, (resamples, lags),
at a few fixed shifts or re-pairings of the runs.

Source: the project's own estimator.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.nulls.draws import distant_permutations
from tempdep_cli.core.nulls.resamples import Permutations
from tempdep_cli.core.settings import FEWEST_SPECTRAL_ROWS

if TYPE_CHECKING:
    from tempdep_cli.core.nulls.spectral.distribution import SpectralNull

NULL_MEAN_RESAMPLES = 16


def from_spectra(engine: Engine) -> bool:
    """Return whether the null mean comes from spectra, and not from a few fixed permutations."""
    settings, has_spectra = engine.settings, engine.lags.n >= FEWEST_SPECTRAL_ROWS
    return settings.traits.spectral and settings.null != "runs" and has_spectra and not engine.masks


class NullMean:
    """Computes null means, free of any seed, of series that the engine's measure prepared."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._weights = engine, engine.lags.weights
        self._from_spectra = from_spectra(engine)
        self._is_unbroken = self._from_spectra and engine.lags.runs is None
        self._factor = float(engine.measure.lag_factors().sum()) / engine.lags.n

    def of(self, x: Any, y: Any, combine: str, spectral: "SpectralNull | None" = None) -> float:
        """Return a pair's null mean. ``spectral`` is its spectral null, if already computed."""
        if self._is_unbroken and combine == "sum":
            return self._factor * self._engine.spectra.distant_mean(x, y, spectral)
        return self.combined(self.statistics(x, y, combine, spectral), combine)

    def combined(self, statistics: Floats, combine: str) -> float:
        """Return the mean statistic over resamples, from their τ as (resamples, lags)."""
        weighted = statistics * self._weights
        return float((weighted.sum(axis=1) if combine == "sum" else weighted.max(axis=1)).mean())

    def statistics(self, x: Any, y: Any, combine: str, spectral: "SpectralNull | None") -> Floats:
        """Return τ under the null, (resamples, lags). For a sum it may be one row of means."""
        if not self._from_spectra:
            return self._engine.measure.statistics(x, y, self._resamples)
        spectra = self._engine.spectra
        weighted = spectra.distant_means(x, y, spectral)[None]
        if combine == "max":
            weighted = weighted + spectra.distant_deviations(x, y)
        return np.asarray(weighted / self._weights)

    @cached_property
    def _resamples(self) -> Permutations:
        """The fixed permutations, far from the identity, over which the mean is taken."""
        lags = self._engine.lags
        return distant_permutations(
            self._engine.settings.null, lags.n, NULL_MEAN_RESAMPLES, lags.runs
        )
