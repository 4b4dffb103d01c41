"""Write results to standard output, and notes, warnings and progress to standard error."""

import json
import re
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from shutil import get_terminal_size

from tempdep_cli.runtime.compile_events import on_first_compile
from tempdep_cli.runtime.progress import Advance, no_progress

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_FIRST_LINE_SECONDS = 5
_LATER_LINES_SECONDS = 30


def printable(text: str) -> str:
    """The text with control characters escaped, so that a name cannot drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def duration(seconds: float) -> str:
    """The time in words, in the largest unit of which it makes at least two: "2.5 min"."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.{1 if seconds < 10 * size else 0}f} {unit}"
    return f"{seconds:.0f} s"


def print_json(content: object) -> None:
    """Print the content as indented JSON. NaN and infinity raise ValueError."""
    print(json.dumps(content, indent=2, allow_nan=False))


def print_to_stderr(label: str, message: str) -> None:
    """Print "label: message" to standard error: wrapped on a terminal, one line in a log."""
    line = printable(f"{label}: {message}")
    if sys.stderr.isatty():
        width = get_terminal_size().columns
        line = textwrap.fill(
            line, width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
        )
    print(line, file=sys.stderr, flush=True)


@dataclass
class Messenger:
    """Prints notes, warnings and progress to standard error. ``quiet`` leaves only the warnings."""

    quiet: bool = False
    _printed: set[str] = field(default_factory=set)

    def note(self, message: str) -> None:
        """Print a note unless quiet, even if it was printed before."""
        if not self.quiet:
            print_to_stderr("Note", message)

    def notes(self, messages: Iterable[str]) -> None:
        """Print the notes that were not printed before, unless quiet."""
        for message in self._take_new(messages):
            self.note(message)

    def warnings(self, messages: Iterable[str]) -> None:
        """Print the warnings that were not printed before."""
        for message in self._take_new(messages):
            print_to_stderr("Warning", message)

    def _take_new(self, messages: Iterable[str]) -> list[str]:
        """The messages not seen before, which now count as printed."""
        fresh = [message for message in dict.fromkeys(messages) if message not in self._printed]
        self._printed.update(fresh)
        return fresh

    def noting_compiles(self) -> AbstractContextManager[None]:
        """A block in which the first compile prints a note, on a terminal and unless quiet."""
        if self.quiet or not sys.stderr.isatty():
            return nullcontext()
        return on_first_compile(self._note_compile)

    def _note_compile(self, is_cached: bool) -> None:
        """Print that compiling has started, and whether it will recur."""
        self.note(
            "Compiling the routines that this run needs. "
            + (
                "Each is compiled once after an install, so later runs start sooner."
                if is_cached
                else "This happens each time, since no cache folder is writable. "
                "Set NUMBA_CACHE_DIR to one that is."
            )
        )

    @contextmanager
    def progress(self, unit: str, total: int, done: int) -> Iterator[Advance]:
        """Yield an ``Advance`` that shows a bar on a terminal, lines in a log, or nothing."""
        reporter = (
            no_progress if self.quiet else _progress_bar if sys.stderr.isatty() else _progress_lines
        )
        with reporter(unit, total, done) as advance:
            yield advance


@contextmanager
def _progress_lines(unit: str, total: int, done: int) -> Iterator[Advance]:
    """Yield an ``Advance`` that logs progress and the time left, at growing intervals."""
    start, at_start, due = time.monotonic(), done, float(_FIRST_LINE_SECONDS)

    def advance(count: int) -> None:
        nonlocal done, due
        done, elapsed = done + count, time.monotonic() - start
        if elapsed >= due and at_start < done < total:
            left = duration(elapsed * (total - done) / (done - at_start))
            print_to_stderr(
                "Progress", f"{done:,} of {total:,} {unit} ({done / total:.0%}), about {left} left"
            )
            due = elapsed + max(_LATER_LINES_SECONDS, elapsed / 10)

    yield advance


@contextmanager
def _progress_bar(unit: str, total: int, done: int) -> Iterator[Advance]:
    """Yield an ``Advance`` that moves a progress bar, which is erased at the end."""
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
