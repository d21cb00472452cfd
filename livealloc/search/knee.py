"""The knee of a front: the plan that gives up least on every objective at once.

It is the point farthest from the chord between the extremes, or with three objectives from their
plane, on the side of the ideal. A straight front gives its middle. With intervals it is found for
the low ends and for the high ends; if those differ, the smaller product of widths wins (Xu et al.).
"""

import numpy as np

from livealloc.problem.arrays import Floats, Ints, ints
from livealloc.problem.population import Population
from livealloc.search.fronts import normalised

# A normalised distance that is no more than rounding.
_FLAT = 1e-9


def knee(front: Population, raised: list[bool]) -> int:
    """With intervals, the knee of the low ends or of the high ends, whichever is narrower.

    `raised` marks the objective that is a reliability: its low end is its worse one.
    """
    candidates = [_farthest(points) for points in _ends(front, raised)]
    widths = (front.objectives - front.best_case)[candidates]
    return candidates[int(widths[:, widths.any(axis=0)].prod(axis=1).argmin())]


def landmarks(front: Population, raised: list[bool]) -> Ints:
    """The extremes and knees. A part of the front that has these has the same knee."""
    ends = _ends(front, raised)
    return np.concatenate([*map(_extremes, ends), [_farthest(points) for points in ends]])


def _ends(front: Population, raised: list[bool]) -> list[Floats]:
    worse, better = front.objectives, front.best_case
    if np.array_equal(worse, better):
        return [worse]
    return [np.where(raised, worse, better), np.where(raised, better, worse)]


def _extremes(points: Floats) -> Ints:
    """For each objective the plan that is best on it; of several, the best on the others."""
    overall = normalised(points).sum(axis=1)
    return ints([np.where(each == each.min(), overall, np.inf).argmin() for each in points.T])


def _farthest(points: Floats) -> int:
    """Farthest from the line, or plane, through the normalised extremes.

    A bulge towards the ideal counts before any bulge away from it, which is the poorer trade.
    """
    points = normalised(points)
    corners = points[_extremes(points)]
    sides = corners[1:] - corners[0]
    normal = np.cross(*sides) if len(sides) == 2 else np.array([-sides[0, 1], sides[0, 0]])
    normal = normal * np.sign(normal.sum())
    if np.abs(normal).sum() < _FLAT or normal.min() < -_FLAT:
        # One plan is two of the extremes, or their plane does not face the ideal.
        return int(points.sum(axis=1).argmin())
    heights = (points - corners[0]) @ normal
    if heights.min() < -_FLAT:
        return int(heights.argmin())
    # A straight front has no knee, and its middle stands in.
    return int(heights.argmax() if heights.max() > _FLAT else points.max(axis=1).argmin())
