"""Bytes to a grid of cells. A format is a module with a ``read``, and a line in ``FORMATS``."""

import re

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats import cifti, delimited, excel, npy, parquet
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid

# How each format starts. A mark that is a word must be followed by a zero byte, which text lacks.
FORMATS = {
    rb"PAR1.*\0": parquet.read,
    rb"\x93NUMPY": npy.read,
    rb"PK\x03\x04": excel.read,
    rb"\x5c\x01\0\0|\0\0\x01\x5c|\x1c\x02\0\0|\0\0\x02\x1c": cifti.read,
}
_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0.*\0": "an old or password-protected Excel workbook",
    rb"MATLAB .*\0": "a MATLAB file",
    rb"\x89HDF.*\0": "an HDF5 or NetCDF file",
    rb"CDF\x01.*\0": "a NetCDF file",
    rb"<stata_dta>.*\0": "a Stata file",
    rb"\$FL2.*\0": "an SPSS file",
    rb"ARROW1.*\0": "a Feather file",
    rb"RDX.*\0": "an R data file",
    rb"%PDF.*\0": "a PDF document",
    rb"version https://git-lfs": "a Git LFS pointer, whose data were not fetched",
}
_SNIFFED = 4096


def read_grid(data: bytes, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """The cells of a file, whose format is told from its first bytes."""
    if not data or data.isspace():
        raise InputError(f"{source} is empty. Give a table with a row for each time.")
    head = data[:_SNIFFED]
    if head.startswith(b"PAR1") and source.endswith(".parquet"):
        return parquet.read(data, source, options, notices)
    for start, read in FORMATS.items():
        if re.match(start, head, re.DOTALL):
            return read(data, source, options, notices)
    for start, kind in _UNSUPPORTED.items():
        if re.match(start, head, re.DOTALL):
            raise InputError(f"{source} is {kind}. Give the table as CSV, Parquet or .xlsx.")
    return delimited.read(data, source, options, notices)
