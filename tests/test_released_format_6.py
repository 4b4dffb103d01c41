"""The folders in fixtures/format_6 still open whole, and take sets."""

import json
import shutil
from pathlib import Path

import pytest

from tempdep_cli import load
from tests.api.results import contents
from tests.running import ROOT, assert_holds, assert_same_tables

LINES = {"matrix": "matrix table.csv --max-lag 2", "network": "network table.csv --min-lag 0"}
pytestmark = pytest.mark.parametrize("name", LINES)


@pytest.fixture(autouse=True)
def stored(tempdep):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format_6", ".", dirs_exist_ok=True)
    Path("sets.csv").write_text("name,set\na,x\nb,x\nc,y\nd,y\n")


def assert_as_released(tempdep, line, name):
    output = tempdep(f"{line} --format json")
    released = json.loads(Path(f"{name}.json").read_text())
    del released["output"]
    assert_holds(json.loads(output.out), released)
    assert "earlier tempdep" not in output.err


def test_a_finished_folder_is_summarised_and_left_alone(tempdep, name):
    before = contents(Path(name))
    for line in (f"{LINES[name]} -o {name}", f"merge {name}"):
        assert_as_released(tempdep, line, name)
    assert contents(Path(name)) == before


def test_shards_are_resumed(tempdep, name):
    assert "Resuming" in tempdep(f"{LINES[name]} -o {name}_shards").err
    assert_same_tables(f"{name}_shards", name, exact=False)


def test_finished_folders_and_shards_take_sets(tempdep, name):
    assert_as_released(tempdep, f"{LINES[name]} -o {name} --labels sets.csv", name)
    tempdep(f"{LINES[name]} -o {name}_shards --shard 2/3 --labels sets.csv")
    assert_as_released(tempdep, f"merge {name}_shards", name)
    assert_same_tables(f"{name}_shards", name, exact=False)
    for result in (load(name), load(f"{name}_shards")):
        assert [*result.sets.values()] == [*"xxyy"] and result.manifest.format_version == 7
