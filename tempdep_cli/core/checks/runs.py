"""The warnings of a column that has several runs or skipped rows."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.checks.column import column_caveats
from tempdep_cli.notices import Caveat
from tempdep_cli.runs import Runs

_CHECKED_RUNS = 5
# A run with more places than this for each row is too sparse to show a season.
_SPARSEST = 20


def caveats_within_runs(
    values: Floats, label: str, cycles: Sequence[float], runs: Runs | None
) -> list[Caveat]:
    """What at least half of the longest runs earn. Joined, their trends would pass for a season."""
    whole = column_caveats(values, label, cycles)
    if runs is None or any(caveat.kind == "all-but-constant" for caveat in whole):
        return whole
    longest = sorted(runs.slices, key=lambda rows: rows.start - rows.stop)[:_CHECKED_RUNS]
    kinds: dict[str, list[Caveat]] = {}
    for rows in longest:
        for caveat in _of_one_run(values[rows], runs.place[rows], label, cycles):
            kinds.setdefault(caveat.kind, []).append(caveat)
    kinds.pop("all-but-constant", None)
    return [found[0] for found in kinds.values() if 2 * len(found) >= len(longest)]


def _of_one_run(values: Floats, places: Ints, label: str, cycles: Sequence[float]) -> list[Caveat]:
    """Drift shows in the rows closed up; a season's period only at their true places."""
    closed, span = column_caveats(values, label, cycles), int(np.ptp(places)) + 1
    if span == len(values):
        return closed
    drift = [caveat for caveat in closed if caveat.kind != "season"]
    if len(drift) == len(closed) or span > _SPARSEST * len(values):
        return drift
    spread = np.full(span, np.median(values))
    spread[places - places[0]] = values
    return drift + [c for c in column_caveats(spread, label, cycles) if c.kind == "season"]
