"""What is compared: the excess over the null mean, or the signed correlation."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from tempdep_cli import network_tests
from tempdep_cli.studies.group import subject_values
from tests.studies.group.people import described_as, grouped, matrix_of, quietly
from tests.studies.group.studies import blank, said, subjects_with

NAMES = [f"sub-{number}" for number in range(24)]
BY = {
    "participants": pd.DataFrame({"id": NAMES, "dx": ["a", "b"] * 12}),
    "by": "dx",
    "permutations": 999,
}


def people_with(rng, phis=(0.3, 0.3), links=(0, 0), lag=0, columns=3, test=matrix_of, **options):
    """Column 1 leads column 0 by the lag."""
    found = {}
    for at, name in enumerate(NAMES):
        values = signal.lfilter(
            [1], [1, -phis[at % 2]], rng.standard_normal((200, columns)), axis=0
        )
        values[:, 0] += links[at % 2] * np.roll(values[:, 1], lag)
        found[name] = test(values[50:], **options)
    return found


def test_autocorrelation_does_not_pass_for_dependence(rng):
    people = people_with(rng, (0.2, 0.85), columns=12, measure="dcor", max_lag=8, permutations=0)
    result = grouped(people, **BY)
    assert (result.pairs["difference_pvalue"] <= 0.05).mean() < 0.15
    assert "Autocorrelation goes with dx" in said(result, "uneven-autocorrelation")
    older = people | {"sub-0": described_as(people["sub-0"], begun_as=4)}
    before = grouped(older, **BY)
    assert (before.pairs["difference_pvalue"] <= 0.05).mean() > 0.9
    assert "sub-0" in said(before, "no-null-mean") and not said(result, "no-null-mean")
    pd.testing.assert_series_equal(result.pairs["statistic"], before.pairs["statistic"])
    excess = [own.pairs.eval("statistic - null_mean") for own in people.values()]
    assert result.pairs["mean_b"].tolist() == pytest.approx(np.mean(excess[1::2], axis=0))


def remembering(rng, lag1, factor=0.0):
    """Group b has so much more in each column."""
    people = subjects_with(NAMES, rng.standard_normal((24, 20)))
    for at, name in enumerate(NAMES):
        # Each group has the same departures, so that only the given gap can be found.
        own = np.random.default_rng(at // 2).normal(0.5, 0.05, (2, 5))
        own += at % 2 * np.array([np.full(5, lag1), np.full(5, factor)])
        figures = {"lag1": own[0].tolist(), "bartlett_factor": own[1].tolist()}
        people[name] = described_as(people[name], autocorrelation=figures)
    return people


@pytest.mark.parametrize(
    ("lag1", "factor", "words"),
    [
        (0, 0, ""),
        (0.06, 0, "its mean at lag 1"),
        (0, 0.05, "--covariates bartlett_factor"),
        ([0.2, -0.2, 0, 0, 0], 0, "that of col"),
    ],
)
def test_autocorrelation_that_goes_with_the_groups_is_warned_of(rng, lag1, factor, words):
    warning = said(grouped(remembering(rng, lag1, factor), **BY), "uneven-autocorrelation")
    assert words in warning and bool(warning) == bool(words)


def test_a_gap_too_small_to_matter_is_only_noted(rng):
    people = remembering(rng, 0.15)
    for name, own in people.items():
        lag1 = (np.array(own.manifest.autocorrelation["lag1"]) / 10).tolist()
        people[name] = described_as(own, autocorrelation={"lag1": lag1})
    result = grouped(people, **BY)
    assert "So small a gap" in " ".join(result.notes) and not said(result, "uneven-autocorrelation")


def test_autocorrelation_is_a_covariate_and_no_bar_to_signed_values(rng):
    people = remembering(rng, 0.05)
    allowed = grouped(people, covariates="autocorrelation", **BY)
    means = [np.mean(own.manifest.autocorrelation["lag1"]) for own in people.values()]
    listed = grouped(
        people, **BY | {"participants": BY["participants"].assign(m=means)}, covariates="m"
    )
    assert allowed.pairs["t"].tolist() == pytest.approx(listed.pairs["t"].tolist())
    signed = grouped(people, compare="signed", **BY)
    assert not said(allowed, "uneven-autocorrelation") + said(signed, "uneven-autocorrelation")
    assert any(note.startswith("Autocorrelation goes with dx") for note in signed.notes)


@pytest.mark.parametrize(("lag", "min_lag", "column"), [(0, -2, "r_lag0"), (2, 2, "r_nearest_lag")])
def test_opposite_signs_are_hinted_at_and_found(rng, lag, min_lag, column):
    people = people_with(rng, links=(0.6, -0.6), lag=lag, min_lag=min_lag, max_lag=3)
    plain, signed = grouped(people, **BY), grouped(people, compare="signed", **BY)
    assert said(plain, "opposite-signs").endswith("Test that with --compare signed.")
    assert signed.pairs["difference_pvalue_familywise"][0] == 0.001
    assert f"correlation at lag {lag}" in signed.comparison["values"]
    z = [np.arctanh(own.pairs[column][0]) for own in people.values()]
    assert signed.subject_values["value"][:24].tolist() == pytest.approx(z)
    assert not said(signed, "opposite-signs")


def test_opposite_signs_at_a_lag_say_how_to_test_that_lag(rng):
    result = grouped(people_with(rng, (0, 0), (0.6, -0.6), lag=2), **BY)
    assert "matrix --min-lag 2 --max-lag 2" in said(result, "opposite-signs")


@pytest.mark.parametrize("links", [(0.6, 0.2), (0.6, 0)])
def test_a_weaker_link_is_no_opposite_sign(rng, links):
    assert not said(grouped(people_with(rng, links=links), **BY), "opposite-signs")


def test_networks_compare_their_partial_correlations(rng):
    def network(values):
        return quietly(network_tests, values, jobs=1)

    people = people_with(rng, (0, 0), (0.6, -0.6), lag=1, test=network)
    assert "opposite signs" in said(grouped(people, **BY), "opposite-signs")
    pair = grouped(people, compare="signed", **BY).pairs.iloc[0]
    expected = np.arctanh(0.6 / np.hypot(1, 0.6))
    assert [pair["mean_a"], -pair["mean_b"]] == pytest.approx([expected] * 2, abs=0.1)


def test_omnibus_subjects_are_compared_by_dcor(rng):
    values = rng.standard_normal((24, 20))
    people = subjects_with(NAMES, 100 * rng.random((24, 20)), dcor_excess=values)
    assert grouped(people, **BY).pairs["mean_a"].tolist() == pytest.approx(values[::2].mean(axis=0))


def test_the_values_of_the_significant_pairs_are_listed(rng, monkeypatch):
    values = rng.random((24, 20))
    values[::2, [3, 7]] += [5, 50]
    values[0, 3] = np.nan
    result = grouped(subjects_with(NAMES, values + 1, null_mean=np.ones(24)), **BY, alpha=0.005)
    table = result.subject_values.pivot(index="subject", columns=["x", "y"], values="value")
    assert list(table) == list(blank().pairs[["x", "y"]].iloc[[3, 7]].itertuples(index=False))
    np.testing.assert_allclose(table.loc[NAMES], values[:, [3, 7]])
    monkeypatch.setattr(subject_values, "MOST_ROWS", 30)
    fewer = grouped(subjects_with(NAMES, values), **BY, alpha=0.005)
    assert fewer.subject_values["value"].tolist() == values[:, 7].tolist()
    assert any("1 clearest of the 2" in note for note in fewer.notes)
