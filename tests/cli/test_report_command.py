import base64
import hashlib
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli import load, temporal_test
from tempdep_cli.reporting import layout
from tempdep_cli.reporting.report import findings
from tempdep_cli.reporting.report.blocks import plain_table
from tempdep_cli.reporting.streams import printable
from tempdep_cli.studies.loading import load_folder
from tests.running import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
QUICK = "--measure pearson --null spectral --max-lag 2 -j 1"
NAMES = ["<script>alert(1)</script>", '"><img src=x onerror=f()>', "{{ 7*7 }} &amp; [b]$x$ 脳"]


class Page(HTMLParser):
    """A page's tags with their attributes, and the words of each section."""

    def __init__(self, path="report.html"):
        super().__init__()
        self.tags, self.words, self.section = [], {}, None
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag in ("section", "header", "style", "title", "footer"):
            self.section = dict(attributes).get("id", tag)

    def handle_data(self, data):
        self.words.setdefault(self.section, []).extend(data.split())

    def text(self, section):
        return " ".join(self.words[section])

    def svg(self):
        (image,) = [attributes for tag, attributes in self.tags if tag == "img"]
        return base64.b64decode(image["src"].removeprefix("data:image/svg+xml;base64,")).decode()


@pytest.fixture
def without_matplotlib(monkeypatch):
    """Also for the tests that need no figure, since drawing takes most of a report's time."""
    monkeypatch.setattr("tempdep_cli.runtime.extras.find_spec", lambda name: None)


@pytest.fixture
def matrix(tempdep, table):
    return tempdep(f"matrix table.csv -o out {QUICK}")


def checksums(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


@pytest.mark.usefixtures("without_matplotlib", "table")
@pytest.mark.parametrize("command", [f"matrix table.csv {QUICK}", "network table.csv -j 1"])
def test_the_findings_are_the_terminals(tempdep, command):
    Path("sets.csv").write_text("name,network\na,one\nb,one\nc,two\nd,two\ne,two\n")
    printed = tempdep(f"{command} --labels sets.csv -o out").out
    tempdep("report out -o report.html")
    page = Page()
    assert " ".join(printed.split("\n\n")[0].split()) in page.text("header")
    assert page.words["findings"][1:] == printed.split("\n\n", 1)[1].split()
    assert ("p", {"class": "verdict"}) in page.tags and ("table", {}) in page.tags
    assert ("one two 6 " in page.text("tables")) == command.startswith("matrix")


@pytest.mark.usefixtures("without_matplotlib")
def test_a_group_has_its_findings_and_every_difference(tempdep, rng):
    for subject in range(12):
        values = rng.normal(size=(60, 3))
        values[:, 0] += values[:, 1] * (3 if subject < 6 else 0.6)
        pd.DataFrame(values, columns=list("abc")).to_csv("t.csv", index=False)
        tempdep(f"matrix t.csv -o all/sub-{subject:02} {QUICK}")
    people = {"participant_id": [f"sub-{n:02}" for n in range(12)], "arm": np.repeat([*"uv"], 6)}
    pd.DataFrame(people).to_csv("p.csv", index=False)
    assert "tempdep group" in tempdep("report all -o report.html", code=2).err
    subjects = sorted(Path("all").iterdir())
    printed = tempdep("group -o all/group --participants p.csv --by arm", *subjects).out
    assert "such as all/group." in tempdep("report all -o report.html", code=2).err

    tempdep("report all/group -o report.html")
    page, row = Page(), load("all/group").pairs.iloc[0]
    assert page.words["findings"][1:] == printed.split("\n\n", 1)[1].split()
    estimates = f"{row.difference:+.3g} {row.standard_error:.3g} {row.ci_low:+.3g}"
    assert f"a b {estimates} {row.ci_high:+.3g}" in page.text("tables")


def test_a_saved_test_has_its_verdict_and_figure(tempdep, table):
    temporal_test(table["a"], table["b"], max_lag=3, permutations=99).save("out")
    tempdep("report out -o report.html")
    assert "b leads a by 2 steps" in Page().text("findings") and "<svg" in Page().svg()


@pytest.mark.usefixtures("without_matplotlib")
@pytest.mark.parametrize(
    "record",
    sorted([*FIXTURES.glob("*/*/run.json"), *FIXTURES.glob("*/group/group.json")]),
    ids=lambda path: str(path.parent.relative_to(FIXTURES)),
)
def test_a_folder_of_any_release_is_reported_and_left_alone(tempdep, record):
    shutil.copytree(record.parent, "old")
    before, result = checksums("old"), load_folder(Path("old"))
    said = tempdep("report old -o report.html").out
    version = re.search(r'"tempdep": "(.*?)"', record.read_text("utf-8"))[1]
    assert f"run with tempdep {version}" in Page().text("methods")
    assert all(" ".join(own.split()) in Page().text("warnings") for own in result.warnings)
    assert checksums("old") == before
    assert ("which lists" in said) == bool(result.warnings)


def test_an_old_groups_differences_are_shown_without_what_it_did_not_store():
    pairs = [{"x": "a", "y": "b", "difference": 1}]
    formats = {"difference": ("difference", str), "SE": ("standard_error", str)}
    assert plain_table(layout.pair_table(pairs, formats, 40)).headers == ["x", "y", "difference"]


def test_names_stay_text_and_nothing_is_fetched(tempdep, table):
    table[[*"bae"]].set_axis(NAMES, axis=1).to_csv("<b>.csv", index=False)
    tempdep(f"matrix '<b>.csv' -o '<i>' {QUICK} --transform", f"{NAMES[0]}=zscore")
    tempdep("report '<i>' -o report.html")
    page = Page()
    assert all(name in page.text(part) for name in NAMES[:2] for part in ("findings", "tables"))
    assert NAMES[0] in page.text("methods") and "<i>" in page.text("title")
    assert not {tag for tag, _ in page.tags} & {"script", "b", "i", "link", "iframe"}
    links = [own[name] for _, own in page.tags for name in ("src", "href") if name in own]
    assert links and all(link.startswith(("#", "data:")) for link in links)
    assert not re.search(r"url\(|@import", page.text("style"))
    (policy,) = [own["content"] for _, own in page.tags if "http-equiv" in own]
    assert policy.startswith("default-src 'none'; img-src data:;")
    drawn = ElementTree.fromstring(page.svg())
    assert any("&amp;" in text for text in drawn.itertext())
    assert not [element for element in drawn.iter() if element.tag.endswith("script")]


@given(st.lists(st.text("a <&[]\\\n\x1b脳", min_size=1), min_size=2, max_size=2))
def test_a_collected_table_keeps_any_name_whole_and_in_its_column(names):
    with layout.collecting() as blocks:
        layout.show(layout.pair_table([dict(zip("xy", names, strict=True))], {}, 1))
    assert [cell.text for cell in plain_table(blocks[0]).rows[0]] == list(map(printable, names))


@pytest.mark.usefixtures("matrix")
def test_the_page_is_the_same_each_time_and_disturbs_no_later_run(tempdep):
    tempdep("report out -o out/report.html")
    first = Path("out/report.html").read_bytes()
    assert "nothing was computed" in tempdep(f"matrix table.csv -o out {QUICK}").err
    tempdep("report -o out/report.html", Path("out").resolve())
    assert Path("out/report.html").read_bytes() == first
    svg = Page("out/report.html").svg()
    used = set(re.findall(r'(?:url\(|href=")#(\w+)', svg))
    assert used and used <= set(re.findall(r' id="(\w+)"', svg))
    assert "Warning" not in tempdep(f"matrix table.csv -o out {QUICK} --overwrite").err
    assert Path("out/report.html").read_bytes() == first


@pytest.mark.usefixtures("matrix", "without_matplotlib")
def test_an_edited_page_or_another_file_is_replaced_only_on_request(tempdep):
    tempdep("report out -o report.html")
    page = Path("report.html")
    written = page.read_bytes()
    for content in (written.replace(b"We analysed", b"I analysed"), b"<p>mine</p>", b""):
        page.write_bytes(content)
        assert "--overwrite" in tempdep("report out -o report.html", code=2).err
        assert page.read_bytes() == content
    tempdep("report out -o report.html --overwrite")
    assert page.read_bytes() == written


@pytest.mark.usefixtures("matrix", "without_matplotlib")
def test_without_matplotlib_the_page_says_so_and_a_plot_is_refused(tempdep):
    assert "Warning: The page has no figure" in tempdep("report out -o report.html").err
    assert "no figure" in Page().text("figure")
    assert "tempdep[plot]" in tempdep("report out --plot a.png", code=2).err


@pytest.mark.usefixtures("matrix", "without_matplotlib")
def test_a_long_table_is_cut_and_says_so(tempdep, monkeypatch):
    monkeypatch.setattr(findings, "MOST_ROWS", 3)
    tempdep("matrix table.csv -o all --permutations 0 --measure pearson")
    (shown,) = findings.findings_tables(load("all"))
    largest = load("all").pairs.nlargest(3, "statistic")
    assert [[x.text, y.text] for x, y, *_ in shown.table.rows] == largest[[*"xy"]].values.tolist()
    tempdep("report all -o report.html")
    assert "the first 3 of 20" in Page().text("tables") and "pairs.parquet" in Page().text("tables")


@pytest.mark.usefixtures("matrix")
def test_a_figure_is_redrawn_without_the_data(tempdep):
    Path("table.csv").unlink()
    tempdep("report out --plot plain.png")
    tempdep("report out --plot signed.png --plot-sign")
    assert Path("plain.png").read_bytes().startswith(b"\x89PNG")
    assert Path("plain.png").read_bytes() != Path("signed.png").read_bytes()


@pytest.mark.usefixtures("matrix")
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("out", "Add -o report.html"),
        ("absent -o absent/r.html", "does not exist"),
        ("table.csv -o r.html", "is a file"),
        ("out -o out", "is a folder"),
        ("out -o out/run.json --overwrite", "End the name in .html"),
        ("out -o r.html --plot r.html", "End the name in .png"),
        (f"{FIXTURES}/format_4/matrix_shards -o r.html", "is not finished"),
        (f"{FIXTURES}/format_4/network -o r.html --plot-sign", "Leave it out"),
        (f"{FIXTURES}/format_4/subjects -o r.html", "combine the subjects: tempdep group"),
    ],
)
def test_a_refusal_names_the_way_out_and_writes_nothing(tempdep, arguments, said):
    before = checksums(".")
    assert said in tempdep(f"report {arguments}", code=2).err
    assert checksums(".") == before and not Path("absent").exists()


@pytest.mark.usefixtures("matrix")
def test_a_changed_table_is_refused(tempdep):
    pd.read_parquet("out/pairs.parquet").assign(pvalue=0.0).to_parquet("out/pairs.parquet")
    assert "changed since tempdep wrote it" in tempdep("report out -o r.html", code=2).err


def test_the_help_loads_no_template_engine():
    code = "import sys, tempdep_cli.cli.main; print({'jinja2', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"set()"
