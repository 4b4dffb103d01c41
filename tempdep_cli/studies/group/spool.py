"""Store every subject's result for every pair: written by subject, and read in bands of pairs.

A thousand subjects of 400 regions take 5.4 GB, so beyond a small size they go to a scratch file.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.storing.migrations import checks_links, judges_leads
from tempdep_cli.studies.group.subjects import Subject, same_input_error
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
_IN_MEMORY_BYTES = 200_000_000
_BAND_CELLS = 2_000_000
_BAND_PAIRS = 4096
# This many distinct statistics do not agree between two subjects by chance.
_MIN_DISTINCT_VALUES = 3


@dataclass
class Spool:
    """A subjects × pairs array of ``CELL`` records, in a stream.

    Pairs are in order of x, then y. An untested pair's statistic and p-value are NaN.
    """

    x_names: pd.Index
    y_names: pd.Index
    stream: IO[bytes]
    pairs: Flags = field(init=False)
    rows: list[int] = field(default_factory=list)  # each subject's median sample size
    fewest_rows: list[int] = field(default_factory=list)
    gapless: int = 0  # how many subjects have a statistic corrected for skipped rows
    unjudged: list[str] = field(default_factory=list)  # the subjects that name no leaders
    unchecked: list[str] = field(default_factory=list)  # the networks with unchecked pairs
    _seen: dict[bytes, Subject] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.pairs = np.arange(len(self.x_names))[:, None] != self.x_names.get_indexer(self.y_names)

    @property
    def names(self) -> list[str]:
        """The names of all series: those of x, then those that are only y."""
        return list(dict.fromkeys([*self.x_names, *self.y_names]))

    def endpoints(self) -> Ints:
        """The indices of each pair's x and y among ``names``: pairs × 2."""
        xs, ys = np.nonzero(self.pairs)
        return np.column_stack([xs, pd.Index(self.names).get_indexer(self.y_names)[ys]])

    def add(self, subject: Subject, table: pd.DataFrame, values: ComparedValues) -> None:
        """Append a subject's table of pairs. Refuses one that is malformed or a duplicate."""
        self.gapless += "gapless_statistic" in table
        grid = np.full(self.pairs.shape, _UNTESTED)
        try:
            tested = table[table["statistic"].notna()]
            rows = subject.rows(tested)
            indices = (
                self.x_names.get_indexer(pd.Index(tested["x"])),
                self.y_names.get_indexer(pd.Index(tested["y"])),
            )
            if np.min(indices, initial=0) < 0:
                raise KeyError("a column that the run did not have")
            for name in ("pvalue", "optimal_lag"):
                grid[name][indices] = tested[name].to_numpy(CELL[name])
            for name, column in values.of(tested).items():
                grid[name][indices] = column
            if judges_leads(subject.manifest, table):
                grid["lead"][indices] = (
                    np.sign(grid["optimal_lag"][indices]) * tested["leader"].notna()
                )
                grid["wider_lag"][indices] = tested["wider_lag"].to_numpy(int, na_value=NO_LAG)
            else:
                self.unjudged.append(subject.name)
            if checks_links(subject.manifest):
                grid["firm"][indices] = tested["firm"].to_numpy(bool, na_value=False)
            elif subject.manifest.command == "network":
                self.unchecked.append(subject.name)
        except (KeyError, ValueError, TypeError) as error:
            raise InputError(
                f"The pairs of {subject.name} are not those that its run wrote. Run the same "
                f"tempdep {subject.manifest.command} command again with --overwrite."
            ) from error
        cells = grid[self.pairs]
        self._require_new(subject, cells["statistic"])
        self.stream.write(cells.tobytes())
        self.rows.append(int(np.median(rows)))
        self.fewest_rows.append(int(np.min(rows)))

    def _require_new(self, subject: Subject, statistics: NDArray[np.float64]) -> None:
        """Refuse a subject whose statistics equal an earlier subject's.

        This catches the same series saved in two formats, which checksums do not.
        """
        if len(pd.unique(statistics[np.isfinite(statistics)])) >= _MIN_DISTINCT_VALUES:
            digest = hashlib.sha256(statistics.astype(np.float32).tobytes()).digest()
            if (first := self._seen.setdefault(digest, subject)) is not subject:
                raise same_input_error(first, subject)

    def values_of(self, pairs: Ints, subjects: Ints) -> Floats:
        """The compared values at these indices: pairs × subjects."""
        found = np.empty((len(pairs), len(subjects)))
        for at, values in enumerate(self.values_by_subject(subjects) if len(pairs) else ()):
            found[:, at] = values[pairs]
        return found

    def values_by_subject(self, subjects: Ints) -> Iterator[Floats]:
        """Yield the compared values of all pairs, for each of these subjects."""
        size = int(self.pairs.sum()) * CELL.itemsize
        for subject in subjects.tolist():
            self.stream.seek(subject * size)
            yield np.frombuffer(self.stream.read(size), CELL)["value"]

    def bands(self) -> Iterator[NDArray[np.void]]:
        """Yield the records in bands, each all the subjects × some consecutive pairs."""
        subjects, total = len(self.rows), int(self.pairs.sum())
        width = max(1, min(_BAND_PAIRS, _BAND_CELLS // subjects))
        for start in range(0, total, width):
            band = np.empty((subjects, min(width, total - start)), CELL)
            for subject, row in enumerate(band):
                self.stream.seek((subject * total + start) * CELL.itemsize)
                row[:] = np.frombuffer(self.stream.read(row.nbytes), CELL)
            yield band


@contextmanager
def empty_spool(
    x_names: Sequence[str], y_names: Sequence[str], scratch: Path | None
) -> Iterator[Spool]:
    """Yield an empty spool, which overflows to a file in ``scratch``.

    The file has no name, so not even a killed run leaves it behind.
    """
    folder = None if scratch is None else str(scratch)
    try:
        with SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=folder) as stream:
            yield Spool(pd.Index(x_names), pd.Index(y_names), stream)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(
            f"Cannot keep a scratch file in {scratch or gettempdir()}: {error.strerror or error}. "
            f"It takes {CELL.itemsize} bytes for each pair of each subject. Free some space."
        ) from error
