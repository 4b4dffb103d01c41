"""Tell a season from narrow-band noise, such as a band-passed scan, in a centred series (n,).

Such noise has few frequencies, so one of them is often strong by chance, and so is a beat between
two in its sizes. An autoregression of low order cannot follow the band's edges, and takes either
for a season. So in such a series a cycle must also stand out from the series' own spectrum.

    in the mean      Fisher's test of the largest of m + 1 equally strong frequencies. With R the
                     cycle's power over that of the m others, p ≈ (m + 1) (1 + R)^−m. These are the
                     frequencies within an octave, and m = (Σ I)² / Σ I² for their periodogram I
    in the variance  the squares of Gaussian noise with autocorrelation ρ have the spectrum
                     Σ_h ρ(h)² cos(2πfh), where that of white noise is 1

Source: the first is Fisher's g test for a hidden periodicity, and the second follows from Isserlis'
theorem. The count m, which errs low, and the thresholds are this project's own.
"""

import math

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.preparing.diagnosis.least_squares import autoregression, max_ar_order, mean_square

# The share of a band-passed series' variance that its own past leaves unexplained.
FILTERED_ERROR = 0.01
# Confounds and skipped rows add broad noise. The band then shows in this share of AR(1)'s error.
_NARROW_BAND_ERROR = 0.6


def is_narrow_band(series: Floats) -> bool:
    """Whether a long autoregression predicts a series almost exactly, or far better than AR(1)."""
    short, long = (autoregression(series, order)[1] for order in (1, max_ar_order(len(series))))
    return long < max(FILTERED_ERROR * mean_square(series), _NARROW_BAND_ERROR * short)


def cycle_log_pvalue(series: Floats, residual: Floats, frequency: float) -> float:
    """The log of Fisher's p-value for a cycle, which leaves ``residual`` when it is removed."""
    n = len(series)
    octave = slice(math.ceil(n * frequency / 2), math.floor(2 * n * frequency) + 1)
    cycle, others = (np.abs(np.fft.rfft(v)[octave]) ** 2 for v in (series - residual, residual))
    if not others.any():
        return -math.inf
    count = float(others.sum() ** 2 / (others @ others))
    return math.log(count + 1) - count * math.log1p(cycle.sum() / others.sum())


def spectrum_of_squares(series: Floats, frequency: float) -> float:
    """The spectrum that autocorrelation alone gives a series' squares, relative to white noise."""
    covariances = np.fft.irfft(np.abs(np.fft.rfft(series)) ** 2, len(series))
    waves = np.cos(2 * np.pi * frequency * np.arange(half := len(series) // 2))
    return 2 * float((covariances[:half] / covariances[0]) ** 2 @ waves) - 1
