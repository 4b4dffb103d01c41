import pytest

from tempdep_cli.notices import Notices
from tempdep_cli.reading.files import read_table
from tempdep_cli.reading.options import ReadOptions


@pytest.fixture
def notices():
    return Notices()


@pytest.fixture
def read(tmp_path, notices):
    """Write text or bytes to a file, and read it."""

    def read(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ReadOptions(**options), notices, runs=None)

    return read


@pytest.fixture
def contents():
    """A table's series as lists, with None for what is missing."""

    def contents(table):
        return {
            name: [value if value == value else None for value in table.column(name).tolist()]
            for name in table.names
        }

    return contents
