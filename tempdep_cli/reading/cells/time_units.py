"""The words for units of time, as names and rows of units spell them."""

import re

_SECONDS_PER_UNIT = {
    "[uµμ]s(?:ecs?)?|microseconds?": 1e-6,
    "ms(?:ecs?)?|millis(?:econds?)?": 1e-3,
    "s|secs?|seconds?|sekunden": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
}
_OTHER_UNIT = re.compile(r"d|days?|weeks?|months?|y|yrs?|years?|ka|ns|samples?|frames?|trs?")


def seconds_per(unit: str) -> float | None:
    """Return the seconds in a unit such as "ms" or "[min]"; None for any other text."""
    word = unit.strip("()[] ").lower()
    return next((n for units, n in _SECONDS_PER_UNIT.items() if re.fullmatch(units, word)), None)


def is_time_unit(text: str) -> bool:
    """Return whether a cell under a column's name is a unit of time, of whatever length."""
    return bool(seconds_per(text) or _OTHER_UNIT.fullmatch(text.strip("()[] ").lower()))
