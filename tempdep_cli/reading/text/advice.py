"""For a text that was refused: how its first lines were understood, and an option that works."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from tempdep_cli.errors import InputError
from tempdep_cli.reading.cells.kinds import MISSING, Kind, kind_of, unflagged
from tempdep_cli.reading.options import DELIMITERS, ReadOptions
from tempdep_cli.reading.table import Advice, Grid
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import (
    SPACES,
    find_delimiter,
    is_blank,
    is_comment,
    split_cells,
)
from tempdep_cli.reading.text.preamble import preamble_end
from tempdep_cli.reading.text.shape import TOUCHING, Shape
from tempdep_cli.reading.text.stated import cut
from tempdep_cli.words import typed

Read = Callable[[list[Line], ReadOptions], Grid]
_SHOWN_LINES, _SHOWN_CELLS, _SHOWN_LETTERS = 4, 6, 24
# A cell between spaces, where a minus that touches a fraction starts the next one.
_TOKEN = re.compile(r"\S(?:(?!(?<=\d)-\d*\.\d)\S)*")


def advice(
    lines: list[Line], source: str, options: ReadOptions, delimiter: str | None, read: Read
) -> Advice:
    """An option is named only if ``read`` then finds no word among numbers."""
    shown, shape = lines, None
    used = delimiter or options.delimiter or SPACES
    with suppress(InputError):
        if options.widths and not delimiter:
            shown, used = cut(lines, options.column_widths, source), "\t"
        elif not delimiter and not options.delimiter:
            used = find_delimiter(lines, source, options.decimal or ".")
        shape = Shape.of(shown, used, MISSING, source)
    view = _view(shown, used, shape, options)
    with suppress(InputError):
        if _is_clean(read(list(lines), options), options.drop_flags):
            return Advice("", view)
    for sentence, changes in _candidates(shown, shape, is_sheet=delimiter is not None):
        with suppress(InputError):
            changed = replace(options, **changes)
            if changed != options and _is_clean(read(list(lines), changed), changed.drop_flags):
                return Advice(sentence, view)
    return Advice("", view)


def _candidates(
    lines: list[Line], shape: Shape | None, is_sheet: bool
) -> Iterator[tuple[str, dict[str, Any]]]:
    first = next(
        (at for at, line in enumerate(lines) if shape and shape.is_row(line)), len(lines) // 5
    )
    texts = [
        t for _, t in lines[first:] if re.search("[0-9]", t) and not (is_sheet or is_comment(t))
    ]
    if widths := ",".join(map(str, _widths(texts))):
        yield f"Its columns have fixed widths: pass --widths {typed(widths)}.", {"widths": widths}
    if shape and (last := preamble_end(lines, shape)):
        headings = (line for line in lines[:last] if shape.is_heading(line))
        header = next((n for n, t in headings if len({*shape.cells(Line(n, t))}) == shape.width), 0)
        number = lines[last - 1].number
        flags = f"--header-line {header:d} " * bool(header) + f"--skip-lines {number:d}"
        changes = {"skip_lines": number, "header_line": header or None}
        yield f"If the rows start on line {number + 1}, pass {flags}.", changes
    yield "To leave out the words and marks after numbers, pass --drop-flags.", {"drop_flags": True}
    for mark in dict.fromkeys(re.findall(r"[^\w\s.+\"'-]", "".join(texts[-1:]))):
        if all(mark in text for text in texts):
            sentence = f"If {mark} separates its cells, pass --delimiter {typed(mark)}."
            yield sentence, {"delimiter": mark}


def _is_clean(grid: Grid, drop_flags: bool) -> bool:
    """Whether there is a column of numbers, and none that mixes numbers with anything else."""
    numeric = 0
    for cells in grid.columns:
        kinds = {Kind.NUMBER}
        if cells.dtype == object:
            kinds = {kind_of(unflagged(cell) if drop_flags else cell) for cell in set(cells)}
            if any(map(TOUCHING.fullmatch, cells)):
                return False
        if Kind.NUMBER in kinds and kinds - {Kind.NUMBER, Kind.MISSING}:
            return False
        numeric += Kind.NUMBER in kinds
    return numeric > 0


def _widths(texts: Sequence[str]) -> list[int]:
    """Where spaces give rows of unlike length, or numbers touch, but all the lines line up."""
    rows: list[list[tuple[int, int]]] = [
        [t.span() for t in _TOKEN.finditer(text)] for text in texts
    ]
    counts = {len(text.split()) for text in texts} | set(map(len, rows))
    has_remarks = len({text.rstrip()[-1].isalpha() for text in texts}) > 1
    if len(counts) < 2 or has_remarks or any("\t" in text for text in texts):
        return []
    inside = {at for row in rows for start, stop in row for at in range(start + 1, stop)}
    edges, fullest = [0], max(rows, key=len)
    for (_, stop), (start, _) in pairwise(fullest):
        if not (free := [at for at in range(stop, start + 1) if at not in inside]):
            return []
        edges.append(free[0])
    edges.append(max(row[-1][1] for row in rows))
    return [stop - start for start, stop in pairwise(edges)]


def _view(lines: list[Line], delimiter: str, shape: Shape | None, options: ReadOptions) -> str:
    filled = [
        line for line in lines if not is_blank(line.text) and line.number > options.lines_above
    ]
    first = next((at for at, line in enumerate(filled) if shape and shape.is_row(line)), None)
    start, shown = max((first or 0) - 2, 0), []
    for at, line in enumerate(filled[start : start + _SHOWN_LINES], start):
        cells = split_cells(line.text, delimiter)
        short = [cell[:_SHOWN_LETTERS] + "…" * (len(cell) > _SHOWN_LETTERS) for cell in cells]
        role = "row" if first is not None and at >= first else "heading"
        rest = " | …" * (len(cells) > _SHOWN_CELLS)
        shown.append(f"line {line.number}, {role} [{' | '.join(short[:_SHOWN_CELLS])}{rest}]")
    name = next((name for name, mark in DELIMITERS.items() if mark == delimiter), delimiter)
    how = f"split at each {name}" if name.isprintable() else "as one column"
    return f"It was read {'by --widths' if options.widths else how}: {'; '.join(shown)}." * bool(
        shown
    )
