"""Work out every subject's inputs before any is computed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.files import read_grid
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.splitting import Source, split
from tempdep_cli.studies.subjects import naming, patterns
from tempdep_cli.studies.subjects.input_files import InputFiles
from tempdep_cli.studies.subjects.naming import Recording
from tempdep_cli.words import counted, listing, typed


@dataclass(frozen=True)
class SubjectInputs:
    """A subject's inputs, the name of its folder, and the path of its figure if one is wanted."""

    name: str
    files: InputFiles
    plot: Path | None = None


def find_subjects(
    given: InputFiles,
    column: str | None,
    stack: bool,
    reading: ReadOptions,
    plot: Path | None,
    notices: Notices,
) -> list[SubjectInputs]:
    """The subjects in the order of their names: one for each file, or each label in ``column``.

    The confounds, censor files and plot are patterns. Raises InputError unless each gives every
    subject one file.
    """
    files, confounds, censor = (
        list(map(str, own)) for own in (given.series, given.confounds, given.censor)
    )
    grouped = naming.by_subject(
        naming.recordings_in_files(files)
        if column is None
        else naming.recordings_in_tables(files, column, reading),
        stack,
    )
    if stack and max(len(confounds), len(censor)) > 1:
        raise InputError(
            "With --each and --stack, each run has one file of each kind. Give --confounds and "
            "--censor once each, as patterns with {run}."
        )
    recordings = [recording for own in grouped.values() for recording in own]

    def by_recording(option: str, text: str, options: ReadOptions) -> dict[int, Source]:
        found = _sources(option, text, recordings, column, options, notices)
        return dict(zip(map(id, recordings), found, strict=True))

    plain = ReadOptions(encoding=reading.encoding)  # a censor file has its own layout
    own_confounds = [by_recording("--confounds", text, reading) for text in confounds]
    own_censor = [by_recording("--censor", text, plain) for text in censor]
    subjects = [
        SubjectInputs(
            name,
            InputFiles(
                [run.source for run in runs],
                [found[id(run)] for found in own_confounds for run in runs],
                [found[id(run)] for found in own_censor for run in runs],
                given.labels,
            ),
        )
        for name, runs in grouped.items()
    ]
    if plot is None:
        return subjects
    firsts = [replace(runs[0], name=name) for name, runs in grouped.items()]
    return [
        replace(own, plot=path) for own, path in zip(subjects, _plots(plot, firsts), strict=True)
    ]


def _sources(
    option: str,
    text: str,
    recordings: Sequence[Recording],
    column: str | None,
    reading: ReadOptions,
    notices: Notices,
) -> Sequence[Source]:
    """Each recording's file for this option: by a pattern, from a stacked table, or one for all."""
    if patterns.is_pattern(text):
        files = patterns.files_for(option, text, recordings)
    elif not Path(text).exists():
        raise InputError(
            f"{option} {typed(text)} does not exist. Give each subject its own with a pattern, "
            "such as 'study/{id}_motion.csv'."
        )
    elif column is not None and (rows := _own_rows(option, text, recordings, column, reading)):
        return rows
    else:
        files = [text] * len(recordings)
    series = {Path(recording.path).resolve() for recording in recordings}
    for recording, file in zip(recordings, files, strict=True):
        place = Path(file).resolve()
        is_series = place in series and place != Path(recording.path).resolve()
        if is_series or not patterns.agrees(file, recording):
            whose = "is given as a subject too" if is_series else "is named for another scan"
            raise InputError(
                f"{option} gives {recording.name} the file {file}, which {whose}. Give only the "
                "series as files, and the rest as a pattern in quotes, such as "
                "'study/{id}_motion.csv'."
            )
    shared, count = Counter(files).most_common(1)[0]
    if count > 1:
        notices.warn(
            "shared-file",
            "{option} gives {file} to {count:,} scans ({subjects:3}). That is right for a design "
            "that they share, and wrong for head motion. For a file of each scan's own, give one "
            "pattern in quotes, such as 'study/{{id}}_motion.csv'.",
            option=option,
            file=shared,
            count=count,
            subjects=[own.name for own, f in zip(recordings, files, strict=True) if f == shared],
        )
    else:
        notices.note(
            f"{option} gives each its own file, such as {files[0]} to {recordings[0].name}."
        )
    return files


def _own_rows(
    option: str, file: str, recordings: Sequence[Recording], column: str, reading: ReadOptions
) -> list[Source]:
    """Each recording's rows of a file that is stacked by ``column``; none if it is not."""
    notices = Notices()
    rows = split(read_grid(file, reading, notices)[0], column, reading, notices, required=False)
    if rows and (lacking := [own.name for own in recordings if own.name not in rows]):
        raise InputError(
            f"{option} {typed(file)} has no rows for {counted(len(lacking), 'subject')}: "
            f"{listing(lacking, 5)}. It has {listing(rows, 3)}. Add them, spelt alike. Nothing was "
            "computed."
        )
    return [rows[own.name] for own in recordings] if rows else []


def _plots(pattern: Path, recordings: Sequence[Recording]) -> list[Path]:
    """Each subject's figure; InputError if two would be one file."""
    paths = [
        Path(patterns.filled("--plot", str(pattern), recording, own_id))
        for recording, own_id in zip(recordings, patterns.usual_ids(recordings), strict=True)
    ]
    if len(set(paths)) < len(paths):
        example = pattern.with_name(f"{{id}}_{pattern.name}")
        raise InputError(
            f"Several subjects would be drawn into one file. Give --plot {typed(example)}; or "
            "give it to tempdep group, for one figure of them all."
        )
    return paths
