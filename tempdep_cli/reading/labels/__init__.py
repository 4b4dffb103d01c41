"""A table of labels, which gives series their names and sets, as an atlas does its regions."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.labels.matching import Match, match_rows
from tempdep_cli.reading.labels.sets import Sets, sets_in
from tempdep_cli.reading.labels.table import HEMISPHERE, LabelTable, label_table
from tempdep_cli.reading.options import split_labels
from tempdep_cli.words import counted, listing

LabelSource = str | os.PathLike[str] | pd.DataFrame | pd.Series | Mapping[Any, Any]


@dataclass(frozen=True)
class Labelled:
    """The name of each series by its column, and the set of each name that has one.

    Both follow the table's rows. Series without a row come last, under their own names.
    """

    names: dict[str, str]
    sets: dict[str, str]
    # What was read and matched, as sentences.
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Labels:
    """A table of labels, and the sets of its rows."""

    table: LabelTable
    sets: Sets

    @property
    def source(self) -> str:
        """The table's path, or "labels" for an object."""
        return self.table.source

    def matched(self, columns: Sequence[str], notices: Notices) -> Labelled:
        """The names and sets of these series, with notes of how their rows were found.

        Raises InputError where a series could get another's row.
        """
        match = match_rows(self.table, columns)
        if self.sets.column is None and not (match.by_name or self.table.names()):
            raise InputError(
                f"{self.source} has neither names nor sets among {listing(self.table.header, 5)}. "
                "Head their columns 'name' and 'set'."
            )
        row_of = dict(sorted(match.rows.items(), key=lambda item: item[1]))
        names = self._names(row_of, match)
        absent = [column for column in columns if column not in row_of]
        names |= {column: column for column in absent}
        if shared := [name for name, count in Counter(names.values()).items() if count > 1]:
            raise InputError(
                f"{self.source} would give the name {shared[0]!r} to several series: "
                f"{listing(old for old, new in names.items() if new == shared[0])}. Give each a "
                "row with a name of its own."
            )
        sets = {names[old]: own for old, row in row_of.items() if (own := self.sets.cells[row])}
        notes = [*self.table.notes, self._note(names, sets, match)]
        if absent:
            notes.append(
                f"{self.source} has no row for {listing(absent, 5)}. Such a series keeps its "
                "name, and is in no set."
            )
        if sets and (blank := [names[old] for old in row_of if names[old] not in sets]):
            notes.append(f"{self.source} gives no set to {listing(blank, 5)}.")
        for note in notes:
            notices.note(note)
        return Labelled(names, sets, notes)

    def _names(self, row_of: dict[str, int], match: Match) -> dict[str, str]:
        """The name of each series that has a row.

        A name that rows share is followed by the hemisphere, or else by the series' column.
        """
        table = self.table
        cells = table.names(besides=self.sets.column, any_column=not match.by_name)
        if cells is None:
            return {column: column for column in row_of}
        sides = table.filled(next(iter(table.headed(HEMISPHERE)), None))
        # Over all rows, so that a name does not depend on which series a subject has.
        uses, uses_by_side = Counter(cells), Counter(zip(cells, sides, strict=True))

        def name_of(column: str, name: str, side: str) -> str:
            if not name or name == column or uses[name] == 1:
                return name or column
            return f"{name}_{side if side and uses_by_side[name, side] == 1 else column.strip('#')}"

        return {column: name_of(column, cells[row], sides[row]) for column, row in row_of.items()}

    def _note(self, names: dict[str, str], sets: dict[str, str], match: Match) -> str:
        """How the series were matched, with an example, and where their sets came from."""
        renamed = [(old, new) for old, new in names.items() if old != new]
        ends = dict([*renamed[:1], *renamed[-1:]])
        examples = " and ".join(f"{old} is {new}" for old, new in ends.items())
        found = f"{counted(len(set(sets.values())), 'set')} from {self.sets.origin}"
        return (
            f"{len(match.rows):,} series were matched to {self.source} {match.rule}"
            + f": {examples}" * bool(examples)
            + (f". They are in {found}." if sets else ". It gives them no sets.")
            + self.sets.advice
        )


def read_labels(source: LabelSource) -> Labels:
    """The labels in a file, a DataFrame or a dictionary. "FILE:COLUMN" names the column of sets."""
    column = None
    if isinstance(source, str | os.PathLike):
        source, column = split_labels(os.fspath(source))
    table = label_table(source)
    return Labels(table, sets_in(table, column))
