"""`ip-ica-moea`: IP-MOEA with the crowding angle and elite mutation of Xu et al. (2023).

Ties go by the angle between two boxes over the sum of their own angles, seen from (−0.5, −0.5), and
mutants come from the best 20%. The paper defines the angle for a pair, on two objectives. Here a
plan's room is the sum over its two neighbours, which with three objectives are the nearest by
angle, and the extremes always stay.
"""

import numpy as np

from livealloc.problem.arrays import Floats
from livealloc.search.papers.ip_moea import IpMoea
from livealloc.search.papers.sorting import nearest

REFERENCE = -0.5
# Stands for the width of a point, so that without intervals the plain angle decides.
_LEAST_WIDTH = 1e-9


class IpIcaMoea(IpMoea):
    elite = 0.2

    def room(self, worse: Floats, better: Floats) -> Floats:
        # The paper maximises, so it looks at the front from beyond the worst corner.
        return crowding_angles(1 - worse, 1 - better)


def crowding_angles(low: Floats, high: Floats) -> Floats:
    """The paper's Eq. 10, summed over a box's two neighbours. The extremes have endless room.

    `low` and `high` are the corners of each box, in normalised objectives that are maximised.
    """
    low, high = low - REFERENCE, high - REFERENCE
    middle = _directions(low + high)
    # The paper's left and right corners; with three objectives, the widest such pair.
    sides = np.eye(low.shape[1], dtype=bool)[:, None]
    corners = _directions(np.where(sides, low, high)), _directions(np.where(sides, high, low))
    widths = _angles(*corners).max(axis=0) + _LEAST_WIDTH
    if low.shape[1] == 2:
        order = middle[:, 0].argsort(kind="stable")
        neighbours = np.empty((len(low), 2), dtype=np.intp)
        neighbours[order] = np.column_stack([np.roll(order, 1), np.roll(order, -1)])
    else:
        _, neighbours = nearest(middle, middle, 2)
    between = _angles(middle[:, None], middle[neighbours])
    room = (between / (widths[:, None] + widths[neighbours])).sum(axis=1)
    room[middle.argmax(axis=0)] = np.inf
    return np.asarray(room)


def _directions(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _angles(first: Floats, second: Floats) -> Floats:
    """Between unit vectors. From the chord, as the arccosine is imprecise near 0."""
    return np.asarray(2 * np.arcsin(np.linalg.norm(first - second, axis=-1) / 2))
