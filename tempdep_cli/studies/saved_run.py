"""A run that saves as it goes: whole, resumed, or in shards that a merge joins."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.notices import Notice, records_of
from tempdep_cli.runtime.atomic import require_writable
from tempdep_cli.runtime.progress import Progress
from tempdep_cli.runtime.resources import release_freed_memory
from tempdep_cli.storing.checkpoints import WHOLE_RUN
from tempdep_cli.storing.folder import Folder, Stamp, changed_files
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.migrations import has_file_list, unrecorded_order
from tempdep_cli.storing.records import Records, merged_records
from tempdep_cli.storing.shards import array_ranges
from tempdep_cli.storing.writer import Writer, writing
from tempdep_cli.studies.options import Shard, checked_min_effect
from tempdep_cli.studies.pairs import PairsResult
from tempdep_cli.studies.reopening import RESULTS, lost_tables, reopen
from tempdep_cli.studies.running import Job, backend_for, compute
from tempdep_cli.words import typed

if TYPE_CHECKING:
    from tempdep_cli.runtime.dask_cluster import Cluster

Say = Callable[[str], None]


@dataclass(frozen=True)
class Execution:
    """The options and callbacks of a run that change no result."""

    jobs: int
    scheduler: "str | Cluster | None"
    shard: Shard | None
    overwrite: bool
    # The folder's stamp when the command began: --overwrite replaces only what was there then.
    stamp: Stamp
    progress: Progress
    say: Say
    warn: Callable[[list[str]], None]
    # Called once the folder has pairs of this run to resume from.
    on_saved: Callable[[], None] = lambda: None


def shard_pairs(manifest: Manifest, shard: Shard | None) -> Flags:
    """Columns × columns: the pairs that this shard computes, or all testable ones for None."""
    testable = manifest.testable()
    return testable if shard is None else manifest.shard_numbers(shard.total) == shard.number


def _saved_records(folder: Folder, manifest: Manifest, shard: int, say: Say) -> Records:
    """The records in this shard's checkpoints. Damaged ones are dropped, with a note."""
    found = list(folder.checkpoints.load(manifest, shard))
    if damaged := sum(records is None for records in found):
        say(f"Dropped {damaged} damaged checkpoint(s); their pairs must be computed again.")
    return merged_records((records for records in found if records is not None), manifest.command)


def _pending_pairs(wanted: Flags, saved: Records) -> Flags:
    """Columns × columns: the wanted pairs that are not saved yet."""
    remaining, rows = np.zeros(wanted.shape, bool), wanted.any(axis=1)
    remaining[rows] = wanted[rows]  # rows that are never written take no memory
    remaining[saved.pairs["x"], saved.pairs["y"]] = False
    return remaining


def run_into(folder: Folder, job: Job, execution: Execution) -> PairsResult | None:
    """Run the job into its folder. Returns the result, or None once a shard has done its part."""
    manifest, checkpoints = job.manifest, folder.checkpoints
    remedy = "Not even --overwrite replaces them: choose another folder with -o."

    def can_join() -> bool:
        """Whether another shard has claimed the folder for this run, so that no lock is needed."""
        if execution.shard is None or checkpoints.shard_total() != execution.shard.total:
            return False
        if (started := checkpoints.started_manifest()) and manifest.changes_sets_of(started):
            return False
        is_settled = folder.record.exists() and not checkpoints.is_replacing()
        return checkpoints.belongs_to(manifest) and not is_settled and not folder.journal.exists()

    def is_rival() -> bool:
        # The owner may be another shard, which is about to replace the run that is marked.
        may_be_shard = execution.shard is not None and execution.overwrite
        return (
            not may_be_shard
            and bool(checkpoints.started_manifest())
            and not checkpoints.belongs_to(manifest)
        )

    _require_owner(folder, remedy)
    if not folder.path.is_dir():
        require_writable(folder.path)
    with writing(folder, execution.stamp, execution.say) as writer:
        has_joined = not writer.acquire(can_join, is_rival)
        _require_owner(folder, remedy)
        warnings = list(_migration_warnings(folder, manifest, execution.overwrite))
        result = (
            _compute(writer, job, execution, None) if has_joined else _run(writer, job, execution)
        )
    execution.warn([doubt.message for doubt in warnings])
    return result and result.with_warnings(records_of(warnings))


def _require_owner(folder: Folder, remedy: str) -> None:
    """Refuse a folder that holds another command's results."""
    if (owner := folder.owner()) not in (None, folder.command):
        raise InputError(
            f"{folder.path} holds the results of tempdep {owner}, which were left as they are. "
            f"{remedy}"
        )


def _migration_warnings(folder: Folder, manifest: Manifest, overwrite: bool) -> Iterator[Notice]:
    """Yield warnings of what an earlier release did not record about the run that it left here."""
    if (stored := folder.finished() or folder.checkpoints.started_manifest()) is None:
        return
    if not overwrite:
        yield from unrecorded_order(stored, manifest)
    changes = overwrite or stored.settings["correction"] != manifest.settings["correction"]
    if (
        changes
        and not has_file_list(stored)
        and (stale := folder.foreign_exports(stored.table_names))
    ):
        yield Notice(
            "stale-exports",
            "An earlier tempdep kept no list of its files, so {files:3} were left as they are, "
            "with the former results. Remove them, then add --export for the new ones.",
            files=list(map(str, stale)),
        )


def _run(writer: Writer, job: Job, execution: Execution) -> PairsResult | None:
    """Reopen, resume, begin or replace a run, as the folder and --overwrite decide."""
    folder, manifest, checkpoints = writer.folder, job.manifest, writer.folder.checkpoints
    finished, overwrite = folder.finished(), execution.overwrite
    # Shards start at any time, so --overwrite lets them replace another run but never their own.
    if finished and not manifest.differences(finished) and (execution.shard or writer.is_overtaken):
        overwrite = False
    if overwrite and writer.is_overtaken:
        raise writer.takeover_error()
    is_resumed = checkpoints.is_replacing() and checkpoints.belongs_to(manifest)
    replaces = overwrite
    if finished and not overwrite and not is_resumed:
        if result := reopen(writer, finished, manifest):
            execution.say(f"{folder.path} holds this run, finished; nothing was computed.")
            return result
        if not has_file_list(finished):  # and so does not say all that makes it this run
            raise _lost_tables_error(folder, finished, " with --overwrite")
        execution.say(f"Missing: {lost_tables(folder, finished)}. The run is computed again.")
        replaces = True
    writer.require_lock()
    needed = [*folder.files(manifest.file_names), *checkpoints.markers]
    folder.require_no_untracked_files(needed, folder.audit())
    if not overwrite:
        checkpoints.require_free(manifest)

    def claim() -> None:
        writer.require_lock()
        if overwrite and execution.shard is None:
            checkpoints.remove()
        checkpoints.claim(manifest, execution.shard.total if execution.shard else None, replaces)
        if execution.shard:
            writer.release()

    return _compute(writer, job, execution, claim)


def _compute(
    writer: Writer, job: Job, execution: Execution, claim: Callable[[], None] | None
) -> PairsResult | None:
    """Compute and checkpoint the pending pairs. Returns the finished result; None for a shard.

    ``claim`` marks the folder as this run's. It is None if another shard has done so.
    """
    folder, manifest, shard = writer.folder, job.manifest, execution.shard
    checkpoints, owner = folder.checkpoints, shard.number if shard else WHOLE_RUN
    is_claimed = False

    @cache
    def claimed() -> Manifest:
        nonlocal is_claimed
        if claim:
            claim()
        is_claimed = True
        if (stored := checkpoints.started_manifest()) is None or manifest.differences(stored):
            raise writer.takeover_error()
        return manifest.continuing(stored)

    def is_superseded() -> bool:
        return not (checkpoints.belongs_to(manifest) if shard else writer.is_held())

    try:
        with backend_for(job, execution.jobs, execution.scheduler, execution.say) as backend:
            # Checkpoints that are to be replaced stay until the first new tile has worked.
            afresh = execution.overwrite and shard is None
            parts = [
                merged_records([], manifest.command)
                if afresh
                else _saved_records(folder, claimed(), owner, execution.say)
            ]
            share = shard_pairs(manifest, shard)
            pending, total = _pending_pairs(share, parts[0]), int(share.sum())
            if done := total - int(pending.sum()):
                execution.on_saved()
                execution.say(f"Resuming: {done:,} of {total:,} pairs were saved.")
            with (
                execution.progress("pairs", total, done) as advance,
                closing(compute(job, pending, backend, shard)) as tiles,
            ):
                for records in tiles:
                    run_id = claimed().run_id
                    execution.on_saved()
                    tile = checkpoints.save(run_id, owner, records)
                    if is_superseded():
                        tile.unlink(missing_ok=True)
                        raise writer.takeover_error()
                    parts.append(records)
                    advance(len(records.pairs))
        return None if shard else _finish(writer, claimed(), parts)
    except (InputError, RunError, OSError) as error:
        if not is_claimed or not is_superseded():
            raise
        if result := _finished_by_another(writer, manifest):
            return result
        raise writer.takeover_error() from error


def _finished_by_another(writer: Writer, manifest: Manifest) -> PairsResult | None:
    """The result, if the command that took the folder over has finished this very run."""
    folder, checkpoints = writer.folder, writer.folder.checkpoints
    writer.acquire(
        is_rival=lambda: (
            bool(checkpoints.started_manifest()) and not checkpoints.belongs_to(manifest)
        )
    )
    finished = folder.finished()
    if finished is None or manifest.differences(finished) or checkpoints.started_manifest():
        return None
    writer.require_lock()
    writer.remove_temporary_files()
    writer.say(f"Another process has finished this run in {folder.path}.")
    return reopen(writer, finished, manifest)


def _lost_tables_error(folder: Folder, finished: Manifest, more: str = "") -> InputError:
    """The error for a finished run whose computed tables are missing."""
    return InputError(
        f"Missing: {lost_tables(folder, finished)}, though {folder.record.name} marks the run as "
        f"finished. To compute it again, run the same tempdep {finished.command} command{more}."
    )


def _finish(writer: Writer, manifest: Manifest, parts: list[Records]) -> PairsResult:
    """Write the result of these records into the folder, and return it.

    It empties ``parts``, so that the records are not held beside the tables that are made of them.
    """
    parts[:] = [merged_records(parts, manifest.command)]
    release_freed_memory()
    result = RESULTS[manifest.command].of(manifest, parts.pop())
    release_freed_memory()
    left = writer.replace(result.manifest.description(), result.files())
    return result.with_warnings(records_of(changed_files(left)))


def merge(path: Path, export: str | None, say: Say, min_effect: float | None = None) -> PairsResult:
    """The result of the run in this folder, finished from its checkpoints if it was not yet.

    Without a ``min_effect``, a network keeps the one that it was run with.
    """
    is_network = Folder(path, "matrix").owner() == "network"
    folder = Folder(path, "network" if is_network else "matrix", export)
    _require_owner(folder, "Give the folder that tempdep matrix --shard wrote to.")
    narrowing = {} if min_effect is None else {"min_effect": checked_min_effect(min_effect)}
    if narrowing and folder.owner() == "matrix":
        raise InputError(f"{path} holds a matrix, and --min-effect is for a network. Leave it out.")
    with writing(folder, folder.stamp(), say) as writer:
        writer.acquire()
        _require_owner(folder, "Another command wrote them just now; merge again.")
        manifest, finished = folder.checkpoints.started_manifest(), folder.finished()
        if finished and not (manifest and folder.checkpoints.is_replacing()):
            if result := reopen(writer, finished, finished.with_settings(**narrowing)):
                return result
            raise _lost_tables_error(
                folder, finished, "" if has_file_list(finished) else " with --overwrite"
            )
        if manifest is None:
            raise InputError(
                f"{folder.path} holds no readable run to merge. Give the folder that tempdep "
                "matrix --shard wrote to, or run any of its shards again. Shards of --each need "
                "no merge: give their folder to tempdep group."
            )
        return _merge_saved(writer, manifest.with_settings(**narrowing))


def _merge_saved(writer: Writer, manifest: Manifest) -> PairsResult:
    """Finish a run from its checkpoints, or raise an error that names the missing shards."""
    folder = writer.folder
    folder.checkpoints.require_free(manifest)
    writer.require_lock()
    saved = [_saved_records(folder, manifest, WHOLE_RUN, writer.say)]
    testable = manifest.testable()
    missing = _pending_pairs(testable, saved[0])
    if not missing.any():
        return _finish(writer, manifest.continuing(manifest), saved)
    lacks = f"{folder.path} lacks {int(missing.sum()):,} of {int(testable.sum()):,} pairs"
    if (total := folder.checkpoints.shard_total()) is None:
        raise InputError(
            f"{lacks}. Run the same tempdep {folder.command} command again to finish it."
        )
    shards = array_ranges(np.unique(manifest.shard_numbers(total)[missing]).tolist())
    raise InputError(
        f"{lacks}. Missing or unfinished shards, of {total}: {shards}. Run them with "
        f"sbatch --array={typed(shards)} and the same script, then merge again."
    )
