from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy import nan

from tempdep_cli.errors import InputError
from tempdep_cli.preparing.summary import summarise

PRICES = pd.DataFrame({"Open": [1, 3, 2], "Close": [2, 5, 4]})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"missing": "drop", "transform": ("log-returns", "zscore")},
        {"missing": "interpolate", "transform": ("detrend", "deseason:5"), "end": "2024-04"},
        {"resample": "W", "transform": ("box-cox", "diff")},
    ],
)
@pytest.mark.parametrize("with_confounds", [False, True])
def test_every_pair_is_what_it_would_be_alone(panel, pair, dated, rng, options, with_confounds):
    wide = pd.DataFrame({name: dated(rng.lognormal(size=150)) for name in "abcd"})
    wide.loc[:"2024-01-20", "c"] = nan
    wide.loc["2024-03-03", "d"] = nan
    other = dated(rng.lognormal(size=100), "2024-02-01", "B").to_frame("other")
    confounds = dated(rng.normal(size=140), "2024-01-04") if with_confounds else None
    whole = panel({"wide.csv": wide, "other.csv": other}, confounds=confounds, **options)
    usable = [at for at, status in enumerate(whole.status) if status == "ok"]
    assert len(usable) == (5 if options else 4)
    for i, j in permutations(usable, 2):
        xs = [at for at in usable if whole.groups[at] == whole.groups[i]]
        x, y, _ = whole.aligned(xs, [j])
        first, second = whole.names[i], whole.names[j]
        sides = [wide.get(name, other) for name in (first, second)]
        alone = pair(*sides, confounds=confounds, **options)
        assert x[:, xs.index(i)].tobytes() == alone.x.tobytes()
        assert y.tobytes() == alone.y.tobytes()


def test_statuses_and_groups(panel):
    columns = {
        "a": [1, 3, 2, 5],
        "b": [2, 1, 7, 3],
        "late": [nan, nan, 1, 2],
        "early": [1, 2, nan, nan],
        "flat": [4, 4, 4, 4],
        "none": [nan] * 4,
        "holed": [1, nan, 2, 3],
    }
    whole = panel({"t.csv": pd.DataFrame(columns)})
    assert whole.status == ("ok", "ok", "ok", "ok", "constant", "empty", "gaps")
    assert whole.groups[0] == whole.groups[1] != whole.groups[2]
    assert [len(whole.aligned([i], [j])[0]) for i, j in [(0, 1), (0, 2), (2, 3)]] == [4, 2, 0]
    assert (whole.against, summarise(whole).rows) == (tuple(range(7)), 4)


@pytest.mark.parametrize(
    ("columns", "against", "names", "targets"),
    [
        (None, None, ("A_Open", "A_Close", "BRK.B_Open", "BRK.B_Close"), (0, 1, 2, 3)),
        ("Close", "BRK.B", ("A", "BRK.B"), (1,)),
        ("Close", "A_Open", ("A", "BRK.B", "A_Open"), (2,)),
        ("A_*", "A_Close", ("Open", "Close"), (1,)),
    ],
)
def test_names_over_several_files(panel, columns, against, names, targets):
    whole = panel({"in/A.csv": PRICES, "in/BRK.B.csv.gz": PRICES}, columns, against)
    assert (whole.names, whole.against) == (names, targets)


def test_against_adds_a_column_that_was_left_out(panel):
    whole = panel({"t.csv": PRICES}, "Open", "Close")
    assert (whole.names, whole.against) == (("Open", "Close"), (1,))


def test_files_with_one_stem_take_their_folders(panel):
    assert panel({"s1/t.csv": [1, 2], "s2/t.csv": [2, 1]}).names == ("s1_t", "s2_t")


def test_a_file_without_a_chosen_column_gets_a_warning(panel, notices):
    panel({"A.csv": PRICES, "B.csv": PRICES, "C.csv": [1, 5, 2]}, "Close")
    assert "C.csv" in notices.warnings[0].message


def test_errors_come_up_front(panel, dated):
    with pytest.raises(InputError, match=r"B\.csv.*2024-01-02"):
        panel({"A.csv": dated([1, 2, 3]), "B.csv": dated([1, -2, 3])}, transform=("log",))
    with pytest.raises(InputError, match="Did you mean 'Close'"):
        panel({"t.csv": PRICES}, against="Clse")
    with pytest.raises(InputError, match=r"A\.csv has 3 rows and B\.csv has 4"):
        panel({"A.csv": PRICES, "B.csv": np.arange(4)})
    with pytest.raises(InputError, match=r"c\.csv.*row 2: a value is missing"):
        panel({"t.csv": PRICES}, confounds=[1, nan, 2])


def test_scrubbed_pairs_are_what_they_would_be_alone(panel, pair, rng, notices):
    wide = pd.DataFrame(rng.normal(size=(60, 2)), columns=["whole", "late"])
    wide.loc[:9, "late"] = nan
    spikes = np.eye(60)[:, [5, 30]]
    matrix = panel({"t.csv": wide}, confounds=spikes)
    assert any("Skipped 2 rows" in note for note in notices.notes)
    x, y, _ = matrix.aligned([0], [1])
    alone = pair(wide, None, "whole", "late", confounds=spikes)
    assert (summarise(matrix).rows, len(x)) == (58, 49)
    assert (x.tobytes(), y.tobytes()) == (alone.x.tobytes(), alone.y.tobytes())
