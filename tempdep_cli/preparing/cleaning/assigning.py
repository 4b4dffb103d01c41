"""Work out which columns each --transform is for, and how to advise one for some columns."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tempdep_cli.errors import InputError
from tempdep_cli.preparing.options import TRANSFORMS, require_prewhiten_last, split_transform
from tempdep_cli.preparing.selecting.choice import Choice
from tempdep_cli.preparing.selecting.naming import file_stems
from tempdep_cli.preparing.selecting.patterns import chosen_by, matches, split_patterns
from tempdep_cli.reading.formats.variables import EXCLUDE_PREFIX
from tempdep_cli.reading.table import Table, made_unique, suggest_names
from tempdep_cli.words import typed

# The transforms of one column, in order.
Chain = tuple[str, ...]
# Past the first count, advice names the other columns if they are fewer. Past the second it names
# none, since the list would bury its message.
_FEW_NAMES, _MAX_NAMES = 8, 200


class Step(NamedTuple):
    """One transform, and the indices of the columns that get it; None stands for all."""

    name: str
    columns: frozenset[int] | None


@dataclass(frozen=True)
class Assignment:
    """The transforms in the order given, and a name that singles out each column of the panel."""

    steps: Sequence[Step]
    names: Sequence[str]

    @cached_property
    def chains(self) -> list[Chain]:
        """The transforms of each column."""
        return [
            tuple(name for name, columns in self.steps if columns is None or at in columns)
            for at in range(len(self.names))
        ]

    def names_of(self, columns: Collection[int]) -> list[str]:
        """The distinct names of these columns, in the panel's order."""
        return list(dict.fromkeys(self.names[at] for at in sorted(columns)))

    def prefix(self, columns: Collection[int]) -> str | None:
        """What keeps a --transform to these columns, as "a,b=" or "!c="; None if too long."""
        names, others = (
            self.names_of(columns),
            self.names_of({*range(len(self.names))} - {*columns}),
        )
        excludes = len(names) > _FEW_NAMES and 0 < len(others) < len(names)
        names, start = (others, EXCLUDE_PREFIX) if excludes else (names, "")
        if len(names) > _MAX_NAMES:
            return None
        read_back = split_patterns(start + ",".join(names), self.names)
        if [pattern.text for pattern in read_back] != names:  # a column is called "a,b"
            names = [f'"{name}"' for name in names]
        return start + ",".join(names) + "="


def assign_transforms(given: Sequence[str], chosen: Choice, tables: Sequence[Table]) -> Assignment:
    """The columns of each transform. Raises if a name or glob matches no chosen column."""
    stems = file_stems(tables)
    in_full = [f"{stems[at]}_{column}" for at, column in chosen.origins]
    # The x and y of a pair may be columns of one name in two files.
    distinct = dict(zip(chosen.origins, zip(chosen.names, in_full, strict=True), strict=True))
    uses = Counter(name for name, _ in distinct.values())
    unique = made_unique(name if uses[name] == 1 else full for name, full in distinct.values())
    by_origin = dict(zip(distinct, unique, strict=True))
    names = [by_origin[origin] for origin in chosen.origins]
    namings = [
        [column for _, column in chosen.origins],
        in_full,
        [stems[at] for at, _ in chosen.origins],
    ]
    steps = [
        Step(name, None if wanted is None else _find(wanted, name, [names, *namings], tables))
        for wanted, name in map(split_transform, given)
    ]
    assignment = Assignment(steps, names)
    for chain, name in dict(zip(assignment.chains, names, strict=True)).items():
        require_prewhiten_last(chain, f" {name!r} would get {', '.join(chain)}.")
    return assignment


def _find(
    wanted: str, transform: str, namings: Sequence[Sequence[str]], tables: Sequence[Table]
) -> frozenset[int]:
    """The columns that each pattern matches, under the first naming in which it matches any."""
    known = list(dict.fromkeys(name for naming in namings for name in naming))

    def matching(pattern: str) -> list[int]:
        for naming in namings:
            if hits := set(matches(pattern, naming, known)):
                return [at for at, name in enumerate(naming) if name in hits]
        raise _no_match_error(f"{wanted}={transform}", pattern, namings[0], tables)

    return frozenset(chosen_by(wanted, tables, known, matching, range(len(namings[0]))))


def _no_match_error(
    given: str, pattern: str, names: Sequence[str], tables: Sequence[Table]
) -> InputError:
    """The error for a pattern that matches no chosen column, with the reason or the nearest."""
    if any(matches(pattern, table.names) for table in tables):
        reason = "It is not among the columns that were chosen: choose it too, or leave it out."
    elif "=" in pattern or pattern in TRANSFORMS:
        reason = "Repeat the option for each set of columns: --transform A=log --transform B=diff."
    else:
        reason = suggest_names(pattern, names)
    return InputError(f"--transform {typed(given)}: {pattern!r} matches no column. {reason}")
