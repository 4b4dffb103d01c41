"""Series that are awkward for the fast paths."""

import numpy as np

from tempdep_cli.runs import Runs


def autoregressive(rng, n, phi, columns=1):
    values = rng.standard_normal((n, columns))
    for step in range(1, n):
        values[step] = phi * values[step - 1] + np.sqrt(1 - phi**2) * values[step]
    return values


def _with(values, rows, replacement):
    values[rows] = replacement
    return values


KINDS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "persistent": lambda rng, shape: autoregressive(rng, shape[0], 0.9, shape[1]),
    "heavy tails": lambda rng, shape: rng.standard_cauchy(shape),
    "ties": lambda rng, shape: rng.integers(0, 4, shape).astype(float),
    "binary": lambda rng, shape: rng.integers(0, 2, shape).astype(float),
    "large integers": lambda rng, shape: 1e12 + rng.integers(0, 50, shape),
    "tiny": lambda rng, shape: 1e-100 * rng.standard_normal(shape),
    "huge": lambda rng, shape: 1e100 * rng.standard_normal(shape),
    "last outlier": lambda rng, shape: _with(rng.standard_normal(shape), -1, 1e6),
    "first outlier": lambda rng, shape: _with(rng.standard_normal(shape), 0, -1e6),
    "two outliers": lambda rng, shape: _with(rng.standard_normal(shape), [1, -2], 1e6),
    "constant windows": lambda rng, shape: _with(rng.standard_normal(shape), slice(0, -2), 0.1),
    "one spike": lambda rng, shape: _with(np.ones(shape), shape[0] // 2, 3.0),
    "near constant": lambda rng, shape: 1 + 1e-13 * rng.integers(0, 3, shape),
}


def awkward(kind, rng, n, columns=1):
    return KINDS[kind](rng, (n, columns))


def runs_of(lengths, kept=slice(None)):
    places = np.concatenate([np.arange(length) for length in lengths])
    return Runs.of(np.repeat(np.arange(len(lengths)), lengths)[kept], places[kept])
