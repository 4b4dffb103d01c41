"""A "!" in a list of columns leaves names out."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli import InputError, pairwise_tests
from tempdep_cli.preparing.selecting.patterns import select
from tests.preparing.conftest import table as as_table

NAMES = ["a1", "a2", "b1", "b2", "!odd", "odd", "x, y"]
FRAME = pd.DataFrame(np.random.default_rng(0).standard_normal((60, len(NAMES))), columns=NAMES)
TABLE = as_table(FRAME.assign(label=["low", "high"] * 30), "t.csv")


def without(*names):
    return [name for name in NAMES if name not in names]


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ("!a1", without("a1")),
        ("!a1,b1", without("a1", "b1")),
        ("!A1, ! b1", without("a1", "b1")),
        ("!a*", without("a1", "a2")),
        ("b*,a*,!*1", ["b2", "a2"]),
        (["!a1", "a*"], ["a2"]),
        ("[!a]1", ["b1"]),
        ("!odd,a1", ["!odd", "a1"]),
        ('!"odd"', without("odd")),
        ("!!odd", without("!odd")),
        ("!x, y", without("x, y")),
        ('!"x, y",a1', without("x, y", "a1")),
        ("!label", NAMES),
    ],
)
def test_what_a_selection_leaves(selection, expected):
    assert select(TABLE, selection) == expected


@given(*[st.lists(st.sampled_from(NAMES[:4]), unique=True, max_size=3)] * 2)
def test_a_selection_is_a_difference_of_sets(kept, dropped):
    dropped = ["x, y", *dropped]
    selection = ",".join([*kept, "!" + ",".join(dropped)])
    if expected := [name for name in kept or NAMES if name not in dropped]:
        assert select(TABLE, selection) == expected
    else:
        with pytest.raises(InputError, match="No column is left without 'x, y'"):
            select(TABLE, selection)


@pytest.mark.parametrize(
    ("selection", "message"),
    [("!odds", "no column 'odds'.*'odd'"), ("a1,!c*", r"no column 'c\*'"), ("!", "is empty")],
)
def test_an_exclusion_must_match(selection, message):
    with pytest.raises(InputError, match=message):
        select(TABLE, selection)


def test_a_name_is_left_out_of_every_file_or_of_one(panel):
    files = {"one.csv": FRAME[["a1", "a2", "b1"]], "two.csv": FRAME[["a1", "b2", "odd"]] ** 2}
    assert panel(files, "!a1").names == ("a2", "b1", "b2", "odd")
    assert panel(files, "!two_a1").names == ("a1", "a2", "b1", "b2", "odd")


def test_the_sides_leave_names_out_of_the_chosen_columns():
    result = pairwise_tests(FRAME, columns="?1,?2", target="!b*", against="!a1", permutations=0)
    assert (result.x_names, result.y_names) == (["a1", "a2"], ["b1", "a2", "b2"])


def test_a_pair_takes_exclusions(tempdep):
    FRAME.iloc[:, :4].to_csv("t.csv", index=False)
    line = "test t.csv -x a1 --null spectral --format csv -y"
    assert tempdep(f"{line} '!a*'").out == tempdep(f"{line} b1,b2").out
