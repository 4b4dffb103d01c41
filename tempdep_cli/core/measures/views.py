"""A measure on two forms of each series, as it is and prewhitened, for the adaptive test.

``core/adaptive.py`` tests both forms, and ``core/combination.py`` combines their p-values.
"""

from typing import Any, NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.base import Cost, Measure, ObservedLags, Workload, measure_for
from tempdep_cli.core.nulls.resamples import Permutations
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.core.settings import Settings
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.prewhitening import history_lengths, prewhitened
from tempdep_cli.runs import Runs, centre_and_scale_runs


class Forms(NamedTuple):
    """One series in both forms, each prepared by the measure, and how alike the two are."""

    as_is: Any
    prewhitened: Any
    likeness: float  # the measure's cosine between the two at lag 0, from 0 to 1


def innovations(values: Floats, runs: Runs | None) -> Floats:
    """A (rows, columns) series as ``--transform prewhiten`` leaves it, up to its unit."""
    n = len(values)
    run, place = (np.zeros(n, np.int64), np.arange(n)) if runs is None else (runs.run, runs.place)
    history = history_lengths(place, run)
    filtered = (
        prewhitened(centre_and_scale_runs(column, run), None, history)
        for column in np.ascontiguousarray(median_centred(values).T)
    )
    return np.column_stack([centre_and_scale_runs(column, run) for column in filtered])


class Views(Measure[Forms]):
    """A measure that prepares and costs both forms, and reports τ of the series as they are."""

    def __init__(self, lags: Lags, settings: Settings) -> None:
        super().__init__(lags, settings)
        self._measure = measure_for(lags, settings.of_statistic)
        self._at_lag_0 = measure_for(Lags(lags.n, 0, 0, None), settings.of_statistic)

    def prepare(self, values: Floats) -> Forms:
        if isinstance(self.lags.runs, MaskedRuns):  # the filter needs to know whose rows they are
            return Forms(self._measure.prepare(values), None, 0.0)
        forms, at_0 = (values, innovations(values, self.lags.runs)), self._at_lag_0
        cosine = at_0.observe(*map(at_0.prepare, forms)).statistics / at_0.lag_factors()
        as_is, whitened = map(self._measure.prepare, forms)
        return Forms(as_is, whitened, min(max(float(cosine[0]), 0.0), 1.0))

    def statistics(self, x: Forms, y: Forms, resamples: Permutations) -> Floats:
        return self._measure.statistics(x.as_is, y.as_is, resamples)

    def observe(self, x: Forms, y: Forms) -> ObservedLags:
        return self._measure.observe(x.as_is, y.as_is)

    def cost(self, workload: Workload) -> Cost:
        setup, each, memory = self._measure.cost(workload)
        return Cost(2 * setup, 2 * each, memory)

    def bytes_kept(self) -> float:
        return 2 * self._measure.bytes_kept()
