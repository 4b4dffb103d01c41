"""Prepare a panel from tables. Every command and Python function that reads series does so here."""

from collections.abc import Sequence

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.arranging import mark_and_censor
from tempdep_cli.preparing.aligning.axes import Axis, build_axes, shared_keys
from tempdep_cli.preparing.aligning.missing import (
    can_be_tested,
    group_by_rows,
    missing_by_column,
    missing_in_common,
)
from tempdep_cli.preparing.aligning.series import Series, take_series
from tempdep_cli.preparing.cleaning.assigning import assign_transforms
from tempdep_cli.preparing.cleaning.confounds import note_untransformed, take_confounds
from tempdep_cli.preparing.cleaning.domains import advising_columns
from tempdep_cli.preparing.cleaning.recipe import FittedRecipe, Recipe
from tempdep_cli.preparing.diagnosis import diagnose
from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.masking.frequencies import at_finest_frequency
from tempdep_cli.preparing.masking.own_rows import need_own_rows, step_of
from tempdep_cli.preparing.masking.where import chosen_keys, require_null_for_masks, with_condition
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.preparing.selecting.choice import Choice, Columns, Sides
from tempdep_cli.preparing.summary import note_steps
from tempdep_cli.words import listing


def prepare(
    inputs: Inputs, wanted: Columns | Sides, options: PrepareOptions, null: str, notices: Notices
) -> Panel:
    """The panel of the ``wanted`` columns: selected, aligned, cleaned and diagnosed.

    ``null`` names the null that the test will draw, which decides whether lags count the rows that
    spike regressors remove. Notes and warnings are added to ``notices``.
    """
    tables = wanted.tables_in(inputs.tables, options)
    if options.missing == "skip" and not (options.resample or options.stack or inputs.censors):
        tables = at_finest_frequency(tables, notices)
    marked = mark_and_censor(tables, inputs.confounds, inputs.censors, options, notices)
    marked, condition = with_condition(marked, options.where)
    chosen = wanted.choose(marked.tables, inputs.labels, notices)
    axes, confound_axes = build_axes(marked, options, notices)
    keys_of_x = chosen_keys(axes, condition, options)
    if keys_of_x is not None:
        require_null_for_masks(null, marked)
    confounds = take_confounds(confound_axes, options, notices)
    assignment = assign_transforms(options.transform, chosen, marked.tables)
    note_untransformed(confound_axes, assignment, notices)
    series = [
        take_series(axes[table], column, options, chain)
        for (table, column), chain in zip(chosen.origins, assignment.chains, strict=True)
    ]
    recipe = Recipe(options, assignment, confounds, marked.has_runs, skips_spikes=null != "wild")

    common = _columns_in_common(chosen, series, options)
    groups, members = group_by_rows(series, common, confounds, options, recipe.counts_missing)
    if chosen.sides:
        sides = [[series[at] for at in side.columns] for side in chosen.sides]
        if keys_of_x is not None or _need_own_rows(sides, recipe):
            groups, common = [at for at, side in enumerate(sides) for _ in side], []
            members = [
                group_by_rows(side, range(len(side)), confounds, options, False)[1][0]
                for side in sides
            ]
    fits = _fit_groups(recipe, members, axes, bool(chosen.sides))
    own_fits = [fits[group] for group in groups]
    with advising_columns(series, own_fits, recipe):
        status, values = _clean(series, own_fits, recipe, bool(chosen.sides))
    if not chosen.sides and all(state == "empty" for state in status):
        raise InputError(
            f"{listing(dict.fromkeys(axis.table.source for axis in axes), 3)}: no row is left, as "
            f"there are no values in {listing(chosen.names)}. Check --columns, --na-values and the "
            "layout: --sheet, --skip-lines, --delimiter or --transpose."
        )
    if common:
        missing = missing_in_common(axes, confound_axes, fits[0].input_rows.kept)
    else:
        usable = {chosen.names[at]: series[at] for at in values}
        missing = missing_by_column(axes, confound_axes, usable, confounds)
        if chosen.sides:  # each side keeps all its rows
            missing = missing._replace(trimmed="")

    panel = Panel(
        names=chosen.names,
        status=status,
        values=values,
        sides=chosen.sides,
        common_rows=bool(common),
        against=chosen.against,
        targets=chosen.targets,
        chosen=keys_of_x,
        labelled=chosen.labelled,
        groups=groups,
        fits=fits,
        inputs=inputs,
        censoring=marked.censoring,
        axes=axes,
        series=series,
        missing=missing,
        recipe=recipe,
    )
    _require_varying_sides(panel)
    note_steps(panel, notices)
    notices.add(diagnose(panel))
    return panel


def _columns_in_common(
    chosen: Choice, series: Sequence[Series], options: PrepareOptions
) -> list[int]:
    """The indices of the columns that must all have the same rows.

    These are all of a pair's, a network's testable columns if it has two, and none of a matrix's.
    A network's quarterly columns among monthly ones keep their own.
    """
    if chosen.sides:
        return list(range(len(series)))
    usable = [
        at
        for at, column in enumerate(series)
        if chosen.common_rows and can_be_tested(column, options)
    ]
    if len(usable) < 2:
        return []
    steps = {at: step_of(series[at]) if options.missing == "skip" else 1 for at in usable}
    return [at for at in usable if steps[at] == 1] or usable


def _need_own_rows(sides: Sequence[Sequence[Series]], recipe: Recipe) -> bool:
    """Whether the two sides of a pair would lose lags on the rows that they share."""
    if recipe.options.missing != "skip":
        return False
    axes = [*(side[0].axis for side in sides), *recipe.axes]
    x_keys, y_keys = (shared_keys(*(series.keys for series in side)) for side in sides)
    return need_own_rows(axes, x_keys, y_keys)


def _fit_groups(
    recipe: Recipe,
    series_and_keys: Sequence[tuple[list[Series], Ints]],
    axes: Sequence[Axis],
    is_pair: bool,
) -> list[FittedRecipe]:
    """The recipe fitted to each group's rows. Raises if every run is too short for it."""
    fits = [recipe.fit(*group) for group in series_and_keys]
    short = [fit for fit in fits if not fit.run_fits]
    if any(len(fit.input_rows) for fit in short) and (is_pair or len(short) == len(fits)):
        longest = max(len(run) for fit in short for run in fit.input_rows.by_run())
        sources = dict.fromkeys(axis.table.source for axis in axes)
        raise recipe.too_short_error(
            " and ".join(sources) if is_pair else listing(sources, 3), longest
        )
    return fits


def _clean(
    series: Sequence[Series], fits: Sequence[FittedRecipe], recipe: Recipe, is_pair: bool
) -> tuple[tuple[str, ...], dict[int, Floats]]:
    """Each column's status, and the prepared values of those that are ok."""
    status, usable = [], {}
    for at, (column, fit) in enumerate(zip(series, fits, strict=True)):
        # In a pair, a gap outside the common rows is harmless, and one inside has raised already.
        if not is_pair and recipe.options.missing == "error" and len(column.holes()):
            status.append("gaps")
        elif not len(values := recipe.apply(column, fit)):
            status.append("empty")
        elif (values == values[0]).all():
            status.append("constant")
        else:
            status.append("ok")
            usable[at] = values
    return tuple(status), usable


def _require_varying_sides(panel: Panel) -> None:
    """Raise if every column of x, or of y, is constant after preparation."""
    recipe = panel.recipe
    changed = bool(recipe.options.transform or recipe.confounds)
    for _, columns in panel.sides:
        if len(panel.rows(columns[0])) > 1 and not panel.values.keys() & set(columns):
            names = listing(repr(panel.names[at]) for at in columns)
            subject = f"column {names} is" if len(columns) == 1 else f"columns {names} are"
            raise InputError(
                f"{panel.series[columns[0]].axis.table.source}, {subject} constant"
                f"{' in each run' * recipe.has_runs}"
                f"{' after the transforms and confounds' * changed}, so nothing can depend on it. "
                "Choose a column that varies."
            )
