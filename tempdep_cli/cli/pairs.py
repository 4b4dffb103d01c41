"""What matrix and network share: their options for output and running, the run, and merge."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import LESS_COMMON, OUTPUT, TEST, option
from tempdep_cli.cli.outputs import check_plot, require_distinct
from tempdep_cli.cli.stopping import on_stop
from tempdep_cli.errors import InputError, require_choice
from tempdep_cli.notices import Notices, warning_fields
from tempdep_cli.reporting.streams import Messenger, print_json
from tempdep_cli.runtime.delimited import DELIMITERS
from tempdep_cli.runtime.extras import require_extra
from tempdep_cli.studies.options import Shard
from tempdep_cli.words import typed, typed_path

if TYPE_CHECKING:
    from tempdep_cli.arrays import Flags
    from tempdep_cli.studies.estimate import Estimate
    from tempdep_cli.studies.pairs import PairsResult
    from tempdep_cli.studies.running import Job

    # From the pairs to compute and the most jobs.
    Estimator = Callable[[Flags, int], Estimate]

MERGE_EXAMPLES = options.examples("tempdep merge out/ --plot out/matrix.png")
MIN_EFFECT_HELP = "Show only a network's links with this effect or more."


def _checked_export(kind: str | None) -> str | None:
    """The value of --export, if it is a known one."""
    if kind is not None:
        require_choice("--export", kind, DELIMITERS)
    return kind


Export = Annotated[
    str | None,
    option(OUTPUT, "NAME", "Also write the tables as csv or tsv.", callback=_checked_export),
]
Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Files to join side by side, or runs.")
]
Correction = Annotated[str, option(TEST, "NAME", "For many pairs: bh, by or holm.")]
OutputFolder = Annotated[
    Path | None, option(OUTPUT, "FOLDER", "Where the results go; required.", "--output", "-o")
]


@dataclass(frozen=True)
class RunOptions:
    """The options of ``matrix`` and ``network`` that change no result."""

    output: OutputFolder = None
    export: Export = None
    output_format: options.Format = "table"
    plot: options.Plot = None
    overwrite: options.Overwrite = False
    quiet: options.Quiet = False
    jobs: options.Jobs = None
    memory: options.Memory = None
    shard: Annotated[
        str | None, option(OUTPUT, "K/N", "Compute part K of N, for tempdep merge.")
    ] = None
    scheduler: Annotated[
        str | None, option(LESS_COMMON, "ADDRESS", "A Dask address or scheduler file.")
    ] = None
    dry_run: Annotated[
        bool, option(OUTPUT, None, "Only estimate the time and memory.", "--dry-run")
    ] = False


class Runner:
    """Runs a job into its folder and reports it. Making one refuses what would fail later."""

    def __init__(self, command: str, requested: RunOptions, inputs: list[str]) -> None:
        from tempdep_cli.runtime.workers import usable_jobs, usable_memory
        from tempdep_cli.storing.folder import Folder
        from tempdep_cli.storing.manifest import file_names_of

        self.requested, self.notices, self.messenger = (
            requested,
            Notices(),
            Messenger(requested.quiet),
        )
        self.shard = None if requested.shard is None else Shard.parse(requested.shard)
        self.jobs = usable_jobs(requested.jobs, self.notices)
        self.memory = usable_memory(requested.memory, self.notices)
        if requested.output is None and not requested.dry_run:
            raise InputError(f"{command} needs a folder for its results. Add -o FOLDER.")
        if self.shard and requested.plot:
            raise InputError("A shard has only part of the picture. Give --plot to tempdep merge.")
        if requested.scheduler is not None:
            require_extra("dask", "--scheduler")
        self.folder = Folder(requested.output or Path(), command, requested.export)
        self.stamp = self.folder.stamp()
        if not requested.dry_run:
            files = self.folder.files(file_names_of(command, per_lag=True))
            require_distinct([self.folder.record, *files, requested.plot], inputs)
            check_plot(requested.plot)

    def _announce(self, job: "Job") -> None:
        """Print the notes and warnings that are known before the work."""
        self.messenger.notes(job.manifest.notes)
        self.messenger.warnings(job.manifest.warnings)

    def run(self, job: "Job", estimate: "Estimator") -> None:
        """Do the job, or in a dry run print what ``estimate`` expects of it."""
        if self.requested.dry_run:
            self._report_estimate(job, estimate)
        else:
            self._compute(job)

    def _report_estimate(self, job: "Job", estimate: "Estimator") -> None:
        """Print the time and memory that the job or its shard is expected to take."""
        import pandas as pd

        from tempdep_cli.reporting.matrix_summary import show_estimate
        from tempdep_cli.reporting.tables import print_csv
        from tempdep_cli.runtime.resources import memory_budget
        from tempdep_cli.studies.saved_run import shard_pairs

        with memory_budget(self.memory):
            self._announce(job)
            expected = estimate(shard_pairs(manifest := job.manifest, self.shard), self.jobs)
        if self.requested.output_format == "json":
            print_json(asdict(expected) | warning_fields(manifest.warning_records))
        elif self.requested.output_format == "csv":
            print_csv(pd.DataFrame([asdict(expected)]))
        else:
            show_estimate(expected, manifest, _summary_of(manifest.command).describe_run(manifest))

    def _compute(self, job: "Job") -> None:
        """Compute the job or its shard, and print the result or the command that merges it."""
        from tempdep_cli.runtime.resources import memory_budget
        from tempdep_cli.studies.saved_run import Execution, run_into

        requested, messenger = self.requested, self.messenger
        afresh = " without --overwrite" if requested.overwrite and not self.shard else ""
        advice = f"Finished pairs are saved. To resume, run the same command again{afresh}."
        execution = Execution(
            self.jobs,
            requested.scheduler,
            self.shard,
            requested.overwrite,
            self.stamp,
            messenger.progress,
            messenger.note,
            messenger.warnings,
            partial(on_stop, advice),
        )
        with memory_budget(self.memory):
            self._announce(job)
            result = run_into(self.folder, job, execution)
        if result is not None:
            _report(result, self.folder.path, requested.output_format, requested.plot, messenger)
        elif requested.output_format == "json":
            shard = {"shard": requested.shard, "output": str(requested.output)}
            print_json(shard | warning_fields(job.manifest.warning_records))
        else:
            merging = f"tempdep merge {typed_path(requested.output)}"
            merging += f" --export {typed(requested.export)}" * bool(requested.export)
            messenger.note(f"Shard {requested.shard} is saved. When all are, run: {merging}")


def merge(
    folder: Annotated[
        Path, typer.Argument(metavar="OUT", help="The folder that the shards wrote.")
    ],
    export: Export = None,
    output_format: options.Format = "table",
    plot: options.Plot = None,
    quiet: options.Quiet = False,
    min_effect: Annotated[float | None, option(OUTPUT, "SHARE", MIN_EFFECT_HELP)] = None,
) -> None:
    """Finish a sharded run, or list the shards that are missing."""
    from tempdep_cli.studies import saved_run

    check_plot(plot)
    messenger = Messenger(quiet)
    result = saved_run.merge(folder, export, messenger.note, min_effect)
    _report(result, folder, output_format, plot, messenger)


def _summary_of(command: str) -> Any:
    """The module that summarises this command's results. Both have the same functions."""
    from tempdep_cli.reporting import matrix_summary, network_summary

    return network_summary if command == "network" else matrix_summary


def _report(
    result: "PairsResult", folder: Path, output_format: str, plot: Path | None, messenger: Messenger
) -> None:
    """Print a finished run in the chosen format, and draw it if asked."""
    from tempdep_cli.reporting.tables import print_csv

    summary = _summary_of(result.manifest.command)
    messenger.notes(result.notes)
    messenger.warnings(result.warnings)
    if plot is not None:
        result.plot(plot)
    if output_format == "json":
        print_json(summary.facts_of(result, folder))
    elif output_format == "csv":
        print_csv(result.pairs)
    else:
        summary.show(result, folder)
