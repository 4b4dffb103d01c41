"""The ``inspect`` study: each column as a test would get it, prepared on its own rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.preparing.aligning.axes import Axis
from tempdep_cli.preparing.aligning.seconds import step_of
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.preparing.summary import InputSummary, summarise
from tempdep_cli.reading.table import Cells, Evidence, Table, made_unique, unique_by_identity

_UNITS = {"d": 86_400, "h": 3600, "min": 60, "s": 1}


@dataclass(frozen=True)
class ColumnFacts:
    """The summary of one prepared column.

    ``rows`` counts those left after preparation, and ``gaps`` the values that were missing inside
    the series before it.
    """

    name: str
    status: str
    rows: int
    gaps: int
    first_time: str | None
    last_time: str | None
    min: float | None
    max: float | None


@dataclass(frozen=True)
class FileFacts:
    """The summary of one input file.

    ``time`` describes its time axis, and ``skipped`` says why each unused column is not a series.
    """

    source: str
    rows: int
    time: str
    skipped: dict[str, str]


@dataclass(frozen=True)
class Inspection:
    """The prepared series, with summaries of the input, its files and its columns.

    ``series`` has a row for each time that any column keeps, with NaN where one has no value.
    ``times`` and ``runs`` have an entry for each of those rows.
    """

    input: InputSummary
    files: list[FileFacts]
    columns: list[ColumnFacts]
    series: pd.DataFrame
    times: Cells | None
    runs: Ints | None
    time_name: str = "time"

    def table(self) -> pd.DataFrame:
        """The series, preceded by any run and time columns, so that it reads back unchanged."""
        leading = [
            pd.Series(values, name=made_unique([*self.series.columns, name])[-1])
            for name, values in (("run", self.runs), (self.time_name, self.times))
            if values is not None
        ]
        return pd.concat([*leading, self.series], axis=1)


def inspect_panel(panel: Panel) -> Inspection:
    """The panel's columns, each prepared on its own rows, in one table with their summaries."""
    facts, prepared, shown, axes = [], [], [], {}
    for index, (name, status) in enumerate(zip(panel.names, panel.status, strict=True)):
        series, keys = panel.series[index], panel.rows(index).kept
        values, holes = (
            panel.prepared_on(panel.shared_fit(index, index), [index])[:, 0],
            series.holes(),
        )
        first, last = (series.axis.time(keys[end]) if len(keys) else None for end in (0, -1))
        gaps = len(holes) + len(series.filled)
        facts.append(ColumnFacts(name, status, len(keys), gaps, first, last, *_extremes(values)))
        prepared.append((keys, values))
        # Gaps that --missing has not dealt with stay visible, as rows of NaN.
        shown.append(np.union1d(keys, holes) if status == "gaps" else keys)
        axes[id(series.axis)] = series.axis
    rows = np.unique(np.concatenate(shown))
    cells = np.full((len(rows), len(facts)), np.nan)
    for index, (keys, values) in enumerate(prepared):
        cells[np.searchsorted(rows, keys), index] = values
    tables = [*unique_by_identity(panel.inputs.tables), *unique_by_identity(panel.inputs.confounds)]
    files = [FileFacts(t.source, t.rows, _describe_time_axis(t), dict(t.skipped)) for t in tables]
    frame = pd.DataFrame(cells, columns=list(panel.names))
    times, run_numbers = _times(list(axes.values()), rows), _run_numbers(axes.values(), rows)
    has_runs_or_gaps = any(fit.rows.runs for fit in panel.fits)
    if times is None and has_runs_or_gaps:
        # Nothing else would show where rows were skipped.
        axis = next(iter(axes.values()))
        times = axis.places(axis.keys)[np.searchsorted(axis.keys, rows)]
    time_name = "time" if panel.axes[0].seconds is None else "time_s"
    return Inspection(summarise(panel), files, facts, frame, times, run_numbers, time_name)


def _run_numbers(axes: Iterable[Axis], keys: Ints) -> Ints | None:
    """The run of each key, counted from 1; None if there is a single run."""
    numbers = np.ones(len(keys), np.int64)
    for axis in axes:
        found = np.isin(keys, axis.keys)
        numbers[found] = axis.runs(keys[found]) + 1
    return numbers if (numbers > 1).any() else None


def _extremes(values: Floats) -> tuple[float | None, float | None]:
    """The minimum and the maximum; None for both if there are no values."""
    return (float(values.min()), float(values.max())) if len(values) else (None, None)


def _times(axes: Sequence[Axis], keys: Ints) -> Cells | None:
    """The time of each key, from the first file that has it; None if no file has times."""
    times = None
    for axis in reversed(axes):
        axis_times = axis.table.ticks if axis.dates is None else axis.dates
        if axis.seconds is not None:
            axis_times = axis.seconds.round(9)
        elif axis_times is not None:
            axis_times = axis_times[axis.last_rows]
        if axis_times is not None:
            times = np.empty(len(keys), axis_times.dtype) if times is None else times
            found = np.isin(keys, axis.keys)
            times[found] = axis_times[np.searchsorted(axis.keys, keys[found])]
    return times


def _describe_time_axis(table: Table) -> str:
    """The kind of a table's times and their median step, in words: "dates, usually 1 d apart"."""
    if table.seconds and table.seconds.evidence >= Evidence.LIKELY and (step := step_of(table)):
        return f"times, usually {step:.5g} s apart"
    times = table.ticks if table.dates is None else table.dates
    if times is None:
        return "no time column, so rows are taken in order"
    kind = "numbers" if table.dates is None else "dates in UTC" if table.in_utc else "dates"
    steps = np.diff(times)[slice(None) if table.runs is None else np.diff(table.runs) == 0]
    steps = steps[steps.astype(bool)]
    if not len(steps):
        return kind
    median_step = np.sort(steps)[len(steps) // 2]
    if table.dates is None:
        return f"{kind}, usually {median_step:g} apart"
    seconds = median_step / np.timedelta64(1, "s")
    unit = next((unit for unit, length in _UNITS.items() if seconds >= length), "s")
    return f"{kind}, usually {seconds / _UNITS[unit]:.4g} {unit} apart"
