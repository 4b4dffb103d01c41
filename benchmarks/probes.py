"""Timings, each taken in a process of its own so that none sees another's imports or memory."""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

LAGS, RESAMPLES = 11, 1001
REFERENCE = {"max_lag": LAGS - 1, "blocks": 20, "jobs": 1}


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def isolated(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **keywords).result()


def fastest(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def in_turns(rounds: int, *timings: Callable[[], Any]) -> list[Any]:
    """The best of each. Taking turns spreads a shared machine's slow spells over all of them."""
    results = [[timing() for timing in timings] for _ in range(rounds)]
    return [min(own) for own in zip(*results, strict=True)]


def series(n: int, columns: int) -> np.ndarray:
    """Independent AR(1) columns with φ = 0.5: the screen's worst case, since no pair is clear."""
    values = np.random.default_rng(0).standard_normal((n, columns))
    for step in range(1, n):
        values[step] += 0.5 * values[step - 1]
    return values


SHAPES: dict[str, Callable[[np.random.Generator, tuple[int, int]], np.ndarray]] = {
    "Gaussian": lambda rng, shape: rng.standard_normal(shape),
    "t(2)": lambda rng, shape: rng.standard_t(2, shape),
    "log-normal, σ = 1.5": lambda rng, shape: rng.lognormal(0, 1.5, shape),
    "3% events": lambda rng, shape: 1.0 * (rng.random(shape) < 0.03),
}


def shaped_matrix(name: str) -> float:
    """36 columns of 500 rows."""
    from tempdep_cli import TempdepWarning, pairwise_tests

    warnings.simplefilter("ignore", TempdepWarning)
    values = SHAPES[name](np.random.default_rng(0), (500, 36))
    return fastest(lambda: pairwise_tests(values, **REFERENCE), 2)


def write_table(path: Path, n: int, columns: int) -> None:
    import pandas as pd

    table = pd.DataFrame(series(n, columns)).add_prefix("c")
    table.to_csv(path, index=False) if path.suffix == ".csv" else table.to_parquet(path)


def command(*arguments: object) -> Usage:
    """The whole process, with the peak memory of its largest member."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "tempdep_cli", *map(str, arguments), "--quiet"]
    with subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(line)} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(time.perf_counter() - start, usage.ru_maxrss * unit / 1e6, output)


def spectral_matrix(columns: int, with_lag_lanes: bool) -> float:
    """The seconds of a matrix of 1,200 rows under the spectral null, with its kernels loaded."""
    from unittest.mock import patch

    from tempdep_cli import TempdepWarning, pairwise_tests
    from tempdep_cli.core.measures.centred import measure

    warnings.simplefilter("ignore", TempdepWarning)
    work = partial(pairwise_tests, max_lag=10, null="spectral", jobs=1)
    prefer = measure.prefer_lag_lanes if with_lag_lanes else lambda _: False
    with patch.object(measure, "prefer_lag_lanes", prefer):
        work(series(1200, 22))
        return fastest(partial(work, series(1200, columns)), 1)


def call(name: str, columns: int, repeats: int, **options: Any) -> float:
    """A Python function on the reference job, with its kernels loaded and its workers started."""
    import tempdep_cli

    warnings.simplefilter("ignore", tempdep_cli.TempdepWarning)
    values, function = series(1200, columns), getattr(tempdep_cli, name)
    data = tuple(values.T) if name == "temporal_test" else (values,)
    options = REFERENCE | ({"blocks": None} if "null" in options else {}) | options
    if repeats == 1:  # otherwise the first repeat loads the kernels
        tempdep_cli.temporal_test(
            *values[:100, :2].T, measure=options.get("measure", "dcor"), blocks=20, permutations=20
        )
    return fastest(lambda: function(*data, **options), repeats)


def cost_of_effects(rows: int, columns: int, rounds: int, **options: Any) -> list[float]:
    """A matrix's seconds with its null means, correlations and autocorrelation, and without."""
    from unittest.mock import patch

    from tempdep_cli import TempdepWarning, pairwise_tests
    from tempdep_cli.core import effects
    from tempdep_cli.core.correlations import Correlations
    from tempdep_cli.core.nulls.spectral import pairing, spectrum
    from tempdep_cli.studies import describing
    from tempdep_cli.studies.matrix import tile

    warnings.simplefilter("ignore", TempdepWarning)
    work = partial(pairwise_tests, series(rows, columns), jobs=1, **options)

    def bare(self: Any, x: Any, y: Any, *_: Any) -> effects.Effect:
        return effects.Effect(0, self._gapless.statistic(x, y) if self._gapless else np.nan)

    def without() -> float:
        with (
            patch.object(effects.Effects, "of", bare),
            patch.object(spectrum, "_for_distant_shifts", lambda *_: (None, None)),
            patch.object(pairing, "mean_over_distant_shifts", lambda *_: 0.0),
            patch.object(tile, "correlations_of", lambda *_: Correlations(0, 0, 0)),
            patch.object(describing, "_autocorrelation", lambda _: {}),
        ):
            return fastest(work, 1)

    return in_turns(rounds, partial(fastest, work, 1), without)


def cost_of_leaders(path: Path, step: int, rounds: int) -> tuple[int, float, float]:
    """The count of every ``step``-th column, and their mean seconds with leaders and without."""
    from types import SimpleNamespace
    from unittest.mock import patch

    from tempdep_cli import TempdepWarning, pairwise_tests
    from tempdep_cli.core import grid
    from tempdep_cli.core.leads.rule import NO_LEAD
    from tempdep_cli.notices import Notices
    from tempdep_cli.reading.files import read_table
    from tempdep_cli.reading.options import ReadOptions

    warnings.simplefilter("ignore", TempdepWarning)
    values = np.column_stack(read_table(path, ReadOptions(), Notices(), runs=None).columns[::step])
    work = partial(fastest, partial(pairwise_tests, values, jobs=1), 1)
    no_rule = SimpleNamespace(of=lambda *_: NO_LEAD, forget=lambda _: None)

    def without() -> float:
        with patch.object(grid, "Leads", lambda *_: no_rule):
            return work()

    work()  # loads the kernels
    # A difference this small is within the machine's drift, which a mean of turns cancels best.
    named, unnamed = np.mean([(work(), without()) for _ in range(rounds)], axis=0)
    return values.shape[1], named, unnamed


def dcor_loop(n: int, calls: int) -> float:
    """Extrapolated from ``calls`` statistics."""
    import dcor

    x, y = series(n, 2).T.copy()

    def loop() -> None:
        for shift in range(calls):
            dcor.u_distance_correlation_sqr(x, np.roll(y, shift), method="avl")

    return fastest(loop, 3) / calls * LAGS * RESAMPLES


def hyppo(name: str, repeats: int) -> float:
    """Extrapolated from the fastest evaluation of all lags."""
    from hyppo import time_series

    warnings.simplefilter("ignore")
    values, test = series(1200, 2), getattr(time_series, name)(max_lag=LAGS - 1)
    test.statistic(values[:50, :1], values[:50, 1:])
    return fastest(lambda: test.statistic(values[:, :1], values[:, 1:]), repeats) * RESAMPLES


def reading(path: Path) -> tuple[float, float]:
    """Ours, then pandas'."""
    import pandas as pd

    from tempdep_cli.notices import Notices
    from tempdep_cli.reading.files import read_table
    from tempdep_cli.reading.options import ReadOptions

    readers = (
        lambda: read_table(path, ReadOptions(), Notices(), runs=None),
        lambda: pd.read_csv(path),
    )
    ours, theirs = in_turns(9, *(partial(fastest, reader, 1) for reader in readers))
    return ours, theirs


def direct_links(method: str, kind: Any, repeats: int) -> tuple[float, str]:
    """Seconds and F1 on one simulated network, after a run that loads what is needed."""
    from benchmarks.direct_links import SEED, counts, f1, ours
    from benchmarks.network_kinds import simulate
    from benchmarks.network_peers import pcmci

    warnings.simplefilter("ignore")
    values, links = simulate(kind, np.random.default_rng(SEED))
    find, found = ours if method == "tempdep" else partial(pcmci, test=method), []
    find(values[:60, :2])
    seconds = fastest(lambda: found.append(find(values)), repeats)
    return seconds, f1(counts(found[0], links))


def write_network(path: Path, kind: Any) -> None:
    import pandas as pd

    from benchmarks.network_kinds import simulate

    pd.DataFrame(simulate(kind, np.random.default_rng(0))[0]).add_prefix("c").to_parquet(path)
