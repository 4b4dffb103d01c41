"""Errors raised to Python callers name keywords, and no flags."""

import inspect
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tempdep_cli
from tempdep_cli import InputError, keywords, temporal_test
from tempdep_cli.keywords import with_keywords
from tempdep_cli.words import typed
from tests.advice import FLAG
from tests.running import ROOT
from tests.test_advice import RAW, SAFE, messages

FUNCTIONS = "temporal_test", "pairwise_tests", "network_tests", "group_tests"
KEYWORDS = {
    name
    for function in FUNCTIONS
    for name, parameter in inspect.signature(getattr(tempdep_cli, function)).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("--max-lag 2 is below --min-lag -3.", "max_lag=2 is below min_lag=-3."),
        ("Pass --dayfirst or --monthfirst.", "Pass dayfirst=True or dayfirst=False."),
        ("--stack needs files; add --no-header.", "`stack` needs files; add header=False."),
        ("Use --missing drop, or --alpha 0.01.", "Use missing='drop', or alpha=0.01."),
        ("Pass --decimal , or --decimal both.", "Pass decimal=',' or decimal='both'."),
        ("Add --transform deseason:12.", "Add transform='deseason:12'."),
        ("--runs needs a name. Add --by COLUMN.", "`runs` needs a name. Add by=...."),
        ("Choose a folder with -o, or add --overwrite.", "Choose a folder, or add overwrite=True."),
        ("No column '--max-lag' in a/--seed.csv.", None),
        ("Run the same tempdep matrix command with --overwrite.", None),
        ("Start it with --scheduler-file first.", None),
    ],
)
def test_flags_become_keywords(message, expected):
    assert with_keywords(message) == (expected or message)


@given(st.text("ab 1$'\"*,=()", min_size=1).filter(lambda name: name[0] != "," != name[-1]))
def test_an_advised_name_can_be_pasted_into_python(name):
    assert with_keywords(f"Pass --runs {typed(name)}.") == f"Pass runs={name!r}."


def test_every_keyword_is_known():
    known = {*keywords.SWITCHES, *keywords.NUMBER_OPTIONS, *keywords.TEXT_OPTIONS}
    assert known - {"monthfirst", "no_header", "overwrite", "plot"} == KEYWORDS


def test_no_message_keeps_a_flag_or_takes_prose_for_a_value():
    parts = "core", "preparing", "reading", "runtime", "storing", "studies"
    written = [text for part in parts for text in messages(ROOT / "tempdep_cli" / part)]
    reworded = [with_keywords(text.replace(SAFE, "7").replace(RAW, "7")) for text in written]
    for_python = [text for text in reworded if not re.search(r"tempdep \w+", text)]
    left = {flag[2:].replace("-", "_") for text in for_python for flag in FLAG.findall(text)}
    assert not left & KEYWORDS
    # A new word here is either a value, or belongs in keywords.PROSE.
    assert set(re.findall(r"\w='([a-z]+)'", " ".join(reworded))) == {
        *("auto", "both", "dcor", "deseason", "detrend", "diff", "drop", "hsic", "interpolate"),
        *("keep", "none", "omnibus", "prewhiten", "returns", "rows", "runs", "shift", "signed"),
        *("skip", "spectral", "sqrt", "sum", "wild", "zscore", "adaptive"),
    }


def test_an_errors_advice_works_as_it_stands(rng):
    table = pd.DataFrame(rng.standard_normal((60, 2)), columns=["a", "b"])
    table.loc[30, "a"] = None
    with pytest.raises(InputError) as refusal:
        temporal_test(table)
    advice = re.search(r"missing='\w+'", str(refusal.value))[0]
    assert "--" not in str(refusal.value)
    assert eval(f"temporal_test(table, {advice})").n in (59, 60)
