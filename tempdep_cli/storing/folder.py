"""Read and audit the output folder of any command: its record, its tables and their exports.

A file is tempdep's only if the record or the journal lists it, with the checksum that it still
has. Any other is untracked. ``writer.py`` makes every change.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice, Record
from tempdep_cli.runtime.delimited import DELIMITERS
from tempdep_cli.storing.checkpoints import Checkpoints
from tempdep_cli.storing.contents import file_checksum, is_damaged, is_parquet, table_bytes
from tempdep_cli.storing.manifest import Manifest, read_json
from tempdep_cli.storing.migrations import has_file_list, is_table_of
from tempdep_cli.words import listing

_RECORDS = {"matrix": "run.json", "network": "run.json", "group": "group.json", "test": "test.json"}
Stamp = tuple[int, int] | None


class Audit(NamedTuple):
    """A folder's files, sorted by whether they match their listed checksums.

    ``intact`` and ``changed`` map each path to the checksum that it has now.
    """

    intact: dict[Path, str]
    changed: dict[Path, str]
    missing: list[Path]

    def replaceable(self) -> dict[Path, str]:
        """The files that may be overwritten, with their checksums: the intact and the damaged."""
        return self.intact | {
            path: checksum for path, checksum in self.changed.items() if is_damaged(path)
        }

    def require_unchanged(self, needed: Iterable[Path]) -> None:
        """Raise InputError if any of the ``needed`` files has changed since it was written."""
        if changed := [str(path) for path in needed if path in self.changed]:
            raise InputError(
                f"Changed since tempdep wrote it: {listing(changed, 5)}. It was left as it is. "
                "Move it away, and the same command will make it again."
            )


def changed_files(paths: Iterable[Path]) -> Iterator[Notice]:
    """Yield a warning that these files changed after they were written, if there are any."""
    if files := sorted(map(str, paths)):
        yield Notice(
            "changed-files",
            "Changed since tempdep wrote it: {files:5}. It was neither used nor replaced, and may "
            "not agree with these results.",
            files=files,
        )


def unfinished_overwrite(folders: Iterable["Folder"]) -> Iterator[Notice]:
    """Yield a warning if an unfinished run is to replace the results in any of these folders."""
    if found := [str(folder.path) for folder in folders if folder.checkpoints.is_replacing()]:
        yield Notice(
            "unfinished-overwrite",
            "A run that is to replace the results in {folders:5} has begun, and is not finished. "
            "These are the results from before it. For the new ones, run its command again.",
            folders=found,
        )


def lasting(warnings: Iterable[Record]) -> list[Record]:
    """The warnings about a result itself, without those about the state of its folder."""
    return [own for own in warnings if own["kind"] not in ("changed-files", "unfinished-overwrite")]


@dataclass(frozen=True)
class Folder:
    """The output folder of a command. ``export`` ("csv" or "tsv") adds a copy of each table."""

    path: Path
    command: str
    export: str | None = None

    @property
    def checkpoints(self) -> Checkpoints:
        """The checkpoints of any unfinished run in this folder."""
        return Checkpoints(self.path)

    @property
    def record(self) -> Path:
        """The path of the run's JSON record, which is written last and marks a finished run."""
        return self.path / _RECORDS[self.command]

    @property
    def journal(self) -> Path:
        """The path of the journal, which exists during a swap and lists old and new files."""
        return self.path / f"_{self.command}_unfinished.json"

    def files(self, tables: Iterable[str]) -> list[Path]:
        """The paths of these tables and their exports. A name with an extension is used as is.

        A table whose name starts with an underscore is for tempdep alone, and has no export.
        """
        kinds = ["parquet", self.export] if self.export else ["parquet"]
        names = (
            name if "." in name else f"{name}.{kind}"
            for name in tables
            for kind in (kinds[:1] if name.startswith("_") else kinds)
        )
        return [self.path / name for name in dict.fromkeys(names)]

    def finished(self) -> Manifest | None:
        """The manifest of a finished matrix or network run; None if there is none."""
        return Manifest.read(self.path / _RECORDS["matrix"])

    def finished_id(self) -> str | None:
        """The run id in this command's record; None without a record that lists its files."""
        return (self.read_file_list(self.record) or {}).get("run_id")

    def stamp(self) -> Stamp:
        """The record's inode and modification time, which change at each write; None if absent."""
        with suppress(OSError), self.record.open("rb") as stream:
            status = os.fstat(stream.fileno())
            return status.st_ino, status.st_mtime_ns
        return None

    def owner(self) -> str | None:
        """The command whose run is here, finished or not; None if there is no run."""
        for command in ("group", "test"):
            if Folder(self.path, command).finished_id():
                return command
        if run := self.finished() or self.checkpoints.started_manifest():
            return run.command
        folders = (Folder(self.path, command) for command in _RECORDS)
        return next(
            (folder.command for folder in folders if folder.read_file_list(folder.journal)), None
        )

    def read_file_list(self, path: Path) -> dict[str, Any] | None:
        """The content of the record or journal; None unless it is tempdep's and lists its files."""
        content = read_json(path, self.command) or {}
        with suppress(KeyError, TypeError, ValueError):
            if content["run_id"] and all(Path(name).name == name for name, _ in content["files"]):
                return content
        return None

    def audit(self, expected: Iterable[str] = ()) -> Audit:
        """The state of the listed files and of the ``expected`` tables.

        An expected table that exists but is not listed counts as changed.
        """
        listed: dict[Path, set[str | None]] = {
            path: set() for path in Folder(self.path, self.command).files(expected)
        }
        for content in filter(None, map(self.read_file_list, (self.record, self.journal))):
            for name, checksum in content["files"]:
                listed.setdefault(self.path / name, set()).add(checksum)
        for path, is_own in self._unlisted_files().items():
            listed.setdefault(path, set()).update([file_checksum(path)] if is_own else [])
        audit = Audit({}, {}, [])
        for path, known in listed.items():
            if (actual := file_checksum(path)) is None:
                audit.missing.append(path)
            else:
                (audit.intact if actual in known else audit.changed)[path] = actual
        return audit

    def _unlisted_files(self) -> dict[Path, bool]:
        """The files of a run from before format version 4, each with whether it looks tempdep's.

        Such a run listed no files. Its exports count only if they are asked for again, and all are
        there unchanged.
        """
        unlisted: dict[Path, bool] = {}
        for run in filter(None, (self.checkpoints.started_manifest(), self.finished())):
            if not has_file_list(run):
                files = self.files(run.table_names)
                unlisted |= {path: is_table_of(run, path) for path in files if is_parquet(path)}
                exports = [path for path in files if not is_parquet(path)]
                with suppress(OSError, InputError):
                    if all(path.read_bytes() == self.exported(path) for path in exports):
                        unlisted |= dict.fromkeys(exports, True)
        return unlisted

    def _untracked_files(self, paths: Iterable[Path], audit: Audit) -> list[Path]:
        """Those of ``paths`` that exist and cannot be shown to be tempdep's own."""
        records = [path for path in (self.record, self.journal) if self.read_file_list(path)]
        records += [self.record] * bool(self.finished())
        tracked = {*audit.replaceable(), *records, *self.checkpoints.owned_markers()}
        return [path for path in paths if path not in tracked and os.path.lexists(path)]

    def require_no_untracked_files(self, paths: Iterable[Path], audit: Audit) -> None:
        """Raise InputError if an untracked file is at any of ``paths``, the record or the journal.

        Not even --overwrite replaces such a file.
        """
        if untracked := self._untracked_files([*paths, self.record, self.journal], audit):
            raise InputError(
                f"{untracked[0]} is there already, and not as tempdep wrote it. It was left as it "
                "is. Move it away, or choose another folder with -o."
            )

    def foreign_exports(self, tables: Iterable[str]) -> list[Path]:
        """The untracked CSV and TSV files that are named like exports of these tables."""
        paths = (self.path / f"{name}.{kind}" for name in tables for kind in DELIMITERS)
        return self._untracked_files(paths, self.audit())

    def read(
        self, table: str, columns: list[str] | None = None, content: bytes | None = None
    ) -> pd.DataFrame:
        """A stored table, parsed from ``content`` if its file's bytes were read already."""
        path = self.path / f"{table}.parquet"
        try:
            source = path if content is None else pa.BufferReader(content)
            return pd.read_parquet(source, columns=columns)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is missing or damaged, though {self.record.name} marks the run as "
                f"finished. Run the same tempdep {self.command} command again with --overwrite."
            ) from error

    def exported(self, path: Path) -> bytes:
        """The bytes that the export at ``path`` should hold, made from its stored table."""
        return table_bytes(self.read(path.stem), path)
