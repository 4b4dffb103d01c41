"""Standard output and standard error: results on the one, everything else on the other."""

import json
import re
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from shutil import get_terminal_size

from tempdep_cli.runtime.progress import Advance, no_progress

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_FIRST_LINE_SECONDS = 5
_LATER_LINES_SECONDS = 30


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.{1 if seconds < 10 * size else 0}f} {unit}"
    return f"{seconds:.0f} s"


def print_json(content: object) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def tell(label: str, message: str) -> None:
    """One line in a log, so that it can be searched; wrapped on a terminal."""
    line = printable(f"{label}: {message}")
    if sys.stderr.isatty():
        width = get_terminal_size().columns
        line = textwrap.fill(
            line, width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
        )
    print(line, file=sys.stderr, flush=True)


@dataclass
class Messenger:
    """Says each listed note and warning once. ``quiet`` leaves only the warnings."""

    quiet: bool = False
    _said: set[str] = field(default_factory=set)

    def note(self, message: str) -> None:
        if not self.quiet:
            tell("Note", message)

    def notes(self, messages: Iterable[str]) -> None:
        for message in self._unsaid(messages):
            self.note(message)

    def warnings(self, messages: Iterable[str]) -> None:
        for message in self._unsaid(messages):
            tell("Warning", message)

    def _unsaid(self, messages: Iterable[str]) -> list[str]:
        fresh = [message for message in dict.fromkeys(messages) if message not in self._said]
        self._said.update(fresh)
        return fresh

    @contextmanager
    def progress(self, unit: str, total: int, done: int) -> Iterator[Advance]:
        shown = no_progress if self.quiet else _bar if sys.stderr.isatty() else _lines
        with shown(unit, total, done) as advance:
            yield advance


@contextmanager
def _lines(unit: str, total: int, done: int) -> Iterator[Advance]:
    start, at_start, due = time.monotonic(), done, float(_FIRST_LINE_SECONDS)

    def advance(count: int) -> None:
        nonlocal done, due
        done, elapsed = done + count, time.monotonic() - start
        if elapsed >= due and at_start < done < total:
            left = duration(elapsed * (total - done) / (done - at_start))
            tell(
                "Progress", f"{done:,} of {total:,} {unit} ({done / total:.0%}), about {left} left"
            )
            due = elapsed + max(_LATER_LINES_SECONDS, elapsed / 10)

    yield advance


@contextmanager
def _bar(unit: str, total: int, done: int) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit),
        progress.TimeElapsedColumn(),
        progress.TextColumn("gone,"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
    )
    # Slow measures finish a tile only every few minutes, so the rate is taken over a long time.
    bar = progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=2,
        speed_estimate_period=3600,
    )
    with bar:
        task = bar.add_task(unit, total=total, completed=done)
        bar.advance(task, 0)  # the first sample of the rate
        yield lambda count: bar.advance(task, count)
