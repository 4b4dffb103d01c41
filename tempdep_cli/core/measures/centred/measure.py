"""Picks the cheapest way to the cosine of two U-centred matrices."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.base import Cost, Job, Measure, Screened
from tempdep_cli.core.measures.centred import costs
from tempdep_cli.core.measures.centred.block_tables import block_numerators
from tempdep_cli.core.measures.centred.direct import (
    direct_numerators,
    weighted_cosines,
    wild_statistics,
)
from tempdep_cli.core.measures.centred.features import centred_features
from tempdep_cli.core.measures.centred.line import Line
from tempdep_cli.core.measures.centred.low_rank import low_rank_numerators
from tempdep_cli.core.measures.centred.screen import screen_pairs
from tempdep_cli.core.measures.centred.series import CentredSeries, window_norms
from tempdep_cli.core.measures.centred.shift_tables import shift_numerators
from tempdep_cli.core.measures.centred.similarity import Similarity
from tempdep_cli.core.measures.centred.sweep import sweep
from tempdep_cli.core.nulls.arrangements import Arrangements, Reorderings, WildSeeds, identity
from tempdep_cli.core.nulls.spectral.spectrum import Features

Way = Callable[[CentredSeries, CentredSeries, Any], Floats]


def _normalised(
    numerators: Callable[[CentredSeries, Similarity, Any], Floats],
    x: CentredSeries,
    y: CentredSeries,
    arrangements: Reorderings,
    reads_matrix: bool = True,
) -> Floats:
    few_rows = not reads_matrix and len(arrangements) * len(x.lags) < x.lags.n
    matrix = y.similarity if few_rows else y.similarity.stored()
    observed = arrangements is identity(x.lags.n)
    norms, _, groups, _ = y.own_norms if observed else window_norms(matrix, x.lags, arrangements)
    result = numerators(x, matrix, arrangements)
    result /= (norms * x.centring.norms)[groups]
    return result


WAYS: dict[str, Way] = {
    "sweep": sweep,
    "block tables": partial(_normalised, block_numerators),
    "shift tables": partial(_normalised, shift_numerators),
    "low rank": partial(_normalised, low_rank_numerators, reads_matrix=False),
    "direct": partial(_normalised, direct_numerators),
}


def evaluate(way: str, x: CentredSeries, y: CentredSeries, arrangements: Reorderings) -> Floats:
    """τ by one way, with whatever it could not vouch for done again with care."""
    result = WAYS[way](x, y, arrangements)
    doubtful = ~np.isfinite(result)
    for index in np.flatnonzero(doubtful.any(axis=0)).tolist() if doubtful.any() else ():
        left, right = x.lags.windows[index]
        x_window = x.similarity.window(left)
        for row in np.flatnonzero(doubtful[:, index]):
            y_window = y.similarity.window(arrangements[row : row + 1].rows()[0, right])
            result[row, index] = _careful_cosine(x_window, y_window)
    return result


def _careful_cosine(x: Similarity, y: Similarity) -> float:
    if isinstance(x, Line) and isinstance(y, Line):
        # About its own median a line's norm is reliable unless it is 0.
        lags = Lags(x.n, 0, 0)
        cosine = sweep(CentredSeries(x, lags), CentredSeries(y, lags), identity(x.n))[0, 0]
        return float(cosine) if np.isfinite(cosine) else 0.0
    return float(weighted_cosines(x, y, np.ones((1, x.n)))[0])


class CentredMeasure(Measure[CentredSeries]):
    # Seconds for one entry of a single column's matrix.
    entry_seconds: float
    # Whether single columns can be swept, and the rank that their factors usually have.
    sweeps = False
    usual_rank: int | None = None

    @abstractmethod
    def similarity(self, values: Floats) -> Similarity:
        """The matrix of an n × p series."""

    def prepare(self, values: Floats) -> CentredSeries:
        return CentredSeries(self.similarity(values), self.lags)

    def features(self, series: CentredSeries) -> Features:
        return centred_features(series.similarity)

    def _cheapest(self, job: Job, ranks: costs.Ranks) -> tuple[str, Cost]:
        return costs.cheapest(self.lags, job, self.entry_seconds, self.sweeps, ranks)

    def statistics(self, x: CentredSeries, y: CentredSeries, arrangements: Reorderings) -> Floats:
        job = Job(arrangements.null, len(arrangements), x.similarity.columns, y.similarity.columns)
        x_factor, y_factor = x.similarity.factor, y.similarity.factor
        ranks = None if x_factor is None or y_factor is None else (len(x_factor), len(y_factor))
        return evaluate(self._cheapest(job, ranks)[0], x, y, arrangements)

    def resample(self, x: CentredSeries, y: CentredSeries, arrangements: Arrangements) -> Floats:
        if isinstance(arrangements, WildSeeds):
            return wild_statistics(x, y, arrangements)
        return super().resample(x, y, arrangements)

    def cost(self, job: Job) -> Cost:
        if job.null.kind == "wild":
            return costs.wild(self.lags, job, self.entry_seconds)
        rank = self.usual_rank if job.x_columns == job.y_columns == 1 else None
        return self._cheapest(job, (rank, rank) if rank else None)[1]

    def bytes_kept(self) -> float:
        return super().bytes_kept() + 8.0 * self.lags.n * (self.usual_rank or 0)

    def screen_cost(self, job: Job) -> Cost | None:
        return costs.screen(
            self.lags, job, self.entry_seconds, 0 if self.sweeps else self.usual_rank, False
        )

    def screen(
        self,
        xs: Sequence[CentredSeries],
        ys: Sequence[CentredSeries],
        wanted: Flags,
        arrangements: Reorderings,
    ) -> Iterator[Screened]:
        return screen_pairs(xs, ys, wanted, arrangements)
