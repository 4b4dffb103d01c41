"""Which subjects may be combined, and how they are found among the participants."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli import GroupResult, InputError, TempdepWarning, group_tests
from tempdep_cli.studies.group import budget, spool
from tempdep_cli.studies.group.designing.matching import match_rows
from tempdep_cli.studies.group.subjects import Subject
from tests.studies.group.people import described_as, grouped, matrix_of, person, series


def table_of(names, labels):
    return {"participants": pd.DataFrame({"participant_id": list(names), "g": labels}), "by": "g"}


def test_a_region_that_a_subject_lacks_is_untested():
    subjects = [
        matrix_of(series(1)[["b", "a"]]),
        matrix_of(series(2).assign(c=1.0)),
        matrix_of(series(3)[["c", "a", "b"]]),
        person(4),
    ]
    result = grouped(subjects, at_least=3)
    assert isinstance(result, GroupResult) and result.differences is None
    for x, y, count in (("a", "b", 4), ("c", "a", 2)):
        own = [s.statistics.reindex(index=[x], columns=[y]).iloc[0, 0] for s in subjects]
        assert result.statistics.loc[x, y] == pytest.approx(np.nanmean(own), rel=1e-12)
        assert result.subjects_tested.loc[x, y] == count
    assert (result.optimal_lags.loc["a", "b"], result.lag_shares.loc["a", "b"]) == (2, 1)
    assert result.pairs["status"].value_counts().to_dict() == {"too-few-subjects": 4, "ok": 2}
    # Only the two tested pairs count in the correction.
    assert result.adjusted_pvalues.loc["a", "b"] == 2 * result.pvalues.loc["a", "b"]


def test_bands_and_the_scratch_file_change_nothing(people, monkeypatch):
    options = table_of(people, [1, 2] * 5) | {"permutations": 99}
    expected = grouped(people, **options).pairs
    monkeypatch.setattr(budget, "_LARGEST_SPOOL_IN_MEMORY", 1)
    monkeypatch.setattr(spool, "_BAND_CELLS", 40)
    pd.testing.assert_frame_equal(grouped(people, **options).pairs, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"measure": "dcor"}, "measure='dcor' instead of pearson"),
        ({"max_lag": None}, "max_lag=10 instead of 2.*follows the rows"),
        ({"min_lag": -1}, "min_lag=-1 instead of 0"),
        ({"null": "shift"}, "null='shift' instead of auto"),
        ({"permutations": 0}, "permutations=0 instead of 199"),
        ({"transform": ["diff"]}, "transform='diff' instead of off"),
        ({"from_the_future": True}, "--from-the-future on instead of off"),
    ],
)
def test_the_odd_subject_is_refused_by_name_and_setting(people, settings, named):
    odd = {"sub-01": described_as(people["sub-01"], settings=settings)}
    with pytest.raises(InputError, match=rf"than sub-02: sub-01 \({named}"):
        grouped(people | odd)


def test_settings_that_mean_the_same_are_accepted(people):
    first, second, *_ = people.values()
    one = {"permutations": 1000, "max_lag": 10, "seed": 3, "alpha": 0.1, "correction": "by"}
    two = {"permutations": None, "max_lag": None, "bandwidth": 1.0, "transpose": True}
    two |= {"from_the_future": "sum", "run_lengths": [50, 50], "censor": "motion.1D"}
    second = described_as(second, settings=two, unset=["from_the_future"])
    subjects = [described_as(first, settings=one), second]
    assert grouped(subjects).subject_settings["max_lag"] == 10


def test_one_input_is_one_subject(people):
    first, second, *_ = people.values()
    data, other = first.manifest.input["checksums"][0], second.manifest.input["checksums"][0]
    saved_otherwise = described_as(first, input={"checksums": ["parquet"]})
    cleaned = described_as(second, input={"checksums": [data, "confounds"]})
    for twin, message in (
        (first, "twice"),
        (saved_otherwise, "same input"),
        (cleaned, "same input"),
    ):
        with pytest.raises(InputError, match=message):
            grouped([first, twin])
    assert len(grouped([first, described_as(cleaned, settings={"sheet": "2"})]).subjects) == 2
    one_design = described_as(second, input={"checksums": [other, "confounds"]})
    assert (
        len(grouped([described_as(first, input=cleaned.manifest.input), one_design]).subjects) == 2
    )


def test_warnings_are_carried_and_counted(people):
    messages = ["Column 'a' has a trend.", "Column 'b c' has a trend.", "Other."]
    subjects = {
        name: described_as(people[name], warnings=[message])
        for name, message in zip(people, messages, strict=False)
    }
    with pytest.warns(TempdepWarning) as raised:
        result = group_tests(subjects)
    assert [str(warning.message) for warning in raised] == result.warnings
    assert result.warnings == [
        f"In 2 of 3 subjects (such as sub-01): {messages[0]}",
        "In 1 of 3 subjects (sub-03): Other.",
    ]


def test_subjects_that_are_not_quite_alike_get_a_warning():
    def warnings_of(subjects, **options):
        return " ".join(grouped(subjects, **options).warnings)

    unnamed = [matrix_of(series(1).to_numpy()), matrix_of(series(2).to_numpy()[:, 1:])]
    assert "matched by place" in warnings_of(unnamed)
    assert "but not of result 1" in warnings_of([person(1), person(2, confounds=series(3)["a"])])
    late = series(2)
    late.loc[:40, "c"] = np.nan
    by_default = [person(1, max_lag=None), matrix_of(late, max_lag=None)]
    assert "result 2 have so few rows" in warnings_of(by_default)
    uneven = {number: person(number, rows=100 + 50 * (number > 2)) for number in range(1, 5)}
    assert "x has 100 rows" in warnings_of(uneven, **table_of(uneven, [*"xxyy"]))
    with pytest.raises(InputError, match="shares no pair of columns"):
        grouped([person(1), matrix_of(series(2).add_prefix("L"))])


@pytest.mark.parametrize("spread", [1, 5])
def test_a_group_that_varies_more_gets_a_warning(rng, spread):
    base, subjects = matrix_of(rng.standard_normal((60, 5))), {}
    for number in range(16):
        statistics = rng.normal(*((30, spread) if number < 8 else (0, 1)), 20)
        subject = replace(base, pairs=base.pairs.assign(statistic=statistics))
        subjects[number] = described_as(subject, input={"checksums": [str(number)]})
    result = grouped(subjects, **table_of(subjects, [*"x" * 8, *"y" * 8]), permutations=199)
    assert any("as much within group x" in text for text in result.warnings) == (spread > 1)


def test_too_few_relabellings(people):
    def warning(names, **options):
        labels = [1, 2] * (len(names) // 2)
        result = grouped(
            {name: people[name] for name in names}, **table_of(names, labels), **options
        )
        return next(text for text in result.warnings if "relabellings" in text)

    assert "is 0.1, and 0.05 is needed. That takes more subjects." in warning(list(people)[:6])
    assert "Use --permutations 20 or more." in warning(list(people), permutations=9)


@pytest.mark.parametrize(
    ("max_lag", "correction", "pairs", "needed"),
    [(0, "bh", 3, 0.0167), (0, "holm", 3, 0.00833), (1, "bh", 6, 0.00833)],
)
def test_too_few_resamples_counts_a_symmetric_pair_once(max_lag, correction, pairs, needed):
    options = {"permutations": 39, "correction": correction}
    subjects = {seed: person(seed, max_lag=max_lag) for seed in range(10)}
    group = grouped(subjects, **table_of(subjects, [1, 2] * 5), **options)
    noise = np.random.default_rng(0).standard_normal((100, 3))
    for result in (group, matrix_of(noise, max_lag=max_lag, measure="mgc", **options)):
        (text,) = (text for text in result.warnings if "survive" in text)
        assert f" of {pairs} survive" in text and f"and {needed} is needed" in text


def matched(names, ids):
    subjects = [Subject(name, name, None, None) for name in names.split()]
    rows = [[text] for text in ids.split()]
    places = match_rows(subjects, ["id"], rows, 0, "table", False, False)[0]
    return [rows[at][0] for at in places.values()]


@pytest.mark.parametrize(
    ("names", "ids", "expected"),
    [
        ("/o/sub-01 /o/sub-10", "10 01 100", "01 10"),
        ("/o/1 /o/010", "sub-10 sub-001", "sub-001 sub-10"),
        ("/o/NYU_0050952_rois /o/UM_1_0050272_rois", "50272 50952", "50952 50272"),
        ("/o/sub-03_ses-02 /o/sub-04_ses-01", "1 2 3 4", "3 4"),
        ("/study2/s7_run1/out /study2/s8_run1/out", "1 2 7 8", "7 8"),
        ("/o/A1 /o/b1", "1 a1 B1", "a1 B1"),
        ("/sub-studies/p1 /sub-studies/p11", "p1 p11", "p1 p11"),
    ],
)
def test_ids_are_found_in_names(names, ids, expected):
    assert matched(names, ids) == expected.split()


@pytest.mark.parametrize(
    ("names", "ids", "message"),
    [
        ("/o/sub-11 /o/sub-2", "1 2", "No id in table matches /o/sub-11;"),
        ("/o/sub-A1 /o/sub-B2", "1 2", "No id in table matches"),
        ("/o/sub-05_ses-1 /o/sub-05_ses-2", "1 2 5", "No id in table matches"),
        ("/o/s7_run1 /o/s8_run2", "1 2 7 8", "more than one id in table: 1, 7"),
        ("/o/sub-1 /o/sub-2", "1 01 2", "more than one id in table: 1, 01"),
        ("/o/sub-1_ses-1 /o/sub-1_ses-2 /o/sub-2_ses-1", "1 2", "both match 1"),
    ],
)
def test_doubtful_ids_are_refused(names, ids, message):
    with pytest.raises(InputError, match=message):
        matched(names, ids)


@given(
    st.lists(st.integers(0, 120), min_size=2, max_size=8, unique=True),
    st.sampled_from(["/d1/sub-{:03}_ses-1", "/d1/site2_{:07}_rois_cc200", "/d1/{}/run-1", "S{}"]),
    st.sampled_from(["{}", "{:04}", "sub-{:02}"]),
)
def test_numbers_match_in_any_dress(numbers, name, written):
    names, ids = " ".join(map(name.format, numbers)), " ".join(map(written.format, range(121)))
    assert matched(names, ids) == [written.format(number) for number in numbers]


def test_participants_as_a_frame(people):
    frame = pd.DataFrame({"g": [1] * 5 + [2] * 4 + [None]}, pd.Index(range(1, 11), name="subject"))
    result = grouped(people, participants=frame, by="g")
    assert [result.comparison[key] for key in ("a", "b", "subjects_b")] == ["1", "2", 4]
    assert result.subjects_tested.loc["a", "b"] == 10
    assert any("gives no g: sub-10" in text for text in result.warnings)
    with pytest.raises(InputError, match="Give a dictionary"):
        grouped(list(people.values()), participants=frame, by="g")
    with pytest.raises(InputError, match="different rows"):
        grouped(people, participants=frame.assign(scan_id=range(10, 0, -1)), by="g")
