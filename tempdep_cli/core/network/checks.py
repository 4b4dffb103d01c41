"""Warnings that the assumptions of the conditional Granger test may fail.

They cover a hidden common driver, filtered series, collinear or derived series and short runs.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.network.derived import Derivation, derivations
from tempdep_cli.core.network.design import complete_rows
from tempdep_cli.core.network.preprocessing import NOISE_SHARE, NetworkData
from tempdep_cli.core.network.terms import standardised
from tempdep_cli.notices import Notice
from tempdep_cli.runs import Runs

# A series is collinear if 1 − R² is below this, which allows for a file's rounded digits.
_COLLINEAR_TOLERANCE = 1e-4
# Filtered series span few directions, so a sum of very many others is not reported.
_ROWS_PER_PART = 10
_MIN_COEFFICIENT = 0.01
_MAX_RANK = 1000
_SERIES_PER_CHUNK = 500


def network_warnings(
    values: Floats,
    data: NetworkData,
    names: Sequence[str],
    runs: Runs | None,
    as_read: Floats,
    max_lag: int,
) -> Iterator[Notice]:
    """Yield the warnings that apply to a network. ``values`` is (series, rows).

    ``as_read`` holds them before preparing, which blurs how one was computed from another.
    """
    if (drivers := data.innovations.drivers) is not None:
        yield Notice(
            "hidden-driver",
            "Hidden common drivers, such as a market or a global signal, seem to cause {share:.0%} "
            "of what the past leaves unexplained in the series. They make false links, so rely on "
            "the firm ones, which allow for them. If you have measured a driver, give it as one "
            "more column. The mean of the series is no such measurement.",
            share=drivers.share,
        )
    if data.filtered:
        yield Notice(
            "filtered",
            "{count:,} of the series, such as {columns[0]!r}, seem to be band-passed or smoothed. "
            "A filter spreads a true link over other lags and into the other direction, so use "
            "unfiltered series if you have them. These were given {noise:.0%} of noise, without "
            "which their own past would leave nothing to test.",
            count=len(data.filtered),
            columns=[names[at] for at in data.filtered],
            noise=NOISE_SHARE,
        )
    collinear = list(_collinear(standardised(values)))
    for series, *parts in collinear:
        yield Notice(
            "collinear",
            "{columns[0]!r} is "
            + ("a copy of {parts!r}" if len(parts) == 1 else "a weighted sum of {parts!r:5}")
            + ", so a link cannot be told to be the one's or the other's, and may be given to "
            "either. Leave one out with --columns.",
            columns=[names[at] for at in (series, *parts)],
            parts=[names[at] for at in parts],
        )
    named = {series for series, *_ in collinear}
    for derivation in derivations(as_read, complete_rows(data.times, max_lag), max_lag):
        if derivation.series not in named:
            yield _derived(derivation, names)
    if runs is not None and runs.are_short:
        yield Notice(
            "short-run-links",
            "Centring runs of about {rows:.0f} rows copies each link, one within a time step too, "
            "to the other lags, where it can pass for a direct link. Rely on the strongest links "
            "alone, or use longer runs.",
            rows=runs.mean_length,
        )


def _derived(derivation: Derivation, names: Sequence[str]) -> Notice:
    """Return the warning that a series was computed from others."""
    series, lags = derivation
    parts = [at for at in lags if at != series]
    terms = [f"{names[at]!r} {_when(lags[at])}" for at in parts]
    if series in lags:
        terms.append(f"itself {_when(lags[series])}")
    return Notice(
        "derived",
        "{columns[0]!r} can be computed from {terms}. Allowing for such a column can hide true "
        "links and make false ones. Leave it out with --columns {exclusion!t}, or leave out "
        "what it is made of.",
        columns=[names[at] for at in (series, *parts)],
        parts=[names[at] for at in parts],
        terms=" and ".join(terms),
        exclusion=f"!{names[series]}",
    )


def _when(lags: list[int]) -> str:
    """Return ascending lags in words: "at lag 1", "at lags 0, 2" or "at lags 0 to 3"."""
    if len(lags) > 2 and lags[-1] - lags[0] == len(lags) - 1:
        return f"at lags {lags[0]} to {lags[-1]}"
    return f"at lag{'s' * (len(lags) > 1)} {', '.join(map(str, lags))}"


def _collinear(series: Floats) -> Iterator[list[int]]:
    """Yield, for each series that is a linear combination of a few earlier ones, it and those.

    ``series`` is standardised, (series, rows). Copies are found from the correlations, and then
    weighted sums by Gram–Schmidt. Each result is a list of indices.
    """
    n, copies = series.shape[1], set()
    for start in range(0, len(series), _SERIES_PER_CHUNK):
        close = (
            np.square(series[start : start + _SERIES_PER_CHUNK] @ series.T / n)
            > 1 - _COLLINEAR_TOLERANCE
        )
        for later, earlier in np.argwhere(np.tril(close, start - 1)).tolist():
            if start + later not in copies:
                copies.add(start + later)
                yield [start + later, earlier]
    max_rank = min(n // 2, len(series), _MAX_RANK)
    # Each row of the basis is also kept as its weights on the series that span it.
    basis, weights = np.zeros((max_rank, n)), np.zeros((max_rank, max_rank))
    spanning: list[int] = []
    for at in sorted(set(range(len(series))) - copies):
        unit, rank = series[at] / n**0.5, len(spanning)
        coordinates = basis[:rank] @ unit
        residual, slopes = unit - coordinates @ basis[:rank], coordinates @ weights[:rank]
        if (unexplained := float(residual @ residual)) < _COLLINEAR_TOLERANCE:
            parts = np.flatnonzero(np.abs(slopes) > _MIN_COEFFICIENT)
            if len(parts) <= max(2, n // _ROWS_PER_PART):
                yield [at, *(spanning[part] for part in parts)]
        elif rank < max_rank:
            slopes[rank] = -1
            basis[rank], weights[rank] = residual / unexplained**0.5, -slopes / unexplained**0.5
            spanning.append(at)
