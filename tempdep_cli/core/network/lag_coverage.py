"""Whether the tested lags suit the input: what lies before them, past them, and what they cost.

``stepwise`` fits each target on its own past and on that of a few others, or their magnitudes. If
that model holds, its residuals e are unrelated to anything earlier.

- Within a time step. Dependence splits into a lagged part, Σ log(own variance / variance of e),
  and a part at the same time, here −Σ log(1 − r²) over each target's closest partner in e. Both
  count only what exceeds chance. A filter lets the past predict the present, so filtered series
  are judged otherwise: most must have their closest partner of any lag at lag 0, beyond chance.
- Past the last lag. e is correlated at longer lags with the innovations of every other series and
  of its magnitude. A peak counts if it passes a robust score test, at a Bonferroni level, given
  that model and the pair's shorter lags. So no chain of links passes, nor a series' own memory.
- The rows. A row is lost unless all its lags are there.

Source: Geweke (1982), Journal of the American Statistical Association 77, 304–313, for the split.
The rules and their thresholds are the project's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.network.conditioning_set import ROWS_PER_REGRESSOR, least_rows
from tempdep_cli.core.network.design import complete_rows
from tempdep_cli.core.network.hac import HacCorrection
from tempdep_cli.core.network.preprocessing import NetworkData
from tempdep_cli.core.network.stepwise import (
    ROUNDING,
    at_lags,
    mean_squares,
    orthonormal,
    select,
    spread_over,
    without,
)
from tempdep_cli.core.network.terms import standardised
from tempdep_cli.core.numerics.chunks import chunks
from tempdep_cli.limits import MAX_LAG

# The chance of a note where there is nothing to find, and of a false step in a target's model.
_LEVEL, _ENTRY_LEVEL = 0.005, 0.1
# The least r² that is worth a note: within a time step, and past the last lag.
_SAME_TIME_SHARE, _DISTANT_SHARE = 0.05, 0.02
_LEAST_LEFT = 0.1  # of a variance, so that one copy of a series does not outweigh all links
_MAX_SOURCES, _MAX_PEAKS, _HORIZON = 8, 12, 24
_SAMPLE_ROWS, _SAMPLE_ROWS_PER_LAG = 4000, 20
_CLIP = 4  # standard deviations, so that no few rows make a correlation
# Lags should leave this share of the rows, and advice must multiply those left by this much.
_ROWS_KEPT, _MORE_ROWS = 0.5, 1.25
_CHUNK_CELLS = 1_000_000


class DistantLead(NamedTuple):
    """A series that helps to predict a target at a lag past the last tested one."""

    source: int
    target: int
    lag: int


def rows_by_lag(times: Ints, counted: Flags | None, max_lag: int) -> Ints:
    """Return how many counted rows are complete, for each last lag from 0 to ``max_lag``."""
    at = np.arange(len(times))
    before = at - np.maximum.accumulate(np.where(np.r_[True, np.diff(times) != 1], at, 0))
    depths = np.minimum(before if counted is None else before[counted], max_lag)
    return np.cumsum(np.bincount(depths, minlength=max_lag + 1)[::-1])[::-1]


def thrifty_lag(rows: Ints) -> int | None:
    """Return a shorter last lag if the last of ``rows_by_lag`` costs most of the rows, or None."""
    if rows[-1] >= _ROWS_KEPT * rows[0]:
        return None
    lag = max(int((rows >= _ROWS_KEPT * rows[0]).sum()) - 1, 1)
    return next((k for k in range(lag, 0, -1) if rows[k] >= _MORE_ROWS * rows[-1]), None)


class LagCoverage:
    """A quick fit of the ``targets`` at lags up to ``max_lag``, and what it leaves unexplained."""

    def __init__(self, data: NetworkData, targets: Ints, max_lag: int) -> None:
        # A filter spreads every link over many lags, so such a target gets no fit.
        self._filtered = np.intersect1d(targets, data.filtered).astype(np.int64)
        self._targets = targets = np.setdiff1d(targets, self._filtered)
        self._data, self._max_lag = data, max_lag
        self._series = series = data.series[: len(data.tied)]
        self._most_rows = max(_SAMPLE_ROWS, _SAMPLE_ROWS_PER_LAG * max_lag)
        self._rows = rows = self._sample(max_lag)
        # Block k is the past of series k, and block k + len(series) that of its magnitude.
        self._regressors = np.vstack([series, np.abs(series)])
        blocks = orthonormal(at_lags(self._regressors, rows, range(1, max_lag + 1)))
        own = blocks[: len(series)]
        innovations = without(at_lags(series, rows, range(1)), own)[:, 0]
        steps = min(_MAX_SOURCES, len(rows) // ROWS_PER_REGRESSOR // max_lag, len(blocks) - 1)
        chance = chdtri(max_lag, _ENTRY_LEVEL / len(blocks)) / len(rows)
        fit = select(innovations, own, blocks, targets, steps, -np.expm1(-chance))
        before, after = (mean_squares(e) + ROUNDING for e in (innovations[targets], fit.residuals))
        gains = -np.log(np.maximum(after / before, _LEAST_LEFT))
        self._lagged = float(gains.sum() - chance * (fit.chosen >= 0).sum())
        innovations[targets] = fit.residuals
        self._residuals, self._chosen = _clipped(innovations), fit.chosen

    def _sample(self, max_lag: int) -> Ints:
        """Return the rows that have all these lags, or enough of them."""
        rows = complete_rows(self._data.times, max_lag, self._data.counted)
        return spread_over(rows, self._most_rows)

    def is_mostly_same_time(self) -> bool:
        """Return whether more of the dependence lies within a time step than at the lags."""
        e, (count, n) = self._residuals, self._residuals.shape
        critical = chdtri(1, _LEVEL / ((len(self._targets) + len(self._filtered)) * count))
        if len(self._filtered) > len(self._targets):
            return bool(self._peak_at_once(critical).mean() > 0.5)
        squares, by_pair = e * e, {}
        for part in chunks(len(self._targets), count, _CHUNK_CELLS):
            targets = self._targets[part]
            shares = np.square(e[targets] @ e.T / n)
            shares[n * shares <= critical * (squares[targets] @ squares.T / n)] = 0
            shares[np.arange(len(targets)), targets] = 0
            for target, partner, share in zip(
                targets, shares.argmax(1), shares.max(1), strict=True
            ):
                if share > _SAME_TIME_SHARE:
                    by_pair[frozenset((target, partner))] = -np.log(max(1 - share, _LEAST_LEFT))
        return bool(sum(by_pair.values()) - critical / n * len(by_pair) > max(self._lagged, 0))

    def _peak_at_once(self, critical: float) -> Flags:
        """Flag the filtered targets whose largest cross-correlation is a clear one at lag 0."""
        rows, n = self._rows, len(self._rows)
        now = standardised(self._series[:, rows])
        memory = HacCorrection(self._data.times[rows]).lagged_products(now) / n
        flags = np.zeros(len(self._filtered), bool)
        for part in chunks(len(flags), len(now), _CHUNK_CELLS):
            targets = self._filtered[part]
            is_other = targets[:, None] != np.arange(len(now))
            shares = np.square(now[targets] @ now.T / n) * is_other
            lagged = np.zeros(shares.shape)
            for lag in range(1, self._max_lag + 1):
                past = standardised(self._series[:, rows - lag])
                for products in (now[targets] @ past.T, past[targets] @ now.T):
                    lagged = np.maximum(lagged, np.square(products / n) * is_other)
            # Autocorrelation widens the variance of a correlation, as in ``hac``.
            chance = critical / n * np.maximum(1 + 2 * memory[targets] @ memory.T, 1)
            least = np.maximum(np.tanh(np.sqrt(chance)) ** 2, lagged.max(axis=1, keepdims=True))
            flags[part] = (shares > np.maximum(least, _SAME_TIME_SHARE)).any(axis=1)
        return flags

    def _horizon(self) -> int:
        """Return the longest lag to look at: a network up to it must still have enough rows."""
        longest = min(max(_HORIZON, 2 * self._max_lag), MAX_LAG)
        rows = rows_by_lag(self._data.times, self._data.counted, longest)
        needed = [least_rows(lag) for lag in range(longest + 1)]
        return int((rows >= np.maximum(needed, _ROWS_KEPT * rows[0])).sum()) - 1

    def distant_lead(self) -> DistantLead | None:
        """Return the lead at the longest lag past ``max_lag``, or None if there is none."""
        lags = range(self._max_lag + 1, self._horizon() + 1)
        if not lags or not len(self._targets):
            return None
        critical = chdtri(1, _LEVEL / (len(self._targets) * len(self._regressors) * len(lags)))
        for peak, target, regressor in sorted(self._peaks(lags, critical), reverse=True):
            for lag in (peak, peak - 1):  # a persistent source can peak a step late
                if lag in lags and self._holds(lag, target, regressor, critical):
                    return DistantLead(regressor % len(self._series), target, lag)
        return None

    def _peaks(self, lags: range, critical: float) -> list[tuple[int, int, int]]:
        """Return the lag, target and regressor of the highest cross-correlations, one a pair."""
        times, targets, rows, count = self._data.times, self._targets, self._rows, len(self._series)
        innovations, e = self._innovations(), self._residuals[targets].astype(np.float32)
        highest: dict[tuple[int, int], tuple[float, int, int]] = {}
        innovations[:, self._data.filtered] = 0
        innovations[:, count:][:, self._data.filtered] = 0
        for lag in lags:
            earlier = np.maximum(rows - lag, 0)
            paired = times[rows] - times[earlier] == lag
            n = int(paired.sum())
            sums = np.abs(e @ innovations[np.where(paired, earlier, 0)])
            for own in (targets, targets + count):
                sums[np.arange(len(targets)), own] = 0
            found = np.flatnonzero(sums > max(critical * n, _DISTANT_SHARE * n * n) ** 0.5)
            for entry in found[np.argsort(-sums.flat[found], kind="stable")[:_MAX_PEAKS]].tolist():
                at, regressor = divmod(entry, 2 * count)
                pair, peak = (int(targets[at]), regressor % count), float(sums.flat[entry]) / n
                highest[pair] = max(highest.get(pair, (0, 0, 0)), (peak, lag, regressor))
        pairs = sorted(highest, key=highest.__getitem__, reverse=True)[:_MAX_PEAKS]
        return [(highest[pair][1], pair[0], highest[pair][2]) for pair in pairs]

    def _innovations(self) -> Floats:
        """Return the residuals of autoregressions as (rows, regressors), 0 in incomplete rows."""
        rows, lags = complete_rows(self._data.times, self._max_lag), range(self._max_lag + 1)
        innovations = np.zeros(self._regressors.shape[::-1], np.float32)
        for part in chunks(len(self._regressors), len(rows) * len(lags)):
            blocks = at_lags(self._regressors[part], rows, lags)
            residuals = without(blocks[:, :1], orthonormal(blocks[:, 1:]))[:, 0]
            innovations[rows, part] = _clipped(residuals).T
        return innovations

    def _holds(self, lag: int, target: int, regressor: int, critical: float) -> bool:
        """Return whether a peak stays, given the target's model and all the pair's shorter lags."""
        rows, chosen = self._sample(lag), self._chosen[self._targets == target][0]
        pair = at_lags(self._regressors[[target, regressor]], rows, range(lag + 1))
        model = at_lags(self._regressors[chosen[chosen >= 0]], rows, range(1, self._max_lag + 1))
        # Squares stand in for a bent model, which a magnitude alone fits too coarsely.
        squares = np.square(np.vstack([pair[0, 1 : self._max_lag + 1], *model]))
        squares -= squares.mean(axis=1, keepdims=True)
        given = orthonormal(np.vstack([pair[0, 1:], pair[1, 1:-1], *model, squares])[None])
        e, r = _clipped(without(pair[[0, 1], [0, -1]][None], given)[0])
        scores = e * r
        spare = 1 - given.shape[1] / len(rows)
        return bool(spare * scores.sum() ** 2 > critical * (scores @ scores))


def _clipped(residuals: Floats) -> Floats:
    """Return the residuals clipped and standardised, or zeros where they are rounding error."""
    variances = mean_squares(residuals)[:, None]
    limit = _CLIP * np.sqrt(variances) * (variances > ROUNDING)
    clipped = np.clip(residuals, -limit, limit)
    clipped -= clipped.mean(axis=1, keepdims=True)
    return np.asarray(clipped / np.sqrt(np.maximum(mean_squares(clipped), 1e-300))[:, None])
