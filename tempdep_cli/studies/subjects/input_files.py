"""The files that a matrix or a network is computed from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tempdep_cli.reading.options import split_labels

if TYPE_CHECKING:
    from tempdep_cli.reading.splitting import Source


@dataclass(frozen=True)
class InputFiles:
    """The series, confounds, censor marks and labels. With --each, some are still patterns."""

    series: Sequence["Source"]
    confounds: Sequence["Source"]
    censor: Sequence["Source"]
    labels: str | None

    @property
    def names(self) -> list[str]:
        """The path of each file, or the name of a subject's rows in one."""
        labels = [] if self.labels is None else [split_labels(self.labels)[0]]
        return [str(own) for own in (*self.series, *self.confounds, *self.censor, *labels)]
