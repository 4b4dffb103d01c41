"""Read the lines of a text table into a ``Grid``, by the steps in this package's other modules."""

import re
from dataclasses import replace
from functools import cache, partial

import numpy as np

from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import PLAIN_NUMBER, Kind, kind_of, strip_flag
from tempdep_cli.reading.cells.numbers import missing_words
from tempdep_cli.reading.cells.sideways import header_times, series_names
from tempdep_cli.reading.cells.time_units import is_time_unit
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Advice, Grid, LayoutError, Locations, require_size
from tempdep_cli.reading.text.advice import layout_advice
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import (
    SPACES,
    find_delimiter,
    is_blank,
    is_comment,
    join_with_tabs,
    modal_width,
    sample_lines,
    split_cells,
)
from tempdep_cli.reading.text.headers import find_header, names_from_header_line
from tempdep_cli.reading.text.layout import find_table
from tempdep_cli.reading.text.parsing import parse_columns, ragged_row_error
from tempdep_cli.reading.text.preamble import check_first_rows
from tempdep_cli.reading.text.records import RecordOptions, read_records
from tempdep_cli.reading.text.schema import TOUCHING_NUMBERS, RowSchema, no_rows_error
from tempdep_cli.reading.text.stated import (
    check_skipped,
    cut_by_widths,
    split_off_skipped,
    without_remarks,
)
from tempdep_cli.reading.text.tables import selected_table
from tempdep_cli.reading.text.wrapped import unwrap_lines

_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_YEAR_SPAN = re.compile(r"\s*([12]\d{3})\s+([12]\d{3})\s*")
# How many final rows the check for a truncated file compares, and how many it needs.
_COMPARED_ROWS, _MIN_COMPARED_ROWS = 30, 10
if _COMPARED_ROWS < _MIN_COMPARED_ROWS:
    raise ValueError("_COMPARED_ROWS must be at least _MIN_COMPARED_ROWS")
_ADVICE_CHARACTERS = 500_000
_HEADER_ROWS = 3
_LAYOUT_HINT = "To state the layout, use --skip-lines, --header-line, --delimiter or --widths."


def read_text(
    lines: list[Line],
    source: str,
    options: ReadOptions,
    notices: Notices,
    delimiter: str | None = None,
) -> Grid:
    """The grid of the main table in ``lines``. A ``LayoutError`` is raised with advice added.

    ``delimiter`` is given only for a spreadsheet's rows, whose cells are already known.
    """
    if not delimiter and not options.widths:
        lines = unwrap_lines(lines, source, notices)
    if isinstance(options, RecordOptions):
        lines, delimiter = _strip_sep_line(lines, delimiter)
        return read_records(lines, source, options, notices, delimiter)

    def trial_read(lines: list[Line], options: ReadOptions) -> Grid:
        return _read_table(lines, source, options, Notices(), delimiter)

    count = _ADVICE_CHARACTERS // (len(lines[len(lines) // 2].text) + 40) + 10 if lines else 0
    advise = cache(partial(layout_advice, lines[:count], source, options, delimiter, trial_read))
    try:
        grid = _read_table(lines, source, options, notices, delimiter)
    except LayoutError as error:
        found = advise()
        raise LayoutError(
            Advice(found.option or _LAYOUT_HINT, found.preview).appended_to(error)
        ) from None
    texts = (cells[0] for cells in grid.columns if cells.dtype == object)
    if grid.delimiter == SPACES and (cell := next(filter(TOUCHING_NUMBERS.fullmatch, texts), None)):
        notices.warn(
            "touching",
            "{source}: {cell!r} may be numbers that touch, but was read as text. {remedy}",
            source=source,
            cell=str(cell),
            remedy=advise().option or _LAYOUT_HINT,
        )
    return replace(grid, advice=advise)


def _read_table(
    lines: list[Line], source: str, options: ReadOptions, notices: Notices, delimiter: str | None
) -> Grid:
    """The grid of the main table: find its delimiter, schema, rows and header, then parse it."""
    skipped, lines = split_off_skipped(lines, options, source)
    header = [line for line in skipped if line.number == options.header_line]
    if options.widths and not delimiter:
        header, lines = (
            cut_by_widths(part, options.column_widths, source) for part in (header, lines)
        )
        delimiter = "\t"
    lines, delimiter = _strip_sep_line(lines, delimiter or options.delimiter)
    # A spreadsheet may save a million empty rows under its table.
    while len(lines) > 2 and all(is_blank(text) and text != '""' for _, text in lines[-2:]):
        lines.pop()
    lines, codes = _strip_noaa_framing(lines)
    chosen = lines if options.transpose else selected_table(lines, header, options)
    delimiter = delimiter or find_delimiter(chosen, source, options.decimal)
    file_delimiter = delimiter
    if options.transpose:
        lines = chosen = _transposed([*header, *lines], delimiter, source)
        header, skipped, delimiter = [], [], "\t"
    schema = RowSchema.infer(
        chosen, delimiter, missing_words(options.na_values) | {*options.recoded}, source
    )
    check_skipped(skipped, schema, source, notices)
    lines = without_remarks(lines, schema, options.drop_flags, source, notices)
    above, rows = find_table(lines, skipped, schema, source, notices)
    require_size(source, len(rows), schema.width)
    if header:
        names = names_from_header_line(header[0], above, rows, schema, source, notices)
    else:
        names, rows = find_header(above, rows, schema, options.header, source, notices)
    if not rows:
        raise no_rows_error(source)
    if not options.transpose:
        check_first_rows(lines, rows, any(names), schema, source, notices)
    if rows[-1] is lines[-1] and not options.transpose:
        _warn_if_truncated(rows, schema, source, notices)
    numbers = np.array([line.number for line in rows])
    locations = Locations(source, numbers, "field" if options.transpose else "line")
    as_text = options.decimal == "," or file_delimiter == ";" or bool(options.recode)
    columns = parse_columns(rows, schema, source, as_text)
    unnamed_first = any(names) and not names[0] and schema.width > 1
    index, units = (0,) if unnamed_first else (), _time_units(above, names, schema)
    return Grid(names, columns, locations, index, file_delimiter, codes, units=units)


def _time_units(above: list[Line], names: list[str], schema: RowSchema) -> dict[str, str]:
    """The units of time that a row of the header gives, by the name of their column."""
    return {
        name: cell
        for cells in map(schema.cells, above[-_HEADER_ROWS:])
        if len(cells) == len(names)
        for name, cell in zip(names, cells, strict=True)
        if cell != name and is_time_unit(cell)
    }


def _strip_sep_line(lines: list[Line], given: str | None) -> tuple[list[Line], str | None]:
    """The lines below Excel's ``sep=;`` line, if any, and its delimiter unless one is given."""
    if lines and (declared := _DECLARED_DELIMITER.fullmatch(lines[0].text)):
        return lines[1:], given or declared[1]
    return lines, given


def _warn_if_truncated(rows: list[Line], schema: RowSchema, source: str, notices: Notices) -> None:
    """Warn if the last number has too few decimals for its column, as in a truncated file.

    It is called only for a file that ends in a row without a line ending.
    """
    *earlier, last = (schema.cells(line)[-1] for line in rows[-_COMPARED_ROWS:])
    decimals = [len(cell.partition(".")[2]) for cell in earlier]
    slack = 0 if len(set(decimals)) == 1 else 3
    has_enough_rows = len(earlier) + 1 >= _MIN_COMPARED_ROWS
    if has_enough_rows and len(last.partition(".")[2]) < min(decimals) - slack:
        notices.warn(
            "cut-off",
            "{source}, line {line} ends in {cell!r}, which is shorter than the values "
            "above it. If the file was cut off, copy it again or remove the line.",
            source=source,
            line=rows[-1].number,
            cell=last,
        )


def _transposed(lines: list[Line], delimiter: str, source: str) -> list[Line]:
    """The table transposed, as tab-separated lines numbered by their column in the file.

    Under a header of times, the attribute columns on the left become the names of the series.
    """
    sample = [split_cells(text, delimiter) for text in sample_lines(lines)]
    if not sample:
        raise no_rows_error(source)
    width = modal_width(sample)
    split = [(n, split_cells(text, delimiter)) for n, text in lines if not is_comment(text)]
    # Anything above a header of times is a title.
    has_digit_cells = (
        sum(bool(re.search("[0-9]", cell)) for cell in cells) > 2 for _, cells in split
    )
    top = next((at for at, has_enough in enumerate(has_digit_cells) if has_enough), 0)
    times = header_times(split[top][1])
    rows: list[list[str]] = []
    for number, cells in split[top if times else 0 :]:
        fits = len(cells) > max(times) and not any(cells[width:]) if times else len(cells) == width
        if fits and times and rows and _is_legend([cells[at] for at in times]):
            continue
        if fits and any(cells[1:] if times or (width > 1 and not rows) else cells):
            rows.append(cells)
        elif any(cells[1:]) and re.search("[0-9]", "".join(cells)):
            raise ragged_row_error(source, number, len(cells), width)
    if times and rows[1:]:
        attributes = [[row[at] for row in rows[1:]] for at in range(min(times))]
        names = series_names(attributes, len(rows) - 1)
        values = [
            [name, *(row[at] for at in times)] for name, row in zip(names, rows[1:], strict=True)
        ]
        rows = [["date", *times.values()], *values]
    return [
        Line(at, join_with_tabs(cells)) for at, cells in enumerate(zip(*rows, strict=True), start=1)
    ]


def _is_legend(cells: list[str]) -> bool:
    """Whether a row's cells under the times are one word and then blanks, as in a legend."""
    return any(cells) and not any(cells[1:]) and kind_of(strip_flag(cells[0])) is Kind.WORD


def _strip_noaa_framing(lines: list[Line]) -> tuple[list[Line], tuple[str, ...]]:
    """The rows and the missing-value code of a file in NOAA's layout; otherwise all the lines.

    That layout is a line with the first and last year, one row for each year, and then the code.
    """
    span = _YEAR_SPAN.fullmatch(lines[0].text) if lines else None
    if span is None:
        return lines, ()
    years = range(int(span[1]), int(span[2]) + 1)
    rows, after = lines[1 : len(years) + 1], lines[len(years) + 1 :]
    if not rows or [line.text.split()[:1] for line in rows] != [[str(year)] for year in years]:
        return lines, ()
    code = after[0].text.split()[:1] if after else []
    return rows, tuple(filter(PLAIN_NUMBER.fullmatch, code))
