"""The spread of a sum of lags when the two spectra are kept and their phases are random.

With eigenpairs (λ_i, φ_i) of x and (μ_j, ψ_j) of y, n τ_l = Σ_ij u_ij(l)², where u_ij(l) is
√(n λ_i μ_j) times the cross-correlation of φ_i and ψ_j. Each pair (i, j) is a channel. The u are
nearly normal, and their covariance at two lags d apart is a cosine transform of the products of
the channels' cross-spectra (Bartlett's formula). A sum of their squares is then a quadratic form.
Runs are independent, so their covariances add up. The features' levels in the runs give u a mean.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.nulls.circles import Circles
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks
from tempdep_cli.runtime.compiling import compiled

_MOST_CHANNELS = 80
# Of the variance that all channels would bring without memory.
_WANTED_SHARE = 0.99
_POWER_STEPS = 4


class Channels(NamedTuple):
    """The strongest channels. The last axis of ``covariances`` runs over d = 1 − L … L − 1."""

    places: Ints  # i and j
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


def channels_of(x: Spectrum, y: Spectrum, circles: Circles, n: int, lags: int) -> Channels:
    places, weights, jumps = _strongest(x, y, n)
    count, lumpiness = len(weights), 0.0
    sums = np.zeros((2, count * (count + 1) // 2, lags))
    for part in chunks(len(circles.angles), 2 * max(sums.shape[1], lags), MEMORY_SIZED // 4):
        products = np.empty((*sums.shape[:2], part.stop - part.start))
        lumpiness += _multiply(x, y, places, weights, n, part.start, products)
        sums += products @ _waves(circles, lags, part.start, part.stop)
    return Channels(places, weights, jumps, _unfolded(sums, count), lumpiness)


@lru_cache(maxsize=1)
def _waves(circles: Circles, lags: int, first: int, stop: int) -> Floats:
    angles = np.outer(circles.angles[first:stop], np.arange(lags))
    return np.stack([np.cos(angles), np.sin(angles)])


@compiled
def _strongest(x: Spectrum, y: Spectrum, n: int) -> tuple[Ints, Floats, Floats]:
    """Each channel's two features, its weight and its jump. Weights fall along both series."""
    places = np.empty((_MOST_CHANNELS, 2), dtype=np.int64)
    weights, jumps = np.empty(_MOST_CHANNELS), np.empty(_MOST_CHANNELS)
    next_of, wanted, count = np.zeros(len(x.weights), dtype=np.int64), 0.0, 0
    for one in x.weights:
        for other in y.weights:
            wanted += _WANTED_SHARE * (one * other) ** 2
    while wanted > 0 and count < _MOST_CHANNELS:
        weight, i = 0.0, 0
        for own in range(len(next_of)):
            if next_of[own] < len(y.weights) and x.weights[own] * y.weights[next_of[own]] > weight:
                weight, i = x.weights[own] * y.weights[next_of[own]], own
        j = next_of[i]
        places[count, 0], places[count, 1], weights[count] = i, j, weight
        jumps[count] = max((x.skewness[i] * y.skewness[j]) ** 2, x.kurtosis[i] * y.kurtosis[j]) / n
        next_of[i], wanted, count = j + 1, wanted - weight**2, count + 1
    return places[:count], weights[:count], jumps[:count]


@compiled
def _multiply(
    x: Spectrum, y: Spectrum, places: Ints, weights: Floats, n: int, first: int, products: Floats
) -> float:
    """Each cross-spectrum times the conjugate of those up to it, from frequency ``first`` on."""
    size, pair, lumpiness = products.shape[2], 0, 0.0
    cross, power = np.empty((len(weights), 2, size)), np.zeros(size)
    for a in range(len(weights)):
        xr, xi = x.real[places[a, 0], first:], x.imaginary[places[a, 0], first:]
        yr, yi = y.real[places[a, 1], first:], y.imaginary[places[a, 1], first:]
        real, imaginary, scale = cross[a, 0], cross[a, 1], np.sqrt(2 * weights[a] / n)
        for f in range(size):
            real[f] = scale * (xr[f] * yr[f] + xi[f] * yi[f])
            imaginary[f] = scale * (xi[f] * yr[f] - xr[f] * yi[f])
        for f in range(size):
            power[f] += real[f] ** 2 + imaginary[f] ** 2
        for b in range(a + 1):
            even, odd = products[0, pair], products[1, pair]
            other_real, other_imaginary = cross[b, 0], cross[b, 1]
            for f in range(size):
                even[f] = real[f] * other_real[f] + imaginary[f] * other_imaginary[f]
                odd[f] = imaginary[f] * other_real[f] - real[f] * other_imaginary[f]
            pair += 1
    for f in range(size):
        lumpiness += power[f] ** 2
    return lumpiness


@compiled
def _unfolded(sums: Floats, count: int) -> Floats:
    """From the cosine and sine transforms to every pair of channels and sign of d."""
    middle, pair = sums.shape[2] - 1, 0
    result = np.empty((count, count, 2 * middle + 1))
    for a in range(count):
        for b in range(a + 1):
            for d in range(middle + 1):
                even, odd = sums[0, pair, d], sums[1, pair, d]
                result[a, b, middle + d] = result[b, a, middle - d] = even - odd
                result[a, b, middle - d] = result[b, a, middle + d] = even + odd
            pair += 1
    return result


def moments_of(channels: Channels, factors: Floats) -> Moments:
    return Moments(*_moments(*channels[1:], factors))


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
