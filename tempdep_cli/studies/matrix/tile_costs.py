"""The cost model of a tile: its time, its memory, and the largest shape within their limits."""

import math
from typing import NamedTuple

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.footprint import PROCESS_BYTES, column_bytes, pair_bytes, possible_nulls
from tempdep_cli.core.grid import exact_seconds, screen_cost
from tempdep_cli.core.leads.rule import feature_bytes
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.runs import Runs
from tempdep_cli.studies.matrix.study import MatrixStudy
from tempdep_cli.studies.matrix.tile import lags_fit

# A killed run loses the tiles under way, so each stays within a minute on a machine half as fast.
TILE_SECONDS = 30.0
# Beyond the ample side, in columns, preparing them is a small share of the time. Without a screen
# a column is small and a pair may be quick, so a tile may then grow to the longest side.
_AMPLE_SIDE, _LONGEST_SIDE = 60, 200
_MAX_COLUMN_BYTES = 500e6


class TileSize(NamedTuple):
    """The counts that determine a tile's time: columns, their roles as x or y, and pairs."""

    columns: int
    roles: int  # a column that serves as x and as y counts twice
    pairs: float


class TileCosts:
    """The estimated time and memory of tiles whose pairs have the engine's rows and one null."""

    def __init__(self, engine: Engine, null: Null, per_lag: bool) -> None:
        self._exact, self._screen = exact_seconds(engine, null), screen_cost(engine, null, per_lag)
        self.is_screened = self._screen is not None
        self._prepare_seconds = 1.5e-3 + 2e-6 * engine.lags.n
        self._pair_bytes = pair_bytes(engine, null)
        self._column_bytes = column_bytes(engine) + feature_bytes(engine)

    def seconds(self, tile_size: TileSize) -> float:
        """The seconds to prepare the columns and test the pairs, screened if that is faster."""
        screen, (columns, roles, pairs) = self._screen, tile_size
        screened = (
            screen.column_seconds * roles + screen.pair_seconds * pairs if screen else math.inf
        )
        return self._prepare_seconds * columns + min(screened, self._exact * pairs)

    def column_bytes(self, columns: int) -> float:
        """The bytes that this many prepared columns take, including their part of any screen."""
        return (self._column_bytes + (self._screen.column_bytes if self._screen else 0)) * columns

    def bytes(self, columns: int) -> float:
        """The bytes that a tile of this many columns adds to a process."""
        if columns <= 2:
            return self._pair_bytes
        working = self._screen.working_bytes if self._screen else 0
        return self._pair_bytes + working + self.column_bytes(columns)


def costs_for(study: MatrixStudy, n: int, runs: Runs | None) -> list[TileCosts]:
    """The cost model of each null that may be chosen; none if n rows are too few to test."""
    if not lags_fit(n, study.settings, runs):
        return []
    engine = Engine(n, study.settings, runs)
    return [
        TileCosts(engine, null, study.options.per_lag) for null in possible_nulls(study.settings)
    ]


def largest_shape(
    height: int, width: int, orders: int, costs: list[TileCosts], memory_limit: float
) -> tuple[int, int]:
    """The most x and y columns that a tile may have under every cost model; one pair at least.

    It is at most ``height`` by ``width``. ``orders`` is 2 if both orders of a pair are computed,
    and ``memory_limit`` is a process's bytes.
    """

    def allowed(cost: TileCosts) -> bool:
        tile_size = TileSize(rows + columns, orders * (rows + columns), orders * rows * columns)
        return (
            cost.column_bytes(tile_size.columns) <= _MAX_COLUMN_BYTES
            and PROCESS_BYTES + cost.bytes(tile_size.columns) <= memory_limit
            and cost.seconds(tile_size) <= TILE_SECONDS
        )

    longest = _AMPLE_SIDE if any(cost.is_screened for cost in costs) else _LONGEST_SIDE
    rows, columns = min(height, longest), min(width, longest)
    while rows * columns > 1 and not all(map(allowed, costs)):
        rows, columns = (rows - 1, columns) if rows > columns else (rows, columns - 1)
    return rows, columns


def min_worthwhile_bytes(study: MatrixStudy) -> float:
    """The bytes of the smallest tile that is worth a worker.

    A smaller screen loses more time than the extra worker gains.
    """
    engine, side = study.engine(), _AMPLE_SIDE // 2
    costs = costs_for(study, engine.lags.n, engine.lags.runs)
    sides = min(len(study.panel.x_columns), side), min(len(study.panel.against), side)
    columns = sum(largest_shape(*sides, 2, costs, math.inf))
    return max(cost.bytes(columns if cost.is_screened else 2) for cost in costs)
