"""Read the result in a finished folder of any release, without changing the folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Record, records_of, warning_fields
from tempdep_cli.storing.folder import Audit, Folder, changed_files, unfinished_overwrite
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.group.saved_run import stored_group
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.pair_result import TemporalResult, stored_test
from tempdep_cli.studies.reopening import RESULTS, computed_tables, is_consistent, readjusted
from tempdep_cli.words import listing

AnyResult = TemporalResult | MatrixResult | NetworkResult | GroupResult
_GROUP_TABLES = (
    "pairs",
    "subjects",
    "pvalues",
    "clusters",
    "subject_values",
    "set_pairs",
    "set_values",
)


def load_folder(path: Path) -> AnyResult:
    """The folder's result. The tables that it is read from must be as tempdep wrote them."""
    folder = Folder(path, _owner(path))
    stamp = folder.stamp()
    result = _result_in(folder)
    if folder.stamp() != stamp:
        raise InputError(f"Another command wrote to {path} while it was read. Load it again.")
    return result


def _owner(path: Path) -> str:
    """The command whose results the folder holds."""
    if not path.is_dir():
        raise InputError(
            f"{path} {'is a file' if path.exists() else 'does not exist'}. Give the folder that "
            "tempdep wrote."
        )
    if (owner := Folder(path, "matrix").owner()) is None:
        raise InputError(
            f"{path} holds no readable results of tempdep. Give the folder that has run.json, "
            "group.json or test.json."
        )
    return owner


def _result_in(folder: Folder) -> AnyResult:
    """The result of the folder's kind; an error if its run is unfinished."""
    if folder.command in RESULTS and (manifest := folder.finished()):
        return _pairs_result(folder, manifest)
    if folder.command in RESULTS or (record := folder.read_file_list(folder.record)) is None:
        again = f"Run the same tempdep {folder.command} command again"
        raise InputError(
            f"{folder.path} is not finished. "
            + ("Save the result again" if folder.command == "test" else again)
            + (", or tempdep merge after shards." if folder.command in RESULTS else ".")
        )
    audit = folder.audit()
    if folder.command == "test":
        test = stored_test(record, _read(folder, ["points"], audit)["points"])
        return test.replacing_warnings([*test.warning_records, *_changed(audit)])
    names = [name for name in _GROUP_TABLES if f"{name}.parquet" in dict(record["files"])]
    group = stored_group(record, _read(folder, names, audit))
    return replace(group, **warning_fields(group.warning_records + _changed(audit)))


def _pairs_result(folder: Folder, manifest: Manifest) -> MatrixResult | NetworkResult:
    """A matrix or a network, as a rerun of its command would report it."""
    audit = folder.audit(manifest.file_names)
    tables = _read(folder, computed_tables(manifest), audit)
    result = RESULTS[manifest.command].stored(manifest, tables)
    if not is_consistent(folder, result, audit):
        result = readjusted(result, manifest)
    warnings = _changed(audit) + records_of(unfinished_overwrite([folder]))
    return result.at_level(manifest.settings["alpha"]).with_warnings(warnings)


def _read(folder: Folder, names: Sequence[str], audit: Audit) -> dict[str, pd.DataFrame]:
    """These tables by name; an error if any is missing or has been changed."""
    if faulty := [str(path) for path in folder.files(names) if path not in audit.intact]:
        raise InputError(
            f"Missing, or changed since tempdep wrote it: {listing(faulty, 5)}. Restore it from a "
            "copy; or move it away, and compute the results again."
        )
    return {name: folder.read(name) for name in names}


def _changed(audit: Audit) -> list[Record]:
    """A warning of the changed files that were not needed, if there are any."""
    return records_of(changed_files(audit.changed))
