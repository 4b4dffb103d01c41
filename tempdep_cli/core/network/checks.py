"""Reasons to doubt a network: a hidden driver, filters, series that repeat others, short runs."""

from collections.abc import Iterator, Sequence

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.network.shared import NOISE_SHARE, Shared
from tempdep_cli.core.network.terms import standardised
from tempdep_cli.notices import Notice
from tempdep_cli.runs import Runs

# The share of a series that others may leave of it: exact, but for a file's few digits.
_EXACT = 1e-4
# Filtered series span few directions, so that any is a sum of very many others.
_ROWS_A_PART = 10
_SMALLEST_PART = 0.01
_MOST_SPANNED = 1000
_BAND_SERIES = 500


def network_warnings(
    values: Floats, shared: Shared, names: Sequence[str], runs: Runs | None
) -> Iterator[Notice]:
    if shared.driven:
        yield Notice(
            "hidden-driver",
            "One component holds {share:.0%} of what the past leaves unexplained in the series. "
            "That points to a hidden common driver, such as a market or a global signal, which "
            "can make false links. Give it with --confounds, or as one more column.",
            share=shared.driven,
        )
    if shared.filtered:
        yield Notice(
            "filtered",
            "{count:,} of the series, such as {columns[0]!r}, seem to be band-passed or smoothed. "
            "A filter spreads a true link over other lags and into the other direction, so use "
            "unfiltered series if you have them. These were given {noise:.0%} of noise, without "
            "which their own past would leave nothing to test.",
            count=len(shared.filtered),
            columns=[names[at] for at in shared.filtered],
            noise=NOISE_SHARE,
        )
    for series, *parts in _collinear(standardised(values)):
        yield Notice(
            "collinear",
            "{columns[0]!r} is "
            + ("a copy of {parts!r}" if len(parts) == 1 else "a weighted sum of {parts!r:5}")
            + ", so a link cannot be told to be the one's or the other's, and may be given to "
            "either. Leave one out with --columns.",
            columns=[names[at] for at in (series, *parts)],
            parts=[names[at] for at in parts],
        )
    if runs is not None and runs.are_short:
        yield Notice(
            "short-run-links",
            "Centring runs of about {rows:.0f} rows copies each link, one within a time step too, "
            "to the other lags, where it can pass for a direct link. Rely on the strongest links "
            "alone, or use longer runs.",
            rows=runs.mean_length,
        )


def _collinear(series: Floats) -> Iterator[list[int]]:
    """Each series that is made of a few earlier ones, followed by those."""
    n, copies = series.shape[1], set()
    for start in range(0, len(series), _BAND_SERIES):
        close = np.square(series[start : start + _BAND_SERIES] @ series.T / n) > 1 - _EXACT
        for later, earlier in np.argwhere(np.tril(close, start - 1)).tolist():
            if start + later not in copies:
                copies.add(start + later)
                yield [start + later, earlier]
    most = min(n // 2, len(series), _MOST_SPANNED)
    # Each row of the basis is also kept as its weights on the series that span it.
    basis, weights = np.zeros((most, n)), np.zeros((most, most))
    spanning: list[int] = []
    for at in sorted(set(range(len(series))) - copies):
        unit, rank = series[at] / n**0.5, len(spanning)
        along = basis[:rank] @ unit
        rest, slopes = unit - along @ basis[:rank], along @ weights[:rank]
        if (left := float(rest @ rest)) < _EXACT:
            parts = np.flatnonzero(np.abs(slopes) > _SMALLEST_PART)
            if len(parts) <= max(2, n // _ROWS_A_PART):
                yield [at, *(spanning[part] for part in parts)]
        elif rank < most:
            slopes[rank] = -1
            basis[rank], weights[rank] = rest / left**0.5, -slopes / left**0.5
            spanning.append(at)
