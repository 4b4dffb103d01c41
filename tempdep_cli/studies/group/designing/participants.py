"""A table of participants to each subject's row of it. Cells stay text, so ids keep their zeros."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.text.decoding import decode, split_lines
from tempdep_cli.reading.text.delimiters import SPACES, split_cells
from tempdep_cli.studies.group.designing.matching import match_rows
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import listing

Participants = str | os.PathLike[str] | pd.DataFrame
_BIDS_ID = "participant_id"
_ID_NAME = re.compile(r"(.*[\W_])?(id|(participant|subject|subj|sub)(id|s|key)?)", re.IGNORECASE)
_SCAN_NAME = re.compile(r"(folder|scan|person)([\W_]?(id|name))?", re.IGNORECASE)


@dataclass(frozen=True)
class Matched:
    """``rows`` has one for each subject. The column ``key`` has the ids that were matched."""

    source: str
    header: list[str]
    rows: list[list[str]]
    key: int


def match_participants(
    subjects: Sequence[Subject], participants: Participants, person: str | None, notices: Notices
) -> Matched:
    """Only with the column of a ``person`` may several subjects have one id."""
    if isinstance(participants, pd.DataFrame):
        source, rows = "participants", _frame_rows(participants)
    else:
        source, rows = str(participants), _file_rows(Path(participants), notices)
    header, *body = rows
    key, places, more = _match(subjects, header, body, source, person)
    names, first = ([row[at] for at in (key, *more)] for row in (header, body[places[0]]))
    unused = len(body) - len(set(places))
    notices.note(
        f"Subjects were matched to {' and '.join(names)} in {source}: {subjects[0].name} is "
        f"{', '.join(first)}."
        + f" {unused:,} of its {len(body):,} rows have no subject."
        * bool(unused)
    )
    return Matched(source, header, [body[at] for at in places], key)


def _file_rows(path: Path, notices: Notices) -> list[list[str]]:
    try:
        text = decode(path.read_bytes(), str(path), None, notices)
    except OSError as error:
        raise InputError(f"--participants {path}: {error.strerror}. Check the name.") from error
    except InputError as error:
        raise InputError(f"--participants {path} is not text. Save it as TSV or CSV.") from error
    lines = [line for line in split_lines(text) if line.text.strip(" \t,;")]
    if len(lines) < 2:
        raise InputError(f"{path} needs a header, and a row for each participant.")
    delimiter = next((mark for mark in "\t;," if mark in lines[0].text), SPACES)
    rows = [split_cells(line.text, delimiter) for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{path}, line {line.number}: {len(row)} cells, but the header has "
                f"{len(rows[0])}. Write n/a for what is missing."
            )
    return rows


def _frame_rows(frame: pd.DataFrame) -> list[list[str]]:
    def as_text(cell: object) -> str:
        # One missing value turns a column of whole numbers into floats.
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()

    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return [list(map(as_text, row)) for row in (frame.columns, *cells)]


def _match(
    subjects: Sequence[Subject],
    header: list[str],
    body: list[list[str]],
    source: str,
    person: str | None,
) -> tuple[int, list[int], list[int]]:
    """The column of ids, each subject's row, and the other columns that it took to find that.

    Columns that could hold the ids must not disagree.
    """
    usual = [at for at, name in enumerate(header) if name == _BIDS_ID] or [
        at for at, name in enumerate(header) if _ID_NAME.fullmatch(name)
    ]
    # These serve only where the usual ids fail. Scans that are bare numbers count visits.
    others = [
        at
        for at, name in enumerate(header)
        if name == person
        or (_SCAN_NAME.fullmatch(name) and not all(row[at].isdigit() for row in body))
    ]
    if not usual and not others:
        raise InputError(
            f"{source} has no column of ids among {listing(header, 5)}. Call it {_BIDS_ID}."
        )
    matches: dict[int, tuple[list[int], list[int]]] = {}
    errors = []
    for at in (*usual, *others):
        if at not in usual and matches:
            break
        try:
            matches[at] = match_rows(subjects, header, body, at, source, person is not None)
        except InputError as error:
            errors.append(error)
    if not matches:
        raise errors[0]
    if len({tuple(places) for places, _ in matches.values()}) > 1:
        raise InputError(
            f"{source}: the columns {listing((header[at] for at in matches), 5)} match the "
            f"subjects to different rows. Call the right one {_BIDS_ID}."
        )
    key = next(iter(matches))
    return key, *matches[key]
