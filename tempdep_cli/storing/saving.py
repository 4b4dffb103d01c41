"""Write results that are computed already, such as a group's, into a folder."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from tempdep_cli.errors import InputError, yes_or_no
from tempdep_cli.keywords import keyword_errors
from tempdep_cli.notices import Notice, TempdepWarning
from tempdep_cli.runtime.atomic import require_writable
from tempdep_cli.storing.contents import checksum, table_bytes
from tempdep_cli.storing.folder import Folder, changed_files
from tempdep_cli.storing.manifest import LAG_TESTS
from tempdep_cli.storing.writer import Tables, Writer, writing


def claim(
    writer: Writer, tables: Iterable[str], overwrite: bool, is_same: Callable[[], bool], other: str
) -> bool:
    """Wait for the folder's lock, and refuse what the folder holds unless it may be replaced.

    Returns what ``is_same`` says under the lock: whether the folder holds these very results.
    ``other`` describes any that differ.
    """
    folder = writer.folder
    _require_no_other_command(folder)
    require_writable(folder.path)
    writer.acquire(is_rival=lambda: folder.owner() not in (None, folder.command))
    writer.require_lock()
    _require_no_other_command(folder)
    files, audit = folder.files(tables), folder.audit()
    stored = folder.finished_id() or folder.finished() or folder.checkpoints.started_manifest()
    holds_these = bool(stored) and is_same()
    if stored and not holds_these:
        if writer.is_overtaken:
            raise writer.takeover_error()
        if not overwrite:
            raise InputError(
                f"{folder.path} holds {other}. Choose another folder with -o, or replace them "
                "with --overwrite."
            )
    if not overwrite:
        audit.require_unchanged(files)
    folder.require_no_untracked_files(files, audit)
    return holds_these


def _require_no_other_command(folder: Folder) -> None:
    """Refuse a folder with another command's results, which no option replaces."""
    if (owner := folder.owner()) not in (None, folder.command):
        raise InputError(
            f"{folder.path} holds a run of tempdep {owner}, which {folder.command} never replaces. "
            "Choose another folder with -o."
        )


def write(writer: Writer, record: dict[str, Any], tables: Tables, is_same: bool) -> list[Notice]:
    """Write into a claimed folder. Returns a warning of any changed file that was left there.

    A folder that holds the same results keeps its exports.
    """
    if not is_same:
        return list(changed_files(writer.replace(record, tables)))
    writer.revise(record, tables, audit := writer.folder.audit())
    return list(changed_files(audit.changed.keys() - writer.folder.files(tables)))


@keyword_errors()
def save(
    path: str | os.PathLike[str],
    command: str,
    record: dict[str, Any],
    tables: Tables,
    overwrite: bool,
) -> None:
    """Write a result's tables and record, as the results' own ``save`` methods promise."""
    folder, overwrite = Folder(Path(path), command), yes_or_no("--overwrite", overwrite)

    def is_same() -> bool:
        # The id knows a user's measure only by name, so the main table must agree too.
        stored = folder.read_file_list(folder.record)
        if not stored or stored["run_id"] != record["run_id"]:
            return False
        if folder.checkpoints.started_manifest():
            return False
        # A network's pairs follow the level, which makes no other run.
        name = next(name for name in (LAG_TESTS, "pairs", "lags") if name in tables)
        (main,) = folder.files([name])
        return [main.name, checksum(table_bytes(tables[name], main))] in stored["files"]

    with writing(folder, folder.stamp(), _warn) as writer:
        holds_these = claim(writer, tables, overwrite, is_same, "other results, finished or not")
        for warning in write(writer, record, tables, holds_these):
            _warn(warning.message)


def _warn(message: str) -> None:
    """Raise the message as a ``TempdepWarning``."""
    warnings.warn(message, TempdepWarning, stacklevel=2)
