"""The flags that fill ``ReadOptions``, by field."""

from typing import Annotated, Any

from tempdep_cli.cli.flags import READING, option

READING_FLAGS: dict[str, Any] = {
    "time_column": Annotated[
        list[str] | None, option(READING, "NAME", "The time column, or none.")
    ],
    "dayfirst": Annotated[
        bool | None,
        option(
            READING,
            None,
            "How to read 01/02/2024.",
            "--dayfirst/--monthfirst",
            show_default=False,
        ),
    ],
    "transpose": Annotated[
        bool, option(READING, None, "Time runs across the file.", "--transpose")
    ],
    "header": Annotated[
        bool | None,
        option(
            READING,
            None,
            "Whether the first row holds names.",
            "--header/--no-header",
            show_default=False,
        ),
    ],
    "skip_lines": Annotated[int | None, option(READING, "N", "The first N lines are no rows.")],
    "header_line": Annotated[int | None, option(READING, "N", "The line with the names, from 1.")],
    "delimiter": Annotated[
        str | None, option(READING, "MARK", "Between cells: a mark, or tab or space.")
    ],
    "widths": Annotated[
        list[str] | None, option(READING, "LIST", "Fixed widths: each column's characters.")
    ],
    "drop_flags": Annotated[
        bool, option(READING, None, "Ignore marks and words after numbers.", "--drop-flags")
    ],
    "na_values": Annotated[
        list[str] | None, option(READING, "LIST", "More values that mean missing.")
    ],
    "recode": Annotated[
        list[str] | None, option(READING, "TEXT=X", "Repeatable: a number for a cell such as <1.")
    ],
    "sheet": Annotated[str | None, option(READING, "NAME", "The sheet of an Excel file.")],
    "variable": Annotated[
        list[str] | None, option(READING, "NAMES", "The arrays of a MATLAB, NetCDF or .npz file.")
    ],
    "decimal": Annotated[str | None, option(READING, "MARK", "The decimal mark: . or , or both")],
    "encoding": Annotated[str | None, option(READING, "NAME", "The encoding, such as cp1252.")],
    "names_from": Annotated[
        list[str] | None,
        option(READING, "NAMES", "In a long table, the columns that name each series."),
    ],
    "values_from": Annotated[
        list[str] | None, option(READING, "NAMES", "In a long table, the columns of values.")
    ],
}
