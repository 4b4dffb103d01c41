"""Tables of independent columns on which a null is hard to get right, and planted networks."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import signal

Shape = tuple[int, int]
Process = Callable[[np.random.Generator, Shape], np.ndarray]
BURN_IN = 1000


def autoregressive(phi: float, rng: np.random.Generator, shape: Shape) -> np.ndarray:
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(shape), axis=0)


def band_passed(seconds: float, rng: np.random.Generator, shape: Shape) -> np.ndarray:
    band = signal.butter(2, [0.01, 0.08], "bandpass", fs=1 / seconds, output="sos")
    noise = rng.standard_normal((shape[0] + BURN_IN, shape[1]))
    return signal.sosfiltfilt(band, noise, axis=0)[: shape[0]]


def ringing(modulus: float, period: float, rng: np.random.Generator, shape: Shape) -> np.ndarray:
    poles = [1, -2 * modulus * np.cos(2 * np.pi / period), modulus**2]
    return signal.lfilter([1], poles, rng.standard_normal(shape), axis=0)


def heavy_tailed(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    return signal.lfilter([1], [1, -0.5], rng.standard_t(2, shape), axis=0)


def long_memory(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    steps = np.arange(1, 4 * shape[0])
    weights = np.cumprod(np.concatenate([[1], (steps - 0.6) / steps]))
    noise = rng.standard_normal((shape[0] + len(steps), shape[1]))
    return signal.fftconvolve(noise, weights[:, None], "valid", axes=0)


def slow_under_noise(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    return autoregressive(0.98, rng, shape) + np.sqrt(2) * rng.standard_normal(shape)


def garch(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    values, variance = rng.standard_t(6, shape) / np.sqrt(1.5), np.ones(shape[1])
    for row in values:
        row *= np.sqrt(variance)
        variance = 0.02 + 0.1 * row**2 + 0.88 * variance
    return values


def regimes(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    return 2 * (np.cumsum(rng.random(shape) > 0.97, axis=0) % 2) + rng.standard_normal(shape)


def bursts(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    return rng.poisson(np.exp(-2.5 + 1.2 * autoregressive(0.9, rng, shape))).astype(float)


def rare_events(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    return (rng.random(shape) < 0.03).astype(float)


HARD_NULLS: dict[str, tuple[Process, int]] = {
    "white noise": (partial(autoregressive, 0), 200),
    "AR(1) φ=0.5": (partial(autoregressive, 0.5), 100),
    "AR(1) φ=0.8": (partial(autoregressive, 0.8), 200),
    "AR(1) φ=−0.8": (partial(autoregressive, -0.8), 200),
    "AR(1) φ=0.95, short": (partial(autoregressive, 0.95), 100),
    "AR(1) φ=0.95": (partial(autoregressive, 0.95), 500),
    "band-passed, 2 s": (partial(band_passed, 2), 200),
    "band-passed, 0.72 s": (partial(band_passed, 0.72), 400),
    "AR(2) 0.95, period 10": (partial(ringing, 0.95, 10), 400),
    "AR(2) 0.98, period 25": (partial(ringing, 0.98, 25), 500),
    "AR(2) 0.9, period 4": (partial(ringing, 0.9, 4), 200),
    "AR(1), t(2) noise": (heavy_tailed, 300),
    "long memory": (long_memory, 500),
    "slow under noise": (slow_under_noise, 500),
    "GARCH": (garch, 500),
    "two regimes": (regimes, 500),
    "bursts": (bursts, 500),
    "rare events": (rare_events, 500),
}


def columns_of(process: Process, rng: np.random.Generator, n: int, count: int) -> np.ndarray:
    return process(rng, (n + BURN_IN, count))[BURN_IN:]


LINKS = {
    "linear": lambda y, own, noise: 0.6 * y + 0.8 * own,
    "square": lambda y, own, noise: 0.8 * (y**2 - 1) / np.sqrt(2) + 0.6 * own,
    "product": lambda y, own, noise: y * noise,
}
LINKS_A_KIND, LINK_LAG = 5, 2


def planted_network(phi: float, rng: np.random.Generator) -> tuple[np.ndarray, list[str]]:
    """400 rows of 30 columns, where column 2k + 1 leads column 2k; and the kind of each link."""
    kinds = [kind for kind in LINKS for _ in range(LINKS_A_KIND)]
    values = columns_of(partial(autoregressive, phi), rng, 400 + LINK_LAG, 2 * len(kinds))
    for link, kind in enumerate(kinds):
        own, y = values[LINK_LAG:, 2 * link], values[:-LINK_LAG, 2 * link + 1]
        own[:] = LINKS[kind](y, own, rng.standard_normal(len(y)))
    return values[LINK_LAG:], kinds
