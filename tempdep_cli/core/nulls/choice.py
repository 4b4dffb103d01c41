"""Choose a null that keeps enough of the two series' memory.

Under independence the variance of a cross-statistic is proportional to 1 + 2 Σ g(h), where g is
the product of the two autocorrelations. Blocks of m rows break the share min(h/m, 1) of the
pairs h steps apart, which narrows the null and makes p-values too small.
"""

import math
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.core.nulls.arrangements import Null
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.core.settings import FEWEST_SPECTRAL_ROWS, PAPER_BLOCKS, Settings
from tempdep_cli.runs import Runs

# The loss accepted for each number of blocks. Few choices, so that the pairs of a matrix share
# their preparation. The last accepts more: so few blocks overstate little, and shifts cost power.
SAFE_LOSS = {PAPER_BLOCKS: 0.07, 10: 0.07, 6: 0.07, 5: 0.12}
# With the spectral null to fall back on, blocks need be neither few nor doubtful.
_STRICT_LOSS = {PAPER_BLOCKS: 0.03, 10: 0.03}
_FEWEST_ORDERS = math.factorial(min(SAFE_LOSS))
SPECTRAL = Null("spectral")
# Series whose memory leaves fewer than one row in this many to count are called persistent.
_PERSISTENT = 3
# A later autocorrelation counts, as a season's does, when it is this many standard errors from 0.
_ECHO_ERRORS = 3.5


class Persistence(NamedTuple):
    """Autocorrelations from step 1 on, a row for each view of a series; 0 where they are noise."""

    leading: Floats
    echoes: Floats


def _autocorrelations(values: Floats) -> Floats:
    """Of the values and of their sizes (volatility). Columns count by their variance."""
    n, centred = len(values), median_centred(values)
    views = np.stack([centred.T, np.abs(centred.T)])
    views -= views.mean(axis=2, keepdims=True)
    power = np.square(np.abs(np.fft.rfft(views, 2 * n))).sum(axis=1)
    covariances = np.fft.irfft(power)[:, : n // 2 + 1]
    variances = np.where(covariances[:, :1] > 0, covariances[:, :1], np.inf)
    return np.asarray(covariances[:, 1:] / variances)


def _until_false(flags: Flags) -> Flags:
    return np.asarray(np.logical_and.accumulate(flags, axis=-1))


def _smoothed(correlations: Floats) -> Floats:
    """The mean over steps h/2 to 3h/2, which brings out a long, low tail."""
    steps = np.arange(1, len(correlations) + 1)
    first, last = steps - steps // 2, np.minimum(steps + steps // 2, len(steps))
    sums = np.concatenate([[0], np.cumsum(correlations)])
    return np.asarray((sums[last] - sums[first - 1]) / (last - first + 1))


def persistence_of(values: Floats) -> Persistence:
    n, correlations = len(values), _autocorrelations(values)
    # Two steps within sampling noise end the memory. Closely dependent series share their noise,
    # whose products would otherwise stay positive and pass for persistence.
    clear = np.abs(correlations) >= n**-0.5
    clear[:, :-1] |= clear[:, 1:]
    slow = _smoothed(correlations[0])
    leading = np.vstack([correlations * _until_false(clear), slow * _until_false(slow > 0)])
    # Bartlett's standard error, from the steps before.
    earlier = np.cumsum(leading[0] ** 2) - leading[0] ** 2
    echoes = np.zeros_like(leading)
    echoes[0] = correlations[0] * (correlations[0] ** 2 > _ECHO_ERRORS**2 * (1 + 2 * earlier) / n)
    return Persistence(leading, echoes)


class SharedPersistence(NamedTuple):
    """g: the products of two series' autocorrelations that count."""

    n: int
    products: Floats
    runs: Runs | None = None

    def loss(self, blocks: int) -> float:
        """The share of the null's scale that this many blocks lose, in the worst view."""
        steps = np.arange(1, self.products.shape[1] + 1)
        length = Null("blocks", blocks).block_length(self.n, self.runs)
        broken = (self.products * np.minimum(steps / length, 1)).sum(axis=1)
        return float((2 * broken / (1 + 2 * self.products.sum(axis=1))).max())

    @property
    def is_strong(self) -> bool:
        return bool(1 + 2 * self.products[0].sum() > _PERSISTENT)


def shared_persistence(
    n: int, x: Persistence, y: Persistence, runs: Runs | None = None
) -> SharedPersistence:
    """The positive products. Memory that oscillates passes through 0 and carries on."""
    products = np.maximum(x.leading * y.leading, x.echoes * y.echoes)
    return SharedPersistence(n, np.maximum(products, 0), runs)


def _accepted_losses(n: int, settings: Settings) -> dict[int, float]:
    return _STRICT_LOSS if may_approximate(n, settings) else SAFE_LOSS


def may_approximate(n: int, settings: Settings) -> bool:
    return settings.adaptive and n >= FEWEST_SPECTRAL_ROWS


def _enough_orders(blocks: int, shared: SharedPersistence, settings: Settings) -> bool:
    """Blocks move only within their run, so a few runs may leave them very few orders."""
    needed = settings.permutations + 1 if may_approximate(shared.n, settings) else _FEWEST_ORDERS
    return Null("blocks", blocks).all_arrangements(shared.n, shared.runs) >= needed


def choose_null(shared: SharedPersistence, settings: Settings) -> Null:
    if settings.null != "auto":
        return Null(settings.null, settings.blocks)
    for blocks, accepted in _accepted_losses(shared.n, settings).items():
        usable = blocks <= shared.n and _enough_orders(blocks, shared, settings)
        if usable and shared.loss(blocks) <= accepted:
            return Null("blocks", blocks)
    return SPECTRAL if may_approximate(shared.n, settings) else Null("shift")


def explain(null: Null, shared: SharedPersistence, settings: Settings) -> str:
    """Why this null, in one line."""
    if settings.null != "auto":
        return "as requested"
    if null.blocks == PAPER_BLOCKS:
        return "they are long enough for the series' memory"
    tried = _accepted_losses(shared.n, settings)
    refused = min(blocks for blocks in tried if blocks > (null.blocks or 0))
    if refused > shared.n:
        return f"too few rows for {refused} blocks"
    if (loss := shared.loss(refused)) <= tried[refused]:
        return f"{refused} blocks have too few orders within these runs"
    return f"the series are persistent: {refused} blocks would narrow the null by {loss:.0%}"
