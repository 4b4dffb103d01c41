"""The spectral null where rows are skipped.

The features are transformed at their true places, with 0 in the gaps. That describes a lag at
which the gaps of x and y fall independently. At short lags they coincide, and more of the memory
counts, so each lag's mean and scale are put right from the pairs that it really has.
"""

from functools import lru_cache

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.nulls.gaps import Gaps
from tempdep_cli.core.nulls.spectral.spectrum import Features, Spectrum, waves_of

# A lag with a handful of pairs could get any estimate, even a negative one.
_LEAST_SCALE = 0.5


def at_true_places(spectrum: Spectrum, features: Features, gaps: Gaps) -> Spectrum:
    circles, weights = gaps.circles, features.weights
    vectors = gaps.opened(gaps.closed.centred(features.vectors))
    scales = np.sqrt(gaps.closed.n / np.sqrt(circles.lengths * gaps.closed.lengths))
    waves = np.concatenate(
        [
            waves_of(np.fft.rfft(circles.stacked(vectors, span)), span, scales[runs, None])
            for span, runs in circles.by_length.items()
        ],
        axis=-1,
    )
    return spectrum._replace(
        real=np.ascontiguousarray(waves.real),
        imaginary=np.ascontiguousarray(waves.imag),
        apart=np.stack([weights, weights**2]) @ circles.lagged_sums(vectors),
    )


@lru_cache(maxsize=1)
def _weights(gaps: Gaps, lags: range) -> Floats:
    """What each product of ``apart`` adds to a variance: in the transforms, then at each lag."""
    circles, n = gaps.circles, gaps.closed.n
    rows, counted = circles.each_row(gaps.closed.lengths), np.maximum(gaps.pairs, 1) ** 2
    weights = np.tile(n / rows, (1 + len(lags), 1))
    for own, lag in zip(weights[1:], lags, strict=True):
        paired = gaps.kept * circles.turned(gaps.kept, lag)
        pairs, count = np.rint(circles.lagged_sums(paired)), circles.each_row(circles.sums(paired))
        np.divide(n * rows * pairs, count * counted, out=own, where=count > 0)
    return weights


def by_lag(x: Spectrum, y: Spectrum, gaps: Gaps, lags: range) -> tuple[Floats, Floats]:
    """The mean of n w τ beyond that of the closed-up rows, and a factor on its scale."""
    means, scales = (x.apart * y.apart) @ _weights(gaps, lags).T
    closed = 2 * float(x.power @ y.power) / gaps.closed.n
    if not scales[0] > 0:
        return np.zeros(len(lags)), np.ones(len(lags))
    return np.maximum(means[1:], 0) - closed, np.maximum(scales[1:] / scales[0], _LEAST_SCALE)
