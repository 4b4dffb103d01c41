"""A matrix run before any pair is tested: its columns, its settings and its manifest."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.checks.null import unless_allowed_for
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.lags import last_lag
from tempdep_cli.core.nulls.choice import persistence_of, shared_persistence
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.preparing.summary import InputSummary, summarise
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.studies.describing import manifest_of, require_pairs
from tempdep_cli.studies.matrix.tile import Tile
from tempdep_cli.studies.options import MatrixOptions


@dataclass(frozen=True)
class Study:
    panel: Panel
    settings: Settings
    options: MatrixOptions
    reading: ReadOptions
    notices: Notices

    def __post_init__(self) -> None:
        source = require_pairs(self.panel, self.summary)
        try:
            self.engine()
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    @cached_property
    def summary(self) -> InputSummary:
        return summarise(self.panel)

    def engine(self) -> Engine:
        """For the most rows that a pair can have."""
        rows = sorted(map(self.panel.rows, self.panel.values), key=len)[-2]
        return Engine(len(rows), self.settings, rows.runs)

    def _last_lag(self) -> int | None:
        """That of the longest column, if runs or skipped rows may cut the default short."""
        rows, settings = max(map(self.panel.rows, self.panel.values), key=len), self.settings
        if rows.runs is None:
            return None
        return last_lag(len(rows), settings.max_lag, rows.runs, settings.traits.fewest_rows)

    @cached_property
    def shared_rows(self) -> Ints:
        """How many rows each two groups of columns share."""
        groups = self.panel.groups
        rows = {groups[index]: self.panel.rows(index).kept for index in self.panel.values}
        every = reduce(np.union1d, rows.values())
        held = np.zeros((max(groups) + 1, len(every)), dtype=np.float32)  # exact to 2**24
        for group, own in rows.items():
            held[group, np.searchsorted(every, own)] = 1
        return (held @ held.T).astype(np.int64)

    def by_group(self, columns: Ints) -> dict[int, Ints]:
        """Columns with the same rows, each in their given order."""
        groups = np.array([self.panel.groups[index] for index in columns.tolist()])
        return {group: columns[groups == group] for group in np.unique(groups).tolist()}

    @cached_property
    def _memories(self) -> dict[int, tuple[float, bool]]:
        """For each usable column: how much slow memory it has, and whether that may hide links."""
        found = {}
        for index, values in self.panel.values.items():
            own = persistence_of(values[:, None], runs := self.panel.rows(index).runs)
            is_strong = shared_persistence(len(values), own, own, runs).is_strong
            found[index] = float(np.square(own.pooled.leading[-1]).sum()), is_strong
        return found

    @cached_property
    def persistence(self) -> Floats:
        """Columns that are alike in this tend to get the same null, and so share a tile well."""
        scores = np.zeros(len(self.panel.names))
        scores[list(self._memories)] = [score for score, _ in self._memories.values()]
        return scores

    @cached_property
    def manifest(self) -> Manifest:
        settings = replace(self.settings, measure=self.settings.measure_name)
        strong = sum(is_strong for _, is_strong in self._memories.values())
        return manifest_of(
            self.panel,
            replace(self.summary, last_lag=self._last_lag()),
            asdict(settings)
            | asdict(self.options)
            | asdict(self.reading)
            | {"adaptive": self.settings.adaptive},
            self.notices.notes,
            unless_allowed_for(self.notices.warnings, self.settings),
            persistent=2 * strong > len(self.panel.values),
        )

    def tiles(self, xs: Ints, ys: Ints, wanted: Flags) -> list[Tile]:
        """One for each set of rows that these pairs have. One side must be of a single group."""
        x_groups, y_groups = self.by_group(xs).values(), self.by_group(ys).values()
        many_xs = len(x_groups) > 1
        alike: dict[object, list[Tile]] = {}
        for rows, columns in product(x_groups, y_groups):
            x, y, runs = self.panel.aligned(rows.tolist(), columns.tolist())
            cells, per_lag = wanted[np.ix_(rows, columns)], self.options.per_lag
            tile = Tile(rows, columns, cells, x, y, runs, self.settings, per_lag)
            alike.setdefault(((y if many_xs else x).tobytes(), runs), []).append(tile)
        return [_joined(tiles, many_xs) for tiles in alike.values()]


def _joined(tiles: list[Tile], many_xs: bool) -> Tile:
    """Tiles that have one side in common, as one."""
    names = ("xs", "x_values") if many_xs else ("ys", "y_values")
    side: dict[str, Any] = {name: np.hstack([getattr(t, name) for t in tiles]) for name in names}
    wanted = np.concatenate([tile.wanted for tile in tiles], axis=0 if many_xs else 1)
    return replace(tiles[0], wanted=wanted, **side)
