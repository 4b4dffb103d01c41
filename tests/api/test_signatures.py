"""What editors, help() and type checkers see of the public functions."""

import doctest
import inspect
import re
import typing
from dataclasses import fields

import numpy as np
import pytest

import tempdep_cli
from tempdep_cli import InputError, group_tests, load, network_tests, pairwise_tests, temporal_test
from tempdep_cli.api import types
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.core.settings import ADAPTIVE, COMBINATIONS, NULLS, Settings
from tempdep_cli.preparing.options import MISSING_RULES, PrepareOptions
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.studies.group.options import GroupOptions
from tempdep_cli.studies.options import CORRECTIONS, MatrixOptions
from tests.api.results import assert_same_result

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
OPTIONS = {
    temporal_test: [Settings, ReadOptions, PrepareOptions],
    pairwise_tests: [Settings, MatrixOptions, ReadOptions, PrepareOptions],
    network_tests: [NetworkSettings, ReadOptions, PrepareOptions],
    group_tests: [GroupOptions],
    load: [],
}
each_function = pytest.mark.parametrize("function", OPTIONS, ids=lambda own: own.__name__)


@each_function
def test_every_option_is_a_typed_keyword_with_the_commands_default(function):
    parameters, hints = inspect.signature(function).parameters, typing.get_type_hints(function)
    assert hints.keys() == {*parameters, "return"}
    assert not {object, typing.Any} & set(hints.values())
    assert not any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for group in OPTIONS[function]:
        assert group(**{f.name: parameters[f.name].default for f in fields(group)}) == group()


@each_function
def test_the_docstring_describes_every_parameter(function):
    text = inspect.getdoc(function)
    entries = re.findall(r"(?m)^(\w+(?:, \w+)*)(?: : .*)?\n    \S", text.partition("Raises\n")[0])
    described = {name for entry in entries for name in entry.split(", ") if name.islower()}
    assert described == set(inspect.signature(function).parameters)
    assert {"Parameters", "Returns", "Examples"} <= set(re.findall(r"(\w+)\n---", text))


@each_function
def test_the_example_prints_what_it_shows(function):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(function), {}, "", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 3 and not failed


def test_the_typed_choices_are_the_accepted_ones():
    typed = types.NullName, types.Combination, types.Correction, types.MissingRule
    accepted = [NULLS, (*COMBINATIONS, ADAPTIVE), CORRECTIONS, MISSING_RULES]
    assert [*map(typing.get_args, typed)] == accepted


def test_dir_lists_the_public_names_alone():
    assert [name for name in dir(tempdep_cli) if name[0] != "_"] == sorted(tempdep_cli.__all__)
    assert all(getattr(tempdep_cli, name).__doc__ for name in tempdep_cli.__all__)


def test_an_unknown_option_is_a_type_error(run):
    with pytest.raises(TypeError, match="max_lags"):
        run(max_lags=3)


@pytest.mark.parametrize("kind", ["test", "matrix", "network"])
def test_text_is_refused_for_every_yes_or_no_option(calls, kind, run):
    hints = typing.get_type_hints(calls[kind][0])
    flags = [name for name, hint in hints.items() if hint in (bool, bool | None)]
    assert len(flags) >= 6
    for name in flags:
        with pytest.raises(InputError, match=f"^`{name}` must be True or False, not 'no'"):
            run(**{name: "no"})


def test_all_cpus_give_the_same_result(run):
    assert_same_result(run(jobs=-1), run(jobs=1))
    with pytest.raises(InputError, match="`jobs` must be 1 or more, or -1"):
        run(jobs=-2)


@pytest.mark.parametrize("kind", ["test", "matrix", "group"])
def test_a_generator_or_none_gives_a_seed_that_is_reported(run):
    rng = np.random.default_rng(5)
    first, second = (run(seed=rng, permutations=19) for _ in range(2))
    assert_same_result(run(seed=np.random.default_rng(5), permutations=19), first)
    fresh = [run(seed=None, permutations=19) for _ in range(2)]
    assert len({result.settings["seed"] for result in (first, second, *fresh)}) == 4
    assert_same_result(run(**fresh[0].settings), fresh[0])


def test_a_warning_points_at_the_callers_line(rng):
    with pytest.warns(tempdep_cli.TempdepWarning) as caught:
        result = temporal_test(*rng.standard_normal((2, 200)).cumsum(axis=1))
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert {warning.filename for warning in caught} == {__file__}
