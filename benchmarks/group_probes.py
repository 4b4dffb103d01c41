"""Timings of the comparison of subjects, and the folders of a large study."""

import io
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.probes import command, fastest, in_turns
from tempdep_cli import pairwise_tests
from tempdep_cli.cli.main import run
from tempdep_cli.notices import Notices
from tempdep_cli.storing.contents import table_bytes
from tempdep_cli.storing.folder import Folder
from tempdep_cli.storing.writer import writing
from tempdep_cli.studies.group import checked_pairs
from tempdep_cli.studies.group.designing.planning import plan
from tempdep_cli.studies.group.designing.variables import Variable
from tempdep_cli.studies.group.differences import Differences
from tempdep_cli.studies.group.options import GroupOptions

COVARIATES = ["age", "sex", "motion"]


def participants(subjects: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "participant_id": [f"sub-{number:04}" for number in range(subjects)],
            "group": np.arange(subjects) % 2,
            "age": rng.uniform(20, 60, subjects),
            "sex": rng.integers(0, 2, subjects),
            "motion": rng.lognormal(-2, 0.5, subjects),
        }
    )


def beside_nilearn(subjects: int, pairs: int, relabellings: int) -> list[float]:
    """nilearn's seconds, then ours, from the same arrays to family-wise p-values."""
    from nilearn.mass_univariate import permuted_ols

    table = participants(subjects).set_index("participant_id").astype(float)
    statistics = np.random.default_rng(1).lognormal(0, 0.45, (subjects, pairs))

    def theirs() -> None:
        tested, others = (np.ascontiguousarray(table[own]) for own in (["group"], COVARIATES))
        permuted_ols(tested, statistics, others, n_perm=relabellings, random_state=0)

    def ours() -> None:
        by = Variable.of_labels("group", table["group"].astype(str))
        design = plan(by, [Variable(name, table[name].to_numpy()) for name in COVARIATES])
        options = GroupOptions(by="group", permutations=relabellings)
        bands = np.array_split(statistics, max(1, pairs // 2000), axis=1)
        differences = Differences(design, options, np.zeros((pairs, 2), int), bands)
        for band in bands:
            differences.add(band)
        differences.tables([], Notices())

    return in_turns(2, lambda: fastest(theirs, 1), lambda: fastest(ours, 1))


def write_study(folder: Path, subjects: int, regions: int) -> None:
    """One real run's table, with other statistics and p-values for each subject."""
    warnings.simplefilter("ignore")
    rng, table = np.random.default_rng(1), participants(subjects)
    values = rng.standard_normal((60, regions))
    result = pairwise_tests(values, max_lag=1, measure="pearson", null="spectral", jobs=1)
    files = {name: table_bytes(own, Path("any.parquet")) for name, own in result.files().items()}
    folder.mkdir()
    table.to_csv(folder / "participants.csv", index=False)
    for name in table["participant_id"]:
        size = len(result.pairs)
        pairs = result.pairs.assign(statistic=rng.lognormal(0, 0.45, size), pvalue=rng.random(size))
        manifest = replace(result.manifest, input=result.manifest.input | {"checksums": [name]})
        (folder / name).mkdir()
        with writing(Folder(folder / name, "matrix"), None, print) as writer:
            writer.acquire()
            writer.replace(manifest.description(), files | {"pairs": pairs})


def jobs_seconds(study: Path, rounds: int = 3) -> dict[str, list[float]]:
    """By design, the command's seconds with one job and with two, on a ``write_study`` folder.

    Raises RuntimeError unless both write the same files.
    """

    def seconds(jobs: int, *more: str) -> float:
        line = ["group", study, "-o", study / f"jobs-{jobs}", "--overwrite", "--jobs", jobs, *more]
        return command(*line, "--participants", study / "participants.csv", "--by", "group").seconds

    designs = {"two groups": (), "three covariates": ("--covariates", ",".join(COVARIATES))}
    found = {}
    for name, more in designs.items():
        found[name] = in_turns(rounds, partial(seconds, 1, *more), partial(seconds, 2, *more))
        # The record lists each file's checksum.
        if len({(study / f"jobs-{jobs}" / "group.json").read_bytes() for jobs in (1, 2)}) > 1:
            raise RuntimeError("The jobs changed the result.")
    return found


def cost_of_checksums(line: list[object]) -> tuple[float, float]:
    """One job's seconds in all, and those that it spends on the checks.

    They are taken within one run, since two runs differ by more than the checks take.
    """
    spent = []

    def check(*arguments: Any, untimed: Callable[..., Any] = checked_pairs._check) -> Any:
        start, result = time.perf_counter(), untimed(*arguments)
        spent.append(time.perf_counter() - start)
        return result

    def whole_command() -> None:
        if run([*map(str, line), "--quiet", "--jobs", "1"]):
            raise RuntimeError("group failed")

    with patch.object(checked_pairs, "_check", check), redirect_stdout(io.StringIO()):
        whole = fastest(whole_command, 1)
    return whole, sum(spent)
