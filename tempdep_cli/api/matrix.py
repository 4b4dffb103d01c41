"""``tempdep matrix`` as a function."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from typing import Literal

from tempdep_cli.api.call import Call, options_in, selection
from tempdep_cli.api.public import public, with_input_options
from tempdep_cli.api.types import (
    Combination,
    Correction,
    DataByRun,
    MeasureFunction,
    MissingRule,
    Names,
    NullName,
    Seed,
    Transforms,
)
from tempdep_cli.core.settings import Settings
from tempdep_cli.preparing.selecting.choice import Columns
from tempdep_cli.reading.labels import LabelSource
from tempdep_cli.runtime.resources import memory_budget
from tempdep_cli.runtime.workers import usable_jobs, usable_memory
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.matrix.run import MatrixJob
from tempdep_cli.studies.matrix.study import MatrixStudy
from tempdep_cli.studies.options import MatrixOptions
from tempdep_cli.studies.running import run_in_memory


@public
@with_input_options
def pairwise_tests(
    table: DataByRun,
    *,
    columns: Names | None = None,
    against: Names | None = None,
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
    correction: Correction = "bh",
    per_lag: bool = False,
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
    labels: LabelSource | None = None,
) -> MatrixResult:
    """Test every ordered pair of columns for dependence, and correct for their number.

    Each pair gets the test of ``temporal_test``. No file is written until you call ``save``.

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
        Only these columns as x, the side that follows. Only their pairs are tested and
        corrected for.
    against : str or list, optional
        Only these columns as y, the side that comes earlier at a positive lag.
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
    correction : {"bh", "by", "holm"}
        The correction for many pairs: Benjamini-Hochberg, Benjamini-Yekutieli or Holm.
    per_lag : bool
        Also give each lag's statistic and p-values, as ``lags``. This is slower.
    jobs : int, optional
        The CPUs to use. None and -1 mean all that were granted.
    memory : str, optional
        The memory to plan for, such as "4G". By default all that was granted.
    scheduler : str, optional
        A Dask address or scheduler file.

    Returns
    -------
    MatrixResult
        With the DataFrame ``pairs``; the matrices ``pvalues``, ``adjusted_pvalues``,
        ``statistics`` and ``optimal_lags``, with x in rows and y in columns; with ``labels``,
        the DataFrame ``set_pairs``; and the methods ``plot`` and ``save``.

    Raises
    ------
    InputError
        For bad options or input. Each of the result's warnings is also a ``TempdepWarning``.
    RunError
        If a worker or the cluster fails.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from tempdep_cli import pairwise_tests
    >>> table = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 3)), columns=[*"abc"])
    >>> table["a"] += 2 * np.roll(table["b"], 2)
    >>> result = pairwise_tests(table, max_lag=5)
    >>> result.pairs.query("pvalue_adjusted <= 0.01")[["y", "x", "optimal_lag"]]
       y  x  optimal_lag
    0  b  a            2
    """
    arguments = locals()
    call, options = Call.of(Settings, arguments), options_in(arguments, MatrixOptions)
    wanted = Columns(selection(columns), selection(against), target=selection(target))
    panel = call.prepare(call.series(table), confounds, censor, wanted, labels)
    study = MatrixStudy(panel, call.settings, options, call.reading, call.notices)
    with memory_budget(usable_memory(memory, call.notices)):
        records = run_in_memory(MatrixJob(study), usable_jobs(jobs, call.notices), scheduler)
    return MatrixResult.of(study.manifest, records)
