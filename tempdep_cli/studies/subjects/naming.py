"""Name each subject, and so its folder, after its file or its label in a stacked table."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.assemble import stem
from tempdep_cli.reading.files import read_grid
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.splitting import Source, split
from tempdep_cli.reading.table import natural_key
from tempdep_cli.studies.group.designing.matching import LABEL, normalise_nfc

_RUN = re.compile(rf"_run-{LABEL}")
# What a file system or a shell would not take as part of one visible folder's name.
_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]|^[.-]|[. ]$')


@dataclass(frozen=True)
class Recording:
    """A file, or one subject's rows of the stacked table at ``path``."""

    name: str
    source: Source
    path: str


def recordings_in_files(files: Sequence[str]) -> list[Recording]:
    """A recording for each file, named by its stem; or by its path, if two stems are the same."""
    if "-" in files:
        raise InputError(
            "--each names a subject after its file, and standard input has no name. Give files, "
            "or split a stacked table with --subject-column."
        )
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100, as links keep their names
    names = [stem(path.name) for path in paths]
    if len({_folded(name) for name in names}) < len(names):
        shared = os.path.commonpath([path.parent for path in paths])
        names = ["_".join([*p.parent.relative_to(shared).parts, stem(p.name)]) for p in paths]
    return [Recording(name, file, file) for name, file in zip(names, files, strict=True)]


def recordings_in_tables(
    files: Sequence[str], column: str, reading: ReadOptions
) -> list[Recording]:
    """A recording for each label that ``column`` has in each of the files."""
    recordings = []
    for file in files:
        notices = Notices()
        excerpts = split(
            read_grid(file, reading, notices)[0], column, reading, notices, required=True
        )
        if not excerpts:
            raise InputError(f"{file} holds no values. Give a table with a row for each time.")
        recordings += [Recording(label, excerpt, file) for label, excerpt in excerpts.items()]
    return recordings


def by_subject(recordings: Sequence[Recording], stack: bool) -> dict[str, list[Recording]]:
    """Each subject's recordings, by the name of its folder, in the order of those names.

    With ``stack``, recordings whose names differ only in the BIDS run are one subject's runs.
    """
    subjects: dict[str, list[Recording]] = {}
    spellings: dict[str, str] = {}
    # A stable sort, so that the runs in several stacked tables stay in the order given.
    for recording in sorted(recordings, key=lambda own: (natural_key(own.name), own.name)):
        name = _UNSAFE.sub("_", _RUN.sub("", recording.name) if stack else recording.name)
        earlier = subjects.setdefault(spellings.setdefault(_folded(name), name), [])
        if any(str(own.source) == str(recording.source) for own in earlier):
            raise InputError(f"{recording.source} is given twice. Give each file once.")
        if earlier and not (stack and _are_runs(earlier[0], recording)):
            raise InputError(
                f"{earlier[0].source} and {recording.source} would share the folder {name}. "
                "Rename one, or leave it out."
            )
        earlier.append(recording)
    if stack and all(len(own) == 1 and not _RUN.search(own[0].name) for own in subjects.values()):
        raise InputError(
            "With --each, --stack joins files whose names differ only in their run, as "
            "sub-01_run-1.tsv and sub-01_run-2.tsv do, and there are none. Name them so, or leave "
            "out one of the two options."
        )
    return subjects


def _are_runs(one: Recording, other: Recording) -> bool:
    """Whether the names differ in their run alone, or are one label in two stacked tables."""
    if one.name == other.name:
        return not isinstance(one.source, str)
    return _RUN.sub("_run", one.name) == _RUN.sub("_run", other.name)


def _folded(name: str) -> str:
    """The name as a file system that ignores case compares it."""
    return normalise_nfc(name).casefold()
