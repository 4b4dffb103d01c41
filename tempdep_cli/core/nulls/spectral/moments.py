"""The spread of a sum of lags when the two spectra are kept and their phases are random.

With eigenpairs (λ_i, φ_i) of x and (μ_j, ψ_j) of y, n τ_l = Σ_ij u_ij(l)², where u_ij(l) is
√(n λ_i μ_j) times the cross-correlation of φ_i and ψ_j. Each pair (i, j) is a channel. The u are
nearly normal, and their covariance at two lags d apart is a cosine transform of the products of
the channels' cross-spectra (Bartlett's formula). A sum of their squares is then a quadratic form.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum
from tempdep_cli.runtime.compiling import compiled

_MOST_CHANNELS = 80
# Of the variance that all channels would bring without memory.
_WANTED_SHARE = 0.99
_FREQUENCIES_AT_ONCE = 320
_POWER_STEPS = 4


class Channels(NamedTuple):
    """The strongest channels. The last axis of ``covariances`` runs over d = 1 − L … L − 1."""

    weights: Floats  # λ_i μ_j
    jumps: Floats  # the greater of u's squared skewness and its excess kurtosis, without memory
    covariances: Floats
    lumpiness: float  # the sum, over frequencies, of the squared variance that each brings


class Moments(NamedTuple):
    """Of Σ_l factor_l · n τ_l."""

    variance: float  # if the u were normal
    fixed_share: float  # of it, what comes from the amplitudes, which are known and do not vary
    largest: float  # eigenvalue of the form
    memory: float  # by how much persistence multiplies the variance of a u
    jump: float  # the size of one coincidence of rare values, in standard deviations of u


def channels_of(x: Spectrum, y: Spectrum, n: int, lags: int) -> Channels:
    weights = np.multiply.outer(x.weights, y.weights).ravel()
    order = np.argsort(-weights, kind="stable")
    count = np.searchsorted(np.cumsum(weights[order] ** 2), _WANTED_SHARE * (weights @ weights))
    chosen = order[: min(count + 1, _MOST_CHANNELS)]
    i, j = np.divmod(chosen, len(y.weights))
    jumps = np.maximum((x.skewness[i] * y.skewness[j]) ** 2, x.kurtosis[i] * y.kurtosis[j]) / n
    covariances = np.zeros((len(chosen), len(chosen), 2 * lags - 1))
    lumpiness = _covariances(x.real, x.imaginary, y.real, y.imaginary, i, j, weights[chosen], n,
                             covariances)  # fmt: skip
    return Channels(weights[chosen], jumps, covariances, lumpiness)


@compiled
def _covariances(
    x_real: Floats,
    x_imaginary: Floats,
    y_real: Floats,
    y_imaginary: Floats,
    x_features: Ints,
    y_features: Ints,
    weights: Floats,
    n: int,
    result: Floats,
) -> float:
    count, middle, width = len(weights), result.shape[2] // 2, _FREQUENCIES_AT_ONCE
    real, imaginary = np.empty((count, width)), np.empty((count, width))
    cosines, sines = np.empty((middle + 2, width)), np.empty((middle + 2, width))
    even, odd, power = np.empty(width), np.empty(width), np.empty(width)
    lumpiness = 0.0
    for first in range(1, n // 2 + 1, width):
        size = min(width, n // 2 + 1 - first)
        for f in range(size):
            angle = 2 * np.pi * (first + f) / n
            cosines[0, f], sines[0, f], power[f] = 1.0, 0.0, 0.0
            cosines[1, f], sines[1, f] = np.cos(angle), np.sin(angle)
        for d in range(2, middle + 1):
            for f in range(size):
                cosines[d, f] = cosines[d - 1, f] * cosines[1, f] - sines[d - 1, f] * sines[1, f]
                sines[d, f] = sines[d - 1, f] * cosines[1, f] + cosines[d - 1, f] * sines[1, f]
        for a in range(count):
            xr, xi = x_real[x_features[a], first:], x_imaginary[x_features[a], first:]
            yr, yi = y_real[y_features[a], first:], y_imaginary[y_features[a], first:]
            scale = np.sqrt(2 * weights[a] / n)
            for f in range(size):
                real[a, f] = scale * (xr[f] * yr[f] + xi[f] * yi[f])
                imaginary[a, f] = scale * (xi[f] * yr[f] - xr[f] * yi[f])
            if 2 * (first + size - 1) == n:  # the highest frequency has no mirror image
                real[a, size - 1] *= np.sqrt(0.5)
            for f in range(size):
                power[f] += real[a, f] ** 2 + imaginary[a, f] ** 2
        for f in range(size):
            lumpiness += power[f] ** 2
        for a in range(count):
            for b in range(a + 1):
                for f in range(size):
                    even[f] = real[a, f] * real[b, f] + imaginary[a, f] * imaginary[b, f]
                    odd[f] = imaginary[a, f] * real[b, f] - real[a, f] * imaginary[b, f]
                for d in range(middle + 1):
                    same = opposite = 0.0
                    for f in range(size):
                        same += even[f] * cosines[d, f]
                        opposite += odd[f] * sines[d, f]
                    result[a, b, middle + d] += same - opposite
                    if d:
                        result[a, b, middle - d] += same + opposite
    for a in range(count):
        for b in range(a):
            for d in range(2 * middle + 1):
                result[b, a, d] = result[a, b, 2 * middle - d]
    return lumpiness


def moments_of(channels: Channels, factors: Floats) -> Moments:
    return Moments(*_moments(*channels, factors))


@compiled
def _moments(
    weights: Floats, jumps: Floats, covariances: Floats, lumpiness: float, factors: Floats
) -> tuple[float, float, float, float, float]:
    count, lags, middle = len(weights), len(factors), covariances.shape[2] // 2
    own, squares = np.zeros(count), 0.0
    for d in range(1 - lags, lags):
        overlap = 0.0
        for lag in range(lags - abs(d)):
            overlap += factors[lag] * factors[lag + abs(d)]
        for a in range(count):
            own[a] += overlap * covariances[a, a, middle + d] ** 2
            for b in range(count):
                squares += overlap * covariances[a, b, middle + d] ** 2
    strongest, left_out = 0, 1.0
    total = typical = memory = jump = factor_sum = 0.0
    for a in range(count):
        strongest = a if own[a] > own[strongest] else strongest
        left_out -= weights[a] ** 2
        typical += own[a] / weights[a] ** 2 / count
        persistence = covariances[a, a, middle] / weights[a]
        total += own[a]
        memory += own[a] * persistence
        jump += own[a] * persistence * jumps[a]  # a cluster of rare values is one larger jump
    for lag in range(lags):
        factor_sum += factors[lag]
    return (
        2 * squares * (1 + max(left_out, 0.0) * typical / total),
        factor_sum**2 * lumpiness / (2 * squares),
        _largest_eigenvalue(covariances, factors, strongest),
        memory / total,
        np.sqrt(jump / total),
    )


@compiled
def _largest_eigenvalue(covariances: Floats, factors: Floats, strongest: int) -> float:
    """A few power steps. Stopping short gives the size of the large eigenvalues, as is wanted."""
    count, lags, middle = len(covariances), len(factors), covariances.shape[2] // 2
    vector, image, roots = np.zeros((count, lags)), np.empty((count, lags)), np.empty(lags)
    start = 0
    for lag in range(lags):
        roots[lag] = np.sqrt(factors[lag])
        start = lag if factors[lag] > factors[start] else start
    vector[strongest, start] = roots[start]
    norm = 0.0
    for _ in range(_POWER_STEPS):
        norm = 0.0
        for a in range(count):
            for lag in range(lags):
                entry = 0.0
                for b in range(count):
                    row = covariances[b, a, middle - lag :]
                    for other in range(lags):
                        entry += row[other] * vector[b, other]
                image[a, lag] = roots[lag] * entry
                norm += image[a, lag] ** 2
        norm = np.sqrt(norm)
        for a in range(count):
            for lag in range(lags):
                vector[a, lag] = image[a, lag] * roots[lag] / norm
    return norm
