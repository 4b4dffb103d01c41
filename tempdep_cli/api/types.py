"""The types of the public functions' arguments."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike


class LazyTable(Protocol):
    """A query that gives a table, such as a Polars LazyFrame."""

    @property
    def collect(self) -> Callable[..., Any]: ...


# Time is in rows. The objects of pandas, Polars, Arrow and xarray are all array-like.
Data = ArrayLike | LazyTable
DataByRun = Data | Sequence[Data | None]
# One or several names or globs. An array's columns count from 1.
Names = str | int | Iterable[str | int]
# Transforms for every column, or by name, glob or position for some.
Transforms = str | Sequence[str] | Mapping[Any, str | Sequence[str]]
Seed = int | np.integer[Any] | np.random.Generator | None
MeasureFunction = Callable[[Any, Any], float]

NullName = Literal["auto", "blocks", "spectral", "shift", "wild", "runs"]
Combination = Literal["sum", "max", "adaptive"]
Correction = Literal["bh", "by", "holm"]
MissingRule = Literal["error", "skip", "drop", "interpolate"]
