"""make calibrate: the level and the power of the default null, and the rates of warnings."""

from itertools import product

import numpy as np

from benchmarks.pages import markdown, publish
from benchmarks.trials import TRIALS, design, rates
from tempdep_cli.core.checks.column import column_caveats
from tempdep_cli.simulation.processes import simulate

SHAPES = list(product((100, 200, 1200), (1, 10)))
NULL_SERIES = {f"AR(1) φ={phi}": ("independent", {"phi": phi}) for phi in (0, 0.5, 0.8, 0.9, 0.95)}
NULL_SERIES |= {"GARCH(1,1)": ("garch", {}), "AR(1) φ=0.5, t(3) noise": ("heavy-tailed", {})}


def level() -> str:
    found = rates(
        {
            (name, n, lag): design(process, n, parameters, max_lag=lag)
            for (name, (process, parameters)), (n, lag) in product(NULL_SERIES.items(), SHAPES)
        }
    )
    rows = [[name, *(f"{found[name, n, lag]:.3f}" for n, lag in SHAPES)] for name in NULL_SERIES]
    return markdown(["series", *(f"n={n}, max lag {lag}" for n, lag in SHAPES)], rows)


def hardest() -> str:
    cells = [(0.95, 100, 1), (0.95, 100, 10), (0.9, 100, 10), (0.95, 200, 10), (0.95, 1200, 1)]
    tests = {
        "`hsic`": {"measure": "hsic"},
        "`pearson`": {"measure": "pearson"},
        "`dcor --blocks 20`": {"blocks": 20},
    }
    found = rates(
        {
            (phi, n, lag, name): design("independent", n, {"phi": phi}, max_lag=lag, **options)
            for (phi, n, lag), (name, options) in product(cells, tests.items())
        }
    )
    rows = [[*cell, *(f"{found[(*cell, name)]:.3f}" for name in tests)] for cell in cells]
    return markdown(["φ", "n", "max lag", *tests], rows)


def power() -> str:
    shapes = [(50, 1), (100, 1), (200, 1), (50, 5), (100, 10), (200, 10)]
    cells = [(process, *shape) for process in ("linear", "nonlinear") for shape in shapes]
    found = rates(
        {
            (process, n, lag, blocks): design(process, n, {}, max_lag=lag, blocks=blocks)
            for (process, n, lag), blocks in product(cells, (20, None))
        }
    )
    pairs = {cell: (found[(*cell, 20)], found[(*cell, None)]) for cell in cells}
    rows = [[*cell, f"{a:.3f}", f"{b:.3f}", f"{a - b:.3f}"] for cell, (a, b) in pairs.items()]
    return markdown(["process", "n", "max lag", "`--blocks 20`", "default", "loss"], rows)


def warnings() -> str:
    def shares(process: str, parameters: dict[str, float]) -> list[str]:
        rng = np.random.default_rng(0)
        columns = (simulate(process, 200, rng, **parameters)[0][:, 0] for _ in range(TRIALS))
        kinds = [{caveat.kind for caveat in column_caveats(column, "")} for column in columns]
        counts = sum("random-walk" in found for found in kinds), sum(map(bool, kinds))
        return [f"{count / TRIALS:.3f}" for count in counts]

    series = {"random walk": ("random-walk", {})} | NULL_SERIES
    rows = [[name, *shares(*process)] for name, process in series.items()]
    return markdown(["series, n=200", "called a random walk", "any warning"], rows)


if __name__ == "__main__":
    publish("validation.md", {f.__name__: f for f in (level, hardest, power, warnings)})
