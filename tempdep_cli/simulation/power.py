"""Monte Carlo estimates of the test's power (or level), and of how often it finds the true lag.

Each trial draws a pair from a process and tests it. With k rejections (p ≤ α) in m trials, the
rejection rate is k / m, and its 95% Wilson score interval is

    (k + z² / 2 ± z √(k (m − k) / m + z² / 4)) / (m + z²),   z = Φ⁻¹(0.975).

The result is a table with one row for each scenario.

Source: Wilson (1927), Probable inference, the law of succession, and statistical inference,
Journal of the American Statistical Association 22, 209–212.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.core.checks.null import resolution_warnings
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.footprint import PROCESS_BYTES, pair_bytes, possible_nulls, require_room
from tempdep_cli.core.nulls.choice import choose_null, persistence_between
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_TRIALS
from tempdep_cli.notices import Notice
from tempdep_cli.runtime.progress import Progress, no_progress
from tempdep_cli.runtime.resources import granted_memory
from tempdep_cli.runtime.workers import run_tasks, workers_pay
from tempdep_cli.simulation.processes import PROCESSES, check_parameters, simulate, with_defaults

if TYPE_CHECKING:
    import pandas as pd

_BATCH_SECONDS = 1.0


@dataclass(frozen=True)
class Scenario:
    """A process, its length and parameters, and the test to run: one row of a power table."""

    process: str
    n: int
    parameters: Mapping[str, float]
    settings: Settings
    trials: int

    def __post_init__(self) -> None:
        check_parameters(self.process, self.n, self.parameters)
        if not 1 <= self.trials <= MAX_TRIALS:
            raise InputError(f"--trials must be from 1 to {MAX_TRIALS:,}, not {self.trials}.")

    def engine(self, seed: int = 0) -> Engine:
        """Return the engine that tests one simulated pair, with resamples from ``seed``."""
        dimension = int(self.parameters.get("dimension", 1))
        return engine_for(self.n, replace(self.settings, seed=seed), None, (dimension, dimension))

    def warnings(self) -> list[Notice]:
        """Return warnings that p-values are too coarse, or that the true lag is not tested."""
        lags, true_lag = self.engine().lags, PROCESSES[self.process].true_lag
        warnings = resolution_warnings(
            possible_nulls(self.settings)[0].possible_permutations(self.n, None),
            self.n,
            False,
            self.settings,
        )
        if true_lag is not None and true_lag not in lags.values:
            warnings.append(
                Notice(
                    "lag-not-tested",
                    "The true lag of {process} is {lag}, outside the lags {first} to {last} that "
                    "are tested. Change --max-lag or --min-lag.",
                    process=self.process,
                    lag=true_lag,
                    first=lags.first,
                    last=lags.last,
                )
            )
        return warnings

    def seconds_per_trial(self) -> float:
        """Return the estimated time of one trial, in seconds."""
        engine = self.engine()
        job = engine.workload(possible_nulls(self.settings)[0])
        return 2e-3 + engine.measure.cost(job).seconds(job.resamples)


def scenario_grid(
    process: str,
    sizes: Sequence[int],
    parameters: Mapping[str, Sequence[float]],
    settings: Iterable[Settings],
    trials: int,
) -> list[Scenario]:
    """Return a scenario for every combination of settings, parameter values and size."""
    return [
        Scenario(process, n, dict(zip(parameters, values, strict=True)), one, trials)
        for one, values, n in product(settings, product(*parameters.values()), sizes)
    ]


def _run_trials(task: tuple[int, Scenario, range]) -> tuple[int, Ints]:
    """Return the scenario's index, and its counts of trials, rejections and correct lags."""
    index, scenario, trials = task
    counts = np.zeros(3, dtype=np.int64)
    for trial in trials:
        # Seeded by trial, so that all measures see the same series, whatever the workers.
        rng = np.random.default_rng([scenario.settings.seed, trial])
        engine = scenario.engine(seed=int(rng.integers(2**63 - 1)))
        x, y = simulate(scenario.process, scenario.n, rng, **scenario.parameters)
        null = choose_null(persistence_between(x, y, None), scenario.settings)
        outcome = engine.test(
            engine.measure.prepare(x), engine.measure.prepare(y), null, per_lag=False
        )
        rejected = outcome.pvalue is not None and outcome.pvalue <= scenario.settings.alpha
        counts += (1, rejected, outcome.optimal_lag == PROCESSES[scenario.process].true_lag)
    return index, counts


def _batches(scenarios: Sequence[Scenario]) -> Iterator[tuple[int, Scenario, range]]:
    """Yield (index, scenario, trial numbers) for batches of about ``_BATCH_SECONDS`` each."""
    for index, scenario in enumerate(scenarios):
        step = math.ceil(_BATCH_SECONDS / scenario.seconds_per_trial())
        for start in range(0, scenario.trials, step):
            yield index, scenario, range(start, min(start + step, scenario.trials))


def _workers(scenarios: Sequence[Scenario], jobs: int) -> int:
    """Return the number of workers: up to ``jobs`` as memory allows, or 1 for a short study.

    Raises if a single trial cannot fit in memory.
    """
    granted = granted_memory()
    for scenario in scenarios:
        engine = scenario.engine()
        for null in possible_nulls(scenario.settings):
            require_room(engine, null, granted)
            jobs = min(jobs, int(granted // (PROCESS_BYTES + pair_bytes(engine, null))))
    seconds = sum(scenario.trials * scenario.seconds_per_trial() for scenario in scenarios)
    return jobs if workers_pay(seconds, seconds / max(jobs, 1)) else 1


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Return the 95% Wilson score interval of a binomial proportion."""
    z = NormalDist().inv_cdf(0.975)
    middle = (successes + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    return (middle - half if successes else 0.0), (middle + half if successes < trials else 1.0)


def _row(scenario: Scenario, rejected: int, found: int) -> dict[str, Any]:
    """Return a scenario's row of the power table, given its rejections and correct lags."""
    settings, trials = scenario.settings, scenario.trials
    rates = (rejected / trials, *wilson_interval(rejected, trials))
    parameters = with_defaults(scenario.process, scenario.parameters)
    dependent = PROCESSES[scenario.process].true_lag is not None
    return {
        "process": scenario.process,
        "measure": settings.measure_name,
        "n": scenario.n,
        **{
            name: int(value) if name == "dimension" else value for name, value in parameters.items()
        },
        "trials": trials,
        **dict(
            zip(
                ("rejection_rate", "ci_low", "ci_high"),
                rates if settings.n_permutations else [math.nan] * 3,
                strict=True,
            )
        ),
        "correct_lag_rate": found / trials if dependent else math.nan,
        "min_lag": settings.min_lag,
        "max_lag": scenario.engine().lags.last,
        "null": settings.null,
        "blocks": settings.blocks,
        "permutations": settings.n_permutations,
        "alpha": settings.alpha,
        "seed": settings.seed,
    }


def power_table(
    scenarios: Sequence[Scenario], jobs: int, progress: Progress = no_progress
) -> "pd.DataFrame":
    """Run every scenario's trials, and return a table of their rates, one row for each."""
    import pandas as pd  # imported here so that workers need not load it

    workers, counts = _workers(scenarios, jobs), np.zeros((len(scenarios), 3), dtype=np.int64)
    with progress("trials", sum(scenario.trials for scenario in scenarios), 0) as advance:
        for index, batch in run_tasks(_run_trials, _batches(scenarios), workers):
            counts[index] += batch
            advance(int(batch[0]))
    return pd.DataFrame(
        _row(scenario, *row[1:]) for scenario, row in zip(scenarios, counts.tolist(), strict=True)
    )
