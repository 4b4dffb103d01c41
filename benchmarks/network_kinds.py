"""Simulated networks whose direct links are known. In ``links`` the column leads the row."""

from collections.abc import Callable
from dataclasses import dataclass, replace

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
    drivers: int = 0  # hidden AR(1) series, with the variance of the noise
    driver_memory: float = 0.8
    driven: str = "dynamics"  # or added to the series, or late: by 0 to 2 steps in the dynamics
    reach: float = 1.0  # the share of the series that they drive
    sharp: bool = False  # drivers widen the series, and bends widen with them unless this is set
    mixed: str = ""  # or neighbours, all, twice; or noisy, for measurement error alone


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


def _hidden(kind: Kind, rng: np.random.Generator, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The drivers, and what they put into each series. Only the first has loadings of one sign."""
    if not kind.drivers:
        return np.empty((rows, 0)), np.zeros((rows, kind.series))
    shocks = rng.standard_normal((rows, kind.drivers)) * (1 - kind.driver_memory**2) ** 0.5
    drivers = signal.lfilter([1], [1, -kind.driver_memory], shocks, axis=0)
    loadings = rng.uniform(0.5, 1.5, (kind.drivers, kind.series))
    loadings[1:] *= rng.choice([-1, 1], loadings[1:].shape)
    loadings[:, round(kind.reach * kind.series) :] = 0
    delays = rng.integers(3, size=kind.series) * (kind.driven == "late")
    parts = zip((drivers @ loadings).T, delays, strict=True)
    return drivers, np.column_stack([np.roll(part, delay) for part, delay in parts])


def _measured(kind: Kind, rng: np.random.Generator, values: np.ndarray) -> np.ndarray:
    """What sensors see of the signals. With ``twice``, the last three repeat the three before."""
    values = values / values.std(axis=0)
    if kind.mixed == "twice":
        values[:, -3:] = values[:, -6:-3]
        values[:, -6:] += rng.standard_normal((len(values), 6)) * np.repeat([0.2, 1.0], 3)
        return values
    if kind.mixed == "noisy":
        weights = np.eye(kind.series)
    elif kind.mixed == "all":
        weights = np.eye(kind.series) + 0.4 * rng.standard_normal((kind.series,) * 2)
    else:
        weights = np.eye(kind.series) + 0.5 * (np.eye(kind.series, k=1) + np.eye(kind.series, k=-1))
    return values @ weights + rng.standard_normal(values.shape) * rng.uniform(0.1, 0.8, kind.series)


def simulate(kind: Kind, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Rows × series, and the lag of each link, or 0."""
    return simulate_with_drivers(kind, rng)[:2]


def simulate_with_drivers(
    kind: Kind, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same, and rows × drivers."""
    size, linked = kind.series, kind.series - 6 * (kind.mixed == "twice")
    order = rng.permutation(linked)
    possible = np.argwhere(~np.eye(linked, dtype=bool) if kind.cyclic else np.tri(linked, k=-1))
    xs, ys = order[possible[rng.choice(len(possible), kind.links, replace=False)]].T
    lags, bends = rng.integers(1, 4, kind.links), rng.integers(len(BENDS), size=kind.links)
    weights = kind.strength * rng.uniform(0.25, 0.45, kind.links) * rng.choice([-1, 1], kind.links)
    memory, in_spread = rng.uniform(*kind.memory, size), np.arange(kind.links) % 2 == 1
    noise = _noise(kind, rng, (kind.rows + BURN_IN * (1 + kind.band_passed), size))
    values = np.full(noise.shape, 0.3)
    values[:3] = rng.uniform(0.2, 0.8, (3, size))
    drivers, hidden = _hidden(kind, rng, len(values))
    if kind.mixed == "twice":
        memory[linked:] = rng.uniform(0.6, 0.95, 6)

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
                leads = leads / (1 if kind.sharp else (1 + 2 * kind.drivers) ** 0.5)
                leads = np.array([BENDS[bend](y) for bend, y in zip(bends, leads, strict=True)])
            elif kind.shape == "half spread":
                scale = np.exp(total(in_spread * np.log(0.4 + 0.7 * np.minimum(abs(leads), 2.5))))
                leads = leads * ~in_spread
            elif kind.shape == "product":
                leads = 2 * np.tanh(leads) * np.tanh(last[xs])
            values[t] = memory * last + total(weights * leads) + scale * noise[t]
            values[t] += hidden[t] * (kind.driven != "added")
    values += hidden * (kind.driven == "added")
    if kind.mixed:
        values = _measured(kind, rng, values)
    links = np.zeros((size, size), int)
    links[xs, ys] = lags
    if kind.band_passed:
        band = signal.butter(4, [0.02, 0.2], "bandpass", output="sos")
        values = signal.sosfiltfilt(band, values, axis=0)[:-BURN_IN]
    return values[BURN_IN:], links, drivers[BURN_IN : len(values)]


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
_DRIVEN = Kind(rows=600, drivers=1)
_THREE = Kind(rows=1500, series=25, links=37, drivers=3)
_LINEAR_DRIVEN = {
    "one driver": _DRIVEN,
    "one driver, 2,000 rows": replace(_DRIVEN, rows=2000),
    "one driver, added to the series": replace(_DRIVEN, driven="added"),
    "two drivers, 1,000 rows": replace(_DRIVEN, drivers=2, rows=1000),
    "three drivers, 25 series, 1,500 rows": _THREE,
    "one driver, 0 to 2 steps late": replace(_DRIVEN, driven="late"),
}
DRIVEN_KINDS = {
    f"{shape}, {name}": replace(kind, shape=shape)
    for shape in ("linear", "bent")
    for name, kind in _LINEAR_DRIVEN.items()
}
_UNLINKED = Kind(rows=1000, series=10, links=0, memory=(0.1, 0.95))
MIXED_KINDS = {
    "neighbours mixed": replace(_UNLINKED, mixed="neighbours"),
    "all mixed": replace(_UNLINKED, mixed="all"),
    "three signals measured twice": replace(_UNLINKED, mixed="twice"),
}
# These were first run after the checks for firm links were fixed.
LATER_DOUBTFUL_KINDS = {
    "a slow driver, memory 0.98": replace(_DRIVEN, driver_memory=0.98, rows=1000),
    "a driver of half the series": replace(_DRIVEN, reach=0.5, series=20, links=30),
    "a driver, memory 0.8 to 0.95": replace(_DRIVEN, memory=(0.8, 0.95), strength=0.4),
    "a driver, feedback loops": replace(_DRIVEN, cyclic=True, strength=0.7),
    "a driver, t(3) noise": replace(_DRIVEN, noise="t(3)"),
    "a driver, half in the spread": replace(_DRIVEN, shape="half spread"),
    "a driver, sharp bends": replace(_DRIVEN, shape="bent", sharp=True),
    "a driver, 40 series of 250 rows": replace(_DRIVEN, series=40, links=60, rows=250),
    "two drivers, 5 series": replace(_DRIVEN, drivers=2, series=5, links=5, rows=1000),
    "linear, neighbours mixed": Kind(rows=1000, mixed="neighbours"),
    "linear, three more measured twice": Kind(rows=1000, series=21, mixed="twice"),
    "linear, measurement error": Kind(rows=2000, mixed="noisy"),
}
