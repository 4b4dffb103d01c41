"""The gapless statistic: what a pair's statistic would be expected to be with no row skipped.

Skipping rows changes the statistic in two ways, and both are undone. A lag's weight is its share
of paired rows, which falls for every lag but 0. And under independence τ has the bias

    Σ_h g(h) C(h) / N²,

where N rows are paired, C(h) ordered pairs of those are h places apart, and g(h) is the product of
the two centred matrices' mean entries at that distance. C / N² is (lags, distances), for h from 0
to ``MAX_DISTANCE``, and τ is (resamples, lags).

Source: the project's own correction.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.lags import Lags, paired_rows
from tempdep_cli.core.numerics.sharing import BySeries
from tempdep_cli.core.settings import Settings

MAX_DISTANCE = 40


def corrects_bias(settings: Settings) -> bool:
    """Return whether the gapless statistic fully corrects τ's bias under these settings.

    Otherwise the weights are corrected, but fewer rows still raise the statistic.
    """
    is_sum = settings.of_statistic.combine == "sum"
    return settings.traits.spectral and not settings.parts and is_sum


class _GapEffect(NamedTuple):
    """What the skipped rows change in a test, whatever the series' values."""

    rows: int  # including the skipped ones
    weights: Floats  # of the lags, had none been skipped
    pairs_by_distance: list[tuple[Ints, Ints]]  # the later and the earlier rows
    excess: Floats  # (lags, distances): C(h) / N² less its value without gaps


@lru_cache(maxsize=4)
def _gaps_of(lags: Lags) -> _GapEffect:
    """Return the lags' weights without gaps, and how much the gaps change C(h) / N²."""
    assert lags.runs is not None
    distances = np.arange(MAX_DISTANCE + 1)
    pairs_by_distance = [paired_rows(lags.runs, distance) for distance in distances.tolist()]
    spans, counts = np.unique(lags.runs.spans, return_counts=True)
    without_gaps = (
        np.maximum(spans - np.abs(lags.values)[:, None, None] - distances[:, None], 0) @ counts
    )
    kept = np.column_stack(
        [
            (lags.paired[:, later] & lags.paired[:, earlier]).sum(axis=1)
            for later, earlier in pairs_by_distance
        ]
    )
    excess = kept / np.square(kept[:, :1]) - without_gaps / np.square(without_gaps[:, :1])
    excess[:, 1:] *= 2
    rows = int(spans @ counts)
    return _GapEffect(rows, without_gaps[:, 0] / rows, pairs_by_distance, excess)


class Gapless:
    """Computes gapless statistics of series with gaps that the engine's measure has prepared."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._gaps = engine, _gaps_of(engine.lags)
        self._mean_entries = BySeries(partial(_mean_entries, engine, self._gaps))

    def statistic(self, x: Any, y: Any) -> float:
        """Return the pair's observed statistic, corrected for the skipped rows."""
        return self.mean_of(x, y, self._engine.measure.observe(x, y).statistics[None])

    def mean_of(self, x: Any, y: Any, statistics: Floats) -> float:
        """Return the mean gapless statistic over resamples, from their τ as (resamples, lags)."""
        measure, settings, gaps = self._engine.measure, self._engine.settings, self._gaps
        cosines = statistics / measure.lag_factors()
        if settings.traits.spectral and not settings.parts:
            cosines = cosines - gaps.excess @ (self._mean_entries(x) * self._mean_entries(y))
        weighted = cosines * gaps.weights * measure.factors_for(gaps.rows, gaps.weights)
        combine = np.add if settings.combine == "sum" else np.maximum
        return float(combine.reduce(weighted, axis=1).sum()) / len(weighted)


def _mean_entries(engine: Engine, gaps: _GapEffect, series: Any) -> Floats:
    """Return the mean entry at each distance of the series' centred matrix, scaled to norm n."""
    features = engine.measure.features(series)
    scaled = features.vectors * np.sqrt(engine.lags.n * features.weights)[:, None]
    entries = [
        np.vdot(scaled[:, later], scaled[:, earlier]) / max(len(later), 1)
        for later, earlier in gaps.pairs_by_distance[1:]
    ]
    return np.array([features.diagonal_sums[:, 0].sum(), *entries])
