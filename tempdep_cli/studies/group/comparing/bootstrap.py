"""Subjects of unequal spread, by a bootstrap of standardised residuals.

Relabelling mixes the spreads. With skewed values it then finds a difference of means far too
often, since the wider group's mean and its error rise and fall together. Here each row keeps its
spread, and draws a residual with replacement, which also keeps the skew of a mean.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.studies.group.comparing.model import Model
from tempdep_cli.studies.group.comparing.permuted import Permuted
from tempdep_cli.studies.group.comparing.resampling import Resampling

_LEVEL = 0.05
_FEWEST_A_BLOCK = 10
_STEPS, _WIDEST = 30, 10
_SPARE_DRAWS = 1 << 30


def can_bootstrap(model: Model) -> bool:
    """The residuals of small blocks are too far from independent to be drawn singly."""
    return model.units is None and len(model) >= _FEWEST_A_BLOCK * model.block_count


def unequal_spreads(model: Model, squared_errors: Floats) -> Floats | None:
    """Each row's relative deviation, if that goes with the tested columns by Glejser's test."""
    known = squared_errors[1] > 0
    squares = np.maximum(squared_errors[0, known] / squared_errors[1, known], 1e-9)
    columns = np.hstack([model.tested, *model.factors])
    spread = Model(columns, columns[:, :0], model.blocks, None)
    if known.sum() < _FEWEST_A_BLOCK:
        return None
    own = spread.take(known)
    sizes = own.centred(np.sqrt(squares)[:, None])[:, 0]
    explained = np.square(own.tested_basis.T @ sizes).sum() / max(sizes @ sizes, 1e-12)
    if not chdtrc(own.tested_basis.shape[1], explained * (len(own) - own.block_count)) <= _LEVEL:
        return None
    # A gamma regression with a log link, which for labels gives each group's mean.
    predictors = np.hstack([spread.tested_basis, spread.constants])
    inverse = np.linalg.pinv(predictors[known])
    logs = predictors @ (inverse @ np.log(squares))
    for _ in range(_STEPS):
        logs += predictors @ (inverse @ np.minimum(squares / np.exp(logs[known]) - 1, _WIDEST)) / 2
    return np.asarray(np.clip(np.exp((logs - np.median(logs)) / 2), 1 / _WIDEST, _WIDEST))


class Bootstrap(Resampling):
    """A draw is a subject, plus the subjects' count times a spare number."""

    name = "bootstrap sample"

    @property
    def possible(self) -> int:
        return int(len(self.model) ** len(self.model))

    def batches(self) -> Iterator[Ints]:
        rng, rows = np.random.default_rng(self.seed), len(self.model)
        for batch in self._batch_ranges():
            yield rng.integers(0, rows * _SPARE_DRAWS, (len(batch), rows))


class Bootstrapped(Permuted):
    @cached_property
    def basis(self) -> Floats:
        model = self.model
        columns = np.hstack([model.tested_basis, model.nuisance_basis, model.constants])
        return np.ascontiguousarray(columns.T)

    @property
    def spreads(self) -> Floats:
        assert self.model.spreads is not None
        return self.model.spreads

    @cached_property
    def drawn(self) -> Floats:
        """What a weighted fit of the nuisance part leaves, each over its spread."""
        nuisance = np.linalg.qr((self.basis[self.width :] / self.spreads).T)[0]
        standardised = self.residuals / self.spreads[:, None]
        standardised -= nuisance @ (nuisance.T @ standardised)
        return np.asarray(standardised - standardised.mean(axis=0))

    def sources(self, resamples: Ints) -> Ints:
        """The spare number chooses where the drawn subject lacks these pairs."""
        spare, subjects = np.divmod(resamples[:, self.rows], len(self.rows))
        places = self.places[subjects]
        return np.ascontiguousarray(np.where(places >= 0, places, spare % len(self.model)))
