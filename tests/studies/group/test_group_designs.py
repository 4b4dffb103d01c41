"""Studies as users bring them: the model that is taken, what is said, and what is refused."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols

from tempdep_cli import InputError
from tests.studies.group.people import grouped
from tests.studies.group.studies import blank, said, subjects_with


@pytest.fixture
def study(rng):
    """36 people, whose statistics follow their site and age."""
    table = pd.DataFrame(
        {
            "participant_id": [f"sub-{number:02}" for number in range(1, 37)],
            "site": ["north"] * 18 + ["south"] * 18,
            "dx": ["case"] * 15 + ["control"] * 18 + ["case"] * 3,
            "arm": ["drug", "placebo", "none"] * 12,
            "age": rng.uniform(20, 60, 36).round(1),
            "score": rng.standard_normal(36).round(3),
        }
    )
    moved = 3 * (table["site"] == "north") + table["age"] / 20
    statistics = rng.lognormal(0, 0.5, (36, 20)) + moved.to_numpy()[:, None]
    rows = rng.integers(100, 300, 36)
    table = table.assign(y=statistics[:, 0], n=rows)

    def run(cells=None, **options):
        participants = table.drop(columns=["y", "n"]).assign(**cells or {})
        subjects = subjects_with(table["participant_id"], statistics, n=rows)
        return grouped(subjects, participants=participants, **{"permutations": 99} | options)

    run.table = table
    return run


def robust_fit(formula, table):
    return ols(formula, table).fit(cov_type="HC2", use_t=True)


@pytest.mark.parametrize(
    ("options", "formula", "sign"),
    [
        ({"by": "dx"}, "dx", -1),
        ({"by": "dx", "covariates": "site,age"}, "dx + site + age", -1),
        ({"by": "dx", "covariates": ["rows"], "permute_within": "site"}, "dx + site + n", -1),
        ({"by": "age"}, "age", 1),
        ({"by": "score", "covariates": ["arm", "age"]}, "score + arm + age", 1),
    ],
)
def test_t_and_its_effect_equal_statsmodels(study, options, formula, sign):
    pair, fit = study(**options).pairs.iloc[0], robust_fit(f"y ~ {formula}", study.table)
    (term,) = (name for name in fit.params.index if name.startswith(options["by"]))
    assert pair["t"] == pytest.approx(sign * fit.tvalues[term], rel=1e-9)
    assert pair["difference"] == pytest.approx(sign * fit.params[term], rel=1e-9)
    assert pair["standard_error"] == pytest.approx(fit.bse[term], rel=1e-9)
    step = study.table[term].std() if term in study.table else 1
    assert pair["standardised_effect"] == pytest.approx(pair["difference"] * step / fit.scale**0.5)
    if formula != "dx":  # which has Welch's degrees of freedom
        assert pair["df"] == fit.df_resid
        interval = sorted(sign * fit.conf_int().loc[term])
        assert [pair["ci_low"], pair["ci_high"]] == pytest.approx(interval)


@pytest.mark.parametrize("covariates", [[], ["site", "age"]])
def test_f_and_its_effect_equal_statsmodels(study, covariates):
    result = study(by="arm", covariates=covariates)
    pair, fit = result.pairs.iloc[0], robust_fit(" + ".join(["y ~ arm", *covariates]), study.table)
    assert pair["F"] == pytest.approx(fit.f_test("arm[T.none], arm[T.placebo]").fvalue, rel=1e-9)
    levels = pd.Series({"drug": 0} | {n: fit.params[f"arm[T.{n}]"] for n in ("none", "placebo")})
    assert (pair["highest"], pair["lowest"]) == (levels.idxmax(), levels.idxmin())
    assert pair["difference"] == pytest.approx(np.ptp(levels))
    assert pair["mean_c"] == pytest.approx(study.table.query("arm == 'placebo'")["y"].mean())
    assert result.comparison["test"] == "several-groups"
    weights = [
        (f"arm[T.{pair['highest']}]" == name) - (f"arm[T.{pair['lowest']}]" == name)
        for name in fit.params.index
    ]
    assert pair["standard_error"] == pytest.approx(fit.t_test(weights).sd.item())
    reach = pair["standard_error"] * np.sqrt(2 * stats.f.ppf(0.95, 2, fit.df_resid))
    assert (pair["df_numerator"], pair["ci_low"]) == pytest.approx((2, pair["difference"] - reach))


@pytest.mark.parametrize("options", [{"covariates": "site"}, {"permute_within": "site"}])
def test_a_site_is_warned_of_until_it_is_in_the_model(study, options):
    without, allowed = study(by="dx"), study(by="dx", **options)
    assert "dx is unbalanced over site" in said(without, "unbalanced")
    assert "site," not in said(allowed, "unbalanced")
    assert (without.pairs["difference_pvalue_familywise"] <= 0.05).all()
    assert allowed.pairs["difference_pvalue"].median() > 0.1


def test_a_score_that_goes_with_age_or_the_rows_is_warned_of(study):
    cells = {"old": study.table["age"] + study.table["score"], "long": study.table["n"] + 0.5}
    assert "over age" in said(study(cells, by="old"), "unbalanced")
    assert "Group low long has" in said(study(cells, by="long"), "uneven-rows")
    cells["long"] += 30 * study.table["score"]
    assert not said(study(cells, by="long", covariates="rows"), "uneven-rows")


@pytest.mark.parametrize(
    ("cells", "by", "test", "words"),
    [
        ([1, 2, 3], "x", "several-groups", "taken as labels, in no order. Say which"),
        ([1, 2, 3], "x:number", "slope", ""),
        ([0, 5, 10, 20, 40, 80], "x", "slope", "taken as a number, with a slope. Say which"),
        ([0.5, 1.5, 4], "x", "slope", "ask for x:labels"),
        ([0.5, 1.5, 4], "x:labels", "several-groups", ""),
        (["0,5", "1,5", "4"], "x", "slope", "ask for x:labels"),
        ([0, 1], "x", "two-groups", "ask for x:number"),
        (["1", "2", "1.0"], "x", "two-groups", "ask for x:number"),
        ([1, 2, -9999], "x", "two-groups", "x is -9999 for 12 subjects"),
        ([3.5, 7, 9, 999], "x", "slope", "x is 999 for 9 subjects"),
        (["M", "m", "Male", "F", "female", "?"], "x", "two-groups", "Male, M, m are taken as one"),
        (["AA", "Aa", "aa"], "x", "several-groups", ""),
        (["AD", "ADHD", "none"], "x", "several-groups", ""),
        (["1.5T", "3T", "7T"], "x", "several-groups", ""),
        (["+", "-"], "x", "two-groups", ""),
    ],
)
def test_what_a_column_is_taken_as_is_said(study, cells, by, test, words):
    result = study({"x": cells * (36 // len(cells))}, by=by)
    about = [text for text in (*result.notes, *result.warnings) if re.search("taken as", text)]
    assert result.comparison["test"] == test
    assert words in " ".join(about) if words else not about


def test_one_slip_in_a_label_changes_no_direction(study):
    cells = ["Déjà", "de\u0301ja\u0300", *["déjà"] * 16, *["autre"] * 18]
    assert study({"x": cells}, by="x").comparison["labels"] == ["autre", "déjà"]


def test_who_is_left_out_and_why(study):
    table = study.table
    cells = {
        "age": ["n/a", -9999, *table["age"][2:]],
        "site": [*table["site"][:-1], "island"],
        "twice": 2 * table["age"],
        "country": "one",
    }
    result = study(cells, by="dx", covariates="age,site,twice,country")
    reasons = {
        "no age": ["sub-01", "sub-02"],
        "no other subject like them in age, site": ["sub-36"],
    }
    assert result.comparison["left_out"] == reasons
    assert result.subjects["left_out"].count() == 3 and "no age: sub-01" in said(result, "no-label")
    assert "twice adds nothing to the model, as it follows from age, site." in result.notes
    assert "country adds nothing to the model, as it is constant." in result.notes
    fit = robust_fit("y ~ dx + age + site", table[2:-1])
    assert result.pairs["t"][0] == pytest.approx(-fit.tvalues["dx[T.control]"])
    assert result.pairs["subjects"][0] == 36


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ({"x": lambda t: t["dx"] + "!"}, {"covariates": "age,x"}, "dx cannot be told from x"),
        ({}, {"covariates": "dx"}, "dx is what `by` tests"),
        ({"SEX": "F"}, {"covariates": "sex"}, "Did you mean SEX"),
        ({}, {"covariates": "agee"}, "Did you mean age"),
        ({}, {"covariates": "participant_id"}, "36 labels, such as 'sub-01'"),
        ({}, {"by": "site", "permute_within": "site"}, r"one for each site, .* north \(1\)"),
        ({}, {"by": "participant_id"}, "groups of two or more"),
        ({}, {"by": "dx:number"}, "dx holds 'case', 'control', which is no number"),
        ({"x": [">89", *range(35)]}, {"covariates": "x"}, "x holds '>89'"),
        ({"x": ["1,234", "987", "1,500"] * 12}, {"covariates": "x"}, "decimals or thousands"),
        ({"x": "n/a"}, {"covariates": "x"}, "No subject is left"),
        ({"x": 4}, {"by": "x:number"}, "with 1 value"),
        ({"x": [1] + [0] * 35}, {"by": "x:number"}, "rests on too few subjects"),
        ({"x": [*"ab" * 9, *"cd" * 9]}, {"by": "x", "permute_within": "site"}, "never meet"),
        ({"x": ["n/a", *range(35)]}, {"person": "x"}, "No x is given for sub-01"),
        ({"x": "me"}, {"person": "x"}, "needs two people"),
        ({}, {"person": "arm", "permute_within": "site"}, "some differ in site"),
        ({}, {"by": None, "covariates": "age"}, "Add by=..."),
        ({}, {"by": ["dx", "arm"]}, "one column"),
        ({}, {"clusters": 3.1}, "such as 0.01"),
        ({}, {"compare": "sign"}, "signed"),
        ({}, {"by": None, "compare": "signed"}, "`compare` is part of a comparison"),
        ({}, {"by": "dx*arm*age"}, "not one column, nor two"),
        ({}, {"by": "dx*"}, "not one column, nor two"),
        ({}, {"by": "dx*dx"}, "names dx twice"),
        ({"x": "same"}, {"by": "dx*x"}, "by='x' must split"),
        ({}, {"by": "dx*age", "covariates": "age"}, "age is what `by` tests"),
        ({"x": lambda t: t["dx"] + "!"}, {"by": "dx*x"}, r"fewer in case with control! \(0\)"),
        ({"x": lambda t: t["age"] * (t["dx"] == "case")}, {"by": "dx*x"}, "from its two columns"),
    ],
)
def test_a_design_that_cannot_be_tested_is_refused(study, cells, options, message):
    with pytest.raises(InputError, match=message):
        study(cells, **{"by": "dx"} | options)


def test_families_that_share_a_label_move_as_one(study):
    family = np.repeat(range(12), [2, 4, 3] * 4)
    cells = {"family": family, "x": np.where(family < 5, "a", "b")}
    result = study(cells, by="x", permute_within="family", permutations=999)
    means = study.table["y"].groupby(family).mean()
    expected = stats.ttest_ind(means[:5], means[5:], equal_var=False).statistic
    assert result.pairs["t"][0] == pytest.approx(expected)
    assert result.comparison["permutations_used"] == 791
    assert "on the mean of each family" in result.comparison["model"]
    cells["x"][0] = cells["x"][2] = "b"
    mixed = study(cells, by="x", permute_within="family")
    assert mixed.comparison["flipped"] == "family" and not said(mixed, "one-label-blocks")
    cells["family"] = np.repeat(range(3), 12)
    sites = study(cells, by="x", permute_within="family")
    assert "In 1 of 3 it does not vary" in said(sites, "one-label-blocks")


@pytest.fixture
def scans(rng):
    """Eight people, far apart, whose statistics all rise by 1. The last misses the second visit."""
    names = [f"sub-{n:02}_ses-{visit}" for n in range(1, 9) for visit in ("pre", "post")][:-1]
    levels = np.repeat(10 * rng.standard_normal(8), 2) + np.tile([0, 1], 8)
    return names, levels[:-1, None] + 0.1 * rng.standard_normal((15, 20))


@pytest.mark.parametrize(
    "shape", ["no table", "a row a person", "sessions", "plain names", "numbered", "folders"]
)
def test_before_and_after_in_every_shape_of_table(scans, shape):
    names, statistics = scans
    people, visits = map(list, zip(*(name.split("_ses-") for name in names), strict=True))
    options, table = {"person": "participant_id", "by": "ses"}, None
    if shape == "a row a person":
        table = {"participant_id": people[::2], "age": range(8)}
    elif shape == "sessions":
        table = {"participant_id": people, "session_id": [f"ses-{v}" for v in visits], "x": visits}
        options["by"] = "x"
    elif shape == "plain names":
        names = [name.replace("sub-", "P").replace("ses-", "") for name in names]
        table = {"who": [name[:3] for name in names], "when": visits}
        options = {"person": "who", "by": "when"}
    elif shape == "numbered":
        ids, visit = np.arange(15) // 2 + 1, np.arange(15) % 2 + 1
        names = [f"s{number}_visit{own}" for number, own in zip(ids, visit, strict=True)]
        table = {"id": ids, "score": 3 - visit, "visit": visit, "when": visits}
        options = {"person": "id", "by": "when"}
    elif shape == "folders":
        names = [f"scan{at}" for at in range(15)]
        table = {"folder": names, "participant_id": people, "ses": visits}
    participants = table and pd.DataFrame(table)[::-1]
    result = grouped(subjects_with(names, statistics), participants=participants, **options)
    expected = stats.ttest_rel(statistics[1::2], statistics[:-1:2]).statistic
    assert result.pairs["t"].tolist() == pytest.approx(expected)
    assert (result.pairs["difference_pvalue"] == 2 / 2**7).all()
    assert list(result.comparison["left_out"].values()) == [names[-1:]]
    assert (result.people, result.settings["at_least"]) == (8, 4)
    assert not said(result, "repeated-scans")


def test_scans_of_one_person_do_not_pass_as_independent(scans):
    names, statistics = scans
    subjects = subjects_with(names, statistics)
    assert "--person" in said(grouped(subjects, by="ses"), "repeated-scans")
    people, visits = zip(*(name.split("_ses-") for name in names), strict=True)
    table = pd.DataFrame({"participant_id": people, "session": visits, "scan": names})
    with pytest.raises(InputError, match="add person='participant_id'"):
        grouped(subjects, participants=table.drop(columns="scan"), by="session")
    assert said(grouped(subjects, participants=table, person="scan"), "repeated-scans")
    with pytest.raises(InputError, match="none whose session fits sub-01_ses-pre"):
        grouped(subjects, participants=table.iloc[1:, :2], person="participant_id")
    with pytest.raises(InputError, match="more than the 8 people"):
        grouped(subjects, person="sub", at_least=9)
    anonymous = subjects_with(codes := [f"x{at}" for at in range(15)], statistics)
    table = pd.DataFrame({"scan_id": codes, "patient": people, "when": visits})
    assert said(grouped(anonymous, participants=table, by="when"), "repeated-scans")


def test_runs_of_one_visit_are_averaged(rng):
    names = [f"sub-{n}_ses-{visit}_run-{run}" for n in range(6) for visit in "ab" for run in "12"]
    statistics = rng.standard_normal((24, 20))
    statistics[0, 0] = np.nan
    result = grouped(subjects_with(names, statistics), person="sub", by="session")
    a, b = np.nanmean(statistics.reshape(6, 2, 2, 20), axis=2).transpose(1, 0, 2)
    assert result.pairs["t"].tolist() == pytest.approx(stats.ttest_rel(a, b).statistic)
    assert result.comparison["permutations_used"] == 63


def test_at_least_counts_people(rng):
    names = ["sub-1_run-1", "sub-1_run-2", "sub-1_run-3", "sub-2_run-1", "sub-3_run-1"]
    statistics, pvalues = rng.random((5, 20)), [0.001, 0.002, 0.003, 0.3, 0.6]
    subjects = subjects_with(names, statistics, pvalue=pvalues, optimal_lag=[0, 0, 0, 2, 2])
    pairs = [grouped(subjects, person="sub", at_least=count).pairs.iloc[0] for count in (1, 2)]
    first = stats.combine_pvalues(pvalues[:3]).pvalue
    assert pairs[0]["pvalue"] == pytest.approx(stats.combine_pvalues([first, 0.3, 0.6]).pvalue)
    assert pairs[1]["pvalue"] == pytest.approx(stats.combine_pvalues([0.3, 0.6]).pvalue)
    means = [statistics[:3, 0].mean(), *statistics[3:, 0]]
    found = pairs[1][["subjects", "optimal_lag", "lag_share", "statistic"]].tolist()
    assert found == pytest.approx([3, 2, 2 / 3, np.mean(means)])


@pytest.mark.parametrize(
    ("by", "direction", "words"),
    [
        ("two", "=[b]$1$ > z", "=[b]$1$ less z (t test); allowing for age (a number)"),
        ("three", "any", "any difference between the 3 labels of three (F test)"),
        ("three:number", "falls with three", "the slope on three, as a number"),
    ],
)
def test_a_design_with_clusters_from_the_command_line(tempdep, rng, by, direction, words):
    table = pd.DataFrame(
        {"id": range(18), "two": ["=[b]$1$", "z", "z"] * 6, "three": [1, 2, 3] * 6}
    )
    table.assign(age=[None, *rng.uniform(20, 60, 17)]).to_csv("p.csv", index=False)
    inside = blank().pairs[["x", "y"]].isin(blank().manifest.columns[:3]).all(axis=1)
    statistics = rng.standard_normal((18, 20)) + np.outer([16, 8, 0] * 6, inside)
    for name, result in subjects_with([f"sub-{n}" for n in range(18)], statistics).items():
        result.save(name)
    folders = " ".join(f"sub-{n}" for n in range(18))
    line = f"group {folders} -o out --participants p.csv --by {by} --permutations 1999"
    full = f"{line} --covariates age --clusters 0.001"
    shown = " ".join(tempdep(f"{full} --export csv --plot out.svg").out.split())
    assert words in shown and "Left out sub-0 (no age)" in shown and f"1 {direction} 6 3" in shown
    assert "1: " + direction.replace(">", "&gt;") in Path("out.svg").read_text()
    (cluster,) = json.loads(tempdep(f"{full} --format json").out)["comparison"][
        "significant_clusters"
    ]
    assert cluster == pd.read_parquet("out/clusters.parquet").iloc[0].to_dict()
    assert cluster["names"] == ", ".join(blank().manifest.columns[:3])
    pairs = pd.read_parquet("out/pairs.parquet")
    assert (pairs["cluster_pvalue"] == cluster["pvalue_familywise"]).tolist() == inside.tolist()
    assert ",=" not in Path("out/clusters.csv").read_text()

    table.assign(age=rng.uniform(20, 60, 18)).to_csv("p.csv", index=False)
    assert "--overwrite" in tempdep(full, code=2).err
    none = tempdep(f"{line} --clusters 1e-99 --overwrite --plot out.svg")
    assert "0 of 0 clusters" in none.out and "No pair can join a cluster" in none.err
    tempdep(f"{line} --overwrite")
    assert not list(Path("out").glob("clusters*"))


def test_clusters_that_memory_cannot_hold_are_refused(study):
    with pytest.raises(InputError, match="fewer `permutations`"):
        study(by="dx", clusters=0.01, permutations=1_000_000, memory="350M")


@pytest.mark.parametrize("spread", [1, 4])
@pytest.mark.parametrize("by", ["three", "three:number"])
def test_unequal_spreads_are_warned_of_in_every_design(rng, by, spread):
    table = pd.DataFrame({"id": range(60), "three": [1, 2, 3] * 20, "age": rng.random(60)})
    noise = rng.standard_normal((60, 20)) * np.array([[1], [1], [spread]] * 20)
    statistics = noise + (20 * table["three"] + 100 * table["age"]).to_numpy()[:, None]
    subjects = subjects_with([f"sub-{n}" for n in range(60)], statistics)
    result = grouped(subjects, participants=table, by=by, covariates="age", permutations=99)
    assert bool(said(result, "uneven-spread")) == (spread > 1)


@pytest.mark.parametrize("spread", [1, 3])
def test_a_visit_that_varies_more_is_warned_of(rng, spread):
    names = [f"sub-{n}_ses-{visit}" for n in range(40) for visit in "ab"]
    own = rng.standard_normal((40, 2, 20)) * [[spread], [1]] + [[9], [0]]
    statistics = (own + 2 * rng.standard_normal((40, 1, 20))).reshape(80, 20)
    result = grouped(subjects_with(names, statistics), person="sub", by="ses", permutations=99)
    assert ("within group a as within group b" in said(result, "uneven-spread")) == (spread > 1)
