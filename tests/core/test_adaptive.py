"""The adaptive test equals Cauchy's rule on four tests that a user could run one by one."""

import json
import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tempdep_cli import InputError, load, pairwise_tests, temporal_test
from tempdep_cli.core.adaptive import view_weights
from tempdep_cli.core.combination import Cauchy
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.footprint import column_bytes, pair_bytes
from tempdep_cli.core.gapless import corrects_bias
from tempdep_cli.core.grid import exact_seconds
from tempdep_cli.core.measures import ADAPTIVE_VIEWS
from tempdep_cli.core.measures.views import innovations
from tempdep_cli.core.nulls.choice import SPECTRAL
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.settings import Settings
from tempdep_cli.prewhitening import history_lengths
from tempdep_cli.runs import Runs, centre_and_scale_runs
from tempdep_cli.storing.records import PARTS
from tempdep_cli.studies.matrix.estimate import _shrunk_for_trial
from tempdep_cli.studies.matrix.tile import Tile
from tests.series import autoregressive

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
ROWS = 210
KEPT = np.random.default_rng(1).random(ROWS) > 0.15
SHAPES = {
    "unbroken": {},
    "censored": {"censor": KEPT},
    "censored runs": {"censor": KEPT, "run_lengths": [90, 120]},
}
PVALUES = st.lists(st.floats(1e-12, 1), min_size=4, max_size=4)


def persistent_table(rng, link=0.25, columns=3):
    """Persistent columns, of which the second leads the first by two steps."""
    values = np.hstack([autoregressive(rng, ROWS, 0.8) for _ in range(columns)])
    values[:, 0] += link * np.roll(values[:, 1], 2)
    return pd.DataFrame(values, columns=list("abcdef")[:columns])


def plain_cauchy(pvalues, correlation):
    weights = np.outer([math.sqrt(1 - correlation**2), 1], [1, 4]).ravel()
    total = np.average(stats.cauchy.isf(np.minimum(pvalues, 0.9)), weights=weights)
    return min(1 / (math.pi * total), 1) if total > 0 else 1


def likeness(column, measure, censor=None, run_lengths=(ROWS,)):
    """The measure's cosine between a column's kept rows and their innovations."""
    kept = np.flatnonzero(np.ones(ROWS) if censor is None else censor)
    run = np.searchsorted(np.cumsum(run_lengths), kept, "right")
    values = centre_and_scale_runs(column.to_numpy()[kept], run)
    whitened = innovations(values[:, None], Runs.of(run, kept))
    plain = "pearson" if measure == "ljung-box" else measure
    return temporal_test(values, whitened, measure=plain, max_lag=0, permutations=0).statistic


@pytest.mark.parametrize(
    ("shape", "measure"),
    [*product(SHAPES, ["dcor"]), *product(["unbroken"], ["hsic", "spearman", "ljung-box"])],
)
def test_it_combines_the_four_tests_and_reports_the_winners_lags(rng, shape, measure):
    table, options = persistent_table(rng), {"max_lag": 4, "measure": measure, **SHAPES[shape]}
    views = [
        temporal_test(table.a, table.b, null="spectral", combine=way, transform=steps, **options)
        for steps, way in product(([], ["prewhiten"]), ("sum", "max"))
    ]
    result = temporal_test(table.a, table.b, combine="adaptive", **options)
    pvalues = [view.pvalue for view in views]
    winner = views[np.argmin(pvalues)]
    correlation = math.prod(likeness(table[name], measure, **SHAPES[shape]) for name in "ab")
    assert result.pvalue == pytest.approx(plain_cauchy(pvalues, correlation), rel=1e-6)
    assert result.part == ADAPTIVE_VIEWS[np.argmin(pvalues)] and result.part in PARTS
    assert (result.statistic, result.optimal_lag) == (views[0].statistic, winner.optimal_lag)
    for own, theirs in zip(result.lags, winner.lags, strict=True):
        assert (own.statistic, own.null_high, own.pvalue, own.pvalue_adjusted) == pytest.approx(
            (
                *(theirs.statistic, theirs.null_high),
                *(min(2 * theirs.pvalue, 1), min(2 * theirs.pvalue_adjusted, 1)),
            ),
            rel=1e-6,
        )


def test_each_column_of_a_side_has_its_own_filter(rng):
    table = persistent_table(rng, link=0.5) * [1, 1, 3]
    table["c"] = rng.standard_normal(ROWS)
    sides = table[["a", "c"]], table[["b"]]
    result = temporal_test(*sides, combine="adaptive")
    alone = temporal_test(*sides, null="spectral", transform=["prewhiten"])
    assert result.part.startswith("prewhitened") and result.optimal_lag_set == (2,)
    assert [lag.statistic for lag in result.lags] == pytest.approx(
        [lag.statistic for lag in alone.lags]
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_a_cell_equals_the_single_test_and_has_the_sums_effects(rng, shape):
    table, options = persistent_table(rng, link=0.5), SHAPES[shape]
    result = pairwise_tests(table, combine="adaptive", per_lag=True, **options)
    for cell in result.pairs.itertuples():
        alone = temporal_test(table[cell.x], table[cell.y], combine="adaptive", **options)
        assert (cell.statistic, cell.pvalue, cell.part, cell.optimal_lag) == (
            *(alone.statistic, alone.pvalue, alone.part, alone.optimal_lag),
        )
        lags = result.lags[(result.lags.x == cell.x) & (result.lags.y == cell.y)]
        assert lags.pvalue_adjusted.tolist() == [lag.pvalue_adjusted for lag in alone.lags]
    summed = pairwise_tests(table, null="spectral", **options).pairs
    effects = summed.filter(regex="statistic|null_mean|r_lag0")
    assert effects.shape[1] == (5 if options else 3) and result.pairs.part.nunique() > 1
    pd.testing.assert_frame_equal(result.pairs[effects.columns], effects, check_exact=True)


def test_the_settings_give_the_result_again(rng):
    table = persistent_table(rng)
    one = temporal_test(table.a, table.b, combine="adaptive")
    assert temporal_test(table.a, table.b, **one.settings).pvalue == one.pvalue
    many = pairwise_tests(table, combine="adaptive")
    pd.testing.assert_frame_equal(pairwise_tests(table, **many.settings).pairs, many.pairs)
    assert many.manifest.test_settings == Settings(combine="adaptive")


def test_shards_merge_into_the_whole_run(tempdep, table):
    tempdep("matrix table.csv --combine adaptive -o whole")
    for shard in (1, 2):
        tempdep(f"matrix table.csv --combine adaptive -o parts --shard {shard}/2")
    tempdep("merge parts")
    pd.testing.assert_frame_equal(load("parts").pairs, load("whole").pairs, check_exact=True)
    assert "--combine was adaptive" in tempdep("matrix table.csv -o whole", code=2).err


@pytest.mark.parametrize("censored", [False, True])
def test_a_group_compares_what_it_would_of_the_sum(tempdep, rng, censored):
    for subject, (folder, option) in product(
        range(4), {"adaptive": {"combine": "adaptive"}, "sum": {"null": "spectral"}}.items()
    ):
        own = np.random.default_rng(subject)
        censor = own.random(ROWS) > 0.1 if censored else None
        table = persistent_table(own, link=0.8)
        pairwise_tests(table, censor=censor, **option).save(f"{folder}/sub-{subject}")
    pd.DataFrame({"participant_id": [f"sub-{at}" for at in range(4)], "arm": list("aabb")}).to_csv(
        "people.csv", index=False
    )
    for folder in ("adaptive", "sum"):
        subjects = (f"{folder}/sub-{subject}" for subject in range(4))
        tempdep(f"group -o {folder}/group --participants people.csv --by arm", *subjects)
    adaptive, summed = load("adaptive/group"), load("sum/group")
    compared = summed.pairs.filter(regex="statistic|excess|difference")
    assert compared["difference"].notna().all() and adaptive.warnings == summed.warnings
    pd.testing.assert_frame_equal(adaptive.pairs[compared.columns], compared, check_exact=True)
    assert corrects_bias(Settings(combine="adaptive"))


def test_power_takes_it(tempdep):
    line = "power linear --n 80 --max-lag 10 --trials 40 --format json"
    adaptive, summed = (
        json.loads(tempdep(f"{line} {option}").out)[0]["rejection_rate"]
        for option in ("--combine adaptive", "--null spectral")
    )
    assert adaptive > summed + 0.2


def test_views_that_are_one_test_go_by_the_plainest_name(rng):
    white = [  # those that the AIC leaves as they are
        values
        for values in rng.standard_normal((12, 60, 1))
        if np.corrcoef(innovations(values, None).T, values.T)[0, 1] > 1 - 1e-12
    ]
    pairs = pairwise_tests(np.hstack(white), combine="adaptive", max_lag=0).pairs
    assert len(white) > 4 and set(pairs.part) == {"sum"}


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_the_unit_does_not_matter(rng, unit):
    table = persistent_table(rng)
    usual, scaled = (temporal_test(s * table.a, table.b, combine="adaptive") for s in (1, unit))
    assert (scaled.pvalue, scaled.part) == (pytest.approx(usual.pvalue), usual.part)


@pytest.mark.parametrize("values", [np.ones(60), np.eye(60)[0], np.arange(60.0) % 2])
def test_a_degenerate_series_is_no_evidence(rng, values):
    engine = engine_for(60, Settings(combine="adaptive"), None)
    x, y = (engine.measure.prepare(v[:, None]) for v in (values, rng.standard_normal(60)))
    assert 0.05 < engine.test(x, y, SPECTRAL).pvalue <= 1


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"measure": "mgc"}, "mgc has none"),
        ({"measure": "omnibus"}, "--measure omnibus"),
        ({"blocks": 20}, "drop --blocks"),
        ({"permutations": 0}, "drop --permutations"),
        ({"permutations": 99, "stop_early": True}, "drop --permutations and --stop-early"),
        ({"null": "shift"}, "drop --null"),
    ],
)
def test_a_conflict_names_what_was_typed(options, named):
    with pytest.raises(InputError, match=f"^--combine adaptive .*{named}") as error:
        Settings(combine="adaptive", **options)
    assert "--null spectral" not in str(error.value)


def test_a_short_series_is_refused_by_the_options_name(tempdep, table):
    table[:29].to_csv("short.csv", index=False)
    for line in ("test short.csv -x a -y b", "matrix short.csv -o out", "power linear --n 29"):
        error = tempdep(f"{line} --combine adaptive", code=2).err
        assert "--combine adaptive, which needs 30" in error and "--null" not in error


def test_estimates_count_both_forms():
    one, both = (
        Engine(5000, Settings(null="spectral", combine=way), None) for way in ("sum", "adaptive")
    )
    assert 1.8 < column_bytes(both) / column_bytes(one) <= 2
    assert 1.2 < pair_bytes(both, SPECTRAL) / pair_bytes(one, SPECTRAL) <= 2
    assert 1.5 < exact_seconds(both, SPECTRAL) / exact_seconds(one, SPECTRAL) <= 2.5


@pytest.mark.parametrize("combine", ["sum", "adaptive"])
def test_a_long_spectral_trial_is_cut_in_rows(rng, combine):
    settings, wanted = Settings(null="spectral", combine=combine), np.tri(2, k=-1, dtype=bool)
    tile = Tile(np.arange(2), wanted, rng.standard_normal((200_000, 2)), None, settings, False)
    trial = _shrunk_for_trial(tile)
    assert len(trial.values) < 200_000 and trial.settings == settings


@given(PVALUES, st.floats(0, 0.99))
def test_the_rule_lies_between_the_best_view_and_its_bonferroni_bound(pvalues, correlation):
    weights = view_weights(correlation)
    rule = Cauchy(pvalues, weights)
    assert rule.pvalue == pytest.approx(plain_cauchy(pvalues, correlation), rel=1e-3)
    assert min(pvalues) * (1 - 1e-9) <= rule.pvalue <= 1
    assert pvalues[rule.winner] == pytest.approx(min(pvalues), rel=2e-6)
    if (bound := min(np.divide(pvalues, weights))) < 0.01:  # whatever the other views say
        assert rule.pvalue <= 1.11 * bound


def test_a_tiny_pvalue_keeps_its_digits():
    assert math.isclose(Cauchy([1e-200, 1, 1, 1], view_weights(0)).pvalue, 1e-199, rel_tol=1e-12)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9, 1])
def test_the_rule_holds_its_level_over_the_whole_range(rng, correlation):
    shared, own = rng.standard_normal((10_000, 1)), rng.standard_normal((10_000, 4))
    scores = math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * own
    views = 2 * stats.norm.sf(np.abs(scores))
    pvalues = np.array([Cauchy(row, view_weights(0)).pvalue for row in views.tolist()])
    for level in (0.01, 0.05, 0.2, 0.5, 0.8):
        assert np.mean(pvalues <= level) <= level + 3 * math.sqrt(level / 10_000)
    assert -np.log(pvalues).mean() < 1  # what Fisher's method needs, over many subjects


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 2)), min_size=1, max_size=30))
def test_a_rows_history_ends_at_a_gap_or_a_join(steps):
    runs, places = np.cumsum(steps, axis=0).T
    expected = [0]
    for joins, step in steps[1:]:
        expected.append(0 if joins or step > 1 else expected[-1] + 1)
    assert history_lengths(places, runs).tolist() == expected
