"""The output folder of any command: its record, its tables and their exports.

A file is tempdep's only if a record lists it, with the checksum that it still has. While files
are being written or removed, a journal lists them, so that a run killed then can be repeated.
"""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tempdep_cli.errors import InputError
from tempdep_cli.runtime.atomic import atomic_write, partial_files
from tempdep_cli.runtime.delimited import DELIMITERS, delimited
from tempdep_cli.storing.checkpoints import Checkpoints
from tempdep_cli.storing.manifest import FORMAT_VERSIONS, Manifest, json_bytes, read_json
from tempdep_cli.storing.migrations import is_table_of, lists_files

_RECORDS = {"matrix": "run.json", "network": "run.json", "group": "group.json"}
# A partial file that is younger may be another process's table or picture.
_LONGEST_WRITE_SECONDS = 60


@dataclass(frozen=True)
class Folder:
    """With ``export``, the tables are also written as "csv" or "tsv"."""

    path: Path
    command: str
    export: str | None = None

    @property
    def checkpoints(self) -> Checkpoints:
        return Checkpoints(self.path)

    @property
    def record(self) -> Path:
        """It is written last, and marks a finished run."""
        return self.path / _RECORDS[self.command]

    @property
    def _journal(self) -> Path:
        return self.path / f"_{self.command}_unfinished.json"

    def files(self, tables: Iterable[str]) -> list[Path]:
        """A name with an extension is of a file that is no table."""
        kinds = ["parquet", self.export] if self.export else ["parquet"]
        names = (name if "." in name else f"{name}.{kind}" for name in tables for kind in kinds)
        return [self.path / name for name in dict.fromkeys(names)]

    def finished(self) -> Manifest | None:
        return Manifest.read(self.path / _RECORDS["matrix"])

    def finished_id(self) -> str | None:
        return self._lists().get(self.record, {}).get("run_id")

    def holder(self) -> str | None:
        """The command whose run is here, finished or not."""
        if Folder(self.path, "group")._lists():
            return "group"
        run = self.finished() or self.checkpoints.started()
        return None if run is None else run.command

    def _lists(self) -> dict[Path, dict[str, Any]]:
        """The record and the journal, if they are tempdep's and list its files."""
        found = {}
        for path in (self.record, self._journal):
            content = read_json(path, self.command) or {}
            with suppress(KeyError, TypeError, ValueError):
                if content["run_id"] and all(Path(n).name == n for n, _ in content["files"]):
                    found[path] = content
        return found

    def _own_files(self) -> dict[Path, str]:
        """With their checksums."""
        listed: dict[Path, set[str]] = {}
        for content in self._lists().values():
            for name, checksum in content["files"]:
                listed.setdefault(self.path / name, set()).add(checksum)
        for path, is_own in self._unlisted_files().items():
            listed.setdefault(path, set()).update([_checksum_of(path)] if is_own else [])
        present = {path: _checksum_of(path) for path in listed if path.is_file()}
        return {p: found for p, found in present.items() if found in listed[p] or _is_damaged(p)}

    def _unlisted_files(self) -> dict[Path, bool]:
        """What a run from before the lists may have written, and whether it looks so.

        Its exports count only if all are there unchanged, and are now asked for again.
        """
        found: dict[Path, bool] = {}
        for run in filter(None, (self.checkpoints.started(), self.finished())):
            if not lists_files(run):
                files = self.files(run.table_names)
                found |= {path: is_table_of(run, path) for path in files if _is_parquet(path)}
                exports = [path for path in files if not _is_parquet(path)]
                with suppress(OSError, InputError):
                    if all(path.read_bytes() == self._exported(path) for path in exports):
                        found |= dict.fromkeys(exports, True)
        return found

    def _strangers(self, paths: Iterable[Path]) -> list[Path]:
        if not (present := [path for path in paths if path.exists() or path.is_symlink()]):
            return []
        own = {*self._own_files(), *self._own_records(), *self.checkpoints.own_marks()}
        return [path for path in present if path not in own]

    def _own_records(self) -> list[Path]:
        return [*self._lists(), *[self.record] * bool(self.finished())]

    def require_no_strangers(self, paths: Iterable[Path]) -> None:
        """Not even --overwrite replaces a file that tempdep cannot show to be its own."""
        # A second look, since another task may be between two steps of its work.
        if found := self._strangers(self._strangers([*paths, self.record, self._journal])):
            raise InputError(
                f"{found[0]} is there already, and not as tempdep wrote it. It was left as it is. "
                "Move it away, or choose another folder with -o."
            )

    def foreign_exports(self, tables: Iterable[str]) -> list[Path]:
        return self._strangers(
            self.path / f"{name}.{kind}" for name in tables for kind in DELIMITERS
        )

    def clear(self) -> None:
        """Remove the results that are here."""
        if (own := self._own_files()) or self._own_records():
            self._write_list(self._journal, {"run_id": "cleared"}, own.items())
            record = [self.record] * (self.record in self._own_records())
            for path in (*record, *own, self._journal):
                path.unlink(missing_ok=True)

    def write(
        self, description: dict[str, Any], tables: Mapping[str, pd.DataFrame | bytes]
    ) -> None:
        """The tables, and their exports: those asked for, and those that are here from before."""
        self.require_no_strangers(files := self.files(tables))
        own = self._own_files()
        files += [path for path in own if path.stem in tables and path not in files]
        contents = {p: _content(tables[p.name if p.name in tables else p.stem], p) for p in files}
        self._commit(description, contents, own)
        self.tidy()

    def add_exports(self, description: dict[str, Any], tables: Iterable[str]) -> None:
        """Export a finished run. A file that holds the export already stays whose it was."""
        wanted = {p: self._exported(p) for p in self.files(tables) if not _is_parquet(p)}
        due = {p: text for p, text in wanted.items() if not p.is_file() or p.read_bytes() != text}
        if due:
            self.require_no_strangers(due)
            self._commit(description, due, self._own_files())

    def _commit(
        self, description: dict[str, Any], files: dict[Path, bytes], own: dict[Path, str]
    ) -> None:
        new = {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}
        self._write_list(
            self._journal, {"run_id": description["run_id"]}, [*own.items(), *new.items()]
        )
        for path, content in files.items():
            with atomic_write(path) as stream:
                stream.write(content)
        self._write_list(self.record, description, (own | new).items())
        self._journal.unlink(missing_ok=True)

    def _write_list(
        self, path: Path, content: dict[str, Any], files: Iterable[tuple[Path, str]]
    ) -> None:
        head = {"command": self.command, "format_version": FORMAT_VERSIONS[self.command]}
        listed = sorted((file.name, checksum) for file, checksum in files)
        with atomic_write(path) as stream:
            stream.write(json_bytes(head | content | {"files": listed}))

    def tidy(self) -> None:
        """Once the run is finished, remove what its processes kept along the way."""
        self.checkpoints.remove()
        for path in partial_files(self.path, _LONGEST_WRITE_SECONDS):
            path.unlink(missing_ok=True)

    def read(self, table: str, columns: list[str] | None = None) -> pd.DataFrame:
        try:
            return pd.read_parquet(path := self.path / f"{table}.parquet", columns=columns)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is missing or damaged, though {self.record.name} marks the run as "
                f"finished. Compute it again with {self.command} --overwrite."
            ) from error

    def _exported(self, path: Path) -> bytes:
        return _content(self.read(path.stem), path)


def _is_parquet(path: Path) -> bool:
    return path.suffix == ".parquet"


def _content(table: pd.DataFrame | bytes, path: Path) -> bytes:
    if isinstance(table, bytes):
        return table
    named = table.index.dtype.kind not in "iu"  # the rows of a matrix
    if _is_parquet(path):
        # Floats seldom repeat, and listing their values would set a whole run's peak memory.
        labels = [name for name, kind in table.dtypes.items() if kind.kind != "f"]
        return table.to_parquet(index=named, use_dictionary=labels)
    return delimited(table, path.suffix[1:], index=named)


def _checksum_of(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:  # another task is clearing the folder
        return ""


def _is_damaged(path: Path) -> bool:
    """A table that was cut short or blanked, as a crash leaves it, and so holds nobody's work."""
    try:
        with path.open("rb") as stream:
            if not _is_parquet(path) or not b"PAR1".startswith(stream.read(4).strip(b"\0")):
                return False
        pd.read_parquet(path)
    except (OSError, ValueError):
        return True
    return False
