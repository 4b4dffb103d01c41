"""How subjects are named, and how each finds its own files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.errors import InputError
from tempdep_cli.studies.subjects.naming import by_subject, recordings_in_files
from tempdep_cli.studies.subjects.patterns import files_for


def touch(folder, names):
    paths = [Path(folder, name) for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return [path.as_posix() for path in paths]


@pytest.mark.parametrize(
    ("files", "folders"),
    [
        (["a/rest.npy", "b/rest.npy"], ["a_rest", "b_rest"]),
        (["a/s.1.ptseries.nii", "a/s.2.csv.gz", "b/no end"], ["no end", "s.1", "s.2"]),
        (["p10.csv", "p9.csv", "-p.csv"], ["_p", "p9", "p10"]),
        (["a/Rest.csv", "b/rest.csv"], ["a_Rest", "b_rest"]),
    ],
)
def test_a_folder_is_named_after_its_file(files, folders):
    assert list(by_subject(recordings_in_files(files), stack=False)) == folders


BOLD = "x/sub-{0}/ses-{1}/func/sub-{0}_ses-{1}_task-rest_space-MNI_timeseries.tsv"
PREP = "p/sub-{0}/ses-{1}/func/sub-{0}_ses-{1}_task-rest_desc-confounds_timeseries.tsv"
SCANS = [("01", "a"), ("01", "b"), ("011", "a")]


@pytest.mark.parametrize(
    ("series", "pattern", "own"),
    [
        (["NYU_1_rois_ho.1D", "NYU_2_rois_ho.1D"], "{id}.par", ["NYU_1.par", "NYU_2.par"]),
        (["rois01.csv", "rois02.csv"], "motion{id}.csv", ["motion01.csv", "motion02.csv"]),
        (["sub-03_rois.csv"], "{id}_motion.csv", ["sub-03_motion.csv"]),
        (["a/ts.csv", "b/ts.csv"], "{id}/rp.txt", ["a/rp.txt", "b/rp.txt"]),
        (["[1]*/ts.csv", "{id}/ts.csv"], "{folder}/rp*", ["[1]*/rp_a.txt", "{id}/rp_b.txt"]),
        (["s1.csv", "s2.csv"], "{id}*.csv", ["s1_m.csv", "s2m.csv"]),
        *(
            (
                [BOLD.format(*scan) for scan in SCANS],
                pattern,
                [PREP.format(*scan) for scan in SCANS],
            )
            for pattern in (
                "p/**/{id}_*confounds*.tsv",
                "p/sub-{sub}/**/*confounds*.tsv",
                "p/*/*/func/sub-{sub}_ses-{ses}_task-{task}_desc-confounds_timeseries.tsv",
            )
        ),
    ],
)
def test_each_finds_its_own_file(tmp_path, monkeypatch, series, pattern, own):
    monkeypatch.chdir(tmp_path)
    touch("", own)
    assert files_for("--confounds", pattern, recordings_in_files(touch("", series))) == own


@given(
    st.lists(st.text("01", min_size=1, max_size=3), min_size=2, max_size=6, unique=True),
    st.sampled_from(["{id}*.par", "*{id}*.par", "*{id}_*.par"]),
    st.data(),
)
def test_no_subject_gets_anothers_file(ids, pattern, data):
    given_ids = ids[: data.draw(st.integers(1, len(ids)))]
    with TemporaryDirectory() as folder:
        recordings = recordings_in_files(touch(folder, [f"p{own}_rois.csv" for own in given_ids]))
        files = touch(folder, [f"p{own}_head.par" for own in ids])
        assert files_for("--censor", f"{folder}/{pattern}", recordings) == files[: len(given_ids)]
        Path(files[0]).unlink()
        with pytest.raises(InputError, match=f"no file for 1 subject: p{ids[0]}_rois"):
            files_for("--censor", f"{folder}/{pattern}", recordings)
