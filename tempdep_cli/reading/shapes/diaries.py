"""Recognise diary (experience-sampling) tables whose runs the user has not marked.

Such a table stacks several people, or days of prompts. The advice names the options to read it.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.columns import Column
from tempdep_cli.reading.cells.kinds import MISSING
from tempdep_cli.reading.table import factorize, steps_within
from tempdep_cli.words import typed, typed_names

_NUMBER = r"(?:id|no|nr|num|number|code|index|idx|count)?"
_PERSON = re.compile(
    rf"(?:subj(?:ect)?|sub|participant|person|patient|user|respondent|pp|ppn){_NUMBER}|[psu]?id"
)
_DAY = re.compile(rf"(?:study|diary|esm|ema)?day{_NUMBER}")
_PROMPT = re.compile(
    rf"(?:day|daily)?(?:beep|prompt|ping|occasion|signal|notif(?:ication)?|moment|survey){_NUMBER}"
)
_MIN_ROWS_PER_RUN = 3


@dataclass(frozen=True)
class Diary:
    """A table that may be a diary, and the advice on how to read it.

    ``filled`` marks the rows that are not empty, and ``given`` names the columns of --runs.
    """

    columns: Sequence[Column]
    filled: Flags
    given: Sequence[str]

    def _options(self, has_time: bool) -> str | None:
        """Return the options that would read the table as a diary, or None if it needs none."""
        if not any(_PERSON.fullmatch(c.key) or _PROMPT.fullmatch(c.key) for c in self.columns):
            return None
        columns = self.columns
        if not self.filled.all():
            columns = [column.take(self.filled) for column in columns]
        return _options_for(columns, [c for c in columns if c.name in self.given], has_time)

    @contextmanager
    def advising(self) -> Iterator[None]:
        """Add the diary options to an ``InputError``: stacked runs often cause a refused time."""
        try:
            yield
        except InputError as error:
            if not (options := self._options(has_time=False)):
                raise
            advice = f"For several people or days, as in a diary, pass {options}."
            raise InputError(f"{error} {advice}") from None

    def check(self, has_time: bool, source: str, notices: Notices) -> bool:
        """Warn if the table seems to be a diary with unmarked runs, and return whether it does."""
        if options := self._options(has_time):
            notices.warn(
                "unmarked-runs",
                "{source} seems to stack several people or days. Lags would run from one into the "
                "next, and their levels would pass for dependence. Pass {options}. For a result of "
                "each person's own, run matrix with --subject-column instead.",
                source=source,
                options=options,
            )
        return bool(options)


def _options_for(columns: Sequence[Column], given: Sequence[Column], has_time: bool) -> str | None:
    """Return the options that the person, day and prompt columns call for, or None."""
    people = [c for c in columns if _PERSON.fullmatch(c.key) and _can_label_runs(c)][:1]
    prompt = next((c for c in columns if _PROMPT.fullmatch(c.key) and _is_whole(c)), None)
    runs = list(given) or people
    day = next((c for c in columns if _DAY.fullmatch(c.key) and _is_whole(c)), None)
    # With one prompt a day, the days are the time.
    if prompt and day and _rises_within(day, runs):
        return None if given and has_time else _daily_options(columns, runs, day)
    if prompt and not prompt.steps().any():
        prompt = None
    if prompt and not _rises_within(prompt, runs):
        days = (c for c in columns if _DAY.fullmatch(c.key) or c.holds_dates)
        day = next(
            (c for c in days if _rises_within(prompt, [*runs, c]) and _can_label_runs(c)), None
        )
        runs, prompt = ([*runs, day], prompt) if day else (runs, None)
    if not runs or (given and (has_time or not prompt)):
        return None
    if not people and has_time:
        return None
    flags = f"--runs {typed_names([column.name for column in runs])}"
    if prompt:
        flags += f" --time-column {typed_names([prompt.name])} --skip-absent"
    return flags + " --missing skip" * bool(prompt or any(map(_has_missing, columns)))


def _daily_options(columns: Sequence[Column], runs: Sequence[Column], day: Column) -> str | None:
    """Return the options for a diary with one prompt a day; None if no column labels runs."""
    if not runs:
        return None
    has_holes = bool((_steps_within(day, runs) > 1).any())
    return (
        f"--runs {typed_names([column.name for column in runs])} --time-column {typed(day.name)}"
        + " --skip-absent" * has_holes
        + " --missing skip" * (has_holes or any(map(_has_missing, columns)))
    )


def _can_label_runs(column: Column) -> bool:
    """Return whether a column can label runs: several labels, none missing, a few rows each."""
    if column.numbers is not None and not _is_whole(column):
        return False
    if column.cells.dtype == object and any(cell.lower() in MISSING for cell in column.cells):
        return False
    return bool(1 < factorize(column.cells).max() + 1 <= len(column.cells) / _MIN_ROWS_PER_RUN)


def _is_whole(column: Column) -> bool:
    """Return whether every row holds a whole number."""
    return column.numbers is not None and bool(
        np.isfinite(column.numbers).all() and not np.any(column.numbers % 1)
    )


def _has_missing(column: Column) -> bool:
    """Return whether a column of numbers has missing values."""
    return column.numbers is not None and bool(np.isnan(column.numbers).any())


def _rises_within(counter: Column, runs: Sequence[Column]) -> bool:
    """Return whether a column strictly increases within each run that ``runs`` labels."""
    return bool((_steps_within(counter, runs) > 0).all())


def _steps_within(counter: Column, runs: Sequence[Column]) -> Floats:
    """Return the differences between a column's successive values within each run."""
    codes = factorize(np.zeros(len(counter.cells)), *(column.cells for column in runs))
    return steps_within(np.asarray(counter.numbers), codes)
