"""A cache of the series' spectra, and the spectral nulls and null means of their pairs."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from tempdep_cli.arrays import Floats
from tempdep_cli.core.measures.base import Measure
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.gaps import gaps_of
from tempdep_cli.core.nulls.resamples import Null, Resamples
from tempdep_cli.core.nulls.spectral.distant import (
    distant_shift_deviations,
    mean_over_distant_shifts,
)
from tempdep_cli.core.nulls.spectral.distribution import SpectralNull
from tempdep_cli.core.nulls.spectral.gapped import at_true_places
from tempdep_cli.core.nulls.spectral.pairing import pairing_of
from tempdep_cli.core.nulls.spectral.spectrum import Features, Spectrum, spectrum_of
from tempdep_cli.core.numerics.sharing import BySeries, EitherOrder

_CENTRING_SHIFTS = 100
_SHIFTS_FOR_A_MEAN = 16
if _SHIFTS_FOR_A_MEAN > _CENTRING_SHIFTS:
    raise ValueError("The shifts for a mean are taken from the centring shifts, so cannot be more.")


class Spectra:
    """The spectra of one measure's series. (y, x) straight after (x, y) reuses most of the work."""

    def __init__(self, measure: Measure[Any], keep_features: bool = False) -> None:
        self.features = BySeries(measure.features) if keep_features else measure.features
        self._measure, self._lags, self._factors = measure, measure.lags, measure.lag_factors()
        self._paired = EitherOrder(
            partial(_ranked_spectrum, measure, self.features),
            partial(pairing_of, lags=self._lags, factors=self._factors),
        )

    def null(self, x: Any, y: Any, shifts: int = _CENTRING_SHIFTS) -> SpectralNull:
        """Return the pair's spectral null.

        If the runs' levels displace it far, its mean and variance come from ``shifts`` shifts.
        """
        spectrum, _, pair, in_order = self._paired(x, y)
        null = SpectralNull(
            pair if in_order else pair.swapped(), spectrum, self._lags, self._factors
        )
        if null.needs_calibration:
            shifted = self._measure.resample(x, y, self._shifts[:shifts])
            null.calibrate(shifted * self._lags.weights)
        return null

    def distant_mean(self, x: Any, y: Any, spectral: SpectralNull | None) -> float:
        """Return the mean of n τ over distant circular shifts, with any gaps closed up."""
        if spectral is not None:
            return spectral.distant_mean
        return mean_over_distant_shifts(
            self._paired.per_series(x)[1], self._paired.per_series(y)[1]
        )

    def distant_means(self, x: Any, y: Any, spectral: SpectralNull | None) -> Floats:
        """Return the null mean of the weighted τ, (lags,), allowing for runs and skipped rows."""
        if self._lags.runs is None:
            return self._factors * (self.distant_mean(x, y, spectral) / self._lags.n)
        return (spectral or self.null(x, y, _SHIFTS_FOR_A_MEAN)).means()

    def distant_deviations(self, x: Any, y: Any) -> Floats:
        """Return the weighted τ less its mean at distant circular shifts, as (shifts, lags)."""
        (_, left), (_, right), gaps = (
            self._paired.per_series(x),
            self._paired.per_series(y),
            gaps_of(self._lags.runs),
        )
        circular_runs = gaps.circular_runs if gaps else self._measure.circular_runs
        return distant_shift_deviations(left, right, circular_runs, self._lags) * (
            self._factors / self._lags.n
        )

    @cached_property
    def _shifts(self) -> Resamples:
        """The shifts that centre a null. They are fixed, so no seed affects a spectral p-value."""
        return draw(Null("shift"), self._lags.n, _CENTRING_SHIFTS, 0, self._lags.runs)


def _ranked_spectrum(
    measure: Measure[Any], features_of: Callable[[Any], Features], series: Any
) -> tuple[float, Spectrum]:
    """Return a sort key for ``EitherOrder`` and the series' spectrum, allowing for any gaps."""
    features, gaps = features_of(series), gaps_of(measure.lags.runs)
    spectrum = spectrum_of(features, measure.circular_runs)
    if gaps:
        spectrum = at_true_places(spectrum, features, gaps)
    return float(spectrum.real.sum()), spectrum
