"""MGC over lags and arrangements, preparing each distinct window once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.base import Cost, Job, Measure, Observed
from tempdep_cli.core.measures.mgc.local_map import Edges, Side, edges_of, fill_map, workspace
from tempdep_cli.core.measures.mgc.neighbours import Neighbours, Window, neighbours_of, window_of
from tempdep_cli.core.measures.mgc.region import significance_floor, smoothed_maximum
from tempdep_cli.core.nulls.arrangements import Reorderings, identity

# x's windows are kept for all lags while they fit in this many bytes.
_KEPT_BYTES = 200e6
_EDGE_BYTES = 3


@dataclass(frozen=True, eq=False)
class MgcSeries:
    neighbours: Neighbours
    lags: Lags

    @cached_property
    def _kept(self) -> dict[int, tuple[Window, Edges]]:
        return {}

    def as_x(self, index: int) -> tuple[Window, Edges]:
        if index in self._kept:
            return self._kept[index]
        rows = self.lags.windows[index][0]
        assert isinstance(rows, slice)
        window = window_of(self.neighbours, np.arange(rows.start, rows.stop))
        edges = edges_of(self.neighbours, window, rows)
        # The edges hold all that is needed of the ranks.
        side = window._replace(ranks=np.empty((0, 0), np.uint16)), edges
        if _EDGE_BYTES * self.lags.n**2 * (len(self._kept) + 1) <= _KEPT_BYTES:
            self._kept[index] = side
        return side


class Mgc(Measure[MgcSeries]):
    def prepare(self, values: Floats) -> MgcSeries:
        return MgcSeries(neighbours_of(values), self.lags)

    def _evaluate(
        self, x: MgcSeries, y: MgcSeries, arrangements: Reorderings
    ) -> Iterator[tuple[int, int, float, tuple[int, int]]]:
        """The arrangement, the lag's index, the statistic and its optimal scale."""
        space = workspace(self.lags.n)
        _, groups = arrangements.edge_groups(self.lags)
        by_group = np.argsort(groups, kind="stable").tolist()
        for index, (left, right) in enumerate(self.lags.windows):
            assert isinstance(left, slice)
            x_window, edges = x.as_x(index)
            x_side = Side(x.neighbours, x_window, (left.start + edges.positions).astype(np.uint16))
            floor, group = significance_floor(left.stop - left.start), None
            for row in by_group:
                y_rows = arrangements[row : row + 1].rows()[0, right][edges.positions]
                if groups[row] != group:
                    group, y_window = groups[row], window_of(y.neighbours, y_rows)
                y_side = Side(y.neighbours, y_window, y_rows.astype(np.uint16))
                fill_map(x_side, y_side, edges, floor, space)
                shape = len(x_window.expected), len(y_window.expected)
                yield row, index, *smoothed_maximum(space.correlations, space.counts, shape, floor)

    def statistics(self, x: MgcSeries, y: MgcSeries, arrangements: Reorderings) -> Floats:
        result = np.empty((len(arrangements), len(self.lags)))
        for row, index, statistic, _ in self._evaluate(x, y, arrangements):
            result[row, index] = statistic
        return result

    def observe(self, x: MgcSeries, y: MgcSeries) -> Observed:
        _, _, statistics, scales = zip(*self._evaluate(x, y, identity(self.lags.n)), strict=True)
        return Observed(np.array(statistics), scales=scales)

    def bytes_kept(self) -> float:
        cells = self.lags.n**2
        return 12 * cells + min(_EDGE_BYTES * cells * len(self.lags), _KEPT_BYTES)

    def cost(self, job: Job) -> Cost:
        cells = self.lags.n**2
        each = 4e-9 * cells * (1 if job.x_columns == job.y_columns == 1 else 5) + 5e-5
        if job.null.kind == "shift":
            each += 5e-9 * cells + 5e-5
        return Cost(0, each * len(self.lags), 24 * cells)
