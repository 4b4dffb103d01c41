"""tempdep group, as a user runs it."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.running import ROOT
from tests.studies.group.people import grouped, series

BY = "--participants participants.tsv --by group"


def contents(path):
    return {file: file.read_bytes() for file in Path(path).rglob("*") if file.is_file()}


def test_what_is_shared_and_what_differs(tempdep, folders, people):
    line = f"group {folders} -o out {BY} --at-least 8"
    shown = tempdep(line, "--plot", "out/group.svg").out
    assert "1 of 6 pairs dependent in at least 8 of 10 subjects" in shown
    assert "case (5 subjects) and control (5 subjects)" in shown and "all 252 labellings" in shown
    assert "2 family-wise" in Path("out/group.svg").read_text()

    facts = json.loads(tempdep(line, "--format", "json").out)
    assert [(p["x"], p["y"], p["optimal_lag"]) for p in facts["strongest"]] == [("a", "b", 2)]
    found = {(pair["x"], pair["y"]): pair for pair in facts["comparison"]["strongest"]}
    assert found.keys() == {("c", "b"), ("a", "c")}
    assert found["c", "b"]["difference"] > 0.5
    assert found["c", "b"]["difference_pvalue_familywise"] == pytest.approx(2 / 252)

    result = grouped(people, participants="participants.tsv", by="group", at_least=8)
    pd.testing.assert_frame_equal(pd.read_parquet("out/pairs.parquet"), result.pairs)
    assert len(result.matrices()) == 10
    for name, matrix in result.matrices().items():
        pd.testing.assert_frame_equal(pd.read_parquet(f"out/{name}.parquet"), matrix)
    printed = pd.read_csv(io.StringIO(tempdep(line, "--format", "csv").out))
    assert printed["t"].tolist() == pytest.approx(result.pairs["t"].tolist())
    assert pd.read_parquet("out/subjects.parquet")["group"].tolist()[4:6] == ["case", "control"]


def test_a_released_folder_joins_a_new_one(tempdep):
    shutil.copytree(ROOT / "tests/fixtures/released/finished", "old")
    series(1).to_csv("new.csv", index=False)
    series(2).set_axis(["motion", "csf", "other"], axis=1).to_csv("noise.csv", index=False)
    tempdep("matrix new.csv -o new --max-lag 3 --confounds noise.csv --confound-columns motion,csf")
    assert "In 1 of 2 subjects (old): Column 'd' wanders" in tempdep("group old new -o out").err
    counts = pd.read_parquet("out/subjects_tested.parquet")
    assert (counts.loc["a", "b"], counts.loc["a", "e"]) == (2, 1)


def test_statistics_only_against_one_column_with_odd_names(tempdep):
    for number in (1, 2):
        series(number).rename(columns={"a": "=[red]$a_$"}).to_csv(f"{number}.csv", index=False)
        tempdep(f"matrix {number}.csv -o s{number} --permutations 0 --against b --measure pearson")
    shown = tempdep("group s1 s2 -o out --plot out.png").out
    assert "the subjects have no p-values" in shown and "=[red]$a_$" in shown
    assert pd.read_parquet("out/statistics.parquet").shape == (3, 1)
    assert "\n'=[red]" in tempdep("group s1 s2 -o out --format csv").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sub-01 -o out", "two subjects or more"),
        ("sub-01 sub-02", "Add -o FOLDER"),
        ("sub-01 sub-02 ./sub-02/../sub-01 -o out", "given twice"),
        ("sub-01 copy -o out", "sub-01 and copy come from the same input"),
        ("sub-01 half -o out", "Not finished: half"),
        ("sub-01 participants.tsv -o out", "is a file"),
        ("sub-01 sub-99 -o out", "does not exist"),
        (". -o out", "Not finished: half"),
        ("sub-01 sub-02 -o sub-02 --overwrite", "sub-02 is an input"),
        ("sub-01 sub-02 -o sub-03 --overwrite", "holds a run of tempdep matrix"),
        ("sub-01 sub-02 -o half --overwrite", "holds a run of tempdep matrix"),
        ("sub-01 sub-02 -o participants.tsv", "it is a file"),
        ("sub-01 sub-02 -o out --at-least 3", "more than the 2 subjects"),
        ("sub-01 sub-02 -o out --at-least 0", "1 or more"),
        ("sub-01 sub-02 -o out --by group", "go together"),
        ("sub-01 sub-02 -o out --participants participants.tsv --by grup", "Did you mean group"),
        ("sub-01 sub-02 -o out --participants absent.tsv --by group", "does not exist"),
        (f"sub-01 sub-02 sub-07 -o out {BY}", "case (2), control (1)"),
    ],
)
def test_refusals_change_nothing(tempdep, folders, line, message):
    shutil.copytree("sub-01", "copy")
    shutil.copytree(ROOT / "tests/fixtures/released/unfinished", "half")
    before = contents(".")
    assert message in tempdep(f"group {line}", code=2).err
    assert contents(".") == before


def test_a_damaged_subject_is_named(tempdep, folders):
    pd.read_parquet("sub-02/pairs.parquet").assign(x="z").to_parquet("sub-02/pairs.parquet")
    assert "sub-02/pairs.parquet" in tempdep(f"group {folders} -o out", code=2).err
    Path("sub-01/pairs.parquet").write_text("cut")
    assert "sub-01/pairs.parquet" in tempdep(f"group {folders} -o out", code=2).err


def test_participants_from_a_spreadsheet(tempdep, folders):
    rows = [f'{n};"{"ill; é" if n < 5 else "n/a" if n == 5 else "well"}";{n}' for n in range(1, 13)]
    Path("p.csv").write_text("\r\n".join(["age;dx;Subject ID", *rows, ";;"]), encoding="utf-16")
    output = tempdep(f"group {folders} -o out --participants p.csv --by dx")
    assert "ill; é (4 subjects) and well (5 subjects)" in output.out
    assert "2 of its 12 rows have no subject" in output.err and "no dx: sub-05" in output.err
    for text, message in (("age,dx\n1,a\n", "no column of ids"), ("id,dx\n1\n", "line 2: 1 cells")):
        Path("p.csv").write_text(text)
        assert message in tempdep(f"group {folders} -o o --participants p.csv --by dx", code=2).err


def test_only_its_own_files_are_replaced(tempdep, folders):
    tempdep(f"group {folders} -o out {BY}")
    Path("out/notes.txt").write_text("mine")
    Path("out/differences.parquet").write_text("mine too")
    before = contents("out")
    assert "--overwrite" in tempdep(f"group {folders} -o out", code=2).err
    assert "left as it is" in tempdep(f"group {folders} -o out {BY} --overwrite", code=2).err
    assert contents("out") == before
    tempdep(f"group {folders} -o out --overwrite")
    assert [path.read_text() for path in Path("out").glob("diff*")] == ["mine too"]
    assert Path("out/notes.txt").read_text() == "mine"
    Path("out/group.json").write_text("{}")
    assert "left as it is" in tempdep(f"group {folders} -o out --overwrite", code=2).err


def test_exported_tables_stay_until_the_run_is_replaced(tempdep, folders):
    tempdep(f"group {folders} -o out {BY} --export tsv")
    tempdep(f"group {folders} -o out {BY} --alpha 0.1")
    exported = pd.read_csv("out/differences.tsv", sep="\t", index_col=0)
    stored = pd.read_parquet("out/differences.parquet")
    pd.testing.assert_frame_equal(exported, stored, check_names=False)
    Path("out/subjects.csv").write_text("mine")
    assert "left as" in tempdep(f"group {folders} -o out --export csv --overwrite", code=2).err
    tempdep(f"group {folders} -o out --overwrite")
    assert [path.name for path in Path("out").glob("*sv")] == ["subjects.csv"]


def test_the_other_commands_leave_a_group_alone(tempdep, folders, table):
    tempdep(f"group {folders} -o out")
    before = contents("out")
    tempdep("matrix table.csv -o out --overwrite", code=2)
    tempdep("merge out", code=2)
    assert "results of tempdep group" in tempdep(f"group {folders} out -o out", code=2).err
    assert contents("out") == before
