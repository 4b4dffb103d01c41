"""make calibrate: the level and the power of the default null, and the rates of warnings."""

from itertools import product

import numpy as np

from benchmarks import findings, level
from benchmarks.adaptive import adaptive_level, adaptive_power, adaptive_runs
from benchmarks.censored_groups import censored_groups
from benchmarks.chosen_rows import chosen_rows_level, chosen_rows_network, chosen_rows_power
from benchmarks.direct_links import direct_level, direct_links, later_links
from benchmarks.firm_links import (
    driven_links,
    driver_false_alarms,
    driver_remedies,
    later_firm_links,
    mixed_links,
)
from benchmarks.group_autocorrelation import group_autocorrelation, group_signed
from benchmarks.group_designs import group_designs, group_spreads
from benchmarks.group_level import group_level
from benchmarks.group_sets import group_sets
from benchmarks.group_trials import group_trials
from benchmarks.leads import false_leaders, true_leaders
from benchmarks.pages import markdown, publish
from benchmarks.runs_leads import runs_power, short_runs
from benchmarks.runs_level import runs_level, seasons_level
from benchmarks.trials import TRIALS, design, rates
from tempdep_cli.core.settings import Settings
from tempdep_cli.cycles import Cycles
from tempdep_cli.preparing.diagnosis.column import column_warnings
from tempdep_cli.simulation.power import Scenario
from tempdep_cli.simulation.processes import simulate

NULL_SERIES = {f"AR(1) φ={phi}": ("independent", {"phi": phi}) for phi in (0, 0.5, 0.8, 0.9, 0.95)}
NULL_SERIES |= {"GARCH(1,1)": ("garch", {}), "AR(1) φ=0.5, t(3) noise": ("heavy-tailed", {})}


def paper_blocks() -> str:
    cells = [(0.5, 100), (0.9, 100), (0.95, 100), (0.95, 1200)]
    ways = {"`--blocks 20`": {"blocks": 20}, "`--permutations 199`": {}}
    found = rates(
        {
            (phi, n, way): design("independent", n, {"phi": phi}, 1000, max_lag=10, **options)
            for (phi, n), (way, options) in product(cells, ways.items())
        }
    )
    rows = [[*cell, *(f"{found[(*cell, way)]:.3f}" for way in ways)] for cell in cells]
    return markdown(["φ", "n", *ways], rows)


def power() -> str:
    shapes = [(50, 1), (100, 1), (50, 5), (100, 10), (200, 10)]
    cells = [(process, *shape) for process in ("linear", "nonlinear") for shape in shapes]
    ways = {
        "`--blocks 20`": {"blocks": 20, "stop_early": True},
        "default": {"stop_early": True},
        "`--null spectral`": {"null": "spectral"},
    }
    found = rates(
        {
            (process, n, lag, way): Scenario(
                process, n, {}, Settings(lag, seed=2026, **options), 1000
            )
            for (process, n, lag), (way, options) in product(cells, ways.items())
        }
    )
    rows = [[*cell, *(f"{found[(*cell, way)]:.3f}" for way in ways)] for cell in cells]
    return markdown(["process", "n", "max lag", *ways], rows)


def warnings() -> str:
    def shares(process: str, parameters: dict[str, float]) -> list[str]:
        rng = np.random.default_rng(0)
        columns = (simulate(process, 200, rng, **parameters)[0][:, 0] for _ in range(TRIALS))
        kinds = [
            {warning.kind for warning in column_warnings(column, Cycles(), None)}
            for column in columns
        ]
        counts = sum("random-walk" in found for found in kinds), sum(map(bool, kinds))
        return [f"{count / TRIALS:.3f}" for count in counts]

    series = {"random walk": ("random-walk", {})} | NULL_SERIES
    rows = [[name, *shares(*process)] for name, process in series.items()]
    return markdown(["series, n=200", "called a random walk", "any warning"], rows)


if __name__ == "__main__":
    sections = (
        *(level.level, level.far_tail, level.other_measures, level.omnibus_level, paper_blocks),
        *(
            findings.networks,
            power,
            findings.persistent_power,
            findings.prewhitening,
            findings.lag_sets,
        ),
        *(adaptive_level, adaptive_runs, adaptive_power),
        *(direct_links, later_links, direct_level),
        *(driven_links, mixed_links, later_firm_links, driver_remedies, driver_false_alarms),
        *(false_leaders, true_leaders),
        *(runs_level, runs_power, short_runs, seasons_level),
        *(chosen_rows_level, chosen_rows_power, chosen_rows_network),
        *(group_level, group_autocorrelation, group_signed, group_designs, group_trials),
        *(group_spreads, group_sets, censored_groups, warnings),
    )
    publish("validation.md", {section.__name__: section for section in sections})
