"""Which rows each lag pairs, how the lags are weighted, and which lags a series can support."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.settings import FEWEST_SPECTRAL_ROWS, Settings
from tempdep_cli.errors import InputError
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.runs import Runs

# A default lag pairs at least this share of the rows.
_DEFAULT_LAG_SHARE = 0.25


@dataclass(frozen=True)
class Lags:
    """The lags ``first`` to ``last`` of n rows. Row i of y meets row i + lag of x.

    With ``runs``, i counts places within a run, and a pair needs both rows to have been kept and
    to be allowed by any masks.
    In short runs, a few pairs of each lag are rows at one time: see ``_with_same_time_pairs``.
    """

    n: int
    first: int
    last: int
    runs: Runs | None

    def __len__(self) -> int:
        return self.last - self.first + 1

    @cached_property
    def values(self) -> Ints:
        """The lags, in ascending order."""
        return np.arange(self.first, self.last + 1)

    @cached_property
    def starts(self) -> Ints:
        """The first row of y in each lag's window. Only for one unbroken run."""
        assert self.runs is None
        return np.maximum(-self.values, 0)

    @cached_property
    def stops(self) -> Ints:
        """One past the last row of y in each lag's window. Only for one unbroken run."""
        assert self.runs is None
        return np.asarray(self.n - np.maximum(self.values, 0))

    @cached_property
    def sizes(self) -> Ints:
        """The number of pairs of rows at each lag."""
        if self.runs is None:
            return np.asarray(self.n - np.abs(self.values))
        return np.array([len(x_rows) for x_rows, _ in self.rows])

    @property
    def sample_size(self) -> int:
        """The rows that are tested: n, or fewer under masks."""
        return sample_size(self.n, self.runs)

    @cached_property
    def weights(self) -> Floats:
        """Each lag's weight: its pairs over the sample size, (n − |lag|) / n if unbroken."""
        return self.sizes / self.sample_size

    @cached_property
    def rows(self) -> list[tuple[Ints, Ints]]:
        """For each lag, the rows of x and the rows of y that they are paired with, ascending."""
        if self.runs is None:
            every = np.arange(self.n)
            return [(every[left], every[right]) for left, right in self.windows]
        pairs = _with_same_time_pairs if self.runs.are_short else paired_rows
        return [pairs(self.runs, lag) for lag in self.values.tolist()]

    @cached_property
    def partners(self) -> Ints:
        """The row of x that is paired with each position of y, or −1, as (lags, n)."""
        partners = np.full((len(self), self.n), -1, dtype=np.int32)
        for index, (x_rows, y_rows) in enumerate(self.rows):
            partners[index, y_rows] = x_rows
        return partners

    @cached_property
    def paired(self) -> Flags:
        """Whether each position of y is paired with a row of x, as (lags, n)."""
        return self.partners >= 0

    @cached_property
    def paired_shares(self) -> Floats:
        """The share of each run's rows that are paired, as (lags, runs)."""
        assert self.runs is not None
        lengths = np.bincount(self.runs.run)
        counts = [np.bincount(self.runs.run[rows], minlength=len(lengths)) for _, rows in self.rows]
        return np.asarray(np.array(counts) / lengths)

    @cached_property
    def positions(self) -> Ints:
        """The position of y that is paired with each row of x, or n, as (lags, n)."""
        positions = np.full((len(self), self.n), self.n, dtype=np.uint32)
        for index, (x_rows, y_rows) in enumerate(self.rows):
            positions[index, x_rows] = y_rows
        return positions

    @cached_property
    def window_increments(self) -> Ints:
        """The lags' indices in order of growing windows, each with the position of y that it adds.

        The shape is (lags, 2). The position is −1 where a window does not extend the one before.
        """
        if self.runs is not None:
            return np.column_stack([np.arange(len(self)), np.full(len(self), -1)])
        added = np.where(self.values >= 0, self.stops - 1, self.starts)
        added[[chain[0] for chain in self.chains]] = -1
        order = np.concatenate(self.chains)
        return np.column_stack([order, added[order]])

    @cached_property
    def windows(self) -> Sequence[tuple[slice | Ints, slice | Ints]]:
        """The same pairs as ``rows``, but as slices for one unbroken run."""
        if self.runs is not None:
            return self.rows
        return [
            (slice(start + lag, stop + lag), slice(start, stop))
            for lag, start, stop in zip(self.values, self.starts, self.stops, strict=True)
        ]

    @cached_property
    def chains(self) -> list[Ints]:
        """The indices of the lags on each side of zero, in order of growing, nested windows."""
        sides = np.flatnonzero(self.values >= 0)[::-1], np.flatnonzero(self.values < 0)
        return [side.copy() for side in sides if len(side)]


def sample_size(n: int, runs: Runs | None) -> int:
    """Return the rows that are tested, of n in these runs."""
    return runs.sample_size if isinstance(runs, MaskedRuns) else n


def paired_rows(runs: Runs, lag: int) -> tuple[Ints, Ints]:
    """Return the rows of x, and the rows of y that lie ``lag`` places before them in one run."""
    times = runs.place + runs.run * (int(np.ptp(runs.place)) + abs(lag) + 1)
    found = np.minimum(np.searchsorted(times, times + lag), len(times) - 1)
    paired = times[found] == times + lag
    if isinstance(runs, MaskedRuns):
        paired &= runs.x_chosen[found] & runs.y_present
    y_rows = np.flatnonzero(paired)
    return found[y_rows], y_rows


def _with_same_time_pairs(runs: Runs, lag: int) -> tuple[Ints, Ints]:
    """Return the pairs at a lag, with one in m moved to lag 0, where m is the rows of its run.

    A run's centred values sum to 0. So rows at different times show −1 / (m − 1) times any link
    between rows at the same time, and in this mixture the two cancel, whatever the link's shape.
    The moved pair is alternately a run's first and its last, where no row ends up used twice.
    """
    x_rows, y_rows = paired_rows(runs, lag)
    lengths = np.bincount(runs.run)
    counts = np.bincount(runs.run[y_rows], minlength=len(lengths))
    due = np.floor(np.cumsum(counts / lengths) + 0.5 + 1e-9)
    chosen, stops = np.flatnonzero(np.diff(due, prepend=0)), np.cumsum(counts)
    for at, row in (
        ((stops - counts)[chosen[::2]], np.minimum),
        (stops[chosen[1::2]] - 1, np.maximum),
    ):
        x_rows[at] = y_rows[at] = row(x_rows[at], y_rows[at])
    return x_rows, y_rows


def _first_sparse(runs: Runs, lags: range, fewest: float) -> int | None:
    """Return the first of these lags that pairs fewer than ``fewest`` rows, or None."""
    return next((lag for lag in lags if len(paired_rows(runs, lag)[0]) < fewest), None)


def last_lag(n: int, max_lag: int | None, runs: Runs | None, fewest: int = 4) -> int:
    """Return ``max_lag``, or by default min(10, n // 10).

    With runs, the default stops before the first lag that pairs too few rows.
    """
    if max_lag is not None:
        return max_lag
    last = min(10, n // 10)
    if runs is None:
        return last
    needed = max(fewest, _DEFAULT_LAG_SHARE * sample_size(n, runs))
    sparse = _first_sparse(runs, range(1, last + 1), needed)
    return last if sparse is None else sparse - 1


def nearest_to_zero(first: int, last: int) -> int:
    """Return the lag from ``first`` to ``last`` that is nearest to 0."""
    return min(max(first, 0), last)


def _require_pairs(runs: Runs, first: int, last: int, fewest: int) -> None:
    """Raise ``InputError`` if a lag from ``first`` to ``last`` pairs fewer than ``fewest`` rows."""
    nearest = nearest_to_zero(first, last)
    for option, step, end in (("--max-lag", 1, last), ("--min-lag", -1, first)):
        sparse = _first_sparse(runs, range(nearest, end + step, step), fewest)
        if sparse is None:
            continue
        fitting = f"At most {option} {sparse - step} would fit."
        if sparse == nearest:
            max_lag = (_first_sparse(runs, range(1, abs(sparse) + 1), fewest) or 1) - 1
            fitting = f"Lags from {-max_lag} to {max_lag} would fit."
        raise InputError(
            f"Lag {sparse} pairs only {len(paired_rows(runs, sparse)[0])} rows, since lags cross "
            f"no join of runs and use no skipped row; the test needs {fewest}. {fitting}"
        )


def _require_matching_runs(runs: Runs | None) -> None:
    """Raise ``InputError`` unless the runs are exchangeable: several, all with the same places."""
    if runs is None or len(runs.slices) < 2:
        raise InputError(
            "--null runs re-pairs whole runs, but there is only one. Mark the runs with --runs or "
            "--run-lengths, or use --null auto."
        )
    first, *others = (runs.place[rows] for rows in runs.slices)
    for number, places in enumerate(others, 2):
        if not np.array_equal(places, first):
            difference = (
                f"run 1 keeps {len(first)} rows and run {number} keeps {len(places)}"
                if len(places) != len(first)
                else f"runs 1 and {number} skip different rows"
            )
            raise InputError(
                f"--null runs needs runs that match row for row, but {difference}. Cut the runs "
                "to one length and skip the same rows in each, or use --null auto."
            )


def _require_movable(runs: Runs, settings: Settings) -> None:
    """Raise ``InputError`` if the null cannot resample data that have these runs."""
    if settings.null == "wild":
        raise InputError(
            "--null wild needs one unbroken series: its weights run along consecutive rows. With "
            "runs or skipped rows, use --null auto."
        )
    if settings.null != "runs" and len(runs.slices) == len(runs.run):
        raise InputError(
            "Every run has a single row, so no row can move within its run. Leave the runs out, "
            "or check what marks them."
        )


def _require_periods(runs: MaskedRuns, settings: Settings) -> None:
    """Raise ``InputError`` unless there are whole periods enough for the null to move."""
    count = len(runs.period_starts)
    if count <= (1 if settings.null == "runs" else len(np.unique(runs.run[runs.period_starts]))):
        raise InputError(
            "The null rearranges whole years, or whole repeats of the chosen rows, and no run "
            "has two. Give a longer series, or test one stretch alone with --start and --end."
        )
    if settings.blocks is not None and settings.blocks > count:
        raise InputError(
            f"Blocks are of whole periods of {runs.period_length:,} rows here, and there are "
            f"{count:,}. At most --blocks {count:d} would fit; the default chooses for you."
        )


def lags_for(n: int, settings: Settings, runs: Runs | None) -> Lags:
    """Return the lags to test on n rows, or raise an ``InputError`` that says what would fit."""
    fewest = settings.traits.fewest_rows
    if n < fewest:
        raise InputError(f"{n} rows are too short a series: the test needs at least {fewest}.")
    if settings.null == "spectral" and n < FEWEST_SPECTRAL_ROWS:
        option, value = ("--combine", "adaptive") if settings.has_views else ("--null", "spectral")
        raise InputError(
            f"{n} rows are too short a series for {option} {value}, which needs "
            f"{FEWEST_SPECTRAL_ROWS}. Leave out {option}."
        )
    last = last_lag(n, settings.max_lag, runs, fewest)
    if last < settings.min_lag:
        raise InputError(
            f"--min-lag {settings.min_lag} is above the default last lag for {n} rows, {last}. "
            "Give --max-lag too."
        )
    if settings.null == "runs":
        _require_matching_runs(runs)
    if runs is not None:
        _require_pairs(runs, settings.min_lag, last, fewest)
        _require_movable(runs, settings)
    if isinstance(runs, MaskedRuns):
        _require_periods(runs, settings)
    largest_lag = n - fewest
    for option, lag, fits in (
        ("--max-lag", last, largest_lag),
        ("--min-lag", settings.min_lag, -largest_lag),
    ):
        if abs(lag) > largest_lag and runs is None:
            raise InputError(
                f"{n} rows are too short a series for {option} {lag}, which needs at least "
                f"{abs(lag) + fewest}. At most {option} {fits} would fit."
            )
    if settings.blocks is not None and settings.blocks > n:
        raise InputError(
            f"{n} rows are too short a series for {settings.blocks} blocks. At most --blocks {n:d} "
            "would fit; the default, --null auto, chooses for you."
        )
    return Lags(n, settings.min_lag, last, runs)
