"""Find the rows of the table among titles, comments, blank lines and footers."""

import re
from bisect import bisect_right
from itertools import chain

from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import Kind, kind_of
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import (
    is_blank,
    is_comment,
)
from tempdep_cli.reading.text.repeated import without_repeated_headers
from tempdep_cli.reading.text.shape import TOUCHING, UNIT, VALUES, Shape, no_rows
from tempdep_cli.reading.text.tables import Block, blocks_in, loose_cells, report_left_out

_WORDED = re.compile(r'[\s",;]*[^\W\d]')
_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|mean|average|avg|median|std|min|max|count)\b:?", re.IGNORECASE
)
_HEADER_LINES, _SEARCHED_LINES = 4, 40
_BROKEN_VALUE = re.compile(r'[-+"0-9.][-+"0-9.,;:/eT\s]*')


def find_table(
    lines: list[Line], skipped: list[Line], shape: Shape, source: str, notices: Notices
) -> tuple[list[Line], list[Line]]:
    """The lines above the first table that has this shape, and that table's rows.

    ``skipped`` are those before ``lines``, which the user said are no rows.
    """
    start = _first_row(lines, shape, source)
    earlier = [block for block in blocks_in(lines[:start]) if block.is_table]
    top = _heading_start(lines, start, earlier)
    lines, start = lines[top:], start - top
    lines = without_repeated_headers(lines, start, skipped, shape, source, notices)
    end = _second_table(lines, start, [*skipped[-_HEADER_LINES:], *lines[:start]], shape)
    stop = _footer_start(lines, start, end, shape)
    later = list(blocks_in(lines[end:]))
    later = [block for block in later if block.is_table] or later[:1]
    later += [block for block in blocks_in(lines[stop:end]) if block.is_table]
    report_left_out([*earlier, *later], stop - start, source, bool(skipped), notices)
    footer = [
        line for line in lines[stop:end] if not is_blank(line.text) and not is_comment(line.text)
    ]
    if footer:
        notices.note(
            f"{source}: left out the footer from line {footer[0].number}, "
            f"{footer[0].text.strip()[:40]!r}."
        )
    rows = _without_spacing(lines[start:stop], shape, source, notices)
    return lines[:start], rows


def _heading_start(lines: list[Line], start: int, earlier: list[Block]) -> int:
    """Past the earlier tables, unless no words stand between the last of them and the rows."""
    last = earlier[-1].rows[-1].number if earlier else 0
    top = bisect_right(lines, last, key=lambda line: line.number)
    return top if any(not is_blank(line.text) for line in lines[top:start]) else 0


def _is_empty_row(line: Line, shape: Shape) -> bool:
    return bool(line.text.strip(" ")) and shape.cells(line) == [""] * shape.width


def _first_row(lines: list[Line], shape: Shape, source: str) -> int:
    """The first clean row, or the first of the faulty or empty rows just above it."""
    clean = (at for at, line in enumerate(lines) if shape.is_clean_row(line))
    rough = (at for at, line in enumerate(lines) if shape.is_row(line))
    start = next(chain(clean, rough), None)
    if start is None:
        raise no_rows(source)
    start = _past_titles(lines, start, shape)
    # Faulty rows belong to the table, so that they are refused and not skipped.
    while start and (
        _has_values(lines[start - 1], shape) or _is_under_header(lines, start - 1, shape)
    ):
        start -= 1
    # Empty cells under a header are the missing start of every series.
    top = start
    while top and _is_empty_row(lines[top - 1], shape):
        top -= 1
    return top if top and any(shape.cells(lines[top - 1])[shape.width > 1 :]) else start


def _past_titles(lines: list[Line], start: int, shape: Shape) -> int:
    """Among rows that start with a label, a padded title passes for one, until a header follows."""
    for at in range(start, len(lines) - 1 if shape.kinds[0] is Kind.WORD else 0):
        line = lines[at]
        if _has_values(line, shape):
            break
        if not shape.is_row(line) and not is_comment(line.text) and any(shape.cells(line)[1:]):
            return next((k for k in range(at, len(lines)) if shape.is_row(lines[k])), start)
    return start


def _has_values(line: Line, shape: Shape) -> bool:
    return shape.is_row(line) and any(
        kind_of(c) in VALUES or TOUCHING.fullmatch(c) for c in shape.cells(line)
    )


def _is_under_header(lines: list[Line], at: int, shape: Shape) -> bool:
    """Whether a line that could pass for a header is a mistyped row under the real one."""
    if (
        not at
        or is_blank(lines[at].text)
        or is_comment(lines[at - 1].text)
        or shape.is_codes(lines[at])
    ):
        return False
    above, cells = shape.cells(lines[at - 1]), shape.cells(lines[at])
    if len(above) != shape.width or any(kind_of(cell) is not Kind.WORD for cell in above):
        return False
    if shape.width == 1:
        return " " not in above[0] and _is_mistyped(cells[0]) and not UNIT.fullmatch(cells[0])
    return len(cells) == shape.width and shape.tally(cells)[Kind.WORD] == 1 and shape.matches(cells)


def _is_mistyped(cell: str) -> bool:
    """Whether a cell is one word or holds a fraction, where a title or a footer is prose."""
    return re.fullmatch(r"[^\s#%]*\w[^\s:]*|\D{0,8}\d*[.,]\d+\D{0,8}", cell) is not None


def _second_table(lines: list[Line], start: int, above: list[Line], shape: Shape) -> int:
    """Where a new header and more rows follow; otherwise the end."""
    end = _after_blank(lines, start, shape)
    names = {name for line in above[-_HEADER_LINES:] for name in shape.cells(line)} - {""}
    # Where rows start with a value, few other lines start with a letter.
    is_sought = shape.width > 1 and shape.kinds[0] in VALUES
    worded = [at for at in range(start + 1, end * is_sought) if _WORDED.match(lines[at].text)]
    for at in worded[:_SEARCHED_LINES]:
        if _heads_another(lines[at : at + _SEARCHED_LINES], names, shape):
            while at > start + 1 and is_blank(lines[at - 1].text):
                at -= 1
            return at
    return end


def _heads_another(lines: list[Line], names: set[str], shape: Shape) -> bool:
    """A header is told from a row of words by the width under it, or by names like the first's."""
    block = next(blocks_in(lines), None)
    if block is None or shape.is_row(lines[0]) or not block.is_table or block.header is None:
        return False
    own = loose_cells(block.header)
    is_alike = 2 * len(names.intersection(own)) >= len(own)
    return len(set(own)) == len(own) and (
        is_alike or len(shape.cells(block.rows[0])) != shape.width
    )


def _after_blank(lines: list[Line], start: int, shape: Shape) -> int:
    """Where a blank line leads to a new header and more rows; otherwise the end."""
    blanks = (at for at in range(start, len(lines)) if is_blank(lines[at].text))
    for blank in blanks if shape.width > 1 else ():
        headed = False
        for line in lines[blank + 1 : blank + 12]:
            if is_blank(line.text) or is_comment(line.text):
                continue
            if any(kind_of(cell) in VALUES for cell in _any_cells(line)[:2]):
                if headed:
                    return blank
                break
            headed = headed or shape.is_heading(line)
    return len(lines)


def _any_cells(line: Line) -> list[str]:
    # A later table may have another delimiter, as when it was pasted into a spreadsheet.
    return [cell.strip(' "') for cell in re.split(r"[,;\t|]|\s\s+", line.text.strip())]


def _footer_start(lines: list[Line], start: int, end: int, shape: Shape) -> int:
    stop = end
    while stop > start + 1:
        line, before = lines[stop - 1], lines[stop - 2]
        # pandas writes a missing value in a single column as a pair of quotes.
        if shape.width == 1 and line.text == '""':
            break
        if not is_blank(line.text) and not _SUMMARY.fullmatch(shape.cells(line)[0]):
            if shape.is_row(line) and (shape.is_row(before) or shape.is_clean_row(line)):
                break
            if _is_damaged(line, shape) and (shape.is_row(before) or _is_flagged(before, shape)):
                break
        stop -= 1
    return stop


def _is_flagged(line: Line, shape: Shape) -> bool:
    cells = shape.cells(line)
    return len(cells) >= shape.width and not is_comment(line.text) and shape.is_like_row(cells)


def _is_damaged(line: Line, shape: Shape) -> bool:
    """Whether a last line is a row that was cut off or mistyped. It stays, to be refused."""
    cells = shape.cells(line)
    if is_comment(line.text):
        return False
    if _BROKEN_VALUE.fullmatch(line.text):
        return True
    if shape.width == 1:
        return _is_mistyped(cells[0])
    starts_as_row = len(cells) > 1 and kind_of(cells[0]) is shape.kinds[0] in VALUES
    return starts_as_row or (len(cells) == shape.width and shape.matches(cells))


def _without_spacing(rows: list[Line], shape: Shape, source: str, notices: Notices) -> list[Line]:
    """Drop comments and blank lines. In a single column, a blank line is a missing value."""
    if comments := [line.number for line in rows if is_comment(line.text)]:
        notices.note(f"{source}: skipped comments inside the table, from line {comments[0]}.")
        rows = [line for line in rows if not is_comment(line.text)]
    blank = [is_blank(line.text) for line in rows]
    if not any(blank):
        return rows
    double_spaced = all(blank[1::2]) and not any(blank[::2]) and len(rows) > 3
    if shape.width == 1 and not double_spaced:
        return [Line(line.number, '""') if is_blank(line.text) else line for line in rows]
    kept = [
        line
        for line, empty in zip(rows, blank, strict=True)
        if not empty or (_is_empty_row(line, shape) and not double_spaced)
    ]
    if len(kept) < len(rows):
        notices.note(f"{source}: skipped {len(rows) - len(kept):,} blank lines inside the table.")
    return kept
