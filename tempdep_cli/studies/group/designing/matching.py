"""Match each subject's name to an id in a participants' table.

Names are compared as words: runs of letters, runs of digits, and plus signs, without case or
leading zeros. So sub-01 matches 1, and NYU_0050952_rois matches 50952, but sub-10 does not match 1.
"""

import re
import unicodedata
from collections.abc import Sequence
from itertools import takewhile

from tempdep_cli.errors import InputError
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import listing, typed

Words = tuple[str, ...]
RowOfSubject = dict[int, int]  # from a subject's index to its row's
LABEL = r"(?:[^\W_]|\+)+"  # what BIDS allows after sub- or task-
_PREFIXES = ("sub", "subj", "subject")
_BIDS_LABEL = re.compile(rf"(?<![^\W_])sub-({LABEL})", re.IGNORECASE)
_ENTITY = re.compile(rf"(?<![^\W_])(sub|ses|task|acq|run|dir|echo)-({LABEL})")
_ENTITY_OF = {"participant_id": "sub", "session": "ses", "session_id": "ses"}
# A number after one of these words counts a person's scans.
_OCCASION = re.compile(r"ses+|session|run|visit|scan|wave|day|week|time(point)?|rest|tp|[tv]")


def normalise_nfc(text: str) -> str:
    """The text in Unicode's composed form (NFC), since macOS writes é as e and an accent."""
    return unicodedata.normalize("NFC", text)


def _words(text: str) -> Words:
    """The words of a name, without case or leading zeros."""
    words = re.findall(r"\d+|[^\W\d_]+|\+", normalise_nfc(text).casefold())
    return tuple(word.lstrip("0") or "0" for word in words)


def _without_prefix(words: Words) -> Words:
    """The words without a leading sub, subj or subject, unless that is the only one."""
    return words[1:] if len(words) > 1 and words[0] in _PREFIXES else words


def normalised_id(text: str) -> str:
    """An id in a normal form, which is the same for sub-01, Subject_1 and 1."""
    return " ".join(_without_prefix(_words(text))) or text


def entities(name: str | None) -> dict[str, str]:
    """The BIDS entities in a name, such as {"ses": "pre"} for ses-pre."""
    return dict(_ENTITY.findall(normalise_nfc(name or "")))


def entity_of(column: str) -> str:
    """The BIDS entity that a column stands for, such as ses for session_id; or else its name."""
    return _ENTITY_OF.get(column, column)


def match_rows(
    subjects: Sequence[Subject],
    header: Sequence[str],
    body: Sequence[Sequence[str]],
    key: int,
    source: str,
    repeated: bool,
    allow_unmatched: bool,
) -> tuple[RowOfSubject, list[int]]:
    """Each subject's row by the ids in column ``key``, and the columns that told repeats apart.

    Two subjects with one id are refused unless scans are ``repeated``. A subject without a row is
    refused unless ``allow_unmatched``.
    """
    names = [normalise_nfc(subject.known_as or "") for subject in subjects]
    ids, where = [row[key] for row in body], f"{header[key]} in {source}"
    rows: dict[Words, list[int]] = {}
    for at, text in enumerate(ids):
        rows.setdefault(_without_prefix(_words(text)), []).append(at)
    found = [
        _rows_of(name, informative, rows, repeated)
        for name, informative in zip(names, _informative_words(names), strict=True)
    ]
    _require_rows(subjects, found, where, ids, allow_unmatched)
    used: list[int] = []
    if all(len({normalised_id(ids[at]) for at in candidates}) <= 1 for candidates in found):
        found, used = _narrow_by_visit(names, found, header, body, key)
    owners: dict[str, Subject] = {}
    for subject, candidates in zip(subjects, found, strict=True):
        if not candidates and allow_unmatched:
            continue
        if not candidates:
            raise InputError(
                f"{source} has a row for each scan, but none whose "
                f"{' and '.join(header[at] for at in used)} fits {subject.name}. Add its row, or "
                "leave it out."
            )
        if len(candidates) > 1:
            raise InputError(
                f"{subject.name} matches more than one {where}: "
                f"{listing((ids[at] for at in candidates), 5)}. Name each folder sub-ID. Keep one "
                "row for each participant; or one for each scan, with a session that is in its "
                "folder's name."
            )
        first = owners.setdefault(normalised_id(ids[candidates[0]]), subject)
        if first is not subject and not repeated:
            raise InputError(
                f"{first.name} and {subject.name} both match {ids[candidates[0]]}, of {where}. "
                "Sessions of one person are not independent subjects: add --person "
                f"{typed(header[key])}."
            )
    return {at: candidates[0] for at, candidates in enumerate(found) if candidates}, used


def match_files(
    subjects: Sequence[Subject], files: Sequence[str], source: str, allow_unmatched: bool
) -> RowOfSubject:
    """Each subject's row of a BIDS scans.tsv: the one whose file has its name's entities."""

    def parts(name: str | None) -> dict[str, Words]:
        return {entity: _words(label) for entity, label in entities(name).items()}

    by_person: dict[Words, list[tuple[int, dict[str, Words]]]] = {}
    for at, stated in enumerate(map(parts, files)):
        by_person.setdefault(stated["sub"], []).append((at, stated))
    found = []
    for subject in subjects:
        named = parts(subject.known_as)
        fitting = [
            at
            for at, stated in by_person.get(named.get("sub", ()), ())
            if all(named[entity] == stated[entity] for entity in named.keys() & stated.keys())
        ]
        # The same session has anatomical scans and field maps too.
        found.append(fitting := [at for at in fitting if "_bold." in files[at]] or fitting)
        if len(fitting) > 1:
            raise InputError(
                f"{subject.name} matches more than one file in {source}: "
                f"{listing((files[at] for at in fitting), 3)}. Put what tells them apart, such as "
                "run-1, in the folder's name, or keep one row."
            )
    _require_rows(subjects, found, f"filename in {source}", files, allow_unmatched)
    return {at: rows[0] for at, rows in enumerate(found) if rows}


def _require_rows(
    subjects: Sequence[Subject],
    found: list[list[int]],
    where: str,
    ids: Sequence[str],
    allow_unmatched: bool,
) -> None:
    """Refuse subjects that match no row; with ``allow_unmatched``, only if none matches."""
    unmatched = [
        subject.name for subject, candidates in zip(subjects, found, strict=True) if not candidates
    ]
    if len(unmatched) > allow_unmatched * (len(subjects) - 1):
        raise InputError(
            f"No {where} matches {listing(unmatched, 5)}; it has {listing(ids, 5) or 'no rows'}. "
            "Add their rows, name each folder after its id, or leave them out."
        )


def _narrow_by_visit(
    names: Sequence[str],
    found: list[list[int]],
    header: Sequence[str],
    body: Sequence[Sequence[str]],
    key: int,
) -> tuple[list[list[int]], list[int]]:
    """Each subject's candidate rows narrowed to the visit in its name, and the columns used.

    Columns that stand for BIDS entities are tried first. A column is used only if it leaves most
    subjects a row.
    """
    stated = {entity for name in names for entity in entities(name)}
    varying = [
        at
        for at in range(len(header))
        if at != key and any(len({body[row][at] for row in candidates}) > 1 for candidates in found)
    ]
    used: list[int] = []
    for by_entity in (True, False):
        if max(map(len, found)) < 2:
            break
        for at in (at for at in varying if (entity_of(header[at]) in stated) == by_entity):
            fitting = [
                [
                    row
                    for row in candidates
                    if _name_states(name, body[row][key], header[at], body[row][at])
                ]
                for name, candidates in zip(names, found, strict=True)
            ]
            if 2 * sum(map(bool, fitting)) > sum(map(bool, found)) and fitting != found:
                found, used = fitting, [*used, at]
    return found, used


def _name_states(name: str, own_id: str, column: str, cell: str) -> bool:
    """Whether a subject's name states the value ``cell`` of ``column``, outside of its id.

    A bare number could be any score, so it counts only in a column named after an occasion.
    """
    words, wanted = _words(name), _words(cell)
    if (stated := entities(name).get(entity := entity_of(column))) is not None:
        return wanted in (_words(stated), (entity, *_words(stated)))
    is_occasion = any(_OCCASION.fullmatch(word) for word in _words(column))
    if not wanted or (all(map(str.isdigit, wanted)) and not is_occasion):
        return False

    def times_in(words: Words) -> int:
        return sum(words[at : at + len(wanted)] == wanted for at in range(len(words)))

    return times_in(words) > times_in(_without_prefix(_words(own_id)))


def common_prefix_length(names: Sequence[Words]) -> int:
    """The number of leading words that all the names have in common."""
    return len(list(takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))))


def _informative_words(names: Sequence[str]) -> list[range]:
    """The indices of each name's words, less those that all names begin or end with."""
    words = [_words(name) for name in names]
    head, tail = (
        common_prefix_length(words),
        common_prefix_length([name_words[::-1] for name_words in words]),
    )
    # Where a name is nothing but shared words, nothing can be ruled out.
    return [range(head, len(name_words) - tail) or range(len(name_words)) for name_words in words]


def _rows_of(
    name: str, informative: range, rows: dict[Words, list[int]], repeated: bool
) -> list[int]:
    """The rows whose id is in the name, and is not just a part of a longer id there."""
    words = _words(name)
    labels = [
        range(len(_words(name[: label.start(1)])), len(_words(name[: label.end(1)])))
        for label in _BIDS_LABEL.finditer(name)
    ]
    # A BIDS name says where its id is, so that ses-02 is never taken for participant 2.
    stated = {
        at
        for label in labels[-1:]
        if label.stop > informative.start or words[label.start : label.stop] in rows
        for at in label
    }
    spans = [
        set(range(start, stop))
        for stop in range(informative.start + 1, len(words) + 1)
        for start in range(min(stop, informative.stop))
        if words[start:stop] in rows and stated.issubset(range(start, stop))
        if stated or not (repeated and start and _is_occasion_number(*words[start - 1 : start + 1]))
    ]
    longest = [span for span in spans if not any(span < other for other in spans)]
    return sorted({at for span in longest for at in rows[words[min(span) : max(span) + 1]]})


def _is_occasion_number(before: str, word: str) -> bool:
    """Whether ``word`` is the number of an occasion, as in "visit 2", and so is no id."""
    return bool(_OCCASION.fullmatch(before)) and word.isdigit()
