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
    paths: Iterable[str | None],
    options: ReadOptions,
    notices: Notices,
    *,
    repeats: bool = False,
    runs: str | None = None,
) -> dict[str, Table]:
    """Each given path once, since a pipe cannot be read twice."""
    given = dict.fromkeys(path for path in paths if path is not None)
    return {path: read_table(path, options, notices, repeats=repeats, runs=runs) for path in given}


def read_table(
    path: str | Path,
    options: ReadOptions,
    notices: Notices,
    *,
    repeats: bool = False,
    runs: str | None = None,
) -> Table:
    """The table at ``path``; "-" is standard input. The format is told from the content.

    ``repeats`` keeps rows that share a time. ``runs`` names a column that labels each row's run.
    """
    source = "stdin" if str(path) == "-" else str(path)
    if str(path) != "-" and (plain := read_plain(Path(path), source, options)):
        return assemble(*plain, options, notices, repeats=repeats, runs=runs)
    is_folder = str(path) != "-" and Path(path).is_dir()
    paths = parquet.parts_of(Path(path)) if is_folder else [Path(path)]
    parts = [_read_bytes(part if is_folder else path, source) for part in paths]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    if is_folder:
        names = [part.relative_to(path).as_posix() for part in paths]
        grid = parquet.read_parts(dict(zip(names, parts, strict=True)), source, options)
        for name in names if grid.partitions else ():
            digest.update(name.rpartition("/")[0].encode(errors="replace"))
    else:
        grid = read_grid(unpacked(parts.pop(), source), source, options, notices)
    return assemble(grid, digest.hexdigest(), options, notices, repeats=repeats, runs=runs)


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
