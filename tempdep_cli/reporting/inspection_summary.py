"""What a test would be given, on the terminal."""

import sys

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import number
from tempdep_cli.studies.inspection import FileFacts, Inspection

_SKETCH_WIDTH = 24
_LISTED_COLUMNS = 40
_LISTED_FILES = 10


def sketch(values: Floats, levels: str) -> str:
    """A mark for the mean of each stretch of rows, or a space where it has no value."""
    if not np.isfinite(values).any():
        return ""
    scaled = values / (np.nanmax(np.abs(values)) or 1)
    parts = np.array_split(scaled, min(_SKETCH_WIDTH, len(values)))
    means = np.array([np.nan if np.isnan(part).all() else np.nanmean(part) for part in parts])
    heights = np.round(means - np.nanmin(means), 14)
    heights *= (len(levels) - 1) / (np.nanmax(heights) or 1)
    return "".join(" " if np.isnan(height) else levels[round(height)] for height in heights)


def _described(file: FileFacts) -> str:
    names = ", ".join(name for name, role in file.skipped.items() if role == "the time")
    return f"{file.source}: {file.time}" + f" ({names})" * bool(names)


def show_inspection(found: Inspection) -> None:
    levels = "▁▂▃▄▅▆▇█" if (sys.stdout.encoding or "").lower().startswith("utf") else "_.-~^"
    described = layout.facts(layout.what_was_read(vars(found.input)))
    for at, file in enumerate(found.files[:_LISTED_FILES]):
        described.add_row("" if at else "Time", layout.text(_described(file)))
    if len(found.files) > _LISTED_FILES:
        described.add_row("", f"and {len(found.files) - _LISTED_FILES:,} more")
    # Those that would not be tested come first, so that a long list cannot hide them.
    listed = sorted(found.columns, key=lambda column: column.status == "ok")[:_LISTED_COLUMNS]
    rows = [
        [
            column.name + f" ({column.status})" * (column.status != "ok"),
            f"{column.rows:,}",
            f"{column.gaps:,}",
            number(column.min, ".4g"),
            number(column.max, ".4g"),
            sketch(found.series[column.name].to_numpy(), levels),
        ]
        for column in listed
    ]
    table = layout.table(["series", "rows", "gaps", "min", "max", "over time"], rows, left=[0, 5])
    table.columns[-1].no_wrap = True
    rest = len(found.columns) - len(listed)
    more = layout.text(f"And {rest:,} more: choose with --columns, or list all with --format csv.")
    layout.show(described, table, *[more] * bool(rest))
