"""Regress nuisance series out of the series under test."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.axes import Axis, no_rows_in_range
from tempdep_cli.preparing.aligning.censor_files import SPIKE, is_binary
from tempdep_cli.preparing.aligning.places import run_starts
from tempdep_cli.preparing.aligning.series import Series, take_series
from tempdep_cli.preparing.cleaning.transforms import centred, unless_rounding
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.selecting.naming import choose_confounds
from tempdep_cli.reading.assemble import stem
from tempdep_cli.reading.table import Table
from tempdep_cli.words import listing

# A confound adds nothing when less than this share of it is left by those before it.
_COLLINEAR = 1e-9
# Above this leverage a residual keeps under a tenth of its spread, whatever the series.
_EXACT_LEVERAGE = 0.99
_MARKS_ROWS = re.compile(r"framewise_disp|^exact_\d|outlier|censor|scrub|mask", re.IGNORECASE)


def take_confounds(axes: Sequence[Axis], options: PrepareOptions, notices: Notices) -> list[Series]:
    """The chosen columns of each file of confounds."""
    tables = [axis.table for axis in axes]
    if not tables and options.confound_columns is not None:
        raise InputError("--confound-columns needs --confounds, the file that holds them.")
    confounds = []
    for axis, names in zip(axes, choose_confounds(tables, options.confound_columns), strict=True):
        if not len(axis.keys):
            raise no_rows_in_range(axis)
        _check_for_flags(axis.table, names, notices)
        confounds += _of_one_file(axis, names, options, notices)
    if confounds:
        notices.note(
            "Confounds are removed at lag 0 only. One that leads two series by different lags "
            "still links them, unless its delayed copies are among the confounds too."
        )
    if confounds and {"returns", "log-returns"} & set(options.transform):
        notices.note(
            f"The confounds in {' and '.join(table.source for table in tables)} were not turned "
            "into returns; give them on the scale of the transformed series."
        )
    return confounds


def _check_for_flags(table: Table, names: Sequence[str], notices: Notices) -> None:
    """One column for many bad rows takes out only their mean, where a spike each removes them."""
    of_file = len(table.names) < 3 and _MARKS_ROWS.search(stem(table.source))
    runs = np.zeros(table.rows, int) if table.runs is None else table.runs

    def marks_several(values: Floats) -> bool:
        return bool(is_binary(values) and np.bincount(runs, values).max() > 1)

    named = (name for name in names if of_file or _MARKS_ROWS.search(name))
    if flags := [name for name in named if marks_several(table.column(name))]:
        notices.warn(
            "flags-as-confounds",
            "{source}: {confounds:3} seem to mark rows to leave out. As confounds they remove only "
            "the mean of those rows, which stay in the test. Give the file to --censor instead.",
            source=table.source,
            confounds=flags,
        )


def _of_one_file(
    axis: Axis, names: Sequence[str], options: PrepareOptions, notices: Notices
) -> list[Series]:
    """A confound that lacks a run's first value, like a derivative, is filled."""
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
    late: dict[str, None] = {}
    lacking: dict[str, None] = {}
    for name in names:
        if name in empty or not np.isnan(columns[name]).any():
            continue
        columns[name] = columns[name].copy()
        for run in np.split(columns[name], starts):
            if np.isnan(run).all():
                run[:], lacking[name] = 0, None
            elif np.isnan(run[:2]).tolist() == [True, False]:
                run[0], late[name] = np.nanmean(run), None
    # Each run has spikes of its own.
    if others := [name for name in lacking if not SPIKE.fullmatch(name)]:
        notices.warn(
            "uneven-confounds",
            "{source}: some runs have no values of {confounds:3}, which were not "
            "regressed out of those. Choose confounds that all runs have with --confound-columns.",
            source=table.source,
            confounds=others,
        )
    if late:
        notices.note(
            f"{table.source}: the missing first value of {listing(late, 3)} was set to the "
            "column's mean."
        )
    axis = replace(axis, table=replace(table, columns=tuple(columns.values())))
    return [take_series(axis, name, options) for name in names if name not in empty]


def transforms_for_confounds(names: Sequence[str]) -> list[str]:
    """The transforms that confounds share, so that regression does not bring a trend back.

    After a logarithm or returns, the confounds are taken to be on the final scale already.
    """
    shared = []
    linear = True
    for name in names:
        if name.startswith(("detrend", "deseason")) or (name == "diff" and linear):
            shared.append(name)
        elif name != "zscore":
            linear = False
    return shared


def orthonormal_basis(columns: Sequence[Floats]) -> Floats:
    """Rows that span the centred columns, by Gram-Schmidt: no BLAS, so the same everywhere."""
    basis = np.empty((len(columns), len(columns[0])))
    rank = 0
    for column in map(centred, columns):
        if not column.any():
            continue
        scaled = column / np.abs(column).max()
        # The second pass removes what rounding left of the first.
        rest = _project_out(_project_out(scaled, basis[:rank]), basis[:rank])
        length = np.sqrt((rest * rest).sum())
        if length > _COLLINEAR * np.sqrt((scaled * scaled).sum()):
            basis[rank] = rest / length
            rank += 1
    return basis[:rank]


def fitted_exactly(basis: Floats) -> Flags:
    """The rows whose residual is zero in every series, such as those that a spike marks."""
    exact: Flags = 1 / basis.shape[1] + (basis * basis).sum(axis=0) > _EXACT_LEVERAGE
    return exact


def _project_out(values: Floats, basis: Floats) -> Floats:
    weights = (basis * values).sum(axis=1)
    rest: Floats = values - (basis * weights[:, None]).sum(axis=0)
    return rest


def residuals(values: Floats, basis: Floats) -> Floats:
    """What least squares on the confounds and a constant leaves."""
    deviations = centred(values)
    return unless_rounding(_project_out(deviations, basis), deviations)
