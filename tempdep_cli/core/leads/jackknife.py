"""The strength of a pair's dependence at any one lag, with and without each block of time.

Where τ is a sum of squared correlations between features of x and of y, the strength is √RV of the
leading features F (p, N) and G (q, N), centred over the lag's N pairs of rows:

    RV = ‖F Gᵀ‖² / (‖F Fᵀ‖ ‖G Gᵀ‖).

That is nearly √τ, and its jackknife follows exactly from each block's Gram matrix. Other measures,
and short series, are evaluated anew without each block. The samples have shape (1 + blocks,), with
that of all the pairs first.

Source: Robert and Escoufier (1976), Applied Statistics 25, 257–265, for RV; Künsch (1989), Annals
of Statistics 17, 1217–1241, for the jackknife by blocks, which here do not overlap.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.leads.timing import Timing
from tempdep_cli.core.measures.base import measure_for
from tempdep_cli.core.nulls.spectral.spectrum import Features
from tempdep_cli.core.numerics.vectors import LANES, alignment_offset
from tempdep_cli.core.settings import FEWEST_SPECTRAL_ROWS, Settings
from tempdep_cli.runtime.compiling import in_place

# Features have a sum of squares of at most 1, so less than this is rounding.
_CONSTANT = 1e-10
_ROWS_AT_ONCE = 256


class LeadSeries:
    """A (rows, columns) series, with the features that all its pairs share.

    ``find_features`` is for a caller that has the measure's features of the series at hand.
    """

    def __init__(
        self,
        values: Floats,
        settings: Settings,
        find_features: Callable[[], Features] | None = None,
    ) -> None:
        self.values, self._settings = values, settings
        self._find_features = find_features

    @cached_property
    def features(self) -> tuple[Floats, Floats]:
        """The measure's leading features, (features, rows), and the roots of their weights."""
        if self._find_features is None:
            measure = measure_for(Lags(len(self.values), 0, 0, None), self._settings)
            vectors, weights, _ = measure.features(measure.prepare(self.values))
        else:
            vectors, weights, _ = self._find_features()
        return np.ascontiguousarray(vectors), np.sqrt(weights)


def root_rv_samples(
    x: Floats,
    x_scales: Floats,
    y: Floats,
    y_scales: Floats,
    x_rows: Ints,
    y_rows: Ints,
    starts: Ints,
) -> Floats:
    """Return √RV of the scaled features in these pairs of rows, and then without each block."""
    k, blocks = len(x) + len(y), len(starts) - 1
    # Lower triangles, with the features' sums as a last row. Entry 0 is an empty block.
    grams, total = np.zeros((blocks + 1, k + 1, k)), np.zeros((k + 1, k))
    part, samples = np.empty((k + 1, _ROWS_AT_ONCE + LANES)), np.zeros(blocks + 1)
    _fill_samples(x, x_scales, y, y_scales, x_rows, y_rows, starts, part, grams, total, samples)
    return samples


@in_place
def _fill_samples(
    x: Floats,
    x_scales: Floats,
    y: Floats,
    y_scales: Floats,
    x_rows: Ints,
    y_rows: Ints,
    starts: Ints,
    part: Floats,
    grams: Floats,
    total: Floats,
    samples: Floats,
) -> None:
    """Sum each block's Gram matrix and their total, then fill ``samples``. ``part`` is scratch."""
    p, k, blocks = len(x), len(x) + len(y), len(starts) - 1
    first = alignment_offset(part)  # each row's vectors then lie within cache lines
    for row in range(first, first + _ROWS_AT_ONCE):
        part[k, row] = 1
    for block in range(blocks):
        for start in range(starts[block], starts[block + 1], _ROWS_AT_ONCE):
            count = min(_ROWS_AT_ONCE, starts[block + 1] - start)
            for i in range(k):
                feature, rows = (x[i], x_rows[start:]) if i < p else (y[i - p], y_rows[start:])
                scale = x_scales[i] if i < p else y_scales[i - p]
                for row in range(count):
                    part[i, first + row] = scale * feature[np.uint64(rows[row])]
            for i in range(k + 1):
                for j in range(min(i + 1, k)):
                    product = 0.0
                    for row in range(count):
                        product += part[i, first + row] * part[j, first + row]
                    grams[block + 1, i, j] += product
                    total[i, j] += product
    for sample in range(blocks + 1):
        gone = grams[sample]
        left = len(x_rows) - (starts[sample] - starts[sample - 1] if sample else 0)
        xx = xy = yy = 0.0
        for i in range(k):
            mean = (total[k, i] - gone[k, i]) / left
            for j in range(i + 1):
                square = (total[i, j] - gone[i, j] - mean * (total[k, j] - gone[k, j])) ** 2
                if i < p:
                    xx += square if i == j else 2 * square
                elif j >= p:
                    yy += square if i == j else 2 * square
                else:
                    xy += square
        if min(xx, yy) > _CONSTANT**2:
            samples[sample] = math.sqrt(xy / math.sqrt(xx * yy))


class Strengths:
    """One pair's strength by lag. A lag is computed when it is first asked for."""

    def __init__(self, x: LeadSeries, y: LeadSeries, timing: Timing, settings: Settings) -> None:
        self.x, self.y, self._timing, self._settings = x, y, timing, settings
        self._has_features = settings.traits.spectral and timing.n >= FEWEST_SPECTRAL_ROWS
        self._samples: dict[int, Floats] = {}

    def at(self, lag: int) -> float:
        """Return the strength in all the lag's pairs of rows."""
        if self._has_features or lag in self._samples:
            return float(self.samples(lag)[0])
        return self._measured(*self._timing.paired(lag)[:2])

    def samples(self, lag: int) -> Floats:
        """Return the strength in all the lag's pairs of rows, and then without each block."""
        if lag not in self._samples:
            x_rows, y_rows, starts, _ = self._timing.paired(lag)
            if self._has_features:
                found = root_rv_samples(*self.x.features, *self.y.features, x_rows, y_rows, starts)
            else:
                blocks = [slice(0), *map(slice, starts[:-1], starts[1:])]
                found = np.array(
                    [self._measured(np.delete(x_rows, b), np.delete(y_rows, b)) for b in blocks]
                )
            self._samples[lag] = found
        return self._samples[lag]

    def margin(self, lag: int, other: int) -> float:
        """Return by how many jackknife errors ``lag`` is stronger than ``other``."""
        samples = self.samples(lag)
        return float(_studentised(samples - self.samples(other), abs(samples[0])))

    def _measured(self, x_rows: Ints, y_rows: Ints) -> float:
        """Return the measure itself in these pairs of rows; its root, if it is like r²."""
        measure = measure_for(Lags(len(x_rows), 0, 0, None), self._settings)
        x, y = measure.prepare(self.x.values[x_rows]), measure.prepare(self.y.values[y_rows])
        value = float(measure.observe(x, y).statistics[0] / measure.lag_factors()[0])
        # The others jump about near 0, where a root would magnify that.
        return math.sqrt(max(value, 0)) if self._settings.traits.spectral else value


@in_place
def _studentised(differences: Floats, size: float) -> float:
    """Return the first difference over the jackknife error of the rest. Rounding counts as 0."""
    blocks, mean, squares = len(differences) - 1, 0.0, 0.0
    for block in range(blocks):
        mean += differences[block + 1] / blocks
    for block in range(blocks):
        squares += (differences[block + 1] - mean) ** 2
    error = math.sqrt(squares * (blocks - 1) / blocks) + 1e-7 * size
    return float(differences[0] / error) if error else 0.0
