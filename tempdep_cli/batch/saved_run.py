"""A run that saves as it goes: whole, resumed, or in shards that a merge joins."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.batch import checkpoints
from tempdep_cli.batch.corrections import adjust
from tempdep_cli.batch.folder import Folder
from tempdep_cli.batch.manifest import Manifest
from tempdep_cli.batch.options import CORRECTIONS, Shard
from tempdep_cli.batch.records import Records, joined
from tempdep_cli.batch.results import MatrixResult, at_level, matrix_result
from tempdep_cli.batch.run import backend_for, compute
from tempdep_cli.batch.shards import array_ranges, bands, shard_numbers
from tempdep_cli.batch.study import Study
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.runtime.atomic import require_writable
from tempdep_cli.runtime.progress import Progress

Say = Callable[[str], None]


@dataclass(frozen=True)
class Execution:
    """How to run; none of it changes a result."""

    jobs: int
    scheduler: str | None
    shard: Shard | None
    overwrite: bool
    progress: Progress
    say: Say
    # Called once the folder has pairs of this run to resume from.
    on_saved: Callable[[], None] = lambda: None


def share_of(manifest: Manifest, shard: Shard | None) -> Flags:
    testable = manifest.testable()
    return testable if shard is None else shard_numbers(testable, shard.total) == shard.number


def _saved(folder: Folder, manifest: Manifest, shard: int, say: Say) -> Records:
    found = list(checkpoints.load(folder.checkpoints, manifest.run_id, shard))
    if damaged := sum(records is None for records in found):
        say(f"Dropped {damaged} damaged checkpoint(s); their pairs must be computed again.")
    return joined(records for records in found if records is not None)


def _without(wanted: Flags, saved: Records) -> Flags:
    remaining = wanted.copy()
    remaining[saved.pairs["x"], saved.pairs["y"]] = False
    return remaining


def run_into(folder: Folder, study: Study, how: Execution) -> MatrixResult | None:
    """The finished result, or None once a shard has done its part."""
    manifest, shard = study.manifest, how.shard
    folder.require_no_group("Not even --overwrite replaces them: choose another folder with -o.")
    finished = folder.finished()
    # Shards start at any time, so --overwrite lets them replace another run but never their own.
    if finished and not (how.overwrite and (shard is None or manifest.differences(finished))):
        reopened = _reopen(folder, finished, manifest, how.say)
        how.say(f"{folder.path} holds this run, finished; nothing was computed.")
        return at_level(reopened, study.settings.alpha)
    require_writable(folder.path)
    folder.require_no_strangers(manifest)
    if not how.overwrite:
        folder.require_free(manifest)
    owner = shard.number if shard else checkpoints.WHOLE_RUN
    cleared = not how.overwrite

    @cache
    def claimed() -> Manifest:
        nonlocal cleared
        if how.overwrite:
            folder.clear(keeping=manifest if shard else None)
            cleared = True
        stored = folder.claim(manifest, shard.total if shard else None, how.overwrite)
        return manifest.continuing(stored)

    try:
        with backend_for(study, how.jobs, how.scheduler, how.say) as backend:
            # A run that is to be replaced stays until the first new tile has worked.
            afresh = how.overwrite and shard is None
            parts = [joined([]) if afresh else _saved(folder, claimed(), owner, how.say)]
            share = share_of(manifest, shard)
            pending, total = _without(share, parts[0]), int(share.sum())
            if done := total - int(pending.sum()):
                how.on_saved()
                how.say(f"Resuming: {done:,} of {total:,} pairs were saved.")
            rows = bands(manifest.testable(), shard.total) if shard else []
            with (
                how.progress("pairs", total, done) as advance,
                closing(compute(study, pending, backend, rows)) as tiles,
            ):
                for records in tiles:
                    run_id = claimed().run_id
                    if result := _finished_by_another(folder, manifest, how.say):
                        return result
                    how.on_saved()
                    checkpoints.save(folder.checkpoints, run_id, owner, records)
                    parts.append(records)
                    advance(len(records.pairs))
        return None if shard else _finish(folder, claimed(), joined(parts))
    except (InputError, RunError, OSError):
        # The process that finishes first removes the files that another is still writing.
        if cleared and (result := _finished_by_another(folder, manifest, how.say)):
            return result
        raise


def _finished_by_another(folder: Folder, manifest: Manifest, say: Say) -> MatrixResult | None:
    finished = folder.finished()
    if finished is None or manifest.differences(finished):
        return None
    try:
        result = folder.read(finished)
    except InputError:  # a third is replacing it
        return None
    folder.tidy()
    folder.add_copies(finished)
    say(f"Another process has finished this run in {folder.path}.")
    return at_level(result, manifest.settings["alpha"])


def _reopen(folder: Folder, finished: Manifest, wanted: Manifest, say: Say) -> MatrixResult:
    """A finished run, under the correction that is now wanted."""
    before, correction = finished.settings["correction"], wanted.settings["correction"]
    corrected = replace(finished, settings=finished.settings | {"correction": correction})
    folder.require_same(wanted, corrected)
    result = folder.read(finished)
    raw, stored = result.pairs["pvalue"].to_numpy(), result.pairs["pvalue_adjusted"]

    def holds(name: str) -> bool:
        return np.allclose(adjust(raw, name), stored, atol=0, equal_nan=True)

    # A change of correction that was cut short leaves the table ahead of run.json.
    if before == correction and (holds(correction) or not any(map(holds, CORRECTIONS))):
        folder.add_copies(finished)
        return result
    pairs = result.pairs.assign(pvalue_adjusted=adjust(raw, correction))
    manifest = replace(corrected, run_id=wanted.run_id)
    result = at_level(replace(result, pairs=pairs, manifest=manifest), finished.settings["alpha"])
    require_writable(folder.path)
    folder.write(result)
    say(f"The adjusted p-values in {folder.path} were rewritten for {correction}.")
    return result


def _finish(folder: Folder, manifest: Manifest, records: Records) -> MatrixResult:
    result = matrix_result(manifest, records)
    # A different run that began at the same moment may have finished here meanwhile.
    folder.require_same(manifest, folder.finished())
    folder.write(result)
    return result


def merge(folder: Folder, say: Say) -> MatrixResult:
    folder.require_no_group("Give the folder that tempdep matrix --shard wrote to.")
    manifest = folder.started()
    if finished := folder.finished():
        return _reopen(folder, finished, finished, say)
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


def _merge_saved(folder: Folder, manifest: Manifest, say: Say) -> MatrixResult:
    folder.require_one_run(manifest.run_id)
    require_writable(folder.path)
    saved = _saved(folder, manifest, checkpoints.WHOLE_RUN, say)
    testable = manifest.testable()
    missing = _without(testable, saved)
    if not missing.any():
        return _finish(folder, manifest.continuing(manifest), saved)
    lacks = f"{folder.path} lacks {int(missing.sum()):,} of {int(testable.sum()):,} pairs"
    if (total := folder.shard_total()) is None:
        raise InputError(f"{lacks}. Run the same tempdep matrix command again to finish it.")
    shards = array_ranges(np.unique(shard_numbers(testable, total)[missing]).tolist())
    raise InputError(
        f"{lacks}. Missing or unfinished shards, of {total}: {shards}. Run them with "
        f"sbatch --array={shards} and the same script, then merge again."
    )
