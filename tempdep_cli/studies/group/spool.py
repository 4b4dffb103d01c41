"""Store every subject's result for every pair: written by subject, and read in bands of pairs.

A thousand subjects of 400 regions take 5.4 GB, so beyond a small size they go to a scratch file.
"""

import hashlib
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.notices import Notices
from tempdep_cli.runtime.progress import Advance
from tempdep_cli.storing.folder import Folder, changed_files, unfinished_overwrite
from tempdep_cli.storing.migrations import checks_links, judges_leads
from tempdep_cli.studies.group.checked_pairs import checked_pairs
from tempdep_cli.studies.group.subjects import Subject, same_input_error
from tempdep_cli.studies.group.threads import map_in_order
from tempdep_cli.studies.group.values import ComparedValues

CELL = np.dtype(
    [
        *[(name, "<f8") for name in ("statistic", "pvalue", "value")],
        ("optimal_lag", "<i2"),
        # Fisher's z. Half precision is enough for the check of signs.
        *[(name, "<f2") for name in ("z", "z_optimal_lag")],
        ("lead", "i1"),  # 1 where y leads, and -1 where x does
        ("wider_lag", "<i2"),
        ("firm", "?"),
    ]
)
NO_LAG = np.iinfo(np.int16).min
_UNTESTED = np.array((np.nan, np.nan, np.nan, 0, np.nan, np.nan, 0, NO_LAG, False), CELL)
_BAND_CELLS = 2_000_000
_BAND_PAIRS = 2048
# This many distinct statistics do not agree between two subjects by chance.
_MIN_DISTINCT_VALUES = 3

Result = TypeVar("Result")


def band_width(subjects: int) -> int:
    """How many pairs a band has.

    It follows neither the jobs nor the memory, since a product's rounding depends on its shape.
    """
    return max(1, min(_BAND_PAIRS, _BAND_CELLS // subjects))


class _Entry(NamedTuple):
    """One subject's records of all pairs, and what else its folder says."""

    cells: NDArray[np.void]
    digest: bytes | None  # of the statistics, unless they are so few that two may agree by chance
    median_rows: int
    fewest_rows: int
    is_gapless: bool
    judges_leads: bool
    changed: list[Path]


@dataclass
class Spool:
    """A subjects × pairs array of ``CELL`` records, in a stream.

    Pairs are in order of x, then y. An untested pair's statistic and p-value are NaN.
    """

    x_names: pd.Index
    y_names: pd.Index
    stream: io.BufferedIOBase
    jobs: int
    pairs: Flags = field(init=False)
    rows: list[int] = field(default_factory=list)  # each subject's median sample size
    fewest_rows: list[int] = field(default_factory=list)
    gapless: int = 0  # how many subjects have a statistic corrected for skipped rows
    unjudged: list[str] = field(default_factory=list)  # the subjects that name no leaders
    unchecked: list[str] = field(default_factory=list)  # the networks with unchecked pairs

    def __post_init__(self) -> None:
        self.pairs = np.arange(len(self.x_names))[:, None] != self.x_names.get_indexer(self.y_names)
        self._numbers = np.where(self.pairs, self.pairs.cumsum().reshape(self.pairs.shape) - 1, -1)
        self._sides = {
            side: {name: at for at, name in enumerate(names)}
            for side, names in (("x", self.x_names), ("y", self.y_names))
        }

    def __len__(self) -> int:
        return int(np.count_nonzero(self.pairs))

    @property
    def names(self) -> list[str]:
        """The names of all series: those of x, then those that are only y."""
        return list(dict.fromkeys([*self.x_names, *self.y_names]))

    def endpoints(self) -> Ints:
        """The indices of each pair's x and y among ``names``: pairs × 2."""
        xs, ys = np.nonzero(self.pairs)
        return np.column_stack([xs, pd.Index(self.names).get_indexer(self.y_names)[ys]])

    def fill(
        self,
        subjects: Sequence[Subject],
        values: ComparedValues,
        advance: Advance,
        notices: Notices,
    ) -> None:
        """Store the subjects' pairs, and warn of files that have changed in their folders.

        Refuses a subject whose statistics equal an earlier one's. That catches the same series
        saved in two formats, which checksums do not.
        """
        seen: dict[bytes, Subject] = {}
        changed: list[Path] = []
        entries = map_in_order(lambda subject: self._entry(subject, values), subjects, self.jobs)
        for subject, entry in zip(subjects, entries, strict=True):
            if entry.digest and (first := seen.setdefault(entry.digest, subject)) is not subject:
                raise same_input_error(first, subject)
            self.stream.write(entry.cells.view(np.uint8).data)
            self.rows.append(entry.median_rows)
            self.fewest_rows.append(entry.fewest_rows)
            self.gapless += entry.is_gapless
            changed += entry.changed
            if not entry.judges_leads:
                self.unjudged.append(subject.name)
            if subject.manifest.command == "network" and not checks_links(subject.manifest):
                self.unchecked.append(subject.name)
            advance(1)
        folders = (subject.source for subject in subjects if isinstance(subject.source, Folder))
        notices.add([*changed_files(changed), *unfinished_overwrite(folders)])

    def _entry(self, subject: Subject, values: ComparedValues) -> _Entry:
        """A subject's entry, from its table of pairs. Refuses a table that is malformed."""
        table, changed = checked_pairs(subject)
        is_judged = judges_leads(subject.manifest, table)
        # Filled as plain bytes, which is far quicker than field by field.
        cells = np.tile(np.frombuffer(_UNTESTED.tobytes(), np.uint8), len(self)).view(CELL)
        try:
            is_tested = table["statistic"].notna()
            tested = table if is_tested.all() else table[is_tested]
            rows, indices = subject.rows(tested), self._indices(tested, subject)
            for name in ("pvalue", "optimal_lag"):
                cells[name][indices] = tested[name].to_numpy(CELL[name])
            for name, column in values.of(tested).items():
                cells[name][indices] = column
            if is_judged:
                has_leader = tested["leader"].notna().to_numpy()
                cells["lead"][indices] = np.sign(cells["optimal_lag"][indices]) * has_leader
                cells["wider_lag"][indices] = tested["wider_lag"].to_numpy(int, na_value=NO_LAG)
            if checks_links(subject.manifest):
                cells["firm"][indices] = tested["firm"].to_numpy(bool, na_value=False)
        except (KeyError, ValueError, TypeError) as error:
            raise InputError(
                f"The pairs of {subject.name} are not those that its run wrote. Run the same "
                f"tempdep {subject.manifest.command} command again with --overwrite."
            ) from error
        digest, is_gapless = _digest(cells["statistic"]), "gapless_statistic" in table
        return _Entry(
            cells, digest, int(np.median(rows)), int(np.min(rows)), is_gapless, is_judged, changed
        )

    def _indices(self, table: pd.DataFrame, subject: Subject) -> Ints:
        """The index of each of a subject's pairs among all. Raises KeyError for an unknown one."""
        ends = []
        for side, names in self._sides.items():
            codes, own = table[side].factorize(use_na_sentinel=False)
            ends.append(np.array([names[subject.renamed.get(n, n)] for n in own], int)[codes])
        if np.min(indices := self._numbers[tuple(ends)], initial=0) < 0:
            raise KeyError("a series against itself")
        return np.asarray(indices)

    def values_of(self, pairs: Ints, subjects: Ints) -> Floats:
        """The compared values at these indices: pairs × subjects."""
        found = np.empty((len(pairs), len(subjects)))
        for at, values in enumerate(self.values_by_subject(subjects) if len(pairs) else ()):
            found[:, at] = values[pairs]
        return found

    def values_by_subject(self, subjects: Ints) -> Iterator[Floats]:
        """Yield the compared values of all pairs, for each of these subjects."""
        size = len(self) * CELL.itemsize
        for subject in subjects.tolist():
            self.stream.seek(subject * size)
            yield np.frombuffer(self.stream.read(size), CELL)["value"]

    def bands(self) -> Iterator[NDArray[np.void]]:
        """Yield the records in bands, each all the subjects × some consecutive pairs."""
        subjects, total = len(self.rows), len(self)
        for start in range(0, total, width := band_width(subjects)):
            band = np.empty((subjects, min(width, total - start)), CELL)
            for subject, row in enumerate(band.view(np.uint8)):
                self.stream.seek((subject * total + start) * CELL.itemsize)
                self.stream.readinto(row.data)
            yield band

    def value_bands(self) -> Iterator[Floats]:
        """Yield the compared values in bands: subjects × pairs."""
        return (band["value"] for band in self.bands())

    def map(self, function: Callable[[NDArray[np.void]], Result]) -> Iterator[Result]:
        """Yield the function's result for each band, in order."""
        return map_in_order(function, self.bands(), self.jobs)


def _digest(statistics: Floats) -> bytes | None:
    """A hash of a subject's statistics; None if too few differ for it to identify the subject."""
    others = statistics[np.isfinite(statistics)]
    for _ in range(_MIN_DISTINCT_VALUES - 1):
        others = others[others != others[:1]]
    return hashlib.sha256(statistics.astype(np.float32).tobytes()).digest() if len(others) else None


@contextmanager
def empty_spool(
    x_names: Sequence[str], y_names: Sequence[str], jobs: int, in_memory: bool, scratch: Path | None
) -> Iterator[Spool]:
    """Yield an empty spool, ``in_memory`` or else in a file in ``scratch``.

    The file has no name, so not even a killed run leaves it behind.
    """
    folder = None if scratch is None else str(scratch)
    try:
        with io.BytesIO() if in_memory else TemporaryFile(dir=folder) as stream:
            yield Spool(pd.Index(x_names), pd.Index(y_names), stream, jobs)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(
            f"Cannot keep a scratch file in {scratch or gettempdir()}: {error.strerror or error}. "
            f"It takes {CELL.itemsize} bytes for each pair of each subject. Free some space."
        ) from error
