"""Open the subjects of a group, which are finished folders or results in memory."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.storing.folder import Folder
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.studies.pairs import PairsResult
from tempdep_cli.words import listing

Source = str | os.PathLike[str] | PairsResult
Sources = Iterable[Source] | Mapping[str, Source]


@dataclass(frozen=True)
class Subject:
    """One subject's run. ``name`` is for messages; ``known_as`` is searched for its id."""

    name: str
    known_as: str | None
    manifest: Manifest
    source: Folder | PairsResult
    # The manifest's name for each series that the source's tables call otherwise.
    renamed: Mapping[str, str] = field(default_factory=dict)

    def rows(self, pairs: pd.DataFrame) -> Ints:
        """The sample size of each tested pair; if none was tested, the input's rows alone."""
        rows = pairs["n"][pairs["statistic"].notna()].to_numpy(int)
        return rows if len(rows) else np.array([self.manifest.input["rows"]])

    def median_rows(self) -> int:
        """The median sample size of the tested pairs."""
        if isinstance(self.source, PairsResult):
            return int(np.median(self.rows(self.source.pairs)))
        return int(np.median(self.rows(self.source.read("pairs", ["n", "statistic"]))))


def open_subjects(sources: Sources, notices: Notices) -> list[Subject]:
    """The subjects of these sources, with only their manifests read.

    Refuses unfinished runs, fewer than two, duplicates, and a mix of matrices and networks.
    """
    if isinstance(sources, str | os.PathLike | PairsResult):
        sources = [sources]
    named: list[tuple[str | None, Source]] = (
        [(str(name), source) for name, source in sources.items()]
        if isinstance(sources, Mapping)
        else [(None, own) for source in sources for own in _unpacked(source, notices)]
    )
    opened = [
        _open(name, source, position) for position, (name, source) in enumerate(named, start=1)
    ]
    if unfinished := [folder for folder in opened if isinstance(folder, Folder)]:
        raise InputError(
            f"Not finished: {listing((str(folder.path) for folder in unfinished), 5)}. Run the "
            f"same tempdep {unfinished[0].command} command again, or tempdep merge after shards, "
            "or leave them out."
        )
    subjects = [subject for subject in opened if isinstance(subject, Subject)]
    if len(subjects) < 2:
        raise InputError(
            f"A group needs two subjects or more, not {len(subjects)}. Give the folder that "
            "tempdep matrix wrote for each."
        )
    _require_one_command(subjects)
    _require_distinct(subjects)
    return subjects


def _unpacked(source: Source, notices: Notices) -> Iterator[Source]:
    """Yield the subjects' folders in a folder that is no result itself; or else the source."""
    if not isinstance(source, str | os.PathLike) or not (path := Path(source)).is_dir():
        yield source
        return
    inner = [] if _holds_run(path) else sorted(filter(Path.is_dir, path.glob("[!.]*")))
    if not (subjects := list(filter(_holds_run, inner))) or Folder(path, "group").owner():
        yield source
        return
    rest = sorted(set(inner).difference(subjects))
    if others := [own for own in rest if Folder(own, "group").owner() != "group"]:
        notices.note(f"Left out, with no matrix or network inside: {listing(map(str, others), 5)}.")
    yield from subjects


def _holds_run(path: Path) -> bool:
    """Whether a folder has a matrix or a network, even an unfinished or a damaged one."""
    folder = Folder(path, "matrix")
    return folder.record.exists() or folder.owner() in ("matrix", "network")


def _open(name: str | None, source: Source, position: int) -> Subject | Folder:
    """The subject of one source, or just its folder if the run there is unfinished."""
    if isinstance(source, PairsResult):
        return Subject(name or f"result {position}", name, source.manifest, source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Subject {name or position} is a {type(source).__name__}. Give a folder that tempdep "
            "matrix wrote, or the result of pairwise_tests."
        )
    folder = Folder(path := Path(source), "matrix")
    if not path.is_dir():
        raise InputError(
            f"{path} {'is a file' if path.exists() else 'does not exist'}. Run tempdep matrix on "
            "each subject's table, and give the folders that it wrote."
        )
    manifest = folder.finished()
    if (owner := None if manifest else folder.owner()) == "group":
        raise InputError(
            f"{path} holds the results of tempdep group, not one subject's. Leave it out; if a "
            "pattern such as out/* caught it, narrow the pattern."
        )
    if owner == "test":
        raise InputError(
            f"{path} holds the test of one pair. A group needs each subject's matrix or network."
        )
    if manifest:
        folder = Folder(path, manifest.command)
        return Subject(name or str(path), name or os.path.abspath(path), manifest, folder)  # noqa: PTH100
    if owner:
        return Folder(path, owner)
    raise InputError(f"{path} holds no readable run of tempdep matrix. Leave it out.")


def _require_one_command(subjects: list[Subject]) -> None:
    """Refuse a mix of networks and matrices."""
    networks = [subject.name for subject in subjects if subject.manifest.command == "network"]
    if 0 < len(networks) < len(subjects):
        matrices = [subject.name for subject in subjects if subject.manifest.command == "matrix"]
        raise InputError(
            f"Direct links and plain dependence cannot be combined: tempdep network made "
            f"{listing(networks, 3)}, and tempdep matrix {listing(matrices, 3)}. Give one kind."
        )


def _require_distinct(subjects: list[Subject]) -> None:
    """Refuse a subject that is given twice, or two subjects with the same input."""
    seen: dict[object, Subject] = {}
    for subject in subjects:
        source, manifest = subject.source, subject.manifest
        identity = source.path.resolve() if isinstance(source, Folder) else id(source)
        if seen.setdefault(identity, subject) is not subject:
            raise InputError(f"{subject.name} is given twice. Give each subject once.")
        # Confounds come after the series. Subjects may share them, or be parts of one file.
        checksums = manifest.input["checksums"]
        part = manifest.settings.get("sheet"), manifest.settings.get("variable")
        for files in (checksums[0], frozenset(checksums)):
            if (first := seen.setdefault((files, part), subject)) is not subject:
                raise same_input_error(first, subject)


def same_input_error(first: Subject, second: Subject) -> InputError:
    """The error for two subjects that come from the same data."""
    return InputError(
        f"{first.name} and {second.name} come from the same input, which would count as two "
        "subjects. Leave one out."
    )
