"""The spectra of an engine's series, each worked out once, and the nulls of their pairs."""

from functools import cached_property, partial
from typing import Any

from tempdep_cli.core.measures.base import Measure
from tempdep_cli.core.nulls.arrangements import Arrangements, Null, draw
from tempdep_cli.core.nulls.gaps import gaps_of
from tempdep_cli.core.nulls.spectral.gapped import at_true_places
from tempdep_cli.core.nulls.spectral.law import SpectralNull
from tempdep_cli.core.nulls.spectral.pairing import pairing_of
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum, spectrum_of
from tempdep_cli.core.numerics.sharing import EitherOrder

_CENTRING_SHIFTS = 100


class Spectra:
    """Asking for (y, x) straight after (x, y) costs little."""

    def __init__(self, measure: Measure[Any]) -> None:
        self._measure, self._lags, self._factors = measure, measure.lags, measure.lag_factors()
        self._paired = EitherOrder(
            partial(_ranked_spectrum, measure),
            partial(pairing_of, lags=self._lags, factors=self._factors),
        )

    def null(self, x: Any, y: Any) -> SpectralNull:
        spectrum, _, pair, in_order = self._paired(x, y)
        null = SpectralNull(
            pair if in_order else pair.swapped(), spectrum, self._lags, self._factors
        )
        if null.is_displaced:
            null.centre_on(self._measure.resample(x, y, self._shifts) * self._lags.weights)
        return null

    @cached_property
    def _shifts(self) -> Arrangements:
        """Always the same, so that a spectral p-value depends on no seed."""
        return draw(Null("shift"), self._lags.n, _CENTRING_SHIFTS, 0, self._lags.runs)


def _ranked_spectrum(measure: Measure[Any], series: Any) -> tuple[float, Spectrum]:
    features, gaps = measure.features(series), gaps_of(measure.lags.runs)
    spectrum = spectrum_of(features, measure.circles)
    if gaps:
        spectrum = at_true_places(spectrum, features, gaps)
    return float(spectrum.real.sum()), spectrum
