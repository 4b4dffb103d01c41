"""Each kind of write, stopped at each of its steps by a kill or a full disk."""

import errno
import json
import os
import shutil
from contextlib import contextmanager
from hashlib import sha256
from itertools import count
from pathlib import Path

import pytest

from tempdep_cli.storing.lock import LOCK_NAME
from tests.studies.group.people import person

MATRIX = "matrix small.csv --measure pearson --null spectral --max-lag 1 --jobs 1 -o out"
NETWORK = "network small.csv --max-lag 2 --jobs 1 -o out"
GROUP = "group s1 s2 s3 -o out"
SHARDS = [f"{MATRIX} --min-lag 1 --overwrite --shard {number}/2" for number in (1, 2)]
# The commands that made the folder, and those that change it.
WRITES = {
    "first": ([], [MATRIX]),
    "overwrite": ([f"{MATRIX} --export csv"], [f"{MATRIX} --min-lag 1 --overwrite"]),
    "correction": ([MATRIX], [f"{MATRIX} --correction holm"]),
    "alpha": ([NETWORK], [f"{NETWORK} --alpha 1e-200"]),
    "export": ([MATRIX], [f"{MATRIX} --export tsv"]),
    "shards": ([MATRIX], [*SHARDS, "merge out"]),
    "group": ([GROUP], [f"{GROUP} --at-least 3 --overwrite"]),
}


def contents(folder="out"):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def results(files):
    lasting = (name for name in files if name[0] not in "._" or name == "_lag_tests.parquet")
    return {name: files[name] for name in lasting}


def restore(files):
    shutil.rmtree("out", ignore_errors=True)
    for name, content in files.items():
        Path("out", name).parent.mkdir(parents=True, exist_ok=True)
        Path("out", name).write_bytes(content)


@contextmanager
def before_each_step(act):
    """``act`` is told whether the step needs room on the disk."""

    def watched(function, needs_room):
        def step(*arguments, **options):
            act(needs_room)
            return function(*arguments, **options)

        return step

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in ((os, "fsync"), (Path, "replace"), (Path, "unlink"), (Path, "rmdir")):
            patch.setattr(owner, name, watched(getattr(owner, name), name in ("fsync", "replace")))
        yield


@pytest.fixture(params=WRITES)
def change(request, tempdep, table):
    """The commands before and after, and the files that each leave when nothing stops them."""
    table[["a", "b", "c"]].to_csv("small.csv", index=False)
    for number in (1, 2, 3) if request.param == "group" else ():
        person(number, linked=True).save(f"s{number}")
    earlier, later = WRITES[request.param]
    for line in earlier:
        tempdep(line)
    old = contents()
    for line in later:
        tempdep(line)
    new = contents()
    assert old != new == results(new)
    restore(old)
    return earlier, later, old, new


def assert_one_run_or_none(files, old, new):
    """What a reader finds who trusts the record, and that no result is lost."""
    if record := files.get("run.json") or files.get("group.json"):
        listed = dict(json.loads(record)["files"])
        assert {name: sha256(files[name]).hexdigest() for name in listed} == listed
        assert any(run and run.items() <= files.items() for run in (old, new))
    assert set(old.values()) <= set(files.values()) or set(new.values()) <= set(files.values())


def assert_reruns_settle(tempdep, files, change):
    earlier, later, old, new = change
    assert_one_run_or_none(files, old, new)
    restore(files)
    for line in later:
        tempdep(line)
    left = contents()
    assert results(left) == new
    # A partial file may be another process's, so it is removed only once it is a minute old.
    assert all(name.endswith(".partial") for name in left.keys() - new.keys())
    for line in earlier:
        restore(files)
        errors = tempdep(line, code=None).err
        if "Error" in errors:
            assert "another run" in errors or "other subjects" in errors
            assert results(contents()) == new
        else:
            assert results(contents()) in ((old, new) if "--export" in later[0] else (old,))


def test_a_kill_at_each_step(tempdep, change):
    states = []

    def look(needs_room):
        files = {name: content for name, content in contents().items() if name != LOCK_NAME}
        if files not in states:
            states.append(files)

    with before_each_step(look):
        for line in change[1]:
            tempdep(line)
    assert len(states) >= 12
    for files in states:
        assert_reruns_settle(tempdep, files, change)


def test_a_full_disk_at_each_step(tempdep, change, capsys):
    from tempdep_cli.cli.main import run

    _, later, old, new = change
    seen = []
    for last in count():
        steps = count()

        def fill(needs_room, steps=steps, last=last):
            if needs_room and next(steps) >= last:
                raise OSError(errno.ENOSPC, "No space left on device")

        restore(old)
        with before_each_step(fill):
            code = next(filter(None, (run(line.split()) for line in later)), 0)
        errors, files = " ".join(capsys.readouterr().err.split()), contents()
        if code == 0:
            break
        assert code == 1 and "No space left" in errors
        if "What was saved before is intact" in errors:
            assert results(files) == old and not any(name[0] == "." for name in files)
        else:
            assert "They are saved" in errors
        if files not in seen:
            seen.append(files)
            assert_reruns_settle(tempdep, files, change)
    assert last >= 12 and files == new


@pytest.fixture
def decided(tempdep, table):
    """A change of correction that was killed with its first table in place."""
    table.to_csv("small.csv", index=False)
    tempdep(MATRIX)
    states = []
    with before_each_step(lambda _: states.append(contents())):
        tempdep(f"{MATRIX} --correction holm")
    restore([files for files in states if "run.json" not in files][1])
    Path("out", LOCK_NAME).unlink()


def test_group_calls_a_folder_in_between_unfinished(tempdep, decided):
    person(1, linked=True).save("other")
    assert "Not finished: out" in tempdep("group out other -o group", code=2).err
    assert "results of tempdep matrix" in tempdep(NETWORK, code=2).err


def test_a_file_saved_after_the_kill_stays(tempdep, decided):
    Path("out/pairs.parquet").write_text("mine")
    assert "Move it away" in tempdep("merge out", code=2).err
    Path("out/pairs.parquet").rename("mine")
    assert "holm" in tempdep("merge out").out


def test_a_copy_without_the_hidden_files_is_computed_again(tempdep, decided):
    for path in Path("out").glob(".*"):
        path.unlink()
    assert "no readable run" in tempdep("merge out", code=2).err
    tempdep(MATRIX)
    tempdep(f"{MATRIX} -o fresh")
    assert contents() == contents("fresh")


def test_a_killed_overwrite_resumes_without_the_option(tempdep, table):
    table.to_csv("small.csv", index=False)
    tempdep(MATRIX)
    old = contents()
    tempdep(SHARDS[0])
    assert results(contents()) == old
    assert "results from before" in " ".join(tempdep(MATRIX).err.split())
    assert "--array=2 " in tempdep("merge out", code=2).err
    assert "Resuming" in tempdep(f"{MATRIX} --min-lag 1").err
    tempdep(f"{MATRIX} --min-lag 1 -o fresh")
    assert contents() == contents("fresh")


@pytest.mark.parametrize("has_journal", [True, False])
@pytest.mark.parametrize("ahead", ["pairs.parquet", "adjusted_pvalues.parquet"])
def test_a_change_of_correction_that_version_4_left_half_done(tempdep, table, ahead, has_journal):
    table.to_csv("small.csv", index=False)
    tempdep(f"{MATRIX} -o holm --correction holm")
    tempdep(MATRIX)
    whole, record = contents(), json.loads(Path("out/run.json").read_text())
    shutil.copy(f"holm/{ahead}", "out")
    entry = [ahead, sha256(Path("out", ahead).read_bytes()).hexdigest()]
    if has_journal:
        journal = {"format_version": 4, "run_id": "1", "files": [*record["files"], entry]}
        Path("out/_matrix_unfinished.json").write_text(json.dumps(journal))
    else:  # a later --export listed the table as it found it
        record["files"] = list(dict([*record["files"], entry]).items())
        Path("out/run.json").write_text(json.dumps(record))
    assert "rewritten for bh" in tempdep("merge out").err
    assert contents() == whole
