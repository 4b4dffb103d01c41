"""The bytes of a folder's files, and their checksums."""

import hashlib
from pathlib import Path

import pandas as pd

from tempdep_cli.runtime.delimited import delimited

_CHUNK_BYTES = 1 << 22


def is_parquet(path: Path) -> bool:
    return path.suffix == ".parquet"


def content_of(table: pd.DataFrame | bytes, path: Path) -> bytes:
    """The table in the format that the path's extension names."""
    if isinstance(table, bytes):
        return table
    named = table.index.dtype.kind not in "iu"  # the rows of a matrix
    if is_parquet(path):
        # Floats seldom repeat, and listing their values would set a whole run's peak memory.
        labels = [name for name, kind in table.dtypes.items() if kind.kind != "f"]
        return table.to_parquet(index=named, use_dictionary=labels)
    return delimited(table, path.suffix[1:], index=named)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_checksum(path: Path) -> str | None:
    """None if there is no such file."""
    digest = hashlib.sha256()
    try:
        with path.open("rb") as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                digest.update(chunk)
    except (FileNotFoundError, IsADirectoryError):
        return None
    return digest.hexdigest()


def is_damaged(path: Path) -> bool:
    """Whether it is a table that was cut short or blanked, and so holds nobody's work."""
    try:
        with path.open("rb") as stream:
            if not is_parquet(path) or not b"PAR1".startswith(stream.read(4).strip(b"\0")):
                return False
        pd.read_parquet(path)
    except (OSError, ValueError):
        return True
    return False
