"""Stack files that hold the same columns into one table, with a run for each file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.errors import InputError
from tempdep_cli.reading.assemble import stem
from tempdep_cli.reading.table import Cells, Locations, Table, require_size
from tempdep_cli.words import listing


@dataclass(frozen=True)
class _StackedLocations(Locations):
    """The file locations of a stacked table's cells.

    ``numbers`` count rows through all the files, and ``parts`` holds each file's locations.
    """

    parts: Sequence[Locations] = field(default=())

    def take(self, rows: NDArray[Any]) -> "Locations":
        """The locations of the chosen rows, which still refer to the whole ``parts``."""
        return replace(self, numbers=self.numbers[rows])

    def cell(self, name: str, row: int) -> str:
        """The location of a cell in the file that its row came from."""
        row = int(self.numbers[row])
        for part in self.parts:
            if row < len(part.numbers):
                break
            row -= len(part.numbers)
        return part.cell(name, row)


def stacked(tables: Sequence[Table]) -> Table:
    """The tables end to end, each as one run. A column that a table lacks is NaN there."""
    first = tables[0]
    if all(table.names == (stem(table.source),) for table in tables):
        tables = [replace(table, names=first.names) for table in tables]
    source = first.source + f" and {len(tables) - 1:,} more" * (len(tables) > 1)
    names = tuple(dict.fromkeys(name for table in tables for name in table.names))
    lengths = [table.rows for table in tables]
    require_size(source, sum(lengths), len(names))
    columns_by_name = [dict(zip(table.names, table.columns, strict=True)) for table in tables]
    blanks = [np.full(rows, np.nan) for rows in lengths]

    def joined(parts: Sequence[Cells | None]) -> Cells | None:
        present = [part for part in parts if part is not None]
        return np.concatenate(present) if len(present) == len(parts) else None

    timed = [table.seconds for table in tables if table.seconds]
    seconds = None
    if len(timed) == len(tables):
        least_sure = min(timed, key=lambda own: own.evidence)
        seconds = least_sure._replace(values=np.concatenate([own.values for own in timed]))
    return Table(
        source,
        "",
        names,
        tuple(
            np.concatenate(
                [
                    columns.get(name, blank)
                    for columns, blank in zip(columns_by_name, blanks, strict=True)
                ]
            )
            for name in names
        ),
        _StackedLocations(
            source, np.arange(sum(lengths)), parts=[table.locations for table in tables]
        ),
        dates=joined([table.dates for table in tables]),
        ticks=joined([table.ticks for table in tables]),
        in_utc=first.in_utc,
        calendar=first.calendar if len({table.calendar for table in tables}) == 1 else None,
        ambiguous_weeks=any(table.ambiguous_weeks for table in tables),
        reordered=any(table.reordered for table in tables),
        faults={name: fault for table in tables[::-1] for name, fault in table.faults.items()},
        skipped=first.skipped,
        labels={
            name: cells
            for name in first.labels
            if (cells := joined([table.labels.get(name) for table in tables])) is not None
        },
        runs=np.repeat(np.arange(len(tables)), lengths),
        seconds=seconds,
    )


def require_same_columns(tables: Sequence[Table]) -> None:
    """Raise unless all tables have the same columns, or each has one named after its file."""
    if all(table.names == (stem(table.source),) for table in tables):
        return
    for table in tables[1:]:
        for one, other in ((tables[0], table), (table, tables[0])):
            present = set(other.names)
            if lacking := [name for name in one.names if name not in present]:
                raise InputError(
                    f"--stack needs the same columns in every file, but {other.source} lacks "
                    f"{listing(lacking)} of {one.source}. Name them alike, or leave out --stack "
                    "to join the files side by side."
                )
