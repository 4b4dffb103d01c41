"""Compressed files and archives."""

import io
import re
from importlib import import_module

from tempdep_cli.errors import InputError
from tempdep_cli.reading.formats.damage import refusing_damage
from tempdep_cli.reading.table import (
    listing,
)

_COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_ZIP = b"PK\x03\x04"


def unpacked(data: bytes, source: str) -> bytes:
    for magic, module in _COMPRESSED.items():
        if re.match(magic, data):
            with refusing_damage(source, module):
                return bytes(import_module(module).decompress(data))
    if not data.startswith(_ZIP):
        return data
    import zipfile

    with refusing_damage(source, "a workbook or zip archive"):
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
