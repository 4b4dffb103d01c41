"""``load`` opens the finished folders of every release, and says why it cannot open others."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tempdep_cli import GroupResult, InputError, TempdepWarning, load
from tests.api.results import assert_same_result, contents
from tests.running import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
FIXTURES = ROOT / "tests" / "fixtures"
RELEASED = [
    "format_1/finished",
    "released/finished",
    "format_2/finished",
    "format_2/runs",
    "format_2/group",
    "format_3/matrix",
    "format_4/matrix",
    "format_4/network",
    "format_4/group",
    "format_5/network",
    "format_5/same_time",
    "format_6/matrix",
    "format_6/network",
]


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_folder_loads_plots_and_saves(name, tmp_path):
    stored = Path(shutil.copytree(FIXTURES / name, tmp_path / "stored"))
    before, result = contents(stored), load(stored)
    assert contents(stored) == before
    assert isinstance(result, GroupResult) == name.endswith("group")
    for path in stored.glob("*.parquet"):
        table = pd.read_parquet(path)
        pd.testing.assert_frame_equal(getattr(result, path.stem)[table.columns], table)
    assert len(result.plot(tmp_path / "plot.svg").axes) >= 1
    result.save(tmp_path / "again")
    assert_same_result(load(tmp_path / "again"), result)


def test_numbers_that_mean_something_else_are_warned_of_after_saving_too(tmp_path):
    load(FIXTURES / "format_2" / "runs").save(tmp_path)
    with pytest.warns(TempdepWarning, match="An earlier tempdep computed these pairs"):
        assert load(tmp_path).manifest.begun_as == 2


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("format_1/half_finished", "not finished"),
        ("format_4/network_shards", "same tempdep network command again, or tempdep merge"),
        ("format_4/subjects", "holds no readable results"),
        ("format_4", "holds no readable results"),  # its group.json and test.json are printed ones
        ("format_4/table.csv", "is a file"),
        ("nowhere", "does not exist"),
    ],
)
def test_what_is_no_finished_folder_is_refused(name, reason):
    with pytest.raises(InputError, match=reason):
        load(FIXTURES / name)


@pytest.mark.parametrize("is_removed", [False, True])
def test_a_needed_table_that_was_changed_is_refused(run, kind, tmp_path, is_removed):
    run().save(tmp_path)
    path = tmp_path / ("points.parquet" if kind == "test" else "pairs.parquet")
    path.unlink() if is_removed else pd.read_parquet(path)[1:].to_parquet(path)
    with pytest.raises(InputError, match=f"changed since tempdep wrote it: .*{path.name}"):
        load(tmp_path)


@pytest.mark.parametrize("kind", ["matrix"])
def test_a_folder_that_is_rewritten_meanwhile_is_refused(run, tmp_path, monkeypatch):
    run().save(tmp_path)
    other, read = run(max_lag=1), pd.read_parquet

    def rewritten_first(*arguments, **options):
        other.save(tmp_path, overwrite=True)
        return read(*arguments, **options)

    monkeypatch.setattr(pd, "read_parquet", rewritten_first)
    with pytest.raises(InputError, match="while it was read"):
        load(tmp_path)
