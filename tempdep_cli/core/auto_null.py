"""Choose a null that keeps enough of the two series' memory.

Under independence the variance of a cross-statistic is proportional to 1 + 2 Σ g(h), where g is
the product of the two autocorrelations. Blocks of m rows break the share min(h/m, 1) of the
pairs h steps apart, which narrows the null and makes p-values too small.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.arrangements import Null
from tempdep_cli.core.scaling import median_centred
from tempdep_cli.core.settings import PAPER_BLOCKS, Settings

# The loss accepted for each number of blocks. Few choices, so that the pairs of a matrix share
# their preparation. The last accepts more: so few blocks overstate little, and shifts cost power.
SAFE_LOSS = {PAPER_BLOCKS: 0.07, 10: 0.07, 6: 0.07, 5: 0.12}


def memory_of(values: Floats) -> Floats:
    """Autocorrelations from step 1 on, of the values and of their sizes (volatility): 2 × steps.

    Columns count by their variance, as they do in a distance.
    """
    n, centred = len(values), median_centred(values)
    views = np.stack([centred.T, np.abs(centred.T)])
    views -= views.mean(axis=2, keepdims=True)
    power = np.square(np.abs(np.fft.rfft(views, 2 * n))).sum(axis=1)
    covariances = np.fft.irfft(power)[:, : n // 2 + 1]
    correlations = covariances[:, 1:] / np.where(covariances[:, :1] > 0, covariances[:, :1], np.inf)
    # Two steps within sampling noise end the memory. Closely dependent series share their noise,
    # whose products would otherwise stay positive and pass for persistence.
    clear = np.abs(correlations) >= n**-0.5
    clear[:, :-1] |= clear[:, 1:]
    return np.asarray(correlations * np.logical_and.accumulate(clear, axis=1))


class SharedMemory(NamedTuple):
    """The products of two series' autocorrelations, each up to its first non-positive value."""

    n: int
    products: Floats

    def loss(self, blocks: int) -> float:
        """The share of the null's scale that this many blocks lose."""
        steps = np.arange(1, self.products.shape[1] + 1)
        broken = (self.products * np.minimum(steps / -(-self.n // blocks), 1)).sum(axis=1)
        return float((2 * broken / (1 + 2 * self.products.sum(axis=1))).max())


def shared_memory(n: int, x_memory: Floats, y_memory: Floats) -> SharedMemory:
    products = x_memory * y_memory
    positive = np.logical_and.accumulate(products > 0, axis=1)
    return SharedMemory(n, (products * positive)[:, : positive.sum(axis=1).max()])


def safe_null(memory: SharedMemory) -> Null:
    for blocks, accepted in SAFE_LOSS.items():
        if blocks <= memory.n and memory.loss(blocks) <= accepted:
            return Null("blocks", blocks)
    return Null("shift")


def choose_null(memory: SharedMemory, settings: Settings) -> Null:
    return safe_null(memory) if settings.null == "auto" else Null(settings.null, settings.blocks)


def explain(null: Null, memory: SharedMemory, settings: Settings) -> str:
    """Why this null, in one line."""
    if settings.null != "auto":
        return "as requested"
    if null.blocks == PAPER_BLOCKS:
        return "they are long enough for the series' memory"
    refused = min(blocks for blocks in SAFE_LOSS if blocks > (null.blocks or 0))
    if refused > memory.n:
        return f"too few rows for {refused} blocks"
    loss = memory.loss(refused)
    return f"the series are persistent: {refused} blocks would narrow the null by {loss:.0%}"
