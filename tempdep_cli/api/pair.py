"""``tempdep test`` as a function."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from typing import Literal

from tempdep_cli.api.call import Call, selection
from tempdep_cli.api.public import public, with_input_options
from tempdep_cli.api.types import (
    Combination,
    Data,
    DataByRun,
    MeasureFunction,
    MissingRule,
    Names,
    NullName,
    Seed,
    Transforms,
)
from tempdep_cli.core.settings import Settings
from tempdep_cli.preparing.selecting.choice import Sides
from tempdep_cli.runtime.resources import memory_budget
from tempdep_cli.runtime.workers import usable_jobs, usable_memory
from tempdep_cli.studies.pair import run_test
from tempdep_cli.studies.pair_result import TemporalResult


@public
@with_input_options
def temporal_test(
    x: Data,
    y: Data | None = None,
    *,
    x_columns: Names | None = None,
    y_columns: Names | None = None,
    max_lag: int | None = None,
    min_lag: int = 0,
    measure: str | MeasureFunction = "dcor",
    bandwidth: float | None = None,
    null: NullName = "auto",
    blocks: int | None = None,
    permutations: int | None = None,
    combine: Combination = "sum",
    stop_early: bool = False,
    alpha: float = 0.05,
    seed: Seed = 0,
    jobs: int | None = None,
    memory: str | None = None,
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
    months: str | int | Iterable[str | int] | None = None,
    where: str | None = None,
) -> TemporalResult:
    """Test whether x depends on y at any of a range of lags; at a positive lag y is earlier.

    The null hypothesis is that the two series are independent. The statistic combines a measure
    of dependence between x[t] and y[t - lag] over the lags, and the null distribution allows
    for each series' autocorrelation.

    Parameters
    ----------
    x, y : array-like or table
        Time is in rows, and each may have several columns. Objects that both have dates are
        joined on them. Without ``y``, ``x`` holds both sides.
    x_columns, y_columns : str or list, optional
        The columns of each side: names or globs. An array's columns count from 1.
    max_lag : int, optional
        The last lag. By default min(10, rows // 10).
    min_lag : int
        The first lag. A negative one lets x lead too.
    measure : str or callable
        "dcor" (distance correlation), "hsic", "spread", "omnibus", "mgc", "pearson", "spearman",
        "chatterjee" or "ljung-box"; or a function of two 2-D arrays that grows with dependence.
    bandwidth : float, optional
        For "hsic": a factor on the median distance.
    null : {"auto", "blocks", "spectral", "shift", "wild", "runs"}
        How the null distribution is found. "auto" chooses by the series' autocorrelation.
    blocks : int, optional
        Permute this many blocks, which is the paper's test.
    permutations : int, optional
        Take p-values from this many resamples alone; 0 gives statistics only. By default 1,000
        are drawn, and the spectral null gives the p-values that they cannot.
    combine : {"sum", "max", "adaptive"}
        How the weighted lags make one statistic. "adaptive" gives one p-value, without resamples,
        from the sum and the maximum, of the series as they are and prewhitened.
    stop_early : bool
        Stop a pair once 20 resamples are at least its statistic.
    alpha : float
        The level that notes, warnings and plots use.
    seed : int, numpy.random.Generator or None
        The same number gives the same result. From a generator, or afresh for None, a number
        is drawn, which the result's ``settings`` report.
    jobs : int, optional
        The CPUs to use. None and -1 mean all that were granted.
    memory : str, optional
        The memory to plan for, such as "4G". By default all that was granted.

    Returns
    -------
    TemporalResult
        With ``statistic``, ``pvalue``, ``optimal_lag`` and each of the ``lags``, and the methods
        ``plot``, ``save``, ``to_frame`` and ``to_dict``.

    Raises
    ------
    InputError
        For bad options or input. Each of the result's warnings is also a ``TempdepWarning``.

    References
    ----------
    Shen, Chung, Mehta, Xu and Vogelstein (2024). Independence Testing for Temporal Data.
    Transactions on Machine Learning Research.

    Examples
    --------
    x follows the square of y two steps later, which no correlation would show.

    >>> import numpy as np
    >>> from tempdep_cli import temporal_test
    >>> y, noise = np.random.default_rng(0).standard_normal((2, 200))
    >>> x = np.roll(y, 2) ** 2 + noise / 2
    >>> result = temporal_test(x, y, max_lag=5)
    >>> result.optimal_lag, result.pvalue < 0.01
    (2, True)
    """
    call = Call.of(Settings, locals())
    tables = [call.table(x, "x"), *([] if y is None else [call.table(y, "y")])]
    sides = Sides(selection(x_columns), selection(y_columns))
    panel = call.prepare(tables, confounds, censor, sides)
    with memory_budget(usable_memory(memory, call.notices)):
        workers = usable_jobs(jobs, call.notices)
        return run_test(panel, sides, call.settings, call.reading, workers, call.notices)
