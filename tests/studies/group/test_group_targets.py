"""A group of runs that tested only the pairs into some targets."""

import pandas as pd
import pytest

from tempdep_cli import InputError, group_tests, load, network_tests, pairwise_tests

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
each_function = pytest.mark.parametrize(
    ("function", "options"), [(pairwise_tests, {"null": "spectral"}), (network_tests, {})]
)
PEOPLE = pd.DataFrame({"participant_id": [f"s{at}" for at in range(10)], "kind": [*"pq" * 5]})


@pytest.fixture
def scans(rng):
    """c leads a and d in every second person, and the columns come in two orders."""
    scans = {}
    for at, name in enumerate(PEOPLE["participant_id"]):
        scan = pd.DataFrame(rng.standard_normal((80, 4)), columns=[*"abcd"])
        for follower in "ad":
            scan[follower] += 2 * (at % 2) * scan["c"].shift(1, fill_value=0)
        scans[name] = scan.iloc[:, :: -1 if at > 6 else 1]
    return scans


@each_function
def test_the_group_has_the_targets_rows_of_the_whole(scans, function, options, tmp_path):
    whole, part = (
        group_tests(
            {name: function(scan, target=target, **options) for name, scan in scans.items()},
            participants=PEOPLE,
            by="kind",
            clusters=0.01,
        )
        for target in (None, "d")
    )
    for name in ("pvalues", "differences", "difference_pvalues"):
        pd.testing.assert_frame_equal(part.matrix(name), whole.matrix(name).loc[["d"]])
    assert len(part.pairs) == 3
    # a moves with d, but has no direct link to it.
    assert part.clusters["names"][0] == ("d, c" if function is network_tests else "d, a, c")
    part.save(tmp_path / "group")
    pd.testing.assert_frame_equal(load(tmp_path / "group").pvalues, part.pvalues)
    assert [label.get_text() for label in part.plot().axes[0].get_yticklabels()] == ["d"]


def test_a_symmetric_test_counts_a_pair_of_targets_once(scans):
    options = {"target": "a,d", "max_lag": 0, "null": "spectral"}
    group = group_tests({name: pairwise_tests(scan, **options) for name, scan in scans.items()})
    counted = group.distinct_pairs
    assert (counted["x"] + counted["y"]).tolist() == ["ab", "ac", "ad", "db", "dc"]


@each_function
@pytest.mark.parametrize(("odd", "shown"), [("a,d", "a,d"), (None, "off")])
def test_subjects_with_other_targets_are_refused(scans, function, options, odd, shown):
    results = {
        name: function(scans[name], target=odd if name == "s2" else "d", **options)
        for name in ("s0", "s1", "s2")
    }
    with pytest.raises(InputError, match=f"s2 .*{shown}.* instead of d"):
        group_tests(results)
