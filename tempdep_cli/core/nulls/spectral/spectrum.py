"""What the spectral null keeps of one series. Each run has a spectrum of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.nulls.circles import Circles

_MOST_FEATURES = 24
Complex = NDArray[np.complex128]


class Features(NamedTuple):
    """A series' centred matrix A, scaled to norm 1: τ is the inner product of two such."""

    vectors: Floats  # its leading eigenvectors, one to a row
    weights: Floats  # their eigenvalues, all positive
    diagonal_sums: Floats  # by run, Σ_t A[t, t + h] round its circle, for h in the circles' steps


class Spectrum(NamedTuple):
    """Transforms and sums are scaled by the root of how often they count, and of n / the run."""

    weights: Floats
    real: Floats  # the features' Fourier transforms, at the circles' angles
    imaginary: Floats
    diagonal_sums: Floats  # at every step up to half of each run
    skewness: Floats
    kurtosis: Floats  # in excess of the normal's, or 0
    clustering: Floats  # by step, the covariance of the leading squares beyond the normal's
    levels: Floats  # by feature and run, what no shift moves: the sum, times √(weight / rows)
    # Of all features together, by their weights.
    power: Floats  # at each angle
    moving: Floats  # by run, the sum of squares beside the levels
    tilts: Floats  # by run
    # With gaps only: the lagged sums at true places, by the features' weights and by their squares.
    apart: Floats
    # For the mean over distant shifts: reweighted diagonal sums, and by their real and imaginary
    # parts, the products of neighbouring frequencies.
    distant: Floats
    neighbours: Floats


def features_wanted(columns: int) -> int:
    return min(3 + 2 * columns, _MOST_FEATURES)


def spectrum_of(features: Features, circles: Circles) -> Spectrum:
    vectors, weights, n = features.vectors, features.weights, circles.n
    by_length = [_of_like_runs(features, circles, length) for length in circles.by_length]
    real, imaginary, sums = (np.concatenate(own, axis=-1) for own in zip(*by_length, strict=True))
    del by_length
    squares = np.square(vectors)
    levels = circles.sums(vectors) * np.sqrt(weights[:, None] / circles.lengths)
    distant, neighbours = _for_distant_shifts(sums, weights, real + 1j * imaginary, circles)
    return Spectrum(
        weights.copy(),
        np.ascontiguousarray(real),
        np.ascontiguousarray(imaginary),
        sums,
        skewness=np.sqrt(n) * np.einsum("it,it->i", squares, vectors),
        kurtosis=np.maximum(n * np.einsum("it,it->i", squares, squares) - 3, 0),
        clustering=_clustering(vectors[0], circles) if len(vectors) else np.zeros(n // 2),
        levels=np.ascontiguousarray(levels),
        power=weights @ (real**2 + imaginary**2),
        moving=np.maximum(weights @ circles.sums(squares) - np.square(levels).sum(axis=0), 0),
        tilts=weights @ circles.tilts(vectors),
        apart=np.empty((2, 0)),
        distant=distant,
        neighbours=neighbours,
    )


def _for_distant_shifts(
    sums: Floats, weights: Floats, waves: Complex, circles: Circles
) -> tuple[Floats, Floats]:
    """Short runs have no distant shifts, so there all shifts count alike."""
    if circles.are_short:
        return sums, np.empty(0)
    products = weights @ (waves[:, :-1] * waves[:, 1:].conj())
    products[np.diff(circles.run_of_angles) != 0] = 0
    if len(circles) == 1:  # a distant shift puts the join of the ends inside the series
        sums = sums * np.sqrt(
            1 + np.sin(4 * np.pi / circles.n * np.arange(len(sums))) / (2 * np.pi)
        )
    return sums, np.sqrt(2 / circles.n) * np.r_[products.real, products.imag]


def _of_like_runs(features: Features, circles: Circles, length: int) -> tuple[Floats, ...]:
    """The two parts of the transforms, and the diagonal sums, of the runs of one length."""
    transforms = np.fft.rfft(circles.stacked(features.vectors, length))
    power = np.einsum("i,irf->rf", features.weights, transforms.real**2 + transforms.imag**2)
    sums = np.fft.irfft(power, length)
    # The many small features add little variance but much of the mean.
    rest = features.diagonal_sums[circles.by_length[length]] - sums[:, circles.steps % length]
    sums = sums[:, : length // 2 + 1] + _interpolated(rest, circles.steps, length // 2 + 1)
    sums[:, 1 : (length + 1) // 2] *= np.sqrt(2)
    scale = np.sqrt(circles.n / length)
    waves = waves_of(transforms, length, scale)
    return waves.real, waves.imag, scale * sums.ravel()


def waves_of(transforms: Complex, length: int, scale: Floats | float) -> Complex:
    """By feature, each run's frequencies above 0 in turn. Scales the transforms in place."""
    if length % 2 == 0:  # the highest frequency has no mirror image
        transforms[..., -1] *= 0.5**0.25
    transforms *= scale
    return transforms[..., 1:].reshape(len(transforms), transforms.shape[1] * (length // 2))


def _interpolated(values: Floats, steps: Ints, count: int) -> Floats:
    """Each row of values, which are known at ``steps``, at the steps 0 to count − 1."""
    places = np.interp(np.arange(count), steps, np.arange(len(steps)))
    below = np.minimum(places.astype(np.int64), len(steps) - 2)
    return np.asarray(values[:, below] + (places - below) * np.diff(values)[:, below])


def _clustering(vector: Floats, circles: Circles) -> Floats:
    n = circles.n
    views = circles.centred(np.stack([np.sqrt(n) * vector**2, vector]))
    of_squares, of_values = np.fft.irfft(np.abs(np.fft.rfft(views)) ** 2, n)[:, 1 : n // 2 + 1]
    return np.asarray(of_squares - 2 * of_values**2)
