"""The rows that some series share, and where each lies in time."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from tempdep_cli.arrays import Ints
from tempdep_cli.runs import Runs, run_starts


@dataclass(frozen=True)
class Rows:
    """The keys that are kept, with each one's run and its place in that run."""

    kept: Ints
    run: Ints
    place: Ints

    def __len__(self) -> int:
        return len(self.kept)

    def __getitem__(self, rows: Ints | slice) -> "Rows":
        return Rows(self.kept[rows], self.run[rows], self.place[rows])

    def by_run(self) -> list["Rows"]:
        """The rows split into one ``Rows`` for each run."""
        bounds = pairwise([*run_starts(self.run).tolist(), len(self)])
        return [self[start:stop] for start, stop in bounds]

    @cached_property
    def runs(self) -> Runs | None:
        """The runs and places as ``core`` takes them; None for a single run with no gaps."""
        return Runs.of(self.run, self.place)
