"""The notes that advise other lags come where they apply, and following them helps."""

import re

import numpy as np
import pytest
from scipy import signal

from tests.series import autoregressive
from tests.studies.network.test_links import links, network, noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def advice(result):
    """The options that the notes advise, as keywords."""
    found = re.findall(r"(?:Try|Add) --(m..)-lag (\d+)", " ".join(result.notes))
    return {f"{end}_lag": int(lag) for end, lag in found}


def band_passed(table):
    band = signal.butter(4, [0.02, 0.2], "bandpass", output="sos")
    return signal.sosfiltfilt(band, table, axis=0)


def test_a_late_driver_is_found_by_the_advised_lag(rng):
    t = noise(rng, "abc", 800)
    t["b"] += np.roll(t["a"], 6)
    t["c"] += np.roll(t["a"], 8)
    short = network(t)
    assert ("b", "c") in links(short) and advice(short) == {"max_lag": 8}
    assert "'a' helps to predict 'c' 8 steps later" in short.notes[0]
    longer = network(t, max_lag=8)
    assert links(longer).keys() == {("a", "b"), ("a", "c")} and not advice(longer)


def test_a_late_bent_link_is_noted_only_for_its_target(rng):
    t = noise(rng, "abc")
    t["b"] += np.abs(np.roll(t["a"], 12))
    assert advice(network(t)) == advice(network(t, target="b")) == {"max_lag": 12}
    assert not advice(network(t, target="c"))


def test_late_lags_count_time_and_not_rows(rng):
    t = noise(rng, "abc", 1200)
    t["b"] += np.roll(t["a"], 5)
    assert advice(network(t, run_lengths=200, censor=np.arange(1200) % 20 != 7)) == {"max_lag": 5}


def test_only_the_chosen_rows_count(rng):
    t = noise(rng, "abc", 1200)
    t["wet"] = (rng.random(1200) < 0.4).astype(int)
    t["b"] += np.roll(t["a"], 5) * t["wet"]
    assert advice(network(t, where="wet=1")) == {"max_lag": 5}
    assert not advice(network(t, where="wet=0"))


def test_no_lag_is_advised_that_the_runs_cannot_hold(rng):
    t = noise(rng, "abc", 1200)
    t["b"] += np.roll(t["a"], 12)
    assert not advice(network(t, run_lengths=12)) and not advice(network(t, run_lengths=15))


def test_a_chain_is_no_late_link(rng):
    t = noise(rng, "abcd", 2000)
    for source, target in ("ab", "bc", "cd"):
        t[target] += np.roll(t[source], 3)
    assert not any("past the last lag" in note for note in network(t).notes)


def test_a_long_memory_of_ones_own_is_no_late_link(rng):
    shocks = rng.normal(size=(1500, 3)) + rng.normal(size=(1500, 1))
    seasonal = signal.lfilter([1], [1, *[0] * 11, -0.7], shocks, axis=0)
    assert not advice(network(seasonal, min_lag=0))


def test_one_signal_seen_twice_calls_for_lag_zero(rng):
    t = noise(rng, "abcdef")
    t[["a", "b"]] += 2 * autoregressive(rng, 600, 0.8)
    assert advice(network(t)) == {"min_lag": 0}
    assert "min_lag" not in advice(network(t, min_lag=0))


def test_a_little_dependence_within_a_step_does_not(rng):
    t = noise(rng, "abcdef")
    t["b"] += 0.4 * t["a"]
    assert advice(network(t)) == {"min_lag": 0}
    t["d"] += np.roll(t["c"], 1)
    assert not advice(network(t))


def test_filtered_series_call_for_lag_zero_only_if_they_peak_there(rng):
    t = noise(rng, "abcdef").to_numpy()
    assert advice(network(band_passed(t + rng.normal(size=(600, 1))))) == {"min_lag": 0}
    assert not advice(network(band_passed(t)))
    assert not advice(network(band_passed(np.c_[t, t + np.roll(t, 2, axis=0) * 3])))


def test_short_runs_call_for_fewer_lags(rng):
    t = noise(rng, "ab", 800)
    result = network(t, run_lengths=4)
    assert any(note.startswith("Only 200 of 800 rows") for note in result.notes)
    assert advice(result) == {"max_lag": 2}
    shorter = network(t, run_lengths=4, max_lag=2)
    assert set(shorter.pairs["n"]) == {400} and not advice(shorter)
