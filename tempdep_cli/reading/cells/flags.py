"""Marks that agencies and devices write after a number: 13.9 p, 47.2*, 46 M."""

import re
from dataclasses import replace

import numpy as np

from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import FLAGGED, Kind, kind_of
from tempdep_cli.reading.table import Cells, Grid
from tempdep_cli.words import listing

_SCALES = {"k", "K", "M", "B", "bn", "T"}
_SPACED_SCALE = re.compile(r"[0-9] [KMBT]$", re.MULTILINE)


def without_flags(grid: Grid, notices: Notices) -> Grid:
    columns, dropped = [], []
    for cells in grid.columns:
        flagged = _flagged(cells)
        if flagged:
            cells = cells.copy()
            cells[list(flagged)] = [match["value"] for match in flagged.values()]
        columns.append(cells)
        dropped += [match["flag"] for match in flagged.values()]
    if dropped:
        notices.note(
            f"{grid.locations.source}: dropped the flags of {len(dropped):,} cells: "
            f"{listing(dict.fromkeys(dropped))}."
        )
    return replace(grid, columns=columns)


def _flagged(cells: Cells) -> dict[int, re.Match[str]]:
    """By row. Labels such as 1a, dates, and columns written as 950K and 1.2M have no flags."""
    if cells.dtype != object:
        return {}
    found = {
        row: match
        for row, cell in enumerate(cells)
        if (match := FLAGGED.fullmatch(cell)) and kind_of(cell) is not Kind.TIME
    }
    if 2 * sum(match["flag"] in _SCALES for match in found.values()) > len(cells):
        return {row: match for row, match in found.items() if match["flag"] not in _SCALES}
    are_labels = all(cell.isalnum() and not cell.isdigit() for cell in cells if cell)
    return {} if are_labels else found


def check_scales(grid: Grid, notices: Notices) -> None:
    """A few cells such as 46 M among bare numbers are more likely marked than a million times."""
    for cells in (cells for cells in grid.columns if cells.dtype == object):
        count = len(_SPACED_SCALE.findall("\n".join(cells)))
        if 0 < 2 * count < len(cells):
            rows = np.flatnonzero([bool(_SPACED_SCALE.search(cell)) for cell in cells])
            if kind_of(cells[rows[0]]) is Kind.NUMBER:
                notices.warn(
                    "flags",
                    "{source}, {row}: the letter in {cell!r} was read as a scale, such as a "
                    "million. If it is only a mark, pass --drop-flags.",
                    source=grid.locations.source,
                    row=grid.locations.row(int(rows[0])),
                    cell=str(cells[rows[0]]),
                )
