"""The definitions, written as plainly as possible: the twin of every fast path."""

from collections import Counter
from fractions import Fraction

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist, pdist


def columns(values):
    return np.asarray(values, dtype=float).reshape(len(values), -1)


def windows(x, y, lag):
    n = len(x)
    return (x[lag:], y[: n - lag]) if lag >= 0 else (x[: n + lag], y[-lag:])


def block_rows(n, order):
    length = -(-n // len(order))
    return [(block * length + step) % n for block in order for step in range(length)][:n]


def distances(values):
    # Extended precision, so that the twin is the more exact of the two under outliers.
    values = columns(values).astype(np.longdouble)
    return np.sqrt(np.square(values[:, None] - values[None, :]).sum(axis=2))


def u_centred(matrix):
    n = len(matrix)
    sums = matrix.sum(axis=0)
    centred = matrix - (sums[:, None] + sums) / (n - 2) + sums.sum() / ((n - 1) * (n - 2))
    np.fill_diagonal(centred, 0)
    vanishes = np.abs(centred).max() <= 1e-15 * np.abs(matrix).max()
    return np.zeros_like(centred) if vanishes else centred


def cosine(a, b, weights=None):
    a, b = u_centred(a), u_centred(b)
    norm = np.sqrt((a * a).sum()) * np.sqrt((b * b).sum())
    factors = 1 if weights is None else np.outer(weights, weights)
    return float((factors * a * b).sum() / norm) if norm else 0.0


def dcor(x, y, weights=None):
    return cosine(distances(x), distances(y), weights)


def median_width(values):
    apart = pdist(columns(values))
    return np.median(apart[apart > 0]) if apart.any() else 1.0


def hsic_of(whole_x, whole_y, bandwidth=1.0):
    widths = [bandwidth * median_width(series) for series in (whole_x, whole_y)]

    def hsic(x, y, weights=None):
        a, b = (-np.expm1(-((distances(v) / s) ** 2)) for v, s in zip((x, y), widths, strict=True))
        return cosine(a, b, weights)

    return hsic


def rv(x, y):
    x, y = (columns(values) - columns(values).mean(axis=0) for values in (x, y))
    return np.sum((x.T @ y) ** 2) / np.linalg.norm(x.T @ x) / np.linalg.norm(y.T @ y)


def pearson(x, y):
    single = columns(x).shape[1] == columns(y).shape[1] == 1
    return stats.pearsonr(np.ravel(x), np.ravel(y)).statistic ** 2 if single else rv(x, y)


def spearman(x, y):
    if columns(x).shape[1] == columns(y).shape[1] == 1:
        return stats.spearmanr(np.ravel(x), np.ravel(y)).statistic ** 2
    return rv(stats.rankdata(columns(x), axis=0), stats.rankdata(columns(y), axis=0))


def chatterjee(x, y):
    # SciPy's order within ties is not fixed, so hand it y's ranks with ties in time order.
    return stats.chatterjeexi(stats.rankdata(np.ravel(y), "ordinal"), np.ravel(x)).statistic


def mgc_with_scale(x, y):
    a, b = (cdist(columns(values), columns(values)) for values in (x, y))
    result = stats.multiscale_graphcorr(a, b, compute_distance=None, reps=0)
    return result.statistic, tuple(result.mgc_dict["opt_scale"])


def mgc(x, y):
    return mgc_with_scale(x, y)[0]


def paired_rows(runs, lag):
    """The rows of x, and of y, that lie in one run and ``lag`` places apart."""
    row_at = {at: row for row, at in enumerate(zip(runs.run, runs.place, strict=True))}
    pairs = [
        (row_at[run, place + lag], row)
        for (run, place), row in row_at.items()
        if (run, place + lag) in row_at
    ]
    return [x_row for x_row, _ in pairs], [y_row for _, y_row in pairs]


def tested_rows(runs, lag):
    """In short runs, one pair in m is moved to lag 0: a run's first, then another's last."""
    x_rows, y_rows = paired_rows(runs, lag)
    lengths = Counter(runs.run.tolist())
    if len(lengths) < 2 or 4 * len(lengths) ** 2 <= len(runs.run):
        return x_rows, y_rows
    owed, moved = Fraction(0), 0
    for run, length in lengths.items():
        own = [at for at, row in enumerate(y_rows) if runs.run[row] == run]
        owed += Fraction(len(own), length)
        if owed - moved >= Fraction(1, 2):
            at, outer = (own[-1], max) if moved % 2 else (own[0], min)
            x_rows[at] = y_rows[at] = outer(x_rows[at], y_rows[at])
            moved += 1
    return x_rows, y_rows


def by_lag(measure, x, y, lags, runs=None):
    def scored(lag):
        if runs is None:
            a, b = windows(x, y, lag)
        else:
            x_rows, y_rows = tested_rows(runs, lag)
            a, b = x[x_rows], y[y_rows]
        constant = (a == a[0]).all() or (b == b[0]).all()
        return 0.0 if constant else measure(a, b)

    return np.array([scored(lag) for lag in lags])


def rearranged(measure, x, y, lags, all_rows, runs=None):
    return np.array([by_lag(measure, x, y[rows], lags, runs) for rows in all_rows])


def weights(n, lags):
    return (n - np.abs(np.array(lags))) / n
