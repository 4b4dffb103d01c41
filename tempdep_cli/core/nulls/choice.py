"""The choice of a null distribution that preserves enough of two series' autocorrelation.

Under independence the variance of a cross-statistic is proportional to 1 + 2 Σ g(h), where g(h) is
the product of the two autocorrelations at step h (Bartlett's formula). Permuting blocks of m rows
separates the share min(h/m, 1) of the pairs h steps apart, so the null loses the share

    loss = 2 Σ min(h/m, 1) g(h) / (1 + 2 Σ g(h))

of its scale, and p-values come out too small. ``--null auto`` takes the largest number of blocks
whose loss is acceptable, and failing that the spectral null or circular shifts.

A series is an (n, columns) array. The loss is the worst of three views of it: its values, its
absolute deviations from the median (volatility), and the values' smoothed autocorrelation function
(a slow component under noise).

Source: Bartlett (1946), J. R. Stat. Soc. Suppl. 8, 27–41, for the variance. The loss, the views and
the thresholds are this project's own; the accepted losses were set by simulation.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.nulls.circular_runs import CircularRuns, circular_runs_of
from tempdep_cli.core.nulls.gaps import gaps_of
from tempdep_cli.core.nulls.periods import (
    masked_correlations,
    pair_counts,
    period_loss,
    regime_loss,
)
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.core.settings import FEWEST_SPECTRAL_ROWS, PAPER_BLOCKS, Settings
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs

# The loss accepted for each number of blocks, most blocks first. There are few choices, so that the
# pairs of a matrix share their preparation. The last accepts more, since so few blocks overstate
# significance little and the alternative, shifts, costs power.
SAFE_LOSS = {PAPER_BLOCKS: 0.07, 10: 0.07, 6: 0.07, 5: 0.12}
# Stricter limits, for when the spectral null is there to fall back on.
_STRICT_LOSS = {PAPER_BLOCKS: 0.03, 10: 0.03}
# For blocks of whole periods, whose loss is harder to estimate. The last resort is for where
# shifts are so few that no link could get a small p-value.
_PERIOD_LOSS = {PAPER_BLOCKS: 0.02, 10: 0.025, 7: 0.03}
_LAST_RESORT, _FEWEST_SHIFTS = {6: 0.06, 5: 0.09}, 100
_FEWEST_PERMUTATIONS = math.factorial(min(SAFE_LOSS))
SPECTRAL = Null("spectral")
# Autocorrelation that inflates the null's variance by this factor costs about a third of the power.
_STRONG_INFLATION = 1.5
# A later autocorrelation, such as a seasonal one, counts if this many standard errors from 0.
_SEASONAL_STANDARD_ERRORS = 3.5
_ROUNDING = 1e-30  # the variance that rounding leaves in a constant run


class SampleAcf(NamedTuple):
    """Sample autocorrelations from step 1 on, of shape (3 views, steps), with noise set to 0.

    ``leading`` holds the initial steps, until the autocorrelation fades. ``seasonal`` holds the
    steps, at any distance, that are significant by themselves.
    """

    leading: Floats
    seasonal: Floats


class Persistence(NamedTuple):
    """The autocorrelation of one series, summarised for the choice of a null.

    Short runs get no autocorrelations of their own, since those would be noise.
    """

    pooled: SampleAcf
    by_run: SampleAcf | None  # the runs' autocorrelations, end to end
    variances: Floats  # by run, relative to the whole series' variance
    trend_power: Floats  # by run, in units of the series' variance
    gapped_acf: Floats | None  # see ``_gapped_acf``


def _views(values: Floats, circular_runs: CircularRuns) -> Floats:
    """The values and their absolute deviations, centred by run, of shape (2, columns, n)."""
    centred = median_centred(values).T
    return circular_runs.centred(np.stack([centred, np.abs(centred)]))


def _autocorrelations(views: Floats) -> Floats:
    """Each view's autocorrelations at steps 1 to n/2, with columns weighted by their variance."""
    n = views.shape[-1]
    power = np.square(np.abs(np.fft.rfft(views, 2 * n))).sum(axis=1)
    covariances = np.fft.irfft(power)[:, : n // 2 + 1]
    variances = np.where(covariances[:, :1] > _ROUNDING * n, covariances[:, :1], np.inf)
    return np.asarray(covariances[:, 1:] / variances)


def _until_false(flags: Flags) -> Flags:
    """Flags that are true up to the first false one, along the last axis."""
    return np.asarray(np.logical_and.accumulate(flags, axis=-1))


def _smoothed(correlations: Floats) -> Floats:
    """At each step h, the mean autocorrelation over h/2 to 3h/2, which shows a long, low tail."""
    steps = np.arange(1, len(correlations) + 1)
    first, last = steps - steps // 2, np.minimum(steps + steps // 2, len(steps))
    sums = np.concatenate([[0], np.cumsum(correlations)])
    return np.asarray((sums[last] - sums[first - 1]) / (last - first + 1))


def _sample_acf(views: Floats) -> SampleAcf:
    """The denoised autocorrelations of views of shape (2, columns, rows)."""
    return _denoised(_autocorrelations(views), views.shape[-1])


def _denoised(correlations: Floats, n: int) -> SampleAcf:
    """The autocorrelations that stand out from the noise of n rows, with a smoothed third view."""
    # Truncate at two successive steps within sampling noise. Closely dependent series share their
    # noise, whose products would otherwise stay positive and pass for persistence.
    above_noise = np.abs(correlations) >= n**-0.5
    above_noise[:, :-1] |= above_noise[:, 1:]
    slow = _smoothed(correlations[0])
    leading = np.vstack([correlations * _until_false(above_noise), slow * _until_false(slow > 0)])
    # Bartlett's standard error, from the steps before.
    earlier = np.cumsum(leading[:2] ** 2, axis=1) - leading[:2] ** 2
    seasonal = np.zeros_like(leading)
    seasonal[:2] = correlations * (
        correlations**2 > _SEASONAL_STANDARD_ERRORS**2 * (1 + 2 * earlier) / n
    )
    return SampleAcf(leading, seasonal)


def persistence_of(values: Floats, runs: Runs | None) -> Persistence:
    """The autocorrelation summary of an (n, columns) series."""
    circular_runs = circular_runs_of(len(values), runs)
    views, by_run = _views(values, circular_runs), None
    if runs is not None and len(circular_runs) > 1 and not runs.are_short:
        each = [_sample_acf(views[..., rows]) for rows in runs.slices]
        by_run = SampleAcf(*(np.hstack(parts) for parts in zip(*each, strict=True)))
    squares = circular_runs.sums(np.square(views[0]).sum(axis=0))
    variance = float(squares.sum()) / circular_runs.n or 1.0
    trend_power = circular_runs.trend_power(views[0]).sum(axis=0)
    variances = squares / circular_runs.lengths / variance
    return Persistence(
        _sample_acf(views), by_run, variances, trend_power / variance, _gapped_acf(views, runs)
    )


def _gapped_acf(views: Floats, runs: Runs | None) -> Floats | None:
    """Autocorrelations at true distances, and as expected once the gaps are closed up.

    The shape is (those two, views, distances). Returns None if no row is skipped.
    """
    if (gaps := gaps_of(runs)) is None:
        return None
    leading, seasonal = _denoised(gaps.correlations(views), views.shape[-1])
    at_true_places = np.where(leading != 0, leading, seasonal)[: len(views)]
    return np.stack([at_true_places, at_true_places @ gaps.closing_up_matrix.T])


def _gap_loss(x: Persistence, y: Persistence) -> float:
    """The share of the null's scale that closing up the gaps loses, in the worst view."""
    if x.gapped_acf is None or y.gapped_acf is None:
        return 0.0
    at_true_places, closed_up = 2 * (x.gapped_acf * y.gapped_acf).sum(axis=2)
    return max(
        float(((at_true_places - closed_up) / (1 + np.maximum(at_true_places, 0))).max()), 0.0
    )


def _acf_products(x: SampleAcf, y: SampleAcf) -> Floats:
    """The products g(h) of two series' autocorrelations, by view and step, with negatives as 0.

    They do not end at the first negative one, since an autocorrelation may oscillate.
    """
    return np.asarray(np.maximum(np.maximum(x.leading * y.leading, x.seasonal * y.seasonal), 0))


def _block_loss(products: Floats, block_shares: Floats) -> float:
    """The share of the null's scale that blocks lose, in the worst view.

    ``block_shares`` holds h/m for each product: its step, over the rows in a block.
    """
    broken = (products * np.minimum(block_shares, 1)).sum(axis=1)
    return float((2 * broken / (1 + 2 * products.sum(axis=1))).max())


class SharedPersistence(NamedTuple):
    """The products g(h) of two series' autocorrelations, and the losses that follow from them."""

    n: int
    runs: Runs | None
    products: Floats
    run_products: Floats | None  # within each run, times that run's share of the variance
    trend_variance: float  # the variance that shifts miss, relative to that of white noise
    gap_loss: float  # the share of the null's scale that closing up the kept rows loses

    def loss(self, blocks: int) -> float:
        """The share of the null's scale that this many blocks lose, in the worst view."""
        null, steps = Null("blocks", blocks), np.arange(1, self.products.shape[1] + 1)
        loss = _block_loss(self.products, steps / null.block_length(self.n, self.runs))
        if self.run_products is not None:
            loss = max(loss, _block_loss(self.run_products, _block_shares(null, self.n, self.runs)))
        return max(loss, self.shift_loss) if self.in_short_runs else loss

    @property
    def shift_loss(self) -> float:
        """The share of the null's scale that circular shifts within runs lose."""
        return self.trend_variance / (self.trend_variance + self._inflation)

    @property
    def _inflation(self) -> float:
        """The variance inflation 1 + 2 Σ g(h) of the values: the greater of pooled and by run."""
        within_runs = 0 if self.run_products is None else self.run_products[0].sum()
        return float(1 + 2 * max(self.products[0].sum(), within_runs))

    @property
    def in_short_runs(self) -> bool:
        """Whether the series consist of many short runs, as ``Runs.are_short`` defines them."""
        return self.runs is not None and self.runs.are_short

    @property
    def is_strong(self) -> bool:
        """Whether autocorrelation inflates the null's variance enough to cost much power."""
        return self._inflation > _STRONG_INFLATION


@lru_cache
def _block_shares(null: Null, n: int, runs: Runs | None) -> Floats:
    """The ratios h/m for each run in turn: steps up to half the run, over its block length."""
    layout = null.layout(n, runs)
    assert layout is not None
    sizes = zip(layout.lengths, layout.block_lengths, strict=True)
    return np.concatenate([np.arange(1, rows // 2 + 1) / block for rows, block in sizes])


def shared_persistence(
    n: int, x: Persistence, y: Persistence, runs: Runs | None
) -> SharedPersistence:
    """The autocorrelation that two series of n rows share, from the summary of each."""
    lengths, run_products = circular_runs_of(n, runs).lengths, None
    weights = lengths * (x.variances * y.variances)
    total = float(weights.sum()) or 1.0
    if x.by_run is not None and y.by_run is not None:
        run_products = _acf_products(x.by_run, y.by_run) * np.repeat(weights / total, lengths // 2)
    trend_variance = max(2 * float(x.trend_power @ y.trend_power) / total, 0.0)
    products = _acf_products(x.pooled, y.pooled)
    return SharedPersistence(n, runs, products, run_products, trend_variance, _gap_loss(x, y))


class MaskedPersistence(SharedPersistence):
    """The products g(h) of two series that have different rows, and whose periods move whole."""

    runs: MaskedRuns

    def loss(self, blocks: int) -> float:
        layout = Null("blocks", blocks).layout(self.n, self.runs)
        assert layout is not None
        return period_loss(self.products, self.runs, layout.even_blocks)

    @property
    def _inflation(self) -> float:
        pairs = pair_counts(self.runs.x_chosen, self.runs.run)
        return float(1 + 2 * self.products[0] @ pairs / self.runs.x_chosen.sum())


def _masked_acf(values: Floats, rows: Flags, masks: MaskedRuns) -> SampleAcf:
    """The denoised autocorrelations of some rows, at the steps that pair enough of them."""
    correlations, shares = masked_correlations(values, rows, masks)
    steps, denoised = np.flatnonzero(shares), np.zeros((2, 3, len(shares)))
    if len(steps):
        scales = np.sqrt(shares[steps])  # give every step the noise of all the rows
        scaled = _denoised(correlations[:, steps] * scales, int(rows.sum()))
        denoised[..., steps] = np.array(scaled) / scales
    return SampleAcf(*denoised)


def _masked_persistence(x: Floats, y: Floats, masks: MaskedRuns) -> MaskedPersistence:
    """The autocorrelation that x's chosen rows share with y.

    Its ``gap_loss`` is the share that is lost by moving x to rows where y has less.
    """
    x_acf = _masked_acf(x, masks.x_chosen, masks)
    products = _acf_products(x_acf, _masked_acf(y, masks.y_present, masks))
    loss = regime_loss(x, y, masks)
    return MaskedPersistence(len(x), masks, products, None, 0.0, loss)


def persistence_between(x: Floats, y: Floats, runs: Runs | None) -> SharedPersistence:
    """The autocorrelation that two (n, columns) series share, from their values."""
    if isinstance(runs, MaskedRuns):
        return _masked_persistence(x, y, runs)
    return shared_persistence(len(x), persistence_of(x, runs), persistence_of(y, runs), runs)


def persistences_among(
    columns: Sequence[Floats], runs: Runs | None
) -> Callable[[int, int], SharedPersistence]:
    """``persistence_between`` as a function of two indices, which summarises each series once."""
    if isinstance(runs, MaskedRuns):
        return lambda x, y: _masked_persistence(columns[x], columns[y], runs)
    own = cache(lambda at: persistence_of(columns[at], runs))
    return lambda x, y: shared_persistence(len(columns[x]), own(x), own(y), runs)


def _accepted_losses(shared: SharedPersistence, settings: Settings) -> dict[int, float]:
    """The largest acceptable loss for each number of blocks, in the order in which to try them."""
    if isinstance(shared.runs, MaskedRuns):
        few = Null("shift").possible_permutations(shared.n, shared.runs) < _FEWEST_SHIFTS
        losses = _PERIOD_LOSS | _LAST_RESORT if few else _PERIOD_LOSS
        return {min(b, len(shared.runs.period_starts)): loss for b, loss in losses.items()}
    if shared.in_short_runs:  # swapping a run's halves keeps half of any dependence
        return {}
    if not spectral_allowed(shared.n, settings):  # shifts close up the gaps too
        return SAFE_LOSS
    return {blocks: loss - shared.gap_loss for blocks, loss in _STRICT_LOSS.items()}


def spectral_allowed(n: int, settings: Settings) -> bool:
    """Whether the settings and the number of rows let ``auto`` use the spectral null."""
    return settings.adaptive and n >= FEWEST_SPECTRAL_ROWS


def _enough_permutations(blocks: int, shared: SharedPersistence, settings: Settings) -> bool:
    """Whether this many blocks have enough distinct permutations for a p-value.

    Blocks move only within their run, so a few runs may leave them very few.
    """
    needed = (
        settings.n_permutations + 1
        if spectral_allowed(shared.n, settings)
        else _FEWEST_PERMUTATIONS
    )
    return Null("blocks", blocks).possible_permutations(shared.n, shared.runs) >= needed


def choose_null(shared: SharedPersistence, settings: Settings) -> Null:
    """The requested null or, for ``auto``, the first that preserves enough autocorrelation."""
    masked = isinstance(shared.runs, MaskedRuns)
    if settings.null != "auto" and not (masked and settings.null == "spectral"):
        return Null(settings.null, settings.blocks)
    for blocks, accepted in _accepted_losses(shared, settings).items():
        usable = blocks <= shared.n and _enough_permutations(blocks, shared, settings)
        if (usable or masked) and shared.loss(blocks) <= accepted:
            return Null("blocks", blocks)
    return SPECTRAL if spectral_allowed(shared.n, settings) and not masked else Null("shift")


def _explain_periods(null: Null, shared: SharedPersistence, settings: Settings) -> str:
    """What a null moves under masks, and why ``auto`` took no more blocks, as one line."""
    assert isinstance(shared.runs, MaskedRuns)
    length, tried = shared.runs.period_length, _accepted_losses(shared, settings)
    moved = f"whole periods of {length:,} rows keep the calendar" if length > 1 else ""
    if settings.null not in ("auto", "spectral"):
        reason = "as requested"
    elif refused := [blocks for blocks in tried if blocks > (null.blocks or 0)]:
        loss = shared.loss(min(refused))
        reason = f"{min(refused)} blocks would narrow the null by {loss:.0%}"
    else:
        reason = "they are long enough for the series' memory"
    return "; ".join(filter(None, (moved, reason)))


def explain_null(null: Null, shared: SharedPersistence, settings: Settings) -> str:
    """The reason why ``choose_null`` gave this null, as one line for the user."""
    if isinstance(shared.runs, MaskedRuns):
        return _explain_periods(null, shared, settings)
    if settings.has_views:
        return "--combine adaptive uses it"
    if settings.null != "auto":
        return "as requested"
    if null.blocks == PAPER_BLOCKS:
        return "they are long enough for the series' memory"
    if shared.in_short_runs:
        return "the runs are too short for blocks"
    tried = _accepted_losses(shared, settings)
    refused = min(blocks for blocks in tried if blocks > (null.blocks or 0))
    if refused > shared.n:
        return f"too few rows for {refused} blocks"
    if (loss := shared.loss(refused)) <= tried[refused]:
        return f"{refused} blocks have too few orders within these runs"
    if shared.gap_loss > loss and spectral_allowed(shared.n, settings):
        return "blocks would close up the skipped rows, which hides some of the series' memory"
    loss += shared.gap_loss
    return f"the series are persistent: {refused} blocks would narrow the null by {loss:.0%}"
