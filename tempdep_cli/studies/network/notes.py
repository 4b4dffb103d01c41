"""The notes that a network's input calls for, whatever its links turn out to be."""

from collections.abc import Iterator

import numpy as np

from tempdep_cli.core.network.lag_coverage import LagCoverage, rows_by_lag, thrifty_lag
from tempdep_cli.core.network.preprocessing import NetworkData
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.words import listing


def network_notes(
    panel: Panel, data: NetworkData, settings: NetworkSettings, rows: int
) -> Iterator[str]:
    """Yield the notes that apply. ``rows`` is the most that a target is regressed on."""
    if held := [panel.names[at] for at in panel.values if panel.groups[at]]:
        yield (
            f"Where {listing(held)} has no value, its latest stands in as a source or a "
            "condition. As a target it counts only where it has one."
        )
    if len(panel.values) > rows:
        yield (
            f"There are more series ({len(panel.values):,}) than rows ({rows:,}). Only strong "
            "links can be found, and a weak one that is missed may leave an indirect one."
        )
    yield from _lag_notes(panel, data, settings)


def _lag_notes(panel: Panel, data: NetworkData, settings: NetworkSettings) -> Iterator[str]:
    """Yield the notes that advise other lags."""
    columns, max_lag = list(panel.values), settings.max_lag
    rows = rows_by_lag(data.times, data.counted, max_lag)
    if lag := thrifty_lag(rows):
        yield (
            f"Only {rows[-1]:,} of {rows[0]:,} rows are tested, since each must follow {max_lag} "
            f"others with no gap or join between. Try --max-lag {lag:d}, which tests "
            f"{rows[lag]:,} and may find weaker links."
        )
    # The data are those of the first group of targets.
    groups, tested = (
        np.array([panel.groups[at] for at in columns]),
        np.isin(columns, panel.x_columns),
    )
    coverage = LagCoverage(data, np.flatnonzero(tested & (groups == groups[tested].min())), max_lag)
    if settings.min_lag and coverage.is_mostly_same_time():
        yield (
            "Most of the dependence between the series lies within a time step, where it is not "
            "tested and can pass for a lead. Add --min-lag 0 to test it."
        )
    if lead := coverage.distant_lead():
        source, target = (panel.names[columns[at]] for at in (lead.source, lead.target))
        yield (
            f"Some dependence lies past the last lag, {max_lag}: {source!r} helps to predict "
            f"{target!r} {lead.lag} steps later. A link that is missed can leave false ones. "
            f"Try --max-lag {lead.lag:d}."
        )
