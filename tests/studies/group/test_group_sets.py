"""group --labels: the series' names, and the tests within and between sets."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tempdep_cli import InputError, load, network_tests
from tempdep_cli.studies.group.set_pairs import SetPairs
from tests.studies.group.people import described_as, grouped, matrix_of, person, quietly, series
from tests.studies.group.studies import blank, said, subjects_with

SETS = {"col1": "V", "col2": "V", "col3": "D", "col4": "D", "col5": "D"}
ATLAS = pd.DataFrame(
    {"column": [*"abc"], "name": ["V1", "V2", "PCC"], "set": [*"VVD"], "side": [*"LRR"]}
)
NAMES = [f"sub-{at // 2}_ses-{at % 2}" for at in range(32)]
SCANS = pd.DataFrame(
    {
        "participant_id": [f"sub-{at}" for at in range(16)],
        "arm": [*"ab" * 8],
        "three": [*"pqr" * 5, "p"],
        "site": [*"s" * 8, *"t" * 8],
        "age": np.random.default_rng(0).uniform(20, 60, 16),
    }
)


def differences(table):
    return table.loc[:, table.filter(regex="^subjects_").columns[0] : "standardised_effect"]


@pytest.mark.parametrize(
    "design",
    [
        {"by": "arm"},
        {"by": "three", "covariates": "age"},
        {"by": "age", "permute_within": "site"},
        {"by": "ses"},
        {"by": "arm*ses"},
        {"by": "arm*age", "clusters": 0.05},
    ],
    ids=str,
)
def test_sets_are_tested_as_pairs_that_hold_their_means_would_be(rng, design):
    options = {"participants": SCANS, "person": "participant_id", "permutations": 199} | design
    values, pairs = rng.lognormal(size=(32, 20)), blank().pairs
    subjects = subjects_with(NAMES, values)
    result = grouped(subjects, labels=SETS, **options)
    pd.testing.assert_frame_equal(
        result.pairs, grouped(subjects, **options).pairs, check_exact=True
    )

    means, ends = np.full(values.shape, np.nan), ["VV", "VD", "DV", "DD"]
    sets = pairs["x"].map(SETS) + pairs["y"].map(SETS)
    means[:, :4] = np.transpose([values[:, sets == own].mean(axis=1) for own in ends])
    twin = grouped(subjects_with(NAMES, means), **options | {"clusters": None}).pairs[:4]
    found = result.set_pairs
    assert (found["x_set"] + found["y_set"]).tolist() == ends
    assert found["pairs"].tolist() == found["pairs_compared"].tolist() == [2, 6, 6, 6]
    pd.testing.assert_frame_equal(differences(found), differences(twin))
    assert found["statistic"].tolist() == pytest.approx(means[:, :4].mean(axis=0))
    assert result.set_values["value"].tolist() == pytest.approx(means[:, :4].T.ravel())


def test_a_region_that_one_group_lacks_makes_no_difference(rng):
    has_col3 = (blank().pairs[["x", "y"]] == "col3").any(axis=1).to_numpy()
    values = rng.standard_normal((16, 20)) + 100 * has_col3
    options = {"participants": SCANS, "by": "arm", "labels": SETS}
    without = np.where(has_col3, np.nan, values)
    values[::2] = without[::2]
    found, expected = (
        grouped(subjects_with(SCANS["participant_id"], own), **options) for own in (values, without)
    )
    columns = ["pairs_compared", "difference", "t"]
    pd.testing.assert_frame_equal(found.set_pairs[columns][:3], expected.set_pairs[columns][:3])
    # Only a third of the pairs within D are left to that group, so it is not compared there.
    assert found.set_pairs["subjects_a"].tolist() == [8, 8, 8, 0]
    assert found.set_pairs["difference_pvalue"].isna().tolist() == [False, False, False, True]
    assert any("In 3 of 4 pairs of sets" in note for note in found.notes)


def test_a_finding_in_few_sets_is_warned_of_if_the_pairs_spreads_differ(rng):
    values = rng.standard_normal((16, 20))
    values[::2] = 3 * values[::2]
    values -= np.tile([values[::2].mean(axis=0) - 1, values[1::2].mean(axis=0)], (8, 1))
    subjects = subjects_with(SCANS["participant_id"], values)
    options = {"participants": SCANS, "by": "arm"}
    assert not said(grouped(subjects, **options), "uneven-spread")
    result = grouped(subjects, **options, labels=dict.fromkeys(SETS, "all"))
    assert result.set_pairs["difference_pvalue"].item() < 0.05 and said(result, "uneven-spread")


def naive_means(values):
    """Of one pair of sets: each subject's mean, and the number of pairs."""
    table = pd.DataFrame(values).dropna(axis=1, how="all")
    better = table.isna().sum().sort_values(kind="stable").index[: (table.shape[1] + 1) // 2]
    common = table.dropna(subset=better).dropna(axis=1).columns
    return table[common].mean(axis=1, skipna=False).to_numpy(), len(common)


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.05, 0.3, 0.8]), st.booleans())
def test_means_equal_their_plain_twin(seed, lacking, unordered):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((6, 20)) < lacking, np.nan, rng.random((6, 20)))
    pairs = blank().pairs.assign(subjects=1)
    sets = {name: str(rng.integers(3)) for name in list(SETS)[seed % 2 :]}
    set_pairs = SetPairs(pairs, np.ones(20, bool), sets, unordered)
    means, counts = set_pairs.means(lambda: values)
    xs, ys, table = pairs["x"].map(sets), pairs["y"].map(sets), set_pairs.described(0.05)
    assert table["pairs"].sum() == len(sets) * (len(sets) - 1)
    for at, (x, y) in enumerate(zip(table["x_set"], table["y_set"], strict=True)):
        inside = ((xs == x) & (ys == y)) | (unordered & (xs == y) & (ys == x))
        expected, count = naive_means(values[:, inside])
        np.testing.assert_allclose(means[:, at], expected)
        assert counts[at] == count


@pytest.mark.parametrize(
    ("test", "compare", "expected"),
    [
        ({}, "strength", {"VV": 2, "VD": 2, "DV": 2}),
        ({}, "signed", {"VV": 2, "VD": 4}),
        ({"min_lag": 1}, "signed", {"VV": 2, "VD": 2, "DV": 2}),
        ({"min_lag": -2}, "strength", {"VV": 1, "VD": 2}),
        ({"target": "c"}, "strength", {"DV": 2}),
        (None, "signed", {"VV": 2, "VD": 2, "DV": 2}),
    ],
)
def test_sets_have_an_order_where_their_pairs_have(test, compare, expected):
    subjects = {
        name: quietly(network_tests, series(at), jobs=1) if test is None else person(at, **test)
        for at, name in enumerate(SCANS["participant_id"][:4])
    }
    options = {"participants": SCANS, "by": "arm", "compare": compare}
    result = grouped(subjects, labels=ATLAS, **options)
    table = result.set_pairs
    assert dict(zip(table["x_set"] + table["y_set"], table["pairs"], strict=True)) == expected
    assert table["difference_pvalue"].notna().all()
    assert result.unordered_sets == ("DV" not in expected)
    plain = grouped(subjects, **options).pairs.select_dtypes("number")
    pd.testing.assert_frame_equal(result.pairs.select_dtypes("number"), plain)


@pytest.mark.parametrize("key", ["column", "index"])
def test_subjects_may_have_been_run_with_the_labels_or_without(key):
    atlas = ATLAS.assign(name=["V", "V", "PCC"], column=["11", "12", "14"])
    atlas = atlas.rename(columns={"column": key})
    frames = [series(seed).set_axis(["11", "12", "14"], axis=1) for seed in range(3)]
    plain = [matrix_of(frame) for frame in frames]
    named = [matrix_of(frame, labels=atlas) for frame in frames]
    inherited = grouped(named)
    assert inherited.sets == {"V_L": "V", "V_R": "V", "PCC": "D"}
    for subjects in (plain, named, [named[0], *plain[1:]]):
        result = grouped(subjects, labels=atlas)
        pd.testing.assert_frame_equal(result.pairs, inherited.pairs)
        pd.testing.assert_frame_equal(result.set_pairs, inherited.set_pairs)
    assert grouped(named, labels=atlas.assign(set=[*"PQQ"])).sets["V_R"] == "Q"
    with pytest.raises(InputError, match="For result 1: "):
        grouped(named, labels={"other": "A", "names": "B"})


def test_subjects_whose_sets_disagree_get_none(people):
    first, second = list(people.values())[:2]
    result = grouped([described_as(first, sets={"a": "V"}), described_as(second, sets={"a": "D"})])
    assert result.set_pairs is None and "a is in V for result 1" in said(result, "different-sets")


def test_sets_without_a_pair_are_noted(people, tmp_path):
    table = pd.DataFrame({"id": list(people), "arm": [*"ab" * 5]})
    result = grouped(people, labels={"a": "V"}, participants=table, by="arm")
    assert "No tested pair has both of its series in a set." in result.notes
    result.save(tmp_path)
    assert quietly(load, tmp_path).set_pairs.empty


def test_the_command_prints_writes_and_reopens_the_sets(tempdep, folders):
    ATLAS.assign(set=["[red]V", "[red]V", "D"]).to_csv("atlas.csv", index=False)
    shown = " ".join(tempdep(f"group {folders} -o shared --labels atlas.csv").out.split())
    assert "3 means within and between 2 sets, described and not tested." in shown
    assert "[red]V [red]V 2" in shown
    assert not load("shared").set_pairs.filter(like="pvalue").size

    line = f"group {folders} -o out --participants participants.tsv --by group"
    shown = " ".join(tempdep(line, "--labels", "atlas.csv", "--export", "csv").out.split())
    assert "2 of 3 means within and between 2 sets different between the groups" in shown
    facts = json.loads(tempdep(line, "--labels", "atlas.csv", "--format", "json").out)["sets"]
    result = quietly(load, "out")
    assert [row["t"] for row in facts["pairs"]] == pytest.approx(result.set_pairs["t"].tolist())
    assert facts["comparison"]["strongest"][0]["x_set"] == "D"
    assert len(pd.read_csv("out/set_values.csv")) == len(result.set_values) == 30

    for other in ("", "--labels atlas.csv:side", "--labels atlas.csv:none"):
        assert "--overwrite" in tempdep(f"{line} {other}", code=2).err
    tempdep(f"{line} --overwrite")
    assert not list(Path("out").glob("set_*"))


def test_the_record_says_how_the_subjects_were_prepared(tmp_path):
    confounds = pd.DataFrame({"motion": np.random.default_rng(9).random(100)})
    subjects = [person(1, confounds=confounds), person(2, rows=90), person(3, confounds=confounds)]
    older = replace(subjects[2].manifest, versions={"tempdep": "0.1.0"})
    grouped([*subjects[:2], replace(subjects[2], manifest=older)]).save(tmp_path)
    result = quietly(load, tmp_path)
    runs, (step,) = result.subject_runs, result.subject_runs["steps"]
    assert (step["message"], step["subjects"], step["same"]) == ("regress out motion", 2, True)
    assert runs["rows"] == [90, 100] and runs["versions"]["tempdep"] == ["0.1.0", result.version]
    assert result.libraries["numpy"] == np.__version__
