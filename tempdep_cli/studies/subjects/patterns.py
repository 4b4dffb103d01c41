"""Find each recording's own file, such as its confounds, by a pattern with its id or BIDS parts."""

import glob
import os
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from pathlib import Path

from tempdep_cli.errors import InputError
from tempdep_cli.studies.group.designing.matching import common_prefix_length, entities
from tempdep_cli.studies.subjects.naming import Recording
from tempdep_cli.words import counted, listing, typed

_PLACEHOLDERS = ("id", "folder", "sub", "ses", "task", "acq", "run", "dir", "echo")
_PLACEHOLDER = re.compile(r"\{(\w*)\}")
_TOKEN = re.compile(r"(\{\w*\}|\*\*/|\*+)")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_WILDCARDS = {"*": "[^/]*", "**/": "(?:.*/)?"}
# So many recordings settle what {id} is, since each trial lists folders.
_SAMPLED = 20


def is_pattern(text: str) -> bool:
    """Whether the text has a placeholder or a wildcard, and is no file's own name."""
    return bool(_TOKEN.search(text)) and not os.path.lexists(text)


def id_choices(recordings: Sequence[Recording]) -> list[list[str]]:
    """What {id} may stand for, longest first: the names, less words that all have at their ends.

    Each choice has an id for each recording. An id keeps a number if its name has any.
    """
    names = [recording.name for recording in recordings]
    words = [list(_WORD.finditer(name)) for name in names]
    texts = [tuple(word[0] for word in own) for own in words]
    head, tail = (common_prefix_length([own[::way] for own in texts]) for way in (1, -1))
    choices = []
    for first, last in product(range(head + 1), range(tail + 1)):
        if (first or last) and first + last >= min(map(len, words)):
            continue
        ids = [
            name[own[first].start() if first else 0 : own[-last - 1].end() if last else None]
            for name, own in zip(names, words, strict=True)
        ]
        if all(_has_number(own) == _has_number(name) for own, name in zip(ids, names, strict=True)):
            choices.append(ids)
    return sorted(choices, key=lambda ids: -len(ids[0]))


def usual_ids(recordings: Sequence[Recording]) -> list[str]:
    """The names less the words that all end with: sub-01 for sub-01_regions. One name is whole."""
    names = [recording.name for recording in recordings]
    if len(names) == 1:
        return names
    return [ids for ids in id_choices(recordings) if all(map(str.startswith, names, ids))][-1]


def filled(option: str, pattern: str, recording: Recording, own_id: str) -> str:
    """The pattern with this recording's values in place of its placeholders."""
    values = _values(option, pattern, recording, own_id)
    return _PLACEHOLDER.sub(lambda match: values[match[1]], pattern)


def files_for(option: str, pattern: str, recordings: Sequence[Recording]) -> list[str]:
    """The one file that the pattern matches for each recording; InputError if none or several."""
    series = {Path(recording.path).resolve() for recording in recordings}

    def matches(recording: Recording, own_id: str) -> list[str]:
        found = _matches(pattern, _values(option, pattern, recording, own_id))
        if "*" not in pattern:
            return found
        return [f for f in found if Path(f).resolve() not in series and agrees(f, recording)]

    choices = id_choices(recordings) if "{id}" in pattern else []
    ids = next(
        (ids for ids in choices if any(map(matches, recordings[:_SAMPLED], ids))),
        usual_ids(recordings),
    )
    found = list(map(matches, recordings, ids))

    def refuse(is_wrong: Callable[[list[str]], bool], what: str, remedy: str) -> None:
        if wrong := [at for at, own in enumerate(found) if is_wrong(own)]:
            at = wrong[0]
            seen = listing(found[at], 3) or "nothing"
            raise InputError(
                f"{option} {typed(pattern)} matches {what} for {counted(len(wrong), 'subject')}: "
                f"{listing((recordings[at].name for at in wrong), 5)}. For {recordings[at].name}, "
                f"{filled(option, pattern, recordings[at], ids[at])} is {seen}. {remedy} Nothing "
                "was computed."
            )

    refuse(lambda own: not own, "no file", "Mend the pattern, or leave those subjects out.")
    refuse(lambda own: len(own) > 1, "several files", "Spell out more of the name.")
    return [own[0] for own in found]


def _values(option: str, pattern: str, recording: Recording, own_id: str) -> dict[str, str]:
    """What each placeholder stands for; InputError if the pattern has one that stands for none."""
    values = _entities(recording) | {"id": own_id, "folder": Path(recording.path).parent.as_posix()}
    for name in _PLACEHOLDER.findall(pattern):
        if name not in _PLACEHOLDERS:
            known = ", ".join(f"{{{own}}}" for own in _PLACEHOLDERS)
            raise InputError(f"{option} {typed(pattern)}: {{{name}}} is unknown. Use {known}.")
        if name not in values:
            raise InputError(
                f"{option} {typed(pattern)}: {recording.source} has no {name}- in its name, so "
                f"{{{name}}} stands for nothing. Use {{id}} or * in its place."
            )
    return values


def _entities(recording: Recording) -> dict[str, str]:
    """The BIDS entities of the recording's path and name, of which the later count."""
    return entities(f"{recording.path}/{recording.name}")


def agrees(file: str, recording: Recording) -> bool:
    """Whether no BIDS entity of the file, such as its session, differs from the recording's."""
    own, its = _entities(recording), entities(file)
    return all(own[key].lstrip("0") == its[key].lstrip("0") for key in own.keys() & its.keys())


def _matches(pattern: str, values: Mapping[str, str]) -> list[str]:
    """The paths that the filled pattern matches. No wildcard lengthens a value: 1 is not 10."""
    tokens = list(filter(None, _TOKEN.split(Path(pattern).expanduser().as_posix())))
    wildcards = ["**/" if own == "**/" else "*" if own[0] == "*" else "" for own in tokens]
    globbed = exact = ""
    for at, token in enumerate(tokens):
        if wildcard := wildcards[at]:
            globbed, exact = globbed + wildcard, exact + _WILDCARDS[wildcard]
            continue
        named = _PLACEHOLDER.fullmatch(token)
        text = values[named[1]] if named else token
        before, after = (
            f"(?{side}{_like(edge)})" * bool(named and "*" in neighbour)
            for side, edge, neighbour in (
                ("<!", text[0], wildcards[:at][-1:]),
                ("!", text[-1], wildcards[at + 1 : at + 2]),
            )
        )
        globbed, exact = globbed + glob.escape(text), exact + before + re.escape(text) + after
    paths = (path.replace(os.sep, "/") for path in glob.iglob(globbed, recursive=True))  # noqa: PTH207
    return sorted({path for path in paths if re.fullmatch(exact, path, re.DOTALL)})


def _like(character: str) -> str:
    """A regular expression for the characters that would continue a word at this one."""
    return r"\d" if character.isdigit() else r"[^\W\d_]"


def _has_number(text: str) -> bool:
    """Whether the text has a digit."""
    return any(map(str.isdigit, text))
