"""A table of participants to each subject's group."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tempdep_cli.errors import InputError, require_choice
from tempdep_cli.notices import Notices
from tempdep_cli.reading.text.decoding import decode, split_lines
from tempdep_cli.reading.text.delimiters import SPACES, split_cells
from tempdep_cli.studies.group.matching import match_ids
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import listing

Participants = str | os.PathLike[str] | pd.DataFrame
_BIDS_ID = "participant_id"
_ID_NAME = re.compile(r"(.*[\W_])?(id|(participant|subject|subj|sub)(id|s|key)?)", re.IGNORECASE)
_NO_LABEL = {"", "n/a", "#n/a", "na", "nan", "null"}


@dataclass(frozen=True)
class Grouping:
    """Each subject's id and label, and the two labels in order."""

    ids: list[str]
    labels: list[str | None]
    groups: tuple[str, str]


def group_subjects(
    subjects: Sequence[Subject], participants: Participants, by: str, notices: Notices
) -> Grouping:
    if isinstance(participants, pd.DataFrame):
        source, rows = "participants", _frame_rows(participants)
    else:
        source, rows = str(participants), _file_rows(Path(participants), notices)
    header, *body = rows
    require_choice("--by", by, header)
    if header.count(by) > 1:
        raise InputError(f"{source} has {header.count(by)} columns called {by}. Rename one.")
    column, places = _match(subjects, header, body, source)
    ids, given = ([body[at][index] for at in places] for index in (column, header.index(by)))
    labels = [None if label.casefold() in _NO_LABEL else label for label in given]
    notices.note(
        f"Subjects were matched to {header[column]} in {source}: {subjects[0].name} is {ids[0]}."
        + f" {len(body) - len(ids):,} of its {len(body):,} rows have no subject."
        * (len(body) > len(ids))
    )
    if unlabelled := [s.name for s, label in zip(subjects, labels, strict=True) if label is None]:
        notices.warn(
            "no-label",
            "Left out of the comparison, as {source} gives no {by}: {subjects:5}.",
            source=source,
            by=by,
            subjects=unlabelled,
        )
    sizes = Counter(label for label in labels if label is not None)
    if len(sizes) != 2 or min(sizes.values()) < 2:
        found = (
            listing((f"{label} ({size})" for label, size in sizes.most_common()), 5) or "no value"
        )
        raise InputError(
            f"--by {by} must split the subjects into two groups of two or more, but they have "
            f"{found}. Choose another column, or give only the folders of two groups."
        )
    return Grouping(ids, labels, (min(sizes), max(sizes)))


def _file_rows(path: Path, notices: Notices) -> list[list[str]]:
    """Cells stay text, so that an id keeps its zeros."""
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
    subjects: Sequence[Subject], header: list[str], body: list[list[str]], source: str
) -> tuple[int, list[int]]:
    """The column of ids, and each subject's row. Columns that could be it must not disagree."""
    columns = [at for at, name in enumerate(header) if name == _BIDS_ID] or [
        at for at, name in enumerate(header) if _ID_NAME.fullmatch(name)
    ]
    if not columns:
        raise InputError(
            f"{source} has no column of ids among {listing(header, 5)}. Call it {_BIDS_ID}."
        )
    matches, errors = {}, []
    for at in columns:
        try:
            matches[at] = match_ids(
                subjects, [row[at] for row in body], f"{header[at]} in {source}"
            )
        except InputError as error:
            errors.append(error)
    if not matches:
        raise errors[0]
    if len(set(map(tuple, matches.values()))) > 1:
        raise InputError(
            f"{source}: the columns {listing((header[at] for at in matches), 5)} match the "
            f"subjects to different rows. Call the right one {_BIDS_ID}."
        )
    return next(iter(matches.items()))
