"""Finished tiles on disk. Each is one file, written once, so tasks need no locks."""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tempdep_cli.batch.records import LAG, PAIR, Records, migrated
from tempdep_cli.runtime.atomic import atomic_write

WHOLE_RUN = 0  # in place of a shard's number
_NAME = re.compile(r"[0-9a-f]{16}-[0-9]{1,7}-[0-9a-f]{24}\.npz")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def run_of(path: Path) -> str:
    return path.name.partition("-")[0]


def checkpoint_files(folder: Path) -> list[Path]:
    """Only names that ``save`` gives: anything else in the folder is someone else's."""
    return sorted(path for path in folder.glob("*.npz") if _NAME.fullmatch(path.name))


def save(folder: Path, run_id: str, shard: int, records: Records) -> None:
    """The name holds the run, the shard and the checksum of the content."""
    content = io.BytesIO()
    np.savez(content, pairs=records.pairs, lags=records.lags)
    with atomic_write(folder / f"{run_id}-{shard}-{_digest(content.getvalue())}.npz") as stream:
        stream.write(content.getvalue())


def load(folder: Path, run_id: str, shard: int) -> Iterator[Records | None]:
    """This shard's tiles and those of an unsharded run; None for each damaged one, now removed."""
    for path in checkpoint_files(folder):
        run, owner, digest = path.stem.split("-", 2)
        if run == run_id and (shard == WHOLE_RUN or owner in (str(shard), str(WHOLE_RUN))):
            records = _read(path, digest)
            if records is None:
                path.unlink(missing_ok=True)
            yield records


def _read(path: Path, digest: str) -> Records | None:
    try:
        content = path.read_bytes()
        if _digest(content) != digest:
            return None
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return Records(migrated(arrays["pairs"], PAIR), migrated(arrays["lags"], LAG))
    except (FileNotFoundError, zipfile.BadZipFile):
        return None
