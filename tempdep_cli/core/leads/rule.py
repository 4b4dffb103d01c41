"""The rule for which series leads, and for a peak at or past the edge of the tested lags.

Let s(l) be the strength of the dependence at lag l (see ``jackknife``), and L the optimal lag of a
significant pair. Lag a clearly beats lag b if s(a) − s(b) exceeds its jackknife error times a
one-sided quantile of Student's t. The series that comes earlier at L leads if

1. L clearly beats lag 0,
2. L clearly beats every lag in the other direction, tested or not, as far as the reach,
3. and the follower's memory does not explain the peak (see ``memory``).

All must hold, so the quantiles need no correction for the number of lags. The reach is the same
in both directions and covers the tested lags, so one measure cannot make both series lead.

Source: the project's own. That a claim which needs several tests to reject needs no correction is
the intersection-union principle of Berger (1982), Technometrics 24, 295–300.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

from tempdep_cli.arrays import Floats
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.lags import last_lag
from tempdep_cli.core.leads.jackknife import LeadSeries, Strengths
from tempdep_cli.core.leads.memory import memory_explains
from tempdep_cli.core.leads.timing import Timing
from tempdep_cli.core.nulls.periods import less_phase_means
from tempdep_cli.core.nulls.spectral.spectrum import features_wanted
from tempdep_cli.core.result import LEAD_LEVEL, Outcome
from tempdep_cli.core.settings import Settings
from tempdep_cli.masks import MaskedRuns

# One-sided levels. The optimal lag is the best of many, which matters most on a plateau around 0.
_OVER_ZERO, _OVER_OTHERS, _OVER_OPTIMAL = 0.025, 0.05, 0.01
# A lag past the tested ones counts if it pairs this share of the rows: a sparser one is noise.
_PAIRED_SHARE = 0.25


class Lead(NamedTuple):
    """What the rule finds in one pair. By default it finds nothing."""

    # Whether the series that comes earlier at the optimal lag leads: y, if that lag is positive.
    leads: bool = False
    # Whether it would lead, but for the follower's memory.
    is_memory: bool = False
    # An untested lag that clearly beats the optimal one.
    stronger_lag: int | None = None
    # For a peak at or past an end of the tested lags, where to move that end.
    wider_lag: int | None = None


NO_LEAD = Lead()


@cache
def _quantile(blocks: int, level: float) -> float:
    """Return the one-sided critical value for a jackknife with this many blocks."""
    from scipy.special import stdtrit

    return float(stdtrit(blocks - 1, 1 - level))


class LeadRule:
    """Judges pairs that have one timing, and were tested at the lags ``first`` to ``last``."""

    def __init__(
        self,
        settings: Settings,
        timing: Timing,
        first: int,
        last: int,
        masks: MaskedRuns | None = None,
    ) -> None:
        self._settings, self._timing, self._first, self._last = settings, timing, first, last
        self._extent, self._masks = max(abs(first), abs(last)), masks

    def series(self, values: Floats, side: int = 0) -> LeadSeries:
        """Return a (rows, columns) series in the form that all its pairs share. Side 0 is x."""
        if self._masks is not None:  # the calendar's own pattern would make some lags stand out
            rows = self._masks.rows_of(side)
            values = less_phase_means(values, rows, self._masks)[rows]
        return LeadSeries(values, self._settings)

    def strengths(self, x: LeadSeries, y: LeadSeries) -> Strengths:
        """Return the pair's strength by lag, which the other methods take."""
        return Strengths(x, y, self._timing, self._settings)

    def judge(self, pair: Strengths, optimal: int) -> Lead:
        """Return the ``Lead`` of a significant pair, given its optimal lag.

        To save time, a stronger lag is sought only if the optimal lag stands out or is at an edge,
        and not in the other direction.
        """
        stands_out, at_edge = self._stands_out(pair, optimal), self._is_edge(optimal)
        if not (stands_out or at_edge):
            return NO_LEAD
        is_memory = stands_out and self._is_memory(pair, optimal)
        stronger = self._stronger_lag(pair, optimal, self._untested_beside(optimal))
        peak = optimal if stronger is None else stronger
        wider = self._wider_lag(peak) if at_edge or stronger is not None else None
        return Lead(stands_out and not is_memory, is_memory, stronger, wider)

    def conclude(
        self, pair: Strengths, outcome: Outcome, known_stronger: int | None = None
    ) -> tuple[Lead, bool]:
        """Return a single test's ``Lead``, and False if its peak may lie outside the tested lags.

        Unlike ``judge`` it takes any p-value, and always seeks a stronger lag. ``known_stronger``
        is one that another check found.
        """
        optimal, pvalue = outcome.optimal_lag, outcome.pvalue or 1
        lead = self.judge(pair, optimal) if pvalue <= LEAD_LEVEL else NO_LEAD
        stronger = self._stronger_lag(pair, optimal, self._untested)
        if (stronger := known_stronger if stronger is None else stronger) is not None:
            return lead._replace(stronger_lag=stronger, wider_lag=self._wider_lag(stronger)), False
        if pvalue > max(LEAD_LEVEL, self._settings.alpha):
            return lead, True
        if self._is_edge(optimal):
            wider = self._wider_lag(optimal)
            return lead._replace(wider_lag=wider), wider != optimal and self._is_peak(pair, optimal)
        if optimal == 0 and self._extent and 0 in (self._first, self._last):
            return lead, all(pair.at(lag) <= pair.at(0) for lag in self._untested)
        return lead, True

    def _is_edge(self, lag: int) -> bool:
        """Return whether the lag is an end of the tested lags, other than 0."""
        return lag != 0 and lag in (self._first, self._last)

    def _stronger_lag(self, pair: Strengths, optimal: int, untested: list[int]) -> int | None:
        """Return the strongest of the untested lags if it clearly beats the optimal lag."""
        if not untested or optimal not in self._lags:
            return None
        strongest = max(untested, key=pair.at)
        return strongest if self._beats(pair, strongest, [optimal], _OVER_OPTIMAL) else None

    def _is_peak(self, pair: Strengths, optimal: int) -> bool:
        """Return whether the optimal lag clearly beats the untested lags on its own side of 0."""
        rivals = self._untested_beside(optimal)
        return optimal in self._lags and self._beats(pair, optimal, rivals, _OVER_OTHERS)

    def _untested_beside(self, optimal: int) -> list[int]:
        """Return the untested lags on the optimal lag's side of 0, with 0 itself if untested."""
        return [lag for lag in self._untested if lag * optimal >= 0]

    def _wider_lag(self, peak: int) -> int:
        """Return a new first or last lag that leaves room around a peak at or past that end."""
        sign = 1 if peak >= self._last else -1
        if peak == self._first == self._last:  # a single lag is widened away from 0
            sign = 1 if peak > 0 else -1
        if sign * peak < 0:
            return 0
        wanted = max(self._extent, (3 * abs(peak) + 1) // 2)
        further = range(abs(peak) + 1, wanted + 1)
        return sign * next(
            (lag - 1 for lag in further if not self._can_compute(sign * lag)), wanted
        )

    def _stands_out(self, pair: Strengths, optimal: int) -> bool:
        """Return whether the optimal lag clearly beats lag 0 and the other direction."""
        # A quarter's value may sum up its months, so those are no earlier than it.
        shortest = 1 if self._masks is None else self._masks.step
        if abs(optimal) < shortest or not self._lags.keys() >= {0, optimal, -optimal}:
            return False
        return self._beats(pair, optimal, [0], _OVER_ZERO) and self._beats(
            pair, optimal, [lag for lag in self._lags if lag * optimal < 0], _OVER_OTHERS
        )

    def _is_memory(self, pair: Strengths, optimal: int) -> bool:
        """Return whether the follower's memory explains the peak at the optimal lag."""
        x, y = (pair.x.values, self._timing.x_times), (pair.y.values, self._timing.y_times)
        follower, leader = (x, y) if optimal > 0 else (y, x)
        return memory_explains(*follower, *leader, abs(optimal))

    def _beats(self, pair: Strengths, lag: int, rivals: Sequence[int], level: float) -> bool:
        """Return whether ``lag`` is clearly stronger than each of the rivals."""
        critical = _quantile(self._timing.blocks, level)
        return all(pair.margin(lag, rival) > critical for rival in rivals)

    def _can_compute(self, lag: int) -> bool:
        """Return whether the lag pairs enough rows for the measure, without any one block."""
        return self._timing.paired(lag).fewest >= self._settings.traits.fewest_rows

    @cached_property
    def _lags(self) -> dict[int, None]:
        """The lags within reach that pair enough rows, as an ordered set from 0 outwards."""
        n = self._timing.n
        reach = 2 * max(self._extent, last_lag(n, None, None))
        return dict.fromkeys(
            lag
            for lag in sorted(range(-reach, reach + 1), key=abs)
            if self._can_compute(lag)
            and (
                abs(lag) <= self._extent
                or len(self._timing.paired(lag).x_rows) >= _PAIRED_SHARE * n
            )
        )

    @cached_property
    def _untested(self) -> list[int]:
        """The lags within reach that the test left out."""
        return [lag for lag in self._lags if not self._first <= lag <= self._last]


def feature_bytes(engine: Engine) -> float:
    """Return the bytes that ``Leads`` holds for one column."""
    settings = engine.settings
    engines = 2 if settings.has_views else max(len(settings.parts), 1)
    return 8.0 * engine.lags.n * engines * (features_wanted(1) if settings.traits.spectral else 0)


def rule_for(engine: Engine) -> LeadRule:
    """Return the rule for the pairs whose statistics this engine reports."""
    lags = engine.lags
    return LeadRule(
        engine.settings, Timing.of(lags.n, lags.runs), lags.first, lags.last, engine.masks
    )


class Leads:
    """Judges pairs of the (rows, 1) ``columns`` that an engine tests, preparing each only once.

    ``prepared`` has them as the engine's measure prepared them. Create this before the first test.
    """

    def __init__(self, engine: Engine, columns: Sequence[Floats], prepared: Sequence[Any]) -> None:
        self._engine, self._columns, self._tested = engine, columns, prepared
        for own in engine.forms(prepared[0]):
            own.keeps_features = True
        self._rules: dict[Engine, LeadRule] = {}
        self._series: dict[int, dict[Engine, LeadSeries]] = {}

    def of(self, x: int, y: int, outcome: Outcome) -> Lead:
        """Return the ``Lead`` of the columns with these indices, given their outcome."""
        if not outcome.optimal_lag or outcome.pvalue is None or outcome.pvalue > LEAD_LEVEL:
            return NO_LEAD
        engine = self._engine.reporting_engine(outcome)
        if engine not in self._rules:
            self._rules[engine] = rule_for(engine)
        rule = self._rules[engine]
        pair = rule.strengths(self._prepared(engine, x, 0), self._prepared(engine, y, 1))
        return rule.judge(pair, outcome.optimal_lag)

    def forget(self, column: int) -> None:
        """Drop what was prepared of a column, to free its RAM."""
        self._series.pop(column, None)

    def _prepared(self, engine: Engine, column: int, side: int) -> LeadSeries:
        """Return a column as the reporting engine views it. With masks it has just one side."""
        views = self._series.setdefault(column, {})
        if engine not in views:
            values = engine.viewed(self._columns[column], side)
            series = self._engine.forms(self._tested[column]).get(engine)
            if series is None or engine.masks is not None:
                views[engine] = self._rules[engine].series(values, side)
            else:
                views[engine] = LeadSeries(
                    values, engine.settings, lambda: engine.spectra.features(series)
                )
        return views[engine]
