"""Fit a group analysis into the CPUs and the memory that it was granted."""

from typing import NamedTuple

from tempdep_cli.core.footprint import readable_bytes
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.runtime.resources import granted_memory, more_memory_advice
from tempdep_cli.studies.group.comparing.clusters import BYTES_PER_SERIES
from tempdep_cli.studies.group.comparing.comparison import resampling_of
from tempdep_cli.studies.group.comparing.fit import CELLS_AT_ONCE
from tempdep_cli.studies.group.comparing.resampling import BATCH
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.differences import SCORES_AT_ONCE
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.group.spool import CELL, band_width
from tempdep_cli.studies.group.subject_values import MOST_ROWS
from tempdep_cli.studies.group.threads import TASKS_PER_JOB

# Beyond this a spool is as quick in a file, which the system caches if it has room.
_LARGEST_SPOOL_IN_MEMORY = 200e6
# Measured peaks, in bytes: of the libraries; of the result for a pair; of a subject's manifest for
# a series; and of a row of subject_values.
_PROCESS, _PAIR, _SERIES, _VALUE = 270e6, 900, 500, 150
_EXPORTED_VALUE = 230  # more for such a row as text
# And of one job: for a pair that it reads, for a cell of its band, and for a score of a batch.
_PAIR_READ, _BAND_CELL, _SCORE = 400, 100, 100


class Budget(NamedTuple):
    """How many threads work at once, and whether the spool stays in memory."""

    jobs: int
    in_memory: bool


def budget_for(
    subjects: int,
    series: int,
    pairs: int,
    design: Design | None,
    options: GroupOptions,
    jobs: int,
    notices: Notices,
    exports: bool = False,
) -> Budget:
    """The most of ``jobs`` that fit in the granted memory, and the spool's place beside them.

    It plans for the worst case, in which every pair differs. Raises InputError if no job fits.
    """
    width = min(band_width(subjects), pairs)
    held = _PROCESS + _PAIR * pairs + _SERIES * series * subjects
    each = subjects * width * (_BAND_CELL + TASKS_PER_JOB * CELL.itemsize)
    resampled = values = 0
    if design:
        resamples = resampling_of(design.model, options.permutations, options.seed).used_count
        resampled = resamples * (24 + BYTES_PER_SERIES * series * bool(options.clusters))
        each += _comparison_bytes(design, width, resamples, bool(options.clusters))
        values = (_VALUE + _EXPORTED_VALUE * exports) * min(subjects * pairs, MOST_ROWS)
    held, each = held + resampled, max(each, _PAIR_READ * pairs)
    # The table of values is made after the jobs have ended.
    if (needed := held + max(each, values)) > (granted := granted_memory()):
        cheaper = "Test fewer series"
        if options.clusters or options.permutations > GroupOptions.permutations:
            cheaper = "Use fewer --permutations or fewer series"
        raise InputError(
            f"{subjects:,} subjects of {pairs:,} pairs need about {readable_bytes(needed)} of "
            f"memory, but this job has {readable_bytes(granted)}. {cheaper}; or "
            + more_memory_advice()
        )
    if (fitting := min(jobs, int((granted - held) // each))) < jobs:
        notices.note(f"The memory has room for {fitting:,} of {jobs:,} jobs at once.")
    spare = granted - held - max(fitting * each, values)
    return Budget(fitting, subjects * pairs * CELL.itemsize <= min(spare, _LARGEST_SPOOL_IN_MEMORY))


def _comparison_bytes(design: Design, width: int, resamples: int, has_clusters: bool) -> int:
    """The bytes with which one job resamples a band of ``width`` pairs."""
    model, batch = design.model, min(BATCH, resamples)
    # Even two groups alone are refitted, if their spreads turn out to differ.
    tested = model.tested.shape[1]
    products = (tested + model.nuisance.shape[1] + 2) * (1 + tested * (tested + 1) // 2)
    refits = 24 * min(CELLS_AT_ONCE, batch * products * max(width, len(model)))
    kept = min(SCORES_AT_ONCE, width * resamples) * has_clusters
    waiting = 8 * TASKS_PER_JOB * (resamples + kept)
    return max(_SCORE * batch * width, refits) + waiting + 16 * kept
