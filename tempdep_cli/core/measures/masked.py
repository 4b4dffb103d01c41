"""Any measure, on series that have different rows: x at t with y at t − lag, wherever both exist.

A resample σ moves whole periods of x, and pairs x at t with y at σ(t) − lag, so no window of y is
cut. If y has gaps, a lag may then have N* pairs where the data have N. Under independence N τ has
much the same distribution at any N, so the resample scores τ* N* / N.
Series are (rows, columns), and τ is (resamples, lags).

Source: the masks are those of type "y" in Runge et al. (2019), Science Advances 5, eaau4996. The
rescaling is this project's own.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.base import Cost, Measure, ObservedLags, Workload, measure_for
from tempdep_cli.core.measures.windows import MOST_ROWS, dcor_of_windows
from tempdep_cli.core.nulls.resamples import ListedRows, Permutations
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED, chunks
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.core.settings import Settings
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs, span_of_run

# Preparing two windows anew, for each of their rows and beside them.
_ROW_SECONDS, _WINDOW_SECONDS = 3e-7, 5e-4
_ENTRY_SECONDS = 5e-10  # in ``dcor_of_windows``


class Masked(Measure[Floats]):
    """The settings' measure, taken on each lag's own pairs of rows."""

    def __init__(self, lags: Lags, settings: Settings) -> None:
        super().__init__(lags, settings)
        assert isinstance(lags.runs, MaskedRuns)
        self._masks = lags.runs
        self._whole = measure_for(Lags(lags.n, 0, 0, None), settings)
        self.normalised, self.runs_in_threads = self._whole.normalised, self._whole.runs_in_threads

    def prepare(self, values: Floats) -> Floats:
        return values

    def factors_for(self, n: int, weights: Floats) -> Floats:
        return self._whole.factors_for(n, weights)

    def observe(self, x: Floats, y: Floats) -> ObservedLags:
        if self._is_short_dcor(self.lags.sizes.max(), x.shape[1] * y.shape[1]):
            by_lag = [self._one_by_one(x[left], y, right[None]) for left, right in self.lags.rows]
            return ObservedLags(np.concatenate(by_lag))
        each = [self._of_windows(x[left], y[right]) for left, right in self.lags.rows]
        return ObservedLags(
            np.concatenate([one.statistics for one in each]) * self.lag_factors(),
            r=[r for one in each for r in one.r or ()] or None,
            scales=[scale for one in each for scale in one.scales or ()] or None,
        )

    def _of_windows(self, x: Floats, y: Floats) -> ObservedLags:
        """τ of two windows of equal length, without the measure's factor for the lag."""
        measure = measure_for(Lags(len(x), 0, 0, None), self.settings)
        observed = measure.observe(measure.prepare(x), measure.prepare(y))
        return replace(observed, statistics=observed.statistics / measure.lag_factors())

    def _earlier(self, lag: int) -> tuple[Ints, Ints]:
        """x's chosen rows that a lag keeps within y's span, and the row of y for every row.

        A lag that leaves the span goes round by whole periods. A row of y with no value is −1.
        """
        masks, rows = self._masks, np.arange(self.lags.n)
        (first, last), (start, end) = (
            span_of_run(flags, masks.run) for flags in (masks.y_present, masks.period >= 0)
        )
        earlier = rows - lag
        outside = (earlier < first).astype(np.int64) - (earlier > last)
        earlier += outside * (end + 1 - start)
        found = (first <= earlier) & (earlier <= last) & masks.y_present.take(earlier, mode="clip")
        return rows[masks.x_chosen & (outside == 0)], np.where(found, earlier, -1)

    def _sources(self, x_rows: Ints, earlier: Ints) -> Ints:
        """The rows of y that x's rows can meet as whole periods move, in ascending order."""
        masks = self._masks
        # A period that is too short for a row gives it its own last place.
        phases = np.minimum(masks.phase, masks.period_lengths.min() - 1)
        reached = np.isin(phases, phases[x_rows]) & (masks.period >= 0)
        reached[x_rows] = True
        return np.unique(earlier[reached & (earlier >= 0)])

    def statistics(self, x: Floats, y: Floats, resamples: Permutations) -> Floats:
        result = np.zeros((len(resamples), len(self.lags)))
        for part in chunks(len(resamples), self.lags.n, MEMORY_SIZED):
            moved = resamples[part].rows()
            for index, lag in enumerate(self.lags.values.tolist()):
                result[part, index] = self._at_lag(x, y, moved, lag)
        return result * self.lag_factors()

    def _at_lag(self, x: Floats, y: Floats, moved: Ints, lag: int) -> Floats:
        """τ at one lag for each resample. ``moved`` has the row that each row of x goes to."""
        x_rows, earlier = self._earlier(lag)
        y_rows, usual = earlier[moved[:, x_rows]], earlier[x_rows] >= 0
        result, found = np.zeros(len(moved)), y_rows >= 0
        alike = (found == usual).all(axis=1)
        if self._is_short_dcor(len(x_rows), x.shape[1] * y.shape[1]):  # few repay no preparation
            alike &= alike.sum() * len(x_rows) ** 2 * _ENTRY_SECONDS > _WINDOW_SECONDS
        if alike.any():
            sources = self._sources(x_rows[usual], earlier)
            windows = np.searchsorted(sources, y_rows[alike][:, usual])
            result[alike] = self._of_one_window(x[x_rows[usual]], y[sources], windows)
        if not alike.all():  # as when the gaps of y fall on other rows of x
            sizes = found[~alike].sum(axis=1)
            result[~alike] = self._one_by_one(x[x_rows], y, y_rows[~alike]) * sizes / usual.sum()
        return result

    def _one_by_one(self, x: Floats, y: Floats, y_rows: Ints) -> Floats:
        """τ of x with y in each of ``y_rows``, which has −1 for none; 0 with too few pairs."""
        result = np.full(len(y_rows), np.nan)
        if self._is_short_dcor(len(x), x.shape[1] * y.shape[1]):
            result = dcor_of_windows(median_centred(x)[:, 0], median_centred(y)[:, 0], y_rows)
        for at in np.flatnonzero(np.isnan(result)).tolist():
            found, result[at] = y_rows[at] >= 0, 0
            if found.sum() >= self.settings.traits.fewest_rows:
                result[at] = self._of_windows(x[found], y[y_rows[at, found]]).statistics[0]
        return result

    def _is_short_dcor(self, rows: int, cells: int) -> bool:
        """Whether ``dcor_of_windows`` serves. ``cells`` is x's columns times y's."""
        return self.settings.measure == "dcor" and cells == 1 and rows <= MOST_ROWS

    def _of_one_window(self, x: Floats, y: Floats, windows: Ints) -> Floats:
        """τ of x with each of many ``windows``, which are (resamples, rows of x) rows of y.

        Both series are prepared once. A measure wants them equally long, so they are padded, and
        a lag as long as the padding pairs just the rows that count.
        """
        measure = self._padded_measure(len(x), len(y))
        n, padding = measure.lags.n, measure.lags.first
        left, right = x[np.arange(-padding, len(x)) % len(x)], y[np.arange(n) % len(y)]
        rows = ListedRows(n, np.pad(windows, ((0, 0), (0, padding))))
        statistics = measure.statistics(measure.prepare(left), measure.prepare(right), rows)
        return np.asarray(statistics[:, 0] / measure.lag_factors()[0])

    def _padded_measure(self, x_rows: int, y_rows: int) -> Measure[Any]:
        """A measure whose one lag pairs the last ``x_rows`` of x with the first of y."""
        n = max(x_rows, y_rows)
        # With runs, no algorithm assumes that a resample holds each row of y just once.
        runs = Runs(np.zeros(n, np.int64), np.arange(n))
        return measure_for(Lags(n, n - x_rows, n - x_rows, runs), self.settings)

    def cost(self, workload: Workload) -> Cost:
        masks, (x_rows, earlier) = self._masks, self._earlier(self.lags.first)
        size, count = int(self.lags.sizes[0]), len(self.lags)
        measure = self._padded_measure(size, len(self._sources(x_rows, earlier)))
        cost = measure.cost(workload._replace(null=ListedRows.NULL))
        anew, moving = _WINDOW_SECONDS + _ROW_SECONDS * size, masks.period >= 0
        by_phase = np.bincount(masks.phase[moving] * 2 + masks.y_present[moving]) > 0
        is_short = self._is_short_dcor(size, workload.x_columns * workload.y_columns)
        alone = _ENTRY_SECONDS * size**2 if is_short else anew
        has_gaps = (by_phase[:-1:2] & by_phase[1::2]).any()
        return Cost(
            count * (cost.setup + anew),
            count * (cost.each + 3e-8 * size + alone * has_gaps) + 2e-8 * self.lags.n,
            cost.memory + 48.0 * min(workload.resamples * self.lags.n, MEMORY_SIZED),
        )
