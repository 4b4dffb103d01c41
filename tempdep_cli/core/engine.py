"""The test of one pair: observe, resample, compare."""

from typing import Any

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.inference import STOP_AT, Judge, tally
from tempdep_cli.core.lags import lags_for
from tempdep_cli.core.measures.base import Job, measure_for
from tempdep_cli.core.nulls.arrangements import Arrangements, Null, draw
from tempdep_cli.core.result import LagResult, Outcome
from tempdep_cli.core.settings import Settings
from tempdep_cli.core.spreading import Spreader
from tempdep_cli.errors import InputError
from tempdep_cli.runs import Runs

_ALONE = Spreader()
# Stopping early saves nothing when a few resamples cost nearly as much as all of them.
_WORTH_BATCHING = 3


class Engine:
    """Tests pairs of n rows under one set of settings. Series come from ``measure.prepare``."""

    def __init__(
        self,
        n: int,
        settings: Settings,
        columns: tuple[int, int] = (1, 1),
        runs: Runs | None = None,
    ) -> None:
        if max(columns) > 1 and not settings.traits.several_columns:
            raise InputError(
                f"{settings.measure_name} takes a single column a side, but x has {columns[0]} "
                f"and y has {columns[1]}. Give each side one, or use --measure dcor."
            )
        self.settings, self.columns = settings, columns
        self.lags = lags_for(n, settings, runs)
        self.measure = measure_for(self.lags, settings)
        self._drawn: dict[Null, Arrangements] = {}

    def job(self, null: Null) -> Job:
        return Job(
            null,
            null.resamples(self.lags.n, self.settings.permutations, self.lags.runs),
            *self.columns,
        )

    def arrangements(self, null: Null) -> Arrangements:
        if null not in self._drawn:
            settings = self.settings
            self._drawn[null] = draw(
                null, self.lags.n, settings.permutations, settings.seed, self.lags.runs
            )
        return self._drawn[null]

    def judge(self, x: Any, y: Any) -> Judge:
        observed = self.measure.observe(x, y)
        unit = 1.0 if self.measure.normalised else float(np.abs(observed.statistics).max())
        return Judge(observed, self.lags, self.settings.combine, unit)

    def test(self, x: Any, y: Any, null: Null, spreader: Spreader = _ALONE) -> Outcome:
        judge = self.judge(x, y)
        resampled, reached = self._resample(x, y, null, judge, spreader)
        used = tally(reached, self.settings.stop_early).used
        return self.outcome(judge, null, reached, judge.by_lag(resampled[:used]))

    def outcome(
        self, judge: Judge, null: Null, reached: Flags, lags: tuple[LagResult, ...] = ()
    ) -> Outcome:
        pvalue, used = tally(reached, self.settings.stop_early)
        lag, scales = judge.optimal_lag(), judge.observed.scales
        return Outcome(
            statistic=judge.statistic,
            pvalue=pvalue,
            optimal_lag=lag,
            optimal_scale=scales[lag - self.lags.first] if scales else None,
            n=self.lags.n,
            null=null.kind,
            blocks=null.blocks,
            permutations_used=used,
            exact=used + 1 == null.all_arrangements(self.lags.n, self.lags.runs),
            lags=lags,
        )

    def _resample(
        self, x: Any, y: Any, null: Null, judge: Judge, spreader: Spreader
    ) -> tuple[Floats, Flags]:
        """All resamples or, when stopping early, batches of them until enough have reached."""
        arrangements, job = self.arrangements(null), self.job(null)
        total, cost = len(arrangements), self.measure.cost(job)
        in_batches = self.settings.stop_early and cost.seconds(total) > _WORTH_BATCHING * (
            self.measure.cost(job._replace(resamples=STOP_AT)).seconds(STOP_AT)
        )
        batches: list[Floats] = [np.empty((0, len(self.lags)))]
        reached = np.zeros(0, dtype=bool)
        while (done := len(reached)) < total:
            hits = int(reached.sum())
            if in_batches and hits >= STOP_AT:
                break
            # As many more as the rate so far suggests, but at most three times as many.
            expected = min((STOP_AT - hits) * (done + 2) // (hits + 1), 3 * done)
            size = max(expected, STOP_AT - hits, spreader.jobs) if in_batches else total
            batch = arrangements[done : done + size]
            cost = self.measure.cost(job._replace(resamples=len(batch)))
            batches.append(spreader.resample(self.measure, x, y, batch, cost))
            reached = np.concatenate([reached, judge.reached(batches[-1])])
        return (batches[1] if len(batches) == 2 else np.concatenate(batches)), reached
