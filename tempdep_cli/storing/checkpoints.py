"""Finished tiles on disk. Each is one file, written once, so tasks need no locks."""

import hashlib
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.runtime.atomic import atomic_write, partial_files, require_writable
from tempdep_cli.storing.manifest import Manifest, json_bytes
from tempdep_cli.storing.records import FIELDS, Records, migrated

WHOLE_RUN = 0  # in place of a shard's number
_NAME = re.compile(r"[0-9a-f]{16}-[0-9]{1,7}-[0-9a-f]{24}\.npz")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _run_of(path: Path) -> str:
    return path.name.partition("-")[0]


@dataclass(frozen=True)
class Checkpoints:
    """What an output folder holds while its run is unfinished."""

    folder: Path

    @property
    def path(self) -> Path:
        return self.folder / "_checkpoints"

    @property
    def marks(self) -> tuple[Path, Path]:
        """The run's manifest, and its number of shards."""
        return self.path / "manifest.json", self.path / "shards.txt"

    def _tiles(self) -> list[Path]:
        """Only names that ``save`` gives: anything else in the folder is someone else's."""
        return sorted(path for path in self.path.glob("*.npz") if _NAME.fullmatch(path.name))

    def own_marks(self) -> list[Path]:
        """Tiles beside a damaged manifest show whose it was."""
        return list(self.marks) if self.started() or self._tiles() else []

    def started(self) -> Manifest | None:
        return Manifest.read(self.marks[0])

    def shard_total(self) -> int | None:
        try:
            return int(self.marks[1].read_bytes()) or None
        except (FileNotFoundError, ValueError):
            return None

    def require_free(self, manifest: Manifest) -> None:
        """Refuse the manifest or the tiles of another run."""
        manifest.require_same(stored := self.started(), self.folder)
        if foreign := [
            path for path in self._tiles() if _run_of(path) != (stored or manifest).run_id
        ]:
            raise InputError(
                f"{self.path} holds {len(foreign)} checkpoints of another run, such as "
                f"{foreign[0].name}. Remove those, or start afresh with {manifest.command} "
                "--overwrite."
            )

    def claim(self, manifest: Manifest, shards: int | None, overwrite: bool) -> Manifest:
        """Mark the folder as this run's. Of tasks that start together, the first to write wins."""
        require_writable(self.path)
        _publish(self.marks[0], json_bytes(manifest.description()), overwrite, self.started)
        manifest.require_same(stored := self.started(), self.folder)
        if shards is not None:
            _publish(self.marks[1], b"%d\n" % shards, overwrite, self.shard_total)
            if (total := self.shard_total()) != shards:
                raise InputError(
                    f"{self.folder} holds a run cut into {total} shards, not {shards}. Use --shard "
                    f"K/{total}, or finish it without --shard."
                )
        return stored or manifest

    def save(self, run_id: str, shard: int, records: Records) -> None:
        """The name holds the run, the shard and the checksum of the content."""
        content = io.BytesIO()
        np.savez(content, pairs=records.pairs, lags=records.lags)
        name = f"{run_id}-{shard}-{_digest(content.getvalue())}.npz"
        with atomic_write(self.path / name) as stream:
            stream.write(content.getvalue())

    def load(self, manifest: Manifest, shard: int) -> Iterator[Records | None]:
        """This shard's tiles and an unsharded run's; None for each damaged one, now removed."""
        for path in self._tiles():
            run, owner, digest = path.stem.split("-", 2)
            if run == manifest.run_id and (
                shard == WHOLE_RUN or owner in (str(shard), str(WHOLE_RUN))
            ):
                records = _read(path, digest, manifest.command)
                if records is None:
                    path.unlink(missing_ok=True)
                yield records

    def clear(self, keeping: Manifest | None) -> None:
        """Remove an earlier run's, but nothing that another shard of ``keeping`` wrote."""
        if keeping is None:
            stale = [*self.own_marks(), *self._tiles()]
        elif (stored := self.started()) is None or keeping.differences(stored):
            stale = [path for path in self._tiles() if _run_of(path) != keeping.run_id]
        else:
            return
        for path in stale:
            path.unlink(missing_ok=True)

    def remove(self) -> None:
        self.clear(keeping=None)
        for path in partial_files(self.path):
            path.unlink(missing_ok=True)
        with suppress(OSError):  # it holds something else too
            self.path.rmdir()


def _publish(path: Path, content: bytes, overwrite: bool, read: Callable[[], object]) -> None:
    present = path.exists()
    if overwrite or not present or read() is None:
        with atomic_write(path, keep_existing=not (present or overwrite)) as stream:
            stream.write(content)


def _read(path: Path, digest: str, command: str) -> Records | None:
    try:
        content = path.read_bytes()
        if _digest(content) != digest:
            return None
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return Records(*map(migrated, (arrays["pairs"], arrays["lags"]), FIELDS[command]))
    except (FileNotFoundError, zipfile.BadZipFile):
        return None
