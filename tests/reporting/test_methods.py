"""A report's methods say what was done in that run, and nothing that was not."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tempdep_cli import temporal_test
from tempdep_cli.cli.main import run
from tempdep_cli.core.measures import MEASURES
from tempdep_cli.preparing.options import TRANSFORMS
from tempdep_cli.reporting.report.methods import methods_of
from tempdep_cli.reporting.report.methods.references import REFERENCES
from tempdep_cli.studies.loading import load_folder
from tests.advice import FLAG, flags_by_command
from tests.running import ROOT

# These say where the data are, how they are laid out, or how the work is done and shown.
CHANGE_NO_METHOD = {
    *("--time-column", "--dayfirst", "--monthfirst", "--transpose", "--header", "--no-header"),
    *("--sheet", "--decimal", "--encoding", "--names-from", "--values-from", "--variable"),
    *("--skip-lines", "--header-line", "--delimiter", "--widths", "--each", "--subject-column"),
    *("--output", "--export", "--format", "--plot", "--plot-sign", "--overwrite", "--quiet"),
    *("--jobs", "--memory", "--shard", "--scheduler", "--dry-run", "--help-all"),
}
MATRIX = "matrix t.csv --measure pearson --max-lag 2"
QUICK = f"{MATRIX} --null spectral"
GROUP = "group " + " ".join(f"s/sub-{n:02}" for n in range(16))
COMPARE = f"{GROUP} --participants people.csv --permutations 200"
# A command, and then what its methods must say; after a "!", what they must not.
CASES = [
    (
        f"{QUICK} --min-lag -2 --alpha 0.01 --correction holm --columns a,b",
        "We analysed 2 time series",
        "lags -2 to 2 (-2 to 2 months) by the squared Pearson",
        "over the 2 ordered pairs to control the family-wise error rate at 0.01 (Holm",
        "counted once",
        "120 time points at steps of 1 month, from 2000-01-01 to 2009-12-01",
        "are approximate",
        "!resample",
        "!As in that framework",
    ),
    (
        f"{MATRIX} --blocks 10 --permutations 99 --seed 7 --stop-early --combine max --per-lag",
        "As in that framework, the null distribution came from permutations of y in 10 blocks",
        "up to 99 random resamples (seed 7)",
        "Besag and Clifford",
        "the maximum over the lags in place of their sum",
        "Each lag also had its own p-value",
        "!spectra",
    ),
    (
        f"{MATRIX} --target a --against b,c",
        "2 ordered pairs (x, y) in which x was “a” and y was one of “b” and “c”",
        "tempdep’s own rule chose the null",
        "For 1 pair, fewer than five resamples",
        "said to lead only if the adjusted p-value",
    ),
    (f"{MATRIX} --blocks 4", "every possible resample", "!random resample"),
    (f"{MATRIX} --permutations 0", "no p-values", "!adjusted", "!lead"),
    (f"{MATRIX} --combine adaptive", "Cauchy", "prewhitened", "!resample"),
    (f"{MATRIX} --null shift --max-lag 0", "circular shifts", "this one lag", "!lead"),
    (f"{QUICK} --measure hsic --bandwidth 2 --columns a,b", "2 times the median distance"),
    (
        f"{QUICK} --start 2001 --end 2008 --resample Q:mean --transform a=diff --transform zscore",
        "before 2001 were left out. Observations after 2008",
        "periods of 1 quarter, taking the mean",
        "The series “a” was differenced. The series were standardised",
    ),
    (
        f"{QUICK} --confounds noise.csv --confound-columns u,spike --transform prewhiten:2",
        "2 confounds (u and spike) were regressed out",
        "1 time point that spike regressors fitted exactly was left out. The series were prewhit",
        "of order 2",
    ),
    (
        f"{QUICK} --run-lengths 60,60 --censor marks.1D --censor-means drop",
        "Censoring left out 5 time points of 120",
        "still counted toward the lags",
        "115 time points at steps of 1 month, from 2000-01-01 to 2009-12-01, in 2 runs",
    ),
    ("matrix odd.csv --runs run --columns a,b --null runs --measure pearson", "y’s whole runs"),
    ("matrix t.csv absent.csv --stack --skip-absent --measure pearson", "2 runs", "as gaps"),
    (f"{MATRIX} --months DJF", "only at time points in Dec, Jan, Feb", "whole periods of 12"),
    ("matrix odd.csv --where on --columns a,b --measure pearson", "the condition “on”"),
    (
        "matrix odd.csv --columns a,b,flat,holes --na-values -999 --measure pearson",
        "“-999” were treated as missing",
        "2 were left out (constant: “flat”; with missing values: “holes”)",
        "We tested 2 ordered pairs",
    ),
    (
        "matrix odd.csv --columns holes,text --na-values -999 --recode low=0.5 --drop-flags "
        "--missing drop --measure pearson",
        "“low” as 0.5",
        "marks or words",
        "the gaps closed",
        "!still counted",
    ),
    (
        f"{QUICK} --labels labels.csv",
        "3 series to 2 sets: “one” (2) and “two” (1)",
        "and not tested",
    ),
    (
        "network t.csv --min-lag 0 --max-lag 2 --min-effect 0.1 --correction by",
        "lags 0 to 2 (0 to 2 months) by conditional Granger",
        "each on 118 time points",
        "at least 0.1",
        "Yekutieli",
        "PC algorithm",
        "!Shen",
    ),
    (
        f"{GROUP} --at-least 5",
        "3 time series in each of 16 subjects",
        "Censoring left out 0 to 5 time points of each subject. The series were linearly detrended",
        "at least 5 of the 16 subjects",
        "averaged for description",
        "!compar",
    ),
    (
        f"{COMPARE} --by arm --compare signed --clusters 0.05 --seed 3",
        "Fisher’s z of the Pearson correlation at lag 0",
        "between “u” (8 subjects) and “v” (8 subjects) by Welch’s",
        "200 random permutations (seed 3)",
        "p-value below 0.05 were joined",
        "The same model was tested on 2 such means",
        "!Freedman",
    ),
    (
        f"{COMPARE} --by arm --covariates age --permute-within site",
        "left out 1 subject with no age (“s/sub-00”)",
        "allowed for “age” (numeric) and a constant for each “site”",
        "(Freedman and Lane, 1983; Winkler et al., 2014), within each “site”",
        "!Welch",
    ),
    (f"{COMPARE} --by age", "the slope on “age” in 15 subjects", "less its mean under indep"),
    (
        f"{COMPARE} --person who --by 'arm*visit'",
        "16 recordings of 8 people",
        "combined by Fisher’s method",
        "one change over “visit” for each “who”",
        "the interaction of “arm” and “visit”",
        "all 70 permutations",
    ),
    (f"{COMPARE} --person who --by dose:number --covariates age", "each “who”"),
]


def methods(result):
    """The result's methods as one text, once its citations and references are seen to agree."""
    paragraphs, references = methods_of(result)
    text = " ".join(paragraphs)
    assert sorted(own for key, own in REFERENCES.items() if key in text) == references
    assert not re.search(r"None|\bnan\b|[{}]|  |\.\.|,,| ,|A further step", text)
    return text


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("methods"), np.random.default_rng(0)
    months = pd.date_range("2000", periods=120, freq="MS", name="date")

    def series(names="abc"):
        values = rng.normal(size=(120, 3))
        values[:, 0] += 2 * np.roll(values[:, 1], 1)
        return pd.DataFrame(values + 20, months, list(names))

    series().to_csv(folder / "t.csv")
    series().drop(months[50:53]).to_csv(folder / "absent.csv")
    series("uvw").assign(spike=np.eye(120)[30]).to_csv(folder / "noise.csv")
    odd = series().assign(run=np.arange(120) // 15, on=np.arange(120) // 10 % 2, flat=1)
    odd = odd.assign(holes=odd["c"].mask(months == months[9], -999), text=odd["b"].astype(str))
    odd.loc[months[4], "text"] = "low"
    odd.to_csv(folder / "odd.csv", index=False)
    np.savetxt(folder / "marks.1D", np.isin(range(120), range(20, 25)), "%d")
    (folder / "labels.csv").write_text("name,network\na,one\nb,one\nc,two\n")
    ids = [f"sub-{n:02}" for n in range(16)]
    people = {
        "participant_id": ids,
        "arm": np.repeat([*"uv"], 8),
        "site": [*"pq"] * 8,
        "age": [np.nan, *rng.uniform(20, 60, 15)],
        "who": np.repeat([*"ABCDEFGH"], 2),
        "visit": ["pre", "post"] * 8,
        "dose": rng.uniform(size=16),
    }
    pd.DataFrame(people).to_csv(folder / "people.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr("tempdep_cli.cli.pairs.on_stop", lambda advice: None)
        for name in ids:
            series().to_csv("one.csv")
            line = f"{QUICK} -j 1 -o s/{name} --transform detrend --labels labels.csv"
            line += " --censor marks.1D --censor-means drop" * (name == ids[-1])
            assert run(line.replace("t.csv", "one.csv").split()) == 0
    return folder


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0].removeprefix(GROUP))
def test_the_methods_follow_the_options(tempdep, data, monkeypatch, tmp_path, case):
    monkeypatch.chdir(data)
    line, *phrases = case
    tempdep(line, "-o", tmp_path / "out", *["-j", 1] * (not line.startswith("group")))
    text = methods(load_folder(tmp_path / "out"))
    assert [own for own in phrases if (own.lstrip("!") in text) == own.startswith("!")] == [], text


def test_every_option_that_changes_a_result_has_a_case():
    """A new option needs a sentence in reporting/report/methods, and a case above."""
    tested = {flag for line, *_ in CASES for flag in shlex.split(line)}
    tested |= {"--x-columns", "--y-columns"}  # as the two sides of a saved test, below
    commands = [flags_by_command()[name] for name in ("test", "matrix", "network", "group")]
    flags = set(filter(FLAG.fullmatch, set().union(*commands)))
    assert flags - tested - CHANGE_NO_METHOD == set() and flags >= CHANGE_NO_METHOD


@pytest.fixture(scope="module")
def pair():
    x, y = np.random.default_rng(1).normal(size=(2, 100, 2))
    frames = pd.DataFrame(x + y, columns=["a", "b"]), pd.DataFrame(y, columns=["c", "d"])
    return temporal_test(*frames, measure="pearson", max_lag=2, permutations=99)


def test_a_saved_test_names_its_sides_and_the_version_that_computed_it(pair):
    text = methods(replace(pair, version="0.0.1"))
    assert "x (“a” and “b”) and y (“c” and “d”)" in text and "the RV coefficient" in text
    assert "99 random resamples" in text and text.endswith("tempdep 0.0.1.")


def test_every_measure_and_transform_has_words_of_its_own(pair):
    assert len({methods(replace(pair, measure=name)) for name in MEASURES}) == len(MEASURES)
    assert not any("of our own" in methods(replace(pair, measure=name)) for name in MEASURES)
    assert "of our own (mine:f)" in methods(replace(pair, measure="mine:f"))
    steps = [{"kind": own.partition(":")[0], "transform": own} for own in TRANSFORMS]
    inputs = (replace(pair.input, step_records=(step,)) for step in steps)
    assert len({methods(replace(pair, input=own)) for own in inputs}) == len(TRANSFORMS)


@pytest.mark.parametrize(
    ("folder", "said", "unsaid"),
    [
        ("released/finished", "Confounds (the columns “motion,csf”)", "lead"),
        ("format_2/runs", "Censoring left out 14 time points.", "lead"),
        ("format_2/group", "group analysis was run with tempdep 0.2.0.", "under independence"),
        ("format_4/network", "not checked for firmness", "called firm"),
    ],
)
def test_an_earlier_release_is_not_credited_with_todays_methods(folder, said, unsaid):
    text = methods(load_folder(Path(ROOT, "tests", "fixtures", folder)))
    assert said in text and unsaid not in text


def test_each_reference_has_its_keys_author_and_year():
    for key, reference in REFERENCES.items():
        assert reference.startswith(re.split("[ ,]", key)[0]) and f"({key[-4:]})" in reference
