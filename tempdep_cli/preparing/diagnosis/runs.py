"""Apply the checks of ``column`` to every column of a panel, run by run.

A warning needs a majority of the longest few runs. Where rows were skipped, a season's period is
measured with the remaining rows at their true places. These rules are this project's own.
"""

from collections.abc import Iterator

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.cycles import Cycles
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.cleaning.transforms import rows_lost
from tempdep_cli.preparing.diagnosis.column import column_warnings
from tempdep_cli.preparing.diagnosis.drift import FOR_PRICES, ONCE_DIFFERENCED
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.runs import Runs

_CHECKED_RUNS = 3
# A run with more places than this for each row is too sparse to show a season.
_MAX_PLACES_PER_ROW = 20


def nonstationary_columns(panel: Panel) -> Iterator[Notice]:
    """Each column's warnings of a trend, a random walk, a season or near-constancy.

    Where only some columns need a transform, each of their warnings advises it for them all.
    """
    found = [(at, warning) for at in panel.values for warning in _warnings_of(panel, at)]
    needing: dict[str, set[int]] = {}
    for at, warning in found:
        if "transform" in warning.fields:
            needing.setdefault(warning.fields["transform"], set()).add(at)
    advice = {
        name: _advice_for_some(panel, name, columns)
        for name, columns in needing.items()
        if len(columns) < len(panel.values)
    }
    for at, warning in found:
        side = {"side": "xy"[at in panel.sides[1].columns]} if panel.sides else {}
        wording = "Column {columns[0]!r} " + "of {side} " * bool(side) + warning.wording
        fields = {"columns": [panel.names[at]]} | side | warning.fields
        if for_some := advice.get(warning.fields.get("transform", "")):
            fields["transform"], for_prices, ending = for_some
            wording = wording.replace(FOR_PRICES, for_prices) + ending
        yield Notice(warning.kind, wording, **fields)


def _warnings_of(panel: Panel, at: int) -> list[Notice]:
    """The warnings of one column, given the transforms that it has had."""
    series = panel.series[at]
    replacements = ONCE_DIFFERENCED if rows_lost(series.transforms) else {}
    cycles = panel.recipe.cycles(panel.fits[panel.groups[at]], series)
    found = warnings_within_runs(panel.values[at], cycles, panel.rows(at).runs)
    return [replacements.get(warning, warning) for warning in found]


def _advice_for_some(panel: Panel, transform: str, columns: set[int]) -> tuple[str, str, str]:
    """The --transform for these columns alone, the advice on returns, and a closing sentence.

    Returns are offered only if every one of the columns can take them.
    """
    series = [panel.series[at] for at in columns]
    are_positive = all(not one.transforms and one.values.min() > 0 for one in series)
    for_prices = "; for prices, write returns or log-returns in place of diff" * are_positive
    if (prefix := panel.recipe.assignment.prefix(columns)) is None:
        ending = (
            " For NAMES, give a glob of such columns, which tempdep inspect --format json lists."
        )
        return f"NAMES={transform}", for_prices, ending
    return prefix + transform, for_prices, ""


def warnings_within_runs(values: Floats, cycles: Cycles, runs: Runs | None) -> list[Notice]:
    """The warnings that a majority of a column's longest runs give.

    Runs are checked one by one, because end to end their trends would pass for a season.
    """
    if runs is None or 10 * (values != np.median(values)).sum() <= len(values):
        return column_warnings(values, cycles, None)  # which may be all but constant
    longest = sorted(runs.slices, key=lambda rows: rows.start - rows.stop)[:_CHECKED_RUNS]
    kinds: dict[str, list[Notice]] = {}
    for done, rows in enumerate(longest):
        if not kinds and 2 * done >= len(longest):
            break
        for warning in _run_warnings(values[rows], runs.place[rows], cycles):
            kinds.setdefault(warning.kind, []).append(warning)
    kinds.pop("all-but-constant", None)
    return [found[0] for found in kinds.values() if 2 * len(found) > len(longest)]


def _run_warnings(values: Floats, places: Ints, cycles: Cycles) -> list[Notice]:
    """The warnings of one run, which may have skipped rows.

    Drift is judged with the gaps closed up. A season's period shows only with the rows at their
    true places, so for that the gaps are padded with the median.
    """
    span = int(np.ptp(places)) + 1
    is_sparse = span > _MAX_PLACES_PER_ROW * len(values)
    closed_up = column_warnings(values, cycles, None if is_sparse else places)
    if span == len(values):
        return closed_up
    drift = [warning for warning in closed_up if warning.kind != "season"]
    if len(drift) == len(closed_up) or is_sparse:
        return drift
    padded = np.full(span, np.median(values))
    padded[places - places[0]] = values
    return drift + [c for c in column_warnings(padded, cycles, None) if c.kind == "season"]
