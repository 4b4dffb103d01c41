"""Distance correlation of many short pairs of windows, each prepared from nothing.

It follows the definition in ``dcor``, in O(N²) for N pairs of rows, which for a few hundred is
quicker than sorting them. The series are single columns of shape (n,).

Source: Székely and Rizzo (2014), Annals of Statistics 42, 2382–2412.
"""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.centred.series import u_norm
from tempdep_cli.runtime.compiling import compiled

MOST_ROWS = 1500


@compiled
def dcor_of_windows(x: Floats, y: Floats, y_rows: Ints) -> Floats:
    """Return τ of x with y in each of ``y_rows``, which is (windows, rows of x) with −1 for none.

    It is NaN where there are under four pairs, or where a norm is unreliable.
    """
    result = np.full(len(y_rows), np.nan)
    a, b, a_sums, b_sums = np.empty((4, len(x)))
    for window, rows in enumerate(y_rows):
        size = 0
        for at in range(len(x)):
            if rows[at] >= 0:
                a[size], b[size] = x[at], y[rows[at]]
                size += 1
        if size < 4:
            continue
        aa = bb = ab = 0.0
        for i in range(size):
            a_sum = b_sum = 0.0
            for j in range(size):
                left, right = abs(a[i] - a[j]), abs(b[i] - b[j])
                a_sum, b_sum = a_sum + left, b_sum + right
                aa, bb, ab = aa + left * left, bb + right * right, ab + left * right
            a_sums[i], b_sums[i] = a_sum, b_sum
        a_total = b_total = a_squares = b_squares = products = 0.0
        for i in range(size):
            a_total, b_total = a_total + a_sums[i], b_total + b_sums[i]
            a_squares, b_squares = a_squares + a_sums[i] ** 2, b_squares + b_sums[i] ** 2
            products += a_sums[i] * b_sums[i]
        inner = ab - 2 * products / (size - 2) + a_total * b_total / ((size - 1) * (size - 2))
        a_norm = u_norm(aa, a_squares, a_total, float(size), aa)
        result[window] = inner / (a_norm * u_norm(bb, b_squares, b_total, float(size), bb))
    return result
