"""Read a file, a folder of Parquet parts or standard input, whatever its format."""

import hashlib
import io
import re
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading import formats
from tempdep_cli.reading.assemble import assemble
from tempdep_cli.reading.decoding import decode, split_lines
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.plain import read_plain
from tempdep_cli.reading.table import Grid, Table, listing
from tempdep_cli.reading.text import read_text

_COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_ZIP = b"PK\x03\x04"
_NIFTI_STARTS = {size.to_bytes(4, order) for size in (348, 540) for order in ("little", "big")}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"MATLAB ": "a MATLAB file",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"<stata_dta>": "a Stata file",
    b"$FL2": "an SPSS file",
    b"ARROW1": "a Feather file",
    b"RDX": "an R data file",
    b"%PDF": "a PDF document",
    b"version https://git-lfs": "a Git LFS pointer, whose data were not fetched",
}
_MARKUP = re.compile(r'\s*(?:<[!?]|<html|\{\s*"|\[\s*[\[{])', re.IGNORECASE)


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
    parts = [_read_bytes(part, source) for part in (_parts(Path(path)) if is_folder else [path])]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    if is_folder:
        grid = formats.read_parquet(parts, source, options)
    else:
        grid = _read_grid(_unpacked(parts.pop(), source), source, options, notices)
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


def _parts(folder: Path) -> list[Path]:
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


def _unpacked(data: bytes, source: str) -> bytes:
    for magic, module in _COMPRESSED.items():
        if re.match(magic, data):
            with formats.refusing_damage(source, module):
                return bytes(import_module(module).decompress(data))
    if not data.startswith(_ZIP):
        return data
    import zipfile

    with formats.refusing_damage(source, "a workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "xl/workbook.xml" in names:
            return data
        if len(names) != 1:
            raise InputError(
                f"{source} is an archive of {listing(names, 4)}. "
                "Unpack it, or save the table as CSV or .xlsx."
            )
        return archive.read(names[0])


def _read_grid(data: bytes, source: str, options: ReadOptions, notices: Notices) -> Grid:
    if not data or data.isspace():
        raise InputError(f"{source} is empty. Give a table with a row for each time.")
    if data.startswith(b"PAR1") and (b"\0" in data[:4096] or source.endswith(".parquet")):
        return formats.read_parquet([data], source, options)
    if data.startswith(b"\x93NUMPY"):
        return formats.read_npy(data, source, options)
    if data.startswith(_ZIP):
        return formats.read_excel(data, source, options, notices)
    if data[:4] in _NIFTI_STARTS:
        return formats.read_cifti(data, source, options)
    for magic, kind in _UNSUPPORTED.items():
        if data.startswith(magic) and (b"\0" in data[:4096] or magic.startswith(b"version")):
            raise InputError(f"{source} is {kind}. Give the table as CSV, Parquet or .xlsx.")
    text = decode(data, source, options.encoding, notices)
    if _MARKUP.match(text):
        raise InputError(f"{source} is a web page, XML or JSON. Save the table as CSV.")
    return read_text(split_lines(text), source, options, notices)
