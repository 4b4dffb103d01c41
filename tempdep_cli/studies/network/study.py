"""A network before any link is tested: its series, its manifest, and the work to be shared out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.footprint import PROCESS_BYTES, readable_bytes
from tempdep_cli.core.network.checks import network_warnings
from tempdep_cli.core.network.conditioning_set import least_rows, max_conditioning_size
from tempdep_cli.core.network.design import CACHE_BYTES, complete_rows, row_times
from tempdep_cli.core.network.hac import padded_positions
from tempdep_cli.core.network.models import MAX_FIXED_REGRESSORS
from tempdep_cli.core.network.preprocessing import NetworkData, preprocess, proxy_count
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.core.network.terms import TERMS
from tempdep_cli.core.numerics.chunks import MEMORY_SIZED
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.cleaning.recipe import FittedRecipe
from tempdep_cli.preparing.masking.network_rows import NetworkRows, network_rows, seasonal_terms
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.preparing.summary import InputSummary, summarise
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.runtime.resources import granted_memory, more_memory_advice
from tempdep_cli.runtime.workers import Capacity
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.studies.describing import manifest_of, require_pairs
from tempdep_cli.studies.network.notes import network_notes
from tempdep_cli.studies.network.task import Task, run_task
from tempdep_cli.studies.network.units import unit_sizes
from tempdep_cli.studies.options import Shard
from tempdep_cli.studies.running import RESULT_ROW_BYTES, TABLE_LIBRARIES_BYTES, Work, workers_for

# The most copies of a series that a fit holds beside its basis, as measured.
_WORKING_COPIES = 50
_SECONDS_PER_CELL = 6e-9  # for one target, by row and column of the design
# Each task builds the design anew, at the cost of about ten targets.
_TASK_SECONDS, _MIN_TARGETS_PER_TASK = 4, 20


@dataclass(frozen=True)
class NetworkStudy:
    """The prepared columns and the options of a network run, and the ``Job`` that computes it.

    Creating one raises InputError if it has no pairs, too many, or too few rows for the lags.
    """

    panel: Panel
    settings: NetworkSettings
    correction: str
    reading: ReadOptions
    notices: Notices
    min_effect: float = 0.0

    def __post_init__(self) -> None:
        source = require_pairs(self.panel, self._summary, "--columns or --target")
        max_lag = self.settings.max_lag
        needed = least_rows(max_lag)
        for group, targets in self._targets.items():
            counted, name = self._layout.counted[group], self.panel.names[self._columns[targets[0]]]
            if (rows := len(complete_rows(self._times, max_lag, counted))) < needed:
                some = not counted.all()
                raise InputError(
                    f"{source}: only {rows:,} of {counted.sum():,} rows{f' of {name!r}' * some} "
                    f"follow {max_lag} others with no gap or join between, and such a network "
                    f"needs {needed}. Give more rows, a smaller --max-lag, or fewer columns with "
                    "missing values."
                )

    @cached_property
    def _summary(self) -> InputSummary:
        """The summary of the input and of how it was prepared."""
        return summarise(self.panel)

    @cached_property
    def _columns(self) -> Ints:
        """The panel's indices of the usable columns, which are the network's series."""
        return np.array(list(self.panel.values))

    @cached_property
    def _layout(self) -> NetworkRows:
        """The network's rows, and where each group of columns stands in them."""
        return network_rows(self.panel)

    @cached_property
    def _targets(self) -> dict[int, Ints]:
        """The series that are tested as targets, by the group whose rows they have."""
        groups = np.array([self.panel.groups[at] for at in self._columns.tolist()])
        tested = np.isin(self._columns, self.panel.x_columns)
        return {
            g: np.flatnonzero(tested & (groups == g)) for g in np.unique(groups[tested]).tolist()
        }

    @cached_property
    def _times(self) -> Ints:
        """Each row's time in steps, with a jump at every gap and between runs."""
        return row_times(len(self._layout.rows), self._layout.rows.runs)

    @cached_property
    def _rows(self) -> int:
        """The most rows that a target is regressed on: those with all ``max_lag`` lags present."""
        masks = (self._layout.counted[group] for group in self._targets)
        return max(len(complete_rows(self._times, self.settings.max_lag, mask)) for mask in masks)

    def _stacked(self, values_of: Callable[[int, FittedRecipe], Floats]) -> Floats:
        """Series by rows, from a function that gives a column on the tested rows of its fit."""
        groups = ((at, self.panel.groups[at]) for at in self._columns.tolist())
        sources, fits = self._layout.sources, self.panel.fits
        return np.array([values_of(at, fits[group])[sources[group]] for at, group in groups])

    def _values(self) -> Floats:
        """The prepared values, as series by rows."""
        return self._stacked(lambda at, _: self.panel.values[at])

    def _as_read(self) -> Floats:
        """The values before they were prepared, as series by rows."""
        return self._stacked(lambda at, fit: self.panel.series[at].at(fit.rows.kept))

    @cached_property
    def _seasons(self) -> dict[int, Floats | None]:
        """For each group of targets that counts only in some rows, the terms of its season."""
        rows, _, counted = self._layout
        return {group: seasonal_terms(self.panel, rows, counted[group]) for group in self._targets}

    @cached_property
    def _shared(self) -> dict[int, NetworkData]:
        """What a group of targets shares: standardised series, row weights and any components."""
        panel, (rows, _, counted) = self.panel, self._layout
        earlier = [
            self._as_read(),
            self._stacked(lambda at, fit: panel.recipe.before_confounds(panel.series[at], fit)),
        ]
        with threadpool_limits(1):  # every shard must get the same digits
            return {
                group: preprocess(
                    self._values(),
                    earlier,
                    rows.run,
                    self._times,
                    self.settings.max_lag,
                    lambda: self.require_room(granted_memory(), self.held_bytes()),
                    counted[group],
                    self._seasons[group],
                )
                for group in self._targets
            }

    @cached_property
    def _sizes(self) -> dict[int, Floats]:
        """For each group of targets, how much of each series one standardised unit is."""
        with threadpool_limits(1):
            return {
                group: unit_sizes(self._values(), data, self._seasons[group], self.settings.max_lag)
                for group, data in self._shared.items()
            }

    @cached_property
    def manifest(self) -> Manifest:
        """The manifest of this run, with the warnings of the network's own diagnostics."""
        panel, notes = self.panel, list(self.notices.notes)
        names = [panel.names[index] for index in self._columns]
        with threadpool_limits(1):
            shared, runs = next(iter(self._shared.values())), self._layout.rows.runs
            as_read = self._as_read()
            max_lag = self.settings.max_lag
            warnings = list(network_warnings(self._values(), shared, names, runs, as_read, max_lag))
            notes += network_notes(panel, shared, self.settings, self._rows)
        return manifest_of(
            panel,
            self._summary,
            [self.settings, self.reading],
            {"correction": self.correction, "min_effect": self.min_effect},
            notes,
            [*self.notices.warnings, *warnings],
            command="network",
            has_lag_tests=True,
        )

    @property
    def _design_width(self) -> int:
        """The number of columns in the lagged design: series × lags × terms."""
        return len(self._columns) * len(self.settings.lags) * TERMS

    def held_bytes(self) -> float:
        """The bytes that the main process holds for libraries, the input and the results."""
        columns = len(self.panel.names)
        return TABLE_LIBRARIES_BYTES + columns * (
            80.0 * len(self._times) + RESULT_ROW_BYTES * len(self.panel.x_columns)
        )

    def task_bytes(self) -> float:
        """The bytes of a task: the design, a conditioning set, the series and cached products."""
        rows, series = self._rows, len(self._columns) + proxy_count(len(self._columns))
        width = series * len(self.settings.lags) * TERMS
        conditions = max_conditioning_size(rows, width, MAX_FIXED_REGRESSORS, self.settings.max_lag)
        cells = len(self._times) * (5 * series + _WORKING_COPIES) + rows * width
        padded_length = int(padded_positions(self._times)[-1]) + 1 + width
        cells += conditions * (rows + 2 * width) + 4 * min(
            max(MEMORY_SIZED, padded_length), conditions * padded_length
        )
        return 8.0 * cells + min(CACHE_BYTES, 8.0 * width**2)

    def require_room(self, granted: float, held: float) -> None:
        """Raise InputError unless one task fits in ``granted`` bytes beside ``held``."""
        if (needed := PROCESS_BYTES + held + self.task_bytes()) > granted:
            raise InputError(
                f"A network of {len(self._columns):,} series and {self._rows:,} rows needs about "
                f"{readable_bytes(needed)} of memory, but this job has {readable_bytes(granted)}. "
                f"Use fewer --columns or a smaller --max-lag; or {more_memory_advice()}"
            )

    def work(self, pending: Flags, capacity: Capacity, shard: Shard | None) -> Work:
        """The tasks for the targets with ``pending`` pairs, shared evenly among the workers."""
        targets = np.flatnonzero(np.isin(self._columns, np.flatnonzero(pending.any(axis=1))))
        seconds_per_target = (
            _SECONDS_PER_CELL * self._rows * self._design_width * (1 + (self.settings.min_lag == 0))
        )
        tasks_by_time = max(seconds_per_target * len(targets) / _TASK_SECONDS, 1)
        max_tasks = max(len(targets) // _MIN_TARGETS_PER_TASK, 1)
        count = min(
            capacity.workers * math.ceil(min(tasks_by_time, max_tasks) / capacity.workers),
            len(targets),
        )
        parts = np.array_split(targets, count) if count else []
        by_group = [
            (group, own)
            for part in parts
            for group, members in self._targets.items()
            if len(own := np.intersect1d(part, members))
        ]
        tasks = (
            Task(self._shared[group], self.settings, self._columns, own, self._sizes[group])
            for group, own in by_group
        )
        seconds = [seconds_per_target * len(own) for _, own in by_group]
        return Work(run_task, tasks, workers_for(seconds, capacity, sum(seconds)))
