"""Bring series near 1, so that squares neither overflow nor vanish."""

import numpy as np

from tempdep_cli.arrays import Floats

# A variance below this share of the sums that it came from has lost too many digits.
RELIABLE_SHARE = 1e-5


def unit_scaled(values: Floats) -> Floats:
    """Scale by a power of two, which rounds nothing and so keeps every tie."""
    _, exponent = np.frexp(np.abs(values).max())
    return np.asarray(np.ldexp(values, -exponent))


def median_centred(values: Floats) -> Floats:
    """Put each column's median at zero, then scale all columns alike."""
    scaled = unit_scaled(values)
    middle = len(scaled) // 2
    return unit_scaled(scaled - np.partition(scaled, middle, axis=0)[middle])
