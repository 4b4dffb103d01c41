"""Confound (nuisance) regression by ordinary least squares, at lag 0.

For a centred series y of shape (n,) and an orthonormal basis Q of the centred confounds, of shape
(rank, n):

    residual = y − Qᵀ Q y
    leverage of row t = 1/n + Σ_j Q[j, t]²

Q comes from classical Gram-Schmidt with one reorthogonalisation. A row of leverage 1, such as one
that a spike regressor marks, has a residual of 0 in every series, so it is not tested.

Source: for leverage, Hoaglin and Welsch (1978), "The hat matrix in regression and ANOVA", The
American Statistician 32(1), 17-22. The thresholds are this project's own.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.axes import Axis, empty_range_error
from tempdep_cli.preparing.aligning.censor_files import SPIKE, is_binary
from tempdep_cli.preparing.aligning.series import Series, take_series
from tempdep_cli.preparing.cleaning.assigning import Assignment
from tempdep_cli.preparing.cleaning.transforms import centred, zero_if_rounding_error
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.selecting.naming import choose_confounds
from tempdep_cli.reading.assemble import stem
from tempdep_cli.reading.table import Table
from tempdep_cli.runs import run_starts
from tempdep_cli.words import listing

# A confound is collinear if those before it leave less than this share of its norm.
_COLLINEARITY_TOLERANCE = 1e-9
# Above this leverage a residual keeps under a tenth of its standard deviation, in any series.
_EXACT_LEVERAGE = 0.99
_CENSOR_LIKE_NAME = re.compile(r"framewise_disp|^exact_\d|outlier|censor|scrub|mask", re.IGNORECASE)


def take_confounds(axes: Sequence[Axis], options: PrepareOptions, notices: Notices) -> list[Series]:
    """The chosen columns of every confound file, as series."""
    tables = [axis.table for axis in axes]
    if not tables and options.confound_columns is not None:
        raise InputError("--confound-columns needs --confounds, the file that holds them.")
    confounds = []
    for axis, names in zip(axes, choose_confounds(tables, options.confound_columns), strict=True):
        if not len(axis.keys):
            raise empty_range_error(axis)
        _warn_of_censor_flags(axis.table, names, notices)
        confounds += _take_from_file(axis, names, options, notices)
    if confounds:
        notices.note(
            "Confounds are removed at lag 0 only. One that leads two series by different lags "
            "still links them, unless its delayed copies are among the confounds too."
        )
    return confounds


def note_untransformed(axes: Sequence[Axis], assignment: Assignment, notices: Notices) -> None:
    """Note that the confounds on these axes stay as they are for the columns that are returns."""
    chains = assignment.chains
    returns = [at for at, chain in enumerate(chains) if {"returns", "log-returns"} & set(chain)]
    if axes and returns:
        which = f" for {listing(assignment.names_of(returns), 3)}" * (len(returns) < len(chains))
        notices.note(
            f"The confounds in {' and '.join(axis.table.source for axis in axes)} were not turned "
            f"into returns{which}; give them on the scale of the transformed series."
        )


def _warn_of_censor_flags(table: Table, names: Sequence[str], notices: Notices) -> None:
    """Warn of 0/1 confounds that seem meant to censor several rows of a run.

    One such column removes only those rows' mean, whereas a spike regressor for each removes them.
    """
    is_censor_file = len(table.names) < 3 and _CENSOR_LIKE_NAME.search(stem(table.source))
    runs = np.zeros(table.rows, int) if table.runs is None else table.runs

    def marks_several(values: Floats) -> bool:
        return bool(is_binary(values) and np.bincount(runs, values).max() > 1)

    named = (name for name in names if is_censor_file or _CENSOR_LIKE_NAME.search(name))
    if flags := [name for name in named if marks_several(table.column(name))]:
        notices.warn(
            "flags-as-confounds",
            "{source}: {confounds:3} seem to mark rows to leave out. As confounds they remove only "
            "the mean of those rows, which stay in the test. Give the file to --censor instead.",
            source=table.source,
            confounds=flags,
        )


def _take_from_file(
    axis: Axis, names: Sequence[str], options: PrepareOptions, notices: Notices
) -> list[Series]:
    """The chosen confounds of one file, without the empty ones.

    A run's missing first value, as a derivative has, is set to the run's mean. A run with no value
    is set to 0.
    """
    table = axis.table
    empty = [name for name in names if np.isnan(table.column(name)).all()]
    if len(empty) == len(names):
        raise InputError(
            f"{table.source}: the confounds {listing(empty)} hold no values. "
            "Choose others with --confound-columns."
        )
    if empty:
        notices.note(f"{table.source}: left out the empty confounds {listing(empty)}.")
    columns = dict(zip(table.names, table.columns, strict=True))
    starts: list[int] = [] if table.runs is None else run_starts(table.runs)[1:].tolist()
    lack_first: dict[str, None] = {}
    lacking: dict[str, None] = {}
    for name in names:
        if name in empty or not np.isnan(columns[name]).any():
            continue
        columns[name] = columns[name].copy()
        for run in np.split(columns[name], starts):
            if np.isnan(run).all():
                run[:], lacking[name] = 0, None
            elif np.isnan(run[:2]).tolist() == [True, False]:
                run[0], lack_first[name] = np.nanmean(run), None
    # A spike regressor belongs to one run, so it is normal for the others to lack it.
    if others := [name for name in lacking if not SPIKE.fullmatch(name)]:
        notices.warn(
            "uneven-confounds",
            "{source}: some runs have no values of {confounds:3}, which were not "
            "regressed out of those. Choose confounds that all runs have with --confound-columns.",
            source=table.source,
            confounds=others,
        )
    if lack_first:
        notices.note(
            f"{table.source}: the missing first value of {listing(lack_first, 3)} was set to the "
            "column's mean."
        )
    axis = replace(axis, table=replace(table, columns=tuple(columns.values())))
    return [take_series(axis, name, options) for name in names if name not in empty]


def transforms_for_confounds(names: Sequence[str]) -> tuple[str, ...]:
    """The transforms to apply to the confounds too, lest regression bring a trend back.

    After a nonlinear transform, such as a logarithm or returns, the confounds are taken to be on
    the final scale already and are not differenced.
    """
    shared = []
    linear = True
    for name in names:
        if name.startswith(("detrend", "deseason")) or (name == "diff" and linear):
            shared.append(name)
        elif name != "zscore":
            linear = False
    return tuple(shared)


def orthonormal_basis(columns: Sequence[Floats]) -> Floats:
    """An orthonormal basis of the centred columns, as (rank, n).

    Constant and collinear columns add nothing. Gram-Schmidt needs no BLAS, so the result is the
    same everywhere.
    """
    basis = np.empty((len(columns), len(columns[0])))
    rank = 0
    for column in map(centred, columns):
        if not column.any():
            continue
        scaled = column / np.abs(column).max()
        # The second pass removes what rounding left of the first.
        residual = _project_out(_project_out(scaled, basis[:rank]), basis[:rank])
        length = np.sqrt((residual * residual).sum())
        if length > _COLLINEARITY_TOLERANCE * np.sqrt((scaled * scaled).sum()):
            basis[rank] = residual / length
            rank += 1
    return basis[:rank]


def fitted_exactly(basis: Floats) -> Flags:
    """For each row, whether its leverage is near 1, so that every series' residual is near 0."""
    exact: Flags = 1 / basis.shape[1] + (basis * basis).sum(axis=0) > _EXACT_LEVERAGE
    return exact


def _project_out(values: Floats, basis: Floats) -> Floats:
    """``values`` minus their projection on the orthonormal rows of ``basis``."""
    weights = (basis * values).sum(axis=1)
    residual: Floats = values - (basis * weights[:, None]).sum(axis=0)
    return residual


def residuals(values: Floats, basis: Floats) -> Floats:
    """The residuals of least squares on a constant and the confounds' orthonormal basis."""
    deviations = centred(values)
    return zero_if_rounding_error(_project_out(deviations, basis), deviations)
