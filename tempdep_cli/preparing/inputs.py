"""The tables, confounds, censor files and labels that a command or a function was given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tempdep_cli.preparing.aligning.censor_files import Censor
from tempdep_cli.reading.table import Table

if TYPE_CHECKING:  # it loads pandas, which a test of one pair can do without
    from tempdep_cli.reading.labels import Labels


@dataclass(frozen=True)
class Inputs:
    """The inputs in the order given, repeats included.

    A file that was given twice is the same object twice.
    """

    tables: Sequence[Table]
    confounds: Sequence[Table]
    censors: Sequence[Censor]
    labels: "Labels | None" = None

    @property
    def identity(self) -> tuple[str, ...]:
        """The checksums of all inputs, those of confounds and censor files prefixed by their role.

        The role matters because one file may serve in any of them. Labels change no value.
        """
        return (
            *(table.checksum for table in self.tables),
            *(f"confounds:{table.checksum}" for table in self.confounds),
            *(f"censor:{censor.checksum}" for censor in self.censors),
        )
