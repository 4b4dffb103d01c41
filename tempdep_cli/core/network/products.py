"""Matrix products of a few vectors with the many columns of the conditional Granger test's design.

A conditioning set usually has under ten regressors. BLAS copies both factors into its own layout,
which then takes longer than the arithmetic. These loops read the design once, in place, and hold
four of its columns in registers. If the columns are no multiple of four, the last is repeated.

All arrays are contiguous, with the rows on their last axis.
"""

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.numerics.vectors import LANES, load, store
from tempdep_cli.runtime.compiling import in_place

_BLAS_VECTORS = 24  # from this many, its copy pays


def inner_products(vectors: Floats, columns: Floats) -> Floats:
    """Return ``vectors @ columns.T``, as (vectors, columns)."""
    if len(vectors) >= _BLAS_VECTORS:
        return vectors @ columns.T
    products = np.empty((len(vectors), len(columns)))
    _fill_products(np.ascontiguousarray(vectors), columns, products)
    return products


@in_place
def _fill_products(vectors: Floats, columns: Floats, products: Floats) -> None:
    """Fill ``products`` with ``vectors @ columns.T``, in tiles of two by four."""
    last = len(columns) - 1
    for i in range(0, len(columns), 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        a, b, c, d = columns[i], columns[j], columns[k], columns[m]
        for first in range(0, len(vectors), 2):
            second = min(first + 1, len(vectors) - 1)
            u, v = vectors[first], vectors[second]
            ua = ub = uc = ud = va = vb = vc = vd = 0.0
            for t in range(len(u)):
                ua, ub = ua + u[t] * a[t], ub + u[t] * b[t]
                uc, ud = uc + u[t] * c[t], ud + u[t] * d[t]
                va, vb = va + v[t] * a[t], vb + v[t] * b[t]
                vc, vd = vc + v[t] * c[t], vd + v[t] * d[t]
            products[first, i], products[first, j] = ua, ub
            products[first, k], products[first, m] = uc, ud
            products[second, i], products[second, j] = va, vb
            products[second, k], products[second, m] = vc, vd


@in_place
def residualise(columns: Floats, loadings: Floats, basis: Floats, out: Floats) -> None:
    """Fill ``out`` with ``columns - loadings.T @ basis``. It must not overlap ``columns``."""
    last, n = len(columns) - 1, columns.shape[1]
    whole = n - n % LANES
    for i in range(0, len(columns), 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        for t in range(0, whole, LANES):
            a, b = load(columns, i * n + t), load(columns, j * n + t)
            c, d = load(columns, k * n + t), load(columns, m * n + t)
            for at in range(len(basis)):
                unit = load(basis, at * n + t)
                a, b = a - unit * loadings[at, i], b - unit * loadings[at, j]
                c, d = c - unit * loadings[at, k], d - unit * loadings[at, m]
            store(out, i * n + t, a)
            store(out, j * n + t, b)
            store(out, k * n + t, c)
            store(out, m * n + t, d)
    for i in range(len(columns)):
        for t in range(whole, n):
            rest = columns[i, t]
            for at in range(len(basis)):
                rest -= basis[at, t] * loadings[at, i]
            out[i, t] = rest


@in_place
def dot(one: Floats, other: Floats) -> float:
    """Return the inner product of two vectors. In a kernel, ``@`` would load SciPy's BLAS."""
    total = 0.0
    for t in range(len(one)):
        total += one[t] * other[t]
    return total


@in_place
def subtract_multiple(values: Floats, factor: float, other: Floats) -> None:
    """Subtract ``factor * other`` from the vector ``values``, in place."""
    for t in range(len(values)):
        values[t] -= factor * other[t]


@in_place
def orthogonalise(values: Floats, basis: Floats) -> float:
    """Remove a vector's fit on an orthonormal basis, in place; return its sum of squares.

    The second pass of Gram–Schmidt removes what rounding left of the fit.
    """
    for _ in range(2):
        for at in range(len(basis)):
            subtract_multiple(values, dot(basis[at], values), basis[at])
    return dot(values, values)
