"""What a dry run of a matrix or a network prints: its size, time and memory."""

from dataclasses import dataclass

from tempdep_cli.core.footprint import PROCESS_BYTES

_START_SECONDS = 2.0  # importing libraries, in the main process and again in workers
_WRITE_SECONDS_PER_PAIR = 1e-5


@dataclass(frozen=True)
class Estimate:
    """The predicted size, wall-clock time and peak memory of a run, as a dry run prints them."""

    pairs: int
    tiles: int
    jobs: int
    seconds: float
    memory_bytes_per_process: int
    memory_bytes: int

    @property
    def work_seconds(self) -> float:
        """The seconds without those that processes take to start."""
        return self.seconds - _START_SECONDS * min(self.jobs, 2)

    @classmethod
    def of(
        cls, pairs: int, tiles: int, workers: int, seconds: float, largest: float, held: float
    ) -> "Estimate":
        """The estimate of a whole run, whose workers compute for ``seconds``.

        A process needs ``largest`` bytes for a tile, and the main one has ``held`` beside any.
        """
        is_serial = workers == 1
        return cls(
            pairs=pairs,
            tiles=tiles,
            jobs=workers,
            seconds=seconds
            + _START_SECONDS * (1 if is_serial else 2)
            + _WRITE_SECONDS_PER_PAIR * pairs,
            memory_bytes_per_process=int(
                largest + held if is_serial else max(largest, PROCESS_BYTES + held)
            ),
            memory_bytes=int(workers * largest + held + (0 if is_serial else PROCESS_BYTES)),
        )
