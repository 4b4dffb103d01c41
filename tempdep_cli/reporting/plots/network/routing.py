"""Bend each edge of a graph round the boxes of its nodes, and find its label a clear spot.

Lengths are in points. A box is its centre and half of its width and height.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from tempdep_cli.arrays import Floats, Ints

_BULGES = (0, 10, -10, 18, -18, 26, -26, 34, -34, 42, -42, 52, -52)
_ALONG = np.linspace(0, 1, 120)[:, None]
_SPOTS = np.array([0.45, 0.53, 0.37, 0.61, 0.3, 0.69, 0.22, 0.77])
_CLEARANCE = 2.5
# An edge that passes nearer to a node would seem to touch it, or hide an arrow's head there.
_BERTH = 9.0
# What a flaw costs, beside a bulge of one point.
_BESIDE_A_CURVE, _BLOCKED = 4.0, 1e4


@dataclass(frozen=True)
class Route:
    """An edge's points from one box's border to the other's, and the box of its label."""

    curve: Floats
    spot: Floats
    half_label: Floats


def route(edges: Ints, centres: Floats, halves: Floats, half_labels: Floats) -> list[Route] | None:
    """A route for each edge, or None if a box or a label is left in the way of any."""
    routes: dict[int, Route] = {}
    # The first round cannot see the edges to come, so later ones mend it.
    for _ in range(4):
        worst = 0.0
        for at, ends in enumerate(edges):
            others = [one for other, one in routes.items() if other != at]
            # Two arrows between the same nodes both give way.
            mutual = (edges == ends[::-1]).all(axis=1).any()
            passed = np.delete(centres, ends, axis=0), np.delete(halves, ends, axis=0) + _BERTH
            least = np.inf
            for bulge in _BULGES[3 if mutual else 0 :]:
                if least <= abs(bulge):
                    break
                curve = _curve(centres[ends], halves[ends], bulge)
                cost, found = _labelled(curve, half_labels[at], centres, halves, others)
                cost += abs(bulge) + _BLOCKED * _within(curve, *passed).any()
                if cost < least:
                    least, routes[at] = cost, found
            worst = max(worst, least)
        if worst < _BLOCKED:
            return list(routes.values())
    return None


def _within(points: Floats, centres: Floats, halves: Floats) -> NDArray[np.bool_]:
    """For each point and each box, whether the point lies in the box."""
    across, down = (np.abs(points[:, None, at] - centres[:, at]) < halves[..., at] for at in (0, 1))
    return np.asarray(across & down)


def _curve(ends: Floats, halves: Floats, bulge: float) -> Floats:
    """The part outside the two boxes of a parabola between their centres."""
    chord = ends[1] - ends[0]
    normal = chord[::-1] * (1, -1) / np.hypot(*chord)
    points = ends[0] + _ALONG * chord + 4 * _ALONG * (1 - _ALONG) * bulge * normal
    return np.asarray(points[~_within(points, ends, halves + _CLEARANCE).any(axis=1)])


def _labelled(
    curve: Floats, half: Floats, centres: Floats, halves: Floats, others: list[Route]
) -> tuple[float, Route]:
    """What the curve costs with its label at the best spot, and that route."""
    centres = np.vstack([centres, *(one.spot for one in others)])
    halves = np.vstack([halves, *(one.half_label for one in others)])
    points = np.vstack([np.empty((0, 2)), *(one.curve[::2] for one in others)])
    spots = curve[(_SPOTS * len(curve)).astype(int)]
    covers = (
        _within(spots, centres, halves + half + 1).any(axis=1)
        | _within(points, spots, half + 1).any(axis=0)
        | _within(curve[-1:], spots, half + 7)[0]  # the arrow's head
    )
    blocked = int(covers.all()) + int(_within(curve, centres, halves + 1).any())
    beside = (cdist(curve[::2], points) < 2 * _CLEARANCE).any(axis=1).sum()
    length = beside * np.hypot(*(curve[2] - curve[0]))
    cost = _BLOCKED * blocked + _BESIDE_A_CURVE * float(length)
    # Next to a crossing, a label could be read as the other edge's.
    room = cdist(spots, points).min(axis=1, initial=half[0] + 6)
    return cost, Route(curve, spots[np.argmax(np.where(covers, -1, room))], half)
