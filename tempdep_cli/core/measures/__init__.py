"""The table of measures. A measure's module is imported only when it is used."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tempdep_cli.errors import require_choice


@dataclass(frozen=True)
class Traits:
    """Where a measure's class is, as ``module:Class``, and what it accepts."""

    location: str
    fewest_rows: int = 4
    several_columns: bool = True
    centred: bool = False
    spectral: bool = False


MEASURES = {
    "dcor": Traits("dcor:DistanceCorrelation", centred=True, spectral=True),
    "hsic": Traits("hsic:Hsic", centred=True, spectral=True),
    "spread": Traits("spread:Spread", centred=True, spectral=True),
    "omnibus": Traits("omnibus:Omnibus", centred=True, spectral=True),
    "mgc": Traits("mgc.measure:Mgc", fewest_rows=5),
    "pearson": Traits("pearson:Pearson", spectral=True),
    "spearman": Traits("spearman:Spearman", spectral=True),
    "chatterjee": Traits("chatterjee:Chatterjee", several_columns=False),
    "ljung-box": Traits("ljung_box:LjungBox", several_columns=False, spectral=True),
}
_CUSTOM = Traits("custom:Custom")

# The omnibus test's measures and bandwidths, and its parts. Checkpoints store a part's place.
OMNIBUS_MEASURES = (("dcor", None), ("hsic", 0.7), ("hsic", 8.0), ("spread", None))
OMNIBUS_PARTS = tuple(
    f"{name}{f' x{width:g}' if width else ''} {combine}"
    for name, width in OMNIBUS_MEASURES
    for combine in ("sum", "max")
)


def traits_of(measure: object) -> Traits:
    if callable(measure) or ":" in str(measure):
        return _CUSTOM
    require_choice("--measure", str(measure), [*MEASURES, "module:function"])
    return MEASURES[str(measure)]


def mixes_statistics(stored_settings: Mapping[str, Any]) -> bool:
    """Whether each pair reports the statistic of the part that won there. No part wins untested."""
    return stored_settings["measure"] == "omnibus" and stored_settings.get("permutations") != 0
