"""The statistic's mean and deviations under distant circular shifts, from two spectra.

A shift near 0 keeps some of a true dependence, and would raise the mean over all shifts. A raised
cosine (Hann) weight leaves those out:

    mean = Σ_s (1 − cos(2πs/n)) τ(s) / n,

where τ(s) is the measure at shift s. In the frequency domain this needs only the products of
adjacent frequencies, which ``Spectrum`` holds, so a pair's mean is two inner products. A maximum
over lags also needs the deviations from that mean, of shape (shifts, lags).

Source: this project's own.
"""

import math
from functools import lru_cache

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.nulls.circular_runs import CircularRuns
from tempdep_cli.core.nulls.draws import distant_shifts
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum

_SHIFTS = 32
# The features of x and of y in the strongest channels, which make nearly all of the variance.
_CHANNELS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])


def mean_over_distant_shifts(x: Spectrum, y: Spectrum) -> float:
    """The mean of n τ over distant shifts; ``Pairing.mean`` is that over all shifts."""
    return float(x.distant_sums.dot(y.distant_sums)) - float(
        x.adjacent_products.dot(y.adjacent_products)
    )


def distant_shift_deviations(
    x: Spectrum, y: Spectrum, circular_runs: CircularRuns, lags: Lags
) -> Floats:
    """The strongest channels' part of n τ, less its mean, of shape (distant shifts, lags)."""
    i, j = _CHANNELS[((len(x.weights), len(y.weights)) > _CHANNELS).all(axis=1)].T
    products = (x.real[i] + 1j * x.imaginary[i]) * (y.real[j] - 1j * y.imaginary[j])
    channels, start = np.zeros((len(i), _SHIFTS, len(lags))), 0
    for (length, runs), indices in zip(
        circular_runs.by_length.items(), _shift_indices(circular_runs, lags), strict=True
    ):
        cross_spectra = np.zeros((len(i), len(runs), length // 2 + 1), complex)
        stop = start + len(runs) * (length // 2)
        cross_spectra[..., 1:] = products[:, start:stop].reshape(cross_spectra[..., 1:].shape)
        by_shift = np.fft.irfft(cross_spectra, length).reshape(len(i), len(runs) * length)
        channels += length * by_shift[:, indices].sum(axis=1)
        start = stop
    channels *= np.sqrt(x.weights[i] * y.weights[j] / lags.n)[:, None, None]
    channels += math.sqrt(lags.n) * (x.levels[i] * y.levels[j]).sum(axis=1)[:, None, None]
    squares = np.square(channels).sum(axis=0)
    return np.asarray(squares - squares.mean())


@lru_cache(maxsize=2)
def _shift_indices(circular_runs: CircularRuns, lags: Lags) -> list[Ints]:
    """For each run length, flat indices into its cross-correlations, by run, shift and lag."""
    steps = distant_shifts(circular_runs.lengths, _SHIFTS).T[:, :, None] + lags.values
    return [
        steps[runs] % length + length * np.arange(len(runs))[:, None, None]
        for length, runs in circular_runs.by_length.items()
    ]
