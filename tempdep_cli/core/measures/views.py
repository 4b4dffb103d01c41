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
from tempdep_cli.prewhitening import history_lengths, prewhitened
from tempdep_cli.runs import Runs, centre_and_scale_runs


class Forms(NamedTuple):
    """One series in both forms, each prepared by the measure."""

    as_is: Any
    prewhitened: Any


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

    def prepare(self, values: Floats) -> Forms:
        prepare = self._measure.prepare
        return Forms(prepare(values), prepare(innovations(values, self.lags.runs)))

    def statistics(self, x: Forms, y: Forms, resamples: Permutations) -> Floats:
        return self._measure.statistics(x.as_is, y.as_is, resamples)

    def observe(self, x: Forms, y: Forms) -> ObservedLags:
        return self._measure.observe(x.as_is, y.as_is)

    def cost(self, workload: Workload) -> Cost:
        setup, each, memory = self._measure.cost(workload)
        return Cost(2 * setup, 2 * each, memory)

    def bytes_kept(self) -> float:
        return 2 * self._measure.bytes_kept()
