"""A linear model of the subjects: a tested part, a nuisance part, and a constant for each block."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints

_NEGLIGIBLE = 1e-7  # of a column whose range is 1, and of a leverage
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Model:
    """Rows are in order of their block. ``labels`` numbers the groups, and is None for a slope.

    The tested columns mark each label but the last, so their effects are differences from it.
    In an interaction they are the products of two ``factors``, and the labels are the first's.
    """

    tested: Floats
    nuisance: Floats
    blocks: Ints
    labels: Ints | None
    factors: tuple[Floats, ...] = ()
    # The independent units, such as families, where the rows of one cannot be interchanged.
    units: Ints | None = None
    # Each row's relative standard deviation, where those are known to differ.
    spreads: Floats | None = None

    def __len__(self) -> int:
        return len(self.blocks)

    @property
    def groups(self) -> int:
        return 0 if self.labels is None else (self.factors or [self.tested])[0].shape[1] + 1

    @property
    def is_two_groups_alone(self) -> bool:
        is_plain = self.units is None and self.spreads is None and not self.nuisance.size
        return is_plain and self.groups == 2 and not np.ptp(self.blocks)

    def take(self, rows: Flags | Ints) -> "Model":
        def taken(values: Any) -> Any:
            if isinstance(values, tuple):
                return tuple(map(taken, values))
            return None if values is None else values[rows]

        return Model(*(taken(getattr(self, field.name)) for field in fields(self)))

    @cached_property
    def _block_places(self) -> tuple[Ints, Ints]:
        _, starts, sizes = np.unique(self.blocks, return_index=True, return_counts=True)
        return starts, sizes

    @property
    def block_count(self) -> int:
        return len(self._block_places[0])

    @property
    def unit_count(self) -> int:
        return len(self) if self.units is None else len(np.unique(self.units))

    @property
    def constants(self) -> Floats:
        """An orthonormal column for each block."""
        marks = self.blocks[:, None] == np.unique(self.blocks)
        return np.asarray(marks / np.sqrt(self._block_places[1]))

    def centred(self, values: Floats) -> Floats:
        starts, sizes = self._block_places
        return values - np.repeat(np.add.reduceat(values, starts) / sizes[:, None], sizes, axis=0)

    @cached_property
    def nuisance_basis(self) -> Floats:
        return _orthonormal(self.centred(self.nuisance / _ranges(self.nuisance)))

    def residuals(self, values: Floats) -> Floats:
        """What the blocks and the nuisance part leave of these columns."""
        centred = self.centred(values)
        return centred - self.nuisance_basis @ (self.nuisance_basis.T @ centred)

    def basis_of(self, columns: Floats) -> Floats:
        """An orthonormal basis of what these columns add to the nuisance part."""
        return _orthonormal(self.residuals(columns / _ranges(columns)))

    @cached_property
    def tested_basis(self) -> Floats:
        basis = self.basis_of(self.tested)
        if basis.shape[1] == 1:  # so that a score has the sign of its effect
            basis *= np.sign(basis[:, 0] @ self.tested[:, 0])
        return basis

    @cached_property
    def _nuisance_leverage(self) -> Floats:
        sizes = self._block_places[1]
        return np.asarray(np.repeat(1 / sizes, sizes) + (self.nuisance_basis**2).sum(axis=1))

    @property
    def telling(self) -> Flags:
        """The rows that the nuisance part does not fit exactly, as it does a site's only person."""
        return self._nuisance_leverage < 1 - _NEGLIGIBLE

    @cached_property
    def spare(self) -> Floats:
        """The share of each row's variance that is left in its residual."""
        return np.asarray(1 - self._nuisance_leverage - (self.tested_basis**2).sum(axis=1))

    @property
    def is_determined(self) -> bool:
        """Whether some of the tested part is in the nuisance part."""
        return bool(self.tested_basis.shape[1] < self.tested.shape[1])

    @property
    def is_testable(self) -> bool:
        if not len(self) or self.is_determined or self.spare.min() <= _NEGLIGIBLE:
            return False
        if self.units is None:
            return True
        # A unit that alone fixes an effect leaves no error to measure it by.
        basis, units = self.tested_basis, self.units
        largest = max(np.linalg.norm(basis[units == unit], 2) for unit in np.unique(units))
        return bool(self.unit_count > basis.shape[1] and largest < 1 - _NEGLIGIBLE)

    @property
    def residual_freedom(self) -> int:
        columns: int = self.nuisance_basis.shape[1] + self.tested.shape[1]
        return len(self) - self.block_count - columns

    @cached_property
    def freedom(self) -> float:
        """Of the robust covariance, if spreads are equal: Welch's for two groups."""
        if self.units is not None:
            return self.unit_count - 1
        width, leverage = self.tested.shape[1], (self.tested_basis**2).sum(axis=1)
        return float(max(width * (width + 1) / 2 / (leverage**2 / self.spare).sum(), width))

    @cached_property
    def to_effects(self) -> Floats:
        """Turns coefficients of the tested basis into those of the tested columns."""
        return np.linalg.inv(self.tested_basis.T @ self.centred(self.tested))

    def effects(self, values: Floats) -> Floats:
        """Tested columns × the columns of ``values``, by least squares."""
        return self.to_effects @ (self.tested_basis.T @ self.centred(values))

    def levels(self, values: Floats) -> Floats:
        """Each label's mean, had all the same nuisance; for a slope, a deviation either side."""
        effects, mean = self.effects(values), self.tested.mean(axis=0)
        if self.labels is None:
            away = np.array([[-1.0], [1.0]]) * self.tested.std()
        else:
            away = np.eye(self.groups)[:, :-1] - mean
        return np.asarray(values.mean(axis=0) + away @ effects)


def _ranges(columns: Floats) -> Floats:
    """Infinite for a constant, so that its rounding errors are not blown up."""
    ranges = np.ptp(columns, axis=0)
    return np.where(ranges > _ROUNDING * np.abs(columns).max(axis=0), ranges, np.inf)


def _orthonormal(columns: Floats) -> Floats:
    if not columns.size:
        return columns
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.ascontiguousarray(basis[:, sizes > _NEGLIGIBLE])
