"""Split a table that stacks several subjects into each subject's own rows."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.notices import Notices
from tempdep_cli.reading import roles
from tempdep_cli.reading.cells.columns import look_up_columns, named_columns, read_columns
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.shapes.stacks import find_stacks
from tempdep_cli.reading.table import Advice, Grid, Locations, rows_by_group


@dataclass(frozen=True, eq=False)
class Excerpt:
    """One subject's rows of a file, which are read in place of a path.

    ``notices`` are those of reading the whole file.
    """

    grid: Grid
    notices: Notices

    def __str__(self) -> str:
        return self.grid.locations.source

    @property
    def checksum(self) -> str:
        """The SHA-256 of these cells alone, so that other subjects' rows may change."""
        digest = hashlib.sha256(repr(self.grid.names).encode())
        for cells in self.grid.columns:
            is_text = cells.dtype == object
            digest.update(repr(cells.tolist()).encode() if is_text else cells.tobytes())
        return digest.hexdigest()


Source = str | Excerpt


def split(
    grid: Grid, by: str, options: ReadOptions, notices: Notices, *, required: bool
) -> dict[str, Excerpt]:
    """Each subject's rows, by its label in the columns ``by``, which they no longer have.

    Unless those columns are ``required``, a grid that has none of them gives no subjects.
    """
    source = grid.locations.source
    columns, style = read_columns(grid, options, Notices())
    if not (required or any(look_up_columns(columns, by).values())):
        return {}
    keys = named_columns(columns, by, "--subject-column", source)
    filled = ~roles.empty_rows(columns, style)
    labels = find_stacks(keys, [], grid, filled, style.missing).runs
    if labels is None or not filled.any():
        return {}
    names = {key.name for key in keys}
    kept = [at for at, name in enumerate(grid.names) if " ".join(name.split()) not in names]
    rows = np.flatnonzero(filled)
    return {
        label: Excerpt(_taken(grid, rows[own], kept, f"{source} ({label})"), notices)
        for label, own in zip(labels.names, rows_by_group(labels.codes[rows]), strict=True)
    }


def _taken(grid: Grid, rows: Ints, columns: list[int], source: str) -> Grid:
    """The grid of these rows and columns. Its locations still point into the whole file."""
    names = [grid.names[at] for at in columns]
    days, seconds = grid.model_days, grid.seconds
    return replace(
        grid,
        names=names,
        columns=[grid.columns[at][rows] for at in columns],
        locations=Locations(source, grid.locations.numbers[rows], grid.locations.unit),
        index=tuple(new for new, old in enumerate(columns) if old in grid.index),
        # They count through all subjects, so they say nothing of another file's rows.
        row_labels=None,
        partitions=tuple(name for name in grid.partitions if name in names),
        model_days=days and days._replace(days=days.days[rows]),
        seconds=seconds and seconds._replace(values=seconds.values[rows]),
        advice=Advice,
    )
