"""Tables of labels, as atlases ship them, give each series its own row or are refused."""

from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.labels import read_labels

COUNTED = "col1 col2 col3"
ABC = {"A": "v", "B": "v", "C": "m"}
DSEG = "index\tname\tcolor\tnetwork\n0\tBackground\t#000\tn/a\n1\tA\t#f00\tv\n2\tB\t#f00\tv\n"
DSEG += "3\tC\t#0f0\tm\n"
SPARSE = "index,name,network\n10,A,v\n17,B,v\n2001,C,m\n"
TWO_KEYS = "roi_id,key,name,network\n1,23,A,v\n2,1,B,v\n3,18,C,m\n"
SCHAEFER = ["7Networks_LH_Vis_1", "7Networks_LH_Default_PCC_1", "7Networks_RH_Vis_1"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def matched(text, columns, suffix=""):
    Path("t.tsv").write_text(text)
    return read_labels(f"t.tsv{suffix}").matched(columns.split(), Notices())


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        *((DSEG, own) for own in (COUNTED, "A B C", "a b c", "0 1 2", "1 2 3", "V1 V2 V3")),
        (DSEG, "col2 col3 col4"),  # after a column of times
        *((SPARSE, own) for own in ("#10 #17 #2001", "r10 r17 r2001", "10.0 17.0 2001.0", COUNTED)),
        (TWO_KEYS, COUNTED),
        (TWO_KEYS, "ROI_23 ROI_01 ROI_18"),
        ("index,name,network\n0,A,v\n1,B,v\n2,C,m\n", "ROI_1 ROI_2 ROI_3"),
        ("name,network\nBackground,\nA,v\nB,v\nC,m\n", COUNTED),
        ("index,label,network_label,cifti_label\n1,A,v,x\n2,B,v,y\n3,C,m,z\n", COUNTED),
        ("ROI ID;Region Name;System\n1;A;v\n2;B;v\n3;C;m\n", COUNTED),
        ("Atlas, version 2\n\n" + DSEG + "\nSource: a paper\n", COUNTED),
        ("index,name,abbreviation,network\n1,A,p,v\n2,B,q,v\n3,C,r,m\n", "p q r"),
        ("ticker,sector\nA,v\nB,v\nZ,x\nC,m\n", "A B C"),
        ("ticker,country\nA,v\nB,v\nC,m\nC,m\n", "A B C"),
        ("column,name,set\ncol9,A,v\ncol2,B,v\ncol4,C,m\n", "col9 col2 col4"),
    ],
)
def test_each_series_gets_its_name_and_set(text, columns):
    labelled = matched(text, columns)
    assert labelled.names == dict(zip(columns.split(), ABC, strict=True))
    assert list(labelled.sets.items()) == list(ABC.items())


@pytest.mark.parametrize(
    ("text", "columns", "reason"),
    [
        (DSEG, "col1 col2", "2 series are only counted.*3 rows besides the background"),
        (DSEG, "col1 col2 col3 col4", "only counted"),
        (DSEG, "1 2", "only counted"),  # a masker may have dropped any one region
        (DSEG.replace("Background", "Air"), COUNTED, "has 4 rows"),
        (DSEG, "0 2 3", "no region for the series 0"),
        (SPARSE, "#10 #17 #2002", "no region for the series #2002"),
        ("index,name\n0,A\n1,B\n2,C\n3,D\n", "r1 r3", "counts from 0"),
        (SPARSE, "x y z", "No column of t.tsv"),
        (SPARSE + "17,D,m\n", "#10 #17", "2 rows for the series #17"),
        ("id,key,name\n1,2,A\n2,1,B\n3,3,C\n", COUNTED, "'id', 'key' match the series to diff"),
        ("id,key,name\n5,7,A\n7,5,B\n", "r5 r7", "different rows"),
        ("name,label\nA,B\nB,A\n", "A B", "different rows"),
        ("index,name\n17,A\n10,B\n30,C\n", COUNTED, "in another order"),
        ("name,set\nV1,v\nV2,v\nMT,m\n", "V1 V2 V3", "names only 2 of the 3"),
        ("name,set\nA,v\nX,v\nY,m\n", "A B C", "names only 1 of the 3"),
        ("name,set\nA,v\nA,m\nB,m\n", "A B", "2 rows for the series A"),
        ("name,set\nA,v\nB,m\n", "r5 r7", "no column of such numbers"),
        ("A,v\nB,v\nC,m\n", "A B C", "has no header"),
        ("A\nB\nC\nD\n", COUNTED, "header was taken to be A"),
        ("index,colour\n1,red\n2,red\n3,blue\n", COUNTED, "neither names nor sets"),
        ("column,name\nA,B\n", "A B", "name 'B' to several series"),
        ("name,set\n", "A B", "needs a header, and a row"),
    ],
)
def test_a_doubtful_match_is_refused(text, columns, reason):
    with pytest.raises(InputError, match=reason):
        matched(text, columns)


@given(st.permutations(range(6)), st.permutations(range(6)), st.sampled_from([0, 1]), st.data())
def test_no_order_of_rows_or_series_changes_a_match(rows, series, first, data):
    is_sparse, prefix = data.draw(st.booleans()), data.draw(st.sampled_from(["", "#", "ROI_"]))
    index = [7 * at + 3 if is_sparse else at + first for at in range(6)]
    numbers = index if is_sparse else range(start := data.draw(st.integers(0, 1)), start + 6)
    table = pd.DataFrame([(index[at], f"n{at}", f"s{at % 2}") for at in rows])
    labels = read_labels(table.set_axis(["index", "name", "network"], axis=1))
    labelled = labels.matched([f"{prefix}{numbers[at]}" for at in series], Notices())
    assert labelled.names == {f"{prefix}{numbers[at]}": f"n{at}" for at in range(6)}
    assert list(labelled.sets.items()) == [(f"n{at}", f"s{at % 2}") for at in rows]


def test_schaefers_names_hold_their_networks():
    lines = "".join(f"{at}\t{name}\t120\t18\t131\t0\n" for at, name in enumerate(SCHAEFER, 1))
    expected = dict(zip(SCHAEFER, ["Vis", "Default", "Vis"], strict=True))
    assert matched(lines, COUNTED).sets == matched(lines, " ".join(SCHAEFER)).sets == expected
    assert matched(lines, COUNTED, ":none").sets == {}


def test_the_column_of_sets_can_be_chosen():
    text = "name,lobe,network,yeo\nA,f,v,1\nB,p,v,1\nC,p,m,2\n"
    assert (usual := matched(text, "A B C")).sets == ABC and "--labels t.tsv:lobe" in usual.notes[0]
    assert [*matched(text, "A B C", ":Lobe").sets.values()] == ["f", "p", "p"]
    assert [*matched(text, "A B C", ":yeo").sets.values()] == ["1", "1", "2"]
    with pytest.raises(InputError, match="Did you mean 'lobe'"):
        matched(text, "A B C", ":lobes")
    Path("t.tsv:lobe").write_text("name,set\nA,x\n")
    assert read_labels("t.tsv:lobe").matched(["A"], Notices()).sets == {"A": "x"}


def test_names_alone_and_sets_alone():
    named = matched("name\nFrontal Pole\nInsula\nMiddle Frontal Gyrus\n", COUNTED)
    assert [*named.names.values()] == ["Frontal Pole", "Insula", "Middle Frontal Gyrus"]
    assert not named.sets
    assert matched("network\nv\nv\nm\n", COUNTED).sets == {"col1": "v", "col2": "v", "col3": "m"}


def test_regions_that_share_a_name_stay_apart():
    sided = "index,name,hemisphere\n11,Caudate,L\n50,Caudate,R\n16,Stem,n/a\n"
    assert [*matched(sided, "#11 #50 #16").names.values()] == ["Caudate_L", "Caudate_R", "Stem"]
    plain = matched("index,name\n11,Caudate\n50,Caudate\n16,Stem\n", "#50 #16")
    assert plain.names == {"#50": "Caudate_50", "#16": "Stem"} and not plain.sets


def test_series_without_a_row_or_a_set_are_named():
    labelled = matched("name,set\nB,v\nA,n/a\nC,m\n", "global A B C")
    assert [*labelled.names] == ["B", "A", "C", "global"] and [*labelled.sets] == ["B", "C"]
    assert "no row for global" in labelled.notes[1] and "no set to A" in labelled.notes[2]


def test_objects_and_binary_files_are_read_alike():
    frame = pd.DataFrame({"name": [*ABC], "network": [*ABC.values()]})
    frame.to_parquet("t.parquet")
    by_name = frame.set_index("name")
    for source in (
        frame,
        by_name,
        by_name["network"],
        ABC,
        frame.to_dict("list"),
        Path("t.parquet"),
    ):
        assert read_labels(source).matched([*"CBA"], Notices()).sets == ABC
    with pytest.raises(InputError, match="must be a file, a DataFrame"):
        read_labels([*ABC])
