"""Name the columns of a text table from the lines above its rows."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice, Notices
from tempdep_cli.reading.cells.kinds import INTEGER, Kind, kind_of
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import (
    ONE_COLUMN,
    SPACES,
    is_blank,
    is_comment,
    split_cells,
)
from tempdep_cli.reading.text.layout import UNIT, Shape

_LEAD_IN = re.compile(
    r"^(?:[\w ]*(?:label|col|column|field|name|variable|header|channel)s?\s*[:=]+|\w+\s*:=)\s*",
    re.IGNORECASE,
)
_RULER = re.compile(r"[-=_+|:\s]*(?:--|==|__)[-=_+|:,;\s]*")


def find_header(
    above: list[Line],
    rows: list[Line],
    shape: Shape,
    header: bool | None,
    source: str,
    notices: Notices,
) -> tuple[list[str], list[Line]]:
    """The name of each column, ``""`` where it has none, and the rows under the header."""
    above = [line for line in above if not is_blank(line.text) and not _RULER.fullmatch(line.text)]
    text = [line for line in above if not is_comment(line.text)]
    while len(text) > 1 and shape.is_codes(text[-1]) and _has_names(text[:-1], shape):
        notices.note(f"{source}: left out line {text[-1].number}, {shape.cells(text.pop())[0]!r}.")
    names = None
    first = shape.cells(rows[0])
    if header is not False and not (header and shape.tally(first)[Kind.WORD]):
        names = _written_names(text, shape) or _commented_names(above, shape)
    if names is None and header is not False:
        if len(first) == shape.width and (
            header or _is_numbered_header(first, rows[0], shape, source, notices)
        ):
            names, rows = first, rows[1:]
        elif text and _is_misfit_header(text[-1], shape):
            raise InputError(
                f"{source}, line {text[-1].number}: the header has {len(shape.cells(text[-1]))} "
                f"names but the rows have {shape.width} cells. Mend the header, quote numbers "
                "that hold the delimiter, or pass --no-header to ignore the line."
            )
    if text and (names is None or len(text) > 1):
        notices.note(f"{source}: the data start on line {rows[0].number if rows else 1}.")
    return names or [""] * shape.width, rows


def _has_names(text: Sequence[Line], shape: Shape) -> bool:
    headings = (shape.cells(line) for line in text[-3:] if shape.is_heading(line))
    return any(len(set(cells)) == shape.width for cells in headings)


def _is_misfit_header(line: Line, shape: Shape) -> bool:
    spaced = shape.delimiter in (SPACES, ONE_COLUMN)
    return not spaced and shape.is_heading(line) and any(shape.cells(line)[1:])


def _fitted(cells: list[str], shape: Shape) -> list[str] | None:
    """The cells as one name a column, if they can be lined up."""
    while len(cells) > shape.width and not cells[-1]:
        cells = cells[:-1]
    if len(cells) == shape.width:
        return cells
    if not cells or len(cells) > shape.width:
        return None
    if all(kind is Kind.MISSING for kind in shape.kinds[len(cells) :]):
        return cells + [""] * (shape.width - len(cells))
    # R writes no name over its row names.
    labels = [row[0] for row in shape.sample]
    counted = all(map(INTEGER.fullmatch, labels)) and all(
        int(before) < int(after) for before, after in pairwise(labels)
    )
    if len(cells) == shape.width - 1 and (counted or shape.kinds[0] is not Kind.NUMBER):
        return ["", *cells]
    return None


def _header_cells(text: str, shape: Shape) -> list[str] | None:
    if shape.delimiter == SPACES:
        # Names that hold spaces are told apart by wider gaps.
        wide = re.split(r"\s{2,}|\t", text.strip())
        if len(wide) == shape.width and '"' not in text:
            return wide
    return _fitted(split_cells(text, shape.delimiter), shape)


def _commented_names(above: Sequence[Line], shape: Shape) -> list[str] | None:
    if not above or not is_comment(above[-1].text):
        return None
    names = _comment_cells(above[-1], shape)
    if names and len(above) > 1 and is_comment(above[-2].text):
        upper = _comment_cells(above[-2], shape)
        if (
            upper
            and all(upper)
            and _count_units(names) >= max(2, _count_units(upper) + 1, shape.width / 4)
        ):
            return upper
    return names


def _count_units(cells: Sequence[str]) -> int:
    return sum(UNIT.fullmatch(cell) is not None for cell in cells)


def _comment_cells(line: Line, shape: Shape) -> list[str] | None:
    text = line.text.strip()
    # AFNI starts every name with the mark; other programs mark only the line.
    if not all(cell.startswith("#") for cell in shape.cells(line)) or shape.width == 1:
        text = text.lstrip("#%/@ ")
    if shape.width == 1 and " " in text:
        return None
    return _header_cells(_LEAD_IN.sub("", text), shape)


def _written_names(text: Sequence[Line], shape: Shape) -> list[str] | None:
    """The names in the header rows, which are the full-width lines just over the data."""
    levels: list[list[str]] = []
    for line in reversed(text[-4:]):
        cells = _header_cells(line.text, shape)
        if cells is None or (levels and shape.width > 1 and not any(cells[1:])):
            break
        levels.insert(0, cells)
    if len(levels) < 2:
        is_title = bool(levels) and not any(levels[0][1:]) and Kind.NUMBER in shape.kinds[1:]
        return levels[0] if levels and not is_title else None
    if shape.width > 1 and not any(levels[-1][1:]):
        # pandas writes each level of the names on a row, and the name of the index under them.
        return [levels[-1][0], *_joined([level[1:] for level in levels[:-1]])]
    while len(levels) > 1 and all(not cell or UNIT.fullmatch(cell) for cell in levels[-1][1:]):
        if shape.width == 1 and not UNIT.fullmatch(levels[-1][0]):
            break
        levels.pop()
    if levels[-1][0].lower() in ("ticker", "symbol") and shape.kinds[0] is Kind.TIME:
        return ["", *_joined([level[1:] for level in levels[-2:]])]
    whole = [level for level in levels[::-1] if all(level[1:]) and len(set(level)) == len(level)]
    if whole:
        return min(whole, key=_count_units)
    names = _joined(levels[-2:])
    if len(set(names)) == len(names):
        return names
    return ["_".join(filter(None, parts)) for parts in zip(*map(_filled, levels), strict=True)]


def _joined(levels: Sequence[Sequence[str]]) -> list[str]:
    """One name from several levels. Merged cells leave blanks to their right."""
    return joined_levels([*map(_filled, levels[:-1]), levels[-1]])


def _filled(level: Sequence[str]) -> list[str]:
    return list(accumulate(level, _own_or_left))


def _own_or_left(left: str, cell: str) -> str:
    return cell or left


def joined_levels(levels: Sequence[Sequence[str]]) -> list[str]:
    """Names such as Close_MSFT, without the levels that are the same in every column."""
    varying = [level for level in levels if len(set(level)) > 1] or levels[:1]
    return ["_".join(filter(None, parts)) for parts in zip(*varying, strict=True)]


def _is_numbered_header(
    cells: list[str], line: Line, shape: Shape, source: str, notices: Notices
) -> bool:
    """Whether a first row without words is made of labels, such as atlas codes."""
    if all(kind_of(cell) is Kind.TIME for cell in cells[1:]) and Kind.NUMBER in shape.kinds[1:]:
        return True
    # Maturities such as 3M and quantiles such as 5% stand over plain numbers.
    suffixed = all(re.fullmatch(r"[\d.]+[%A-Za-z]", cell) for cell in cells)
    if suffixed and all(map(shape.is_plain, range(shape.width))):
        return True
    has_corner = not cells[0] and all(row[0] for row in shape.sample) and shape.width > 1
    labels = cells[has_corner:]
    if not all(map(INTEGER.fullmatch, labels)) or len(set(labels)) < len(labels):
        return False
    codes = [int(label) for label in labels]
    from_zero = codes == list(range(len(codes)))
    consecutive = from_zero or codes == list(range(1, len(codes) + 1))
    below = [cell for row in shape.sample for cell in row[has_corner:] if cell]
    fractional = sum(not INTEGER.fullmatch(cell) for cell in below) > 0.8 * len(below)
    header = Notice(
        "header",
        "{source}: the whole numbers on line {line} were taken as column names. "
        "Pass --no-header if they are data, or --header to confirm.",
        source=source,
        line=line.number,
    )
    if (
        (has_corner and (from_zero or fractional))
        or (consecutive and len(codes) > 4)
        or (fractional and len(codes) > 2 and codes == sorted(codes))
    ):
        notices.note(header.message)
        return True
    if fractional and from_zero:
        notices.add([header])
        return True
    if fractional and len(codes) > 1:
        raise InputError(
            f"{source}, line {line.number} holds only whole numbers, unlike the rows below it. "
            "Pass --header if they name the columns, or --no-header if they are data."
        )
    return False
