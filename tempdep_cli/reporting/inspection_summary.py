"""Summarise an inspection on the terminal: the files and series that a test would be given."""

import sys

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import number
from tempdep_cli.studies.inspection import FileFacts, Inspection
from tempdep_cli.words import lag_in_time

_SPARKLINE_WIDTH = 24
_LISTED_COLUMNS = 40
_LISTED_FILES = 10


def sparkline(values: Floats, levels: str) -> str:
    """A sparkline of the values: a character for the mean of each stretch of rows.

    ``levels`` has the characters from lowest to highest. A stretch with no value gets a space.
    """
    if not np.isfinite(values).any():
        return ""
    scaled = values / (np.nanmax(np.abs(values)) or 1)
    parts = np.array_split(scaled, min(_SPARKLINE_WIDTH, len(values)))
    means = np.array([np.nan if np.isnan(part).all() else np.nanmean(part) for part in parts])
    heights = np.round(means - np.nanmin(means), 14)
    heights *= (len(levels) - 1) / (np.nanmax(heights) or 1)
    return "".join(" " if np.isnan(height) else levels[round(height)] for height in heights)


def _describe_file(file: FileFacts) -> str:
    """The file's name and time axis, with the names of any columns that give the time."""
    names = ", ".join(name for name, role in file.skipped.items() if role == "the time")
    return f"{file.source}: {file.time}" + f" ({names})" * bool(names)


def show_inspection(inspection: Inspection) -> None:
    """Print what was read, and a table of the columns with a sparkline of each."""
    levels = "▁▂▃▄▅▆▇█" if (sys.stdout.encoding or "").lower().startswith("utf") else "_.-~^"
    described = layout.facts(layout.describe_input(vars(inspection.input)))
    for index, file in enumerate(inspection.files[:_LISTED_FILES]):
        described.add_row("" if index else "Time", layout.text(_describe_file(file)))
    if len(inspection.files) > _LISTED_FILES:
        described.add_row("", f"and {len(inspection.files) - _LISTED_FILES:,} more")
    if (step := inspection.input.time_step) and (unit := inspection.input.time_unit):
        described.add_row("One lag", layout.text(lag_in_time(1, step, unit)))
    # Those that would not be tested come first, so that a long list cannot hide them.
    listed = sorted(inspection.columns, key=lambda column: column.status == "ok")[:_LISTED_COLUMNS]
    rows = [
        [
            column.name + f" ({column.status})" * (column.status != "ok"),
            f"{column.rows:,}",
            f"{column.gaps:,}",
            number(column.min, ".4g"),
            number(column.max, ".4g"),
            sparkline(inspection.series[column.name].to_numpy(), levels),
        ]
        for column in listed
    ]
    table = layout.table(["series", "rows", "gaps", "min", "max", "over time"], rows, left=[0, 5])
    table.columns[-1].no_wrap = True
    rest = len(inspection.columns) - len(listed)
    more = layout.text(f"And {rest:,} more: choose with --columns, or list all with --format csv.")
    layout.show(described, table, *[more] * bool(rest))
