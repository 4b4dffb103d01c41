"""A header that comes again inside its table, as in a log, a paged report or joined files."""

import re
from itertools import pairwise

from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import CLOCK, PLAIN_NUMBER, Kind, kind_of
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import is_blank, is_comment
from tempdep_cli.reading.text.shape import Shape
from tempdep_cli.words import counted

_MOST_HEADING_LINES = 60


def without_repeated_headers(
    lines: list[Line], start: int, stated: list[Line], shape: Shape, source: str, notices: Notices
) -> list[Line]:
    """The lines without the repeats of the heading, which stands before ``start`` or is ``stated``.

    Past a blank line, a new title or times that start again make another table, which stays.
    """
    heading = [line for line in [*stated, *lines[:start]] if not is_blank(line.text)]
    heading = heading[-_MOST_HEADING_LINES:]
    headers = {_words(line, shape) for line in heading if _is_header(line, shape)}
    if not headers:
        return lines
    known = {_outline(line) for line in heading}
    # One search of each line for a word is much quicker than splitting it.
    marks = {max(re.findall(r"\w+", " ".join(header)), key=len) for header in headers}
    search = re.compile("|".join(map(re.escape, marks))).search
    spans, end = [], start
    for at in [at for at in range(start + 1, len(lines)) if search(lines[at].text)]:
        if at < end or _words(lines[at], shape) not in headers:
            continue
        top, bottom = at, at + 1
        while top > max(end, start + 1) and _is_heading(lines[top - 1], known, shape):
            top -= 1
        while bottom < len(lines) and _is_heading(lines[bottom], known, shape):
            bottom += 1
        if _starts_a_table(lines, start, top, bottom, known, shape):
            break
        spans.append((top, bottom))
        end = bottom
    if not spans:
        return lines
    edges = [(start, start), *spans, (len(lines), len(lines))]
    parts = [lines[one[1] : other[0]] for one, other in pairwise(edges)]
    first = next(line for line in lines[spans[0][0] :] if not is_blank(line.text))
    notices.note(
        f"{source}: left out {counted(len(spans), 'repeat')} of the header, from line "
        f"{first.number}, and read the rows as one table."
        + " If the parts are separate recordings, give their rows to --run-lengths."
        * (spans[0][1] < len(lines))
    )
    return [*lines[:start], *(line for part in parts for line in part)]


def _words(line: Line, shape: Shape) -> tuple[str, ...]:
    """The cells of a header, but for the clock that some logs start it with."""
    cells = shape.cells(line)
    while cells and not cells[-1]:
        cells.pop()
    return tuple("" if CLOCK.fullmatch(cell) else cell for cell in cells)


def _is_header(line: Line, shape: Shape) -> bool:
    words = [word for word in _words(line, shape) if word]
    is_named = any(kind_of(word) is Kind.WORD and re.search(r"\w", word) for word in words)
    return is_named and not is_comment(line.text) and len(words) >= shape.width - 1


def _outline(line: Line) -> str:
    """Titles may differ in their numbers, such as a date or a page."""
    return re.sub(r"[\d\W]+", " ", line.text).strip()


def _is_heading(line: Line, known: set[str], shape: Shape) -> bool:
    """Whether a line beside a repeated header is no row, whole or damaged."""
    if is_blank(line.text) or is_comment(line.text):
        return True
    if _outline(line) in known and _outline(line) and not shape.is_clean_row(line):
        return True
    cells = shape.cells(line)
    has_values = kind_of(cells[0]) in (Kind.NUMBER, Kind.TIME) or shape.is_row(line)
    is_full = sum(map(bool, cells)) == shape.width and bool(_outline(line))
    return not has_values and not (is_full and shape.delimiter != " ")


def _starts_a_table(
    lines: list[Line], start: int, top: int, bottom: int, known: set[str], shape: Shape
) -> bool:
    between = lines[top:bottom]
    if bottom == len(lines) or not any(is_blank(line.text) for line in between):
        return False
    titles = (line for line in between if not is_blank(line.text) and not is_comment(line.text))
    if any(_outline(line) not in known for line in titles):
        return shape.width > 1
    first, second, again = (
        (shape.cells(lines[at]) or [""])[0] for at in (start, start + 1, bottom)
    )
    is_key = shape.kinds[0] is Kind.TIME or (
        all(map(PLAIN_NUMBER.fullmatch, (first, second))) and float(first) in (0, 1)
    )
    return shape.width > 1 and is_key and first == again != second
