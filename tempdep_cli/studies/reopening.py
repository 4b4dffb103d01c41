"""Open a finished matrix or network: check its files, and bring them up to what is asked."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tempdep_cli.core.corrections import adjust
from tempdep_cli.notices import records_of
from tempdep_cli.storing.contents import is_parquet, table_bytes
from tempdep_cli.storing.folder import Audit, Folder, changed_files, unfinished_overwrite
from tempdep_cli.storing.manifest import GRAPH, MATRICES, SET_PAIRS, Manifest
from tempdep_cli.storing.writer import Writer
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.options import CORRECTIONS
from tempdep_cli.studies.pairs import PairsResult, Result
from tempdep_cli.words import listing

RESULTS: dict[str, type[MatrixResult | NetworkResult]] = {
    "matrix": MatrixResult,
    "network": NetworkResult,
}


def computed_tables(finished: Manifest) -> list[str]:
    """The names of the tables that every other file is made from."""
    derived = [*MATRICES, SET_PAIRS, *["lags"] * finished.has_lag_tests]
    return [name for name in finished.table_names if name not in derived]


def lost_tables(folder: Folder, finished: Manifest) -> str:
    """A listing of the missing tables that only computing can make again; empty if none is."""
    paths = (folder.path / f"{name}.parquet" for name in computed_tables(finished))
    return listing(str(path) for path in paths if not path.is_file())


def reopen(writer: Writer, finished: Manifest, wanted: Manifest) -> PairsResult | None:
    """The finished run, under the correction, level, least effect and sets that are now wanted.

    None if it has ``lost_tables``.
    """
    folder, correction = writer.folder, wanted.settings["correction"]
    corrected = finished.with_settings(correction=correction)
    changes = []
    if wanted.min_effect != finished.min_effect:
        corrected = corrected.with_settings(min_effect=wanted.min_effect)
        changes.append(f"--min-effect {wanted.min_effect:g}")
    wanted.require_same(corrected, folder.path)
    if wanted.changes_sets_of(finished):
        corrected = corrected.labelled_as(wanted)
        changes.append("--labels")
    audit = folder.audit(finished.file_names)
    audit.require_unchanged(folder.files(finished.file_names))
    if lost_tables(folder, finished):
        return None
    tables = {name: folder.read(name) for name in computed_tables(finished)}
    result = RESULTS[finished.command].stored(finished, tables)
    is_current = finished.settings["correction"] == correction and is_consistent(
        folder, result, audit
    )
    alpha = (wanted if corrected.follows_level else finished).settings["alpha"]
    if alpha != finished.settings["alpha"]:
        changes.append(f"--alpha {alpha:g}")
    if is_current and not changes:
        _add_absent(writer, result, audit)
    else:
        manifest = replace(corrected.continuing(finished), run_id=wanted.run_id)
        result = readjusted(result, manifest).at_level(alpha)
        writer.revise(result.manifest.description(), result.files(), audit)
        if is_current:
            what = "links" if finished.command == "network" else "sets"
            writer.say(f"The {what} in {folder.path} were rewritten for {' and '.join(changes)}.")
        else:
            writer.say(f"The adjusted p-values in {folder.path} were rewritten for {correction}.")
    warnings = [*changed_files(audit.changed), *unfinished_overwrite([folder])]
    return result.at_level(wanted.settings["alpha"]).with_warnings(records_of(warnings))


def readjusted(result: Result, manifest: Manifest) -> Result:
    """The result under this manifest, with its p-values adjusted by the manifest's correction."""
    adjusted = adjust(result.pairs["pvalue"].to_numpy(), manifest.settings["correction"])
    return result.changed(pairs=result.pairs.assign(pvalue_adjusted=adjusted), manifest=manifest)


def is_consistent(folder: Folder, result: PairsResult, audit: Audit) -> bool:
    """Whether the adjusted p-values are those of the recorded correction, in every table.

    They may not be where a change of correction was cut short.
    """
    if folder.read_file_list(folder.journal):
        return False
    raw, stored = result.pairs["pvalue"].to_numpy(), result.pairs["pvalue_adjusted"]

    def holds(name: str) -> bool:
        return np.allclose(adjust(raw, name), stored, atol=0, equal_nan=True)

    # Earlier releases could leave a table ahead of run.json, and then list it as it was.
    if not holds(result.manifest.settings["correction"]) and any(map(holds, CORRECTIONS)):
        return False
    if folder.path / "adjusted_pvalues.parquet" not in audit.intact:
        return True
    matrix = folder.read("adjusted_pvalues").to_numpy()
    return np.array_equal(matrix, result.adjusted_pvalues.to_numpy(), equal_nan=True)


def _add_absent(writer: Writer, result: PairsResult, audit: Audit) -> None:
    """Make the missing files again, and the exports that are newly asked for."""
    folder, finished = writer.folder, result.manifest
    names = finished.file_names
    missing = [path for path in audit.missing if path.name in names or path.stem in names]
    exports = [path for path in folder.files(finished.table_names) if not is_parquet(path)]

    def content(path: Path) -> bytes:
        if path.with_suffix(".parquet") in audit.intact:
            return folder.exported(path)
        source: pd.DataFrame | bytes = result.files()[GRAPH if path.name == GRAPH else path.stem]
        return table_bytes(source, path)

    due = {path: content(path) for path in (*missing, *exports) if path not in audit.intact}
    # A file that holds the export already stays whose it was.
    due = {path: own for path, own in due.items() if not path.is_file() or path.read_bytes() != own}
    if due and (writer.is_held() or folder.export):
        writer.add(finished.continuing(finished).description(), due, audit)
    if missing:
        outcome = (
            "made again" if writer.is_held() else "not made again, as the folder takes no file"
        )
        writer.say(f"Missing, and {outcome}: {listing(map(str, missing), 5)}.")
