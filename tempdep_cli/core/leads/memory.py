"""A check for a lead that is only the follower's memory.

If x_t = a x_{t−1} + c y_t + e_t and y is persistent, the two are linked at lag 0 alone, and yet
their correlation peaks at a positive lag L. Memory explains such a peak if

1. y_t correlates plainly with x_t, or is highly significant beside x's own last values,
2. the squared correlation is no smaller at lag L than at lag 0, so a link of this shape peaks late,
3. and a delay does not improve the fit of x to a remembered y.

For 3, x_t is regressed on z_{t−d}, where z is y itself, an exponential mean of y, or y filtered by
the weights of x's last values in 1. A delay may also come with a weaker link at once, as
y_{t−d} + y_t / 2. The best fit with d from 1 to L must beat the best with d = 0 by a standard error
of their difference, which comes from the means of blocks of time.

The same is asked of y's square. A link of any other shape fails 1 or 2, and keeps its lead.

Source: the project's own.
"""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.pearson import centred
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.runtime.compiling import compiled

_OWN_LAGS, _MOST_DELAYS, _BLOCKS = 3, 10, 16
_FEWEST_ROWS, _MOST_ROWS = 20, 50_000
_SAME_TIME_LEVEL, _PLAIN_CORRELATION = 0.001, 0.3
_SAME_TIME_SHARE = 0.5
# The time constants of the exponential means, as multiples of the optimal lag.
_MEMORIES = np.array([0.25, 0.35, 0.5, 0.7, 1, 1.2, 1.5, 2, 3, 5, 8])


def memory_explains(
    follower: Floats, follower_times: Ints, leader: Floats, leader_times: Ints, lag: int
) -> bool:
    """Return whether a link at lag 0 and the follower's memory explain a peak at ``lag`` > 0.

    The series are (rows, columns), and only single columns are checked.
    """
    if follower.shape[1] > 1 or leader.shape[1] > 1:
        return False
    follower, leader = median_centred(follower)[:, 0], centred(median_centred(leader)[:, 0])
    steps = np.diff(follower_times)
    # The last value and the same-time term must be exact. Earlier ones may bridge a gap.
    rows = 1 + np.flatnonzero((steps == steps.min()) & np.isin(follower_times[1:], leader_times))
    rows = rows[(rows >= _OWN_LAGS) & (follower_times[rows] - lag >= leader_times[0])]
    if len(rows) < _FEWEST_ROWS:
        return False
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]  # every candidate for z is held on these rows
    now, own = _unit(follower[rows]), follower[rows - np.arange(1, _OWN_LAGS + 1)[:, None]]
    delays = np.unique(np.linspace(0, lag, min(lag, _MOST_DELAYS) + 1).round().astype(int))
    by_delay = np.searchsorted(leader_times, follower_times[rows] - delays[:, None])
    for term in (leader, centred(np.square(leader))):
        at_zero, at_peak = np.abs(_unit(term[by_delay[[0, -1]]]) @ now)
        weights, pvalue = _same_time_fit(follower[rows], own, term[by_delay[0]])
        if at_peak >= at_zero and (pvalue <= _SAME_TIME_LEVEL or at_zero >= _PLAIN_CORRELATION):
            filters = [np.zeros(0), weights, *np.exp(-1 / (lag * _MEMORIES))[:, None]]
            if not _delay_fits_better(now, term, by_delay, filters):
                return True
    return False


def _unit(values: Floats) -> Floats:
    """Return the values centred and scaled to norm 1 along the last axis; 0 where constant."""
    values = centred(values)
    norms = np.linalg.norm(values, axis=-1, keepdims=True)
    return np.asarray(values / np.where(norms > 0, norms, 1))


def _same_time_fit(now: Floats, own: Floats, term: Floats) -> tuple[Floats, float]:
    """Return the weights of x's ``own`` last values beside y's ``term``, and its p-value."""
    from scipy.special import fdtrc

    now, terms = centred(now), np.vstack([centred(own), _unit(term)]).T
    weights, without = (
        np.linalg.lstsq(some, now, rcond=None)[0] for some in (terms, terms[:, :-1])
    )
    left, before = (
        np.square(now - terms[:, : len(fit)] @ fit).sum() + 1e-12 * (now @ now)
        for fit in (weights, without)
    )
    freedom = len(now) - len(weights) - 1
    return weights[:-1], float(fdtrc(1, freedom, freedom * (before / left - 1))) if left else 1.0


def _delay_fits_better(now: Floats, term: Floats, by_delay: Ints, filters: list[Floats]) -> bool:
    """Return whether some delayed, filtered ``term`` fits x clearly better than any undelayed one.

    ``now`` is x as a unit vector, and ``by_delay`` has y's rows, as (delays from 0, rows of x).
    """
    stable = [own for own in filters if np.abs(np.roots([1, *-own])).max(initial=0) < 1]
    best: list[Floats] = []  # of each candidate for z, without a delay and with the best one
    for z in (_filtered(own, term)[by_delay] for own in stable):
        best += [_unit(z[0]), _best_of(z[1:], now)]
    direct = term[by_delay[1:]] + _SAME_TIME_SHARE * term[by_delay[0]]
    undelayed, delayed = (
        np.square(now - (z @ now) * z)
        for z in (
            _best_of(np.array(best[::2]), now),
            _best_of(np.vstack([*best[1::2], direct]), now),
        )
    )
    gains = np.array([block.sum() for block in np.array_split(undelayed - delayed, _BLOCKS)])
    return bool(gains.mean() > gains.std(ddof=1) / np.sqrt(_BLOCKS))


def _best_of(candidates: Floats, now: Floats) -> Floats:
    """Return the row that correlates most with x, as a unit vector."""
    units = _unit(candidates)
    return np.array(units[np.abs(units @ now).argmax()])


@compiled
def _filtered(own: Floats, values: Floats) -> Floats:
    """Return z, where z_t is ``values[t]`` plus z's last values times the weights ``own``."""
    result = values.copy()
    for row in range(len(result)):
        for back in range(min(row, len(own))):
            result[row] += own[back] * result[row - back - 1]
    return result
