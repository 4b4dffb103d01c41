"""Censoring, repeated scans and older folders make no silent difference."""

import pandas as pd
import pytest

from tests.studies.group.people import described_as, grouped, person

PARTICIPANTS = pd.DataFrame({"participant_id": range(12), "motion": ["still", "moving"] * 6})


def by_motion(rng, **options):
    people = {
        f"sub-{at}": person(at, rows=300, censor=rng.random(300) >= 0.35 * (at % 2), **options)
        for at in range(12)
    }
    return grouped(people, participants=PARTICIPANTS, by="motion")


def test_people_who_lost_more_rows_do_not_differ(rng):
    result = by_motion(rng)
    linked = result.pairs.set_index(["x", "y"]).loc["a", "b"]
    assert linked["mean_a"] == pytest.approx(linked["mean_b"], rel=0.05)
    assert any(note.startswith("6 of 12 subjects have skipped rows") for note in result.notes)
    assert not any("rows on average" in warning for warning in result.warnings)


@pytest.mark.parametrize("options", [{"measure": "chatterjee"}, {"combine": "max"}])
def test_where_the_bias_remains_a_warning_says_so(rng, options):
    assert any("--combine sum makes" in text for text in by_motion(rng, **options).warnings)


def repeats(subjects):
    return [text for text in grouped(subjects).warnings if "scans of one person" in text]


@pytest.mark.parametrize(
    "names",
    [
        "sub-01_ses-1 sub-01_ses-2 sub-02_ses-1",
        "sub-01/ses-a sub-01/ses-b sub-02/ses-a",
        "rest/sub-ab movie/sub-ab rest/sub-cd",
        "Subject7_eyes_open subject07_eyes_shut subject8_eyes_open",
        "anna_pre anna_post ben_pre",
        "100307_REST1_LR 100307_REST2_RL 100408_REST1_LR",
        "P01T1 P01T2 P02T1",
        "visit1/0050952 visit2/0050952 visit1/0050953",
    ],
)
def test_scans_of_one_person_are_warned_of(people, names):
    first, second, _ = names = names.split()
    (warning,) = repeats(dict(zip(names, people.values(), strict=False)))
    assert warning.startswith(f"{first}, {second} seem") and "may be only 2." in warning
    inputs = [{"sources": [f"{name}.csv"]} for name in names]
    assert repeats(
        [described_as(a, input=b) for a, b in zip(people.values(), inputs, strict=False)]
    )


@pytest.mark.parametrize(
    "names",
    [
        "sub-01_ses-1 sub-02_ses-1 sub-10_ses-2",
        "NYU_1 NYU_2 UCLA_1",
        "subjects/1 subjects/2 subjects/3",
        "patient1 patient2 control1",
        "rat1 rat2 rat3",
        "sub-01/out/sub-02 sub-01/out/sub-03",
    ],
)
def test_different_people_are_not(people, names):
    assert not repeats(dict(zip(names.split(), people.values(), strict=False)))


SPIKES = (
    "Dropped 20 rows that the confounds in c.tsv fit exactly, as spike regressors do. Lags now "
    "span the gaps: a lag counts the rows that are left, not time."
)


@pytest.mark.parametrize(
    ("fields", "change"),
    [
        ({"format_version": 1, "warnings": [SPIKES]}, "closed up the rows"),
        ({"format_version": 2, "warnings": [SPIKES]}, "closed up the rows"),
        ({"format_version": 2, "input": {"censored": 5}}, "too little allowance for skipped rows"),
        ({"begun_as": 2, "input": {"runs": 2}}, "unlike or constant runs"),
        ({"format_version": 1}, None),
        ({"input": {"censored": 5, "runs": 2}}, None),
    ],
)
def test_an_older_folder_is_warned_of_where_its_numbers_mean_something_else(people, fields, change):
    subjects = people | {"sub-01": described_as(people["sub-01"], **fields)}
    found = [text for text in grouped(subjects).warnings if "An earlier tempdep" in text]
    assert [change in text and "(sub-01)" in text for text in found] == [True] * bool(change)
