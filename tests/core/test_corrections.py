"""The p-value that a lone finding needs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.core.corrections import adjust, critical_value


@given(st.integers(2, 500), st.sampled_from(["bh", "by", "holm"]), st.integers(1, 2))
def test_the_critical_value_is_adjusted_to_alpha(count, correction, ties):
    pvalues = np.ones(count)
    pvalues[:ties] = critical_value(0.05, count, correction, ties)
    assert adjust(pvalues, correction)[:ties] == pytest.approx(0.05)
