"""The default null is chosen from the data, and holds its level."""

import numpy as np
import pytest

from tempdep_cli import TempdepWarning, temporal_test
from tempdep_cli.core.auto_null import memory_of, shared_memory
from tempdep_cli.core.settings import Settings
from tempdep_cli.simulation.power import Design, power_table
from tests.series import autoregressive


def naive_loss(x, y, blocks):
    def correlation(values, step):
        centred = values - values.mean()
        return centred[step:] @ centred[:-step] / (centred @ centred)

    losses, length = [], -(-len(x) // blocks)
    for a, b in ((x, y), (abs(x - np.median(x)), abs(y - np.median(y)))):
        broken, whole = 0, 1
        for step in range(1, len(x) // 2 + 1):
            product = correlation(a, step) * correlation(b, step)
            sizes = [max(abs(correlation(v, step)), abs(correlation(v, step + 1))) for v in (a, b)]
            if product <= 0 or min(sizes) < len(x) ** -0.5:
                break
            broken, whole = broken + 2 * min(step / length, 1) * product, whole + 2 * product
        losses.append(broken / whole)
    return max(losses)


@pytest.mark.parametrize("phi", [0, 0.6, -0.7, 0.95])
def test_loss_equals_its_formula(rng, phi):
    x, y = autoregressive(rng, 151, phi), autoregressive(rng, 151, phi)
    found = shared_memory(151, memory_of(x), memory_of(y)).loss(20)
    assert found == pytest.approx(naive_loss(x[:, 0], y[:, 0], 20), abs=1e-12)


@pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
def test_the_choice_follows_the_shared_memory(rng):
    slow, other, noise = (autoregressive(rng, 200, phi) for phi in (0.97, 0.97, 0))
    assert temporal_test(slow, noise[::-1] * noise).blocks == 20
    persistent = temporal_test(slow, other)
    assert persistent.null == "shift" and "persistent" in persistent.null_reason


@pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
def test_close_dependence_does_not_pass_for_persistence(rng):
    copies = [temporal_test(x, x, permutations=0) for x in rng.standard_normal((100, 80))]
    assert sum(result.null == "shift" for result in copies) <= 2


def test_requested_blocks_are_kept_with_a_warning(rng):
    x, y = autoregressive(rng, 300, 0.9), autoregressive(rng, 300, 0.9)
    with pytest.warns(TempdepWarning, match="too short.*--null auto"):
        assert temporal_test(x, y, blocks=30).blocks == 30


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"blocks": 3}, "more --blocks"), ({"permutations": 9}, "--permutations 20")],
)
def test_too_few_arrangements(rng, options, remedy):
    with pytest.warns(TempdepWarning, match=f"Too few arrangements.*{remedy}"):
        temporal_test(*rng.standard_normal((2, 100)), **options)


def test_the_default_holds_its_level_where_a_shuffle_fails():
    def rate(**options):
        settings = Settings(max_lag=3, permutations=99, **options)
        design = Design("independent", 100, {"phi": 0.9}, settings, trials=400)
        return power_table([design], jobs=1)["rejection_rate"].item()

    assert 0.02 <= rate() <= 0.10
    assert rate(blocks=100) > 0.4
