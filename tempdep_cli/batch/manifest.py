"""What identifies a run and describes it: the content of run.json."""

import hashlib
import json
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.core.settings import Settings

FORMAT_VERSION = 3


@dataclass(frozen=True)
class Manifest:
    """``status`` has an entry for each of ``columns``; ``against`` indexes those used as y."""

    run_id: str
    settings: dict[str, Any]
    input: dict[str, Any]
    columns: list[str]
    status: list[str]
    against: list[int]
    notes: list[str]
    warnings: list[str]
    versions: dict[str, str]
    format_version: int = FORMAT_VERSION
    # Whether most columns have so much memory that it may hide links.
    persistent: bool = False
    # The format version of an earlier release that computed some of the pairs.
    begun_as: int | None = None

    @classmethod
    def of(cls, **content: Any) -> "Manifest":
        """A manifest as it reads back from JSON, with its id."""
        unnamed = cls(run_id="", **json.loads(json.dumps(content)))
        digest = hashlib.sha256(json.dumps(unnamed.identity(), sort_keys=True).encode())
        return replace(unnamed, run_id=digest.hexdigest()[:16])

    @property
    def oldest_version(self) -> int:
        return self.begun_as or self.format_version

    def continuing(self, stored: "Manifest") -> "Manifest":
        """In today's format, with the saved pairs of that run."""
        begun_as = stored.oldest_version if stored.oldest_version < FORMAT_VERSION else None
        return replace(self, run_id=stored.run_id, format_version=FORMAT_VERSION, begun_as=begun_as)

    def to_json(self) -> bytes:
        return (json.dumps(asdict(self), indent=2) + "\n").encode()

    def identity(self) -> dict[str, Any]:
        """What decides the tables. The level only changes the summary, and paths may move."""
        options = {f"--{name.replace('_', '-')}": value for name, value in self.settings.items()}
        del options["--alpha"]
        if options.pop("--adaptive", False):
            options["--permutations"] = None
        return options | {
            "the input's checksum": self.input["checksums"],
            "the columns": self.columns,
            "--against": [self.columns[index] for index in self.against],
        }

    def differences(self, stored: "Manifest") -> list[str]:
        """How this run differs from a stored one, in words."""
        mine, theirs = self.identity(), stored.identity()
        if "adaptive" not in stored.settings:  # version 1 did not tell a default from a choice
            mine["--permutations"] = self.settings["permutations"]
        if mine["the columns"] != theirs["the columns"]:
            del mine["--against"]  # which follows the columns
        return [
            f"{name} was {_brief(theirs.get(name))} and is now {_brief(value)}"
            for name, value in mine.items()
            # An option that an older release lacked is off by default, and was off there.
            if (value != theirs[name] if name in theirs else value not in (None, False, []))
        ]

    @cached_property
    def test_settings(self) -> Settings:
        names = self.settings.keys() & {field.name for field in fields(Settings)}
        if self.settings.get("adaptive"):
            names.remove("permutations")
        return Settings(**{name: self.settings[name] for name in names})

    def pairs(self) -> Flags:
        """Columns × columns: every ordered pair that was asked for."""
        asked = np.zeros((len(self.columns),) * 2, dtype=bool)
        asked[:, self.against] = True
        np.fill_diagonal(asked, False)
        return asked

    def testable(self) -> Flags:
        usable = np.array(self.status) == "ok"
        return np.asarray(self.pairs() & np.outer(usable, usable))


def _brief(value: object) -> str:
    if value is None or value == []:
        return "not given"
    if isinstance(value, list):
        shown = ", ".join(str(item)[:20] for item in value[:4])
        return shown + (f", ... ({len(value)} in all)" if len(value) > 4 else "")
    return str(value)
