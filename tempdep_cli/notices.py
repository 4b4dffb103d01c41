"""What a run tells its user beside the result."""

from collections.abc import Iterable
from dataclasses import dataclass, field


class TempdepWarning(UserWarning):
    """Raised by the Python functions for each reason to doubt a result."""


@dataclass(frozen=True)
class Caveat:
    """A reason to doubt a result. The message names the column and the remedy."""

    kind: str
    message: str


@dataclass
class Notices:
    """Collects notes (what was done to the input) and warnings (what may void the result)."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Caveat] = field(default_factory=list)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, kind: str, message: str) -> None:
        if Caveat(kind, message) not in self.warnings:
            self.warnings.append(Caveat(kind, message))


def once_per_kind(caveats: Iterable[Caveat]) -> list[str]:
    """The first message of each kind, with the count of that kind."""
    kinds: dict[str, list[str]] = {}
    for caveat in caveats:
        kinds.setdefault(caveat.kind, []).append(caveat.message)
    return [
        messages[0] + (f" ({len(messages)} such cases in all.)" if len(messages) > 1 else "")
        for messages in kinds.values()
    ]
