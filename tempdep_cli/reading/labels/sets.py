"""Find the set of each row in a table of labels."""

import re
from typing import NamedTuple

from tempdep_cli.errors import InputError
from tempdep_cli.reading.labels.table import NAME, SET, LabelTable, plain_header
from tempdep_cli.reading.table import suggest_names
from tempdep_cli.words import listing, typed

_NO_SETS = "none"
_FIRST = (re.compile("sets?"), re.compile("networks?(name|label)?"))
_LIKE_NETWORK = re.compile(".*(network|yeo).*")
# These repeat, but sort no regions into systems unless the user says so.
_NOT_SETS = re.compile(".*(colou?r|rgb|hex|hemi|atlas).*|side|lr")
_SCHAEFER = re.compile(r"\d+Networks_[LR]H_([^_]+)_.+")


class Sets(NamedTuple):
    """Each row's set, or "". ``origin`` says where they stand, and ``advice`` how to get others."""

    cells: list[str]
    column: int | None = None
    origin: str = ""
    advice: str = ""


def sets_in(table: LabelTable, wanted: str | None) -> Sets:
    """The sets in the ``wanted`` column, or else in the likeliest one.

    That is one with a header such as "network"; or the networks inside Schaefer's names; or the
    only column of text that repeats.
    """
    if wanted is not None:
        return _named(table, wanted)
    repeating = [at for at in range(len(table.header)) if table.is_text(at) and _repeats(table, at)]
    usual = sorted(table.headed(*_FIRST, SET), key=lambda at: not table.is_text(at))
    usual = table.headed(_FIRST[0]) or usual
    usual = usual or [at for at in table.headed(_LIKE_NETWORK) if _repeats(table, at)]
    others = [at for at in repeating if at not in table.headed(_NOT_SETS, NAME)]
    found = [_SCHAEFER.fullmatch(name) for name in table.names() or ()]
    if not usual and any(found):
        sets = Sets([own[1] if own else "" for own in found], None, "Schaefer's names")
    elif usual or (len(others) == 1 and not _holds_names(table, others[0])):
        sets = _column(table, (usual or others)[0])
    else:
        sets = Sets(table.filled(None))
    unused = [table.header[at] for at in dict.fromkeys([*usual, *others]) if at != sets.column]
    if not unused or table.checksum is None:
        return sets
    choice = f"{table.source}:{unused[0]}"
    return sets._replace(
        advice=f" For sets from {listing(unused, 3)}, name the column: --labels {typed(choice)}."
    )


def _repeats(table: LabelTable, column: int) -> bool:
    """Whether some value of a column stands in several rows that differ."""
    distinct = dict(zip(zip(*table.columns, strict=True), table.filled(column), strict=True))
    cells = [cell for cell in distinct.values() if cell]
    return len(set(cells)) < len(cells)


def _holds_names(table: LabelTable, column: int) -> bool:
    """Whether a column has the names of numbered regions, which repeat on the left and right."""
    return bool(table.indices()) and table.names() == table.filled(column)


def _column(table: LabelTable, column: int) -> Sets:
    """The sets that a column holds."""
    return Sets(table.filled(column), column, f"its column {table.header[column]!r}")


def _named(table: LabelTable, wanted: str) -> Sets:
    """The sets in the column with this header; no sets for "none"."""
    found = [at for at, name in enumerate(table.header) if name == wanted] or [
        at for at, name in enumerate(table.header) if plain_header(name) == plain_header(wanted)
    ]
    if len(found) == 1:
        return _column(table, found[0])
    if wanted == _NO_SETS:
        return Sets(table.filled(None))
    if found:
        raise InputError(f"{table.source} has several columns {wanted!r}. Rename all but one.")
    raise InputError(
        f"{table.source} has no column {wanted!r} to take the sets from. "
        f"{suggest_names(wanted, table.header)}"
    )
