"""What a study's range of lags implies: the options that widen it, and whether it is symmetric."""

from collections.abc import Mapping, Sequence
from typing import Any

from tempdep_cli.core.measures import MEASURES
from tempdep_cli.words import lag_in_time


def wider_options(first: int, last: int, ends: Sequence[int]) -> str:
    """The options that widen the lags ``first`` to ``last`` to these ends; empty if none does."""
    low, high = min(ends), max(ends)
    return " ".join(
        [f"--min-lag {low:d}"] * (low < first) + [f"--max-lag {high:d}"] * (high > last)
    )


def one_step(summary: Mapping[str, Any]) -> str:
    """The time that one lag spans, from an ``InputSummary``'s fields; empty if it is not known."""
    step = summary.get("time_step")
    return lag_in_time(1, step, summary["time_unit"]) if step else ""


def can_lead(settings: Mapping[str, Any], last: int) -> bool:
    """Whether a run's stored settings can show a lead: that needs p-values, and a lag beside 0."""
    return settings.get("permutations") != 0 and bool(settings["min_lag"] or last)


def is_symmetric(settings: Mapping[str, Any], last: int) -> bool:
    """Whether x against y is the same test as y against x, under a run's stored settings."""
    return (
        settings["min_lag"] == -last
        and settings["measure"] in MEASURES.keys() - {"chatterjee"}
        and not (settings.get("months") or settings.get("where"))
    )
