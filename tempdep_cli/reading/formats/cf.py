"""What the CF conventions say of values and times, where xarray leaves it undone."""

import re
from typing import Any

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats.arrays import array_cells
from tempdep_cli.reading.table import Cells, Dates, ModelDays

_UNWRITTEN_FLOAT = 9.969209968386869e36
_IN_MONTHS = re.compile(
    r"\s*(?:calendar[_ ]|common_)?(month|year)s? since (\d{1,4})(?:-(\d\d?))?(?:-(\d\d?))?",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?:(?:milli|micro|nano)?sec(?:ond)?|min(?:ute)?|hour|hr|day)s?|m?s|h|d")
_DAY = np.timedelta64(1, "D")
_SHORTEST_MONTH = 28 * _DAY
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def invalid(array: Any, values: Floats) -> Flags:
    """The values of a variable from a file that are out of its valid range, or were never written.

    Both are stated for the numbers as stored, so here they are unpacked as the values were.
    """
    coding, attributes = array.encoding, array.attrs
    if "dtype" not in coding:
        return np.zeros(values.shape, bool)
    stored = np.dtype(coding["dtype"])
    scale, offset = float(coding.get("scale_factor", 1)), float(coding.get("add_offset", 0))
    is_packed, is_whole = (scale, offset) != (1, 0), stored.kind in "iu"
    slack: Floats | float = 0
    if is_packed:
        rounding = np.spacing(np.abs(values).astype(np.result_type(array.dtype, np.float32)))
        slack = np.maximum(abs(scale) / 2 * is_whole, 2 * rounding)

    found = np.zeros(values.shape, bool)
    # No float is that large by measurement, so it is missing even beside a declared fill.
    has_default = coding.get("_FillValue") is None or not is_whole
    if has_default and stored.itemsize > 1 and "_Unsigned" not in coding:
        fill = _default_fill(stored) * scale + offset
        found |= (values >= fill - slack) & (values <= fill + slack)
    if stored == np.int64:  # as xarray writes a missing duration
        found |= values == float(np.iinfo(stored).min)
    limits = np.ravel(attributes.get("valid_range", ()))
    for side, name, at in ((-1, "valid_min", 0), (1, "valid_max", 1)):
        limit = np.ravel(limits[at] if len(limits) == 2 else attributes.get(name, ()))
        if len(limit) != 1 or limit.dtype.kind not in "iuf":
            continue
        if is_packed and is_whole and limit.dtype.kind == "f":  # unpacked already, as NCEP's are
            found |= side * (values - limit[0]) > slack
            continue
        bound = float(limit[0] if is_whole else limit.astype(stored)[0])
        if str(coding.get("_Unsigned")).lower() == "true" and bound < 0:
            bound += 256**stored.itemsize
        found |= side * np.sign(scale) * (values - (bound * scale + offset)) > slack
    return found


def is_status(array: Any) -> bool:
    """Whether a variable is stated to hold codes, such as those of quality, and nothing else."""
    stored = np.dtype(array.encoding.get("dtype", array.dtype))
    if "flag_masks" in array.attrs or "enum" in (stored.metadata or {}):
        return True
    if "flag_values" not in array.attrs:
        return False
    if np.ravel(array.attrs["flag_values"]).dtype.kind not in "iuf":  # written out as text
        return True
    values = array.values.astype(float)
    return bool((coded(array, values) | np.isnan(values) | invalid(array, values)).all())


def coded(array: Any, values: Floats) -> Flags:
    """The values that are among a variable's flag_values, which are stated as stored."""
    codes, coding = np.ravel(array.attrs.get("flag_values", ())), array.encoding
    if not len(codes) or codes.dtype.kind not in "iuf":
        return np.zeros(values.shape, bool)
    if str(coding.get("_Unsigned")).lower() == "true" and codes.dtype.kind == "i":
        codes = codes.astype(f"u{codes.itemsize}")
    if "scale_factor" in coding or "add_offset" in coding:
        values = np.round((values - coding.get("add_offset", 0)) / coding.get("scale_factor", 1))
    return np.isin(values, codes)


def _default_fill(stored: np.dtype[Any]) -> float:
    if stored.kind == "f":
        return _UNWRITTEN_FLOAT
    whole, is_long = np.iinfo(stored), stored.itemsize == 8
    return float(whole.min + 1 + is_long if stored.kind == "i" else whole.max - is_long)


def bounds_name(variable: Any) -> str | None:
    name = variable.attrs.get("bounds", variable.encoding.get("bounds"))
    return name if isinstance(name, str) else None


def is_in_months(variable: Any) -> bool:
    return variable.dtype.kind in "iuf" and bool(_IN_MONTHS.match(units_of(variable)))


def units_of(variable: Any) -> str:
    return str(variable.attrs.get("units", ""))


def is_stated_time(variable: Any) -> bool:
    stated = (variable.name, variable.attrs.get("standard_name"), variable.attrs.get("axis"))
    return any(str(word) in ("time", "T") for word in stated[1:]) or stated[0] == "time"


def is_time(variable: Any) -> bool:
    return " since " in units_of(variable) or holds_dates(variable) or is_stated_time(variable)


def is_duration(variable: Any) -> bool:
    return variable.dtype.kind == "m" or bool(_DURATION.fullmatch(units_of(variable)))


def holds_dates(variable: Any) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(variable.values.flat[0], "calendar")
    return variable.dtype.kind == "M" or is_in_months(variable)


def time_cells(
    data: Any, times: Any, source: str, notices: Notices
) -> tuple[Cells, ModelDays | None]:
    """The time of each row; for the days of a model's calendar, also their count in it."""
    units, values = units_of(times), times.values
    if not holds_dates(times):
        return array_cells(values, source), None
    name, is_moved = bounds_name(times), np.zeros(len(values), bool)
    if name in getattr(data, "variables", ()) and data[name].shape == (len(values), 2):
        bounds = np.sort(data[name].values, axis=1)
        if (bounds.dtype.kind in "iuf") == (values.dtype.kind in "iuf"):
            start, end = bounds.T
            is_moved = (start < end) & ((values >= end) | (values < start))
            values = np.where(is_moved, start, values)
    dates = _dates(values, units)
    if is_moved.any():
        notices.note(f"{source}: each row is timed by the interval in {name}, not by its stamp.")
        lengths = _dates(end, units) - _dates(start, units)
        # A winter or a water year belongs to the quarter or the year that holds most of it.
        middles = (dates + lengths / 2).astype("datetime64[M]").astype(dates.dtype)
        dates = np.where(is_moved & (lengths >= _SHORTEST_MONTH), middles, dates)
    calendar = getattr(values[0], "calendar", _REAL_CALENDARS[0])
    if calendar in _REAL_CALENDARS or np.median(np.abs(np.diff(dates))) >= 0.9 * _SHORTEST_MONTH:
        return dates, None
    origin = values[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    days = np.array([(value - origin).total_seconds() / 86_400 for value in values])
    return dates, ModelDays(calendar, days)


def _dates(values: Any, units: str) -> Dates:
    if values.dtype.kind == "M":
        return np.asarray(values, "datetime64[us]")
    if values.dtype.kind == "O":
        return np.array([_real_date(value) for value in values])
    since = _IN_MONTHS.match(units)
    assert since is not None
    unit, year, month, day = since.groups(default="1")
    counts = values.astype(float) * (12 if unit.lower() == "year" else 1)
    # The margin keeps a month that was rounded down, as in 0.0833 years.
    counts += 12 * (int(year) - 1970) + int(month) - 1 + (int(day) - 1) / 31
    months = np.floor(counts + 0.01)
    first, following = (
        (months + at).astype("datetime64[M]").astype("datetime64[h]") for at in (0, 1)
    )
    return np.asarray(first + (following - first) * (counts - months).clip(0), "datetime64[us]")


def _real_date(value: Any) -> np.datetime64:
    """A day that the real month lacks, such as 30 February, goes in order into its last second."""
    month = 12 * (value.year - 1970) + value.month - 1
    start, end = np.array([month, month + 1], "datetime64[M]").astype("datetime64[us]").view(int)
    seconds = (value.day - 1) * 86_400 + value.hour * 3600 + value.minute * 60 + value.second
    date = start + seconds * 10**6 + value.microsecond
    return np.datetime64(int(date if date < end else end - 10**6 + (date - end) // 10**6), "us")
