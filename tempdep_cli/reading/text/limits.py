"""Refuse text that is past a limit while it streams by, before any of it is kept."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_CELLS, MAX_COLUMNS, MAX_LINE_BYTES, MAX_ROWS
from tempdep_cli.reading.cells.kinds import MISSING
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import require_size
from tempdep_cli.reading.text.decoding import split_lines
from tempdep_cli.reading.text.delimiters import SPACES, find_delimiter
from tempdep_cli.reading.text.shape import Shape

# Titles and attributes that a sideways table may have beside its series and times.
_SPARE = 100
_HEAD_BYTES = 1 << 17


def within_limits(chunks: Iterable[bytes], source: str, options: ReadOptions) -> Iterator[bytes]:
    """The same chunks, each of which must be shorter than the limit on a line."""
    head, end, is_sampled = b"", b"\n", False
    lines = unended = size = above = width = 0
    for chunk in chunks:
        end = b"\r" if b"\n" not in chunk and b"\r" in chunk else b"\n"
        count = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(end)))
        if unended + (chunk.find(end) if count else len(chunk)) > MAX_LINE_BYTES:
            raise InputError(
                f"{source}, line {lines + 1:,} is longer than the limit of {MAX_LINE_BYTES:,} "
                "bytes. Give a table with a line for each time."
            )
        lines += count
        unended = len(chunk) - chunk.rfind(end) - 1 + (0 if count else unended)
        size += len(chunk)
        if not is_sampled:
            head += chunk
            is_sampled = head.count(end, _HEAD_BYTES) >= 3
        if is_sampled and not width and _may_exceed(size, lines):
            above, width = _layout(head, end, source, options)
        _require_lines(source, lines - above, width, options.transpose)
        yield chunk
    lines += unended > 1
    if not width and _may_exceed(size, lines):
        above, width = _layout(head, end, source, options)
    _require_lines(source, lines - above, width, options.transpose)


def _may_exceed(size: int, lines: int) -> bool:
    """Most files are too small in every way to need a look at their layout."""
    return size > min(MAX_CELLS, MAX_COLUMNS * lines) or lines > MAX_ROWS


def _layout(head: bytes, end: bytes, source: str, options: ReadOptions) -> tuple[int, int]:
    """How many lines stand above the first row, and how many cells a row has."""
    sample = head[:_HEAD_BYTES] + end.join(head[_HEAD_BYTES:].split(end, 3)[:3])
    # UTF-16 and UTF-32 put zeros around the characters that matter here.
    lines = split_lines(sample.replace(b"\0", b"").decode("latin-1").rstrip())
    with suppress(InputError):
        delimiter = options.delimiter or find_delimiter(lines, source, options.decimal or ".")
        bare = re.sub(r'"[^"]*"', "0", lines[-1].text)
        if (width := len(bare.split(None if delimiter == SPACES else delimiter))) > MAX_COLUMNS:
            return 0, width
        shape = Shape.of(lines, delimiter, MISSING, source)
        return next((line.number - 1 for line in lines if shape.is_row(line)), 0), shape.width
    return 0, 1


def _require_lines(source: str, lines: int, width: int, transpose: bool) -> None:
    most, what = (MAX_COLUMNS, "series") if transpose else (MAX_ROWS, "rows")
    if lines > most + _SPARE * transpose:
        raise InputError(f"{source} has too many lines; the limit is {most:,} {what}. Save fewer.")
    if transpose:
        lines, width = max(lines - _SPARE, 0), width - _SPARE
    require_size(f"The start of {source}", lines, width, transpose)
