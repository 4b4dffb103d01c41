"""matrix --each and network --each: a folder for each subject."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tempdep_cli.cli.outputs import check_plot, require_distinct
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.notices import Notices, records_of
from tempdep_cli.reporting import subjects_summary as summary
from tempdep_cli.reporting.plots.files import draw_result
from tempdep_cli.reporting.streams import print_json, print_to_stderr
from tempdep_cli.reporting.tables import print_csv
from tempdep_cli.runtime.atomic import require_writable
from tempdep_cli.storing.manifest import file_names_of
from tempdep_cli.studies.estimating import estimate_subjects
from tempdep_cli.studies.subjects.finding import SubjectInputs
from tempdep_cli.studies.subjects.running import Batch, SubjectOutcome, run_subjects
from tempdep_cli.words import counted, listing, typed_path

if TYPE_CHECKING:
    from tempdep_cli.cli.pairs import Build, Runner


def run_each(runner: "Runner", subjects: list[SubjectInputs], build: "Build") -> None:
    """Compute the subjects, or a shard's share of them, and print what became of each.

    If any failed, it then raises an error that names them.
    """
    requested, shard, messenger = runner.requested, runner.shard, runner.messenger
    own = subjects if shard is None else subjects[shard.number - 1 :: shard.total]
    messenger.notes(runner.notices.notes)
    messenger.warnings(warning.message for warning in runner.notices.warnings)
    if requested.dry_run:
        first = (own or subjects)[0]
        job = build(first.files, Notices())
        expected = estimate_subjects(job, len(own), runner.jobs)
        runner.report_estimate(job, expected, f"{len(own):,}, taken to be like {first.name}")
        return
    output = runner.folder.path
    batch = Batch(
        runner.folder.command,
        build,
        summary.counts_in,
        partial(draw_result, signed=runner.signed),
        output,
        requested.export,
        requested.overwrite,
    )
    _check_outputs(runner, batch, own)
    again = "To resume, run the same command again"
    again += (
        " without --overwrite; it names any subject that still has another run" * batch.overwrite
    )
    runner.advise_on_stop(f"Finished subjects are saved. {again}.")
    finished: dict[str, SubjectOutcome] = {}
    with (
        messenger.progress("subjects", len(own), 0) as advance,
        closing(run_subjects(batch, own, runner.jobs, requested.scheduler, messenger.note)) as run,
    ):
        for outcome in run:
            finished[outcome.name] = outcome
            if outcome.error:
                print_to_stderr("Error", f"{outcome.name} failed: {outcome.error}")
            advance(1)
    outcomes = [finished[subject.name] for subject in own]
    _report(runner, outcomes, len(subjects))
    if failed := [outcome for outcome in outcomes if outcome.error]:
        raise (InputError if all(outcome.is_bad_input for outcome in failed) else RunError)(
            f"{len(failed):,} of {counted(len(own), 'subject')} failed: "
            f"{listing((outcome.name for outcome in failed), 20)}. Mend what is named above, and "
            "run the command again." + " The others are saved." * (len(failed) < len(own))
        )


def _check_outputs(runner: "Runner", batch: Batch, subjects: Sequence[SubjectInputs]) -> None:
    """Refuse a place that cannot hold the subjects' folders or figures."""
    if owner := runner.folder.owner():
        raise InputError(
            f"{batch.output} holds the results of one tempdep {owner}, and --each needs a folder "
            "for the subjects' folders. Choose another with -o."
        )
    require_writable(batch.output)
    for subject in subjects:
        folder = batch.folder(subject)
        files = folder.files(file_names_of(batch.command, per_lag=True))
        require_distinct([folder.record, *files, subject.plot], subject.files.names)
        check_plot(subject.plot)


def _report(runner: "Runner", outcomes: list[SubjectOutcome], total: int) -> None:
    """Print the notes and warnings once each, and the subjects in the chosen format."""
    requested, output = runner.requested, runner.folder.path
    notes, warnings = summary.notes_of(outcomes), summary.warnings_of(outcomes)
    runner.messenger.notes(notes)
    runner.messenger.warnings(warning.message for warning in warnings)
    rows = summary.subject_rows(outcomes, output, runner.folder.command)
    if requested.output_format == "json":
        records = records_of([*runner.notices.warnings, *warnings])
        print_json(summary.subjects_facts(rows, output, [*runner.notices.notes, *notes], records))
    elif requested.output_format == "csv":
        print_csv(summary.subjects_table(rows))
    else:
        summary.show_subjects(rows, _conclusion(outcomes, total, output, requested.shard))


def _conclusion(outcomes: list[SubjectOutcome], total: int, output: Path, shard: str | None) -> str:
    """The last line: how many subjects are saved, and the command that comes next."""
    saved = sum(outcome.error is None for outcome in outcomes)
    done = f"{saved:,} of {counted(total, 'subject')} saved in {output}"
    combine = f"tempdep group {typed_path(output)} -o FOLDER"
    if shard:
        return f"{done} by shard {shard}. When all shards have ended, run: {combine}"
    return f"{done}." + f" To combine them, run: {combine}" * (1 < saved == total)
