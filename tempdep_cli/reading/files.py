"""Read a file, a folder of Parquet parts or standard input, whatever its format."""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.assemble import assemble
from tempdep_cli.reading.formats import HEAD_BYTES, binary_reader, delimited, parquet
from tempdep_cli.reading.formats.packing import chunks_of, is_packed, unpack
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.shapes.stacks import RunMarks
from tempdep_cli.reading.splitting import Excerpt, Source
from tempdep_cli.reading.table import Grid, Table
from tempdep_cli.reading.text.limits import enforce_limits


def read_tables(
    paths: Iterable[Source | None],
    options: ReadOptions,
    notices: Notices,
    *,
    repeats: bool = False,
    runs: RunMarks,
) -> dict[Source, Table]:
    """Return the table at each path, reading each path once, since a pipe cannot be reread."""
    given = dict.fromkeys(path for path in paths if path is not None)
    return {path: read_table(path, options, notices, repeats=repeats, runs=runs) for path in given}


def read_table(
    path: Source | Path,
    options: ReadOptions,
    notices: Notices,
    *,
    repeats: bool = False,
    runs: RunMarks,
) -> Table:
    """Return the table at ``path``, where "-" is standard input. The content decides the format.

    ``repeats`` allows rows that share a time. Times may start again in each of ``runs``.
    """
    grid, checksum = read_grid(path, options, notices)
    return assemble(grid, checksum, options, notices, repeats=repeats, runs=runs)


def read_grid(path: Source | Path, options: ReadOptions, notices: Notices) -> tuple[Grid, str]:
    """Return the cells at ``path`` as they are stored, and the input's SHA-256 checksum."""
    if isinstance(path, Excerpt):
        for note in path.notices.notes:
            notices.note(note)
        notices.add(path.notices.warnings)
        return path.grid, path.checksum
    source = "stdin" if str(path) == "-" else str(path)
    try:
        if str(path) != "-" and Path(path).is_dir():
            return _read_folder(Path(path), source, options)
        with ExitStack() as stack:
            return _read_file(path, source, options, notices, stack)
    except FileNotFoundError:
        raise InputError(f"{source} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}.") from error


def _read_folder(folder: Path, source: str, options: ReadOptions) -> tuple[Grid, str]:
    """Return the grid of a folder of Parquet parts, and a checksum of parts and partitions."""
    parts = parquet.parts_of(folder)
    grid = parquet.read_parts(parts, source, options)
    partitions = [name.rpartition("/")[0] for name in parts if grid.partitions]
    partition_bytes = "\n".join(partitions).encode(errors="replace")
    return grid, _checksum(chain(*map(_chunks, parts.values()), [partition_bytes]))


def _read_file(
    path: str | Path, source: str, options: ReadOptions, notices: Notices, stack: ExitStack
) -> tuple[Grid, str]:
    """Return the grid of a file or a pipe, and the checksum of its bytes before any unpacking.

    Pipes and compressed files are copied to disk first, where limits are checked and libraries
    can seek. The copies last until ``stack`` closes.
    """
    given = Path(path)
    if str(path) == "-" or not given.is_file():
        given = _copy_to_disk(_chunks(path), source, options, stack)
    file = given
    if packed := unpack(given, _head(given), source):
        file = _copy_to_disk(packed, source, options, stack)
    read = binary_reader(_head(file), source)
    if read is None and file == Path(path):
        for _ in enforce_limits(_chunks(file), source, options):
            pass
    return (read or delimited.read)(file, source, options, notices), _checksum(_chunks(given))


def _chunks(path: str | Path) -> Iterator[bytes]:
    """Yield the bytes of a file in chunks, or those of standard input if ``path`` is "-"."""
    if str(path) != "-":
        with Path(path).open("rb") as stream:
            yield from chunks_of(stream)
    elif sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input. Pipe a table, or name a file.")
    else:
        yield from chunks_of(sys.stdin.buffer)


def _head(path: Path) -> bytes:
    """Return the first bytes of a file, which identify its format."""
    with path.open("rb") as stream:
        return stream.read(HEAD_BYTES)


def _copy_to_disk(
    chunks: Iterator[bytes], source: str, options: ReadOptions, stack: ExitStack
) -> Path:
    """Return the path of a temporary copy of the chunks, holding text to the size limits."""
    first = next(chunks, b"")
    chunks = chain([first], chunks)
    if not is_packed(first) and binary_reader(first, source) is None:
        chunks = enforce_limits(chunks, source, options)
    try:
        copy = Path(stack.enter_context(TemporaryDirectory(prefix="tempdep-")), "table")
        with copy.open("wb") as stream:
            stream.writelines(chunks)
    except OSError as error:
        raise InputError(
            f"{source} cannot be copied to a temporary file: {error.strerror}. "
            "Set TMPDIR to a folder with room."
        ) from error
    return copy


def _checksum(chunks: Iterable[bytes]) -> str:
    """Return the SHA-256 of the chunks, in hexadecimal."""
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()
