"""A group's output folder. Its record holds each file's checksum, which shows whose the file is."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tempdep_cli import __version__
from tempdep_cli.batch.folder import GROUP_RECORD, GROUP_UNFINISHED, LONGEST_WRITE_SECONDS, Folder
from tempdep_cli.errors import InputError
from tempdep_cli.group.result import MATRICES, GroupResult
from tempdep_cli.runtime.atomic import atomic_write, partial_files
from tempdep_cli.runtime.delimited import delimited

FORMAT_VERSION = 1


def file_names(compared: bool, export: str | None) -> list[str]:
    matrices = [name for name in MATRICES if compared or not name.startswith("difference")]
    kinds = ["parquet", export] if export else ["parquet"]
    return [f"{name}.{kind}" for name in ("pairs", "subjects", *matrices) for kind in kinds]


def _contents(result: GroupResult, names: Iterable[str]) -> dict[str, bytes]:
    tables = {"pairs": result.pairs, "subjects": result.subjects} | result.matrices()

    def content(stem: str, kind: str) -> bytes:
        if kind == "parquet":
            return tables[stem].to_parquet(index=stem in MATRICES)
        return delimited(tables[stem], kind, index=stem in MATRICES)

    return {name: content(*name.split(".")) for name in names}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True)
class GroupFolder:
    path: Path

    def _record(self, name: str) -> dict[str, Any] | None:
        """None if the file is absent, damaged or someone else's."""
        try:
            content = json.loads((self.path / name).read_bytes())
            version, files = int(content["format_version"]), content["files"]
            ours = content["command"] == "group" and "run_id" in content
            sound = all(len(entry) == 2 and Path(entry[0]).name == entry[0] for entry in files)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if ours and version > FORMAT_VERSION:
            raise InputError(
                f"{self.path / name} has format version {version}, from a newer tempdep. Upgrade "
                "tempdep, or choose another folder."
            )
        return dict(content) if ours and sound else None

    def _records(self) -> dict[str, dict[str, Any]]:
        return {
            name: found
            for name in (GROUP_RECORD, GROUP_UNFINISHED)
            if (found := self._record(name))
        }

    def is_marked(self) -> bool:
        return bool(self._records())

    def _own_files(self) -> dict[str, str]:
        """Those that are still as tempdep wrote them, with their checksums."""
        return {
            name: checksum
            for record in self._records().values()
            for name, checksum in record["files"]
            if (self.path / name).is_file()
            and _checksum((self.path / name).read_bytes()) == checksum
        }

    def require_free(self, run_id: str, names: Iterable[str], overwrite: bool) -> None:
        """Not even --overwrite replaces a subject's run, or a file that is not tempdep's own."""
        matrix = Folder(self.path)
        if matrix.finished() or matrix.started():
            raise InputError(
                f"{self.path} holds a run of tempdep matrix, which group never replaces. Choose "
                "another folder with -o."
            )
        own = {*self._own_files(), *self._records()}
        for name in (*names, GROUP_RECORD, GROUP_UNFINISHED):
            path = self.path / name
            if name not in own and (path.exists() or path.is_symlink()):
                raise InputError(
                    f"{path} is there already, and not as tempdep group wrote it. It was left as "
                    "it is. Move it away, or choose another folder with -o."
                )
        if (stored := self._record(GROUP_RECORD)) and stored["run_id"] != run_id and not overwrite:
            raise InputError(
                f"{self.path} holds the results for other subjects, groups or options. Choose "
                "another folder with -o, or replace them with --overwrite."
            )

    def write(self, result: GroupResult, run_id: str, names: list[str], overwrite: bool) -> None:
        """The record goes last, since it marks a finished run."""
        self.require_free(run_id, names, overwrite)
        old, stored = self._own_files(), self._record(GROUP_RECORD)
        again = stored and stored["run_id"] == run_id  # which keeps what it exported before
        files = _contents(result, dict.fromkeys([*names, *(old if again else ())]))
        new = {name: _checksum(content) for name, content in files.items()}
        head = {"command": "group", "format_version": FORMAT_VERSION, "run_id": run_id}
        self._write_record(GROUP_UNFINISHED, head | {"files": [*old.items(), *new.items()]})
        for name in (GROUP_RECORD, *(old.keys() - new.keys())):
            (self.path / name).unlink(missing_ok=True)
        for name, content in files.items():
            with atomic_write(self.path / name) as stream:
                stream.write(content)
        description = {
            "settings": result.settings,
            "subject_settings": result.subject_settings,
            "comparison": result.comparison,
            "columns": result.x_names,
            "notes": result.notes,
            "warnings": result.warnings,
            "versions": {"tempdep": __version__},
        }
        self._write_record(GROUP_RECORD, head | description | {"files": [*new.items()]})
        for leftover in (
            self.path / GROUP_UNFINISHED,
            *partial_files(self.path, LONGEST_WRITE_SECONDS),
        ):
            leftover.unlink(missing_ok=True)

    def _write_record(self, name: str, content: dict[str, Any]) -> None:
        with atomic_write(self.path / name) as stream:
            stream.write((json.dumps(content, indent=2) + "\n").encode())
