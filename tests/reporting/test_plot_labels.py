"""Shortened names, which must still be told apart."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tempdep_cli.reporting.plots.labels import distinct_labels, wrapped

LONG = [
    f"Temperature sensor of building {building} floor {floor} north wing (degrees Celsius)"
    for building in "AB"
    for floor in range(6)
]
PIECES = ["7Networks_", "LH_", "RH_", "Default_", "1", "11", " ", "\t", "…", " #1", " #2", "x" * 20]


@settings(max_examples=60)
@given(
    st.lists(
        st.lists(st.sampled_from(PIECES) | st.text(max_size=3)).map("".join),
        max_size=8,
        unique=True,
    ),
    st.integers(20, 34),
)
def test_distinct_names_get_distinct_labels(names, limit):
    labels = distinct_labels(names, limit)
    assert list(labels) == names
    assert len({" ".join(label.split()) for label in labels.values()}) == len(names)
    assert all(label.isprintable() for label in labels.values())
    assert all(len(label.split(" #")[0]) <= limit for label in labels.values())


@pytest.mark.parametrize(
    "names",
    [
        LONG,
        [f"{'x' * 60}{at}" for at in range(12)],
        [f"{'x' * 40}{letter}{'y' * 40}" for letter in "abc"],
        [f"{'東京' * 20}{letter}{'大阪' * 20}" for letter in "北南"],
        [f"{'ab ' * 20}{middle}{' ab' * 20}" for middle in ("ab", "ab ab")],
        ["a\tb", "a\nb", "a b", "a b "],
    ],
)
def test_labels_are_short_and_differ(names):
    labels = list(distinct_labels(names).values())
    assert len({wrapped(label) for label in labels}) == len(names)
    assert max(map(len, labels)) <= 37


def test_a_long_name_keeps_what_sets_it_apart_and_a_short_one_all():
    labels = distinct_labels([*LONG, "Débit (m³/s) __x__"])
    assert labels[LONG[8]] == "Temperature…building B floor 2…"
    assert wrapped(labels[LONG[8]]) == "Temperature…\nbuilding B\nfloor 2…"
    assert labels["Débit (m³/s) __x__"] == "Débit (m³/s) __x__"


def test_a_common_word_is_kept_where_nothing_else_tells_two_names_apart():
    names = [
        f"7Networks_{side}_{area}_{at}"
        for side in ("LH", "RH")
        for area in ("Default_PFC", "SalVentAttn_TempOccPar", "Vis")
        for at in (11, 12)
    ]
    for name, label in distinct_labels(names, 24).items():
        assert name.split("_")[1] in label and label.endswith(name[-2:]) and len(label) <= 24
