"""Find each subject among the participants' ids.

Names are compared as runs of letters and of digits, and plus signs, without case or leading zeros.
So sub-01 is 1, and NYU_0050952_rois holds 50952, but sub-10 does not hold 1.
"""

import re
import unicodedata
from collections.abc import Sequence
from itertools import takewhile

from tempdep_cli.errors import InputError
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import listing, typed

Words = tuple[str, ...]
Places = dict[int, int]  # from a subject to its row
LABEL = r"(?:[^\W_]|\+)+"  # what BIDS allows after sub- or task-
_PREFIXES = ("sub", "subj", "subject")
_BIDS_LABEL = re.compile(rf"(?<![^\W_])sub-({LABEL})", re.IGNORECASE)
_ENTITY = re.compile(rf"(?<![^\W_])(sub|ses|task|acq|run|dir|echo)-({LABEL})")
_ENTITY_OF = {"participant_id": "sub", "session": "ses", "session_id": "ses"}
# A number after one of these words counts a person's scans.
_OCCASION = re.compile(r"ses+|session|run|visit|scan|wave|day|week|time(point)?|rest|tp|[tv]")


def composed(text: str) -> str:
    """macOS writes é as e and an accent."""
    return unicodedata.normalize("NFC", text)


def _words(text: str) -> Words:
    words = re.findall(r"\d+|[^\W\d_]+|\+", composed(text).casefold())
    return tuple(word.lstrip("0") or "0" for word in words)


def _bare(words: Words) -> Words:
    return words[1:] if len(words) > 1 and words[0] in _PREFIXES else words


def plain_id(text: str) -> str:
    return " ".join(_bare(_words(text))) or text


def entities(name: str | None) -> dict[str, str]:
    """What a BIDS name states, such as ses: pre."""
    return dict(_ENTITY.findall(composed(name or "")))


def entity_of(column: str) -> str:
    return _ENTITY_OF.get(column, column)


def match_rows(
    subjects: Sequence[Subject],
    header: Sequence[str],
    body: Sequence[Sequence[str]],
    key: int,
    source: str,
    repeated: bool,
    may_lack: bool,
) -> tuple[Places, list[int]]:
    """Each subject's row, and the columns that told apart the rows of one id in column ``key``.

    Unless scans are ``repeated``, two subjects of one id are refused.
    """
    names = [composed(subject.known_as or "") for subject in subjects]
    ids, where = [row[key] for row in body], f"{header[key]} in {source}"
    rows: dict[Words, list[int]] = {}
    for at, text in enumerate(ids):
        rows.setdefault(_bare(_words(text)), []).append(at)
    found = [
        _rows_of(name, telling, rows, repeated)
        for name, telling in zip(names, _telling_words(names), strict=True)
    ]
    _require_rows(subjects, found, where, ids, may_lack)
    used: list[int] = []
    if all(len({plain_id(ids[at]) for at in own}) <= 1 for own in found):
        found, used = _narrowed(names, found, header, body, key)
    owners: dict[str, Subject] = {}
    for subject, own in zip(subjects, found, strict=True):
        if not own and may_lack:
            continue
        if not own:
            raise InputError(
                f"{source} has a row for each scan, but none whose "
                f"{' and '.join(header[at] for at in used)} fits {subject.name}. Add its row, or "
                "leave it out."
            )
        if len(own) > 1:
            raise InputError(
                f"{subject.name} matches more than one {where}: "
                f"{listing((ids[at] for at in own), 5)}. Name each folder sub-ID. Keep one row for "
                "each participant; or one for each scan, with a session that is in its folder's "
                "name."
            )
        first = owners.setdefault(plain_id(ids[own[0]]), subject)
        if first is not subject and not repeated:
            raise InputError(
                f"{first.name} and {subject.name} both match {ids[own[0]]}, of {where}. Sessions "
                f"of one person are not independent subjects: add --person {typed(header[key])}."
            )
    return {at: own[0] for at, own in enumerate(found) if own}, used


def match_files(
    subjects: Sequence[Subject], files: Sequence[str], source: str, may_lack: bool
) -> Places:
    """Each subject's row of a BIDS scans.tsv: that whose file has the parts of its name."""

    def parts(name: str | None) -> dict[str, Words]:
        return {entity: _words(label) for entity, label in entities(name).items()}

    by_person: dict[Words, list[tuple[int, dict[str, Words]]]] = {}
    for at, stated in enumerate(map(parts, files)):
        by_person.setdefault(stated["sub"], []).append((at, stated))
    found = []
    for subject in subjects:
        own = parts(subject.known_as)
        fitting = [
            at
            for at, stated in by_person.get(own.get("sub", ()), ())
            if all(own[entity] == stated[entity] for entity in own.keys() & stated.keys())
        ]
        # The same session has anatomical scans and field maps too.
        found.append(fitting := [at for at in fitting if "_bold." in files[at]] or fitting)
        if len(fitting) > 1:
            raise InputError(
                f"{subject.name} matches more than one file in {source}: "
                f"{listing((files[at] for at in fitting), 3)}. Put what tells them apart, such as "
                "run-1, in the folder's name, or keep one row."
            )
    _require_rows(subjects, found, f"filename in {source}", files, may_lack)
    return {at: own[0] for at, own in enumerate(found) if own}


def _require_rows(
    subjects: Sequence[Subject],
    found: list[list[int]],
    where: str,
    ids: Sequence[str],
    may_lack: bool,
) -> None:
    lost = [subject.name for subject, own in zip(subjects, found, strict=True) if not own]
    if len(lost) > may_lack * (len(subjects) - 1):
        raise InputError(
            f"No {where} matches {listing(lost, 5)}; it has {listing(ids, 5) or 'no rows'}. "
            "Add their rows, name each folder after its id, or leave them out."
        )


def _narrowed(
    names: Sequence[str],
    found: list[list[int]],
    header: Sequence[str],
    body: Sequence[Sequence[str]],
    key: int,
) -> tuple[list[list[int]], list[int]]:
    """Of a person's rows, those whose visit is in the name. Columns that BIDS names come first."""
    stated = {entity for name in names for entity in entities(name)}
    varying = [
        at
        for at in range(len(header))
        if at != key and any(len({body[row][at] for row in own}) > 1 for own in found)
    ]
    used: list[int] = []
    for by_entity in (True, False):
        if max(map(len, found)) < 2:
            break
        for at in (at for at in varying if (entity_of(header[at]) in stated) == by_entity):
            fitting = [
                [row for row in own if _is_in(name, body[row][key], header[at], body[row][at])]
                for name, own in zip(names, found, strict=True)
            ]
            if 2 * sum(map(bool, fitting)) > sum(map(bool, found)) and fitting != found:
                found, used = fitting, [*used, at]
    return found, used


def _is_in(name: str, own_id: str, column: str, cell: str) -> bool:
    """A bare number could be any score, so it counts only in a column named after an occasion."""
    words, wanted = _words(name), _words(cell)
    if (stated := entities(name).get(entity := entity_of(column))) is not None:
        return wanted in (_words(stated), (entity, *_words(stated)))
    is_occasion = any(_OCCASION.fullmatch(word) for word in _words(column))
    if not wanted or (all(map(str.isdigit, wanted)) and not is_occasion):
        return False

    def times_in(words: Words) -> int:
        return sum(words[at : at + len(wanted)] == wanted for at in range(len(words)))

    return times_in(words) > times_in(_bare(_words(own_id)))


def _shared_start(names: Sequence[Words]) -> int:
    return len(list(takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))))


def _telling_words(names: Sequence[str]) -> list[range]:
    """The places of each name's words, less those that all names begin or end with."""
    words = [_words(name) for name in names]
    head, tail = _shared_start(words), _shared_start([own[::-1] for own in words])
    # Where a name is nothing but shared words, nothing can be ruled out.
    return [range(head, len(own) - tail) or range(len(own)) for own in words]


def _rows_of(name: str, telling: range, rows: dict[Words, list[int]], repeated: bool) -> list[int]:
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
        if label.stop > telling.start or words[label.start : label.stop] in rows
        for at in label
    }
    spans = [
        set(range(start, stop))
        for stop in range(telling.start + 1, len(words) + 1)
        for start in range(min(stop, telling.stop))
        if words[start:stop] in rows and stated.issubset(range(start, stop))
        if stated or not (repeated and start and _counts_scans(*words[start - 1 : start + 1]))
    ]
    longest = [span for span in spans if not any(span < other for other in spans)]
    return sorted({at for span in longest for at in rows[words[min(span) : max(span) + 1]]})


def _counts_scans(before: str, word: str) -> bool:
    return bool(_OCCASION.fullmatch(before)) and word.isdigit()
