"""Write a group analysis into its output folder, and read one back."""

from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from tempdep_cli.errors import InputError
from tempdep_cli.notices import records_of, warning_fields
from tempdep_cli.storing.folder import Folder
from tempdep_cli.storing.saving import claim, write
from tempdep_cli.storing.sentences import warning_records_in
from tempdep_cli.storing.writer import Writer
from tempdep_cli.studies.group.designing.description import TWO_GROUPS
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.group.result import GroupResult, tables_of
from tempdep_cli.studies.group.study import GroupStudy


def table_names(study: GroupStudy) -> list[str]:
    """The tables that the study will write."""
    return tables_of(bool(study.design), bool(study.options.clusters), bool(study.sets))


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


def require_free(writer: Writer, study: GroupStudy, overwrite: bool) -> bool:
    """Claim the folder for this study. Returns whether it holds the study's results already."""
    other = "the results for other subjects, groups or options"
    return claim(writer, table_names(study), overwrite, lambda: _holds(writer.folder, study), other)


def write_group(writer: Writer, result: GroupResult, is_same: bool) -> GroupResult:
    """Write the result. Returns it with a warning of any changed file left beside its tables."""
    warnings = write(writer, result.record(), result.files(), is_same)
    return replace(result, **warning_fields(result.warning_records + records_of(warnings)))


def stored_group(record: dict[str, Any], tables: dict[str, pd.DataFrame]) -> GroupResult:
    """The result in a group's folder of any release, from its group.json and its tables."""
    settings = asdict(GroupOptions()) | record["settings"]
    comparison = record["comparison"]
    return GroupResult(
        pairs=tables["pairs"],
        subjects=tables["subjects"],
        x_names=record["columns"],
        y_names=list(tables["pvalues"].columns),
        settings=settings,
        subject_settings=record["subject_settings"],
        comparison=comparison and _completed(comparison, settings["by"]),
        notes=record["notes"],
        **warning_fields(warning_records_in(record)),
        clusters=tables.get("clusters"),
        subject_values=tables.get("subject_values"),
        run_id=record["run_id"],
        version=record["versions"]["tempdep"],
        time_step=record.get("time_step"),
        time_unit=record.get("time_unit"),
        sets=record.get("sets", {}),
        set_pairs=tables.get("set_pairs"),
        set_values=tables.get("set_values"),
        subject_runs=record.get("subject_runs", {}),
        libraries={name: own for name, own in record["versions"].items() if name != "tempdep"},
    )


def _completed(comparison: dict[str, Any], by: str) -> dict[str, Any]:
    """The description of a comparison, with the fields that earlier releases did not store.

    The first compared only two groups, with no covariates. All of them compared plain statistics,
    by relabelling.
    """
    earlier: dict[str, Any] = {
        "by": by,
        "test": TWO_GROUPS,
        "labels": [comparison.get("a"), comparison.get("b")],
        "covariates": {},
        "within": [],
        "interaction": None,
        "values": "each subject's statistic",
        "resampling": "relabelling",
        "flipped": None,
        "averaged": [],
        "left_out": {},
    }
    if "model" not in comparison:
        earlier["model"] = f"{comparison['a']} less {comparison['b']} (t test)"
        earlier["subjects_compared"] = comparison["subjects_a"] + comparison["subjects_b"]
    return comparison | {name: own for name, own in earlier.items() if name not in comparison}
