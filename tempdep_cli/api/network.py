"""``tempdep network`` as a function."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from typing import Literal

from tempdep_cli.api.call import Call, selection
from tempdep_cli.api.public import public, with_input_options
from tempdep_cli.api.types import (
    Correction,
    DataByRun,
    MissingRule,
    Names,
    Transforms,
)
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.preparing.selecting.choice import Columns
from tempdep_cli.reading.labels import LabelSource
from tempdep_cli.runtime.resources import memory_budget
from tempdep_cli.runtime.workers import usable_jobs, usable_memory
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.network.study import NetworkStudy
from tempdep_cli.studies.options import MatrixOptions, checked_min_effect
from tempdep_cli.studies.running import run_in_memory


@public
@with_input_options
def network_tests(
    table: DataByRun,
    *,
    columns: Names | None = None,
    max_lag: int = 3,
    min_lag: int = 1,
    alpha: float = 0.05,
    correction: Correction = "bh",
    jobs: int | None = None,
    memory: str | None = None,
    scheduler: str | None = None,
    confounds: DataByRun | None = None,
    confound_columns: Names | None = None,
    missing: MissingRule = "error",
    start: str | date | None = None,
    end: str | date | None = None,
    resample: str | None = None,
    transform: Transforms | None = None,
    runs: str | int | None = None,
    run_lengths: int | Iterable[int] | None = None,
    stack: bool = False,
    censor: DataByRun | None = None,
    censor_means: Literal["keep", "drop"] | None = None,
    skip_absent: bool = False,
    time_column: Names | None = None,
    dayfirst: bool | None = None,
    transpose: bool = False,
    na_values: str | float | Iterable[str | float] | None = None,
    recode: str | Iterable[str] | None = None,
    drop_flags: bool = False,
    decimal: str | None = None,
    names_from: Names | None = None,
    values_from: Names | None = None,
    variable: str | Iterable[str] | None = None,
    header: bool | None = None,
    skip_lines: int | None = None,
    header_line: int | None = None,
    delimiter: str | None = None,
    widths: str | Iterable[int] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    target: Names | None = None,
    months: str | int | Iterable[str | int] | None = None,
    where: str | None = None,
    min_effect: float = 0.0,
    labels: LabelSource | None = None,
) -> NetworkResult:
    """Find the direct links between columns, by conditional Granger causality tests.

    For each ordered pair, the null hypothesis is that the past of y adds nothing to a forecast
    of x from the past of all the other series. The link may be linear, nonlinear, or in the
    variance of x. P-values are approximate, and draw no resamples, so there is no seed.

    Parameters
    ----------
    table : array-like or table
        A series in each column, and time in rows. With ``stack=True``, a list of such tables.
    columns : str or list, optional
        Only these columns: names or globs. An array's columns count from 1. "!a,b" leaves a and
        b out, and "a*,!a1" takes those that match the glob, except a1.
    labels : path, DataFrame or dict, optional
        A table that gives the series their names and sets, such as an atlas's dseg.tsv; or each
        series' set by its name. "FILE:COLUMN" says which column holds the sets.
    target : str or list, optional
        Only these columns as x, the side that follows. Only the links into them are tested
        and corrected for; every column is still conditioned on.
    max_lag : int
        The last lag that is tested, and the past that is conditioned on.
    min_lag : int
        The first lag that is tested. 0 adds links within a time step.
    alpha : float
        The level of ``links``, ``lags``, the graph and the plot.
    min_effect : float
        The least effect of a link in the graph and the plot. It changes no table.
    correction : {"bh", "by", "holm"}
        The correction for many pairs: Benjamini-Hochberg, Benjamini-Yekutieli or Holm.
    jobs : int, optional
        The CPUs to use. None and -1 mean all that were granted.
    memory : str, optional
        The memory to plan for, such as "4G". By default all that was granted.
    scheduler : str, optional
        A Dask address or scheduler file.

    Returns
    -------
    NetworkResult
        With the DataFrames ``links`` (the significant pairs), ``firm_links`` (those that nothing
        simpler explains), ``lags``, ``pairs`` and ``conditions``; the matrices of
        ``MatrixResult``; and the methods ``plot``, ``save``, ``graphml`` and ``with_min_effect``.

    Raises
    ------
    InputError
        For bad options or input. Each of the result's warnings is also a ``TempdepWarning``.
    RunError
        If a worker or the cluster fails.

    Examples
    --------
    a leads b, and b leads c. So c depends on a too, but not directly.

    >>> import numpy as np
    >>> import pandas as pd
    >>> from tempdep_cli import network_tests
    >>> table = pd.DataFrame(np.random.default_rng(0).standard_normal((300, 3)), columns=[*"abc"])
    >>> table["b"] += np.roll(table["a"], 1)
    >>> table["c"] += np.roll(table["b"], 1)
    >>> network_tests(table, alpha=0.01).links[["y", "x", "optimal_lag", "kind"]].sort_index()
       y  x  optimal_lag    kind
    2  a  b            1  linear
    5  b  c            1  linear
    """
    call = Call.of(NetworkSettings, locals())
    MatrixOptions(correction=correction)  # refuses an unknown one before any work
    min_effect = checked_min_effect(min_effect)
    wanted = Columns(selection(columns), common_rows=True, target=selection(target))
    panel = call.prepare(call.series(table), confounds, censor, wanted, labels)
    study = NetworkStudy(panel, call.settings, correction, call.reading, call.notices, min_effect)
    with memory_budget(usable_memory(memory, call.notices)):
        records = run_in_memory(study, usable_jobs(jobs, call.notices), scheduler)
    return NetworkResult.of(study.manifest, records)
