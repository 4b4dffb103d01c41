"""Finished tiles on disk. Each is one file, written once, so shards save them side by side."""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.runtime.atomic import atomic_write, partial_files, require_writable
from tempdep_cli.storing.manifest import Manifest, json_bytes, read_json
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

    def is_replacing(self) -> bool:
        """Whether the run here may replace what the folder holds, as --overwrite lets it."""
        return bool((read_json(self.marks[0], "matrix", "network") or {}).get("replaces"))

    def is_of(self, manifest: Manifest) -> bool:
        return (stored := self.started()) is not None and not manifest.differences(stored)

    def require_free(self, manifest: Manifest) -> None:
        """Refuse the manifest or the tiles of another run."""
        manifest.require_same(stored := self.started(), self.folder)
        if not self.is_replacing() and (foreign := self._foreign_tiles(stored or manifest)):
            raise InputError(
                f"{self.path} holds {len(foreign)} checkpoints of another run, such as "
                f"{foreign[0].name}. Remove those, or start afresh: run tempdep "
                f"{manifest.command} with --overwrite."
            )

    def _foreign_tiles(self, manifest: Manifest) -> list[Path]:
        return [path for path in self._tiles() if _run_of(path) != manifest.run_id]

    def claim(self, manifest: Manifest, shards: int | None, replaces: bool) -> None:
        """Mark the folder as this run's. Only the holder of the folder's lock may."""
        require_writable(self.path)
        stored = self.started() if self.is_of(manifest) else None
        if stored is None and replaces:
            self.marks[1].unlink(missing_ok=True)
        if stored is None or (replaces and not self.is_replacing()):
            with atomic_write(self.marks[0]) as stream:
                stream.write(
                    json_bytes((stored or manifest).description() | {"replaces": replaces})
                )
        for path in self._foreign_tiles(stored or manifest) if replaces else ():
            path.unlink(missing_ok=True)
        if shards is None or (total := self.shard_total()) == shards:
            return
        if total is not None and not replaces:
            raise InputError(
                f"{self.folder} holds a run cut into {total} shards, not {shards}. Use --shard "
                f"K/{total:d}, or finish it without --shard."
            )
        with atomic_write(self.marks[1]) as stream:
            stream.write(b"%d\n" % shards)

    def save(self, run_id: str, shard: int, records: Records) -> Path:
        """The tile's file, whose name holds the run, the shard and the checksum of the content."""
        content = io.BytesIO()
        np.savez(content, pairs=records.pairs, lags=records.lags)
        path = self.path / f"{run_id}-{shard}-{_digest(content.getvalue())}.npz"
        with atomic_write(path) as stream:
            stream.write(content.getvalue())
        return path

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

    def remove(self) -> None:
        """The marks go first, so that a shard that still computes finds its run gone."""
        for path in (*reversed(self.own_marks()), *self._tiles(), *partial_files(self.path)):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self.path.rmdir()


def _read(path: Path, digest: str, command: str) -> Records | None:
    try:
        content = path.read_bytes()
        if _digest(content) != digest:
            return None
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return Records(*map(migrated, (arrays["pairs"], arrays["lags"]), FIELDS[command]))
    except (FileNotFoundError, zipfile.BadZipFile):
        return None
