import itertools
import os
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from tempdep_cli.core.lags import Lags
from tempdep_cli.core.result import LagResult, Outcome
from tempdep_cli.errors import InputError
from tempdep_cli.reporting.plots.files import check_plot_path
from tempdep_cli.reporting.plots.lag_grid import plot_lag_grid
from tempdep_cli.reporting.plots.pair import plot_pair
from tempdep_cli.reporting.plots.power import plot_power
from tempdep_cli.runtime import extras
from tests.reporting.figures import assert_legible, row_names, strong_cells, words_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

AWKWARD = ["$x_$", "[red]", "_name", "東京", "नमस्ते", "a<b&c"]


@pytest.fixture
def svg(tmp_path):
    return tmp_path / "picture.svg"


@pytest.fixture
def figures(monkeypatch):
    """The figures that would have been saved, without the cost of rendering them."""
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))
    return saved


def text_of(svg):
    return "\n".join(ElementTree.parse(svg).getroot().itertext())


def draw_pair(path, x, y, lag=0, band=(-0.1, 0.1), label="a"):
    lags = tuple(LagResult(step, 0.5 * (step == lag), None, None, *band) for step in range(-3, 4))
    outcome = Outcome(0.5, band[1], lag, len(x), "blocks", 20, 99, False, lags)
    x, y = (side.reshape(len(side), -1) for side in (x, y))
    x_rows, y_rows = Lags(len(x), lag, lag, None).rows[0]
    labels = {"x_label": label, "y_label": "b", "columns": (x.shape[1], y.shape[1])}
    plot_pair(outcome, x[x_rows, 0], y[y_rows, 0], measure="dcor", path=path, **labels)


def lag_table(x_names, y_names, **columns):
    table = pd.DataFrame(itertools.product(x_names, y_names, range(2)), columns=["x", "y", "lag"])
    return table.assign(statistic=0.25, pvalue=0.3, pvalue_adjusted=0.6).assign(**columns)


def power_table(**settings):
    settings = {"process": ["linear"], "measure": ["dcor"], "n": [50], **settings}
    table = pd.DataFrame(itertools.product(*settings.values()), columns=list(settings))
    return table.assign(
        trials=100, rejection_rate=0.5, ci_low=0.4, ci_high=0.6, correct_lag_rate=0.9
    )


def test_unusable_paths_are_refused(tmp_path, monkeypatch):
    (tmp_path / "folder.png").mkdir()
    (tmp_path / "file").touch()
    for name, message in [("a.jpg", ".svg"), ("folder.png", "a folder"), ("file/a.png", "a file")]:
        with pytest.raises(InputError, match=message):
            check_plot_path(tmp_path / name)
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"tempdep\[plot\]"):
        check_plot_path(tmp_path / "a.png")


def test_matplotlib_loads_late_and_needs_no_home(tmp_path):
    (tmp_path / "file").touch()
    power_table().to_csv(tmp_path / "power.csv")
    script = """
import sys, pathlib, pandas
from tempdep_cli.reporting.plots import files, lag_grid, matrix, pair, power
path = pathlib.Path("new/power.png")
files.check_plot_path(path)
assert "matplotlib" not in sys.modules
power.plot_power(pandas.read_csv("power.csv"), alpha=0.05, path=path)
assert "matplotlib.pyplot" not in sys.modules
"""
    folders = ("HOME", "MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME")
    environment = os.environ | dict.fromkeys(folders, str(tmp_path / "file" / "home"))
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (run.returncode, run.stderr) == (0, b"")
    assert (tmp_path / "new/power.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_extension_chooses_the_format(tmp_path, rng, name, start):
    draw_pair(tmp_path / name, *rng.random((2, 30, 1)), label=" ".join(AWKWARD) + "\0\udce9")
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize("lag", [-2, 0, 3])
def test_the_scatter_pairs_x_with_lagged_y(figures, svg, lag):
    time = np.arange(20.0)[:, None]
    draw_pair(svg, time, time, lag)
    y_times, x_times = figures[0].axes[1].collections[0].get_offsets().T
    assert list(x_times - y_times) == [lag] * (20 - abs(lag))


@pytest.mark.parametrize(("largest", "unit"), [(1.7e308, "1e308"), (1e-310, "1e-308")])
def test_values_at_the_ends_of_the_floats_are_drawn_in_a_stated_unit(svg, rng, largest, unit):
    draw_pair(svg, rng.uniform(-1, 1, 50) * largest, rng.normal(size=50))
    assert f"a at t, in units of {unit}\n" in text_of(svg)
    assert text_of(svg).count("in units of") == 1


def test_a_long_pair_without_resamples_stays_light(svg, rng):
    draw_pair(svg, rng.random((120_000, 3)), rng.random((120_000, 1)), band=(None, None))
    assert svg.stat().st_size < 1_000_000
    assert "first of 3 columns" in text_of(svg)
    assert "if independent" not in text_of(svg)


def test_names_stay_text(svg):
    names = [*AWKWARD, "start" + "-" * 500 + "end"]
    for draw in (
        lambda: plot_lag_grid(lag_table(names, ["$y_$"]), alpha=0.05, measure="dcor", path=svg),
        lambda: plot_power(power_table(measure=names), alpha=0.05, path=svg),
    ):
        draw()
        text = text_of(svg)
        assert [name for name in [*AWKWARD, "start--"] if name not in text] == []


@pytest.mark.parametrize(("r", "shown"), [(-0.5, "−0.500"), (None, "0.250")])
def test_the_grid_shows_signed_values_and_colours_significant_cells(figures, svg, r, shown):
    lags = lag_table("ab", ["index"], r=r, pvalue_adjusted=[1, 0.05, 1, 1])
    plot_lag_grid(lags, alpha=0.05, measure="pearson", path=svg)
    panel = figures[0].axes[0]
    assert [text.get_text() for text in panel.texts] == [f"{shown}\np 0.3"] * 4
    assert strong_cells(panel) == {(0, 1)}
    assert_legible(figures[0])


def test_a_row_of_panels_names_its_series_and_their_sets_once(figures, svg):
    names = [f"7Networks_LH_Default_PFC_{at}" for at in range(30)]
    sets = {name: ["odd", "even"][at % 2 == 0] for at, name in enumerate(names)}
    plot_lag_grid(lag_table(names, "uvwxy"), alpha=0.05, measure="dcor", path=svg, sets=sets)
    panels = [axes for axes in figures[0].axes if axes.images]
    assert [row_names(axes) for axes in panels[:2]] == [names[::2] + names[1::2], []]
    assert words_of(figures[0]).count("odd") == 2
    assert_legible(figures[0])


def test_a_large_grid_keeps_the_strongest_and_says_so(svg):
    lags = lag_table([f"s{index}" for index in range(300)], "uv", pvalue=None, pvalue_adjusted=None)
    lags.loc[lags["x"] == "s299", "statistic"] = 0.9
    plot_lag_grid(lags, alpha=0.05, measure="dcor", path=svg)
    assert "s299" in text_of(svg)
    assert "60 strongest of 300" in text_of(svg)


def test_an_empty_grid_says_so(svg):
    plot_lag_grid(lag_table([], []), alpha=0.05, measure="dcor", path=svg)
    assert "No pair was tested" in text_of(svg)


@pytest.mark.parametrize(
    ("table", "positions", "labels"),
    [
        (power_table(), [50], ["dcor"]),
        (power_table(n=[90, 30], phi=[0.2, 0.5]), [30, 90], ["dcor, phi = 0.2", "dcor, phi = 0.5"]),
        (power_table(measure=["dcor", "mgc"], phi=[0.2, 0.5]), [0.2, 0.5], ["dcor", "mgc"]),
        (power_table(dimension=[1, 2, 4]).assign(phi=[0.5, 0.65, 0.65]), [1, 2, 4], ["dcor"]),
    ],
)
def test_power_curves_run_along_what_varies(figures, svg, table, positions, labels):
    plot_power(table, alpha=0.05, path=svg)
    rates, _ = figures[0].axes
    assert rates.lines[0].get_xdata().tolist() == positions
    assert [text.get_text() for text in figures[0].legends[0].texts] == [*labels, "level 0.05"]


def test_independent_processes_get_no_lag_panel(figures, svg):
    plot_power(power_table(n=[30, 60]).assign(correct_lag_rate=None), alpha=0.05, path=svg)
    assert len(figures[0].axes) == 1
