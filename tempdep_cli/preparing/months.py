"""The months of --months: from what a user writes to numbers, and back to names."""

from collections.abc import Sequence

from tempdep_cli.errors import InputError

# Not those of the module calendar, which follow the locale.
_NAMES = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_INITIALS = "".join(name[0] for name in _NAMES).lower() * 2


def months_in(texts: Sequence[str]) -> tuple[int, ...]:
    """The months, from 1 and in order, of numbers, names, ranges such as 11-3, and initials."""
    months: set[int] = set()
    for item in ",".join(texts).lower().split(",") if texts else ():
        item = item.strip()
        first, dash, last = item.partition("-")
        start, end = _number(first), _number(last if dash else first)
        if not start and len(item) > 2 and item in _INITIALS:
            start = _INITIALS.index(item) + 1
            end = start + len(item) - 1
        if not (start and end):
            raise InputError(
                f"--months takes months from 1 to 12, and {item!r} is none. Write them as "
                "12,1,2, as 12-2 or as DJF."
            )
        months |= {(start - 1 + step) % 12 + 1 for step in range((end - start) % 12 + 1)}
    return tuple(sorted(months))


def _number(text: str) -> int:
    """The month that a number or at least three letters of a name stand for; 0 for none."""
    text = text.strip()
    for number, name in enumerate(_NAMES, 1):
        if text.lstrip("0") == str(number) or (len(text) > 2 and name.lower().startswith(text)):
            return number
    return 0


def month_names(months: Sequence[int]) -> str:
    """The months' short names, starting where a season does: "Dec, Jan, Feb"."""
    start = next((month for month in months if (month - 2) % 12 + 1 not in months), 1)
    return ", ".join(_NAMES[m - 1][:3] for m in sorted(months, key=lambda m: (m - start) % 12))
