"""Find each subject among the participants' ids.

Names are compared as runs of letters and of digits, without case or leading zeros, so that
sub-01 is 1, and NYU_0050952_rois holds 50952, but sub-10 does not hold 1.
"""

import re
from collections.abc import Sequence
from itertools import takewhile

from tempdep_cli.errors import InputError
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import listing

Words = tuple[str, ...]
_PREFIXES = ("sub", "subj", "subject")
_BIDS_LABEL = re.compile(r"(?<![^\W_])sub-([^\W_]+)", re.IGNORECASE)


def _words(text: str) -> Words:
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", text.casefold()))


def _bare(words: Words) -> Words:
    return words[1:] if len(words) > 1 and words[0] in _PREFIXES else words


def match_ids(subjects: Sequence[Subject], ids: Sequence[str], source: str) -> list[int]:
    """The place in ``ids`` of each subject. Anything but one to one is refused."""
    names = [subject.known_as for subject in subjects if subject.known_as is not None]
    if len(names) < len(subjects):
        raise InputError(
            "Results in memory have no name to find among the participants. Give a dictionary "
            "from each id to its result."
        )
    rows: dict[Words, list[int]] = {}
    for at, text in enumerate(ids):
        rows.setdefault(_bare(_words(text)), []).append(at)
    found = [
        _rows_of(name, telling, rows)
        for name, telling in zip(names, _telling_words(names), strict=True)
    ]
    if lost := [subject.name for subject, own in zip(subjects, found, strict=True) if not own]:
        raise InputError(
            f"No {source} matches {listing(lost, 5)}; it has {listing(ids, 5) or 'no rows'}. "
            "Add their rows, name each folder after its id, or leave them out."
        )
    owners: dict[int, Subject] = {}
    for subject, own in zip(subjects, found, strict=True):
        if len(own) > 1:
            raise InputError(
                f"{subject.name} matches more than one {source}: "
                f"{listing((ids[at] for at in own), 5)}. Keep one row for each participant, and "
                "name each folder sub-ID."
            )
        if (first := owners.setdefault(own[0], subject)) is not subject:
            raise InputError(
                f"{first.name} and {subject.name} both match {ids[own[0]]}, of {source}. Sessions "
                "of one person are not independent subjects: give one folder for each."
            )
    return list(owners)


def _shared_start(names: Sequence[Words]) -> int:
    return len(list(takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))))


def _telling_words(names: Sequence[str]) -> list[range]:
    """The places of each name's words, less those that all names begin or end with."""
    words = [_words(name) for name in names]
    head, tail = _shared_start(words), _shared_start([own[::-1] for own in words])
    # Where a name is nothing but shared words, nothing can be ruled out.
    return [range(head, len(own) - tail) or range(len(own)) for own in words]


def _rows_of(name: str, telling: range, rows: dict[Words, list[int]]) -> list[int]:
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
    ]
    longest = [span for span in spans if not any(span < other for other in spans)]
    return sorted({at for span in longest for at in rows[words[min(span) : max(span) + 1]]})
