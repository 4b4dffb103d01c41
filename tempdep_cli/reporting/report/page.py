"""Fill in the report's template, and recognise a page that was written from it."""

import hashlib
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from tempdep_cli import __version__
from tempdep_cli.reporting.report.blocks import PlainTable, summary_blocks
from tempdep_cli.reporting.report.figures import EmbeddedFigure
from tempdep_cli.reporting.report.findings import findings_tables
from tempdep_cli.reporting.report.methods import methods_of
from tempdep_cli.reporting.streams import printable
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.loading import AnyResult
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.pair_result import TemporalResult
from tempdep_cli.words import listing

_LISTED = 40
_SUBJECTS = {
    TemporalResult: "Dependence between two series",
    MatrixResult: "Dependence between pairs of series",
    NetworkResult: "Direct links between series",
    GroupResult: "Dependence in a group of subjects",
}


def render_page(result: AnyResult, folder: str, figure: EmbeddedFigure | None) -> bytes:
    """The page about the result in the folder of this name. Its last line is its checksum."""
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, PlainTable)
    template = files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    described, *blocks = summary_blocks(result, folder)
    page = environment.from_string(template).render(
        heading=_SUBJECTS[type(result)],
        folder=folder,
        warnings=result.warnings,
        described=described,
        blocks=blocks,
        figure=figure,
        findings=findings_tables(result),
        methods=methods_of(result),
        settings=_settings(result),
        notes=result.notes,
        version=__version__,
    )
    # A name from a file system may hold bytes that are no UTF-8.
    content = page.encode("utf-8", "backslashreplace")
    return content + _checksum_line(content)


def _settings(result: AnyResult) -> dict[str, str]:
    """The stored settings that have a value, as text, under their keywords in Python."""
    stored = dict(result.settings)
    if isinstance(result, GroupResult):
        stored |= {f"subjects' {name}": own for name, own in result.subject_settings.items()}
    return {
        name: listing(map(str, own), _LISTED) if isinstance(own, list) else str(own)
        for name, own in stored.items()
        if own is not None and own != []
    }


def is_unedited_report(path: Path) -> bool:
    """Whether the file is a page of ``render_page``, byte for byte as it was written."""
    content, length = path.read_bytes(), len(_checksum_line(b""))
    return content[-length:] == _checksum_line(content[:-length])


def _checksum_line(content: bytes) -> bytes:
    """The HTML comment that ends a page with this content."""
    return f"<!-- tempdep report, sha256 {hashlib.sha256(content).hexdigest()} -->\n".encode()
