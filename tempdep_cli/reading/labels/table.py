"""Read a table of labels as text, and recognise its columns by their headers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.files import read_grid
from tempdep_cli.reading.text.records import RecordOptions

_REGION = "(roi|region|parcel|label|node|area|structure|channel|series|variable)"
# Headers are matched in lower case, without spaces and punctuation.
COLUMN = re.compile("column")
NAME = re.compile(f"{_REGION}?names?")
_OTHER_NAME = re.compile(f"{_REGION}(s|label)?|abbr(ev|eviation)?|acronym|ticker|symbol")
INDEX = re.compile(f"{_REGION}?(index|idx|id|key|number|num|no|value|code)|{_REGION}")
HEMISPHERE = re.compile("hemi(sphere)?|side|lr")
SET = re.compile(
    "(set|network|system|sector|community|module|group|category|class|cluster|lobe)s?(name|label)?"
)
_KNOWN = (COLUMN, NAME, _OTHER_NAME, INDEX, SET)
_MISSING = {"", "n/a", "N/A", "#N/A", "NA", "nan", "NaN"}
_WHOLE = re.compile(r"#?(\d{1,18})(?:\.0*)?")


@dataclass(frozen=True)
class LabelTable:
    """The cells of a table of labels, column by column. An object has no ``checksum``."""

    source: str
    checksum: str | None
    header: list[str]
    columns: list[list[str]]
    notes: list[str]

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.columns[0])

    def headed(self, *patterns: re.Pattern[str]) -> list[int]:
        """The columns whose header fits one of the patterns, those of the first pattern first."""
        plain = [plain_header(name) for name in self.header]
        found = (at for own in patterns for at, name in enumerate(plain) if own.fullmatch(name))
        return list(dict.fromkeys(found))

    def filled(self, column: int | None) -> list[str]:
        """A column's cells, with "" for those that are missing; all "" for no column."""
        cells = [""] * self.rows if column is None else self.columns[column]
        return ["" if cell in _MISSING else cell for cell in cells]

    def is_text(self, column: int) -> bool:
        """Whether some cell of a column is neither missing nor a number."""
        cells = pd.Series([cell.lstrip("#") for cell in self.filled(column) if cell], dtype=object)
        return bool(pd.to_numeric(cells, errors="coerce").isna().any())

    @property
    def is_headed(self) -> bool:
        """Whether any header is a usual one, which shows that the first line is no row."""
        return bool(self.headed(*_KNOWN))

    def indices(self) -> dict[int, list[int | None]]:
        """The whole numbers in each column that numbers the regions; None for an empty cell."""
        found = {at: list(map(whole_number, self.filled(at))) for at in self.headed(INDEX)}
        return {
            at: numbers
            for at, numbers in found.items()
            if not self.is_text(at) and len(set(numbers) - {None}) > self.rows // 2
        }

    def names(self, besides: int | None = None, any_column: bool = True) -> list[str] | None:
        """The rows' names, from the column "name" or, with ``any_column``, one such as "label"."""
        headed = self.headed(NAME, _OTHER_NAME) if any_column else self.headed(NAME)
        usable = [at for at in headed if at != besides and self.is_text(at)]
        # The names that go with explicit columns may be any text, such as numbers.
        usable = usable or (self.headed(NAME) if self.headed(COLUMN) else [])
        return self.filled(usable[0]) if usable else None


def plain_header(name: str) -> str:
    """A header in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).lower()


def whole_number(text: str) -> int | None:
    """The number in "12", "#12" or "12.0"; None for other text."""
    return int(found[1]) if (found := _WHOLE.fullmatch(text)) else None


def label_table(source: object) -> LabelTable:
    """The table in a file or a DataFrame; or in a dictionary, of columns or from series to set."""
    if isinstance(source, str):
        return _file_table(source)
    if isinstance(source, pd.Series):
        source = source.to_dict()
    if isinstance(source, Mapping):
        lists = [own for own in source.values() if pd.api.types.is_list_like(own)]
        if not lists:
            source = pd.DataFrame({"column": list(source), "set": list(source.values())})
        elif len(lists) == len(source) and len(set(map(len, lists))) == 1:
            source = pd.DataFrame(dict(source))
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            "--labels must be a file, a DataFrame, or a dictionary from each series to its set."
        )
    if source.index.name not in source.columns and (
        source.index.name is not None or not pd.api.types.is_integer_dtype(source.index)
    ):
        source = source.reset_index(allow_duplicates=True)
    columns = [source.iloc[:, at].tolist() for at in range(source.shape[1])]
    return _table("labels", None, list(source.columns), columns, [])


def _file_table(path: str) -> LabelTable:
    """The table in a file of any format. A colour table needs no header: index, name and more."""
    known = "|".join(pattern.pattern for pattern in _KNOWN)
    keys = (re.compile(own, re.IGNORECASE) for own in ("index|name", rf"\W*({known})([\W_].*)?"))
    notices = Notices()
    try:
        grid, checksum = read_grid(path, RecordOptions(keys=tuple(keys)), notices)
    except InputError as error:
        raise InputError(
            f"--labels {error} No option changes how this table is read. TSV or CSV in UTF-8, "
            "with a header and a row for each series, always serves."
        ) from error
    header, columns = grid.names, [cells.tolist() for cells in grid.columns]
    if len(header) > 1 and whole_number(header[0]) is not None:
        columns = [[first, *cells] for first, cells in zip(header[:2], columns, strict=False)]
        header, notices.notes = ["index", "name"], []
    return _table(path, checksum, header, columns, notices.notes)


def _table(
    source: str,
    checksum: str | None,
    header: Sequence[object],
    columns: Sequence[Sequence[object]],
    notes: list[str],
) -> LabelTable:
    """The table of these cells as text, without its empty rows."""
    rows = [row for row in zip(*(map(_text, own) for own in columns), strict=True) if any(row)]
    if not rows:
        raise InputError(f"{source} has no rows. Give it a header, and a row for each series.")
    cells = [list(column) for column in zip(*rows, strict=True)]
    return LabelTable(source, checksum, list(map(_text, header)), cells, notes)


def _text(cell: object) -> str:
    """A cell as text, which is empty for a missing value."""
    if cell is None or cell is pd.NA or (isinstance(cell, float) and pd.isna(cell)):
        return ""
    if isinstance(cell, bytes):  # as older versions of nilearn give names
        cell = cell.decode(errors="replace")
    # One missing value turns a column of whole numbers into floats.
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
