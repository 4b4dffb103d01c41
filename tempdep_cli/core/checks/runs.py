"""The warnings of a column that has several runs or skipped rows."""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.checks.column import column_caveats
from tempdep_cli.cycles import Cycles
from tempdep_cli.notices import Caveat
from tempdep_cli.runs import Runs

_CHECKED_RUNS = 3
# A run with more places than this for each row is too sparse to show a season.
_SPARSEST = 20


def caveats_within_runs(
    values: Floats, label: str, cycles: Cycles, runs: Runs | None
) -> list[Caveat]:
    """What most of the longest runs earn. Joined, their trends would pass for a season."""
    if runs is None or 10 * (values != np.median(values)).sum() <= len(values):
        return column_caveats(values, label, cycles)  # which may be all but constant
    longest = sorted(runs.slices, key=lambda rows: rows.start - rows.stop)[:_CHECKED_RUNS]
    kinds: dict[str, list[Caveat]] = {}
    for done, rows in enumerate(longest):
        if not kinds and 2 * done >= len(longest):
            break
        for caveat in _of_one_run(values[rows], runs.place[rows], label, cycles):
            kinds.setdefault(caveat.kind, []).append(caveat)
    kinds.pop("all-but-constant", None)
    return [found[0] for found in kinds.values() if 2 * len(found) > len(longest)]


def _of_one_run(values: Floats, places: Ints, label: str, cycles: Cycles) -> list[Caveat]:
    """Drift shows in the rows closed up; a season's period only at their true places."""
    span = int(np.ptp(places)) + 1
    is_sparse = span > _SPARSEST * len(values)
    closed = column_caveats(values, label, cycles, None if is_sparse else places)
    if span == len(values):
        return closed
    drift = [caveat for caveat in closed if caveat.kind != "season"]
    if len(drift) == len(closed) or is_sparse:
        return drift
    spread = np.full(span, np.median(values))
    spread[places - places[0]] = values
    return drift + [c for c in column_caveats(spread, label, cycles) if c.kind == "season"]
