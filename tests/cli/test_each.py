"""matrix --each and network --each."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tempdep_cli.studies.subjects import running
from tests.running import assert_same_tables, finish, start

QUICK = "--max-lag 1 --null spectral"
IDS = ["sub-1", "sub-2", "sub-10"]
FILES = " ".join(f"in/{own}_rois.csv" for own in IDS)
OWN = "--confounds 'in/{id}_motion.csv' --censor 'in/sub-{sub}*keep.txt' --censor-means keep"


@pytest.fixture(autouse=True)
def study(rng, tmp_path):
    """Three people's regions, motion and censor files; and all of it stacked in three tables."""
    (folder := tmp_path / "in").mkdir()
    stacked = {"rois": [], "motion": [], "keep": []}
    for own, rows in zip(IDS, (120, 130, 140), strict=True):
        values = rng.standard_normal((rows, 4)).round(4)
        values[1:, 0] += 2 * values[:-1, 1].round(2)
        parts = {
            "rois": pd.DataFrame(values[:, :3].round(4), columns=list("abc")),
            "motion": pd.DataFrame({"shift": values[:, 3]}),
            "keep": pd.DataFrame({"keep": (np.arange(rows) != rows - 100).astype(int)}),
        }
        for kind, frame in parts.items():
            frame.to_csv(folder / f"{own}_{kind}.{'txt' if kind == 'keep' else 'csv'}", index=False)
            stacked[kind].append(frame.assign(person=own))
    for kind, frames in stacked.items():
        pd.concat(frames).to_csv(tmp_path / f"{kind}.csv", index=False)


def alone(tempdep, own, command="matrix", options=QUICK):
    inputs = f"--confounds in/{own}_motion.csv --censor in/{own}_keep.txt --censor-means keep"
    line = f"{command} in/{own}_rois.csv {inputs} {options} -o alone/{own} --format json"
    return json.loads(tempdep(line).out)


def subjects_of(output):
    return {row["subject"]: row for row in json.loads(output.out)["subjects"]}


@pytest.mark.parametrize(("command", "options"), [("matrix", QUICK), ("network", "--max-lag 1")])
def test_each_folder_is_what_its_own_command_writes(tempdep, command, options):
    line = f"{command} {FILES} --each {OWN} {options} -o out --format json"
    rows = subjects_of(tempdep(line))
    assert list(rows) == [f"{own}_rois" for own in IDS]
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(rows)
    for own in IDS:
        expected, row = alone(tempdep, own, command, options), rows[f"{own}_rois"]
        for path in Path("alone", own).iterdir():
            assert Path(row["output"], path.name).read_bytes() == path.read_bytes()
        shared = row.keys() & {"tested", "significant", "firm_links"}
        assert {name: row[name] for name in shared} == {name: expected[name] for name in shared}
        assert row["significant"] and row["status"] == "computed"


def test_a_stacked_table_is_split_with_its_confounds_and_censoring(tempdep):
    line = f"matrix rois.csv --subject-column person {QUICK}"
    tempdep(f"{line} --confounds motion.csv --censor keep.csv --censor-means keep -o stacked")
    tempdep(f"{line} {OWN} -o patterns")
    for own in IDS:
        alone(tempdep, own)
        assert_same_tables(f"stacked/{own}", f"alone/{own}")
        assert_same_tables(f"patterns/{own}", f"alone/{own}")


def test_interleaved_rows_and_another_person_change_no_one_else(tempdep):
    table = pd.read_csv("rois.csv")
    table.insert(0, "time", table.groupby("person").cumcount())
    table[table["person"] != "sub-10"].to_csv("rois.csv", index=False)
    line = f"matrix rois.csv --subject-column person {QUICK} -o out --format json"
    tempdep(line)
    table.sort_values("time").to_csv("rois.csv", index=False)
    statuses = [row["status"] for row in subjects_of(tempdep(line)).values()]
    assert statuses == ["reopened", "reopened", "computed"]


def test_labels_in_a_table_stay_inside_the_output(tempdep):
    names = dict(zip(IDS, ["../up", "[red]=1", ".hidden"], strict=True))
    pd.read_csv("rois.csv").replace({"person": names}).to_csv("rois.csv", index=False)
    assert "[red]=1 " in tempdep(f"matrix rois.csv --subject-column person {QUICK} -o out").out
    assert {path.name for path in Path("out").iterdir()} == {"_._up", "[red]=1", "_hidden"}


def test_a_failed_subject_is_named_and_the_others_finish(tempdep):
    good = (bad := Path("in/sub-1_rois.csv")).read_text()
    bad.write_text("a,b,c\n")
    output = tempdep(line := f"matrix {FILES} --each {QUICK} -o out", code=2)
    assert "Error: sub-1_rois failed: in/sub-1_rois.csv" in output.err
    assert "1 of 3 subjects failed: sub-1_rois." in output.err
    first, second, *_, last = output.out.splitlines()
    assert first.split() == ["sub-1_rois", "failed"] and "130 rows, 1 of 6 pairs" in second
    assert last == "2 of 3 subjects saved in out."
    bad.write_text(good)
    statuses = [row["status"] for row in subjects_of(tempdep(f"{line} --format json")).values()]
    assert statuses == ["computed", "reopened", "reopened"]


def test_an_unforeseen_failure_costs_one_subject(tempdep, monkeypatch):
    def run_into(folder, *more, real=running.run_into):
        return real(folder, *more) if folder.path.name != "sub-2_rois" else 1 / 0

    monkeypatch.setattr(running, "run_into", run_into)
    output = tempdep(f"matrix {FILES} --each {QUICK} -o out --format csv", code=1)
    assert "sub-2_rois failed: ZeroDivisionError" in output.err
    assert [line.split(",")[2] for line in output.out.splitlines()[1:]] == [
        *("computed", "failed", "computed")
    ]


def test_warnings_and_notes_come_once_with_a_count(tempdep):
    for own in IDS[1:]:
        frame = pd.read_csv(path := f"in/{own}_rois.csv")
        frame.assign(c=frame["c"] + frame.index / 5, note="text").to_csv(path, index=False)
    lines = tempdep(f"matrix {FILES} --each {QUICK} -o out").err.splitlines()
    for start_of_line, words in (("Warning", "trend"), ("Note", "not tested as series")):
        (line,) = (own for own in lines if own.startswith(start_of_line) and words in own)
        assert "In 2 of 3 subjects (such as sub-2_rois): " in line


def test_shards_share_out_the_subjects_whatever_their_order(tempdep):
    backwards = " ".join(reversed(FILES.split()))
    shards = [
        list(subjects_of(tempdep(f"matrix {files} --each {QUICK} -o out --format json {shard}")))
        for files, shard in (
            (FILES, "--shard 1/2"),
            (backwards, "--shard 2/2"),
            (FILES, "--shard 4/4"),
        )
    ]
    assert shards == [["sub-1_rois", "sub-10_rois"], ["sub-2_rois"], []]
    assert "need no merge" in tempdep("merge out", code=2).err


def test_workers_and_a_cluster_write_the_same_tables(tempdep, tmp_path, monkeypatch):
    from distributed import LocalCluster

    line = f"matrix rois.csv --subject-column person {OWN} {QUICK}"
    tempdep(f"{line} -o serial --jobs 1")
    with LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, host="127.0.0.1", protocol="tcp://",
        dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:  # fmt: skip
        finish(start(f"{line} -o dask --scheduler {cluster.scheduler_address}", tmp_path))
    spread = []

    def run_tasks(function, tasks, jobs, real=running.run_tasks):
        spread.append((len(tasks), jobs))
        return real(function, tasks, jobs)

    monkeypatch.setattr(running, "run_tasks", run_tasks)
    monkeypatch.setattr(running, "workers_for_subjects", lambda *_: 2)
    tempdep(f"{line} -o workers")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    tempdep(f"matrix ../rois.csv --subject-column person {QUICK} -o out")
    assert spread == [(2, 2)] * 2 and len(list(Path("out").iterdir())) == 3
    monkeypatch.chdir(tmp_path)
    for own in IDS:
        assert_same_tables(f"dask/{own}", f"serial/{own}")
        assert_same_tables(f"workers/{own}", f"serial/{own}")


@pytest.mark.parametrize(
    ("count", "seconds", "jobs", "free", "workers"),
    [
        (100, 0.3, 8, 100, 8),
        (3, 0.3, 8, 100, 1),  # they would end before the workers had started
        (100, 0.3, 8, 3.5, 3),
        (2, 60, 32, 100, 1),  # each keeps all the CPUs busy by itself
        (20, 2, 32, 100, 20),
        (0, 60, 8, 100, 1),
    ],
)
def test_subjects_run_side_by_side_where_that_pays(count, seconds, jobs, free, workers):
    assert running.workers_for_subjects(count, seconds, 1, jobs, free) == workers


def test_runs_of_one_subject_are_stacked(tempdep):
    Path("bids").mkdir()
    for own, name in zip(IDS, ["sub-a_run-1", "sub-a_run-2", "sub-b_run-1"], strict=True):
        for kind in ("rois", "motion"):
            shutil.copy(f"in/{own}_{kind}.csv", f"bids/{name}_{kind}.csv")
    files = sorted(Path("bids").glob("*_rois.csv"), reverse=True)
    tempdep(f"matrix --each --stack --confounds 'bids/*motion.csv' {QUICK} -o out", *files)
    assert {path.name for path in Path("out").iterdir()} == {"sub-a_rois", "sub-b_rois"}
    motion = "--confounds in/sub-1_motion.csv --confounds in/sub-2_motion.csv"
    tempdep(f"matrix in/sub-1_rois.csv in/sub-2_rois.csv --stack {motion} {QUICK} -o alone")
    assert_same_tables("out/sub-a_rois", "alone")


def test_each_subject_is_drawn_into_its_own_file(tempdep):
    tempdep(
        f"matrix in/sub-1_rois.csv in/sub-2_rois.csv --each {QUICK} -o out --plot 'f/{{id}}.svg'"
    )
    assert {path.name for path in Path("f").iterdir()} == {"sub-1.svg", "sub-2.svg"}


def test_a_dry_run_counts_all_subjects_and_writes_nothing(tempdep):
    estimate = json.loads(tempdep(f"matrix {FILES} --each {QUICK} --dry-run --format json").out)
    assert estimate["pairs"] == 18
    assert (
        "3, taken to be like sub-1_rois" in tempdep(f"network {FILES} --each --dry-run -o out").out
    )
    assert not Path("out").exists()


def test_one_file_for_everyone_gets_a_warning(tempdep):
    Path("first.txt").write_text("0\n1\n2\n")
    errors = tempdep(
        f"matrix {FILES} --each --censor first.txt --censor-means drop {QUICK} -o out"
    ).err
    assert "Warning: --censor gives first.txt to 3 scans" in errors


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FILES} --each --confounds 'in/{{id}}_head.csv'", "in/sub-1_head.csv is nothing"),
        (f"{FILES} --each --confounds 'in/{{id}}_*'", "several files for 3 subjects"),
        (f"{FILES} --each --censor 'in/{{subject}}.txt'", "{subject} is unknown"),
        (f"{FILES} --each --censor 'in/{{ses}}.txt'", "has no ses- in its name"),
        (f"{FILES} --each --censor absent.txt", "does not exist"),
        (f"{FILES} --each --confounds in/sub-1_motion.csv", "is named for another scan"),
        (f"{FILES} in/sub-1_motion.csv --each --confounds in/sub-1_motion.csv", "as a subject too"),
        (f"{FILES} in/sub-1_rois.csv --each", "is given twice"),
        (f"{FILES} in/sub-1_rois.tsv --each", "would share the folder"),
        (f"{FILES} --each --stack", "differ only in their run"),
        (f"{FILES} --each --plot one.png", "'{id}_one.png'"),
        ("- --each", "standard input has no name"),
        ("rois.csv --subject-column persons", "Did you mean 'person'?"),
        ("rois.csv motion.csv --subject-column person", "would share the folder sub-1"),
    ],
)
def test_what_cannot_work_is_refused_before_any_work(tempdep, line, message):
    assert message in tempdep(f"matrix {line} -o out", code=2).err
    assert not Path("out").exists()


def test_one_subject_without_its_file_stops_all(tempdep):
    Path("in/sub-1_keep.txt").unlink()
    errors = tempdep(f"matrix {FILES} --each {OWN} -o out", code=2).err
    assert "matches no file for 1 subject: sub-1_rois." in errors
    pd.read_csv("motion.csv").query("person != 'sub-2'").to_csv("motion.csv", index=False)
    errors = tempdep(
        "matrix rois.csv --subject-column person --confounds motion.csv -o out", code=2
    )
    assert "has no rows for 1 subject: sub-2." in errors.err
    assert not Path("out").exists()


def test_a_folder_with_one_run_takes_no_subjects(tempdep):
    alone(tempdep, "sub-1")
    assert "one tempdep matrix" in tempdep(f"matrix {FILES} --each -o alone/sub-1", code=2).err
