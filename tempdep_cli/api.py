"""The Python functions: the commands, on arrays and pandas objects."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np

from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices, TempdepWarning
from tempdep_cli.preparing.aligning.censor_files import Censor, censor_in, nothing_censored
from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.preparing.selecting.choice import Columns, Sides
from tempdep_cli.preparing.steps import prepare
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Table
from tempdep_cli.runtime.resources import memory_budget
from tempdep_cli.runtime.workers import usable_jobs, usable_memory
from tempdep_cli.studies.group.designing.participants import Participants
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.group.study import GroupStudy
from tempdep_cli.studies.group.subjects import Sources
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.matrix.run import MatrixJob
from tempdep_cli.studies.matrix.study import Study
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.network.study import NetworkStudy
from tempdep_cli.studies.options import MatrixOptions
from tempdep_cli.studies.pair import TemporalResult, run_test
from tempdep_cli.studies.running import run_in_memory

__all__ = [
    "GroupResult",
    "MatrixResult",
    "NetworkResult",
    "TemporalResult",
    "group_tests",
    "network_tests",
    "pairwise_tests",
    "temporal_test",
]

Chosen = TypeVar("Chosen", Settings, NetworkSettings)
Names = str | Sequence[str] | None


@dataclass
class _Call(Generic[Chosen]):
    """The keywords of one call, sorted into the groups that validate them."""

    settings: Chosen
    reading: ReadOptions
    preparing: PrepareOptions
    notices: Notices

    @classmethod
    def of(cls, kind: type[Chosen], options: dict[str, Any]) -> "_Call[Chosen]":
        groups: list[Any] = [kind, ReadOptions, PrepareOptions]
        names = [[field.name for field in fields(group)] for group in groups]
        if unknown := set(options).difference(*names):
            known = ", ".join(name for group in names for name in group)
            raise TypeError(f"Unknown option {min(unknown)!r}. The options are {known}.")
        settings, reading, preparing = (
            group(**{name: options[name] for name in own if name in options})
            for group, own in zip(groups, names, strict=True)
        )
        return cls(settings, reading, preparing, Notices())

    def prepare(
        self, tables: list[Table], confounds: object, censor: object, wanted: Columns | Sides
    ) -> Panel:
        inputs = Inputs(tables, self.confounds(confounds), self.censors(censor))
        null = getattr(self.settings, "null", Settings.null)
        return prepare(inputs, wanted, self.preparing, null, self.notices)

    def table(self, data: object, name: str) -> Table:
        repeats, runs = self.preparing.resample is not None, self.preparing.run_marks
        return table_from(data, name, self.reading, self.notices, repeats=repeats, runs=runs)

    def series(self, data: object) -> list[Table]:
        if not self.preparing.stack:
            return [self.table(data, "table")]
        if not isinstance(data, list | tuple) or not data:
            raise InputError("stack=True needs a list of tables, one for each run.")
        return [self.table(run, f"run {number}") for number, run in enumerate(data, 1)]

    def confounds(self, data: object) -> list[Table]:
        # A list of flat lists or arrays is one table, row by row.
        named = _one_or_several(data, "confounds", 0 if self.preparing.stack else 1)
        return [self.table(part, name) for name, part in named.items()]

    def censors(self, data: object) -> list[Censor]:
        plain = ReadOptions(time_column="none")
        return [
            nothing_censored(name)
            if part is None
            else censor_in(
                table_from(part, name, plain, Notices(), runs=None),
                self.preparing.censor_means,
                boolean=np.asarray(part).dtype == bool,
            )
            for name, part in _one_or_several(data, "censor", 0).items()
        ]


def _one_or_several(data: object, name: str, row_dimensions: int) -> dict[str, object]:
    """By name, the items of a list if they are more than rows, or else ``data`` itself."""
    if isinstance(data, list | tuple) and data and _are_parts(data, row_dimensions):
        return {f"{name} {number}": part for number, part in enumerate(data, 1)}
    return {} if data is None else {name: data}


def _are_parts(items: Sequence[Any], row_dimensions: int) -> bool:
    """nilearn gives None for a run that loses no row."""
    first = next((item for item in items if item is not None), None)
    return first is None or np.ndim(first) > row_dimensions


def _raise_warnings(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, TempdepWarning, stacklevel=3)


def temporal_test(
    x: object,
    y: object = None,
    *,
    x_columns: Names = None,
    y_columns: Names = None,
    confounds: object = None,
    censor: object = None,
    jobs: int | None = None,
    memory: str | None = None,
    **options: Any,
) -> TemporalResult:
    """Test whether x depends on y at any of a range of lags; a positive lag means y leads x.

    ``x``, ``y`` and ``confounds`` are arrays or pandas objects with time in rows. ``options`` are
    those of ``tempdep test``: ``max_lag``, ``min_lag``, ``measure`` (a name or a function),
    ``bandwidth``, ``null``, ``blocks``, ``permutations``, ``combine``, ``stop_early``, ``alpha``,
    ``seed``, ``missing``, ``start``, ``end``, ``resample``, ``transform``, ``runs``,
    ``run_lengths`` and so on. ``censor`` is True for each row to keep, or lists those rows.
    Bad input raises ``InputError``; each of the result's warnings is also a ``TempdepWarning``.
    """
    call = _Call.of(Settings, options)
    tables = [call.table(x, "x"), *([] if y is None else [call.table(y, "y")])]
    panel = call.prepare(tables, confounds, censor, Sides(x_columns, y_columns))
    with memory_budget(usable_memory(memory, call.notices)):
        result = run_test(panel, call.settings, usable_jobs(jobs, call.notices), call.notices)
    _raise_warnings(result.warnings)
    return result


def pairwise_tests(
    table: object,
    *,
    columns: Names = None,
    against: Names = None,
    per_lag: bool = MatrixOptions.per_lag,
    correction: str = MatrixOptions.correction,
    confounds: object = None,
    censor: object = None,
    jobs: int | None = None,
    memory: str | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> MatrixResult:
    """Test every ordered pair of columns, as ``tempdep matrix`` does, and write no files.

    In the result's matrices the column leads the row. ``options`` are as for ``temporal_test``.
    With ``stack=True``, ``table`` is a list of runs, as ``confounds`` and ``censor`` may be.
    """
    call, matrix_options = (
        _Call.of(Settings, options),
        MatrixOptions(per_lag=per_lag, correction=correction),
    )
    panel = call.prepare(call.series(table), confounds, censor, Columns(columns, against))
    study = Study(panel, call.settings, matrix_options, call.reading, call.notices)
    with memory_budget(usable_memory(memory, call.notices)):
        records = run_in_memory(MatrixJob(study), usable_jobs(jobs, call.notices), scheduler)
    result = MatrixResult.of(study.manifest, records)
    _raise_warnings(result.warnings)
    return result


def network_tests(
    table: object,
    *,
    columns: Names = None,
    correction: str = MatrixOptions.correction,
    confounds: object = None,
    censor: object = None,
    jobs: int | None = None,
    memory: str | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> NetworkResult:
    """Find the direct links between columns, as ``tempdep network`` does, and write no files.

    ``options`` are ``max_lag``, ``min_lag``, ``alpha``, and those for reading and preparing.
    """
    call, correction = (
        _Call.of(NetworkSettings, options),
        MatrixOptions(correction=correction).correction,
    )
    panel = call.prepare(call.series(table), confounds, censor, Columns(columns, together=True))
    study = NetworkStudy(panel, call.settings, correction, call.reading, call.notices)
    with memory_budget(usable_memory(memory, call.notices)):
        records = run_in_memory(study, usable_jobs(jobs, call.notices), scheduler)
    result = NetworkResult.of(study.manifest, records)
    _raise_warnings(result.warnings)
    return result


def group_tests(
    subjects: Sources,
    *,
    at_least: int | None = None,
    participants: Participants | None = None,
    by: str | None = None,
    permutations: int = GroupOptions.permutations,
    correction: str = GroupOptions.correction,
    alpha: float = GroupOptions.alpha,
    seed: int = GroupOptions.seed,
    covariates: str | Sequence[str] | None = None,
    permute_within: str | None = None,
    person: str | None = None,
    clusters: float | None = None,
    compare: str = GroupOptions.compare,
) -> GroupResult:
    """Combine subjects' matrices, as ``tempdep group`` does, and write no results.

    ``subjects`` are finished folders, or results of ``pairwise_tests`` or ``network_tests``, in a
    list or in a dictionary by id.
    ``participants`` is a file, a DataFrame or a list of them, with the columns that ``by``,
    ``covariates``, ``permute_within`` and ``person`` name.
    Bad input raises ``InputError``; each of the result's warnings is also a ``TempdepWarning``.
    """
    options = GroupOptions(
        at_least,
        by,
        permutations,
        correction,
        alpha,
        seed,
        covariates,
        permute_within,
        person,
        clusters,
        compare,
    )
    result = GroupStudy(subjects, participants, options).run()
    _raise_warnings(result.warnings)
    return result
