import json
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from tempdep_cli.cli.main import app
from tests.advice import flags_by_command

PAIR = "test table.csv -x a -y b --measure pearson --permutations 19"


def test_the_extension_chooses_the_format(tempdep, table):
    for name in ("r.csv", "r.TSV", "r.json", "results"):
        tempdep(f"{PAIR} -o {name}")
    expected = pd.read_parquet("results")
    as_json = pd.DataFrame(json.loads(Path("r.json").read_text()))
    for found in (pd.read_csv("r.csv"), pd.read_csv("r.TSV", sep="\t"), as_json):
        pd.testing.assert_frame_equal(found, expected)
    assert "does not write .xlsx" in tempdep(f"{PAIR} -o r.xlsx", code=2).err
    assert not Path("r.xlsx").exists()


@pytest.mark.parametrize(
    "line", ["matrix parts -o parts", "matrix parts/ -o parts/out", "inspect parts -o parts/r.pq"]
)
def test_results_do_not_go_into_an_input_folder(tempdep, table, line):
    Path("parts").mkdir()
    table.to_parquet("parts/0.parquet")
    assert "is an input" in tempdep(line, code=2).err
    assert [path.name for path in Path("parts").iterdir()] == ["0.parquet"]


def test_simulate_replaces_only_its_own_files(tempdep):
    tempdep("simulate linear --dimension 2")
    tempdep("simulate linear --overwrite")
    Path("y.csv").write_text("Date,Close\n")
    assert "Move it away" in tempdep("simulate linear --overwrite", code=2).err
    assert Path("y.csv").read_text() == "Date,Close\n"


def test_csv_on_a_terminal_spells_out_control_characters(tempdep, table, monkeypatch):
    table.rename(columns={"a": "a\x1b[2J\x9b"}).to_parquet("t.parquet")
    assert "a\x1b[2J" in tempdep("inspect t.parquet --format csv").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "a\\x1b[2J\\x9b," in tempdep("inspect t.parquet --format csv").out


@pytest.mark.parametrize(("name", "warned"), [("p.png", True), ("p.svg", False)])
def test_letters_that_the_fonts_lack_are_announced(tempdep, table, name, warned):
    pytest.importorskip("matplotlib")
    table[["a", "b"]].rename(columns={"a": "ঔষধ"}).to_csv("t.csv", index=False)
    from matplotlib import font_manager

    with pytest.MonkeyPatch.context() as patch:
        own = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"]
        patch.setattr(font_manager.fontManager, "ttflist", own)
        errors = tempdep(f"test t.csv --measure pearson --plot {name}").err
    assert ("shows boxes for ঔষধ" in errors) == warned


@pytest.mark.parametrize("name", ["", *(c.callback.__name__ for c in app.registered_commands)])
def test_the_help_has_no_stray_types_or_brackets(tempdep, name):
    shown = tempdep(f"{name} -h").out
    assert not re.search(r"<\w+>|<list|\{(?!id\})\w|\[\[|default: \(|\[dim", shown)
    assert name != "test" or "[OPTIONS] X [Y]" in shown


@pytest.mark.parametrize("name", [c.callback.__name__ for c in app.registered_commands])
def test_the_help_is_short_and_every_option_is_one_flag_away(tempdep, monkeypatch, name):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 80)
    short = tempdep(f"{name} --help").out
    assert len(short.splitlines()) <= 64 and "--encoding" not in short
    full = tempdep(f"{name} --help-all").out if "--help-all" in short else short
    listed = set(re.findall(r"(?<!\S)--?[a-z0-9-]+", full.partition("Examples")[0]))
    flags = {flag for flag in flags_by_command()[name] if flag.startswith("-")}
    assert flags - listed == ({"--stack"} if name == "test" else set())
    assert tempdep(f"{name} --help").out == short


def test_memory_reaches_the_plan(tempdep, table):
    for line in (PAIR, "matrix table.csv -o out", "matrix table.csv --dry-run", "power linear"):
        assert "this job has 52 MB" in tempdep(f"{line} --memory 50M", code=2).err
