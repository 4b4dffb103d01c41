"""Choose columns by name or glob."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from tempdep_cli.errors import InputError
from tempdep_cli.reading.table import Table, listing, nearest_hint

Selection = str | Sequence[str] | None


def patterns_in(selection: str | Sequence[str], names: Sequence[str]) -> list[str]:
    """The names and globs of a selection. A name that holds a comma stays whole."""
    patterns = []
    for item in map(str, [selection] if isinstance(selection, str | int) else selection):
        patterns += [item] if item in names else [part.strip() for part in item.split(",")]
    if not any(patterns):
        raise InputError("The list of columns is empty. Give names or globs, separated by commas.")
    return list(filter(None, patterns))


def matches(pattern: str, names: Sequence[str]) -> list[str]:
    """The exact name; failing that, the glob's matches; failing that, the same in any case."""
    if pattern in names:
        return [pattern]
    return (
        [name for name in names if fnmatchcase(name, pattern)]
        or [name for name in names if fnmatchcase(name.lower().lstrip("#"), pattern.lower())]
        or [name for name in names if re.fullmatch(r"\d+", pattern) and name == f"col{pattern}"]
    )


def no_such_column(pattern: str, tables: Sequence[Table], names: Sequence[str]) -> InputError:
    for table in tables:
        for name in matches(pattern, list(table.skipped)):
            role = table.skipped[name]
            escape = "" if role == "text" else " If it is one, pass --time-column none."
            return InputError(
                f"{table.source}, column {name!r} holds {role}, not a series of numbers."
                f"{escape} The choices are {listing(names)}."
            )
    sources = listing(dict.fromkeys(table.source for table in tables), 3)
    return InputError(
        f"There is no column {pattern!r} in {sources}. {nearest_hint(pattern, names)}"
    )


def select(table: Table, selection: Selection) -> list[str]:
    """The chosen columns, in the order asked for; all of them if there is no selection."""
    if selection is None:
        return list(table.names)
    chosen: list[str] = []
    for pattern in patterns_in(selection, table.names):
        if not (found := matches(pattern, table.names)):
            raise no_such_column(pattern, [table], table.names)
        chosen += found
    return list(dict.fromkeys(chosen))
