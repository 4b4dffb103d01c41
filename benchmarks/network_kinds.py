"""Simulated networks whose direct links are known. In ``links`` the column leads the row."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

BURN_IN = 200
# Each has about unit spread on a standard normal series.
BENDS: list[Callable[[float], float]] = [
    np.sign,
    lambda y: 1.65 * (min(abs(y), 3) - 0.8),
    lambda y: 1.4 * np.sin(2 * y),
    lambda y: 3.5 * (np.exp(-y * y / 2) - 0.7),
]


@dataclass(frozen=True)
class Kind:
    """Random and acyclic unless ``cyclic``, with links at lags 1 to 3."""

    rows: int = 500
    series: int = 15
    links: int = 22
    memory: tuple[float, float] = (0.2, 0.6)
    strength: float = 1.0
    shape: str = "linear"  # or bent, half spread, on/off, counts, maps, product
    noise: str = "normal"  # or t(3), exponential, factor, volatile, garch
    base: float = 0.0  # for on/off and counts: the logit or the logarithm at rest
    cyclic: bool = False
    band_passed: bool = False


def _noise(kind: Kind, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    if kind.noise == "t(3)":
        return rng.standard_t(3, shape) / 3**0.5
    if kind.noise == "exponential":
        return rng.exponential(size=shape) - 1
    noise = rng.standard_normal(shape)
    if kind.noise == "factor":
        return noise + rng.standard_normal((shape[0], 1))
    level, variance = 0.0, np.ones(shape[1])
    for row in noise:
        if kind.noise == "volatile":
            level = 0.97 * level + 0.15 * rng.standard_normal()
            row *= np.exp(level)
        elif kind.noise == "garch":
            row *= np.sqrt(variance)
            variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return noise


def simulate(kind: Kind, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Rows × series, and the lag of each link, or 0."""
    size, order = kind.series, rng.permutation(kind.series)
    possible = np.argwhere(~np.eye(size, dtype=bool) if kind.cyclic else np.tri(size, k=-1))
    xs, ys = order[possible[rng.choice(len(possible), kind.links, replace=False)]].T
    lags, bends = rng.integers(1, 4, kind.links), rng.integers(len(BENDS), size=kind.links)
    weights = kind.strength * rng.uniform(0.25, 0.45, kind.links) * rng.choice([-1, 1], kind.links)
    memory, in_spread = rng.uniform(*kind.memory, size), np.arange(kind.links) % 2 == 1
    noise = _noise(kind, rng, (kind.rows + BURN_IN * (1 + kind.band_passed), size))
    values = np.full(noise.shape, 0.3)
    values[:3] = rng.uniform(0.2, 0.8, (3, size))

    def total(parts: np.ndarray) -> np.ndarray:
        return np.bincount(xs, parts, size)

    for t in range(3, len(values)):
        leads, last = values[t - lags, ys], values[t - 1]
        if kind.shape == "on/off":
            logit = kind.base + 2 * memory * (last - 0.5) + total(4 * weights * (leads - 0.5))
            values[t] = rng.random(size) < 1 / (1 + np.exp(-logit))
        elif kind.shape == "counts":
            rest = np.log1p(np.exp(kind.base))
            drive = memory * (np.log1p(last) - rest) + total(
                1.5 * weights * (np.log1p(leads) - rest)
            )
            values[t] = rng.poisson(np.exp(np.minimum(kind.base + drive, 5)))
        elif kind.shape == "maps":
            pull = total(0.3 * np.abs(weights))
            mixed = (1 - pull) * last + total(0.3 * np.abs(weights) * leads)
            values[t] = np.clip(3.9 * mixed * (1 - mixed) + 0.01 * noise[t], 0.001, 0.999)
        else:
            scale = np.ones(size)
            if kind.shape == "bent":
                leads = np.array([BENDS[bend](y) for bend, y in zip(bends, leads, strict=True)])
            elif kind.shape == "half spread":
                scale = np.exp(total(in_spread * np.log(0.4 + 0.7 * np.minimum(abs(leads), 2.5))))
                leads = leads * ~in_spread
            elif kind.shape == "product":
                leads = 2 * np.tanh(leads) * np.tanh(last[xs])
            values[t] = memory * last + total(weights * leads) + scale * noise[t]
    links = np.zeros((size, size), int)
    links[xs, ys] = lags
    if kind.band_passed:
        band = signal.butter(4, [0.02, 0.2], "bandpass", output="sos")
        values = signal.sosfiltfilt(band, values, axis=0)[:-BURN_IN]
    return values[BURN_IN:], links


KINDS = {
    "linear": Kind(),
    "linear, 150 rows": Kind(rows=150),
    "linear, memory 0.8 to 0.95": Kind(memory=(0.8, 0.95), strength=0.4),
    "linear, shared white factor": Kind(noise="factor"),
    "bent": Kind(shape="bent"),
    "bent, t(3) noise": Kind(shape="bent", noise="t(3)"),
    "bent, exponential noise": Kind(shape="bent", noise="exponential"),
    "bent, shared volatility": Kind(shape="bent", noise="volatile"),
    "half in the spread": Kind(shape="half spread"),
    "on/off": Kind(shape="on/off"),
    "counts": Kind(shape="counts", base=1),
    "coupled logistic maps": Kind(shape="maps"),
    "linear, then band-passed": Kind(band_passed=True),
}
# These were first run after the method was fixed.
LATER_KINDS = {
    "linear, with feedback loops": Kind(cyclic=True, strength=0.7),
    "linear, 45 links": Kind(links=45),
    "bent, 150 rows": Kind(shape="bent", rows=150),
    "bent, each with its own volatility": Kind(shape="bent", noise="garch"),
    "on/off, a tenth on": Kind(shape="on/off", base=-1.5, strength=1.3, rows=1000),
    "products with the target's past": Kind(shape="product"),
}
