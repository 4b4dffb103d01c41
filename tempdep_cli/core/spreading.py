"""Share the resamples of one slow pair among workers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.arrangements import Arrangements, Reorderings
from tempdep_cli.core.measures.base import Cost, Measure

_PIECE_SECONDS = 1.0
_PIECES_A_WORKER = 12
_PROCESS_START_SECONDS = 2.0


@dataclass(frozen=True)
class Spreader:
    """``advance`` is told how many resamples each finished piece held."""

    jobs: int = 1
    advance: Callable[[int], None] | None = None

    def _pieces(self, cost: Cost, count: int) -> int:
        """Each piece pays the set-up again, so only work that outweighs it is split."""
        if self.jobs == 1 and self.advance is None:
            return 1
        worthwhile = cost.each * count / max(_PIECE_SECONDS, 10 * cost.setup)
        if worthwhile < 1:
            return 1
        rounds = min(math.ceil(worthwhile / self.jobs), _PIECES_A_WORKER)
        return min(rounds * self.jobs, count)

    def resample(
        self, measure: Measure[Any], x: Any, y: Any, arrangements: Arrangements, cost: Cost
    ) -> Floats:
        count = len(arrangements)
        pieces = self._pieces(cost, count)
        if pieces == 1:
            result = measure.resample(x, y, arrangements)
            self._report(count)
            return result
        from joblib import Parallel, delayed, parallel_config

        order = np.arange(count)
        if isinstance(arrangements, Reorderings):  # keep those that share windows together
            order = np.argsort(arrangements.edge_groups(measure.lags)[1], kind="stable")
        parts = np.array_split(order, pieces)
        backend: dict[str, Any] = {"backend": "threading"}
        if not measure.runs_in_threads and cost.seconds(count) > _PROCESS_START_SECONDS:
            backend = {"backend": "loky", "inner_max_num_threads": 1}
        jobs = self.jobs if measure.runs_in_threads or backend["backend"] == "loky" else 1
        result = np.empty((count, len(measure.lags)))
        with parallel_config(n_jobs=jobs, max_nbytes=None, **backend):
            tasks = (delayed(measure.resample)(x, y, arrangements[part]) for part in parts)
            for part, statistics in zip(parts, Parallel(return_as="generator")(tasks), strict=True):
                result[part] = statistics
                self._report(len(part))
        return result

    def _report(self, count: int) -> None:
        if self.advance is not None:
            self.advance(count)
