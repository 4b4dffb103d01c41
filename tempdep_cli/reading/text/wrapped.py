"""A table that a spreadsheet took for one column, and saved with each whole line as a cell."""

from collections.abc import Sequence

from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import Kind, kind_of
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import SPACES, is_comment, sample_lines, split_cells
from tempdep_cli.reading.text.shape import VALUES

_MARKS = ";,\t|"


def unwrapped(lines: list[Line], source: str, notices: Notices) -> list[Line]:
    """The lines without the quotes around them and the empty cells after, if most are so."""
    sample = sample_lines(lines)
    for mark in _MARKS:
        cells = [_only_cell(text, mark) for text in sample]
        wrapped = [
            cell for cell, text in zip(cells, sample, strict=True) if cell and cell != text.strip()
        ]
        if 2 * len(wrapped) > len(sample) and are_rows(wrapped, _only_cell(lines[0].text, mark)):
            notices.note(
                f"{source}: each whole line is one cell, in quotes or before empty cells, as a "
                "spreadsheet may save it. The table inside was read."
            )
            return [
                Line(n, text if (c := _only_cell(text, mark)) is None else c) for n, text in lines
            ]
    return lines


def are_rows(cells: Sequence[str], header: str | None) -> bool:
    """Whether most of these cells each hold several. Only a header can say so of 1,5."""
    names = header if header and kind_of(header) is Kind.WORD and not is_comment(header) else ""
    for mark in (*_MARKS, SPACES):
        is_headed = mark != SPACES and mark in names and f"{mark} " not in names
        count = 0
        for cell in cells:
            inner = split_cells(cell, mark)
            values = sum(kind_of(own) in VALUES for own in inner)
            is_one = kind_of(cell) is not Kind.WORD and not is_headed
            count += not is_one and len(inner) > 1 and values > (mark == SPACES)
        if 2 * count > len(cells):
            return True
    return False


def _only_cell(text: str, mark: str) -> str | None:
    """What a line holds, if that is one cell."""
    text = text.strip(" ")
    while text.endswith((mark, f'{mark}""')):
        text = text.rpartition(mark)[0].rstrip(" ")
    if not text.startswith('"'):
        return None if mark in text else text
    inner = text[1:-1]
    if not text.endswith('"') or '"' in inner.replace('""', ""):
        return None
    return inner.replace('""', '"')
