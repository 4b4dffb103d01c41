"""group --jobs and --memory, and a folder that holds the subjects' folders."""

import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tempdep_cli import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.runtime.resources import memory_budget
from tempdep_cli.studies.group import budget, spool
from tempdep_cli.studies.group.comparing.comparison import Comparison
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.group.threads import TASKS_PER_JOB, map_in_order
from tests.running import ROOT
from tests.studies.group.people import grouped
from tests.studies.group.studies import subjects_with


@pytest.fixture
def many_bands(rng, monkeypatch):
    """The keywords of a study whose 20 pairs make seven bands, on a machine with three CPUs."""
    monkeypatch.setattr(spool, "_BAND_PAIRS", 3)
    monkeypatch.setattr("tempdep_cli.runtime.workers.allowed_cpus", lambda: 3)
    table = pd.DataFrame({"id": range(40), "arm": [*"ab" * 20], "age": rng.random(40)})
    values = rng.lognormal(size=(40, 20)) * np.tile([1, 3], 20)[:, None]
    values[rng.random(values.shape) < 0.05] = np.nan
    subjects = subjects_with([f"sub-{at}" for at in range(40)], values)
    return {"subjects": subjects, "participants": table, "permutations": 300}


@pytest.mark.parametrize("design", [{"by": "arm"}, {"by": "age", "covariates": "arm"}])
def test_jobs_and_memory_change_no_bit(many_bands, design, monkeypatch):
    options = many_bands | design | {"clusters": 0.2, "labels": {"col1": "A", "col2": "B"}}
    expected = grouped(**options, jobs=1)
    monkeypatch.setattr(budget, "_LARGEST_SPOOL_IN_MEMORY", 0)
    found = grouped(**options, jobs=3, memory="1G")
    assert found.record() == expected.record() and len(found.clusters)
    for name, table in expected.files().items():
        pd.testing.assert_frame_equal(found.files()[name], table, check_exact=True)


@pytest.mark.parametrize("jobs", [1, 3])
def test_only_more_jobs_leave_the_calling_thread(many_bands, monkeypatch, jobs):
    threads, test = set(), Comparison.test

    def spy(*arguments):
        threads.add(threading.current_thread())
        return test(*arguments)

    monkeypatch.setattr(Comparison, "test", spy)
    grouped(**many_bands, by="arm", jobs=jobs)
    assert (threads == {threading.current_thread()}) == (jobs == 1)


def test_results_keep_their_order_and_few_tasks_wait():
    second_is_done, tasks = threading.Event(), iter(range(100))

    def work(task):
        if task:
            second_is_done.set()
        assert second_is_done.wait(60)
        return task

    results = map_in_order(work, tasks, 2)
    assert next(results) == 0 and next(tasks) == 2 * TASKS_PER_JOB


def test_less_memory_takes_the_spool_then_jobs_and_is_then_refused():
    def within(megabytes):
        with memory_budget(megabytes * 10**6):
            return budget.budget_for(100, 200, 39_800, None, GroupOptions(), 4, Notices())

    assert [within(size) for size in (2000, 500, 400)] == [(4, True), (4, False), (2, False)]
    with pytest.raises(InputError, match=r"need about 3\d\d MB .* this job has 300 MB"):
        within(300)


def test_a_rerun_with_other_jobs_and_memory_is_the_same_run(tempdep, folders):
    tempdep(f"group {folders} -o out --jobs 1")
    record = Path("out/group.json").read_text()
    assert "more than the CPUs" in tempdep(f"group {folders} -o out -j 9999 --memory 1G").err
    assert Path("out/group.json").read_text() == record
    assert "this job has 1 MB" in tempdep(f"group {folders} -o new --memory 1M", code=2).err
    assert not Path("new").exists()


def test_a_folder_stands_for_the_subjects_inside_it(tempdep, people):
    ids = [f"NYU_00509{at}" for at in range(50, 60)]
    for name, result in zip(ids, people.values(), strict=True):
        result.save(f"out/{name}_rois_ho")
    Path("out/figures").mkdir()
    pd.DataFrame({"SUB_ID": range(50950, 50960), "dx": [*"ab" * 5]}).to_csv("out/people.csv")
    line = "group out -o out/group --participants out/people.csv --by dx"
    for _ in range(2):
        assert f"inside: {Path('out/figures')}." in tempdep(line).err
    subjects = pd.read_parquet("out/group/subjects.parquet")
    assert subjects["participant"].tolist() == [name[-5:] for name in ids]
    assert grouped("out").run_id == grouped(sorted(Path("out").glob("NYU*"))).run_id
    assert json.loads(tempdep("group out -o other --format json").out)["subjects"] == 10
    assert "out is an input" in tempdep("group out -o out", code=2).err

    shutil.copytree(ROOT / "tests/fixtures/released/unfinished", "out/half")
    assert f"Not finished: {Path('out/half')}" in tempdep(line, code=2).err
    Path(f"out/{ids[0]}_rois_ho/run.json").write_text("cut")
    assert f"{ids[0]}_rois_ho holds no readable run" in tempdep(line, code=2).err
