"""A methods section for one result, from what its folder records.

Every sentence rests on a stored setting, record or column. Where a folder of an earlier release
lacks one, the sentence is left out.
"""

from collections.abc import Iterator
from typing import NamedTuple

from tempdep_cli.reporting.report.methods import group, runs
from tempdep_cli.reporting.report.methods.phrases import software
from tempdep_cli.reporting.report.methods.references import Citations
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.loading import AnyResult
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.pair_result import TemporalResult


class Methods(NamedTuple):
    """The paragraphs of a methods section, and the works that they cite."""

    paragraphs: list[str]
    references: list[str]


def methods_of(result: AnyResult) -> Methods:
    """The methods section that is true of this result."""
    cite = Citations()
    if isinstance(result, MatrixResult):
        paragraphs = runs.of_matrix(result, cite)
    elif isinstance(result, NetworkResult):
        paragraphs = runs.of_network(result, cite)
    elif isinstance(result, GroupResult):
        paragraphs = group.of_group(result, cite)
    else:
        paragraphs = runs.of_test(result, cite)
    written = [" ".join(sentences) for sentences in (*paragraphs, _versions(result))]
    return Methods([text for text in written if text], cite.references())


def _versions(result: AnyResult) -> Iterator[str]:
    """Yield the versions that computed the result, which need not be those that are running."""
    if isinstance(result, TemporalResult):
        yield f"The analysis was run with tempdep {result.version}."
    elif isinstance(result, GroupResult):
        yield from group.version_sentences(result)
    else:
        yield f"The analysis was run with {software(result.manifest.versions)}."
        if result.manifest.begun_as:
            yield "The folder began in an earlier format, so some pairs may predate that version."
