"""Shorten and wrap the names of series, so that they can still be told apart."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from tempdep_cli.reporting.plots import canvas

_LIMIT, _LINE = 34, 16
# A word or a number, with the punctuation after it. A capital starts a word, as in FlowRate.
_WORD = re.compile(r"(?:[A-Z]?[^\W\d_A-Z]{1,14}|\d{1,14}|[A-Z]{1,14}(?![a-z])|.)[\W_]{0,3}")


def distinct_labels(names: Sequence[str]) -> dict[str, str]:
    """Each name's label. A long name loses the words that most other names have too.

    Labels that would still be alike end in their series' number.
    """
    words = [_WORD.findall(canvas.short(name, len(name))) for name in names]
    counts = Counter(word for own in words for word in set(own))
    labels = [_shortened(own, counts) for own in words]
    uses = Counter(label.strip() for label in labels)
    return {
        name: label if uses[label.strip()] == 1 else f"{label} #{number}"
        for number, (name, label) in enumerate(zip(names, labels, strict=True), 1)
    }


def wrapped(label: str) -> str:
    """The label on short lines, broken between words. A number stays with the word before it."""
    lines = [""]
    for word in re.findall(rf"{_WORD.pattern}(?:\d{{1,4}}(?!\d)[\W_]?)?", label):
        if lines[-1] and len((lines[-1] + word).rstrip()) > _LINE:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def _shortened(words: list[str], counts: Counter[str]) -> str:
    """The rarest of the words that fit, in their order, with an ellipsis for each gap."""
    if len(whole := "".join(words)) <= _LIMIT:
        return whole

    def joined(kept: set[int]) -> str:
        stretches = groupby(range(len(words)), kept.__contains__)
        return "".join(
            "".join(words[at] for at in stretch).rstrip(" _") if keep else "…"
            for keep, stretch in stretches
        )

    def rank(at: int) -> tuple[int, bool]:
        # The first word says what is measured, and "floor" says what a rare "3" after it means.
        explains = at == 0 or any(counts[one] < counts[words[at]] for one in words[at + 1 : at + 2])
        return counts[words[at]], not explains

    kept: set[int] = set()
    for at in sorted(range(len(words)), key=rank):
        if len(joined(kept | {at})) > _LIMIT:
            break
        kept.add(at)
    return joined(kept)
