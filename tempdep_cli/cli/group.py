"""tempdep group"""

from typing import Annotated

import typer

from tempdep_cli.cli import options
from tempdep_cli.cli.flags import OUTPUT, TEST, option
from tempdep_cli.cli.outputs import check_plot, require_distinct
from tempdep_cli.cli.pairs import Correction, Export, OutputFolder
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reporting.streams import Messenger, print_json
from tempdep_cli.studies.group.options import GroupOptions

EXAMPLES = options.examples(
    "tempdep group out -o out/group --labels atlas.tsv --plot out/group.png",
    "tempdep group out -o out/group --participants participants.tsv --by diagnosis",
    "tempdep group out -o out/change --person sub --by ses --clusters 0.01",
    "tempdep group out -o out/trial --participants arms.tsv --person sub --by 'arm*ses'",
)
_COMPARING = "Comparing subjects"


def group(
    folders: Annotated[
        list[str],
        typer.Argument(
            metavar="FOLDER...", help="Each subject's matrix or network, or a folder of them."
        ),
    ],
    at_least: Annotated[
        int | None,
        option(TEST, "N", "Test that so many subjects are dependent.", show_default="half"),
    ] = None,
    correction: Correction = GroupOptions.correction,
    alpha: Annotated[
        float, option(TEST, "X", "The level that the summary uses.")
    ] = GroupOptions.alpha,
    participants: Annotated[
        list[str] | None,
        option(_COMPARING, "FILE", "A table with a participant_id in each row. Repeat to join."),
    ] = None,
    by: Annotated[
        str | None,
        option(
            _COMPARING,
            "COLUMN",
            "What is tested: labels, or a number. Add :labels or :number to say which. "
            "'A*B' is an interaction.",
        ),
    ] = None,
    compare: Annotated[
        str, option(_COMPARING, "WHAT", "strength, or signed for the correlation with its sign.")
    ] = GroupOptions.compare,
    covariates: Annotated[
        list[str] | None,
        option(_COMPARING, "NAMES", "Columns to allow for; also rows and autocorrelation."),
    ] = None,
    permute_within: Annotated[
        str | None, option(_COMPARING, "COLUMN", "Compare only within each site or family.")
    ] = None,
    person: Annotated[
        str | None, option(_COMPARING, "COLUMN", "Whose each scan is, if people have several.")
    ] = None,
    clusters: Annotated[
        float | None, option(_COMPARING, "P", "Test connected pairs with p below this.")
    ] = None,
    permutations: Annotated[
        int, option(_COMPARING, "N", "Relabellings of the subjects; all, if there are no more.")
    ] = GroupOptions.permutations,
    seed: Annotated[
        int, option(_COMPARING, "N", "The same seed gives the same result.")
    ] = GroupOptions.seed,
    output: OutputFolder = None,
    export: Export = None,
    output_format: options.Format = "table",
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
    labels: options.Labels = None,
    jobs: options.Jobs = None,
    memory: Annotated[str | None, option(OUTPUT, "SIZE", "Memory to plan for, such as 4G.")] = None,
) -> None:
    """Combine subjects' results: what they share, and where they differ."""
    from tempdep_cli.reporting.group_summary import group_facts, show_group
    from tempdep_cli.reporting.tables import print_csv
    from tempdep_cli.storing.folder import Folder
    from tempdep_cli.storing.writer import writing
    from tempdep_cli.studies.group.saved_run import require_free, table_names, write_group
    from tempdep_cli.studies.group.study import GroupStudy

    messenger = Messenger(quiet)
    chosen = GroupOptions(
        at_least,
        by,
        permutations,
        correction,
        alpha,
        seed,
        covariates,
        permute_within,
        person,
        clusters,
        compare,
    )
    if output is None:
        raise InputError("group needs a folder for its results. Add -o FOLDER.")
    folder = Folder(output, "group", export)
    stamp, study = folder.stamp(), GroupStudy(folders, participants or None, chosen, labels)
    # These notes are about the machine, and so are not stored with the result.
    budget = study.budget(jobs, memory, running := Notices(), bool(export))
    require_distinct([output], folders)
    subjects = [subject.name for subject in study.subjects]
    inputs = [*subjects, *(participants or ()), *options.labels_file(labels)]
    require_distinct([output, plot, *folder.files(table_names(study))], inputs)
    with writing(folder, stamp, messenger.note) as writer:
        is_same = require_free(writer, study, overwrite)
        check_plot(plot)
        messenger.notes([*running.notes, *study.notices.notes])
        messenger.warnings(warning.message for warning in study.notices.warnings)
        result = write_group(writer, study.run(budget, output, messenger.progress), is_same)
    messenger.notes(result.notes)
    messenger.warnings(result.warnings)
    if plot is not None:
        result.plot(plot)
    if output_format == "json":
        print_json(group_facts(result, output))
    elif output_format == "csv":
        print_csv(result.pairs)
    else:
        show_group(result, output)
