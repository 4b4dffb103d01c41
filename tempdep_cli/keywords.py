"""Reword errors for Python callers: ``--max-lag 5`` becomes ``max_lag=5``.

Messages are written once, with the commands' flags. ``tests/api/test_keywords.py`` puts every
message in the source through this module.
"""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from tempdep_cli.errors import InputError, RunError

# What stands for each flag that takes no value.
SWITCHES = {
    **{
        name: f"{name}=True"
        for name in (
            *("dayfirst", "drop_flags", "header", "overwrite", "per_lag", "skip_absent"),
            *("stack", "stop_early", "transpose"),
        )
    },
    "monthfirst": "dayfirst=False",
    "no_header": "header=False",
    "plot": "plot()",
}
NUMBER_OPTIONS = {
    *("alpha", "at_least", "bandwidth", "blocks", "clusters", "header_line", "jobs", "max_lag"),
    *("min_effect", "min_lag", "permutations", "seed", "skip_lines"),
}
TEXT_OPTIONS = {
    *("against", "by", "censor", "censor_means", "columns", "combine", "compare"),
    *("confound_columns", "confounds", "correction", "covariates", "decimal", "delimiter"),
    *("encoding", "end", "measure", "memory", "missing", "na_values", "names_from", "null"),
    *("participants", "permute_within", "person", "recode", "resample", "run_lengths", "runs"),
    *("scheduler", "sheet", "start", "time_column", "transform", "values_from", "variable"),
    *("target", "widths", "x_columns", "y_columns"),
    *("labels", "months", "where"),
}
# The words that go on with a sentence after a flag, and so are not its value.
PROSE = {
    *("add", "among", "and", "chooses", "for", "gives", "if", "in", "instead", "is", "keeps"),
    *("lists", "marks", "matches", "must", "names", "needs", "once", "one", "or", "pairs", "sets"),
    *("spells", "suits", "takes", "tests", "to", "was", "whatever", "with", "would"),
}
_PLACEHOLDERS = {"COLUMN", "FILE", "NAME"}

# A value that is wholly in quotes, as ``words.typed`` writes them.
_QUOTED = r"""(?:'[^']*'|"'")+"""
# A word as a shell reads it, without the punctuation that ends a clause.
_VALUE = rf"""{_QUOTED}|[.,](?= )|[^\s(),;:][^\s()]*?(?=[.,;:)]*(?:\s|$))"""
_FLAG = re.compile(rf"(?<![\w'\"/-])--(?P<name>[a-z][a-z-]*)(?:[ =](?P<value>(?!--)(?:{_VALUE})))?")
_SHORT_FLAGS = re.compile(r" with -o\b| \(-x, -y\)")
_COMMAND = re.compile(r"\btempdep (?:test|matrix|network|merge|inspect|group)\b")
_SENTENCE_END = re.compile(r"(?<=\. )(?=[A-Z])")


def with_keywords(message: str) -> str:
    """The message with keywords for flags, except where it advises a command for the shell."""
    sentences = _SENTENCE_END.split(_SHORT_FLAGS.sub("", message))
    return "".join(map(_reworded, sentences))


def _reworded(sentence: str) -> str:
    """The sentence with keywords up to the first command that it names."""
    end = command.start() if (command := _COMMAND.search(sentence)) else len(sentence)
    return _FLAG.sub(_keyword, sentence[:end]) + sentence[end:]


def _keyword(flag: re.Match[str]) -> str:
    """The Python form of one flag and the word after it. Another program's flag stays."""
    name, value = flag["name"].replace("-", "_"), flag["value"]
    after = flag[0][2 + len(name) :]
    if name in SWITCHES:
        is_subject = value in ("must", "is", "needs") and SWITCHES[name] == f"{name}=True"
        return (f"`{name}`" if is_subject else SWITCHES[name]) + after
    if name not in NUMBER_OPTIONS | TEXT_OPTIONS:
        return flag[0]
    if name in NUMBER_OPTIONS and re.fullmatch(r"-?\d[\d.e+-]*", value or ""):
        return f"{name}={value}"
    if name in NUMBER_OPTIONS or value is None or value in PROSE:
        return f"`{name}`{after}"
    if value in _PLACEHOLDERS:
        return f"{name}=..."
    return f"{name}={shlex.split(value)[0] if re.fullmatch(_QUOTED, value) else value!r}"


@contextmanager
def keyword_errors() -> Iterator[None]:
    """Reword the errors that leave this block, keeping their type and traceback."""
    try:
        yield
    except (InputError, RunError) as error:
        error.args = (with_keywords(str(error)),)
        raise
