"""The pieces that terminal summaries share. Users' text is never read as markup."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from tempdep_cli.limits import SMALLEST_PVALUE
from tempdep_cli.reporting.streams import printable
from tempdep_cli.words import counted

# Each heading, with the column that it shows and how.
Figures = Mapping[str, tuple[str, Callable[[Any], str]]]
_LOG_WIDTH = 80
METHODS = {
    "exact": "exact, from every arrangement",
    "resamples": "from the resamples",
    "spectral": "approximate, from the spectra",
    "spectral-tail": "approximate, from the spectral tail, since next to no resample reached it",
}


def show(*parts: Any) -> None:
    """Print blocks with an empty line between them, and no trailing spaces."""
    width = None if sys.stdout.isatty() else _LOG_WIDTH
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    with console.capture() as captured:
        for index, part in enumerate(parts):
            if index:
                console.line()
            console.print(part)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def text(content: str, style: str = "") -> Text:
    # Escaped before layout, so that columns still line up where only ASCII can be shown.
    encoding = sys.stdout.encoding or "utf-8"
    return Text(printable(content).encode(encoding, "backslashreplace").decode(encoding), style)


def facts(rows: Mapping[str, str | None]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, value in rows.items():
        if value:
            grid.add_row(label, text(value))
    return grid


def table(
    headers: Sequence[str], rows: Iterable[Sequence[str | Text]], left: Iterable[int] = ()
) -> Table:
    """Numbers to the right, apart from the columns in ``left``."""
    result = Table(box=None, pad_edge=False, header_style="bold")
    for index, header in enumerate(headers):
        is_text = index in left
        result.add_column(
            text(header),
            justify="left" if is_text else "right",
            overflow="fold",
            no_wrap=not is_text,
        )
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    return result


def pair_table(pairs: list[dict[str, Any]], figures: Figures, names_width: int) -> Table:
    """Long names, as atlases have, go one above the other."""
    stacked = sum(max(len(pair[side]) for pair in pairs) for side in "xy") > names_width
    rows: list[list[str]] = []
    for pair in pairs:
        cells = [shown(pair[column]) for column, shown in figures.values()]
        if stacked:
            rows += [["x", pair["x"], *cells], ["y", pair["y"]]]
        else:
            rows.append([pair["x"], pair["y"], *cells])
    return table([*(["", "series"] if stacked else ["x", "y"]), *figures], rows, [0, 1])


def number(value: float | None, pattern: str = ".4f") -> str:
    return "-" if value is None or value != value else format(value, pattern)


def pvalue(value: float | None) -> str:
    return number(value, ".3g")


def equals_pvalue(value: float) -> str:
    """The least p-value that is reported stands for any smaller one too."""
    return f"{'<=' if value <= SMALLEST_PVALUE else '='} {pvalue(value)}"


def what_was_read(summary: Mapping[str, Any]) -> dict[str, str | None]:
    sources = summary["sources"]
    origin = ", ".join(sources) if len(sources) <= 3 else counted(len(sources), "file")
    dates = f", {summary['first_time']} to {summary['last_time']}" if summary["first_time"] else ""
    runs = f" in {summary['runs']:,} runs" if summary.get("runs", 1) > 1 else ""
    size = f"{counted(summary['rows'], 'row')}{runs}, {counted(summary['columns'], 'column')}"
    return {"Read": f"{size} from {origin}{dates}", "Prepared": "; ".join(summary["steps"])}


def null_name(kind: str, blocks: int | None) -> str:
    return (
        f"{blocks} blocks"
        if blocks
        else {
            "shift": "circular shifts",
            "wild": "wild bootstrap",
            "spectral": "spectral",
            "runs": "re-paired runs",
        }[kind]
    )
