"""The ways to hand the rows of a model to other subjects of the same block.

A relabelling is an order of the subjects: the first takes the model's first row, and so on.
For a pair that some subjects lack, the tested subjects take the tested subjects' rows in that
order. So each pair keeps its design, even if it is mostly one group that lacks it.
"""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.studies.group.comparing.resampling import Resampling


class Relabellings(Resampling):
    name = "relabelling"

    @cached_property
    def _kinds(self) -> Ints:
        """Neighbouring rows that are equal are of one kind, and swapping them changes nothing."""
        rows = np.column_stack([self.model.blocks, self.model.tested, self.model.nuisance])
        return np.concatenate([[0], np.cumsum((rows[1:] != rows[:-1]).any(axis=1))])

    @cached_property
    def possible(self) -> int:
        def orders(rows: Ints) -> int:
            return math.prod(map(math.factorial, np.bincount(rows).tolist()))

        return orders(self.model.blocks) // orders(self._kinds)

    @property
    def ties(self) -> int:
        """Groups of one size can swap labels, and evenly spaced numbers can be reversed."""
        model = self.model
        if model.nuisance.size:
            return 1
        if model.labels is None:
            centred = model.centred(model.tested)[:, 0]
            up, down = (np.lexsort((sign * centred, model.blocks)) for sign in (1, -1))
            return 1 + np.allclose(centred[up], -centred[down], atol=1e-9 * np.ptp(centred))
        sizes = np.zeros((model.groups, model.blocks.max() + 1), int)
        np.add.at(sizes, (model.labels, model.blocks), 1)
        mixed = sizes[:, np.count_nonzero(sizes, axis=0) > 1]
        return math.prod(map(math.factorial, Counter(map(bytes, mixed)).values()))

    def batches(self) -> Iterator[Ints]:
        rng, every = np.random.default_rng(self.seed), self._every_other()
        for batch in self._batch_ranges():
            keys = rng.random((len(batch), len(self.model)))
            keys += list(islice(every, len(keys))) if self.exact else self.model.blocks
            yield np.argsort(keys, axis=1)

    def counted(self, resamples: Ints, tested: Flags) -> Flags:
        """Of all relabellings, those in which the untested subjects keep their kind of row.

        They hold each relabelling of the tested ones once.
        """
        if not self.exact:
            return super().counted(resamples, tested)
        moved = np.empty(resamples.shape)
        np.put_along_axis(moved, resamples, self._kinds[resamples] != self._kinds, axis=1)
        return np.asarray(moved @ ~tested == 0)

    def _every_other(self) -> Iterator[list[int]]:
        """Each subject's kind of row. The blocks turn like the wheels of a counter."""
        edges = np.flatnonzero(np.diff(self.model.blocks)) + 1
        wheels = [part.tolist() for part in np.split(self._kinds, edges)]
        while any(map(_advance, wheels)):
            yield [kind for wheel in wheels for kind in wheel]


def _advance(kinds: list[int]) -> bool:
    """Step to the next order of a dictionary; after the last, to the first, and say False."""
    rise = next((at for at in range(len(kinds) - 1, 0, -1) if kinds[at - 1] < kinds[at]), 0)
    kinds[rise:] = reversed(kinds[rise:])
    if rise:
        larger = next(at for at in range(rise, len(kinds)) if kinds[at] > kinds[rise - 1])
        kinds[rise - 1], kinds[larger] = kinds[larger], kinds[rise - 1]
    return bool(rise)
