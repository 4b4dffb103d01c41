"""The picture of a network, read back from its artists and compared with the links."""

import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.legend import Legend
from matplotlib.markers import MarkerStyle
from matplotlib.patches import FancyBboxPatch, Polygon

from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.network import plot_network
from tempdep_cli.reporting.plots.network.links import FAINT_LINE

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

MARKS = {1: " (+)", -1: " (−)", None: ""}
COLOURS = {1: to_hex(canvas.BLUE), -1: to_hex(canvas.VERMILION), None: to_hex("0.15")}
SHAPES = [("linear", 1), ("linear", -1), ("bent", None), ("spread", 1), ("spread", -1)]
LONG = [
    f"Temperature sensor of building {building} floor {floor} north wing (degrees Celsius)"
    for building in "AB"
    for floor in range(6)
]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def series(count):
    return [f"s{at}" for at in range(count)]


def link(y, x, **changes):
    plain = {"statistic": 0.2, "optimal_lag": 1, "kind": "linear", "sign": 1, "firm": True}
    return {"y": y, "x": x} | plain | changes


def random_links(names, count, lags=(1, 2, 3), **changes):
    """Links of every kind between different pairs, strongest first."""
    rng = np.random.default_rng(count)
    pairs = list(itertools.combinations(names, 2))
    return [
        link(
            *pairs[pair][:: rng.choice([1, -1])],
            statistic=0.6 * (1 - at / count),
            optimal_lag=lags[at % len(lags)],
            kind=SHAPES[at % 5][0],
            sign=SHAPES[at % 5][1],
            **changes,
        )
        for at, pair in enumerate(rng.choice(len(pairs), count, replace=False))
    ]


def doubted(links, doubt="hidden driver"):
    return [one | {"firm": False, "doubt": doubt} for one in links]


def panels(names, links, targets=None):
    figure = plot_network(names, targets or names, links, "", None)
    return {axes.get_label(): axes for top in figure.axes for axes in [top, *top.child_axes]}


def words(axes):
    return " ".join(" ".join(text.get_text().split()) for text in axes.texts)


def legends(axes):
    return {
        one.get_title().get_text(): [text.get_text() for text in one.get_texts()]
        for one in axes.get_children()
        if isinstance(one, Legend)
    }


def lags_of(one):
    return f"{one['optimal_lag']}{MARKS[one['sign']]}"


def arrows(axes):
    """Each line by the names nearest to its ends, with its label and whether it has a head."""
    boxes = [patch.get_bbox() for patch in axes.patches if isinstance(patch, FancyBboxPatch)]
    tips = [patch.get_xy()[0] for patch in axes.patches if isinstance(patch, Polygon)]
    names = [text.get_text() for text in axes.texts if not text.get_bbox_patch()]
    labels = [text for text in axes.texts if text.get_bbox_patch()]

    def nearest(point):
        gaps = [np.hypot(*(point - np.clip(point, box.min, box.max))) for box in boxes]
        return names[np.argmin(gaps)]

    found = {}
    for line, label in zip(axes.lines, labels, strict=True):
        points = line.get_xydata()
        assert (points == label.get_position()).all(axis=1).any()
        heads = [tip for tip in tips if np.hypot(*(tip - points[-1])) < 12]
        ends = nearest(points[0]), nearest(points[-1])
        found[ends] = line, label.get_text(), any(nearest(tip) == ends[1] for tip in heads)
    return found


def rows(axes):
    """The cells of each row of a ranking, from the top."""
    cells = sorted((*text.get_position()[::-1], text.get_text()) for text in axes.texts)
    lines = [[cell[2] for cell in row] for _, row in itertools.groupby(cells, lambda one: one[0])]
    return [line for line in lines if len(line) > 1][1:]


def row_of(one):
    verb = "leads" if one["optimal_lag"] else "moves with"
    if one["firm"] is False:
        verb = f"seems to {verb.replace('s', '')}"
    return [one["y"], verb, one["x"], lags_of(one), one["kind"], f"{one['statistic']:.3f}"]


def marks(axes):
    """The (leader, follower, label of its collection) of each mark in a fully named matrix."""
    across, down = (
        [text.get_text() for text in own]
        for own in (axes.get_xticklabels(), axes.get_yticklabels())
    )
    return {
        (across[int(x)], down[int(y)], group.get_label()): (group, at)
        for group in axes.collections
        for at, (x, y) in enumerate(group.get_offsets())
    }


@pytest.mark.parametrize(("count", "links"), [(6, 7), (25, 18), (126, 20)])
def test_arrows_show_each_link_with_its_lag_sign_kind_and_effect(count, links):
    found = random_links(series(count), links)
    drawn = arrows(panels(series(count), found)["graph"])
    assert list(drawn) == [(one["y"], one["x"]) for one in found]
    for one, (line, label, has_head) in zip(found, drawn.values(), strict=True):
        assert (label, has_head) == (lags_of(one), True)
        assert to_hex(line.get_color()) == COLOURS[one["sign"]]
        assert line.is_dashed() == (one["kind"] != "linear")
        assert (line.get_dash_capstyle() == "round") == (one["kind"] == "spread")
    assert (np.diff([line.get_linewidth() for line, _, _ in drawn.values()]) < 0).all()


def test_the_legend_and_notes_explain_what_is_drawn():
    drawn = panels(series(9), [link("s0", "s1", statistic=0.4), link("s1", "s0", sign=-1)])
    assert legends(drawn["legend"]) == {
        "Kind": ["linear"],
        "Sign": ["(+) positive", "(−) negative"],
        "Effect": ["0.200", "0.400"],
    }
    assert set(arrows(drawn["graph"])) == {("s0", "s1"), ("s1", "s0")}
    assert "Not shown: 7 more series without any of these links." in words(drawn["notes"])


def test_a_river_is_a_tree_of_lines_without_heads_and_its_doubts_are_counted():
    names = series(25)
    tree = [link(names[at // 2], names[at + 1], optimal_lag=0) for at in range(24)]
    rest = random_links(names, 80)
    drawn = panels(names, doubted(rest[:30], "mixing") + tree + doubted(rest[30:], "other series"))
    lines = arrows(drawn["graph"])
    assert list(lines) == [(one["y"], one["x"]) for one in tree]
    assert not any(has_head for _, _, has_head in lines.values())
    assert words(drawn["title"]) == "24 firm links among 25 series"
    assert words(drawn["remarks"]) == (
        "80 links are not firm, and not drawn: "
        "explained by other series (50), mixing within a time step (30)"
    )


@pytest.mark.parametrize(
    ("firm", "doubt", "reason"),
    [(False, "common effect", "common effect"), (None, "unchecked", "not checked")],
)
def test_a_few_links_that_are_not_firm_are_faint_however_strong(firm, doubt, reason):
    weak = link("s1", "s2", statistic=0.9, firm=firm, doubt=doubt)
    drawn = panels(series(3), [weak, link("s0", "s1")])
    lines = arrows(drawn["graph"])
    faint, bold = lines["s1", "s2"][0], lines["s0", "s1"][0]
    assert faint.get_color() == FAINT_LINE and faint.get_linewidth() < bold.get_linewidth()
    assert words(drawn["remarks"]) == f"1 link is not firm, and drawn faint: {reason} (1)"
    assert legends(drawn["legend"])["Effect"] == ["0.200", "not firm"]


def test_links_that_were_never_checked_are_neither_firm_nor_doubted():
    drawn = panels(series(5), random_links(series(5), 2, firm=None, doubt="unchecked"))
    assert words(drawn["title"]) == "2 direct links among 5 series"
    assert "firm" not in " ".join(map(words, drawn.values())) + str(legends(drawn["legend"]))
    assert FAINT_LINE not in [line.get_color() for line in drawn["graph"].lines]


def test_without_a_firm_link_the_strongest_doubted_are_hollow_with_their_reason():
    found = doubted(random_links(series(25), 95, explained_by="s1, s2"), "other series")
    drawn = panels(series(25), found)
    assert words(drawn["title"]) == "0 firm links among 25 series"
    assert "95 links are not firm, and the first 20 are drawn faint" in words(drawn["remarks"])
    assert rows(drawn["ranking"]) == [[*row_of(one), "explained by s1, s2"] for one in found[:20]]
    assert {bars[0].get_facecolor()[3] for bars in drawn["ranking"].containers} == {0}


def test_no_link_leaves_the_title():
    assert {name: words(axes) for name, axes in panels(series(3), []).items()} == {
        "title": "0 direct links among 3 series"
    }


def test_a_tangle_becomes_a_ranking_with_the_firm_links_first():
    found = random_links(series(9), 30, lags=(0, 1, 2))
    axes = panels(series(9), doubted(found[:2]) + found[2:])["ranking"]
    assert rows(axes) == [[*row_of(one), ""] for one in found[2:]] + [
        [*row_of(one), "hidden driver"] for one in doubted(found[:2])
    ]
    bars = [own[0] for own in axes.containers]
    lengths = [
        bar.get_width() / one["statistic"]
        for bar, one in zip(bars, found[2:] + found[:2], strict=True)
    ]
    assert lengths == pytest.approx([lengths[0]] * 30)
    assert [to_hex(bar.get_facecolor()) for bar in bars[:28]] == [
        COLOURS[one["sign"]] for one in found[2:]
    ]


def test_a_matrix_marks_every_firm_link_and_ranks_the_first():
    found = random_links(series(30), 100)
    drawn = panels(series(30), doubted(found[:10]) + found[10:])
    kinds = ["linear, positive", "linear, negative", "bent", "spread, widens", "spread, narrows"]
    expected = [
        (one["y"], one["x"], kinds[SHAPES.index((one["kind"], one["sign"]))]) for one in found[10:]
    ]
    shown = marks(drawn["matrix"])
    assert set(shown) == set(expected)
    _, lag_key, _ = (one for one in drawn["legend"].get_children() if isinstance(one, Legend))
    lags = {to_hex(one.get_markerfacecolor()): one.get_label() for one in lag_key.legend_handles}
    own = [shown[mark] for mark in expected]
    assert [lags[to_hex(group.get_facecolors()[at])] for group, at in own] == [
        str(one["optimal_lag"]) for one in found[10:]
    ]
    assert (np.diff([group.get_sizes()[at] for group, at in own]) < 0).all()
    down = MarkerStyle("v")
    assert np.allclose(
        own[1][0].get_paths()[0].vertices, down.get_transform().transform(down.get_path().vertices)
    )
    assert "The 10 strongest of the 90" in words(drawn["ranking"])
    assert rows(drawn["ranking"]) == [row_of(one) for one in found[10:20]]


def test_hundreds_of_links_are_all_marked_and_the_first_twenty_named():
    found = random_links(series(300), 600, lags=range(1, 13))
    drawn = panels(series(300), found)
    assert sum(len(group.get_offsets()) for group in drawn["matrix"].collections) == 600
    assert rows(drawn["ranking"]) == [row_of(one) for one in found[:20]]
    assert legends(drawn["legend"])["Lag"] == ["1–3", "4–6", "7–8", "9–10", "11–12"]
    assert "names only some" in words(drawn["notes"])


def test_the_rows_of_a_matrix_are_targets_and_lag_0_is_mirrored_among_them():
    names = series(70)
    drawn = panels(names, [link(name, "s1", optimal_lag=0) for name in names[2:57]], names[1:3])
    assert words(drawn["title"]) == "55 firm links into 2 targets, among 70 series"
    expected = {(name, "s1") for name in names[2:57]} | {("s1", "s2")}
    assert {mark[:2] for mark in marks(drawn["matrix"])} == expected


def test_a_mirrored_link_does_not_cover_a_lead():
    both = [link("s0", "t", optimal_lag=0), link("t", "s0", sign=-1)]
    shown = marks(panels([*series(14), "t"], both + random_links(series(14), 70))["matrix"])
    assert {mark for mark in shown if "t" in mark} == {
        ("s0", "t", "linear, positive"),
        ("t", "s0", "linear, negative"),
    }


def test_a_link_at_several_lags_is_shown_as_such_in_every_form():
    lags = [{"lag": lag, "sign": -1 if lag == 5 else 1} for lag in (1, 2, 3, 5, 7)]
    several = link("s0", "t", statistic=0.9, lags=lags)
    names = [*series(14), "t"]
    drawn = panels(names, [several])
    line, label, _ = arrows(drawn["graph"])["s0", "t"]
    assert label == "1–3, 7 (+)\n5 (−)" and to_hex(line.get_color()) not in COLOURS.values()
    assert legends(drawn["legend"])["Sign"] == ["differs by lag"]
    drawn = panels(names, [several, *random_links(series(14), 70)])
    assert rows(drawn["ranking"])[0][3] == "1–3, 7 (+), 5 (−)"
    boxed = [mark[:2] for mark in marks(drawn["matrix"]) if mark[2] == "also at other lags"]
    assert boxed == [("s0", "t")]


@pytest.mark.parametrize(
    ("names", "links", "form"),
    [
        (LONG, 12, "graph"),
        (series(16), 20, "graph"),
        (series(126), 20, "graph"),
        (series(126), 44, "ranking"),
        (LONG, 30, "ranking"),
        (LONG, 62, "matrix"),
        (series(300), 400, "matrix"),
    ],
)
def test_no_text_overlaps_other_text_or_leaves_the_figure(names, links, form):
    found = random_links(names, links)
    found[0]["lags"] = [{"lag": 1, "sign": 1}, {"lag": 3, "sign": -1}]
    drawn = panels(names, found)
    assert form in drawn
    texts = [text for axes in drawn.values() for text in axes.texts if text.get_text()]
    texts += [one for one in drawn["legend"].get_children() if isinstance(one, Legend)]
    if matrix := drawn.get("matrix"):
        texts += [*matrix.get_xticklabels(), *matrix.get_yticklabels()]
        texts += [matrix.xaxis.label, matrix.yaxis.label]
    boxes, whole = [text.get_window_extent() for text in texts], drawn[form].figure.bbox
    assert all(whole.contains(*box.min) and whole.contains(*box.max) for box in boxes)
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    for at, line in enumerate(drawn["graph"].lines if form == "graph" else []):
        own = [text for text in line.axes.texts if text.get_bbox_patch()][at]
        points = line.get_transform().transform(line.get_xydata())
        others = [box for text, box in zip(texts, boxes, strict=True) if text is not own]
        assert not any(box.count_contains(points) for box in others)


def test_each_set_has_a_named_band_of_the_graph():
    sets = {"s5": "late", "s0": "early", "s3": "late", "s1": "early"}
    found = [link("s0", "s5"), link("s1", "s3"), link("s3", "s2")]
    figure = plot_network(series(6), series(6), found, "", None, (), sets)
    texts = {text.get_text(): text.get_position()[1] for text in figure.axes[0].texts}
    assert texts["late"] == texts["s3"] == texts["s5"] < texts["early"] == texts["s0"]
    assert texts["s0"] == texts["s1"] < texts["(no set)"] == texts["s2"]
    assert "Each band holds one set." in figure.get_label()


def test_a_tangle_among_sets_is_a_matrix_in_their_order():
    names, found = series(9), random_links(series(9), 30)
    sets = {name: "uv"[at % 2] for at, name in enumerate(names)}
    matrix = plot_network(names, names, found, "", None, (), sets).axes[0]
    assert [text.get_text() for text in matrix.get_yticklabels()] == names[::2] + names[1::2]
    assert {mark[:2] for mark in marks(matrix)} == {(one["y"], one["x"]) for one in found}


@pytest.mark.parametrize("links", [3, 30, 62])
def test_names_stay_text_in_every_form(tmp_path, links):
    names = [f"_${at}^_$<&" for at in range(12)]
    found = random_links(names, links)
    plot_network(names, names, found, "", tmp_path / "n.svg")
    shown = set(ElementTree.parse(tmp_path / "n.svg").getroot().itertext())
    assert {one[side] for one in found for side in "xy"} <= shown


def test_the_same_links_give_the_same_picture(tmp_path):
    for name in ("a.png", "b.png"):
        plot_network(series(9), series(9), random_links(series(9), 10), "", tmp_path / name)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
