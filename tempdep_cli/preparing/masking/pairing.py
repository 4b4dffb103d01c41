"""The arrays that one test gets: on the rows that x and y share, or on their own with masks."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.masks import MaskedRuns, with_stand_ins
from tempdep_cli.preparing.aligning.axes import Axis
from tempdep_cli.preparing.aligning.places import from_run_start
from tempdep_cli.preparing.masking.calendar import cycle_of, periods_of
from tempdep_cli.preparing.masking.own_rows import Steps, need_own_rows
from tempdep_cli.preparing.panel import Aligned, Panel
from tempdep_cli.reading.table import Dates
from tempdep_cli.runs import own_step


def _axes(panel: Panel, x: int, y: int) -> list[Axis]:
    """The axes of two columns, and those of the confounds."""
    return [panel.series[x].axis, panel.series[y].axis, *panel.recipe.axes]


def is_masked(panel: Panel, x: int, y: int) -> bool:
    """Whether columns ``x`` and ``y`` are tested on different rows."""
    if panel.chosen is not None or panel.sides:
        return panel.chosen is not None or not panel.common_rows
    if panel.recipe.options.missing != "skip" or panel.groups[x] == panel.groups[y]:
        return False
    return need_own_rows(_axes(panel, x, y), panel.series[x].keys, panel.series[y].keys)


def paired(panel: Panel, xs: Sequence[int], ys: Sequence[int], null: str) -> Aligned:
    """Columns ``xs`` of one group and ``ys`` of one group, as their test under ``null`` takes them.

    With masks, the periods may depend on the first of ``ys``.
    """
    if not is_masked(panel, xs[0], ys[0]):
        return panel.aligned(xs, ys)
    return with_masks(panel, xs, ys, Steps.of(_axes(panel, xs[0], ys[0])), panel.chosen, null)


def with_masks(
    panel: Panel, xs: Sequence[int], ys: Sequence[int], steps: Steps, chosen: Ints | None, null: str
) -> Aligned:
    """Both sides at every step, with x masked to the ``chosen`` keys. Empty if a side is."""
    run, place = steps.run, from_run_start(np.arange(len(steps.run)), steps.run)
    x_present, y_present = (steps.mask(panel.rows(side[0]).kept) for side in (xs, ys))
    x_chosen = x_present if chosen is None else x_present & steps.mask(chosen)
    if not (x_chosen.any() and y_present.any()):
        return Aligned(np.empty((0, len(xs))), np.empty((0, len(ys))), None)
    x, y = _at_steps(panel, xs, steps, x_chosen), _at_steps(panel, ys, steps, y_present)
    period = run
    if null != "runs":
        yearly = bool(panel.recipe.options.months)
        cycle = cycle_of(
            run, (x_chosen, y_present), y, _dates(panel.series[xs[0]].axis, steps), yearly
        )
        period = periods_of(cycle, run, x_chosen, y_present)
    step = max(own_step(run[present], place[present]) for present in (x_present, y_present))
    return Aligned(x, y, MaskedRuns(run, place, x_chosen, y_present, period, step))


def _at_steps(panel: Panel, columns: Sequence[int], steps: Steps, used: Flags) -> Floats:
    """The prepared columns at the ``used`` steps, with stand-ins between, as (steps, columns)."""
    fit = panel.fits[panel.groups[columns[0]]]
    rows = np.searchsorted(fit.rows.kept, steps.keys[used[steps.positions]])
    return with_stand_ins(panel.prepared_on(fit, columns)[rows], used)


def _dates(axis: Axis, steps: Steps) -> Dates | None:
    """Each step's date, interpolated where it has no row; None if the axis has no dates."""
    if axis.dates is None:
        return None
    seconds = axis.dates[axis.rows(steps.keys)].astype("datetime64[s]").astype(np.int64)
    at_steps = np.interp(np.arange(len(steps.run)), steps.positions, seconds)
    return at_steps.astype(np.int64).astype("datetime64[s]")
