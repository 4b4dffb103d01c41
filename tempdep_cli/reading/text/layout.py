"""Find the rows of the table among titles, comments, blank lines and footers."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain, takewhile

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import INTEGER, PLAIN_NUMBER, YEAR, Kind, kind_of, unflagged
from tempdep_cli.reading.cells.sideways import times_across
from tempdep_cli.reading.table import LayoutError
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import (
    SPACES,
    is_blank,
    is_comment,
    sample_lines,
    split_cells,
    usual_width,
)

_VALUES = (Kind.NUMBER, Kind.TIME, Kind.FLAG)
_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|mean|average|avg|median|std|min|max|count)\b:?", re.IGNORECASE
)
UNIT = re.compile(
    r"[(\[].*[)\]]|%|°.?|units?|[kcmµun]?[msgV]|[hk]?Pa|deg\s?[CFKT]?|USD|EUR|ppm|TS|RN|Avg|Smp"
    r"|[kmµu]?(?:[mgW]|mol)(?:/[a-zL]{1,2}\^?\d?| [ms]-\d)"
)
KEY = re.compile(r"[^\W\d][^:=]*[:=]")
# Columns of fixed width, where a minus leaves no space: 23.8-1.2
TOUCHING = re.compile(r"-?\d*\.\d+(?:-\d*\.\d+)+")
_BROKEN_VALUE = re.compile(r'[-+"0-9.][-+"0-9.,;:/eT\s]*')


@dataclass(frozen=True)
class Shape:
    """What a typical row of the table looks like."""

    delimiter: str
    kinds: tuple[Kind, ...]
    sample: list[list[str]]
    missing: Collection[str]
    quotes_first: bool  # the first cell of a row, and not every cell

    @classmethod
    def of(
        cls, lines: Sequence[Line], delimiter: str, missing: Collection[str], source: str
    ) -> "Shape":
        texts = sample_lines(lines)
        rows = [split_cells(text, delimiter) for text in texts]
        rows = [row for row in rows if any(kind_of(cell) in _VALUES for cell in row)]
        if not rows:
            raise no_rows(source)
        bare = [
            [*takewhile(lambda cell: not (cell[:1] == "#" and is_comment(cell)), row)]
            for row in rows
        ]
        widths = {len(row) for row, own in zip(rows, bare, strict=True) if row == own}
        # A comment after the last cell is no column.
        rows = [own if len(own) in widths else row for row, own in zip(rows, bare, strict=True)]
        width = usual_width(rows)
        rows = [row for row in rows if len(row) == width]
        # The first such row may be a header of numbers.
        rows = rows[1:] or rows
        kinds = tuple(_usual_kind(cells, missing) for cells in zip(*rows, strict=True))
        middle = texts[len(texts) // 2]
        quotes_first = middle[0] == '"' and middle.count('"') < 2 * sum(map(bool, rows[0]))
        return cls(delimiter, kinds, rows, missing, quotes_first)

    @property
    def width(self) -> int:
        return len(self.kinds)

    def cells(self, line: Line) -> list[str]:
        return split_cells(line.text, self.delimiter)

    def is_plain(self, column: int) -> bool:
        """Whether the column's sample holds only numbers that need no cleaning."""
        cells = (row[column] for row in self.sample)
        return all(PLAIN_NUMBER.fullmatch(cell) or cell.lower() in self.missing for cell in cells)

    def tally(self, cells: Sequence[str]) -> Counter[Kind]:
        """The kinds of those cells that stand in columns of numbers or times."""
        pairs = zip(cells, self.kinds, strict=False)
        kinds = ((kind_of(cell, self.missing), usual) for cell, usual in pairs if usual in _VALUES)
        # Over numbers, "true" is a name.
        return Counter(Kind.WORD if k is Kind.FLAG is not usual else k for k, usual in kinds)

    def is_row(self, line: Line) -> bool:
        """Whether a line is data, though it may be short of cells or hold a stray word."""
        if is_blank(line.text) or is_comment(line.text):
            return False
        cells = self.cells(line)
        tally = self.tally(cells)
        if self._heads_with_times(cells) or (self.kinds[0] in _VALUES and KEY.fullmatch(cells[0])):
            return False
        if self.delimiter == SPACES and any(map(TOUCHING.fullmatch, cells)):
            return kind_of(cells[0]) in _VALUES or bool(TOUCHING.fullmatch(cells[0]))
        if not tally[Kind.WORD]:
            return bool(tally) and (len(cells) == self.width or self.kinds[0] in _VALUES)
        if len(cells) != self.width:
            return False
        first = kind_of(cells[0], self.missing)
        if self.kinds[0] is Kind.TIME:
            return first is Kind.TIME
        # Among words, whole numbers are more likely names or facts about the file than data.
        return any(kind_of(cell) in _VALUES[:2] and not INTEGER.fullmatch(cell) for cell in cells)

    def _heads_with_times(self, cells: Sequence[str]) -> bool:
        times = [at for at in times_across(cells) if at < self.width]
        if not times or not times[0] or self.kinds[times[0]] is Kind.TIME:
            return False
        return not all(YEAR.fullmatch(self.sample[-1][at]) for at in times)

    def is_codes(self, line: Line) -> bool:
        """Whether a line is a word, in place of a time, and then a code for each column."""
        label, *codes = self.cells(line)
        if self.kinds[0] not in _VALUES or not codes or not re.fullmatch(r"[^\W\d]\D*", label):
            return False
        is_whole = all(map(INTEGER.fullmatch, filter(None, codes))) and any(codes)
        stands_out = not all(map(INTEGER.fullmatch, filter(None, self.sample[-1][1:])))
        return label.endswith(":") or (self.kinds[0] is Kind.TIME and is_whole and stands_out)

    def is_like_row(self, cells: Sequence[str]) -> bool:
        """Whether it has values where the rows do, flags apart."""
        tally = self.tally(list(map(unflagged, cells)))
        return not tally[Kind.WORD] and any(tally[kind] for kind in _VALUES)

    def is_clean_row(self, line: Line) -> bool:
        cells = self.cells(line)
        return len(cells) == self.width and self.is_row(line) and not self.tally(cells)[Kind.WORD]

    def matches(self, cells: Sequence[str]) -> bool:
        """Whether all cells but one are of their column's kind, and some hold values."""
        kinds = [kind_of(cell, self.missing) for cell in cells]
        odd = sum(kind is not usual for kind, usual in zip(kinds, self.kinds, strict=True))
        return odd <= 1 and any(kind in _VALUES for kind in kinds)

    def is_heading(self, line: Line) -> bool:
        cells = self.cells(line)
        return len(cells) > 1 and all(kind_of(cell) not in _VALUES for cell in cells)


def no_rows(source: str) -> InputError:
    return LayoutError(
        f"{source} holds no rows of numbers. Give a table with a row for each time and a column "
        "for each series, separated by commas, semicolons, tabs or spaces."
    )


def _usual_kind(cells: Sequence[str], missing: Collection[str]) -> Kind:
    if all(map(PLAIN_NUMBER.fullmatch, cells)):
        return Kind.NUMBER
    counts = Counter(kind_of(cell, missing) for cell in cells)
    del counts[Kind.MISSING]
    return counts.most_common(1)[0][0] if counts else Kind.MISSING


def find_table(
    lines: list[Line], shape: Shape, source: str, notices: Notices
) -> tuple[list[Line], list[Line]]:
    """The lines above the first table of the file, and that table's rows."""
    start = _first_row(lines, shape, source)
    end = _second_table(lines, start, shape)
    if end < len(lines):
        notices.note(
            f"{source}: another table follows line {lines[end].number} and was left out. "
            "To use it, save it as a file of its own."
        )
    stop = _footer_start(lines, start, end, shape)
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
        kind_of(c) in _VALUES or TOUCHING.fullmatch(c) for c in shape.cells(line)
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


def _second_table(lines: list[Line], start: int, shape: Shape) -> int:
    """Where a blank line leads to a new header and more rows; otherwise the end."""
    blanks = (at for at in range(start, len(lines)) if is_blank(lines[at].text))
    for blank in blanks if shape.width > 1 else ():
        headed = False
        for line in lines[blank + 1 : blank + 12]:
            if is_blank(line.text) or is_comment(line.text):
                continue
            if any(kind_of(cell) in _VALUES for cell in _any_cells(line)[:2]):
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
    starts_as_row = len(cells) > 1 and kind_of(cells[0]) is shape.kinds[0] in _VALUES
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
