"""How much autocorrelation is lost when whole periods of x move, and only some of its rows count.

Let g(h) be the product of the two autocorrelations at h steps, once each phase of the period has
lost its mean, since the null keeps those. Of x's m rows, C(h) pairs are h steps apart, and blocks
of periods separate S(h) of them. As in ``choice``, the null then loses the share

    loss = 2 Σ S(h) g(h) / (m + 2 Σ C(h) g(h))

of its scale. A series is (rows, columns), and g is (views, steps).

Source: Bartlett (1946), J. R. Stat. Soc. Suppl. 8, 27–41, for the variance. The rest is this
project's own.
"""

import math

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.masks import MaskedRuns

# A step that pairs under this share of a series' rows has no autocorrelation of its own.
_FEWEST_PAIRS_SHARE = 0.1
# y's memory differs between the chosen rows and the rest if by this many standard errors.
_REGIME_STANDARD_ERRORS = 3.0


def less_phase_means(values: Floats, rows: Flags, masks: MaskedRuns) -> Floats:
    """The (rows, columns) values less the mean of their run and of their phase, among ``rows``."""
    for group in (masks.run, masks.phase):
        counts = np.maximum(np.bincount(group, rows), 1)
        means = [np.bincount(group, column * rows) / counts for column in values.T]
        values = values - np.array(means).T[group]
    return values


def _lagged_sums(values: Floats, groups: Ints) -> Floats:
    """Σ v[t] v[t + h] within each group of consecutive rows, for h from 0 to half the rows.

    Rows are on the last axis, and the steps h take their place.
    """
    n = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], n // 2 + 1))
    for part in np.split(values, np.flatnonzero(np.diff(groups)) + 1, axis=-1):
        size = part.shape[-1]
        own = np.fft.irfft(np.square(np.abs(np.fft.rfft(part, 2 * size))))[..., :size]
        sums[..., :size] += own[..., : n // 2 + 1]
    return sums


def pair_counts(rows: Flags, groups: Ints) -> Floats:
    """For each step from 1 to half the rows, the pairs of ``rows`` that far apart in one group."""
    return np.asarray(np.rint(_lagged_sums(rows.astype(float), groups)[1:]))


def masked_correlations(values: Floats, rows: Flags, masks: MaskedRuns) -> tuple[Floats, Floats]:
    """The autocorrelations of ``rows`` from step 1 on, and the share of them that each step pairs.

    The first is (2, steps), for the values and for their absolute deviations. A step with too few
    pairs has the share 0.
    """
    deviations = less_phase_means(values, rows, masks)
    views = np.stack([deviations.T, less_phase_means(np.abs(deviations), rows, masks).T]) * rows
    sums, shares = _lagged_sums(views, masks.run).sum(axis=1), pair_counts(rows, masks.run)
    shares /= rows.sum()
    shares[shares < _FEWEST_PAIRS_SHARE] = 0
    scale = sums[:, :1] * shares
    return sums[:, 1:] / np.where(scale > 0, scale, np.inf), shares


def period_loss(products: Floats, masks: MaskedRuns, blocks: Ints) -> float:
    """The share of the null's scale that is lost, in the worst view.

    ``products`` is g, and ``blocks`` has the block of each period.
    """
    block_of_row = np.where(masks.period >= 0, blocks[masks.period], -1 - masks.run)
    together = pair_counts(masks.x_chosen, masks.run)
    separated = together - pair_counts(masks.x_chosen, block_of_row)
    losses = 2 * products @ separated / (masks.x_chosen.sum() + 2 * products @ together)
    return float(losses.max())


def _lag_one(values: Floats, rows: Flags, masks: MaskedRuns) -> tuple[float, int]:
    """The correlation of neighbours among ``rows``, and how many such pairs there are."""
    pairs = np.flatnonzero(rows[1:] & rows[:-1] & (np.diff(masks.run) == 0))
    deviations = less_phase_means(values, rows, masks)
    earlier, later = deviations[pairs], deviations[pairs + 1]
    scale = math.sqrt(np.square(earlier).sum() * np.square(later).sum())
    return float((earlier * later).sum() / scale) if scale else 0.0, len(pairs)


def regime_loss(x: Floats, y: Floats, masks: MaskedRuns) -> float:
    """The share of the null's scale that is lost if y has more memory in x's rows than elsewhere.

    It takes each series as AR(1). It is 0 unless the difference is clear, among the rows that
    moving whole periods can take x to.
    """
    chosen = masks.x_chosen & masks.y_present
    others = np.isin(masks.phase, masks.phase[chosen]) & masks.y_present & ~chosen
    (inside, pairs), (outside, other_pairs) = (_lag_one(y, r, masks) for r in (chosen, others))
    if min(pairs, other_pairs) < 10:
        return 0.0
    error = math.sqrt(abs(1 - inside**2) / pairs + abs(1 - outside**2) / other_pairs)
    if abs(inside - outside) <= _REGIME_STANDARD_ERRORS * error:
        return 0.0
    own, together = _lag_one(x, masks.x_chosen, masks)[0], pair_counts(masks.x_chosen, masks.run)
    steps, overall = np.arange(1, len(together) + 1), (pairs * inside + other_pairs * outside)
    true, moved = (
        masks.x_chosen.sum() + 2 * together @ (own * r) ** steps
        for r in (inside, overall / (pairs + other_pairs))
    )
    return max(float(1 - moved / true), 0.0)
