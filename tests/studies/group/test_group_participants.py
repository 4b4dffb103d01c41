"""Tables of participants as they are exported, joined and coded."""

import gzip
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tempdep_cli import InputError
from tests.studies.group.people import grouped
from tests.studies.group.studies import said, subjects_with

IDS = [f"{number:03}" for number in range(1, 25)]
TABLE = pd.DataFrame({"participant_id": IDS, "dx": ["cäse", "control"] * 12, "age": range(30, 54)})
CSV = TABLE.to_csv(index=False, lineterminator="\n")


def run(participants, names=IDS, **options):
    statistics = np.random.default_rng(0).standard_normal((len(names), 20))
    options = {"by": "dx", "permutations": 19} | options
    return grouped(subjects_with(names, statistics), participants=participants, **options)


def text(content, encoding="utf-8"):
    return lambda path: path.write_bytes(content.encode(encoding))


def titled_sheet(path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        TABLE.to_excel(book, index=False, startrow=2, startcol=1)
        book.sheets["Sheet1"]["A1"] = "Subjects"


FILES = {
    "sep line": text("sep=;\n" + CSV.replace(",", ";")),
    "padded titles": text("Subjects,,\n,,\nExported,2024-01-01,\n" + CSV),
    "titles in words": text("List of subjects, by id\n# a comment\n" + CSV.replace(",", "\t")),
    "another name of ids": text(
        "The subjects of the study\n" + CSV.replace("participant_id", "ID")
    ),
    "remarks": text(CSV.replace("005", "# withdrew\n005") + "\nSource: the clinic\n"),
    "bars": text(CSV.replace(",", "|")),
    "spaces": text(CSV.replace(",", "  ")),
    "UTF-16": text(CSV.replace(",", "\t"), "utf-16"),
    "gzip": lambda path: path.write_bytes(gzip.compress(CSV.encode())),
    "Excel": titled_sheet,
    "Parquet": lambda path: TABLE.set_index("participant_id").to_parquet(path),
    "Stata": lambda path: TABLE.to_stata(path, write_index=False, version=118),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_table_is_read_as_one_of_series_would_be(tmp_path, kind):
    FILES[kind](path := tmp_path / ("people.xlsx" if kind == "Excel" else "people"))
    found, expected = (run(own, covariates="age") for own in (path, TABLE))
    pd.testing.assert_frame_equal(found.pairs, expected.pairs)
    pd.testing.assert_frame_equal(found.subjects, expected.subjects)


def test_a_ragged_row_is_refused_by_its_line(tmp_path):
    (path := tmp_path / "p.csv").write_text(CSV.replace("003,cäse,", "003,"), encoding="utf-8")
    with pytest.raises(InputError, match="line 4: 2 cells, but the header has 3"):
        run(path)


def test_tables_are_joined_by_id():
    ages = pd.DataFrame({"subject": range(24, 2, -1), "age": np.arange(53.0, 31, -1)})
    joined = run([TABLE.drop(columns="age"), ages], covariates="age")
    assert joined.comparison["left_out"] == {"no age": ["001", "002"]}
    expected = run(TABLE.assign(age=[None, None, *TABLE["age"][2:]]), covariates="age")
    pd.testing.assert_frame_equal(joined.pairs, expected.pairs)
    pd.testing.assert_frame_equal(run([TABLE[:9], TABLE[9:], ages]).pairs, run(TABLE).pairs)


def test_tables_that_cannot_be_joined_are_refused():
    older = TABLE.assign(age=TABLE["age"] + 1)
    assert run([TABLE, older]).comparison["subjects_compared"] == 24
    with pytest.raises(
        InputError, match="disagree on age: 001 has '30', and in participants 2 '31'"
    ):
        run([TABLE, older], covariates="age")
    with pytest.raises(InputError, match="No row of participants 1, participants 2 matches 001"):
        run([TABLE[1:], older[1:]])
    with pytest.raises(InputError, match="No participant_id in participants 2 matches"):
        run([TABLE, older.assign(participant_id="x" + older["dx"])])


def test_the_option_is_repeated_on_the_command_line(tempdep, folders):
    Path("more.csv").write_text(
        "id,score\n" + "".join(f"{n},{n % 4 + n / 9}\n" for n in range(1, 11))
    )
    line = f"group {folders} -o out --participants participants.tsv --participants more.csv"
    assert "allowing for score" in tempdep(f"{line} --by group --covariates score").out


@pytest.mark.parametrize(
    ("cells", "option", "missing"),
    [
        ([*range(1, 11), 777, 999], "covariates", {"777", "999"}),
        ([*range(1, 10), 77, 88, 99], "covariates", {"77", "88", "99"}),
        ([*range(60, 70), 77, 88], "covariates", set()),
        ([*"ab" * 5, -9999, "a"], "covariates", {"-9999"}),
        ([*"aabbaabbab", 999, -99], "covariates", {"999", "-99"}),
        ([*[1] * 11, -9999], "covariates", {"-9999"}),
        ([*np.repeat(range(5), 2), -9999, -9999], "permute_within", {"-9999"}),
        ([*np.repeat(range(5), 2), 999, 999], "permute_within", {"999"}),
        (np.repeat(range(95, 101), 2).tolist(), "permute_within", set()),
    ],
)
def test_codes_are_missing_in_every_kind_of_column(cells, option, missing):
    result = run(TABLE.assign(x=cells * 2), **{option: "x"})
    assert {
        own["code"] for own in result.warning_records if own["kind"] == "missing-code"
    } == missing
    assert result.comparison["subjects_compared"] == 2 * sum(str(c) not in missing for c in cells)


def test_a_code_is_no_person():
    with pytest.raises(InputError, match="No x is given for 001, 002"):
        run(TABLE.assign(x=[-9999, -9999, *range(22)]), person="x")


def test_an_age_of_89_or_more_is_89():
    found, expected = (
        run(TABLE.assign(age=[top, *range(60, 83)]), by="age") for top in ("89+", 89)
    )
    pd.testing.assert_frame_equal(found.pairs, expected.pairs)
    assert "In age, 89+ is taken as 89." in found.notes
    assert run(TABLE.assign(x=["1+", "2+", "3+"] * 8), by="x").comparison["labels"][0] == "1+"
    with pytest.raises(InputError, match="which is no number"):
        run(TABLE.assign(age=["65+", *range(60, 83)]), by="age")


def test_a_bids_label_may_hold_a_plus():
    names = [f"sub-A+{n}_task-nback+{arm}" for n in range(6) for arm in ("drug", "placebo")]
    result = run(None, names, by="task", person="sub")
    assert result.comparison["labels"] == ["nback+drug", "nback+placebo"] and result.people == 6
    ids = ["sub-A", "sub-A+", "sub-A+1", "sub-A1"]
    result = run(pd.DataFrame({"id": ids[::-1], "dx": [*"aabb"]}), ids)
    assert result.subjects["participant"].tolist() == ids and not said(result, "repeated-scans")


@pytest.mark.parametrize("forms", [("NFD", "NFC"), ("NFC", "NFD")])
def test_accents_match_however_they_are_composed(forms):
    ids = ["José", "Jose", "Renée", "Zoë"]
    names, cells = ([unicodedata.normalize(form, name) for name in ids] for form in forms)
    result = run(pd.DataFrame({"id": cells, "dx": [*"aabb"]}), names)
    assert result.subjects["participant"].tolist() == cells


SCANS = [(f"sub-{number:02}", ses) for number in range(8) for ses in ("pre", "post")]
FOLDERS = [f"{person}_ses-{ses}" for person, ses in SCANS]


def test_a_session_is_not_unbalanced_over_itself():
    table = pd.DataFrame(
        [(p, f"ses-{ses}") for p, ses in SCANS], columns=["participant_id", "session_id"]
    )
    for by in ("session_id", "ses"):
        assert not said(run(table, FOLDERS, by=by, person="sub"), "unbalanced")
    moved = run(table.assign(scanner=["old", "new"] * 8), FOLDERS, by="ses", person="sub")
    assert "unbalanced over scanner, which" in said(moved, "unbalanced")


def test_scans_are_matched_by_the_parts_of_their_file_names():
    files = [f"func/{name}_task-rest_bold.nii.gz" for name in FOLDERS]
    files += [f"anat/{name}_T1w.nii.gz" for name in FOLDERS]
    table = pd.DataFrame({"filename": files, "fd": np.arange(32) / 7})[::-1]
    result = run(table, FOLDERS, by="fd", person="participant_id")
    assert result.subjects["group"].tolist() == pytest.approx(np.arange(16) / 7)
    with pytest.raises(InputError, match="No filename in participants matches sub-00_ses-pre;"):
        run(table.drop(index=[0, 16]), FOLDERS, by="fd", person="sub")
    with pytest.raises(InputError, match="matches more than one file"):
        run(table, sorted({person for person, _ in SCANS}), by="fd")
