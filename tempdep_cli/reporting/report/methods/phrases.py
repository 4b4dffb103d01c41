"""Phrases that the parts of a methods section share."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tempdep_cli.reporting.report.methods.references import Citations
from tempdep_cli.words import counted, lag_in_time, listing

_LIBRARIES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "numba": "Numba"}
_CORRECTIONS = {
    "bh": ("the false discovery rate", "Benjamini and Hochberg, 1995"),
    "by": ("the false discovery rate under any dependence", "Benjamini and Yekutieli, 2001"),
    "holm": ("the family-wise error rate", "Holm, 1979"),
}


def joined(items: Iterable[str], most: int = 12) -> str:
    """The items as "a, b and c"; beyond ``most``, the rest are only counted."""
    *first, last = every = list(items)
    if len(every) > most:
        return listing(every, most)
    return " and ".join(filter(None, [", ".join(first), last]))


def named(names: Iterable[str], most: int = 12) -> str:
    """Users' names in quotation marks, as ``joined`` lists them."""
    return joined((f"“{name}”" for name in names), most)


def span(least: int, most: int) -> str:
    """A range of counts as "180 to 200", or as one number if its ends are equal."""
    return f"{least:,}" if least == most else f"{least:,} to {most:,}"


def were(count: int) -> str:
    """The past tense of "to be" that goes with this count."""
    return "was" if count == 1 else "were"


def lags_phrase(first: int, last: int, read: Mapping[str, Any]) -> str:
    """ "lags 0 to 3 (0 to 6 s)" or "lag 0", with the time if ``read`` has a time step."""
    lags, time = f"lag {first}" if first == last else f"lags {first} to {last}", ""
    if (step := read.get("time_step")) and (first or last):
        time = lag_in_time(last, step, read["time_unit"])
        time = f" ({f'{first * step + 0.0:,.6g} to ' * (first != last)}{time})"
    return lags + time


def controlling(correction: str, alpha: float, cite: Citations) -> str:
    """What a correction does, as "to control the false discovery rate at 0.05 (...)"."""
    rate, source = _CORRECTIONS[correction]
    return f"to control {rate} at {alpha:g} {cite(source)}"


def software(versions: Mapping[str, str]) -> str:
    """tempdep's version, followed by any libraries': "tempdep 0.6.0 (Python 3.12.1)"."""
    libraries = ", ".join(
        f"{_LIBRARIES.get(name, name)} {version}"
        for name, version in versions.items()
        if name != "tempdep"
    )
    return f"tempdep {versions['tempdep']}" + f" ({libraries})" * bool(libraries)


def sets_sentence(sets: Mapping[str, str]) -> str:
    """The sentence that counts the series in each set."""
    sizes = Counter(sets.values())
    listed = joined((f"“{name}” ({size:,})" for name, size in sizes.items()), 20)
    count = counted(len(sizes), "set")
    return f"A table of labels assigned {len(sets):,} series to {count}: {listed}."


def ends_phrase(x_names: Sequence[str], y_names: Sequence[str], series: int) -> str:
    """A clause on the series that served as x or as y; empty if all ``series`` served as both."""
    ends = [
        f"{side} was {'one of ' * (len(names) > 1)}{named(names)}"
        for side, names in (("x", x_names), ("y", y_names))
        if len(names) < series
    ]
    return f" in which {' and '.join(ends)}" if ends else ""
