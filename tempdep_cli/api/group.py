"""``tempdep group`` as a function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from tempdep_cli.api.call import options_in
from tempdep_cli.api.public import public
from tempdep_cli.api.types import Correction, Seed
from tempdep_cli.reading.labels import LabelSource
from tempdep_cli.studies.group.designing.participants import Participants
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.group.study import GroupStudy
from tempdep_cli.studies.group.subjects import Sources


@public
def group_tests(
    subjects: Sources,
    *,
    at_least: int | None = None,
    participants: Participants | None = None,
    by: str | None = None,
    compare: Literal["strength", "signed"] = "strength",
    covariates: str | Sequence[str] | None = None,
    permute_within: str | None = None,
    person: str | None = None,
    clusters: float | None = None,
    permutations: int = 10_000,
    correction: Correction = "bh",
    alpha: float = 0.05,
    seed: Seed = 0,
    jobs: int | None = None,
    memory: str | None = None,
    labels: LabelSource | None = None,
) -> GroupResult:
    """Combine subjects' matrices or networks: test what they share, and where they differ.

    What they share is a partial conjunction test for each pair. With ``by``, each pair is also
    compared between subjects by a permutation test of a linear model.

    Parameters
    ----------
    subjects : list, dict or path
        Finished folders, or results of ``pairwise_tests`` or of ``network_tests``. The keys of
        a dictionary are the subjects' ids. A folder that holds subjects' folders stands for them.
    at_least : int, optional
        Test that a pair is dependent in this many subjects. By default half of them.
    participants : path, DataFrame or a list of them, optional
        A row for each subject, with its id and the columns that the next options name.
    by : str, optional
        The column that is tested: labels, or a number. "A*B" tests an interaction.
    compare : {"strength", "signed"}
        What is compared: the strength of dependence, or the correlation with its sign.
    covariates : str or list of str, optional
        Columns to adjust for. "rows" and "autocorrelation" are measured from the subjects.
    permute_within : str, optional
        A column of exchangeability blocks, such as sites: compare only within each.
    person : str, optional
        The column that says whose each scan is, if people have several.
    clusters : float, optional
        Also test connected sets of the pairs with p below this: the network-based statistic.
    permutations : int
        The resamples of the subjects; all that exist, if there are no more.
    correction : {"bh", "by", "holm"}
        The correction for many pairs: Benjamini-Hochberg, Benjamini-Yekutieli or Holm.
    alpha : float
        The level that notes, warnings and plots use.
    seed : int, numpy.random.Generator or None
        The same number gives the same result. From a generator, or afresh for None, a number
        is drawn, which the result's ``settings`` report.
    jobs : int, optional
        The CPUs to use. None and -1 mean all that were granted.
    memory : str, optional
        The memory to plan for, such as "4G". By default all that was granted.
    labels : path, DataFrame or dict, optional
        The series' names and sets, as for ``pairwise_tests``. By default the subjects' own. With
        ``by``, the subjects' means within and between the sets are compared too.

    Returns
    -------
    GroupResult
        With the DataFrames ``pairs`` and ``subjects``; matrices such as ``pvalues`` and
        ``differences``; ``clusters``; ``set_pairs``; and the methods ``plot`` and ``save``.

    Raises
    ------
    InputError
        For bad options or input. Each of the result's warnings is also a ``TempdepWarning``.

    Examples
    --------
    In each of six subjects, b leads a by one step.

    >>> import numpy as np
    >>> import pandas as pd
    >>> from tempdep_cli import group_tests, pairwise_tests
    >>> results = []
    >>> for values in np.random.default_rng(0).standard_normal((6, 100, 3)):
    ...     values[:, 0] += 2 * np.roll(values[:, 1], 1)
    ...     results.append(pairwise_tests(pd.DataFrame(values, columns=[*"abc"]), max_lag=2))
    >>> group = group_tests(results, at_least=5)
    >>> group.pairs.query("pvalue_adjusted <= 0.01")[["y", "x", "optimal_lag"]]
       y  x  optimal_lag
    0  b  a            1
    """
    options = options_in(locals(), GroupOptions)
    study = GroupStudy(subjects, participants, options, labels)
    return study.run(study.budget(jobs, memory, study.notices))
