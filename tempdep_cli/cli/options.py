"""Options that several commands share, grouped as the dataclasses that validate them."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from tempdep_cli.cli.command import print_full_help
from tempdep_cli.cli.flags import LESS_COMMON, OUTPUT, SERIES, TEST, option
from tempdep_cli.cli.reading_flags import READING_FLAGS
from tempdep_cli.core.measures import MEASURES
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.core.settings import NULLS, Settings
from tempdep_cli.errors import require_choice
from tempdep_cli.preparing.options import TRANSFORMS, PrepareOptions
from tempdep_cli.reading.options import ReadOptions, split_labels

_FORMATS = ("table", "json", "csv")


def _checked_format(value: str) -> str:
    """The value of --format, if it is a known one."""
    require_choice("--format", value, _FORMATS)
    return value


Format = Annotated[
    str,
    option(
        OUTPUT,
        "NAME",
        "Print a table, json or csv.",
        "--format",
        callback=_checked_format,
    ),
]
Plot = Annotated[Path | None, option(OUTPUT, "FILE", "Draw the result: PNG, SVG or PDF.")]
Quiet = Annotated[
    bool, option(OUTPUT, None, "No progress or notes; warnings remain.", "--quiet", "-q")
]
Overwrite = Annotated[bool, option(OUTPUT, None, "Replace another run's results.", "--overwrite")]
Jobs = Annotated[
    int | None,
    option(OUTPUT, "N", "CPUs to use.", "--jobs", "-j", show_default="all granted"),
]
Memory = Annotated[
    str | None,
    option(
        LESS_COMMON, "SIZE", "Memory to plan for, such as 4G.", show_default="all that was granted"
    ),
]
Confounds = Annotated[
    list[str] | None, option(SERIES, "FILE", "Series to regress out first; repeatable.")
]
Censor = Annotated[
    list[str] | None,
    option(SERIES, "FILE", "Skip the rows that this file marks."),
]
Labels = Annotated[
    str | None, option(SERIES, "TABLE", "Names and sets; TABLE:COLUMN picks the sets.")
]
Columns = Annotated[
    list[str] | None,
    option(SERIES, "NAMES", "Names or globs; '!a,b' for all but these."),
]
Target = Annotated[
    list[str] | None, option(SERIES, "NAMES", "Only these as x: which series lead them?")
]
Bandwidth = Annotated[
    float | None, option(LESS_COMMON, "X", "For hsic: a factor on the median distance.")
]

# Each group's options, by the dataclass field that they fill. Defaults come from the fields.
_GROUPS: dict[type, dict[str, Any]] = {
    Settings: {
        "max_lag": Annotated[
            int | None,
            option(
                TEST,
                "N",
                "The last lag; at a positive lag y is earlier.",
                show_default="min(10, rows // 10)",
            ),
        ],
        "min_lag": Annotated[int, option(TEST, "N", "Negative tests both directions.")],
        "measure": Annotated[
            str,
            option(TEST, "NAME", f"{', '.join(MEASURES)} or module:function.", show_default="dcor"),
        ],
        "bandwidth": Bandwidth,
        "null": Annotated[
            str, option(TEST, "NAME", f"auto; or {', '.join(NULLS[1:])}.", show_default=False)
        ],
        "blocks": Annotated[
            int | None, option(TEST, "N", "Permute this many blocks: the paper's test.")
        ],
        "permutations": Annotated[
            int | None,
            option(
                TEST,
                "N",
                "Use this many resamples alone; 0 for none.",
                show_default="1000, then the spectral tail",
            ),
        ],
        "combine": Annotated[str, option(TEST, "NAME", "Over lags: sum, max or adaptive.")],
        "stop_early": Annotated[
            bool,
            option(
                LESS_COMMON,
                None,
                "Stop a pair once 20 resamples are at least its statistic.",
                "--stop-early",
            ),
        ],
        "alpha": Annotated[float, option(TEST, "X", "The level of the summary.")],
        "seed": Annotated[int, option(LESS_COMMON, "N", "The seed of the resamples.")],
    },
    NetworkSettings: {
        "max_lag": Annotated[int, option(TEST, "N", "The last lag that is modelled.")],
        "min_lag": Annotated[int, option(TEST, "N", "The first; 0 adds same-time links.")],
        "alpha": Annotated[float, option(TEST, "X", "The level of the links.")],
    },
    ReadOptions: READING_FLAGS,
    PrepareOptions: {
        "missing": Annotated[
            str,
            option(
                SERIES,
                "NAME",
                "Gaps: error (default), skip, drop, interpolate.",
                show_default=False,
            ),
        ],
        "start": Annotated[str | None, option(LESS_COMMON, "DATE", "The first date, or 30s.")],
        "end": Annotated[str | None, option(LESS_COMMON, "DATE", "The last date, or 300s.")],
        "resample": Annotated[
            str | None,
            option(
                SERIES,
                "PERIOD",
                "To D, W, M, Q, Y, 5min or 2s; or M:mean, M:sum.",
            ),
        ],
        "transform": Annotated[
            list[str] | None,
            option(
                SERIES,
                "NAME",
                f"Repeatable, in order: {', '.join(TRANSFORMS)}. For some columns: 'a*=diff'.",
            ),
        ],
        "confound_columns": Annotated[
            list[str] | None, option(LESS_COMMON, "NAMES", "Which columns of --confounds.")
        ],
        "runs": Annotated[str | None, option(SERIES, "COLUMN", "The column that labels each run.")],
        "run_lengths": Annotated[
            list[str] | None,
            option(LESS_COMMON, "LIST", "The rows in each run; one length repeats."),
        ],
        "stack": Annotated[
            bool, option(SERIES, None, "Each file is a run of the same columns.", "--stack")
        ],
        "censor_means": Annotated[
            str | None, option(LESS_COMMON, "NAME", "What a 1 in --censor means: keep or drop.")
        ],
        "skip_absent": Annotated[
            bool,
            option(LESS_COMMON, None, "Lags count the times that have no row.", "--skip-absent"),
        ],
        "months": Annotated[
            list[str] | None, option(SERIES, "LIST", "Test x in these alone, as 12,1,2.")
        ],
        "where": Annotated[
            str | None, option(SERIES, "COLUMN", "Test x where it is 1; or COLUMN=VALUE.")
        ],
    },
}


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer one option for each field of a parameter that is a settings dataclass.

    A field that the command declares itself is left to it.
    """
    declared = inspect.signature(command).parameters
    grouped: dict[str, Any] = {
        name: p.annotation for name, p in declared.items() if is_dataclass(p.annotation)
    }
    parameters = []
    for name, parameter in declared.items():
        if name not in grouped:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
            continue
        parameters += [
            inspect.Parameter(
                field.name,
                parameter.KEYWORD_ONLY,
                default=None if field.default == () else field.default,
                annotation=_GROUPS.get(grouped[name], {}).get(field.name, field.type),
            )
            for field in fields(grouped[name])
            if field.name not in declared
        ]
    if grouped.keys() & {"settings", "reading"}:  # these have the options that --help omits
        more = "for odd files and rarer needs" if "reading" in grouped else "for rarer needs"
        flag = typer.Option(
            "--help-all",
            help=f"Also show the options {more}.",
            is_eager=True,
            callback=print_full_help,
        )
        kind, annotation = inspect.Parameter.KEYWORD_ONLY, Annotated[bool, flag]
        parameters.append(inspect.Parameter("help_all", kind, default=False, annotation=annotation))

    @wraps(command)
    def expanded(help_all: bool = False, **values: Any) -> None:
        for name, group in grouped.items():
            given = {f.name: values.pop(f.name) for f in fields(group) if f.name not in declared}
            values[name] = group(
                **{key: value for key, value in given.items() if value is not None}
            )
        command(**values)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def labels_file(labels: str | None) -> list[str]:
    """The file that --labels names, without its column, as a list to add to a command's inputs."""
    return [] if labels is None else [split_labels(labels)[0]]


def examples(*commands: str) -> str:
    """The epilog of a command's help, which lists these command lines."""
    return "\n\n".join(["Examples:", *commands])
