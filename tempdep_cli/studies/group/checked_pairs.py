"""Read each subject's table of pairs, after checking its folder against its checksums."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tempdep_cli.errors import InputError
from tempdep_cli.storing.contents import checksum, file_checksum
from tempdep_cli.storing.folder import Folder
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.migrations import has_file_list, is_table_of
from tempdep_cli.studies.group.subjects import Subject

# The only columns of text that a group uses. As categories they are read without a copy of each.
_NAMES = ("x", "y", "leader")


class CheckedFolder(NamedTuple):
    """The verified bytes of a folder's pairs.parquet, and its other files that have changed."""

    pairs: bytes
    changed: list[Path]  # among the files that a group does not use


def checked_pairs(subject: Subject) -> tuple[pd.DataFrame, list[Path]]:
    """A subject's table of pairs, and the other files of its folder that have changed."""
    if not isinstance(folder := subject.source, Folder):
        return folder.pairs, []
    content, changed = _check(folder, subject.manifest)
    try:
        return _parsed(content), changed
    except (OSError, ValueError, KeyError):
        return folder.read("pairs", content=content), changed  # which words the error


def _parsed(content: bytes) -> pd.DataFrame:
    """The numbers and the series' names in a Parquet table, read by this thread alone."""
    schema = pq.read_schema(pa.BufferReader(content))
    texts = {own.name for own in schema if own.type in (pa.string(), pa.large_string())}
    names = [name for name in _NAMES if name in texts]
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=names, pre_buffer=False)
    columns = [name for name in schema.names if name in names or name not in texts]
    table = file.read(columns, use_threads=False)
    frame: pd.DataFrame = table.to_pandas(
        use_threads=False, ignore_metadata=True, split_blocks=True
    )
    return frame


def _check(folder: Folder, manifest: Manifest) -> CheckedFolder:
    """A folder's pairs as bytes, and its changed files. Exports are not checked.

    Refuses pairs that are missing, or are not those that the manifest's run wrote.
    """
    path, record = folder.path / "pairs.parquet", folder.read_file_list(folder.record) or {}
    listed = dict(record["files"]) if record.get("run_id") == manifest.run_id else {}
    again = f"run the same tempdep {manifest.command} command again"
    again += "" if has_file_list(manifest) else " with --overwrite"
    try:
        pairs = path.read_bytes()
    except FileNotFoundError as error:
        raise InputError(f"{path} is missing. Leave that subject out, or {again}.") from error
    if has_file_list(manifest):
        is_intact = checksum(pairs) == listed.get(path.name)
    else:
        is_intact = is_table_of(manifest, path)
    if not is_intact:
        raise InputError(
            f"Changed since tempdep wrote it: {path}. Leave that subject out, or move the file "
            f"away and {again}."
        )
    others = (file for file in folder.files(manifest.file_names) if file != path and listed)
    return CheckedFolder(
        pairs, [file for file in others if file_checksum(file) not in (None, listed.get(file.name))]
    )
