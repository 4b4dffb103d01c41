"""How often a pair gets a leader: where it is linked at lag 0 alone, and where one series leads."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import signal

from benchmarks import hard_nulls as noise
from benchmarks.hard_nulls import Process, columns_of
from benchmarks.pages import markdown
from benchmarks.trials import in_parallel
from tempdep_cli.core.grid import run_grid
from tempdep_cli.core.settings import Settings
from tempdep_cli.runs import Runs

TRIALS, AT_ONCE = 200, 25
SETTLING = 100  # rows that are dropped, so that a filter's start and a shift's wrap are gone
Link = Callable[[np.ndarray], np.ndarray]


class Shape(NamedTuple):
    """x is ``link`` of y ``lag`` steps before, plus its ``own`` part, filtered by ``memory``."""

    rows: int
    y: Process
    link: Link
    own: Process
    lag: int = 0
    memory: tuple[float, ...] = ()
    y_memory: tuple[float, ...] = ()
    error: float = 0  # the SD of the measurement errors, where each series has 1
    runs: int = 1
    censored: float = 0


def ar(phi: float) -> Process:
    return partial(noise.autoregressive, phi)


def times(weight: float) -> Link:
    return lambda y: weight * y


WHITE, SCAN, RING = ar(0), partial(noise.band_passed, 0.72), partial(noise.ringing, 0.93, 14)
BROKEN = {"runs": 4, "censored": 0.15}
SAME_TIME = {
    "AR(1) 0.85, weak": Shape(300, ar(0.85), times(0.4), ar(0.85)),
    "AR(1) 0.85, strong": Shape(300, ar(0.85), times(2), ar(0.85)),
    "AR(1) 0.75, short": Shape(60, ar(0.75), times(1.5), ar(0.75)),
    "AR(1) 0.97, long": Shape(2000, ar(0.97), times(1), ar(0.97)),
    "AR(1) 0.92 and 0.4, shared shocks": Shape(400, WHITE, times(1.5), WHITE, 0, (0.92,), (0.4,)),
    "band-passed, 0.72 s": Shape(600, SCAN, times(0.8), SCAN),
    "AR(2), period 14": Shape(400, RING, times(0.8), RING),
    "long memory": Shape(500, noise.long_memory, times(0.8), noise.long_memory),
    "t(2) noise": Shape(300, noise.heavy_tailed, times(1), noise.heavy_tailed),
    "two regimes": Shape(500, noise.regimes, times(1), ar(0.6)),
    "AR(1) 0.93, a cosine of y": Shape(600, ar(0.93), lambda y: 2 * np.cos(1.5 * y), ar(0.6)),
    "AR(1) 0.96, measured with error": Shape(500, ar(0.96), times(2), ar(0.96), error=0.7),
    "AR(1) 0.85, 4 runs, censored": Shape(600, ar(0.85), times(1), ar(0.85), **BROKEN),
    "AR(1) 0.6, 40 runs": Shape(480, ar(0.6), times(1), ar(0.6), runs=40),
    "x remembers 0.85, weak": Shape(500, ar(0.75), times(0.3), WHITE, memory=(0.85,)),
    "x remembers 0.6, strong": Shape(1500, ar(0.93), times(3), WHITE, memory=(0.6,)),
    "x remembers 0.75, short": Shape(100, ar(0.7), times(1.5), WHITE, memory=(0.75,)),
    "x remembers two steps": Shape(600, ar(0.85), times(1), ar(0.3), memory=(0.5, 0.3)),
    "x remembers exp(y / 2)": Shape(600, ar(0.85), lambda y: 2 * np.exp(y / 2), WHITE, 0, (0.75,)),
    "x remembers 0.65, error 0.15": Shape(900, ar(0.88), times(1.3), WHITE, 0, (0.65,), error=0.15),
    "x remembers 0.8, error 0.25": Shape(400, ar(0.8), times(0.8), WHITE, 0, (0.8,), error=0.25),
    "x remembers 0.8, error 0.5": Shape(800, ar(0.88), times(1.2), WHITE, 0, (0.8,), error=0.5),
    "x remembers 0.75, band-passed": Shape(600, SCAN, times(1.5), SCAN, 0, (0.75,)),
    "the same, error 0.15": Shape(600, SCAN, times(1.5), SCAN, 0, (0.75,), error=0.15),
    "x remembers 0.65, AR(2)": Shape(500, RING, times(1.2), RING, 0, (0.65,)),
    "x remembers 0.85, long memory": Shape(700, noise.long_memory, times(1), ar(0.5), 0, (0.85,)),
    "x remembers, 4 runs, censored": Shape(800, ar(0.85), times(1), WHITE, 0, (0.75,), **BROKEN),
}
LAGGED = {
    "white noise, weak": Shape(300, WHITE, times(0.25), WHITE, 3),
    "white noise": Shape(300, WHITE, times(0.5), WHITE, 3),
    "white noise, short": Shape(60, WHITE, times(1.5), WHITE, 3),
    "AR(1) 0.6": Shape(300, ar(0.6), times(0.6), ar(0.6), 3),
    "AR(1) 0.85": Shape(300, ar(0.85), times(1), ar(0.85), 3),
    "AR(1) 0.97, long": Shape(2000, ar(0.97), times(1), ar(0.97), 3),
    "band-passed, 0.72 s": Shape(600, SCAN, times(0.8), SCAN, 3),
    "AR(1) 0.7, a cosine of y": Shape(400, ar(0.7), lambda y: 2 * np.cos(1.5 * y), ar(0.6), 3),
    "x remembers 0.6": Shape(400, ar(0.75), times(0.7), WHITE, 3, (0.6,)),
    "AR(1) 0.85, 4 runs, censored": Shape(600, ar(0.85), times(1), ar(0.85), 3, **BROKEN),
}
WAYS = {
    **{
        f"{first} to {last}".replace("-", "−"): Settings(last, first)
        for first, last in ((0, 10), (1, 5), (-3, 3), (3, 5))
    },
    "0 to 10, adaptive": Settings(10, combine="adaptive"),
}


def _pairs(shape: Shape, rng: np.random.Generator) -> tuple[np.ndarray, Runs | None]:
    """``AT_ONCE`` pairs as columns, x and y in turn, each run centred; and their runs."""

    def unit(values: np.ndarray) -> np.ndarray:
        return (values - values.mean(axis=0)) / values.std(axis=0)

    def remembered(values: np.ndarray, weights: tuple[float, ...]) -> np.ndarray:
        return signal.lfilter([1], [1, *(-weight for weight in weights)], values, axis=0)

    y, own = (
        unit(columns_of(process, rng, shape.rows + SETTLING, AT_ONCE))
        for process in (shape.y, shape.own)
    )
    x = remembered(shape.link(np.roll(y, shape.lag, axis=0)) + own, shape.memory)
    values = np.stack([x, remembered(y, shape.y_memory)], axis=2)[SETTLING:]
    values = unit(values.reshape(shape.rows, -1))
    values += shape.error * rng.standard_normal(values.shape)
    kept = np.flatnonzero(rng.random(shape.rows) >= shape.censored)
    values, (run, place) = values[kept], np.divmod(kept, shape.rows // shape.runs)
    for number in range(shape.runs):
        values[run == number] = unit(values[run == number])
    return values, Runs.of(run, place)


def _shares(task: tuple[int, Shape, Settings]) -> np.ndarray:
    """The shares of the pairs that either order finds: dependent, y leading, x leading, both."""
    seed, shape, settings = task
    rng, found = np.random.default_rng([2030, seed]), []
    wanted = np.kron(np.eye(AT_ONCE), [[0, 1], [1, 0]]).astype(bool)
    for _ in range(TRIALS // AT_ONCE):
        values, runs = _pairs(shape, rng)
        significant, leads = np.zeros((2, 2 * AT_ONCE), dtype=bool)
        for x, y, outcome, *_, lead in run_grid(values, wanted, settings, runs=runs, per_lag=False):
            significant[x] = outcome.pvalue <= 0.05
            leads[y if outcome.optimal_lag > 0 else x] |= lead.leads
        x_leads, y_leads = leads[::2], leads[1::2]
        found.append([significant[::2] | significant[1::2], y_leads, x_leads, x_leads & y_leads])
    return np.mean(found, axis=(0, 2))


def _by_shape(shapes: dict[str, Shape], first_seed: int) -> np.ndarray:
    cells = enumerate(product(shapes.values(), WAYS.values()), first_seed)
    found = in_parallel(_shares, [(seed, *cell) for seed, cell in cells])
    return np.reshape(found, (len(shapes), len(WAYS), -1))


def _marked(share: float) -> str:
    return f"**{share:.3f}**" if round(share, 3) > 0.05 else f"{share:.3f}"


def false_leaders() -> str:
    rows = [
        [
            name,
            shape.rows,
            f"{own[0, 0]:.2f}",
            *(_marked(y_leads + x_leads - both) for _, y_leads, x_leads, both in own),
            round(TRIALS * own[:, 3].sum()),
        ]
        for (name, shape), own in zip(SAME_TIME.items(), _by_shape(SAME_TIME, 0), strict=True)
    ]
    return markdown(["linked at lag 0", "n", "dependent", *WAYS, "both ways"], rows)


def true_leaders() -> str:
    rows = [
        [
            name,
            shape.rows,
            f"{own[0, 0]:.2f}",
            *(f"{share:.2f}" for share in own[:, 1]),
            round(TRIALS * own[:, 2].sum()),
        ]
        for (name, shape), own in zip(LAGGED.items(), _by_shape(LAGGED, 1000), strict=True)
    ]
    return markdown(["y leads by 3", "n", "dependent", *WAYS, "x named"], rows)
