"""What a dry run expects of a matrix or a network, or of one for each of many subjects."""

import math
from dataclasses import replace

from tempdep_cli.arrays import Flags
from tempdep_cli.runtime.resources import granted_memory
from tempdep_cli.studies.estimate import Estimate
from tempdep_cli.studies.matrix.estimate import estimate as estimate_matrix
from tempdep_cli.studies.matrix.run import MatrixJob
from tempdep_cli.studies.network.estimate import estimate as estimate_network
from tempdep_cli.studies.network.study import NetworkStudy
from tempdep_cli.studies.running import Job
from tempdep_cli.studies.subjects.running import least_bytes, workers_for_subjects


def estimate_job(job: Job, pending: Flags, jobs: int) -> Estimate:
    """The predicted time and memory of a matrix's or a network's ``pending`` pairs."""
    if isinstance(job, MatrixJob):
        return estimate_matrix(job.study, pending, jobs)
    assert isinstance(job, NetworkStudy)
    return estimate_network(job, pending, jobs)


def estimate_subjects(job: Job, count: int, jobs: int) -> Estimate:
    """The predicted time and memory of ``count`` subjects like this one, as they would be run."""
    pairs, needed = job.manifest.testable(), least_bytes(job)
    first, rest = estimate_job(job, pairs, jobs), max(count - 1, 0)
    free = granted_memory() - needed
    workers = workers_for_subjects(rest, first.work_seconds, needed, jobs, free)
    whole = replace(first, pairs=count * first.pairs, tiles=count * first.tiles)
    if workers == 1:
        return replace(whole, seconds=first.seconds + rest * first.work_seconds)
    alone = estimate_job(job, pairs, 1)
    return replace(
        whole,
        jobs=workers,
        seconds=first.seconds
        + alone.seconds
        + (math.ceil(rest / workers) - 1) * alone.work_seconds,
        memory_bytes_per_process=alone.memory_bytes,
        memory_bytes=(workers + 1) * alone.memory_bytes,
    )
