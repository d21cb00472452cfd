"""Pareto dominance among points whose every axis is better when lower."""

import moocore
import numpy as np

from livealloc.problem.arrays import Bools, Floats

# Rounding away the last 9 of a double's 53 bits leaves about 13 digits.
_LAST_PLACE = 1 << 9
# moocore takes no more axes. On so many, hardly a point is dominated, and all are kept.
_MOST_AXES = 255


def settled(points: Floats) -> Floats:
    """Rounded to about 13 digits, so that the order of a sum cannot decide a comparison."""
    bits = np.ascontiguousarray(points).view(np.int64)
    return ((bits + _LAST_PLACE // 2) & -_LAST_PLACE).view(np.float64)


def undominated(points: Floats) -> Bools:
    """Marks the points that no other is at least as low as on every axis; of equals, the first."""
    if points.shape[1] == 1 or len(points) < 2:
        return np.asarray(np.arange(len(points)) == (points[:, 0].argmin() if len(points) else 0))
    if points.shape[1] > _MOST_AXES:
        return np.ones(len(points), dtype=bool)
    return np.asarray(moocore.is_nondominated(points))
