import numpy as np
import pandas as pd
import pytest

from tempdep_cli.simulation.fmri import fmri_study


@pytest.fixture(scope="module")
def study():
    return fmri_study(1000, np.random.default_rng(0))


def cleaned(study, name):
    """A person's kept volumes, less their fit to the confounds."""
    kept = study[f"{name}_outliers.tsv"]["framewise_displacement"] == 0
    scan, confounds = (study[f"{name}_{part}.tsv"][kept] for part in ("timeseries", "confounds"))
    return scan - confounds.to_numpy() @ np.linalg.lstsq(confounds, scan, rcond=None)[0]


def test_scans_are_as_autocorrelated_as_band_passed_real_ones(study):
    series = [
        column.mask(study[f"{name}_outliers.tsv"]["framewise_displacement"] == 1)
        for name in study["participants.tsv"]["participant_id"]
        for _, column in study[f"{name}_timeseries.tsv"].items()
    ]
    found = [np.mean([one.autocorr(lag) for one in series]) for lag in (1, 2, 3, 4)]
    assert found == pytest.approx([0.79, 0.30, -0.11, -0.24], abs=0.05)


def test_only_the_default_network_differs_in_patients_of_one_age(study):
    people, atlas = study["participants.tsv"], study["atlas_dseg.tsv"]
    correlations = [cleaned(study, name).corr() for name in people["participant_id"]]
    design = np.column_stack([people["diagnosis"] == "patient", people["age"], np.ones(24)])
    for network, names in atlas.groupby("network")["name"]:
        within = [
            r.loc[names, names].to_numpy()[np.triu_indices(4, 1)].mean() for r in correlations
        ]
        diagnosis, age, _ = np.linalg.lstsq(design, within, rcond=None)[0]
        assert (diagnosis < -0.1) == (network == "default")
        assert (age < -0.004) == (network == "motor")


def test_the_files_fit_together_at_the_fewest_rows(tempdep):
    tempdep("simulate fmri -n 50 -o made")
    scan, atlas = (
        pd.read_csv(f"made/{name}.tsv", sep="\t") for name in ("sub-24_timeseries", "atlas_dseg")
    )
    assert len(scan) == 50 and list(scan) == list(atlas["name"])
    assert list(atlas) == ["index", "name", "network"]
    files = "--confounds made/sub-24_confounds.tsv --censor made/sub-24_outliers.tsv"
    assert "XCP-D" in tempdep(f"inspect made/sub-24_timeseries.tsv {files}").out
    assert "from 50" in tempdep("simulate fmri -n 3", code=2).err
    assert "no --phi" in tempdep("simulate fmri --phi 0.5", code=2).err
