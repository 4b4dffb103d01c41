"""The table of measures. A measure's module is imported only when it is used."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tempdep_cli.errors import require_choice


@dataclass(frozen=True)
class Traits:
    """What a measure accepts and supports, known without importing it.

    ``centred`` measures use centred distance or kernel matrices, as the wild bootstrap needs.
    ``spectral`` ones are sums of squared correlations, as the spectral null needs.
    """

    fewest_rows: int = 4
    several_columns: bool = True
    centred: bool = False
    spectral: bool = False


MEASURES = {
    "dcor": Traits(centred=True, spectral=True),
    "hsic": Traits(centred=True, spectral=True),
    "spread": Traits(centred=True, spectral=True),
    "omnibus": Traits(centred=True, spectral=True),
    "mgc": Traits(fewest_rows=5),
    "pearson": Traits(spectral=True),
    "spearman": Traits(spectral=True),
    "chatterjee": Traits(several_columns=False),
    "ljung-box": Traits(several_columns=False, spectral=True),
}
_CUSTOM = Traits()

# The omnibus test's measures and bandwidths, and its parts. Checkpoints store a part's place.
OMNIBUS_MEASURES = (("dcor", None), ("hsic", 0.7), ("hsic", 8.0), ("spread", None))
OMNIBUS_PARTS = tuple(
    f"{name}{f' x{width:g}' if width else ''} {combine}"
    for name, width in OMNIBUS_MEASURES
    for combine in ("sum", "max")
)
# The views of the adaptive test, which checkpoints store likewise.
ADAPTIVE_VIEWS = ("sum", "max", "prewhitened sum", "prewhitened max")


def traits_of(measure: object) -> Traits:
    """The traits of a measure's name, or those of a user's function."""
    if callable(measure) or ":" in str(measure):
        return _CUSTOM
    require_choice("--measure", str(measure), [*MEASURES, "module:function"])
    return MEASURES[str(measure)]


def mixes_statistics(stored_settings: Mapping[str, Any]) -> bool:
    """Whether each pair reports the statistic of the part that won there. No part wins untested."""
    return stored_settings["measure"] == "omnibus" and stored_settings.get("permutations") != 0
