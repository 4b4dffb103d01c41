"""The rows of a network: a value of every series in each, and those in which a target counts."""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.preparing.aligning.rows import Rows
from tempdep_cli.preparing.masking.own_rows import Steps
from tempdep_cli.preparing.masking.pairing import with_masks
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.runs import own_step

# The season's terms may use up one row in this many, and are few enough to be quick.
_ROWS_PER_TERM, _MOST_TERMS = 20, 60


class NetworkRows(NamedTuple):
    """A network's ``rows``, and by group of columns, which of its own rows stands in each.

    A quarterly series stands at its latest value until the next. ``counted`` flags, by group, the
    rows in which such a column is tested as a target.
    """

    rows: Rows
    sources: dict[int, Ints]
    counted: dict[int, Flags]


def network_rows(panel: Panel) -> NetworkRows:
    """The rows that the first group has, less those for which another has no current value."""
    groups = sorted({panel.groups[at] for at in panel.values})
    rows, axis = panel.fits[groups[0]].rows, panel.fits[groups[0]].axis
    usable = np.ones(len(rows), bool)
    sources: dict[int, Ints] = {}
    for group in groups:
        own = panel.fits[group].rows
        sources[group] = latest = np.searchsorted(own.kept, rows.kept, side="right") - 1
        age = np.searchsorted(axis.keys, rows.kept) - np.searchsorted(axis.keys, own.kept[latest])
        usable &= (
            (latest >= 0) & (own.run[latest] == rows.run) & (age < own_step(own.run, own.place))
        )
    if not usable.all():
        rows, sources = rows[np.flatnonzero(usable)], {g: at[usable] for g, at in sources.items()}
    chosen = True if panel.chosen is None else np.isin(rows.kept, panel.chosen)
    counted = {g: (panel.fits[g].rows.kept[at] == rows.kept) & chosen for g, at in sources.items()}
    return NetworkRows(rows, sources, counted)


def seasonal_terms(panel: Panel, rows: Rows, counted: Flags) -> Floats | None:
    """Sines and cosines of the period that a test's null would keep, as (terms, rows); or None.

    There is none if every row is ``counted``.
    """
    if counted.all():
        return None
    first = min(panel.values, key=panel.groups.__getitem__)
    steps = Steps.of([panel.series[first].axis, *panel.recipe.axes])
    masks = with_masks(panel, [first], [first], steps, rows.kept[counted], "auto").runs
    if not isinstance(masks, MaskedRuns) or not len(masks.period_starts):
        return None
    phases = masks.phase[steps.mask(rows.kept)] / masks.period_length
    count = min(masks.period_length - 1, len(rows) // _ROWS_PER_TERM, _MOST_TERMS)
    waves = ((term // 2 + 1, np.sin if term % 2 else np.cos) for term in range(count))
    terms = [wave(2 * np.pi * harmonic * phases) for harmonic, wave in waves]
    return np.array(terms) if terms else None
