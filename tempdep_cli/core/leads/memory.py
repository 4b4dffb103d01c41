"""A check for a lead that is only the follower's memory.

If x_t = a x_{t−1} + c y_t + e_t and y is persistent, the two are linked at lag 0 alone, and yet
their correlation peaks at a positive lag L. To tell this from a delay, x_t is regressed on its own
last values and y_t, and then also on y's earlier values, to a little past L.
Memory explains the peak if

1. y_t is highly significant in the first regression,
2. the squared correlation is no smaller at lag L than at lag 0, so a link of this shape peaks late,
3. y filtered by x's fitted weights, or some exponential mean of y, correlates with x no less than y
   at lag L does,
4. and in the second regression, y's earlier values add nothing by an F-test, or x's impulse
   response to y is clear at lag 0 and nowhere clearly larger. That holds also where noise or a
   curved link lets those values add.

The same is asked of y's square. A link of any other shape fails 1 to 3, and keeps its lead.

Source: the F-test is that of Granger (1969), Econometrica 37, 424–438, with the same-time term
kept in. The conditions are the project's own.
"""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.measures.pearson import centred
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.runtime.compiling import in_place

_OWN_LAGS, _MOST_LAGS = 3, 10
_SAME_TIME_LEVEL, _EARLIER_LEVEL = 0.001, 0.01
_CLEAR_ERRORS = 2
# The time constants of the exponential means, as multiples of the optimal lag.
_MEMORIES = (0.5, 1, 1.5, 2, 3, 5, 8)
_ROWS_A_TERM = 2


def memory_explains(
    follower: Floats, follower_times: Ints, leader: Floats, leader_times: Ints, lag: int
) -> bool:
    """Return whether a link at lag 0 and the follower's memory explain a peak at ``lag`` > 0.

    The series are (rows, columns), and only single columns are checked.
    """
    if follower.shape[1] > 1 or leader.shape[1] > 1:
        return False
    follower, leader = median_centred(follower)[:, 0], median_centred(leader)[:, 0]
    steps = np.diff(follower_times)
    step, lags = steps.min(), np.unique(np.linspace(lag, 1, min(lag, _MOST_LAGS)).round())
    # A delayed y enters x's last values too, and a smooth y_t would stand in for that.
    lags = np.r_[lags, lag + 1 + np.arange(_OWN_LAGS)]
    # The last value and the same-time term must be exact. Earlier ones may bridge a gap.
    rows = 1 + np.flatnonzero((steps == step) & np.isin(follower_times[1:], leader_times))
    if len(rows) < _ROWS_A_TERM * (_OWN_LAGS + len(lags) + 2):
        return False
    times, now = follower_times[rows], follower[rows]
    own = np.interp(times - step * np.arange(1, _OWN_LAGS + 1)[:, None], follower_times, follower)
    earlier = times - np.r_[0, lags][:, None]
    same_time = np.searchsorted(leader_times, times)
    for term in (leader, np.square(leader - leader.mean())):
        by_lag = np.interp(earlier, leader_times, term)
        if _explains(now, own, by_lag) and _fits_better(now, own, by_lag, term, same_time, lag):
            return True
    return False


def _fits_better(
    now: Floats, own: Floats, by_lag: Floats, term: Floats, same_time: Ints, lag: int
) -> bool:
    """Return whether condition 3 holds. ``same_time`` has x's rows among those of ``term``.

    A smooth y_t predicts x nearly as well as a delayed one, so the regressions cannot tell.
    """
    terms = np.vstack([own, by_lag[0]])
    filters = np.zeros((len(_MEMORIES) + 1, len(own)))
    filters[0] = np.linalg.lstsq(centred(terms).T, centred(now), rcond=None)[0][:-1]
    filters[1:, 0] = np.exp(-1 / (lag * np.array(_MEMORIES)))
    filtered = [_filtered(weights, centred(term))[same_time] for weights in filters]
    with np.errstate(all="ignore"):  # the fitted filter may be unstable
        delayed, *remembered = np.abs(np.corrcoef([now, by_lag[-1 - _OWN_LAGS], *filtered])[0, 1:])
    return any(r >= delayed for r in remembered)


def _filtered(own: Floats, values: Floats) -> Floats:
    """Return z, where z_t is ``values[t]`` plus z's last values times the weights ``own``."""
    result = values.copy()
    _filter(own, result)
    return result


@in_place
def _filter(own: Floats, values: Floats) -> None:
    """Add to each value in turn the values before it, times the weights ``own``."""
    for row in range(len(values)):
        for back in range(min(row, len(own))):
            values[row] += own[back] * values[row - back - 1]


def _explains(now: Floats, own: Floats, by_lag: Floats) -> bool:
    """Return whether conditions 1, 2 and 4 hold. ``by_lag`` has the leader from lag 0 on."""
    from scipy.special import fdtrc

    terms = np.vstack([own, by_lag, now])
    terms -= terms.mean(axis=1, keepdims=True)
    gram = terms @ terms.T
    if not (norms := np.sqrt(gram.diagonal())).all():
        return False
    r = gram / np.outer(norms, norms)
    at_zero, at_peak = r[-1, len(own)], r[-1, -2 - _OWN_LAGS]
    if abs(at_peak) < abs(at_zero):
        return False
    r += 1e-10 * np.eye(len(r))
    # The last row of the Cholesky factor holds what each term adds to those before it.
    shares = np.square(np.linalg.cholesky(r)[-1])

    def pvalue(start: int, stop: int) -> float:
        added, left = stop - start, len(now) - stop - 1
        ratio = shares[start:stop].sum() / added / (shares[stop:].sum() / left)
        return float(fdtrc(added, left, ratio))

    same_time = len(own) + 1
    if pvalue(len(own), same_time) > _SAME_TIME_LEVEL:
        return False
    if pvalue(same_time, len(r) - 1) > _EARLIER_LEVEL:
        return True
    inverse, scales = np.linalg.inv(r[:-1, :-1]), norms[-1] / norms[:-1]
    weights = inverse @ r[-1, :-1] * scales
    covariance = inverse * np.outer(scales, scales) * shares[-1] / (len(now) - len(r))
    of_y = slice(len(own), None)
    return _acts_at_once(weights[: len(own)], weights[of_y], covariance[of_y, of_y])


def _acts_at_once(own: Floats, by_lag: Floats, covariance: Floats) -> bool:
    """Return whether x clearly responds to y at lag 0, and at no later lag clearly more.

    ``covariance`` is that of y's weights ``by_lag``; x's ``own`` are taken as known.
    """
    linear = np.column_stack([_filtered(own, unit) for unit in np.eye(len(by_lag))])
    sizes = linear * np.sign(linear @ by_lag)[:, None]
    # The size at lag 0, and by how much each later one exceeds it.
    contrasts = np.vstack([sizes[0], sizes[1:] - sizes[0]])
    errors = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", contrasts, covariance, contrasts)))
    is_clear = contrasts @ by_lag > _CLEAR_ERRORS * errors
    return bool(is_clear[0] and not is_clear[1:].any())
