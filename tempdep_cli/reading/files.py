"""Read a file, a folder of Parquet parts or standard input, whatever its format."""

import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.assemble import assemble
from tempdep_cli.reading.formats import parquet, read_grid
from tempdep_cli.reading.formats.packing import unpacked
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Table
from tempdep_cli.reading.text.plain import read_plain


def read_tables(
    paths: Iterable[str | None], options: ReadOptions, notices: Notices
) -> dict[str, Table]:
    """Each given path once, since a pipe cannot be read twice."""
    given = dict.fromkeys(path for path in paths if path is not None)
    return {path: read_table(path, options, notices) for path in given}


def read_table(path: str | Path, options: ReadOptions, notices: Notices) -> Table:
    """The table at ``path``; "-" is standard input. The format is told from the content."""
    source = "stdin" if str(path) == "-" else str(path)
    if str(path) != "-" and (plain := read_plain(Path(path), source, options)):
        return assemble(*plain, options, notices)
    is_folder = str(path) != "-" and Path(path).is_dir()
    parts = [
        _read_bytes(part, source)
        for part in (parquet.parts_of(Path(path)) if is_folder else [path])
    ]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    if is_folder:
        grid = parquet.read_parts(parts, source, options)
    else:
        grid = read_grid(unpacked(parts.pop(), source), source, options, notices)
    return assemble(grid, digest.hexdigest(), options, notices)


def _read_bytes(path: str | Path, source: str) -> bytes:
    try:
        if str(path) != "-":
            return Path(path).read_bytes()
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a table, or name a file.")
        return sys.stdin.buffer.read()
    except FileNotFoundError:
        raise InputError(f"{source} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}.") from error
