"""Choose columns by name or glob, and leave some out."""

import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple, TypeVar

from tempdep_cli.errors import InputError
from tempdep_cli.reading.formats.variables import EXCLUDE_PREFIX
from tempdep_cli.reading.table import Table, suggest_names
from tempdep_cli.words import listing

Selection = str | Sequence[str] | None
Column = TypeVar("Column")


class Pattern(NamedTuple):
    """A name or a glob, and whether the columns that it matches are left out."""

    text: str
    excludes: bool


def _normalised(name: str) -> str:
    """A name in lower case, with its spaces collapsed and without a leading "#"."""
    return " ".join(name.split()).lower().lstrip("#")


def _named(text: str, names: Sequence[str]) -> list[str]:
    """The name that equals ``text``; failing that, those that equal it once normalised."""
    if text in names:
        return [text]
    wanted = _normalised(text)
    return [name for name in names if _normalised(name) == wanted]


def _first_pattern(
    parts: Sequence[str], names: Sequence[str], with_commas: Sequence[str]
) -> tuple[str, int]:
    """The first name or glob of a list that was cut at its commas, and how many parts it takes."""
    most_parts = 1 + max((name.count(",") for name in with_commas), default=0)
    for count in range(min(most_parts, len(parts)), 0, -1):
        text = ",".join(parts[:count]).strip()
        if text not in names and re.fullmatch('".+"', text):
            text = text[1:-1]
        if _named(text, with_commas):
            break
    return text, count


def split_patterns(selection: str | Sequence[str], names: Sequence[str]) -> list[Pattern]:
    """The names and globs of a selection. A name that holds commas stays whole, quoted or not.

    As in --variable, ``EXCLUDE_PREFIX`` holds for the rest of its list. It is no prefix where it
    begins one of the ``names``.
    """
    with_commas = [name for name in names if "," in name]
    patterns = []
    for item in map(str, [selection] if isinstance(selection, str | int) else selection):
        parts, excludes = item.split(","), False
        while parts:
            text, count = _first_pattern(parts, names, with_commas)
            if text.startswith(EXCLUDE_PREFIX) and not _named(text, names):
                parts[0], excludes = parts[0].replace(EXCLUDE_PREFIX, "", 1), True
                text, count = _first_pattern(parts, names, with_commas)
            patterns += [Pattern(text, excludes)] * bool(text)
            del parts[:count]
    if not patterns:
        raise InputError("The list of columns is empty. Give names or globs, separated by commas.")
    return patterns


def matches(pattern: str, names: Sequence[str], known: Sequence[str] = ()) -> list[str]:
    """The names that a pattern matches: as a name, as a number (3 for col3), or as a glob.

    A name among ``known`` is never a glob.
    """
    if found := _named(pattern, names):
        return found
    if re.fullmatch(r"\d+", pattern):
        return [name for name in names if name == f"col{pattern}"]
    if not re.search(r"[*?[]", pattern) or _named(pattern, known):
        return []
    return [name for name in names if fnmatchcase(name, pattern)] or [
        name for name in names if fnmatchcase(_normalised(name), pattern.lower())
    ]


def no_such_column(pattern: str, tables: Sequence[Table], names: Sequence[str]) -> InputError:
    """The error for a pattern that matches no series, with the reason or the nearest names."""
    for table in tables:
        for name in matches(pattern, list(table.skipped)):
            role = table.skipped[name]
            escape = " If it is one, pass --time-column none."
            if role == "text":
                escape = (
                    " To give each category a number, pass --recode, as in --recode low=0 --recode "
                    "high=1; for numbers with flags, pass --drop-flags."
                )
            return InputError(
                f"{table.source}, column {name!r} holds {role}, not a series of numbers."
                f"{escape} The choices are {listing(names)}."
            )
    sources = listing(dict.fromkeys(table.source for table in tables), 3)
    return InputError(
        f"There is no column {pattern!r} in {sources}. {suggest_names(pattern, names)}"
    )


def chosen_by(
    selection: str | Sequence[str],
    tables: Sequence[Table],
    names: Sequence[str],
    matching: Callable[[str], list[Column]],
    everything: Iterable[Column],
) -> list[Column]:
    """The columns that a selection names, in its order, without those that it leaves out.

    ``matching`` gives the columns of one name or glob. Exclusions alone start from ``everything``.
    Raises if a pattern matches nothing, or if nothing is left.
    """
    named: list[Column] = []
    excluded: set[Column] = set()
    patterns = split_patterns(selection, names)
    for text, excludes in patterns:
        found = matching(text)
        # A column of text or of times is left out already, as was asked.
        if not found and not (excludes and any(matches(text, [*t.skipped]) for t in tables)):
            raise no_such_column(text, tables, names)
        if excludes:
            excluded.update(found)
        else:
            named += found
    if left := [column for column in dict.fromkeys(named or everything) if column not in excluded]:
        return left
    raise InputError(
        f"No column is left without {listing(repr(p.text) for p in patterns if p.excludes)}. A "
        f"{EXCLUDE_PREFIX} leaves out all that follows it in its list, so put the names to keep "
        "before it."
    )


def select(table: Table, selection: Selection) -> list[str]:
    """The chosen columns, in the order asked for; all of them if there is no selection."""
    names = table.names
    if selection is None:
        return list(names)
    return chosen_by(selection, [table], names, lambda pattern: matches(pattern, names), names)
