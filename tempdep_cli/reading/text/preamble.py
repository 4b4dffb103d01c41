"""Lines of facts at the top of a file that could pass for rows."""

from collections.abc import Sequence

from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import Kind, kind_of, parse_number
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.shape import Shape

_LONGEST_PREAMBLE = 60
_UNIX_TIME = (3e8, 4e12)
_HIGHEST_RATE = 1e6
_FAR_IN_RANGES = 100
_FEWEST_ODD = 3  # fewer are a header and a slip
_FEWEST_ROWS = 10


def preamble_end(lines: list[Line], shape: Shape) -> int:
    """The count of lines up to the last at the top that is no row, if most of those are none."""
    head = lines[: min(_LONGEST_PREAMBLE, len(lines) // 2)]
    odd = [at for at, line in enumerate(head) if not _fits(line, shape)]
    if odd and _is_start_and_rate(lines[odd[-1] : odd[-1] + 2], shape):
        return odd[-1] + 2
    if odd and all(len(shape.cells(line)) != shape.width for line in head[: odd[-1] + 1]):
        return odd[-1] + 1
    return odd[-1] + 1 if len(odd) >= _FEWEST_ODD and 2 * len(odd) > odd[-1] else 0


def check_first_rows(
    lines: list[Line], rows: list[Line], named: bool, shape: Shape, source: str, notices: Notices
) -> None:
    """Facts about a recording that are written as numbers pass for its first rows."""
    if len(rows) < _FEWEST_ROWS:
        return
    # A start that is written as a date is taken for the names.
    before = [line for line in lines[:_LONGEST_PREAMBLE] if line.number == rows[0].number - 1]
    pairs = (pair for pair in (rows[:2], [*before, rows[0]]) if _is_start_and_rate(pair, shape))
    last = next((pair[1].number for pair in pairs), None)
    if last is None and not named and _is_far(rows[0], shape):
        last = rows[0].number
    if last is not None:
        notices.warn(
            "preamble",
            "{source}: the numbers up to line {line} are unlike the rest, as a start time or a "
            "rate would be, but were read as rows. If they are none, pass --skip-lines {line:d}.",
            source=source,
            line=last,
        )


def _fits(line: Line, shape: Shape) -> bool:
    pairs = zip(shape.cells(line), shape.kinds, strict=False)
    alike = (kind_of(cell) in (usual, Kind.MISSING) for cell, usual in pairs if usual != Kind.WORD)
    return all(alike) and shape.is_clean_row(line)


def _is_start_and_rate(lines: Sequence[Line], shape: Shape) -> bool:
    """A time and then a rate, each the same in every column, as wearables write them."""
    cells = [set(shape.cells(line)) for line in lines]
    if list(map(len, cells)) != [1, 1] or set(shape.kinds) != {Kind.NUMBER}:
        return False
    (start,), (rate,) = cells
    is_time = kind_of(start) is Kind.TIME or _UNIX_TIME[0] < _number(start) < _UNIX_TIME[1]
    return is_time and 0 < _number(rate) < _HIGHEST_RATE


def _is_far(line: Line, shape: Shape) -> bool:
    """Whether a row lies far outside the others in every column."""
    cells = shape.cells(line)
    for at, cell in enumerate(cells[: shape.width]):
        others = [_number(row[at]) for row in shape.sample if row != cells]
        span = max(others, default=0) - min(others, default=0)
        if not span > 0 or not abs(_number(cell) - others[-1]) > _FAR_IN_RANGES * span:
            return False
    return True


def _number(cell: str) -> float:
    number = parse_number(cell, "both") if cell else None
    return float("nan") if number is None else number
