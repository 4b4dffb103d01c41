"""How to prepare series before they are tested."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from tempdep_cli.errors import InputError, require_choice
from tempdep_cli.preparing.months import month_names, months_in
from tempdep_cli.reading.coercion import as_flag, as_text, as_texts

MISSING_RULES = ("error", "skip", "drop", "interpolate")
TRANSFORMS = (
    "diff",
    "returns",
    "log-returns",
    "log",
    "sqrt",
    "box-cox",
    "detrend",
    "deseason:PERIOD",
    "zscore",
    "prewhiten",
)
RESAMPLE_RULES = ("last", "mean", "sum")
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
# Each unit under NumPy's code for it, but for Q. The spellings include those of pandas.
_UNITS = {
    "s": "s|sec|seconds?",
    "m": "min|t|minutes?",
    "h": "h|hours?|hourly",
    "D": "d|b|days?|daily",
    "W": "w|weeks?|weekly",
    "M": "m|me|ms|months?|monthly",
    "Q": "q|qe|qs|quarters?|quarterly",
    "Y": "y|ye|ys|a|years?|yearly|annual",
}
_LENGTH = re.compile(r"(-?(?:\d{1,9}(?:\.\d*)?|\.\d+))\s*(ms|s|sec|min|h)")
_SECONDS = {"ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600}
_BOUND = re.compile(r"\d{4}(?:-\d\d(?:-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?)?)?")


@dataclass(frozen=True)
class Period:
    """A stretch of the calendar. A week ends on ``last_weekday``, where Monday is 0."""

    unit: str
    count: int = 1
    last_weekday: int = 6

    @classmethod
    def parse(cls, text: str) -> "Period":
        """The period that text such as "W-FRI", "5min" or "0.72s" names."""
        rule = re.fullmatch(r"([1-9]\d{0,5})?\s*([a-z]+)(?:-([a-z]+))?", text.strip().lower())
        # 5m could be meant as minutes, and 5ms is milliseconds; they are not taken for months.
        if rule and not re.fullmatch(r"\d+\s*m|\d*\s*ms", text.strip()):
            for unit, spellings in _UNITS.items():
                if re.fullmatch(spellings, rule[2]) and rule[3] in (
                    None,
                    *WEEKDAYS * (unit == "W"),
                ):
                    return cls(unit, int(rule[1] or 1), WEEKDAYS.index(rule[3] or "sun"))
        if (microseconds := round(1e6 * (seconds_in(text) or 0))) > 0 and microseconds < 2**62:
            return cls("us", microseconds)
        raise InputError(
            f"--resample {text} is not a period. Use D, W, W-FRI, M, Q or Y, or one such as "
            "0.72s, 5min, 2h or 3M. M:mean and M:sum take the mean or sum, not the last value."
        )


@dataclass(frozen=True)
class PrepareOptions:
    """The steps between reading and testing."""

    missing: str = "error"
    start: str | None = None
    end: str | None = None
    resample: str | None = None
    # One transform each: "diff" for all columns, or "NAMES=diff" for some.
    transform: tuple[str, ...] = ()
    confound_columns: str | tuple[str, ...] | None = None
    runs: str | None = None
    run_lengths: tuple[int, ...] = ()
    stack: bool = False
    censor_means: str | None = None
    skip_absent: bool = False
    months: tuple[int, ...] = ()
    where: str | None = None

    def __post_init__(self) -> None:
        for option in ("missing", "resample", "runs", "censor_means", "where"):
            flag = f"--{option.replace('_', '-')}"
            object.__setattr__(self, option, as_text(flag, getattr(self, option)))
        self._check_runs()
        if self.confound_columns is not None:
            # A list stays one, since its names may hold commas.
            chosen = as_texts("--confound-columns", self.confound_columns)
            object.__setattr__(self, "confound_columns", chosen[0] if len(chosen) == 1 else chosen)
        require_choice("--missing", self.missing, MISSING_RULES)
        object.__setattr__(self, "transform", tuple(_single_transforms(self.transform)))
        require_prewhiten_last([name for name in self.transform if "=" not in name])
        if self.period is not None:
            require_choice("--resample, after its colon,", self.rule, RESAMPLE_RULES)
        for option in ("start", "end"):
            if (bound := getattr(self, option)) is not None:
                object.__setattr__(self, option, _checked_bound(f"--{option}", str(bound)))
        if self.start and self.end and _is_after(self.start, self.end):
            raise InputError(f"--start {self.start} is after --end {self.end}. Swap them.")
        self._check_rows_of_x()

    def _check_rows_of_x(self) -> None:
        """Store the months as numbers, and refuse what would blur the rows that are chosen."""
        object.__setattr__(self, "months", months_in(as_texts("--months", self.months)))
        if self.where is not None and not self.where.strip():
            raise InputError("--where needs the name of a column, as in --where phase=warm.")
        if self.rows_of_x and self.missing == "drop":
            raise InputError(
                "--missing drop closes up the gaps, which breaks the calendar that --months and "
                "--where keep. Use --missing skip."
            )
        period = self.period
        if (
            self.months
            and period
            and {"M": 1, "Q": 3, "Y": 12}.get(period.unit, 0) * period.count > 1
        ):
            raise InputError(
                f"--resample {self.resample} merges the months that --months chooses among. "
                "Use --resample M, or leave it out."
            )

    @property
    def rows_of_x(self) -> str:
        """The rows that x is tested on, as in "in Dec, Jan, Feb"; empty if on all."""
        parts = [f"in {month_names(self.months)}" * bool(self.months)]
        return " ".join(filter(None, [*parts, self.where and f"where {self.where}"]))

    def _check_runs(self) -> None:
        """Store the options for runs and skipped rows as plain values, and refuse conflicts."""
        object.__setattr__(self, "stack", bool(as_flag("--stack", self.stack)))
        object.__setattr__(self, "skip_absent", bool(as_flag("--skip-absent", self.skip_absent)))
        lengths = re.findall(r"[^,\s]+", ",".join(as_texts("--run-lengths", self.run_lengths)))
        for length in lengths:
            if not re.fullmatch(r"0*[1-9][0-9]{0,8}", length):
                raise InputError(f"--run-lengths takes counts of rows, as 150,150, not {length!r}.")
        object.__setattr__(self, "run_lengths", tuple(map(int, lengths)))
        if self.runs is not None and not self.runs.strip():
            raise InputError("--runs needs the name of the column that labels each row's run.")
        if sum(map(bool, (self.runs, self.run_lengths, self.stack))) > 1:
            raise InputError("--runs, --run-lengths and --stack each mark the runs. Give just one.")
        if self.censor_means is not None:
            require_choice("--censor-means", self.censor_means, ("keep", "drop"))
        if self.skip_absent and self.missing == "drop":
            raise InputError(
                "--skip-absent makes lags count time, and --missing drop makes them count rows. "
                "Use --missing skip."
            )

    @property
    def run_marks(self) -> str | tuple[int, ...] | None:
        """The column or the lengths that mark the runs, where times may start again; or None."""
        return self.runs or self.run_lengths or None

    @property
    def period(self) -> Period | None:
        """The period of --resample, if it is given."""
        return None if self.resample is None else Period.parse(self.resample.partition(":")[0])

    @property
    def rule(self) -> str:
        """How a period's rows are aggregated: "last", "mean" or "sum"."""
        _, colon, rule = (self.resample or "").partition(":")
        return rule.strip().lower() if colon else "last"


def split_transform(text: str) -> tuple[str | None, str]:
    """The columns of "NAMES=TRANSFORMS", or None if it names none, and its transforms.

    Names may hold any character, but no transform holds "=", so the last one divides the two.
    """
    columns, equals, transforms = text.rpartition("=")
    return (columns.strip() if equals else None), transforms


def _single_transforms(given: object) -> Iterator[str]:
    """Each transform on its own and checked, from text, a mapping of names, or a list of those."""
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, Mapping):
            texts = [
                f"{','.join(as_texts('--transform', columns))}={name}"
                for columns, names in item.items()
                for name in as_texts("--transform", names)
            ]
        else:
            texts = list(as_texts("--transform", [item] if item is not given else item))
        for text in texts:
            columns, names = split_transform(text)
            if columns is not None and not (columns.strip(", ") and names.strip()):
                raise InputError(
                    f"--transform {text} needs columns before the = and transforms after it, as "
                    "in price=log,diff."
                )
            for name in map(str.strip, names.split(",")):
                _check_transform(name)
                yield name if columns is None else f"{columns}={name}"


def require_prewhiten_last(names: Sequence[str], detail: str = "") -> None:
    """Refuse a column's transforms if anything but zscore follows prewhiten."""
    if any(name.startswith("prewhiten") for name in [n for n in names if n != "zscore"][:-1]):
        raise InputError(
            "--transform prewhiten fits what the other transforms and the confounds leave. "
            f"Give it once, and last.{detail}"
        )


def _check_transform(name: str) -> None:
    """Refuse an unknown transform, or one with a bad order or period."""
    if name.startswith("prewhiten:"):
        if not re.fullmatch(r"prewhiten:[1-9][0-9]{0,2}", name):
            raise InputError(
                f"--transform {name} needs an order from 1 to 999, as in prewhiten:2. Without "
                "one, each series gets the order that fits it best."
            )
    elif name.partition(":")[0] != "deseason":
        require_choice("--transform", name, TRANSFORMS)
    elif not re.fullmatch(r"deseason:[0-9]{1,9}", name) or int(name.partition(":")[2]) < 2:
        raise InputError(
            f"--transform {name} needs the rows in one cycle, 2 or more: deseason:12 for months."
        )


def seconds_in(text: str) -> float | None:
    """The seconds in a length of time such as "0.72s", "250ms" or "5min"; None for other text."""
    length = _LENGTH.fullmatch(text.strip())
    return float(length[1]) * _SECONDS[length[2]] if length else None


def _is_after(start: str, end: str) -> bool:
    """Whether --start is later than --end. A date and a time in seconds are not compared."""
    first, last = seconds_in(start), seconds_in(end)
    if first is None or last is None:
        return first == last and start[: len(end)] > end
    return first > last


def _checked_bound(option: str, text: str) -> str:
    """The time of --start or --end: in seconds, or in ISO form to the precision that was given."""
    text = text.strip().replace("T", " ")
    if seconds_in(text) is not None:
        return text
    try:
        if _BOUND.fullmatch(text):
            datetime.fromisoformat(text + "0000-01-01"[len(text) :])
            return text
    except ValueError:
        pass
    raise InputError(
        f"{option} {text} is not a date. Write it as 2024-05-31, 2024-05, 2024 or "
        "'2024-05-31 14:30'; or as 30s for times in seconds."
    )
