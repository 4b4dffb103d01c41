"""Moments of the sum over lags, as a Gaussian quadratic form, when the spectra's phases are random.

With eigenpairs (λ_i, φ_i) of x and (μ_j, ψ_j) of y, n τ_l = Σ_ij u_ij(l)², where u_ij(l) is
√(n λ_i μ_j) times the cross-correlation of φ_i and ψ_j. Each pair (i, j) is called a channel. The u
are nearly normal, and their covariance at two lags d apart is a Fourier transform of the products
of the channels' cross-spectra (Bartlett's formula). So Σ_l f_l n τ_l is a quadratic form, with

    variance = 2 Σ_lm f_l f_m Σ_ab Cov(u_a(l), u_b(m))²

over lags l, m and channels a, b. For L lags the covariances have shape (channels, channels, 2L−1).
Runs are independent, so their covariances add up. The features' levels in the runs give u a mean.

Source: Bartlett (1946), J. R. Stat. Soc. Suppl. 8, 27–41, for the covariances of sample
correlations. Their use on the features, and the choice of channels, are this project's own.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.nulls.circular_runs import CircularRuns
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks
from tempdep_cli.core.numerics.vectors import LANES, aligned_zeros, clear, filled, load, store
from tempdep_cli.runtime.compiling import in_place, subroutine

_MOST_CHANNELS = 80
# Channels are kept until they hold this share of the variance that all would have as white noise.
_WANTED_SHARE = 0.99
if not 0 < _WANTED_SHARE < 1:
    raise ValueError("_WANTED_SHARE must be between 0 and 1, or the channels can run out.")
_POWER_STEPS = 4
_STRIP = 4 * LANES  # the entries of a product that ``_multiply`` keeps in registers
# The products and the lags that are transformed at a time: their twelve sums stay in registers.
_TILE_ROWS, _TILE_LAGS = 3, 4
if (_TILE_ROWS, _TILE_LAGS) != (3, 4):
    raise ValueError("_add_transforms is unrolled for 3 rows and 4 lags; rewrite it to match.")

_Shapes = tuple[Floats, Floats, Floats]  # the features' weights, skewness and kurtosis
_Transforms = tuple[Floats, Floats]  # the real and imaginary parts of the features' transforms


class Channels(NamedTuple):
    """The pairs of a feature of x and a feature of y that have the largest weights.

    The last axis of ``covariances`` runs over the differences of lags, d = 1 − L … L − 1.
    """

    feature_pairs: Ints  # i and j, of shape (channels, 2)
    weights: Floats  # λ_i μ_j
    jumps: Floats  # the greater of u's squared skewness and its excess kurtosis, as white noise
    covariances: Floats
    spectral_concentration: float  # Σ over frequencies of the squared variance at each

    def swapped(self) -> "Channels":
        """The channels of (y, x), whose cross-spectra are the conjugates of these."""
        covariances = self.covariances.transpose(1, 0, 2).copy()
        return Channels(
            self.feature_pairs[:, ::-1],
            self.weights,
            self.jumps,
            covariances,
            self.spectral_concentration,
        )


class Moments(NamedTuple):
    """The variance of Σ_l factor_l · n τ_l under the null, and what shapes its tail."""

    variance: float  # if the u were normal
    fixed_share: float  # the share of it due to the amplitudes, which are known and do not vary
    largest_eigenvalue: float  # of the quadratic form
    inflation: float  # the factor by which autocorrelation multiplies the variance of a u
    jump: float  # the size of one coincidence of rare values, in standard deviations of u


def channels_of(
    x: Spectrum, y: Spectrum, circular_runs: CircularRuns, n: int, lags: int
) -> Channels:
    """The strongest channels of two spectra of n rows, with their covariances over these lags."""
    feature_pairs, weights, jumps = _strongest_channels(x, y, n)
    count, spectral_concentration = len(weights), 0.0
    sums = np.zeros((2, _padded(count * (count + 1) // 2, _TILE_ROWS), _padded(lags, _TILE_LAGS)))
    for part in chunks(len(circular_runs.frequencies), 2 * (count + lags), MEMORY_SIZED // 4):
        sinusoids = _sinusoids(circular_runs, sums.shape[2], part.start, part.stop)
        transforms = (x.real, x.imaginary), (y.real, y.imaginary)
        size = sinusoids.shape[2]
        scratch = np.empty((count, 2, size)), np.zeros(size), np.zeros((2, _TILE_ROWS, size))
        spectral_concentration += _add_products(
            *transforms, feature_pairs, weights, n, part.start, sinusoids, *scratch, sums
        )
    covariances = np.empty((count, count, 2 * lags - 1))
    _unfold(sums, covariances)
    return Channels(feature_pairs, weights, jumps, covariances, spectral_concentration)


def _padded(count: int, step: int) -> int:
    """``count``, rounded up to a multiple of ``step``."""
    return count + -count % step


@lru_cache(maxsize=1)
def _sinusoids(circular_runs: CircularRuns, lags: int, first: int, stop: int) -> Floats:
    """Cosines and sines of lag × frequency, of shape (2, lags, ``stop`` − ``first``)."""
    angles = np.outer(np.arange(lags), circular_runs.frequencies[first:stop])
    sinusoids = aligned_zeros(2 * angles.size).reshape(2, *angles.shape)
    return np.stack([np.cos(angles), np.sin(angles)], out=sinusoids)


def _strongest_channels(x: Spectrum, y: Spectrum, n: int) -> tuple[Ints, Floats, Floats]:
    """The feature pairs, weights and jumps of the heaviest channels, from the heaviest down."""
    # Plain tuples, since numba takes longer to type a whole Spectrum than to run the kernel.
    shapes = (x.weights, x.skewness, x.kurtosis), (y.weights, y.skewness, y.kurtosis)
    feature_pairs = np.empty((_MOST_CHANNELS, 2), dtype=np.int64)
    weights, jumps = np.empty(_MOST_CHANNELS), np.empty(_MOST_CHANNELS)
    next_of = np.zeros(len(x.weights), dtype=np.int64)
    count = _fill_channels(*shapes, n, next_of, feature_pairs, weights, jumps)
    return feature_pairs[:count], weights[:count], jumps[:count]


@in_place
def _fill_channels(
    x: _Shapes,
    y: _Shapes,
    n: int,
    next_of: Ints,
    feature_pairs: Ints,
    weights: Floats,
    jumps: Floats,
) -> int:
    """Fill the arrays of ``_strongest_channels``, and return the number of channels.

    Each series' weights must be in descending order. ``next_of`` starts at 0, and holds the next
    feature of y for each of x.
    """
    (x_weights, x_skewness, x_kurtosis), (y_weights, y_skewness, y_kurtosis) = x, y
    wanted, count = 0.0, 0
    for i in range(len(x_weights)):
        for j in range(len(y_weights)):
            wanted += _WANTED_SHARE * (x_weights[i] * y_weights[j]) ** 2
    while wanted > 0 and count < _MOST_CHANNELS:
        weight, i = 0.0, 0
        for candidate in range(len(next_of)):
            if (
                next_of[candidate] < len(y_weights)
                and x_weights[candidate] * y_weights[next_of[candidate]] > weight
            ):
                weight, i = x_weights[candidate] * y_weights[next_of[candidate]], candidate
        j = next_of[i]
        feature_pairs[count, 0], feature_pairs[count, 1], weights[count] = i, j, weight
        jumps[count] = max((x_skewness[i] * y_skewness[j]) ** 2, x_kurtosis[i] * y_kurtosis[j]) / n
        next_of[i], wanted, count = j + 1, wanted - weight**2, count + 1
    return count


@in_place
def _add_products(
    x: _Transforms,
    y: _Transforms,
    feature_pairs: Ints,
    weights: Floats,
    n: int,
    first: int,
    sinusoids: Floats,
    cross: Floats,
    power: Floats,
    products: Floats,
    sums: Floats,
) -> float:
    """Add one chunk of frequencies to ``sums``, and return its part of the spectral concentration.

    For each pair of channels b ≤ a, ``sums`` gains the cosine and sine transforms of a's
    cross-spectrum times the conjugate of b's. ``cross``, ``power`` and ``products`` are scratch
    space, of which the last two start at 0.
    """
    count, size, pair, spectral_concentration = len(feature_pairs), sinusoids.shape[2], 0, 0.0
    for a in range(count):
        xr, xi = x[0][feature_pairs[a, 0], first:], x[1][feature_pairs[a, 0], first:]
        yr, yi = y[0][feature_pairs[a, 1], first:], y[1][feature_pairs[a, 1], first:]
        real, imaginary, scale = cross[a, 0], cross[a, 1], math.sqrt(2 * weights[a] / n)
        for f in range(size):
            real[f] = scale * (xr[f] * yr[f] + xi[f] * yi[f])
            imaginary[f] = scale * (xi[f] * yr[f] - xr[f] * yi[f])
        for f in range(size):
            power[f] += real[f] ** 2 + imaginary[f] ** 2
        for b in range(a + 1):
            even, odd = products[0, pair % _TILE_ROWS], products[1, pair % _TILE_ROWS]
            other_real, other_imaginary = cross[b, 0], cross[b, 1]
            for f in range(size):
                even[f] = real[f] * other_real[f] + imaginary[f] * other_imaginary[f]
                odd[f] = imaginary[f] * other_real[f] - real[f] * other_imaginary[f]
            if pair % _TILE_ROWS == _TILE_ROWS - 1 or b == count - 1:
                for part in range(2):
                    _add_transforms(
                        products[part], sinusoids[part], sums[part, pair - pair % _TILE_ROWS :]
                    )
            pair += 1
    for f in range(size):
        spectral_concentration += power[f] ** 2
    return spectral_concentration


@subroutine
def _add_transforms(rows: Floats, sinusoids: Floats, sums: Floats) -> None:
    """Do ``sums[:3] += rows @ sinusoids.T``, unrolled, since BLAS takes twice as long here."""
    p, q, r = rows[0], rows[1], rows[2]
    for d in range(0, len(sinusoids), _TILE_LAGS):
        w0, w1, w2, w3 = sinusoids[d], sinusoids[d + 1], sinusoids[d + 2], sinusoids[d + 3]
        p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = r0 = r1 = r2 = r3 = 0.0
        for f in range(len(p)):
            p0, q0, r0 = p0 + p[f] * w0[f], q0 + q[f] * w0[f], r0 + r[f] * w0[f]
            p1, q1, r1 = p1 + p[f] * w1[f], q1 + q[f] * w1[f], r1 + r[f] * w1[f]
            p2, q2, r2 = p2 + p[f] * w2[f], q2 + q[f] * w2[f], r2 + r[f] * w2[f]
            p3, q3, r3 = p3 + p[f] * w3[f], q3 + q[f] * w3[f], r3 + r[f] * w3[f]
        for at, total in enumerate((p0, p1, p2, p3, q0, q1, q2, q3, r0, r1, r2, r3)):
            sums[at // _TILE_LAGS, d + at % _TILE_LAGS] += total


@in_place
def _unfold(sums: Floats, result: Floats) -> None:
    """Store the covariances of all pairs of channels at both signs of d, from their transforms."""
    count, middle, pair = len(result), result.shape[2] // 2, 0
    for a in range(count):
        for b in range(a + 1):
            for d in range(middle + 1):
                even, odd = sums[0, pair, d], sums[1, pair, d]
                result[a, b, middle + d] = result[b, a, middle - d] = even - odd
                result[a, b, middle - d] = result[b, a, middle + d] = even + odd
            pair += 1


def moments_of(channels: Channels, factors: Floats) -> Moments:
    """The null moments of the sum over lags, with a factor for each lag."""
    count, lags = len(channels.weights), len(factors)
    columns = np.empty((count, (2 * lags - 1) * count + _STRIP))
    vectors = np.zeros((5, lags * max(count, 2) + _STRIP))
    return Moments(*_moments(*channels[1:], factors, columns, vectors))


@in_place
def _moments(
    weights: Floats,
    jumps: Floats,
    covariances: Floats,
    spectral_concentration: float,
    factors: Floats,
    columns: Floats,
    vectors: Floats,
) -> tuple[float, float, float, float, float]:
    """The fields of ``Moments``, from those of ``Channels``.

    ``columns`` is scratch space, and so are the rows of ``vectors``, which start at 0.
    """
    count, lags, middle = len(weights), len(factors), covariances.shape[2] // 2
    overlaps, self_terms, squares = vectors[3, : 2 * lags - 1], vectors[4], 0.0
    for d in range(1 - lags, lags):
        for lag in range(lags - abs(d)):
            overlaps[d + lags - 1] += factors[lag] * factors[lag + abs(d)]
    for a in range(count):
        for b in range(a + 1):  # b and a have the same covariances, in reverse
            row, weighted = covariances[a, b, middle + 1 - lags :], 0.0
            for at in range(len(overlaps)):
                weighted += overlaps[at] * row[at] ** 2
            squares += weighted if a == b else 2 * weighted
            self_terms[a] = weighted
    strongest, left_out = 0, 1.0
    total = typical = inflation = jump = factor_sum = 0.0
    for a in range(count):
        strongest = a if self_terms[a] > self_terms[strongest] else strongest
        left_out -= weights[a] ** 2
        typical += self_terms[a] / weights[a] ** 2 / count
        channel_inflation = covariances[a, a, middle] / weights[a]
        total += self_terms[a]
        inflation += self_terms[a] * channel_inflation
        jump += (
            self_terms[a] * channel_inflation * jumps[a]
        )  # a cluster of rare values is one larger jump
    for lag in range(lags):
        factor_sum += factors[lag]
    return (
        2 * squares * (1 + max(left_out, 0.0) * typical / total),
        factor_sum**2 * spectral_concentration / (2 * squares),
        _largest_eigenvalue(covariances, factors, strongest, columns, vectors),
        inflation / total,
        math.sqrt(jump / total),
    )


@subroutine
def _largest_eigenvalue(
    covariances: Floats, factors: Floats, strongest: int, columns: Floats, vectors: Floats
) -> float:
    """The quadratic form's largest eigenvalue, estimated from below by a few power iterations.

    Stopping early is deliberate: the tail needs the typical size of the large eigenvalues.
    """
    count, lags, middle = len(covariances), len(factors), covariances.shape[2] // 2
    # Vectors run by lag and then channel, so that each column of the form is one slice of a row.
    for a in range(count):
        clear(columns[a, (2 * lags - 1) * count :])
        for b in range(count):
            row = covariances[a, b, middle + 1 - lags :]
            for at in range(2 * lags - 1):
                columns[b, np.uint64(at * count + a)] = row[at]
    vector, roots, image = vectors[0, : lags * count], vectors[1], vectors[2]
    start = 0
    for lag in range(lags):
        for a in range(count):
            roots[lag * count + a] = math.sqrt(factors[lag])
        start = lag if factors[lag] > factors[start] else start
    vector[start * count + strongest] = roots[start * count]
    norm = 0.0
    for _ in range(_POWER_STEPS):
        _multiply(columns, vector, image)
        norm = 0.0
        for at in range(len(vector)):
            norm += (roots[at] * image[at]) ** 2
        norm = math.sqrt(norm)
        for at in range(len(vector)):
            vector[at] = image[at] * roots[at] ** 2 / norm
    return norm


@subroutine
def _multiply(columns: Floats, vector: Floats, image: Floats) -> None:
    """Store the form's product with ``vector`` in ``image``. That and ``columns`` are padded."""
    count, width = columns.shape
    lags = len(vector) // count
    for first in range(0, len(vector), _STRIP):
        p = q = r = s = filled(0.0)
        for lag in range(lags):
            for b in range(count):
                entry, at = vector[lag * count + b], b * width + (lags - 1 - lag) * count + first
                if entry != 0:
                    p = p + load(columns, at) * entry
                    q = q + load(columns, at + LANES) * entry
                    r = r + load(columns, at + 2 * LANES) * entry
                    s = s + load(columns, at + 3 * LANES) * entry
        for strip, total in enumerate((p, q, r, s)):
            store(image, first + strip * LANES, total)
