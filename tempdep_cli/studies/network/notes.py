"""The notes that a network's input calls for, whatever its links turn out to be."""

from collections.abc import Iterator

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
