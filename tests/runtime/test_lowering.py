"""Indexing and loops mean in an ``in_place`` kernel what they mean in Python."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tempdep_cli.runtime.compiling import in_place, subroutine

bounds = st.integers(-9, 9)


@subroutine
def summary(values):
    """It changes with the entries, their order and their number."""
    total = float(len(values))
    for at in range(values.shape[0]):
        total += (at + 1) * values[at] ** 2
    return total


@in_place
def index(cube, flags, i, j, start, stop, out):
    out[0] = cube[i, j, -1] + cube[i][j][np.uint8(2)]
    out[1] = summary(cube[i, j, start:stop]) + summary(cube[i, start:, j])
    out[2] = summary(cube[:stop, i, j]) + summary(cube[i, j, ::2])
    out[3] = cube[start:stop].size + cube[i, start:stop].shape[0] + flags[i]
    cube[j, i, 0] = start
    cube[i, j][-2] += 1
    cube[0, 0, start:stop] = 7
    flags[j] = stop > 0


@settings(max_examples=200)
@given(st.integers(-4, 3), st.integers(-4, 3), bounds, bounds, st.booleans())
def test_entries_and_views_equal_numpys(i, j, start, stop, is_strided):
    def after(function):
        whole, flags, out = np.arange(240.0).reshape(4, 5, 12), np.arange(4) % 2 == 0, np.zeros(4)
        function(whole[..., ::-2] if is_strided else whole, flags, i, j, start, stop, out)
        return whole.tolist(), flags.tolist(), out.tolist()

    assert after(index) == after(index.py_func)


@in_place
def loop(start, stop, step):
    total, last = 0, -99
    for at in range(stop):
        total += at
    for at in range(start, stop):
        total, last = 2 * total + at, at
    for at in range(start, stop, step):
        total = 2 * total - at
    steps = range(start, stop) if start > 0 else range(stop, start, -1)
    for at in steps:
        total += at
    return total, last


@settings(max_examples=200)
@given(bounds, bounds, bounds.filter(bool))
def test_ranges_equal_pythons(start, stop, step):
    assert loop(start, stop, step) == loop.py_func(start, stop, step)
