"""A run that saves as it goes: whole, resumed, or in shards that a merge joins."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.batch import checkpoints
from tempdep_cli.batch.folder import Folder
from tempdep_cli.batch.manifest import Manifest
from tempdep_cli.batch.options import Shard
from tempdep_cli.batch.records import Records, joined
from tempdep_cli.batch.results import MatrixResult, at_level, matrix_result
from tempdep_cli.batch.run import backend_for, compute
from tempdep_cli.batch.shards import array_ranges, bands, shard_numbers
from tempdep_cli.batch.study import Study
from tempdep_cli.errors import InputError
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
    finished = folder.finished()
    # Shards start at any time, so --overwrite lets them replace another run but never their own.
    if finished and not (how.overwrite and (shard is None or manifest.differences(finished))):
        folder.require_same(manifest, finished)
        how.say(f"{folder.path} holds this run, finished; nothing was computed.")
        return at_level(folder.read(finished), study.settings.alpha)
    require_writable(folder.path)
    folder.require_no_strangers(manifest)
    if not how.overwrite:
        folder.require_free(manifest)
    owner = shard.number if shard else checkpoints.WHOLE_RUN

    @cache
    def claimed() -> Manifest:
        if how.overwrite:
            folder.clear(keeping=manifest if shard else None)
        stored = folder.claim(manifest, shard.total if shard else None, how.overwrite)
        return replace(manifest, run_id=stored.run_id)

    with backend_for(study, how.jobs, how.scheduler, how.say) as backend:
        # A run that is to be replaced stays until the first new tile has worked.
        afresh = how.overwrite and shard is None
        parts = [joined([]) if afresh else _saved(folder, claimed(), owner, how.say)]
        share = share_of(manifest, shard)
        pending, total = _without(share, parts[0]), int(share.sum())
        if done := total - int(pending.sum()):
            how.say(f"Resuming: {done:,} of {total:,} pairs were saved.")
        rows = bands(manifest.testable(), shard.total) if shard else []
        with (
            how.progress("pairs", total, done) as advance,
            closing(compute(study, pending, backend, rows)) as tiles,
        ):
            for records in tiles:
                checkpoints.save(folder.checkpoints, claimed().run_id, owner, records)
                parts.append(records)
                advance(len(records.pairs))
    return None if shard else _finish(folder, claimed(), joined(parts))


def _finish(folder: Folder, manifest: Manifest, records: Records) -> MatrixResult:
    result = matrix_result(manifest, records)
    folder.write(result)
    return result


def merge(folder: Folder, say: Say) -> MatrixResult:
    if finished := folder.finished():
        return folder.read(finished)
    manifest = folder.started()
    if manifest is None:
        raise InputError(
            f"{folder.path} holds no readable run to merge. Give the folder that tempdep matrix "
            "--shard wrote to, or run any of its shards again."
        )
    folder.require_one_run(manifest.run_id)
    require_writable(folder.path)
    saved = _saved(folder, manifest, checkpoints.WHOLE_RUN, say)
    testable = manifest.testable()
    missing = _without(testable, saved)
    if not missing.any():
        return _finish(folder, manifest, saved)
    lacks = f"{folder.path} lacks {int(missing.sum()):,} of {int(testable.sum()):,} pairs"
    if (total := folder.shard_total()) is None:
        raise InputError(f"{lacks}. Run the same tempdep matrix command again to finish it.")
    shards = array_ranges(np.unique(shard_numbers(testable, total)[missing]).tolist())
    raise InputError(
        f"{lacks}. Missing or unfinished shards, of {total}: {shards}. Run them with "
        f"sbatch --array={shards} and the same script, then merge again."
    )
