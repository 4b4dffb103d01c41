"""Whether letters after a number multiply it or only mark it, by the other values of its column."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum

import numpy as np

from tempdep_cli.arrays import Floats

_SPELLINGS = {
    "K": "k|thousands?|thou|tsd",
    "M": "m|mm|mn|mio|mil|mill|mln|millions?",
    "B": "b|bn|bil|bln|mrd|g|billions?",
    "T": "t|tn|trn|trillions?",
}
_POWERS = {"K": 3, "M": 6, "B": 9, "T": 12}
# Those that a number is read with, even without --drop-flags.
USUAL = ("k", "K", "M", "B", "bn", "T")
# Gaps between values, in powers of ten.
_NEAR, _ALIKE, _UNLIKE, _FAR = 1.0, 0.5, 1.5, 2.5


class Meaning(Enum):
    MULTIPLIER = "multiplier"
    FLAG = "flag"
    EITHER = "either"


def multiplier_of(letters: str) -> str | None:
    """K, M, B or T, if the letters are a way to write it."""
    return next(
        (own for own, ways in _SPELLINGS.items() if re.fullmatch(ways, letters, re.I)), None
    )


def meanings(sizes: Mapping[str, Sequence[float]], others: Sequence[float]) -> dict[str, Meaning]:
    """For letters that could multiply these sizes, the reading that puts them beside ``others``."""
    plain = known = _powers(others)
    found = {}
    for letters in sorted(sizes, key=_power_of):
        own = _powers(sizes[letters])
        scaled = own + _power_of(letters)
        as_multiplier, as_flag = _gap(scaled, known), _gap(own, plain)
        if not len(own) or not len(known):  # nothing to judge by
            is_multiplier = letters in USUAL or (len(own) > 0 and len(sizes) > 1)
            found[letters] = Meaning.MULTIPLIER if is_multiplier else Meaning.FLAG
        elif not len(plain):
            found[letters] = Meaning.MULTIPLIER if as_multiplier <= _FAR else Meaning.EITHER
        elif as_multiplier <= _NEAR and scaled.min() >= plain.max() - 0.01:
            found[letters] = Meaning.MULTIPLIER
        elif as_flag > _ALIKE and as_multiplier < as_flag:
            is_clear = as_multiplier <= _NEAR or letters in USUAL
            found[letters] = Meaning.MULTIPLIER if is_clear else Meaning.EITHER
        else:
            found[letters] = Meaning.FLAG if as_multiplier > _FAR else Meaning.EITHER
        if found[letters] is Meaning.MULTIPLIER:
            known = np.sort(np.concatenate([known, scaled]))
    if not len(plain) and Meaning.EITHER in found.values():
        return dict.fromkeys(found, Meaning.EITHER)
    return found


def are_unlike(sizes: Sequence[float], others: Sequence[float]) -> bool:
    """Whether marked values lie so far from the others that the mark may be a unit."""
    return _UNLIKE < _gap(_powers(sizes), _powers(others)) < np.inf


def _power_of(letters: str) -> int:
    return _POWERS[multiplier_of(letters) or "K"]


def _powers(sizes: Sequence[float]) -> Floats:
    """In rising order. Zero is the same in any unit."""
    values = np.abs(np.array(sizes, float))
    return np.sort(np.log10(values[(values > 0) & np.isfinite(values)]))


def _gap(powers: Floats, others: Floats) -> float:
    """The least distance between two sorted sets."""
    if not len(powers) or not len(others):
        return np.inf
    above = np.searchsorted(others, powers)
    neighbours = others[np.clip([above - 1, above], 0, len(others) - 1)]
    return float(np.abs(neighbours - powers).min())
