"""The checkpoints of an unfinished run: one file for each finished tile.

Each file is written once, so shards can save theirs side by side without a lock.
"""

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

WHOLE_RUN = 0  # the shard number of a run without shards
_NAME = re.compile(r"[0-9a-f]{16}-[0-9]{1,7}-[0-9a-f]{24}\.npz")


def _digest(content: bytes) -> str:
    """The shortened SHA-256 checksum that goes into a tile's file name."""
    return hashlib.sha256(content).hexdigest()[:24]


def _run_id_of(path: Path) -> str:
    """The run id that a tile's file name starts with."""
    return path.name.partition("-")[0]


@dataclass(frozen=True)
class Checkpoints:
    """The tiles and marker files that the output ``folder`` holds while its run is unfinished."""

    folder: Path

    @property
    def path(self) -> Path:
        """The subfolder that holds the checkpoints."""
        return self.folder / "_checkpoints"

    @property
    def markers(self) -> tuple[Path, Path]:
        """The paths of the two marker files: the run's manifest, and its number of shards."""
        return self.path / "manifest.json", self.path / "shards.txt"

    def _tiles(self) -> list[Path]:
        """The tile files of any run. A file not named as ``save`` names them is someone else's."""
        return sorted(path for path in self.path.glob("*.npz") if _NAME.fullmatch(path.name))

    def owned_markers(self) -> list[Path]:
        """The marker files if they are tempdep's, as a readable manifest or any tile shows."""
        return list(self.markers) if self.started_manifest() or self._tiles() else []

    def started_manifest(self) -> Manifest | None:
        """The manifest of the unfinished run; None if it is absent or damaged."""
        return Manifest.read(self.markers[0])

    def shard_total(self) -> int | None:
        """The number of shards that the run was cut into; None if none is recorded."""
        try:
            return int(self.markers[1].read_bytes()) or None
        except (FileNotFoundError, ValueError):
            return None

    def is_replacing(self) -> bool:
        """Whether the unfinished run may replace the folder's results, as --overwrite allows."""
        return bool((read_json(self.markers[0], "matrix", "network") or {}).get("replaces"))

    def belongs_to(self, manifest: Manifest) -> bool:
        """Whether the unfinished run is the one that ``manifest`` describes."""
        return (stored := self.started_manifest()) is not None and not manifest.differences(stored)

    def require_free(self, manifest: Manifest) -> None:
        """Raise InputError if the checkpoints hold another run's manifest or tiles."""
        manifest.require_same(stored := self.started_manifest(), self.folder)
        if not self.is_replacing() and (foreign := self._foreign_tiles(stored or manifest)):
            raise InputError(
                f"{self.path} holds {len(foreign)} checkpoints of another run, such as "
                f"{foreign[0].name}. Remove those, or start afresh: run tempdep "
                f"{manifest.command} with --overwrite."
            )

    def _foreign_tiles(self, manifest: Manifest) -> list[Path]:
        """The tile files whose run id is not ``manifest``'s."""
        return [path for path in self._tiles() if _run_id_of(path) != manifest.run_id]

    def claim(self, manifest: Manifest, shards: int | None, replaces: bool) -> None:
        """Write the markers that make the folder this run's. The caller must hold its lock.

        With ``replaces``, other runs' tiles are removed. Without it, a stored number of shards that
        differs from ``shards`` raises InputError.
        """
        require_writable(self.path)
        stored = self.started_manifest() if self.belongs_to(manifest) else None
        if stored is None and replaces:
            self.markers[1].unlink(missing_ok=True)
        if stored is None or (replaces and not self.is_replacing()):
            self._mark(stored or manifest, replaces)
        for path in self._foreign_tiles(stored or manifest) if replaces else ():
            path.unlink(missing_ok=True)
        total = self.shard_total()
        if shards is not None and total not in (None, shards) and not replaces:
            raise InputError(
                f"{self.folder} holds a run cut into {total} shards, not {shards}. Use --shard "
                f"K/{total:d}, or finish it without --shard."
            )
        if stored and manifest.changes_sets_of(stored):  # which a merge reads from here
            self._mark(stored.labelled_as(manifest), self.is_replacing())
        if shards not in (None, total):
            with atomic_write(self.markers[1]) as stream:
                stream.write(f"{shards}\n".encode())

    def _mark(self, manifest: Manifest, replaces: bool) -> None:
        """Write the marker that holds the unfinished run's manifest."""
        with atomic_write(self.markers[0]) as stream:
            stream.write(json_bytes(manifest.description() | {"replaces": replaces}))

    def save(self, run_id: str, shard: int, records: Records) -> Path:
        """Write a tile and return its path, which names the run, the shard and the checksum."""
        content = io.BytesIO()
        arrays = {name: own for name, own in records._asdict().items() if own is not None}
        np.savez(content, **arrays)
        path = self.path / f"{run_id}-{shard}-{_digest(content.getvalue())}.npz"
        with atomic_write(path) as stream:
            stream.write(content.getvalue())
        return path

    def load(self, manifest: Manifest, shard: int) -> Iterator[Records | None]:
        """Yield the run's tiles, with None for each damaged one, which is removed.

        A shard gets its own tiles and those saved without shards. ``WHOLE_RUN`` gets all.
        """
        for path in self._tiles():
            run, tile_shard, digest = path.stem.split("-", 2)
            if run == manifest.run_id and (
                shard == WHOLE_RUN or tile_shard in (str(shard), str(WHOLE_RUN))
            ):
                records = _read(path, digest, manifest.command)
                if records is None:
                    path.unlink(missing_ok=True)
                yield records

    def remove(self) -> None:
        """Delete the checkpoints, markers first, so that a running shard finds its run gone."""
        for path in (*reversed(self.owned_markers()), *self._tiles(), *partial_files(self.path)):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self.path.rmdir()


def _read(path: Path, digest: str, command: str) -> Records | None:
    """The records in a tile file, in the current format; None if it is missing or damaged."""
    try:
        content = path.read_bytes()
        if _digest(content) != digest:
            return None
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            pairs, lags = map(migrated, (arrays["pairs"], arrays["lags"]), FIELDS[command])
            return Records(pairs, lags, arrays.get("lag_tests"))
    except (FileNotFoundError, zipfile.BadZipFile):
        return None
