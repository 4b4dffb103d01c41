"""What a run tells its user beside the result."""

from collections.abc import Iterable, Sequence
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
        return Wording().format(self.wording, **self.fields)

    def __repr__(self) -> str:
        return f"Notice({self.record()})"

    def record(self) -> Record:
        return {"kind": self.kind, "message": self.message} | self.fields


@dataclass
class Notices:
    """Collects notes (what was done to the input) and warnings (what may void the result)."""

    notes: list[str] = field(default_factory=list)
    _warnings: dict[str, Notice] = field(default_factory=dict)

    @property
    def warnings(self) -> list[Notice]:
        return list(self._warnings.values())

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, kind: str, wording: str, /, **fields: Any) -> None:
        self.add([Notice(kind, wording, **fields)])

    def add(self, warnings: Iterable[Notice]) -> None:
        for warning in warnings:
            self._warnings.setdefault(warning.message, warning)


def once_per_kind(notices: Sequence[Notice], beyond: int = 0) -> list[Notice]:
    """Of more than so many, the first of each kind, with the count and the columns of all."""
    if len(notices) <= beyond:
        return list(notices)
    kinds: dict[str, list[Notice]] = {}
    for notice in notices:
        kinds.setdefault(notice.kind, []).append(notice)
    return [alike[0] if len(alike) == 1 else _as_one(alike) for alike in kinds.values()]


def _as_one(alike: Sequence[Notice]) -> Notice:
    first = alike[0]
    fields = first.fields | {"cases": len(alike)}
    if columns := [name for notice in alike for name in notice.fields.get("columns", ())]:
        fields["columns"] = list(dict.fromkeys(columns))
    return Notice(first.kind, first.wording + " ({cases} such cases in all.)", **fields)


def records_of(notices: Iterable[Notice]) -> list[Record]:
    return [notice.record() for notice in notices]


def messages_in(records: Iterable[Record]) -> list[str]:
    return [record["message"] for record in records]


def warning_fields(records: list[Record]) -> dict[str, Any]:
    """What every JSON object says of its warnings."""
    return {"warnings": messages_in(records), "warning_records": records}
