"""The building blocks of summaries, for a terminal or a report. Users' text is never markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from tempdep_cli.limits import SMALLEST_PVALUE
from tempdep_cli.reporting.streams import printable
from tempdep_cli.words import counted, lag_in_time

# For each heading of a table: the field that it shows, and the function that formats it.
ColumnFormats = Mapping[str, tuple[str, Callable[[Any], str]]]
_LOG_WIDTH = 80
METHODS = {
    "exact": "exact, from every arrangement",
    "resamples": "from the resamples",
    "spectral": "approximate, from the spectra",
    "spectral-tail": "approximate, from the spectral tail, since next to no resample reached it",
}
_collected: ContextVar[list[Text | Table] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[Text | Table]]:
    """Yield a list that gets the blocks of ``show``, which then prints nothing.

    Blocks that are built meanwhile do not depend on the terminal's width or encoding.
    """
    blocks: list[Text | Table] = []
    token = _collected.set(blocks)
    try:
        yield blocks
    finally:
        _collected.reset(token)


def encoding() -> str:
    """The encoding that the blocks will be written in."""
    return (_collected.get() is None and sys.stdout.encoding) or "utf-8"


def show(*parts: Any) -> None:
    """Print blocks with an empty line between them, and no trailing spaces."""
    if (blocks := _collected.get()) is not None:
        blocks.extend(parts)
        return
    width = None if sys.stdout.isatty() else _LOG_WIDTH
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    with console.capture() as captured:
        for index, part in enumerate(parts):
            if index:
                console.line()
            console.print(part)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def text(content: str, style: str = "") -> Text:
    """The content as Rich text, with control characters and what stdout cannot encode escaped."""
    # Escaped before layout, so that columns still line up where only ASCII can be shown.
    codec = encoding()
    return Text(printable(content).encode(codec, "backslashreplace").decode(codec), style)


def facts(rows: Mapping[str, str | None]) -> Table:
    """A grid of bold labels and their values, leaving out the rows with no value."""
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
    """A borderless table, aligned right except for the columns whose indices are in ``left``."""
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


def pair_table(pairs: list[dict[str, Any]], formats: ColumnFormats, names_width: int) -> Table:
    """A table of pairs, with their names followed by the columns in ``formats``.

    If the names together are wider than ``names_width``, as an atlas's can be, a terminal has y
    below x. A column that an earlier release did not store is left out.
    """
    formats = {heading: own for heading, own in formats.items() if own[0] in pairs[0]}
    width = sum(max(len(pair[side]) for pair in pairs) for side in "xy")
    stacked = width > names_width and _collected.get() is None
    rows: list[list[str]] = []
    for pair in pairs:
        cells = [formatter(pair[column]) for column, formatter in formats.values()]
        if stacked:
            rows += [["x", pair["x"], *cells], ["y", pair["y"]]]
        else:
            rows.append([pair["x"], pair["y"], *cells])
    return table([*(["", "series"] if stacked else ["x", "y"]), *formats], rows, [0, 1])


def number(value: float | None, pattern: str = ".4f") -> str:
    """The value formatted by ``pattern``, or "-" for None and NaN."""
    return "-" if value is None or value != value else format(value, pattern)


def pvalue(value: float | None) -> str:
    """The p-value to three significant digits, or "-" if there is none."""
    return number(value, ".3g")


def equals_pvalue(value: float) -> str:
    """ "= p", or "<= p" at the smallest reported p-value, which stands for any below it too."""
    return f"{'<=' if value <= SMALLEST_PVALUE else '='} {pvalue(value)}"


def describe_input(summary: Mapping[str, Any]) -> dict[str, str | None]:
    """The "Read" and "Prepared" rows of a summary, from the fields of an ``InputSummary``."""
    sources = summary["sources"]
    origin = ", ".join(sources) if len(sources) <= 3 else counted(len(sources), "file")
    dates = f", {summary['first_time']} to {summary['last_time']}" if summary["first_time"] else ""
    runs = f" in {summary['runs']:,} runs" if summary.get("runs", 1) > 1 else ""
    size = f"{counted(summary['rows'], 'row')}{runs}, {counted(summary['columns'], 'column')}"
    return {"Read": f"{size} from {origin}{dates}", "Prepared": "; ".join(summary["steps"])}


def in_time(lag: float, summary: Mapping[str, Any], wording: str = " ({})") -> str:
    """The time that a lag spans, from the fields of an ``InputSummary``; empty if not known."""
    step = summary.get("time_step")
    return wording.format(lag_in_time(lag, step, summary["time_unit"])) if step and lag else ""


def rows_of_x(summary: Mapping[str, Any], wording: str = " {}") -> str:
    """The rows that x was tested on, from the fields of an ``InputSummary``; empty if on all."""
    steps = (step for step in summary["step_records"] if step["kind"] == "choose-rows")
    return "".join(wording.format(step["rows"]) for step in steps)


def null_name(kind: str, blocks: int | None) -> str:
    """The null's name for the user, such as "20 blocks" or "circular shifts"."""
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
