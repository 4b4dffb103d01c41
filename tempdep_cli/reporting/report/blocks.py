"""The terminal's summary of a result, as plain paragraphs and tables for a template."""

from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from rich.style import Style
from rich.table import Table
from rich.text import Text

from tempdep_cli.reporting import layout, matrix_summary, network_summary
from tempdep_cli.reporting.group_summary import show_group
from tempdep_cli.reporting.pair_summary import show_pair
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.loading import AnyResult
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult


class StyledText(NamedTuple):
    """A paragraph or a cell, and whether the terminal shows it in bold."""

    text: str
    is_bold: bool


class PlainTable(NamedTuple):
    """A table's cells. One without ``headers`` has a label and a value in each row."""

    headers: list[str]
    rows: list[list[StyledText]]
    is_numeric: list[bool]


def summary_blocks(result: AnyResult, folder: str) -> list[StyledText | PlainTable]:
    """The lines and tables that the result's command prints, in order."""
    with layout.collecting() as parts:
        if isinstance(result, MatrixResult):
            matrix_summary.show(result, Path(folder))
        elif isinstance(result, NetworkResult):
            network_summary.show(result, Path(folder))
        elif isinstance(result, GroupResult):
            show_group(result, Path(folder))
        else:
            show_pair(result)
    blocks: list[StyledText | PlainTable] = []
    for part in parts:
        blocks += [plain_table(part)] if isinstance(part, Table) else map(_styled, part.split("\n"))
    return blocks


def plain_table(table: Table) -> PlainTable:
    """The headers, cells and alignment of a table that ``layout`` built."""
    columns = [[_styled(cell) for cell in column.cells] for column in table.columns]
    return PlainTable(
        [str(column.header) for column in table.columns] if table.show_header else [],
        [list(row) for row in zip_longest(*columns, fillvalue=StyledText("", False))],
        [column.justify == "right" for column in table.columns],
    )


def _styled(content: object) -> StyledText:
    """A cell's or a line's text, which is bold if its first letter is."""
    if not isinstance(content, Text):
        return StyledText(str(content), False)
    styles = [content.style, *(span.style for span in content.spans if span.start == 0)]
    style = Style.combine(Style.parse(str(own)) for own in styles)
    return StyledText(content.plain, bool(style.bold))
