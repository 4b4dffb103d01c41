"""Choose and name columns that may come from several files."""

from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.selecting.patterns import Selection, chosen_by, matches
from tempdep_cli.reading.assemble import stem
from tempdep_cli.reading.table import Table, made_unique
from tempdep_cli.words import listing

if TYPE_CHECKING:  # it loads pandas, which a test of one pair can do without
    from tempdep_cli.reading.labels import Labelled, Labels


class Origin(NamedTuple):
    """Where a column comes from: its table's index, and its name in that table."""

    table: int
    column: str


def label_columns(
    tables: Sequence[Table], columns: Selection, labels: "Labels | None", notices: Notices
) -> tuple["Labelled | None", dict[Origin, str]]:
    """What the labels say of the tables' columns, and the name that they give each one."""
    if labels is None:
        return None, {}
    stems = file_stems(tables)
    all_origins = [Origin(at, name) for at, table in enumerate(tables) for name in table.names]
    names = _panel_names(all_origins, stems)
    try:
        labelled = labels.matched(list(names.values()), notices)
    except InputError:
        if len(tables) == 1 or columns is None:
            raise
        # One column from each of several files, such as Close, is named after its file.
        chosen = _find(columns, tables, [_original_names(all_origins), names], per_table=True)
        names = _panel_names(chosen, stems)
        labelled = labels.matched(list(names.values()), notices)
    return labelled, {origin: labelled.names[name] for origin, name in names.items()}


def choose_columns(
    tables: Sequence[Table],
    columns: Selection,
    against: Selection,
    target: Selection,
    labelled: dict[Origin, str],
    notices: Notices,
) -> tuple[dict[Origin, str], list[Origin], list[Origin]]:
    """The name of each column of the panel, the columns that serve as x, and those that do as y.

    ``target`` and ``against`` may add to ``columns``. With both, the panel holds no other column.
    The ``labelled`` names replace the columns' own, which a selection may still use.
    """
    stems = file_stems(tables)
    all_origins = [Origin(at, name) for at, table in enumerate(tables) for name in table.names]
    # The names that the columns would have without a selection.
    original, default = _original_names(all_origins), _panel_names(all_origins, stems)
    chosen = (
        all_origins
        if columns is None
        else _find(columns, tables, [labelled, original, default], per_table=True)
    )
    names = {own: labelled.get(own, name) for own, name in _panel_names(chosen, stems).items()}
    sides = []
    for selection in (target, against):
        namings = [names, labelled, default, original]
        side = [] if selection is None else _find(selection, tables, namings, per_table=False)
        extra = [origin for origin in side if origin not in names]
        added = [labelled.get(origin, default[origin]) for origin in extra]
        names = dict(zip([*names, *extra], made_unique([*names.values(), *added]), strict=True))
        sides.append(side)
    used = {origin.table for origin in names}
    if unused := [table.source for at, table in enumerate(tables) if at not in used]:
        notices.warn("unused-file", "--columns matches nothing in {sources}.", sources=unused)
    xs, ys = (side or list(names) for side in sides)
    paired = {*xs, *ys}
    return {origin: name for origin, name in names.items() if origin in paired}, xs, ys


def choose_confounds(tables: Sequence[Table], selection: Selection) -> list[list[str]]:
    """The chosen columns of each file. A name or glob needs to match in only one of them."""
    chosen = [Origin(at, name) for at, table in enumerate(tables) for name in table.names]
    if selection is not None:
        namings = [_original_names(chosen), _panel_names(chosen, file_stems(tables))]
        chosen = _find(selection, tables, namings, per_table=True)
    columns = [[name for at, name in chosen if at == file] for file in range(len(tables))]
    for table, names in zip(tables, columns, strict=True):
        if not names:
            raise InputError(
                f"--confound-columns matches nothing in {table.source}, which has "
                f"{listing(table.names)}. Name some of those too, or leave the file out."
            )
    return columns


def side_label(names: Sequence[str]) -> str:
    """A label for some columns: up to three names, or else the first and a count of the rest."""
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"


def side_names(tables: Sequence[Table], columns: Sequence[Sequence[str]]) -> list[str]:
    """The display names of x and y: their columns' names, or their files' if those say more."""
    names = [side_label(side) for side in columns]
    alike = names[0].lower() == names[1].lower()
    if len({table.source for table in tables}) == 1:
        return [f"{names[0]} (x)", f"{names[1]} (y)"] if names[0] == names[1] else names
    stems = file_stems(tables)
    names = [
        file if alike or len(side) > 1 else name
        for file, side, name in zip(stems, columns, names, strict=True)
    ]
    return stems if names[0] == names[1] else names


def _original_names(origins: Sequence[Origin]) -> dict[Origin, str]:
    """Each column's name in its own table."""
    return {origin: origin.column for origin in origins}


def file_stems(tables: Sequence[Table]) -> list[str]:
    """A unique stem for each file, prefixed by its folder's name where two files share one."""
    stems = [stem(table.source) for table in tables]
    counts = Counter(stems)
    return made_unique(
        f"{folder}_{name}"
        if counts[name] > 1 and (folder := PurePath(table.source).parent.name)
        else name
        for table, name in zip(tables, stems, strict=True)
    )


def _panel_names(origins: Sequence[Origin], stems: Sequence[str]) -> dict[Origin, str]:
    """A unique name for each column.

    Among several files, a file's only column takes the file's stem. Other names that clash are
    prefixed by their stems.
    """
    per_table = Counter(origin.table for origin in origins)
    alone = {at for at, count in per_table.items() if count == 1 and len(stems) > 1}
    plain = [stems[at] if at in alone else column for at, column in origins]
    uses = Counter(plain)
    names = (
        name if uses[name] == 1 or at in alone else f"{stems[at]}_{column}"
        for name, (at, column) in zip(plain, origins, strict=True)
    )
    return dict(zip(origins, made_unique(names), strict=True))


def _find(
    selection: str | Sequence[str],
    tables: Sequence[Table],
    namings: Sequence[dict[Origin, str]],
    *,
    per_table: bool,
) -> list[Origin]:
    """The columns that each pattern matches, under the first naming in which it matches any.

    Exclusions alone leave the rest of the first naming that is not empty. Raises if a pattern
    matches nothing.
    """
    known = list(dict.fromkeys(name for naming in namings for name in naming.values()))

    def matching(pattern: str) -> list[Origin]:
        hits = (_matching_origins(pattern, own, known, per_table=per_table) for own in namings)
        return next(filter(None, hits), [])

    return chosen_by(selection, tables, known, matching, next(filter(None, namings)))


def _matching_origins(
    pattern: str, naming: dict[Origin, str], known: Sequence[str], *, per_table: bool
) -> list[Origin]:
    """The columns that a pattern matches under one naming, in each table or in all at once."""
    # Matching file by file lets Close find close in a file that spells it so.
    groups: dict[int, dict[Origin, str]] = {}
    for origin, name in naming.items():
        groups.setdefault(origin.table if per_table else 0, {})[origin] = name
    hits = []
    for group in groups.values():
        wanted = set(matches(pattern, list(group.values()), known))
        hits += [origin for origin, name in group.items() if name in wanted]
    return hits
