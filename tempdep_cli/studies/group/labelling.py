"""Give the subjects' series the names and sets of a table of labels."""

from collections.abc import Sequence
from dataclasses import replace

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.labels import Labelled, Labels
from tempdep_cli.reading.labels.table import COLUMN
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import counted


def labelled_subjects(
    subjects: Sequence[Subject], labels: Labels, notices: Notices
) -> list[Subject]:
    """The subjects as if they had been run with these labels, whichever they were run with."""
    found: dict[tuple[str, ...], Labelled] = {}
    for subject in subjects:
        if (columns := tuple(subject.manifest.columns)) not in found:
            found[columns] = _matched(subject, labels)
    fullest, *others = sorted(found.values(), key=lambda own: -len(own.names))
    # Subjects that only lack some of those series need no notes of their own.
    for own in (fullest, *(own for own in others if own.names.keys() - fullest.names.keys())):
        for note in own.notes:
            notices.note(note)
    return [_renamed(subject, found[tuple(subject.manifest.columns)]) for subject in subjects]


def _matched(subject: Subject, labels: Labels) -> Labelled:
    """The labels of a subject's series, which may have the table's names already."""
    kept = _already_named(subject, labels)
    try:
        matched = labels.matched(subject.manifest.columns, Notices())
    except InputError as error:
        if kept is None:
            raise InputError(f"For {subject.name}: {error}") from error
        return kept
    return kept if kept and len(kept.sets) > len(matched.sets) else matched


def _already_named(subject: Subject, labels: Labels) -> Labelled | None:
    """The labels of a subject whose run took its names from this table; None for any other."""
    given, columns = _given_labels(labels), set(subject.manifest.columns)
    known = columns.intersection(given.names.values())
    if known <= given.names.keys() or 2 * len(known) < min(len(columns), len(given.names)):
        return None
    sets = {name: own for name, own in given.sets.items() if name in known}
    note = f"{len(known):,} of {len(columns):,} series have the names of {labels.source} already."
    if sets:
        note += f" They are in {counted(len(set(sets.values())), 'set')} from {labels.sets.origin}."
    return Labelled({column: column for column in columns}, sets, [note])


def _given_labels(labels: Labels) -> Labelled:
    """The name and the set that the table would give a series in each of its rows."""
    table = labels.table
    keys = [*table.headed(COLUMN), *table.indices()]
    cells = table.filled(keys[0] if keys else None)
    if len(set(cells)) < len(cells):
        cells = [str(row) for row in range(1, table.rows + 1)]
    if not table.headed(COLUMN):
        table = replace(table, header=[*table.header, "column"], columns=[*table.columns, cells])
    try:
        return replace(labels, table=table).matched(cells, Notices())
    except InputError:
        return Labelled({}, {})


def _renamed(subject: Subject, labelled: Labelled) -> Subject:
    """The subject with the new names and sets in its manifest."""
    manifest, names = subject.manifest, labelled.names
    manifest = replace(
        manifest, columns=[names[old] for old in manifest.columns], sets=labelled.sets
    )
    if "target" in manifest.settings:
        manifest = manifest.with_settings(
            target=sorted(names[old] for old in manifest.settings["target"])
        )
    renamed = {old: new for old, new in names.items() if old != new}
    return replace(subject, manifest=manifest, renamed=renamed)
