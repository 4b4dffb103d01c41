"""Name the columns of a text table from the lines above its rows."""

import re
from collections.abc import Sequence
from itertools import accumulate

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice, Notices
from tempdep_cli.reading.cells.kinds import INTEGER, Kind, kind_of
from tempdep_cli.reading.table import LayoutError
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import (
    ONE_COLUMN,
    SPACES,
    is_blank,
    is_comment,
)
from tempdep_cli.reading.text.names import comment_cells, header_cells, listed_names
from tempdep_cli.reading.text.shape import KEY, UNIT, VALUES, Shape
from tempdep_cli.reading.text.titles import is_title_over

# Before a colon or an equals sign, what says that the names follow.
_NAMING_KEY = re.compile(
    r"(?!.*unit).*(?:title|label|column|field|name|variable|channel|series|date|time|year)s?\W+",
    re.IGNORECASE,
)
# A cell that describes its column: a format, a type, a range or a quantity.
_DESCRIPTION = re.compile(
    r"[aifedg]\d+\.\d+|[ai]\d+|%[-\d.]*[a-z]|[dmyhs]{2,4}(?:[-/.: ][dmyhs]{2,4})+"
    r"|(?:u?int(?:eger)?|float|real|double|str(?:ing)?|char|text|num(?:eric|ber)?|date(?:time)?)\d*"
    r"|[-+±<>]?\s?[\d.]+\s*(?:(?:-|–|to|\.\.+)\s*[-+]?[\d.]+\s*)?[^\d\s_]{0,6}",
    re.IGNORECASE,
)
_MOST_HEADER_LINES, _MOST_COMMENTS = 20, 100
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
        names = _names_among(text, shape) or _commented_names(above, shape)
    if names is None and header is not False:
        if len(first) == shape.width and (
            header or _is_numbered_header(first, rows[0], shape, source, notices)
        ):
            names, rows = first, rows[1:]
        elif text and _is_misfit_header(text[-1], shape):
            raise LayoutError(
                f"{source}, line {text[-1].number}: the header has {len(shape.cells(text[-1]))} "
                f"names but the rows have {shape.width} cells. Mend the header, quote numbers "
                "that hold the delimiter, or pass --no-header to ignore the line."
            )
    if names and text and not names[0] and shape.cells(text[-1]) == names[1:]:
        notices.note(
            f"{source}: the header is one name short, as R writes it, so each row starts with its "
            "own name. If another name is lacking, add it."
        )
    if text and (names is None or len(text) > 1):
        start = f"{source}: the data start on line {rows[0].number if rows else 1}."
        notices.note(start + _other_header(text, names, shape))
    return names or [""] * shape.width, rows


def _other_header(text: Sequence[Line], names: list[str] | None, shape: Shape) -> str:
    """A sentence on the line that gave the names, if another could have given them as well."""
    full = [
        (line.number, cells)
        for line in text[-2:]
        if (cells := header_cells(line.text, shape)) and all(cells) and len({*cells}) == len(cells)
    ]
    used = [number for number, cells in full if cells == names]
    others = [number for number, cells in full if cells != names]
    if not used or not others:
        return ""
    return (
        f" The names are those of line {used[0]}; for the other, pass --header-line {others[0]:d}."
    )


def stated_names(
    header: Line, above: list[Line], rows: list[Line], shape: Shape, source: str, notices: Notices
) -> list[str]:
    """The names on the line of --header-line."""
    cells = shape.cells(header)
    names = comment_cells(header, shape) if is_comment(header.text) else None
    names = names or header_cells(header.text, shape)
    if names is None and len(cells) == shape.width - 1:
        names = ["", *cells]
    if names is None or not any(names):
        raise LayoutError(
            f"{source}, line {header.number} has {sum(map(bool, cells))} names, but the rows have "
            f"{shape.width} cells. Check --header-line, which counts from 1."
        )
    if any(not is_blank(line.text) for line in above):
        notices.note(f"{source}: the data start on line {rows[0].number}.")
    return _without_key(names)


def _names_among(text: Sequence[Line], shape: Shape) -> list[str] | None:
    """A line such as "Range= 200 10" or "Source: a survey" is a fact, unless only it has names."""
    plain, facts = [], []
    for line in text[-_MOST_HEADER_LINES:]:
        key, *cells = shape.cells(line)
        is_full = sum(map(bool, cells)) == shape.width - 1 and not _has_facts(cells)
        if shape.width == 1 or not KEY.fullmatch(key) or (_NAMING_KEY.fullmatch(key) and is_full):
            plain.append(line)
        elif is_full and shape.delimiter != SPACES and _could_be_names(cells):
            facts.append([key, *cells])
    names = _written_names(plain, shape) or next((c for c in facts if len(c) == shape.width), None)
    return names and _without_key(names)


def _could_be_names(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) > 1 and not _is_description(cells)


def _without_key(names: list[str]) -> list[str]:
    return ["", *names[1:]] if names[0].endswith("=") else names


def _is_description(cells: Sequence[str]) -> bool:
    return all(_DESCRIPTION.fullmatch(c) or UNIT.fullmatch(c) for c in filter(None, cells))


def _has_names(text: Sequence[Line], shape: Shape) -> bool:
    headings = (shape.cells(line) for line in text[-3:] if shape.is_heading(line))
    return any(len(set(cells)) == shape.width for cells in headings)


def _is_misfit_header(line: Line, shape: Shape) -> bool:
    spaced = shape.delimiter in (SPACES, ONE_COLUMN)
    cells = shape.cells(line)
    is_title = KEY.fullmatch(cells[0]) or len(cells) == shape.width
    return not spaced and not is_title and shape.is_heading(line) and any(cells[1:])


def _commented_names(above: Sequence[Line], shape: Shape) -> list[str] | None:
    if not above or not is_comment(above[-1].text):
        return None
    for line in reversed(above[-_MOST_COMMENTS:]):
        if is_comment(line.text) and (names := listed_names(line, shape)):
            return names
    names = comment_cells(above[-1], shape)
    if names and len(above) > 1 and is_comment(above[-2].text):
        upper = comment_cells(above[-2], shape)
        if (
            upper
            and all(upper)
            and not is_title_over(above[-2], upper, above[-1], names, shape)
            and _count_units(names) >= max(2, _count_units(upper) + 1, shape.width / 4)
        ):
            return upper
    return names


def _count_units(cells: Sequence[str]) -> int:
    return sum(UNIT.fullmatch(cell) is not None for cell in cells)


def _written_names(text: Sequence[Line], shape: Shape) -> list[str] | None:
    """The names in the header rows, which are the full-width lines just over the data."""
    levels: list[list[str]] = []
    lower: Line | None = None
    for line in reversed(text[-4:]):
        cells = header_cells(line.text, shape)
        # Between spaces, a row of units has no cell for the columns that have none.
        if (
            cells is None
            and not levels
            and shape.delimiter == SPACES
            and _count_units(shape.cells(line))
        ):
            continue
        if cells is None or (levels and shape.width > 1 and not any(cells[1:])):
            break
        if lower and is_title_over(line, cells, lower, levels[0], shape):
            break
        levels.insert(0, cells)
        lower = line
    if len(levels) < 2:
        return levels[0] if levels and not _is_title(levels[0], shape) else None
    if shape.width > 1 and not any(levels[-1][1:]):
        # pandas writes each level of the names on a row, and the name of the index under them.
        return [levels[-1][0], *_joined([level[1:] for level in levels[:-1]])]
    while len(levels) > 1 and all(not cell or UNIT.fullmatch(cell) for cell in levels[-1][1:]):
        if shape.width == 1 and not UNIT.fullmatch(levels[-1][0]):
            break
        levels.pop()
    if levels[-1][0].lower() in ("ticker", "symbol") and shape.kinds[0] is Kind.TIME:
        return ["", *_joined([level[1:] for level in levels[-2:]])]
    levels = [*(level for level in levels[:-1] if not _has_facts(level)), levels[-1]]
    if whole := [level for level in levels[::-1] if _names_all(level, shape)]:
        return min(whole, key=lambda level: (_is_description(level), _count_units(level)))
    names = _joined(levels[-2:])
    if len(set(names)) < len(names):
        names = ["_".join(filter(None, parts)) for parts in zip(*map(_filled, levels), strict=True)]
    # Lines that tell no columns apart are titles.
    return names if len(set(names[1:])) > len(set(levels[-1][1:]) - {""}) else levels[-1]


def _names_all(level: Sequence[str], shape: Shape) -> bool:
    """Columns of words, such as flags, may share a name."""
    names = [name for name, kind in zip(level, shape.kinds, strict=True) if kind in VALUES]
    return all(level[1:]) and len(set(names)) == len(names)


def _has_facts(cells: Sequence[str]) -> bool:
    return any(kind_of(c) is Kind.TIME or (kind_of(c) is Kind.NUMBER and "." in c) for c in cells)


def _is_title(cells: Sequence[str], shape: Shape) -> bool:
    """A spreadsheet pads a title with empty cells, which leaves most numbers without a name."""
    names = [c for c, kind in zip(cells[1:], shape.kinds[1:], strict=True) if kind is Kind.NUMBER]
    is_padded = not cells[-1] and 2 * sum(map(bool, names)) < len(names)
    return bool(names) and (not any(cells[1:]) or is_padded)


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
