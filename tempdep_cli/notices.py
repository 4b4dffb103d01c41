"""The notes and warnings that a run gives its user beside the result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tempdep_cli.words import Wording

# A notice as JSON holds it: its kind, its message and its fields.
Record = dict[str, Any]


class TempdepWarning(UserWarning):
    """Raised by the Python functions for each reason to doubt a result."""


class Notice:
    """A warning or a step. Code reads its kind and fields; the message is only for people.

    ``wording`` is a template for the fields, so it never holds users' text itself. The field
    ``columns`` lists the series that a warning is about.
    """

    def __init__(self, kind: str, wording: str, /, **fields: Any) -> None:
        self.kind, self.wording, self.fields = kind, wording, fields

    @property
    def message(self) -> str:
        """The text for the user: the wording with the fields filled in."""
        return Wording().format(self.wording, **self.fields)

    def __repr__(self) -> str:
        return f"Notice({self.record()})"

    def record(self) -> Record:
        """The notice as a JSON object: its kind, its message and its fields."""
        return {"kind": self.kind, "message": self.message} | self.fields


@dataclass
class Notices:
    """Collects notes (what was done to the input) and warnings (what may void the result)."""

    notes: list[str] = field(default_factory=list)
    _warnings: dict[str, Notice] = field(default_factory=dict)

    @property
    def warnings(self) -> list[Notice]:
        """The distinct warnings, in the order that they were first given."""
        return list(self._warnings.values())

    def note(self, message: str) -> None:
        """Add a note, unless the same one is there already."""
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, kind: str, wording: str, /, **fields: Any) -> None:
        """Add a warning made from the arguments of ``Notice``."""
        self.add([Notice(kind, wording, **fields)])

    def add(self, warnings: Iterable[Notice]) -> None:
        """Add these warnings, skipping any whose message is there already."""
        for warning in warnings:
            self._warnings.setdefault(warning.message, warning)


def once_per_kind(notices: Sequence[Notice], threshold: int = 0) -> list[Notice]:
    """The notices, merged into one of each kind if there are more than ``threshold`` in all."""
    if len(notices) <= threshold:
        return list(notices)
    kinds: dict[str, list[Notice]] = {}
    for notice in notices:
        kinds.setdefault(notice.kind, []).append(notice)
    return [
        same_kind[0] if len(same_kind) == 1 else _merged(same_kind) for same_kind in kinds.values()
    ]


def _merged(same_kind: Sequence[Notice]) -> Notice:
    """The first of these notices of one kind, with their count and the columns of them all."""
    first = same_kind[0]
    fields = first.fields | {"cases": len(same_kind)}
    if columns := [name for notice in same_kind for name in notice.fields.get("columns", ())]:
        fields["columns"] = list(dict.fromkeys(columns))
    return Notice(first.kind, first.wording + " ({cases} such cases in all.)", **fields)


def among_subjects(records: Mapping[str, Iterable[Record]]) -> list[Notice]:
    """One notice for each kind in these subjects' records, with the count of those that have it."""
    kinds: dict[str, dict[str, str]] = {}
    for subject, own in records.items():
        for record in own:
            kinds.setdefault(record["kind"], {}).setdefault(subject, record["message"])
    return [
        Notice(
            kind,
            "In {count:,} of {total:,} subjects ("
            + "such as " * (len(messages) > 1)
            + "{subjects[0]}): {first}",
            count=len(messages),
            total=len(records),
            subjects=list(messages),
            first=next(iter(messages.values())),
        )
        for kind, messages in kinds.items()
    ]


def records_of(notices: Iterable[Notice]) -> list[Record]:
    """The notices as JSON objects."""
    return [notice.record() for notice in notices]


def messages_in(records: Iterable[Record]) -> list[str]:
    """The messages of these notices' records."""
    return [record["message"] for record in records]


def warning_fields(records: list[Record]) -> dict[str, Any]:
    """The ``warnings`` and ``warning_records`` entries that every JSON output has."""
    return {"warnings": messages_in(records), "warning_records": records}
