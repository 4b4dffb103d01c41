"""The omnibus test equals Tippett's combination of its parts, written out plainly."""

import json

import numpy as np
import pandas as pd
import pytest

from tempdep_cli import InputError, pairwise_tests, temporal_test
from tempdep_cli.core.measures import OMNIBUS_MEASURES, OMNIBUS_PARTS
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.resamples import Null
from tests import naive

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")


@pytest.mark.parametrize("strength", [0, 0.4, 3])
def test_it_is_the_least_pvalue_calibrated_on_the_same_resamples(rng, strength):
    y = rng.standard_normal(40)
    x, lags = strength * np.roll(y, 1) ** 2 + rng.standard_normal(40), range(3)
    all_rows, parts = [np.arange(40), *draw(Null("blocks", 8), 40, 59, 0, runs=None).rows()], []
    for name, width in OMNIBUS_MEASURES:
        measure = naive.hsic_of(x, y, width) if name == "hsic" else naive.dcor
        sides = [abs(v - np.median(v)) if name == "spread" else v for v in (x, y)]
        weighted = naive.rearranged(measure, *sides, lags, all_rows) * naive.weights(40, lags)
        parts += [weighted.sum(axis=1), weighted.max(axis=1)]
    keys = [
        [((own >= own[r]).sum(), -max((own[r] - own.mean()) / own.std(), 0)) for own in parts]
        for r in range(60)
    ]
    result = temporal_test(x, y, measure="omnibus", blocks=8, permutations=59, max_lag=2)
    winner = keys[0].index(min(keys[0]))
    assert result.pvalue == np.mean([min(own) <= min(keys[0]) for own in keys])
    assert (result.part, result.statistic) == (
        OMNIBUS_PARTS[winner],
        pytest.approx(parts[winner][0]),
    )
    assert min(lag.pvalue_adjusted for lag in result.lags) >= result.pvalue


@pytest.mark.parametrize("null", ["auto", "blocks", "shift", "wild", "spectral"])
def test_it_finds_a_change_of_spread_under_every_null(rng, null):
    y = rng.standard_normal(200)
    x = np.roll(y, 2) * rng.standard_normal(200)
    result = temporal_test(x, y, measure="omnibus", null=null, max_lag=2)
    assert (
        result.pvalue < 0.05
        and not result.part.startswith("dcor")
        and result.optimal_lag_set == (2,)
    )


def test_a_cell_equals_the_single_test(rng):
    table = pd.DataFrame(rng.standard_normal((60, 3)), columns=list("abc"))
    table["a"] += 2 * table["b"]
    for cell in pairwise_tests(table, measure="omnibus", max_lag=1).pairs.itertuples():
        alone = temporal_test(table[cell.x], table[cell.y], measure="omnibus", max_lag=1)
        assert (cell.pvalue, cell.part, cell.pvalue_method) == (
            alone.pvalue,
            alone.part,
            alone.pvalue_method,
        )


@pytest.mark.parametrize("option", [{"combine": "max"}, {"bandwidth": 2}, {"stop_early": True}])
def test_options_that_it_settles_itself_are_refused(rng, option):
    with pytest.raises(InputError, match=r"omnibus' .* Drop"):
        temporal_test(*rng.standard_normal((2, 50)), measure="omnibus", **option)


def test_summaries_do_not_compare_the_statistics_of_different_parts(tempdep, rng):
    for name in "ab":
        values = rng.standard_normal((80, 4))
        values[:, 0] += 9 * values[:, 1]  # all at one lag, where the maximum wins
        values[:, 2] = np.convolve(values[:, 3], np.ones(4))[:80] + values[:, 2]
        np.save(name, values)
        line = f"matrix {name}.npy -o {name} --measure omnibus --max-lag 3 --format json"
        pvalues = [pair["pvalue"] for pair in json.loads(tempdep(line).out)["strongest"]]
        assert len(pvalues) > 2 and pvalues == sorted(pvalues)
    assert "no one scale" in tempdep("group a b -o both").err
