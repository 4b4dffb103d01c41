"""Requests for columns: ``Sides`` for the x and y of one test, ``Columns`` for many pairs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_COLUMNS
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.selecting.naming import Origin, choose_columns, label_columns, side_names
from tempdep_cli.preparing.selecting.patterns import Selection, select
from tempdep_cli.reading.table import Table, unique_by_identity
from tempdep_cli.words import listing

if TYPE_CHECKING:  # it loads pandas, which a test of one pair can do without
    from tempdep_cli.reading.labels import Labelled, Labels

# Above the eight columns that downloads of prices have in common, so that those get no warning.
_MANY_COLUMNS = 10


class Side(NamedTuple):
    """The x or the y of a pair: its display name, and the indices of its columns in the panel."""

    name: str
    columns: range


class Choice(NamedTuple):
    """The selected columns: where each comes from, its name, and the indices that serve as y.

    Only a pair has ``sides``. ``common_rows`` is that of ``Columns``. ``targets`` indexes
    the columns that serve as x, and is empty if none were singled out.
    """

    origins: list[Origin]
    names: tuple[str, ...]
    against: tuple[int, ...]
    sides: tuple[Side, ...] = ()
    common_rows: bool = False
    targets: tuple[int, ...] = ()
    labelled: "Labelled | None" = None


@dataclass(frozen=True)
class Sides:
    """A request for one pair: x from the first table and y from the last, which may be the same."""

    x: Selection
    y: Selection

    def tables_in(self, given: Sequence[Table], options: PrepareOptions) -> Sequence[Table]:
        """The tables to use, which are all those given. Raises under --stack."""
        if options.stack:
            raise InputError(
                "--stack is for a matrix: choose the pair there with --columns, and add --per-lag. "
                "Or join the runs into one table, and mark them with --runs or --run-lengths."
            )
        return given

    def choose(self, tables: Sequence[Table], labels: "Labels | None", notices: Notices) -> Choice:
        """The columns of x, followed by those of y. A pair takes no labels."""
        if len(tables) == 1 and (self.x is None or self.y is None):
            xs, ys = self._sides_in_one_table(tables[0])
        else:
            xs, ys = select(tables[0], self.x), select(tables[-1], self.y)
        origins = [*(Origin(0, name) for name in xs), *(Origin(len(tables) - 1, n) for n in ys)]
        columns = range(len(xs)), range(len(xs), len(origins))
        sides = tuple(map(Side, side_names(tables, [xs, ys]), columns))
        return Choice(origins, (*xs, *ys), tuple(columns[1]), sides)

    def _sides_in_one_table(self, table: Table) -> tuple[list[str], list[str]]:
        """The columns of x and of y in a table of two series, where a side is not named.

        That side is the other series. If neither is named, x is the first.
        """
        given = self.y if self.x is None else self.x
        named = [*table.names[:1]] if given is None else select(table, given)
        others = [name for name in table.names if name not in named]
        if len(table.names) != 2 or not others:
            remedy = (
                "Name a second file"
                if len(table.names) < 2
                else "Pass both --x-columns and --y-columns (-x, -y)"
            )
            raise InputError(f"{table.source} has the series {listing(table.names)}. {remedy}.")
        return (named, others) if self.y is None else (others, named)


@dataclass(frozen=True)
class Columns:
    """A request for many pairs, from tables side by side.

    If they are given, only ``against`` are y, and only ``target`` are x.
    """

    columns: Selection
    against: Selection = None
    # Whether all columns are cut to the rows that they have in common, as for a network.
    common_rows: bool = False
    target: Selection = None

    def tables_in(self, given: Sequence[Table], options: PrepareOptions) -> Sequence[Table]:
        """The tables to use: those given, without repeats."""
        return unique_by_identity(given)

    def choose(self, tables: Sequence[Table], labels: "Labels | None", notices: Notices) -> Choice:
        """The columns that the three selections name. Raises if there are too many."""
        labelled, naming = label_columns(tables, self.columns, labels, notices)
        names, xs, ys = choose_columns(
            tables, self.columns, self.against, self.target, naming, notices
        )
        _check_side_by_side(tables, list(names), notices)
        if len(names) > MAX_COLUMNS:
            raise InputError(
                f"The files have {len(names):,} columns; the limit is {MAX_COLUMNS:,}. "
                "Choose fewer with --columns."
            )
        positions = {origin: at for at, origin in enumerate(names)}
        targets, against = (tuple(sorted(positions[own] for own in side)) for side in (xs, ys))
        return Choice(
            list(names),
            tuple(names.values()),
            against,
            common_rows=self.common_rows,
            targets=() if self.target is None else targets,
            labelled=labelled,
        )


def _check_side_by_side(tables: Sequence[Table], chosen: list[Origin], notices: Notices) -> None:
    """Warn if two files have the same many columns, or raise if they cannot be joined.

    Such files are more often runs or subjects than simultaneous recordings.
    """
    columns: list[set[str]] = [set() for _ in tables]
    for at, column in chosen:
        columns[at].add(column)
    seen: dict[frozenset[str], Table] = {}
    for table, names in zip(tables, columns, strict=True):
        first = seen.setdefault(frozenset(names), table)
        if first is table or len(names) < _MANY_COLUMNS:
            continue
        advice = (
            "If the files are runs, pass --stack. If they are subjects, run matrix with "
            "--each, then tempdep group."
        )
        if first.rows != table.rows and (first.dates is None or table.dates is None):
            raise InputError(
                f"{first.source} and {table.source} have the same {len(names):,} columns, but "
                f"{first.rows:,} and {table.rows:,} rows, so they cannot be joined side by side. "
                f"{advice}"
            )
        notices.warn(
            "same-columns",
            "{sources[0]} and {sources[1]} have the same {count:,} columns. They were joined side "
            "by side, which tests one file's columns against the other's. " + advice,
            sources=[first.source, table.source],
            count=len(names),
        )
        return
