"""The interface between the test and its measures of dependence.

A measure gives τ(l), the dependence between x[t] and y[t − l], for each lag l and each resample of
y. Series are (rows, columns), and τ is (resamples, lags). ``core/inference.py`` does the rest.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.nulls.circular_runs import circular_runs_of
from tempdep_cli.core.nulls.resamples import Null, Permutations, Resamples, identity
from tempdep_cli.core.nulls.spectral.spectrum import Features
from tempdep_cli.core.settings import Settings
from tempdep_cli.masks import MaskedRuns

Series = TypeVar("Series")


class Workload(NamedTuple):
    """The size of one pair's work, for estimates."""

    null: Null
    resamples: int
    x_columns: int = 1
    y_columns: int = 1


class Cost(NamedTuple):
    """A pair's cost on one reference core: seconds once, seconds for each resample, and bytes."""

    setup: float
    each: float
    memory: float

    def seconds(self, resamples: int) -> float:
        """The estimated time for this many resamples."""
        return self.setup + self.each * resamples


class ScreenCost(NamedTuple):
    """The cost of screening a tile: seconds a column and a pair, bytes a column and in all."""

    column_seconds: float
    pair_seconds: float
    column_bytes: float
    working_bytes: float


@dataclass(frozen=True)
class ObservedLags:
    """τ at each lag of the series as they are, and what else the measure reports."""

    statistics: Floats
    r: Sequence[float] | None = None
    scales: Sequence[tuple[int, int]] | None = None


class Screened(NamedTuple):
    """Bounds on each resample of one pair in a grid: on its summed statistic, or on τ by lag.

    ``narrowed`` gives closer ones: around a threshold for the sum, or at the flagged cells by lag.
    """

    x: int
    y: int
    low: Floats
    high: Floats
    narrowed: Callable[[Any], tuple[Floats, Floats]]


class Measure(ABC, Generic[Series]):
    """Turns two prepared series and a set of resamples into τ, by resample and lag."""

    # Whether τ has a natural unit, against which rounding is judged.
    normalised = True
    # Whether threads can share the work; a measure that runs Python code needs processes.
    runs_in_threads = True

    def __init__(self, lags: Lags, settings: Settings) -> None:
        self.lags = lags
        self.settings = settings
        self.circular_runs = circular_runs_of(lags.n, lags.runs)

    @abstractmethod
    def prepare(self, values: Floats) -> Series:
        """The (rows, columns) series in the form that all its pairs share."""

    @abstractmethod
    def statistics(self, x: Series, y: Series, resamples: Permutations) -> Floats:
        """τ for each permutation of y, as (resamples, lags)."""

    @abstractmethod
    def cost(self, workload: Workload) -> Cost:
        """A rough estimate that sizes tiles, shares out work and refuses what cannot fit."""

    def resample(self, x: Series, y: Series, resamples: Resamples) -> Floats:
        """The same as ``statistics``, for any null that the settings allow with this measure."""
        assert isinstance(resamples, Permutations)
        return self.statistics(x, y, resamples)

    def observe(self, x: Series, y: Series) -> ObservedLags:
        """τ at each lag of the series as they are."""
        return ObservedLags(self.statistics(x, y, identity(self.lags.n))[0])

    def features(self, series: Series) -> Features:
        """The series' feature map for the spectral null, if the measure's traits allow that."""
        raise NotImplementedError

    def lag_factors(self) -> Floats:
        """For each lag, the ratio of τ to the cosine that ``features`` describes."""
        return self.factors_for(self.lags.sample_size, self.lags.weights)

    def factors_for(self, n: int, weights: Floats) -> Floats:
        """The ``lag_factors`` for n rows, where the lags have these weights."""
        return np.ones(len(weights))

    def bytes_kept(self) -> float:
        """The bytes that one prepared column holds."""
        return 8.0 * self.lags.n * (len(self.lags) + 4)

    def screen_cost(self, workload: Workload, by_lag: bool = False) -> ScreenCost | None:
        """The cost of ``screen``; None for a measure that has none."""
        return None

    def screen(
        self,
        xs: Sequence[Series],
        ys: Sequence[Series],
        wanted: Flags,
        resamples: Permutations,
        by_lag: bool = False,
    ) -> Iterator[Screened]:
        """Bounds for wanted pairs. A pair that is left out is evaluated exactly."""
        return iter(())


def measure_for(lags: Lags, settings: Settings) -> Measure[Any]:
    """The measure that the settings name. Only its module is imported, as some load slowly."""
    if settings.has_views:
        from tempdep_cli.core.measures.views import Views

        return Views(lags, settings)
    if isinstance(lags.runs, MaskedRuns) and not settings.parts:
        from tempdep_cli.core.measures.masked import Masked

        return Masked(lags, settings)
    match settings.measure:
        case "dcor":
            from tempdep_cli.core.measures.dcor import DistanceCorrelation

            return DistanceCorrelation(lags, settings)
        case "hsic":
            from tempdep_cli.core.measures.hsic import Hsic

            return Hsic(lags, settings)
        case "spread":
            from tempdep_cli.core.measures.spread import Spread

            return Spread(lags, settings)
        case "omnibus":
            from tempdep_cli.core.measures.omnibus import Omnibus

            return Omnibus(lags, settings)
        case "mgc":
            from tempdep_cli.core.measures.mgc.measure import Mgc

            return Mgc(lags, settings)
        case "pearson":
            from tempdep_cli.core.measures.pearson import Pearson

            return Pearson(lags, settings)
        case "spearman":
            from tempdep_cli.core.measures.spearman import Spearman

            return Spearman(lags, settings)
        case "chatterjee":
            from tempdep_cli.core.measures.chatterjee import Chatterjee

            return Chatterjee(lags, settings)
        case "ljung-box":
            from tempdep_cli.core.measures.ljung_box import LjungBox

            return LjungBox(lags, settings)
        case _:
            from tempdep_cli.core.measures.custom import Custom

            return Custom(lags, settings)
