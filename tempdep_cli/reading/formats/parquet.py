"""Parquet files and folders."""

import re
from collections.abc import Sequence
from pathlib import Path

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats.damage import refusing_damage
from tempdep_cli.reading.formats.frames import frame_grid
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import (
    Grid,
    require_size,
)


def read_parts(parts: Sequence[bytes], source: str, options: ReadOptions) -> Grid:
    """One Parquet file, or the parts of a folder one under another."""
    import pyarrow as pa
    from pyarrow import parquet

    with refusing_damage(source, "Parquet"):
        files = [parquet.ParquetFile(pa.BufferReader(part)) for part in parts]
        rows, columns = sum(file.metadata.num_rows for file in files), len(files[0].schema_arrow)
        require_size(source, *((columns, rows) if options.transpose else (rows, columns)))
        if any(file.schema_arrow.names != files[0].schema_arrow.names for file in files):
            raise InputError(
                f"The files in {source} have different columns, so they are not parts of one "
                "table. Name the files themselves."
            )
        tables = [file.read(use_threads=False) for file in files]
        table = pa.concat_tables(tables, promote_options="permissive") if tables[1:] else tables[0]
        frame = table.to_pandas(use_threads=False)
    return frame_grid(frame, source, options.transpose)


def read(data: bytes, source: str, options: ReadOptions, notices: Notices) -> Grid:
    return read_parts([data], source, options)


def parts_of(folder: Path) -> list[Path]:
    """The Parquet files under a folder, with part 2 before part 10."""
    parts = [
        path
        for path in folder.rglob("*")
        if path.is_file()
        and path.suffix.lower() in (".parquet", ".parq", ".pq")
        and not any(name.startswith((".", "_")) for name in path.relative_to(folder).parts)
    ]
    if not parts:
        raise InputError(f"{folder} is a folder without Parquet files. Name the files in it.")
    return sorted(parts, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))
