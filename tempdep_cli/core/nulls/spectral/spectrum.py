"""What the spectral null keeps of one series."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints

_SAMPLED_STEPS = 40
_MOST_FEATURES = 24


class Features(NamedTuple):
    """A series' centred matrix A, scaled to norm 1: τ is the inner product of two such."""

    vectors: Floats  # its leading eigenvectors, one to a row
    weights: Floats  # their eigenvalues, all positive
    diagonal_sums: Floats  # Σ_t A[t, (t + h) mod n], for h in sampled_steps(n)


class Spectrum(NamedTuple):
    weights: Floats
    real: Floats  # the features' Fourier transforms
    imaginary: Floats
    diagonal_sums: Floats  # at every step up to n / 2, times the root of how often it counts
    skewness: Floats
    kurtosis: Floats  # in excess of the normal's, or 0
    clustering: Floats  # by step, the covariance of the leading squares beyond the normal's


def features_wanted(columns: int) -> int:
    return min(3 + 2 * columns, _MOST_FEATURES)


@lru_cache
def sampled_steps(n: int) -> Ints:
    """Every short step and a few of the long ones."""
    return np.unique(np.r_[0, np.geomspace(1, n // 2, _SAMPLED_STEPS).round()].astype(np.int64))


def spectrum_of(features: Features) -> Spectrum:
    vectors, n = features.vectors, features.vectors.shape[1]
    transforms = np.fft.rfft(vectors)
    real, imaginary = np.ascontiguousarray(transforms.real), np.ascontiguousarray(transforms.imag)
    sums = np.fft.irfft(features.weights @ (real**2 + imaginary**2), n)[: n // 2 + 1]
    # The many small features add little variance but much of the mean.
    steps = sampled_steps(n)
    sums += np.interp(np.arange(len(sums)), steps, features.diagonal_sums - sums[steps])
    sums[1 : (n + 1) // 2] *= np.sqrt(2)
    squares = np.square(vectors)
    skewness = np.sqrt(n) * np.einsum("it,it->i", squares, vectors)
    kurtosis = np.maximum(n * np.einsum("it,it->i", squares, squares) - 3, 0)
    clustering = np.zeros(n // 2)
    if len(vectors):
        powers = np.abs([np.fft.rfft(n * squares[0] - 1) / np.sqrt(n), transforms[0]]) ** 2
        of_squares, of_values = np.fft.irfft(powers, n)[:, 1 : n // 2 + 1]
        clustering = of_squares - 2 * of_values**2
    return Spectrum(features.weights.copy(), real, imaginary, sums, skewness, kurtosis, clustering)
