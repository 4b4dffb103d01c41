"""What matrix and network share: their options for output and running, the run, and merge."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import LESS_COMMON, OUTPUT, SERIES, TEST, option
from tempdep_cli.cli.outputs import check_plot, require_distinct
from tempdep_cli.cli.stopping import on_stop
from tempdep_cli.errors import InputError, require_choice
from tempdep_cli.notices import Notices, warning_fields
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reporting.streams import Messenger, print_json
from tempdep_cli.runtime.delimited import DELIMITERS
from tempdep_cli.runtime.extras import require_extra
from tempdep_cli.studies.options import Shard
from tempdep_cli.studies.subjects.input_files import InputFiles
from tempdep_cli.words import typed, typed_path

if TYPE_CHECKING:
    from tempdep_cli.studies.estimate import Estimate
    from tempdep_cli.studies.pairs import PairsResult
    from tempdep_cli.studies.running import Job

    # Reads and prepares the inputs. It can be pickled, for a worker to run a whole subject.
    Build = Callable[[InputFiles, Notices], Job]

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
    """The options of ``matrix`` and ``network`` that change no subject's result."""

    each: Annotated[
        bool,
        option(SERIES, None, "Each file is a subject, whose id fills {id}.", "--each"),
    ] = False
    subject_column: Annotated[
        str | None, option(LESS_COMMON, "COLUMN", "As --each, for each label in a stacked table.")
    ] = None
    output: OutputFolder = None
    export: Export = None
    output_format: options.Format = "table"
    plot: options.Plot = None
    overwrite: options.Overwrite = False
    quiet: options.Quiet = False
    jobs: options.Jobs = None
    memory: options.Memory = None
    shard: Annotated[
        str | None, option(OUTPUT, "K/N", "Part K of N of the pairs, or of the subjects.")
    ] = None
    scheduler: Annotated[
        str | None, option(LESS_COMMON, "ADDRESS", "A Dask address or scheduler file.")
    ] = None
    dry_run: Annotated[
        bool, option(OUTPUT, None, "Only estimate the time and memory.", "--dry-run")
    ] = False

    @property
    def has_subjects(self) -> bool:
        """Whether the input is several subjects, each of which gets a folder."""
        return self.each or self.subject_column is not None


class Runner:
    """Runs a job into its folder and reports it. Making one refuses what would fail later."""

    def __init__(
        self, command: str, requested: RunOptions, given: InputFiles, signed: bool = False
    ) -> None:
        from tempdep_cli.runtime.workers import usable_jobs, usable_memory
        from tempdep_cli.storing.folder import Folder
        from tempdep_cli.storing.manifest import file_names_of

        self.requested, self.notices, self.messenger = (
            requested,
            Notices(),
            Messenger(requested.quiet),
        )
        self.given, self.signed = given, signed
        self.shard = None if requested.shard is None else Shard.parse(requested.shard)
        self.jobs = usable_jobs(requested.jobs, self.notices)
        self.memory = usable_memory(requested.memory, self.notices)
        if requested.output is None and not requested.dry_run:
            raise InputError(f"{command} needs a folder for its results. Add -o FOLDER.")
        if signed and requested.plot is None:
            raise InputError("--plot-sign changes a figure, and none is drawn. Add --plot FILE.")
        if self.shard and requested.plot and not requested.has_subjects:
            raise InputError("A shard has only part of the picture. Give --plot to tempdep merge.")
        if requested.scheduler is not None:
            require_extra("dask", "--scheduler")
        self.folder = Folder(requested.output or Path(), command, requested.export)
        self.stamp = self.folder.stamp()
        if not requested.dry_run and not requested.has_subjects:
            files = self.folder.files(file_names_of(command, per_lag=True))
            require_distinct([self.folder.record, *files, requested.plot], given.names)
            check_plot(requested.plot)

    def _announce(self, job: "Job") -> None:
        """Print the notes and warnings that are known before the work."""
        self.messenger.notes(job.manifest.notes)
        self.messenger.warnings(job.manifest.warnings)

    def run(self, build: "Build", reading: ReadOptions, stack: bool) -> None:
        """Compute the job that ``build`` makes of the files, or of each subject among them.

        A dry run prints what is expected of it instead.
        """
        from tempdep_cli.runtime.resources import memory_budget
        from tempdep_cli.studies.subjects.finding import find_subjects

        requested, given = self.requested, self.given
        if requested.has_subjects:
            from tempdep_cli.cli.each import run_each

            column, plot = requested.subject_column, requested.plot
            subjects = find_subjects(given, column, stack, reading, plot, self.notices)
            with memory_budget(self.memory):
                run_each(self, subjects, build)
            return
        job = build(given, self.notices)
        with memory_budget(self.memory):
            self._announce(job)
            if not requested.dry_run:
                self._compute(job)
                return
            from tempdep_cli.studies.estimating import estimate_job
            from tempdep_cli.studies.saved_run import shard_pairs

            pairs = shard_pairs(job.manifest, self.shard)
            self.report_estimate(job, estimate_job(job, pairs, self.jobs))

    def advise_on_stop(self, advice: str) -> None:
        """From now on, a signal stops the command with this advice."""
        on_stop(advice)

    def report_estimate(self, job: "Job", expected: "Estimate", subjects: str = "") -> None:
        """Print the time and memory that are expected of the job, or of ``subjects`` like it."""
        import pandas as pd

        from tempdep_cli.reporting.matrix_summary import show_estimate
        from tempdep_cli.reporting.tables import print_csv

        manifest = job.manifest
        if self.requested.output_format == "json":
            print_json(asdict(expected) | warning_fields(manifest.warning_records))
        elif self.requested.output_format == "csv":
            print_csv(pd.DataFrame([asdict(expected)]))
        else:
            described = _summary_of(manifest.command).describe_run(manifest)
            show_estimate(expected, manifest, {"Subjects": subjects} | described)

    def _compute(self, job: "Job") -> None:
        """Compute the job or its shard, and print the result or the command that merges it."""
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
        if (result := run_into(self.folder, job, execution)) is not None:
            plot = requested.plot
            _report(result, self.folder.path, requested.output_format, plot, self.signed, messenger)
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
    _report(result, folder, output_format, plot, False, messenger)


def _summary_of(command: str) -> Any:
    """The module that summarises this command's results. Both have the same functions."""
    from tempdep_cli.reporting import matrix_summary, network_summary

    return network_summary if command == "network" else matrix_summary


def _report(
    result: "PairsResult",
    folder: Path,
    output_format: str,
    plot: Path | None,
    signed: bool,
    messenger: Messenger,
) -> None:
    """Print a finished run in the chosen format, and draw it if asked."""
    from tempdep_cli.reporting.plots.files import draw_result
    from tempdep_cli.reporting.tables import print_csv

    summary = _summary_of(result.manifest.command)
    messenger.notes(result.notes)
    messenger.warnings(result.warnings)
    if plot is not None:
        draw_result(result, plot, signed)
    if output_format == "json":
        print_json(summary.facts_of(result, folder))
    elif output_format == "csv":
        print_csv(result.pairs)
    else:
        summary.show(result, folder)
