"""Preprocessing for the conditional Granger test, done once for all targets.

The values are (series, rows). A series' innovations are the residuals of its own autoregression.

- Where only some rows of a target count, every series loses its seasonal mean and spread.
- A filtered series, which its own past predicts almost exactly, gets a little noise.
- Each row gets the weight exp(−v / 2), where v is a forecast of the log of the innovations' mean
  square over all series, centred. This is feasible weighted least squares.
- If the innovations' first principal component holds a large share of their variance, well above
  what independent series would give, leading components join the candidates, as proxies for a
  hidden driver.
- ``doubts`` gets what its checks share.

The rules and their thresholds are the project's own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.network.conditioning_set import ConditioningSet
from tempdep_cli.core.network.design import LaggedDesign, complete_rows
from tempdep_cli.core.network.doubts.factors import null_eigenvalue, principal_axes
from tempdep_cli.core.network.doubts.innovations import Innovations, find_innovations
from tempdep_cli.core.network.terms import ranks_of, standardised
from tempdep_cli.runtime.compiling import compiled

EWMA_DECAYS = (0.7, 0.95)
# A series is filtered if this many of its lags leave under this share of what one lag leaves.
_FILTER_LAGS, _FILTERED_SHARE = 6, 0.05
NOISE_SHARE = 0.05
# Where one value holds more of the rows, as in on/off series, the mean determines the spread.
_MAX_TIED_SHARE = 0.4
_VARIANCE_FLOOR = 0.02  # of the usual variance, so that no row gets all the weight
# A driver's component needs this share of the variance, and this multiple of the null eigenvalue.
_DRIVER_SHARE, _OVER_NULL_EIGENVALUE = 0.2, 1.5
_LEAST_SPREAD = 0.2  # of a series' mean spread, so that no dry season is blown up
_MAX_COMPONENTS, _SERIES_PER_COMPONENT = 3, 5


class NetworkData(NamedTuple):
    """The preprocessed series and row weights that all targets use.

    ``series`` is (series + components, rows): standardised, with any proxies for hidden drivers
    last. ``filtered`` indexes the series that got noise, and ``tied`` flags the heavily tied ones.
    """

    series: Floats
    times: Ints
    weights: Floats
    # (series, complete rows): the rank of each absolute innovation, from −½ to ½.
    magnitude_ranks: Floats
    innovations: Innovations
    filtered: list[int]
    tied: Flags
    # The only rows in which these targets are tested; their lags come from any row.
    counted: Flags | None = None


def preprocess(
    values: Floats,
    earlier_stages: list[Floats],
    run: Ints,
    times: Ints,
    max_lag: int,
    require_room: Callable[[], None] = lambda: None,
    counted: Flags | None = None,
    season: Floats | None = None,
) -> NetworkData:
    """Return the data that all targets use, from ``values`` of shape (series, rows).

    ``earlier_stages`` holds the same series as read, and just before confounds were removed. They
    are needed since preparing hides ties and filters under a faint trace that all series share.
    ``require_room`` is called before the searches for hidden drivers, which need a task's RAM.
    The targets are tested in the ``counted`` rows, given the (terms, rows) of a ``season``.
    """
    series, rows = standardised(values), complete_rows(times, max_lag, counted)
    tied = np.any([[_is_tied(row, run) for row in stage] for stage in earlier_stages], axis=0)
    before_confounds = standardised(earlier_stages[-1])
    stages = [series] if np.allclose(series, before_confounds) else [series, before_confounds]
    filtered = [
        at for at in range(len(series)) if any(_is_filtered(row[at], times) for row in stages)
    ]
    if season is not None:
        series = _without_season(series, season)
    for at in filtered:
        series[at] = _with_noise(series[at])
    innovations = standardised(np.array([_innovations(row, rows, max_lag) for row in series]))
    magnitude_ranks = np.array([ranks_of(np.abs(row)) - 0.5 for row in innovations])
    weights = np.ones(len(times))
    weights[rows] = _volatility_weights(innovations)
    loadings = principal_axes(innovations, _MAX_COMPONENTS)[1]
    require_room()
    lags = range(1, max_lag + 1)
    related = find_innovations(LaggedDesign(series, times, lags, weights, counted), series)
    if _needs_proxies(loadings[0] @ innovations, series, times, lags, counted):
        components = loadings[: proxy_count(len(series))] @ series
        series = np.vstack([series, standardised(components)])
    return NetworkData(series, times, weights, magnitude_ranks, related, filtered, tied, counted)


def _without_season(series: Floats, terms: Floats) -> Floats:
    """Return the series less their seasonal means, over their seasonal spreads, standardised."""
    basis = np.linalg.qr(np.vstack([np.ones(terms.shape[1]), terms]).T)[0]
    residuals = series - series @ basis @ basis.T
    spreads = np.abs(residuals) @ basis @ basis.T
    least = _LEAST_SPREAD * spreads.mean(axis=1, keepdims=True) + 1e-9
    return standardised(residuals / np.maximum(spreads, least))


def proxy_count(series: int) -> int:
    """Return how many principal components stand in for hidden drivers, if one is found."""
    return min(series // _SERIES_PER_COMPONENT, _MAX_COMPONENTS)


def _is_tied(values: Floats, run: Ints) -> bool:
    """Return whether too many rows repeat the commonest value of their run to test the spread."""
    ordered = np.sort(values)
    if np.count_nonzero(ordered[1:] == ordered[:-1]) <= _MAX_TIED_SHARE * len(run):
        return False  # too few repeats of any value in any run
    values = values[np.lexsort((values, run))]
    starts = np.flatnonzero(np.r_[True, (values[1:] != values[:-1]) | (np.diff(run) != 0)])
    repeats = np.zeros(run[-1] + 1, np.int64)
    np.maximum.at(repeats, run[starts], np.diff(starts, append=len(run)) - 1)
    return bool(repeats.sum() > _MAX_TIED_SHARE * len(run))


@compiled
def lagged_ewma(values: Floats, decay: float) -> Floats:
    """Return each row's exponentially weighted mean of the rows before it, starting from 0."""
    averages = np.zeros(len(values))
    for t in range(1, len(values)):
        averages[t] = decay * averages[t - 1] + (1 - decay) * values[t - 1]
    return averages


def _innovations(series: Floats, rows: Ints, max_lag: int) -> Floats:
    """Return the residuals, at ``rows``, of a least-squares autoregression of order ``max_lag``."""
    past = np.array([np.ones(len(rows)), *(series[rows - lag] for lag in range(1, max_lag + 1))])
    slopes = np.linalg.lstsq(past @ past.T, past @ series[rows], rcond=1e-12)[0]
    return np.asarray(series[rows] - slopes @ past)


def _is_filtered(series: Floats, times: Ints) -> bool:
    """Return whether a series looks filtered: several lags predict it far better than one.

    Very short series, and those with few distinct values, never do.
    """
    rows = complete_rows(times, _FILTER_LAGS)
    if len(rows) < 4 * _FILTER_LAGS or 2 * len(np.unique(series)) < len(series):
        return False
    short, long = (_innovations(series, rows, lags).var() for lags in (1, _FILTER_LAGS))
    return bool(long < _FILTERED_SHARE * short)


def _with_noise(series: Floats) -> Floats:
    """Return a filtered series with white noise added, standardised again.

    Without that floor, its innovations would be only the filter's ringing. The seed comes from the
    ranks, so neither the unit nor the order of the columns changes the noise.
    """
    rng = np.random.default_rng(np.argsort(series, kind="stable")[:64])
    return standardised(series + NOISE_SHARE**0.5 * rng.standard_normal(len(series)))


def _volatility_weights(innovations: Floats) -> Floats:
    """Return each row's weight: 1 over the forecast volatility that is common to all series.

    Weights are near 1 if volatility is constant. A score test stays valid under weights that
    depend on the past alone.
    """
    logs = np.log(_VARIANCE_FLOOR + np.square(innovations).mean(axis=0))
    logs -= logs.mean()
    past = np.array([lagged_ewma(logs, decay) for decay in EWMA_DECAYS])
    return np.asarray(np.exp(-0.5 * np.linalg.lstsq(past.T, logs, rcond=None)[0] @ past))


def _needs_proxies(
    component: Floats, series: Floats, times: Ints, lags: range, counted: Flags | None
) -> bool:
    """Return whether the innovations' first principal component is large enough for proxies.

    Only what no series' past predicts of it counts.
    """
    count, n = len(series), len(component)
    needed = max(_OVER_NULL_EIGENVALUE * null_eigenvalue(count, n), _DRIVER_SHARE * count)
    if component.var() <= needed:
        return False
    # A series that leads all the others is no hidden driver, so their past is taken out first.
    design = LaggedDesign(series, times, lags, np.ones(len(times)), counted)
    conditioning_set = ConditioningSet(design, standardised(component), np.ones((1, n)), [])
    conditioning_set.grow(np.ones(len(design.terms), bool))
    return bool(component.var() * conditioning_set.residuals.var() > needed)
