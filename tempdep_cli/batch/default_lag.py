"""The last lag of a matrix. Short runs and skipped rows cut the default short."""

from dataclasses import replace

from tempdep_cli.batch.manifest import Manifest
from tempdep_cli.core.lags import last_lag
from tempdep_cli.core.settings import Settings
from tempdep_cli.preparing.panel import Panel


def with_last_lag(panel: Panel, settings: Settings) -> Panel:
    """The panel, with the last lag of its longest column in its summary."""
    usable = {panel.groups[at]: at for at, status in enumerate(panel.status) if status == "ok"}
    if not usable:
        return panel
    longest = max(usable.values(), key=lambda at: len(panel.origin(at)[1]))
    if (runs := panel.runs_of([longest], [longest])) is None:
        return panel
    last = last_lag(len(runs.run), settings.max_lag, runs, settings.traits.fewest_rows)
    return replace(panel, summary=replace(panel.summary, last_lag=last))


def last_lag_of(manifest: Manifest) -> int:
    stored: int | None = manifest.input.get("last_lag")
    rows, given = manifest.input["rows"], manifest.settings["max_lag"]
    return last_lag(rows, given) if stored is None else stored
