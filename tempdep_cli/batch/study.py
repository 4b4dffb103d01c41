"""A matrix run before any pair is tested: its columns, its settings and its manifest."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property, reduce
from importlib.metadata import version
from itertools import product
from platform import python_version
from typing import Any

import numpy as np

from tempdep_cli import __version__
from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.batch.manifest import Manifest
from tempdep_cli.batch.options import MatrixOptions
from tempdep_cli.batch.tile import Tile
from tempdep_cli.core.checks.runs import caveats_within_runs
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.nulls.choice import persistence_of, shared_persistence
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_PAIRS
from tempdep_cli.notices import Notices, once_per_kind
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.runs import Runs

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "numba", "joblib")


@dataclass(frozen=True)
class Study:
    panel: Panel
    settings: Settings
    options: MatrixOptions
    reading: ReadOptions
    preparing: PrepareOptions
    notices: Notices

    def __post_init__(self) -> None:
        panel, source = self.panel, ", ".join(self.panel.summary.sources[:3])
        pairs = (len(panel.names) - 1) * len(panel.against)
        if pairs > MAX_PAIRS:
            raise InputError(
                f"{source}: {pairs:,} pairs are above the limit of {MAX_PAIRS:,}. Choose fewer "
                "with --columns or --against; if time runs across the file, add --transpose."
            )
        if len(self.columns) < 2 or not self.columns.keys() & set(panel.against):
            unusable = [
                f"{n!r} ({s})" for n, s in zip(panel.names, panel.status, strict=True) if s != "ok"
            ]
            raise InputError(
                f"{source}: there is no pair of usable columns to test"
                + (f"; left out: {', '.join(unusable[:5])}" if unusable else "")
                + ". Give two or more columns that vary"
                + (
                    ", or handle gaps with --missing drop or interpolate."
                    if "gaps" in panel.status
                    else "."
                )
            )
        try:
            self.engine()
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    @cached_property
    def columns(self) -> dict[int, Floats]:
        """Each usable column on its own rows, as n × 1."""
        usable = [index for index, status in enumerate(self.panel.status) if status == "ok"]
        return {index: self.panel.aligned([index], [index])[0] for index in usable}

    def engine(self) -> Engine:
        """For the most rows that a pair can have."""
        column = sorted(self.columns, key=lambda index: len(self.columns[index]))[-2]
        return Engine(len(self.columns[column]), self.settings, runs=self._runs_of(column))

    @cached_property
    def shared_rows(self) -> Ints:
        """How many rows each two groups of columns share."""
        groups = self.panel.groups
        keys = {groups[index]: index for index in self.columns}
        rows = {group: self.panel.origin(index)[1] for group, index in keys.items()}
        every = reduce(np.union1d, rows.values())
        held = np.zeros((max(groups) + 1, len(every)), dtype=np.float32)  # exact to 2**24
        for group, own in rows.items():
            held[group, np.searchsorted(every, own)] = 1
        return (held @ held.T).astype(np.int64)

    def by_group(self, columns: Ints) -> dict[int, Ints]:
        """Columns with the same rows, each in their given order."""
        groups = np.array([self.panel.groups[index] for index in columns.tolist()])
        return {group: columns[groups == group] for group in np.unique(groups).tolist()}

    def _runs_of(self, column: int) -> Runs | None:
        return self.panel.runs_of([column], [column])

    @cached_property
    def _memories(self) -> dict[int, tuple[float, bool]]:
        """For each usable column: how much slow memory it has, and whether that may hide links."""
        found = {}
        for index, values in self.columns.items():
            own = persistence_of(values, runs := self._runs_of(index))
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
        panel, caveats = self.panel, list(self.notices.warnings)
        for index, values in self.columns.items():
            caveats += caveats_within_runs(
                values[:, 0],
                f"Column {panel.names[index]!r}",
                panel.cycles(index),
                self._runs_of(index),
            )
        groups = (
            replace(self.settings, measure=self.settings.measure_name),
            self.options,
            self.reading,
            self.preparing,
        )
        return Manifest.of(
            settings={name: value for group in groups for name, value in asdict(group).items()}
            | {"adaptive": self.settings.adaptive},
            input=asdict(panel.summary),
            columns=panel.names,
            status=panel.status,
            against=panel.against,
            notes=self.notices.notes,
            persistent=2 * sum(strong for _, strong in self._memories.values()) > len(self.columns),
            warnings=once_per_kind(caveats),
            versions={"tempdep": __version__, "python": python_version()}
            | {name: version(name) for name in _LIBRARIES},
        )

    def tiles(self, xs: Ints, ys: Ints, wanted: Flags) -> list[Tile]:
        """One for each set of rows that these pairs have. One side must be of a single group."""
        x_groups, y_groups = self.by_group(xs).values(), self.by_group(ys).values()
        many_xs = len(x_groups) > 1
        alike: dict[object, list[Tile]] = {}
        for rows, columns in product(x_groups, y_groups):
            sides = rows.tolist(), columns.tolist()
            values, runs = self.panel.aligned(*sides), self.panel.runs_of(*sides)
            cells, per_lag = wanted[np.ix_(rows, columns)], self.options.per_lag
            tile = Tile(rows, columns, cells, *values, self.settings, per_lag, runs)
            alike.setdefault((values[many_xs].tobytes(), runs), []).append(tile)
        return [_joined(tiles, many_xs) for tiles in alike.values()]


def _joined(tiles: list[Tile], many_xs: bool) -> Tile:
    """Tiles that have one side in common, as one."""
    names = ("xs", "x_values") if many_xs else ("ys", "y_values")
    side: dict[str, Any] = {name: np.hstack([getattr(t, name) for t in tiles]) for name in names}
    wanted = np.concatenate([tile.wanted for tile in tiles], axis=0 if many_xs else 1)
    return replace(tiles[0], wanted=wanted, **side)
