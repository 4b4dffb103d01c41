"""A run that saves as it goes: whole, resumed, or in shards that a merge joins."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.core.corrections import adjust
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.notices import Notice, records_of
from tempdep_cli.runtime.atomic import require_writable
from tempdep_cli.runtime.progress import Progress
from tempdep_cli.storing.checkpoints import WHOLE_RUN
from tempdep_cli.storing.folder import Folder
from tempdep_cli.storing.manifest import GRAPH, Manifest
from tempdep_cli.storing.migrations import lists_files, unrecorded_order
from tempdep_cli.storing.records import Records, joined
from tempdep_cli.storing.shards import array_ranges
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.options import CORRECTIONS, Shard
from tempdep_cli.studies.pairs import PairsResult
from tempdep_cli.studies.running import Job, backend_for, compute

Say = Callable[[str], None]
_RESULTS: dict[str, type[PairsResult]] = {"matrix": MatrixResult, "network": NetworkResult}


@dataclass(frozen=True)
class Execution:
    """How to run; none of it changes a result."""

    jobs: int
    scheduler: str | None
    shard: Shard | None
    overwrite: bool
    progress: Progress
    say: Say
    warn: Callable[[list[str]], None]
    # Called once the folder has pairs of this run to resume from.
    on_saved: Callable[[], None] = lambda: None


def share_of(manifest: Manifest, shard: Shard | None) -> Flags:
    testable = manifest.testable()
    return testable if shard is None else manifest.shard_numbers(shard.total) == shard.number


def _saved(folder: Folder, manifest: Manifest, shard: int, say: Say) -> Records:
    found = list(folder.checkpoints.load(manifest, shard))
    if damaged := sum(records is None for records in found):
        say(f"Dropped {damaged} damaged checkpoint(s); their pairs must be computed again.")
    return joined((records for records in found if records is not None), manifest.command)


def _without(wanted: Flags, saved: Records) -> Flags:
    remaining = wanted.copy()
    remaining[saved.pairs["x"], saved.pairs["y"]] = False
    return remaining


def run_into(folder: Folder, job: Job, how: Execution) -> PairsResult | None:
    """The finished result, or None once a shard has done its part."""
    _require_holder(folder, "Not even --overwrite replaces them: choose another folder with -o.")
    doubts = list(_unrecorded(folder, job.manifest, how.overwrite))
    result = _run(folder, job, how)
    how.warn([doubt.message for doubt in doubts])
    return result and result.with_warnings(records_of(doubts))


def _require_holder(folder: Folder, way_out: str) -> None:
    if (holder := folder.holder()) not in (None, folder.command):
        raise InputError(
            f"{folder.path} holds the results of tempdep {holder}, which were left as they are. "
            f"{way_out}"
        )


def _unrecorded(folder: Folder, manifest: Manifest, overwrite: bool) -> Iterator[Notice]:
    """What cannot be known of the run that an earlier release left here."""
    if (stored := folder.finished() or folder.checkpoints.started()) is None:
        return
    if not overwrite:
        yield from unrecorded_order(stored, manifest)
    changes = overwrite or stored.settings["correction"] != manifest.settings["correction"]
    if (
        changes
        and not lists_files(stored)
        and (stale := folder.foreign_exports(stored.table_names))
    ):
        yield Notice(
            "stale-exports",
            "An earlier tempdep kept no list of its files, so {files:3} were left as they are, "
            "with the former results. Remove them, then add --export for the new ones.",
            files=list(map(str, stale)),
        )


def _run(folder: Folder, job: Job, how: Execution) -> PairsResult | None:
    manifest, shard, finished = job.manifest, how.shard, folder.finished()
    # Shards start at any time, so --overwrite lets them replace another run but never their own.
    if finished and not (how.overwrite and (shard is None or manifest.differences(finished))):
        reopened = _reopen(folder, finished, manifest, how.say)
        how.say(f"{folder.path} holds this run, finished; nothing was computed.")
        return reopened.at_level(manifest.settings["alpha"])
    require_writable(folder.path)
    folder.require_no_strangers([*folder.files(manifest.file_names), *folder.checkpoints.marks])
    if not how.overwrite:
        folder.checkpoints.require_free(manifest)
    owner = shard.number if shard else WHOLE_RUN
    cleared = not how.overwrite

    @cache
    def claimed() -> Manifest:
        nonlocal cleared
        if how.overwrite:
            folder.clear()
            folder.checkpoints.clear(keeping=manifest if shard else None)
            cleared = True
        stored = folder.checkpoints.claim(manifest, shard.total if shard else None, how.overwrite)
        return manifest.continuing(stored)

    try:
        with backend_for(job, how.jobs, how.scheduler, how.say) as backend:
            # A run that is to be replaced stays until the first new tile has worked.
            afresh = how.overwrite and shard is None
            parts = [
                joined([], manifest.command)
                if afresh
                else _saved(folder, claimed(), owner, how.say)
            ]
            share = share_of(manifest, shard)
            pending, total = _without(share, parts[0]), int(share.sum())
            if done := total - int(pending.sum()):
                how.on_saved()
                how.say(f"Resuming: {done:,} of {total:,} pairs were saved.")
            with (
                how.progress("pairs", total, done) as advance,
                closing(compute(job, pending, backend, shard)) as tiles,
            ):
                for records in tiles:
                    run_id = claimed().run_id
                    if result := _finished_by_another(folder, manifest, how.say):
                        return result
                    how.on_saved()
                    folder.checkpoints.save(run_id, owner, records)
                    parts.append(records)
                    advance(len(records.pairs))
        return None if shard else _finish(folder, claimed(), joined(parts, manifest.command))
    except (InputError, RunError, OSError):
        # The process that finishes first removes the files that another is still writing.
        if cleared and (result := _finished_by_another(folder, manifest, how.say)):
            return result
        raise


def _read(folder: Folder, finished: Manifest) -> PairsResult:
    tables = {name: folder.read(name) for name in finished.table_names}
    return _RESULTS[finished.command].stored(finished, tables)


def write(folder: Folder, result: PairsResult) -> None:
    folder.write(result.manifest.description(), result.files())


def _export(folder: Folder, finished: Manifest) -> None:
    folder.add_exports(finished.continuing(finished).description(), finished.table_names)


def _finished_by_another(folder: Folder, manifest: Manifest, say: Say) -> PairsResult | None:
    finished = folder.finished()
    if finished is None or manifest.differences(finished):
        return None
    try:
        result = _read(folder, finished)
    except InputError:  # a third is replacing it
        return None
    folder.tidy()
    _export(folder, finished)
    say(f"Another process has finished this run in {folder.path}.")
    return result.at_level(manifest.settings["alpha"])


def _reopen(folder: Folder, finished: Manifest, wanted: Manifest, say: Say) -> PairsResult:
    """A finished run, under the correction that is now wanted."""
    before, correction = finished.settings["correction"], wanted.settings["correction"]
    corrected = replace(finished, settings=finished.settings | {"correction": correction})
    wanted.require_same(corrected, folder.path)
    result = _read(folder, finished)
    raw, stored = result.pairs["pvalue"].to_numpy(), result.pairs["pvalue_adjusted"]

    def holds(name: str) -> bool:
        return np.allclose(adjust(raw, name), stored, atol=0, equal_nan=True)

    # A change of correction that was cut short leaves the table ahead of run.json.
    is_current = before == correction and (holds(correction) or not any(map(holds, CORRECTIONS)))
    # A graph has only the links that are significant, so it follows the level.
    alpha = (wanted if GRAPH in finished.file_names else finished).settings["alpha"]
    if is_current and alpha == finished.settings["alpha"]:
        _export(folder, finished)
        return result
    pairs = result.pairs.assign(pvalue_adjusted=adjust(raw, correction))
    manifest = replace(corrected.continuing(finished), run_id=wanted.run_id)
    result = result.changed(pairs=pairs, manifest=manifest).at_level(alpha)
    require_writable(folder.path)
    write(folder, result)
    if is_current:
        say(f"{folder.path / GRAPH} was rewritten for --alpha {alpha:g}.")
    else:
        say(f"The adjusted p-values in {folder.path} were rewritten for {correction}.")
    return result


def _finish(folder: Folder, manifest: Manifest, records: Records) -> PairsResult:
    result = _RESULTS[manifest.command].of(manifest, records)
    # A different run that began at the same moment may have finished here meanwhile.
    manifest.require_same(folder.finished(), folder.path)
    write(folder, result)
    return result


def merge(path: Path, export: str | None, say: Say) -> PairsResult:
    is_network = Folder(path, "matrix").holder() == "network"
    folder = Folder(path, "network" if is_network else "matrix", export)
    _require_holder(folder, "Give the folder that tempdep matrix --shard wrote to.")
    manifest = folder.checkpoints.started()
    if finished := folder.finished():
        return _reopen(folder, finished, finished, say).at_level(finished.settings["alpha"])
    if manifest is None:
        raise InputError(
            f"{folder.path} holds no readable run to merge. Give the folder that tempdep matrix "
            "--shard wrote to, or run any of its shards again."
        )
    try:
        return _merge_saved(folder, manifest, say)
    except (InputError, RunError, OSError):
        if result := _finished_by_another(folder, manifest, say):
            return result
        raise


def _merge_saved(folder: Folder, manifest: Manifest, say: Say) -> PairsResult:
    folder.checkpoints.require_free(manifest)
    require_writable(folder.path)
    saved = _saved(folder, manifest, WHOLE_RUN, say)
    testable = manifest.testable()
    missing = _without(testable, saved)
    if not missing.any():
        return _finish(folder, manifest.continuing(manifest), saved)
    lacks = f"{folder.path} lacks {int(missing.sum()):,} of {int(testable.sum()):,} pairs"
    if (total := folder.checkpoints.shard_total()) is None:
        raise InputError(
            f"{lacks}. Run the same tempdep {folder.command} command again to finish it."
        )
    shards = array_ranges(np.unique(manifest.shard_numbers(total)[missing]).tolist())
    raise InputError(
        f"{lacks}. Missing or unfinished shards, of {total}: {shards}. Run them with "
        f"sbatch --array={shards} and the same script, then merge again."
    )
