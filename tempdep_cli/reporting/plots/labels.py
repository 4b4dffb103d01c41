"""Shorten and wrap users' names, so that they can still be told apart."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby

_LIMIT, _LINE = 34, 16
# A word or a number, with the punctuation after it. A capital starts a word, as in FlowRate.
_WORD = re.compile(r"(?:[A-Z]?[^\W\d_A-Z]{1,14}|\d{1,14}|[A-Z]{1,14}(?![a-z])|.)[\W_]{0,3}")


def distinct_labels(names: Iterable[str], limit: int = _LIMIT) -> dict[str, str]:
    """Each name's label, on one line. One over ``limit`` loses the words that most names have.

    Labels that would be alike keep the words in which their names differ, or else get a number.
    """
    words = {name: _words(name) for name in names}
    counts = Counter(word for own in words.values() for word in set(own))
    needed: dict[str, list[int]] = {name: [] for name in words}
    labels = {name: _shortened(own, counts, [], limit) for name, own in words.items()}
    for _ in range(limit // 2):  # no label has room for more words
        for alike in _alike(labels):
            columns = enumerate(zip(*(words[name] for name in alike), strict=False))
            at = next((at for at, column in columns if len(set(column)) > 1), None)
            for name in alike if at is not None else []:
                needed[name].append(at or 0)
                labels[name] = _shortened(words[name], counts, needed[name], limit)
    numbers = {name: number for number, name in enumerate(words, 1)}
    while clashes := _alike(labels):
        labels |= {name: f"{labels[name]} #{numbers[name]}" for one in clashes for name in one}
    return labels


def label_of(name: str, limit: int = _LIMIT) -> str:
    """The label of a name that stands beside no others."""
    return distinct_labels([name], limit)[name]


def wrapped(label: str) -> str:
    """The label on short lines, broken between words. A number stays with the word before it."""
    lines = [""]
    for word in re.findall(rf"{_WORD.pattern}(?:\d{{1,4}}(?!\d)[\W_]?)?", label):
        if lines[-1] and len((lines[-1] + word).rstrip()) > _LINE:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def _words(name: str) -> list[str]:
    """The name's words, with a space for each letter that cannot be printed."""
    words = _WORD.findall("".join(letter if letter.isprintable() else " " for letter in str(name)))
    if words[1:] and words[0].isdigit():  # as in 7Networks, where 7 alone says nothing
        return [words[0] + words[1], *words[2:]]
    return words


def _alike(labels: dict[str, str]) -> list[list[str]]:
    """The groups of names whose labels differ in nothing but spaces."""
    groups = defaultdict(list)
    for name, label in labels.items():
        groups[" ".join(label.split())].append(name)
    return [names for names in groups.values() if len(names) > 1]


def _shortened(words: list[str], counts: Counter[str], needed: list[int], limit: int) -> str:
    """The ``needed`` and then the rarest words that fit, in order, with an ellipsis for a gap."""
    if len(whole := "".join(words)) <= limit:
        return whole

    def joined(kept: set[int]) -> str:
        stretches = groupby(range(len(words)), kept.__contains__)
        return "".join(
            "".join(words[at] for at in stretch).rstrip(" _([") if keep else "…"
            for keep, stretch in stretches
        )

    def rank(at: int) -> tuple[bool, int, bool]:
        # The first word says what is measured, and "floor" says what a rare "3" after it means.
        explains = at == 0 or any(counts[one] < counts[words[at]] for one in words[at + 1 : at + 2])
        return at not in needed, counts[words[at]], not explains

    kept: set[int] = set()
    for at in sorted(range(len(words)), key=rank):
        if kept and len(joined(kept | {at})) > limit:
            break
        kept.add(at)
    return joined(kept)
