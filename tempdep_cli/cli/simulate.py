"""tempdep simulate and tempdep power"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import OUTPUT, PROCESS, TEST, option
from tempdep_cli.cli.options import with_option_groups
from tempdep_cli.cli.outputs import check_new_file, check_plot, require_distinct
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError, require_choice
from tempdep_cli.notices import Notices, once_per_kind
from tempdep_cli.reporting.streams import Messenger, print_json, printable
from tempdep_cli.simulation.processes import PROCESSES

Item = TypeVar("Item")

EXAMPLES = options.examples(
    "tempdep simulate study -o study/",
    "tempdep simulate fmri -o scans/",
    "tempdep simulate indicators -o economy/",
    "tempdep simulate nonlinear-lag3 --n 500 -o simulated/",
    "tempdep simulate linear --phi 0.65 --dimension 5 -o simulated/",
)
POWER_EXAMPLES = options.examples(
    "tempdep power nonlinear --n 50,100,150 --measure dcor,hsic --max-lag 1",
    "tempdep power independent --n 200 --phi 0.5,0.9 --blocks 20 -o level.csv",
)


def _parameter(text: str) -> Any:
    """The option for one parameter of a process."""
    return option(PROCESS, "X", text)


ProcessName = Annotated[str, typer.Argument(metavar="PROCESS", help=f"{', '.join(PROCESSES)}.")]
_STUDY, _FMRI = "study", "fmri"
# The monthly tables, and the rows that each has by default.
_MONTHS = {"climate": 720, "indicators": 480}
SimulatedName = Annotated[
    str,
    typer.Argument(
        metavar="PROCESS",
        help=f"{', '.join(PROCESSES)}; {_STUDY} or {_FMRI}, of 24 people; "
        "or the monthly "
        + " or ".join(f"{name} ({rows} rows)" for name, rows in _MONTHS.items())
        + ".",
    ),
]
Values = list[str] | None


@dataclass(frozen=True)
class ProcessOptions:
    """The size and parameters of a simulated process, as typed. Each may list several values."""

    n: Annotated[Values, option(PROCESS, "N", "Rows.", "--n", "-n", show_default="200")] = None
    phi: Annotated[Values, _parameter("The coefficient on the last value.")] = None
    phi1: Annotated[Values, _parameter("For linear-lag3: the coefficient at lag 1.")] = None
    phi3: Annotated[Values, _parameter("For linear-lag3: the coefficient at lag 3.")] = None
    extinction: Annotated[Values, _parameter("For extinct: the share dropped in the disc.")] = None
    radius: Annotated[Values, _parameter("For extinct: the disc's squared radius.")] = None
    df: Annotated[Values, _parameter("For heavy-tailed: the degrees of freedom.")] = None
    dimension: Annotated[Values, option(PROCESS, "N", "Columns a side.")] = None

    def sizes(self, default: int = 200) -> list[int]:
        """The numbers of rows in --n."""
        return _listed("n", self.n or [str(default)], int)

    def parameters(self) -> dict[str, list[float]]:
        """The values of each parameter that was given, by name."""
        given = {name: values for name, values in vars(self).items() if values and name != "n"}
        return {name: _listed(name, values, float) for name, values in given.items()}


def _listed(name: str, given: Values, convert: Callable[[str], Item]) -> list[Item]:
    """The values of an option that may be repeated, or list them with commas."""
    try:
        return list(
            dict.fromkeys(
                convert(item.strip()) for items in given or () for item in items.split(",")
            )
        )
    except ValueError:
        kind = "whole numbers" if convert is int else "numbers"
        raise InputError(f"--{name} takes {kind}, not {','.join(given or ())!r}.") from None


def _require_simulated(path: Path, content: bytes) -> None:
    """Refuse to replace a file that simulate may not have written, even with --overwrite.

    The user named only the folder. x.csv and y.csv are known by their header, and the others
    only by having the same content, since a real study could have files of their names.
    """
    if not path.is_file():
        return
    with path.open("rb") as stream:
        held = stream.read(max(len(content) + 1, 1_000_000))
    header = rf"{path.stem}\n|{path.stem}1(?:,{path.stem}\d+)+\n".encode()
    if held != content and not (path.stem in ("x", "y") and re.match(header, held)):
        raise InputError(
            f"{path} exists already, and may not be from tempdep simulate. It was left as it is. "
            "Move it away, or choose another folder with -o."
        )


@with_option_groups
def simulate(
    process: SimulatedName,
    given: ProcessOptions,
    seed: Annotated[
        int, option(PROCESS, "N", "The same seed gives the same series.", min=0)
    ] = Settings.seed,
    output: Annotated[
        Path, option(OUTPUT, "FOLDER", "Where the files go.", "--output", "-o")
    ] = Path(),
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Write one of the paper's processes to x.csv and y.csv, or data to practise on."""
    import numpy as np

    from tempdep_cli.runtime.atomic import atomic_write
    from tempdep_cli.runtime.delimited import delimited
    from tempdep_cli.simulation.tables import fmri_tables, monthly_tables, pair_tables, study_tables

    require_choice("The process", process, [*PROCESSES, _STUDY, _FMRI, *_MONTHS])
    sizes = given.sizes(_MONTHS[process]) if process in _MONTHS else given.sizes()
    lists = given.parameters()
    if len(sizes) > 1 or any(len(values) > 1 for values in lists.values()):
        raise InputError("simulate takes one value an option. Lists are for tempdep power.")
    parameters = {name: values[0] for name, values in lists.items()}
    rng = np.random.default_rng(seed)
    if process in PROCESSES:
        tables = pair_tables(process, sizes[0], rng, parameters)
        what = f"{sizes[0]:,} rows of {process} to {output / 'x.csv'} and {output / 'y.csv'}"
    elif parameters:
        raise InputError(f"The {process} data set has no --{min(parameters)}. It takes --n.")
    elif process in _MONTHS:
        tables = monthly_tables(process, sizes[0], rng)
        what = f"{sizes[0]:,} months to {output / next(iter(tables))}"
    elif process == _FMRI:
        tables = fmri_tables(sizes[0], rng)
        what = f"participants.tsv, an atlas, and each person's scan and motion, to {output}"
    else:
        tables = study_tables(sizes[0], rng)
        what = f"participants.tsv, and each person's regions and motion, to {output}"
    files = {output / name: delimited(table, name[-3:]) for name, table in tables.items()}
    for path, content in files.items():
        _require_simulated(path, content)
        check_new_file(path, overwrite)
    for path, content in files.items():
        with atomic_write(path) as stream:
            stream.write(content)
    if not quiet:
        print(printable(f"Wrote {what}."))


@with_option_groups
def power(
    process: ProcessName,
    *,
    given: ProcessOptions,
    trials: Annotated[int, option(PROCESS, "N", "Simulated pairs for each row.")] = 300,
    measure: Annotated[
        Values, option(TEST, "NAME", "The measures to compare.", show_default="dcor")
    ] = None,
    bandwidth: options.Bandwidth = None,
    settings: Settings,
    output: Annotated[
        Path | None,
        option(OUTPUT, "FILE", "Write the table: Parquet, CSV, TSV or JSON.", "--output", "-o"),
    ] = None,
    output_format: options.Format = "table",
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
    memory: options.Memory = None,
) -> None:
    """Estimate the rejection rate and lag accuracy over many trials.

    --n, --measure and the process's parameters take lists, with commas.
    """
    from tempdep_cli.reporting.power_summary import show_power
    from tempdep_cli.reporting.tables import json_rows, print_csv, write_table
    from tempdep_cli.runtime.resources import memory_budget
    from tempdep_cli.runtime.workers import usable_jobs, usable_memory
    from tempdep_cli.simulation.power import power_table, scenario_grid

    notices, messenger = Notices(), Messenger(quiet)
    sizes, lists = given.sizes(), given.parameters()
    names = _listed("measure", measure, lambda name: Settings(measure=name).measure_name) or [
        settings.measure_name
    ]
    # Among several measures the bandwidth is for hsic; without hsic it is refused as usual.
    tests = [
        replace(
            settings,
            measure=name,
            bandwidth=None if "hsic" in names and name != "hsic" else bandwidth,
        )
        for name in names
    ]
    scenarios, workers = (
        scenario_grid(process, sizes, lists, tests, trials),
        usable_jobs(jobs, notices),
    )
    budget = usable_memory(memory, notices)
    require_distinct([output, plot], [])
    check_new_file(output, overwrite)
    check_plot(plot)
    messenger.notes(notices.notes)
    for scenario in scenarios:
        notices.add(scenario.warnings())
    messenger.warnings(warning.message for warning in once_per_kind(notices.warnings))
    with memory_budget(budget):
        table = power_table(scenarios, workers, messenger.progress)

    if output is not None:
        write_table(table, output)
    if plot is not None:
        from tempdep_cli.reporting.plots.power import plot_power

        plot_power(table, alpha=settings.alpha, path=plot)
    if output_format == "json":
        print_json(json_rows(table))
    elif output_format == "csv":
        print_csv(table)
    else:
        show_power(table)
