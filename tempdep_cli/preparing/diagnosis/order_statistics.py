"""Quantiles and ranks of one finite series of shape (n,), for the diagnostics.

They equal NumPy's and SciPy's to the bit. On a thousand rows, those general functions spend most of
their time on their arguments, and a command may check thousands of columns.
"""

import numpy as np

from tempdep_cli.arrays import Floats


def median(values: Floats) -> float:
    """The middle value, or the mean of the middle two."""
    ordered, half = np.sort(values), len(values) // 2
    return float(ordered[half] if len(values) % 2 else (ordered[half - 1] + ordered[half]) / 2)


def quantiles(values: Floats, *shares: float) -> list[float]:
    """The quantile at each share, interpolated linearly from the nearer of its two neighbours."""
    ordered, last, found = np.sort(values), len(values) - 1, []
    for share in shares:
        at, part = divmod(last * share, 1)
        low, high = float(ordered[int(at)]), float(ordered[min(int(at) + 1, last)])
        found.append(low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part))
    return found


def mid_ranks(values: Floats) -> Floats:
    """The ranks less ½. Ties share their mean rank."""
    order, ranks = np.argsort(values), np.empty(len(values))
    ordered, is_edge = values[order], np.ones(len(values) + 1, bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    ranks[order] = ((edges[1:] + edges[:-1]) / 2).repeat(edges[1:] - edges[:-1])
    return ranks
