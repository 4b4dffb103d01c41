"""The verdict says no more than the data and the lags allow."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.running import SAMPLES
from tests.series import autoregressive


def save(**columns):
    pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}).to_csv(
        "t.csv", index=False
    )


def test_the_sample_s_lag_is_certain(tempdep):
    output = tempdep("test", SAMPLES / "x.csv", SAMPLES / "y.csv").out
    assert "3 (95% confidence set: 3)" in output and "y leads x by 3 steps." in output
    assert "Only y was allowed to lead; --min-lag -10" in output


@pytest.mark.parametrize(
    ("lags", "shift", "remedy"),
    [("", 2, "--min-lag -10"), ("--min-lag -4 --max-lag 0", -2, "--max-lag 4")],
)
def test_the_other_direction_is_pointed_out(tempdep, rng, lags, shift, remedy):
    x = rng.standard_normal(200)
    save(rain=x, flow=np.roll(x, shift))
    earlier = "rain" if shift > 0 else "flow"
    assert f"at lag {-shift}, where {earlier} comes earlier: test it with {remedy}." in " ".join(
        tempdep(f"test t.csv {lags}").out.split()
    )
    both = tempdep("test t.csv --min-lag -10").out
    assert ("rain leads flow" if shift > 0 else "flow leads rain") in both and "allowed" not in both


def test_no_leader_is_named_when_both_sides_are_plausible(tempdep, rng):
    y = rng.standard_normal(300)
    save(a=np.roll(y, 2) + np.roll(y, -2) + rng.standard_normal(300), b=y)
    assert json.loads(tempdep("test t.csv --min-lag -3 --format json").out)["optimal_lag_set"] == [
        -2,
        2,
    ]
    assert "do not show that either leads" in " ".join(
        tempdep("test t.csv --min-lag -3").out.split()
    )


@pytest.mark.parametrize("command", ["test t.csv", "matrix t.csv -o out --overwrite"])
def test_prewhitening_is_suggested_until_it_is_used(tempdep, rng, command):
    y = autoregressive(rng, 300, 0.9)
    save(a=0.2 * np.roll(y, 2) + autoregressive(rng, 300, 0.9), b=y)
    assert "--transform prewhiten" in tempdep(f"{command} --alpha 1e-6").err
    assert (
        "--transform prewhiten" not in tempdep(f"{command} --alpha 1e-6 --transform prewhiten").err
    )


def test_prewhitening_is_suggested_though_some_pairs_are_found(tempdep):
    run = tempdep(f"matrix {SAMPLES / 'rois.parquet'} -o out --format json")
    facts = json.loads(run.out)
    assert 0.05 < facts["significant"] / facts["tested"] < 0.5
    [note] = [note for note in facts["notes"] if "--transform prewhiten" in note]
    assert note.index("--combine adaptive") < note.index("--transform prewhiten")


@pytest.mark.parametrize(("phi", "link"), [(0.2, 0), (0.7, 5)], ids=["white", "all found"])
def test_no_prewhitening_is_suggested_where_little_power_is_lost(tempdep, rng, phi, link):
    common, *own = autoregressive(rng, 400, phi, 4).T
    save(**{name: link * common + noise for name, noise in zip("abc", own, strict=True)})
    assert "prewhiten" not in tempdep("matrix t.csv -o out").err
