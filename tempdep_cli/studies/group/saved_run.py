"""A group analysis into its output folder."""

from tempdep_cli import __version__
from tempdep_cli.errors import InputError
from tempdep_cli.notices import warning_fields
from tempdep_cli.storing.folder import Folder
from tempdep_cli.studies.group.result import MATRICES, GroupResult
from tempdep_cli.studies.group.study import GroupStudy


def table_names(study: GroupStudy) -> list[str]:
    matrices = [name for name in MATRICES if study.design or not name.startswith("difference")]
    more = {"clusters": study.options.clusters, "subject_values": study.design}
    return ["pairs", "subjects", *matrices, *filter(more.get, more)]


def _holds(folder: Folder, study: GroupStudy) -> bool:
    """Whether the folder has this study, whichever release gave its subjects their ids."""
    if (finished := folder.finished_id()) in (None, study.run_id):
        return finished is not None
    try:
        stored = folder.read("subjects", ["run_id"])["run_id"].tolist()
    except InputError:
        return False
    if len(stored) != len(study.subjects) or finished != study.run_id_with(stored):
        return False
    return all(own in s.manifest.known_ids() for own, s in zip(stored, study.subjects, strict=True))


def require_free(folder: Folder, study: GroupStudy, overwrite: bool) -> None:
    if (holder := folder.holder()) not in (None, "group"):
        raise InputError(
            f"{folder.path} holds a run of tempdep {holder}, which group never replaces. Choose "
            "another folder with -o."
        )
    folder.require_no_strangers(folder.files(table_names(study)))
    if folder.finished_id() and not overwrite and not _holds(folder, study):
        raise InputError(
            f"{folder.path} holds the results for other subjects, groups or options. Choose "
            "another folder with -o, or replace them with --overwrite."
        )


def write(folder: Folder, study: GroupStudy, result: GroupResult, overwrite: bool) -> None:
    require_free(folder, study, overwrite)
    if not _holds(folder, study):
        folder.clear()
    description = {
        "run_id": study.run_id,
        "settings": result.settings,
        "subject_settings": result.subject_settings,
        "comparison": result.comparison,
        "columns": result.x_names,
        "notes": result.notes,
        **warning_fields(result.warning_records),
        "versions": {"tempdep": __version__},
    }
    folder.write(description, {name: getattr(result, name) for name in table_names(study)})
