"""The spline's knots can be changed: the selection and the scores follow, or the import fails."""

import os
import subprocess
import sys

import pytest

from tests.running import ROOT

# Without numba, so that nothing is compiled or cached for the edited constant.
SCRIPT = """
import sys, types
from pathlib import Path
import numpy as np

name, (old, new) = "tempdep_cli.core.network.terms", sys.argv[1:]
source = Path("tempdep_cli/core/network/terms.py").read_text(encoding="utf-8")
assert source.count(old) == 1
sys.modules[name] = terms = types.ModuleType(name)
exec(source.replace(old, new), vars(terms))

from tempdep_cli.core.network.scores import scores_of
from tests.core.network.test_scores_and_conditions import naive_scores

e, x = np.random.default_rng(0).standard_normal((2, 200))
r = terms.spline_basis(terms.standardised(x))
found = scores_of(e, r, np.zeros(terms.TERMS), 1)[0]
np.testing.assert_allclose(found, naive_scores(e, r, np.zeros((200, 200)), 1)[0], atol=1e-10)
print(np.count_nonzero(found))
"""
KNOTS = "(0.1, 0.3, 0.5, 0.7, 0.9)"


def edited(old, new):
    line, environment = [sys.executable, "-c", SCRIPT, old, new], {"NUMBA_DISABLE_JIT": "1"}
    return subprocess.run(line, cwd=ROOT, env=os.environ | environment, capture_output=True)


@pytest.mark.parametrize(
    ("knots", "terms"), [("(0.2, 0.5, 0.8)", 2), ("(0.1, 0.25, 0.4, 0.6, 0.75, 0.9)", 5)]
)
def test_every_term_of_other_knots_is_scored(knots, terms):
    done = edited(KNOTS, knots)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) == terms


def test_knots_that_make_no_spline_are_refused():
    assert b"_KNOTS must be three or more increasing" in edited(KNOTS, "(0.9, 0.5, 0.1)").stderr
