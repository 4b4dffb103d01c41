"""A matrix run before any pair is tested: its columns, its settings and its manifest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations_with_replacement, product

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.checks.null import applicable_warnings
from tempdep_cli.core.checks.rows import mask_notes
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.lags import last_lag
from tempdep_cli.core.nulls.choice import (
    Persistence,
    SharedPersistence,
    persistence_of,
    shared_persistence,
)
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.masking.pairing import is_masked, paired
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.preparing.summary import InputSummary, summarise
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.runs import Runs, own_step
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.studies.describing import manifest_of, require_pairs
from tempdep_cli.studies.matrix.pending import PendingPairs
from tempdep_cli.studies.matrix.tile import Tile
from tempdep_cli.studies.options import MatrixOptions

_PROBES = 6
_Piece = tuple[Ints, Ints, Floats, Floats]  # some x columns, some y columns, and their values


@dataclass(frozen=True)
class MatrixStudy:
    """The prepared columns and the options of a matrix run.

    Creating one raises InputError if it has no pairs, too many, or too few rows for the lags.
    """

    panel: Panel
    settings: Settings
    options: MatrixOptions
    reading: ReadOptions
    notices: Notices

    def __post_init__(self) -> None:
        source = require_pairs(self.panel, self.summary, "--columns, --target or --against")
        try:
            self.engine()
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    @cached_property
    def summary(self) -> InputSummary:
        """The summary of the input and of how it was prepared."""
        return summarise(self.panel)

    def engine(self) -> Engine:
        """An engine for the most rows that a pair can have: those of the second-longest column."""
        *_, second, first = sorted(self.panel.values, key=lambda at: len(self.panel.rows(at)))
        rows = self.panel.rows(second)
        if (masks := self.masks_between(np.array([first]), np.array([second]))) is not None:
            return Engine(len(masks.run), self.settings, masks)
        return Engine(len(rows), self.settings, rows.runs)

    @cached_property
    def _masked_groups(self) -> set[tuple[int, int]]:
        """The ordered pairs of groups whose columns are tested on different rows."""
        members = {self.panel.groups[at]: at for at in self.panel.values}
        pairs = combinations_with_replacement(members, 2)
        found = {(a, b) for a, b in pairs if is_masked(self.panel, members[a], members[b])}
        return found | {(b, a) for a, b in found}

    def masks_between(self, xs: Ints, ys: Ints) -> Runs | None:
        """The masks of one pair of xs by ys that is tested on different rows; None if none is."""
        if self._masked_groups:
            for (a, x), (b, y) in product(self.by_group(xs).items(), self.by_group(ys).items()):
                if (a, b) in self._masked_groups:
                    return paired(
                        self.panel, x[:1].tolist(), y[:1].tolist(), self.settings.null
                    ).runs
        return None

    def _mask_notes(self) -> list[str]:
        """The notes on pairs that are tested on different rows, if there are any."""
        groups = {group for pair in self._masked_groups for group in pair}
        rows = (self.panel.fits[group].rows for group in groups)
        steps = sorted({own_step(own.run, own.place) for own in rows})
        return list(dict.fromkeys(n for step in steps for n in mask_notes(step, self.settings)))

    def _last_lag(self) -> int | None:
        """The last lag of the longest column; None if it has no runs or skipped rows to cut it."""
        rows, settings = max(map(self.panel.rows, self.panel.values), key=len), self.settings
        if rows.runs is None:
            return None
        return last_lag(len(rows), settings.max_lag, rows.runs, settings.traits.fewest_rows)

    @cached_property
    def shared_rows(self) -> Ints:
        """The number of rows that each two groups of columns share, as groups by groups."""
        groups = self.panel.groups
        rows = {groups[index]: self.panel.rows(index).kept for index in self.panel.values}
        all_rows = reduce(np.union1d, rows.values())
        membership = np.zeros((max(groups) + 1, len(all_rows)), dtype=np.float32)  # exact to 2**24
        for group, kept in rows.items():
            membership[group, np.searchsorted(all_rows, kept)] = 1
        return (membership @ membership.T).astype(np.int64)

    def by_group(self, columns: Ints) -> dict[int, Ints]:
        """These columns by group (those with the same rows), each group in the given order."""
        groups = np.array([self.panel.groups[index] for index in columns.tolist()])
        return {group: columns[groups == group] for group in np.unique(groups).tolist()}

    def _persistence(self, index: int) -> Persistence:
        """The persistence of a column, on its own rows."""
        return persistence_of(self.panel.values[index][:, None], self.panel.rows(index).runs)

    def _shared_persistence(
        self, index: int, one: Persistence, other: Persistence
    ) -> SharedPersistence:
        """The joint persistence of two series, on the rows of the column ``index``."""
        rows = self.panel.rows(index)
        return shared_persistence(len(rows), one, other, rows.runs)

    @cached_property
    def ranks(self) -> Ints:
        """Each column's rank in an order whose neighbours tend to get the same null.

        Such columns share a tile well. They are sorted by their number of rows, most first, then by
        group, and then by the share of the null's scale that 10 blocks would lose to their
        autocorrelation, summed over a few probe columns.
        """
        keys = np.zeros((3, len(self.panel.names)))
        for group, members in self.by_group(np.array([*self.panel.values])).items():
            keys[1:, members] = [[group], [-self.shared_rows[group, group]]]
            if self.settings.null == "auto" and len(members) > _PROBES:
                probes = list(map(self._persistence, members[:: len(members) // _PROBES].tolist()))
                for index in members.tolist():
                    persistence = self._persistence(index)
                    keys[0, index] = sum(
                        self._shared_persistence(index, persistence, p).loss(10) for p in probes
                    )
        return np.argsort(np.lexsort(keys))

    def _is_persistent(self, index: int) -> bool:
        """Whether a column paired with one like itself would be strongly autocorrelated."""
        persistence = self._persistence(index)
        return self._shared_persistence(index, persistence, persistence).is_strong

    @cached_property
    def manifest(self) -> Manifest:
        """The manifest that identifies and describes this run."""
        settings = replace(self.settings, measure=self.settings.measure_name)
        persistent_count = sum(map(self._is_persistent, self.panel.values))
        return manifest_of(
            self.panel,
            replace(self.summary, last_lag=self._last_lag()),
            [settings, self.options, self.reading],
            {"permutations": settings.n_permutations, "adaptive": self.settings.adaptive},
            [*self.notices.notes, *self._mask_notes()],
            applicable_warnings(self.notices.warnings, self.settings),
            persistent=2 * persistent_count > len(self.panel.values),
        )

    def tiles(self, xs: Ints, ys: Ints, pending: PendingPairs) -> list[Tile]:
        """The tiles, with data, for the pending pairs of xs by ys: one for each set of rows.

        Either ``xs`` or ``ys`` must be of a single group.
        """
        x_groups, y_groups = self.by_group(xs).values(), self.by_group(ys).values()
        pieces_by_rows: dict[tuple[bytes, Runs | None], list[_Piece]] = {}
        masked: list[Tile] = []
        for rows, columns in product(x_groups, y_groups):
            if (self.panel.groups[rows[0]], self.panel.groups[columns[0]]) in self._masked_groups:
                assigned, reverse = pending.between(rows, columns)
                masked += self._masked_tiles(rows, columns, assigned)
                masked += self._masked_tiles(columns, rows, reverse.T)
                continue
            x, y, runs = self.panel.aligned(rows.tolist(), columns.tolist())
            common = y if len(x_groups) > 1 else x
            pieces_by_rows.setdefault((common.tobytes(), runs), []).append((rows, columns, x, y))
        return masked + [
            Tile(*_merge_pieces(pieces, pending), runs, self.settings, self.options.per_lag)
            for (_, runs), pieces in pieces_by_rows.items()
        ]

    def _masked_tiles(self, xs: Ints, ys: Ints, wanted: Flags) -> Iterator[Tile]:
        """Yield a tile for each y with its ``wanted`` xs. The masks hold for that order alone."""
        for y, flags in zip(ys.tolist(), wanted.T, strict=True):
            if own := xs[flags].tolist():
                *sides, runs = paired(self.panel, own, [y], self.settings.null)
                cells = np.zeros((len(own) + 1, len(own) + 1), bool)
                cells[:-1, -1] = True
                columns, values = np.array([*own, y]), np.hstack(sides)
                yield Tile(columns, cells, values, runs, self.settings, self.options.per_lag)


def _merge_pieces(pieces: list[_Piece], pending: PendingPairs) -> tuple[Ints, Flags, Floats]:
    """The ``columns``, ``wanted`` and ``values`` of a tile, from pieces that share one side."""
    values: dict[int, Floats] = {}
    for xs, ys, x, y in pieces:
        values.update(zip([*xs.tolist(), *ys.tolist()], [*x.T, *y.T], strict=True))
    position = {column: index for index, column in enumerate(values)}
    wanted = np.zeros((len(position), len(position)), dtype=bool)
    for xs, ys, _, _ in pieces:
        left, right = ([position[column] for column in side.tolist()] for side in (xs, ys))
        assigned, reverse = pending.between(xs, ys)
        wanted[np.ix_(left, right)] |= assigned
        wanted[np.ix_(right, left)] |= reverse.T
    return np.array([*values]), wanted, np.column_stack([*values.values()])
