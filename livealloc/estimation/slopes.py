"""A smooth function of two variables, as Newton's method sees it at one place."""

import math
from collections.abc import Callable, Sequence

# The height; its slopes by x and by y; and its second derivatives by xx, by yy and by xy.
Slopes = tuple[float, float, float, float, float, float]
Surface = Callable[[float, float], Slopes]

# For central differences: it balances their truncation against rounding.
_DELTA = 3e-5


def by_differences(
    height: Callable[[float, float], float], x: float, y: float, *, in_y: bool
) -> Slopes:
    """For a function that has no formula for them. Without `in_y`, those by y are left at 0."""
    here, east, west = height(x, y), height(x + _DELTA, y), height(x - _DELTA, y)
    by_x, xx = (east - west) / (2 * _DELTA), (east + west - 2 * here) / _DELTA**2
    if not in_y:
        return here, by_x, 0.0, xx, 0.0, 0.0
    north, south = height(x, y + _DELTA), height(x, y - _DELTA)
    by_y, yy = (north - south) / (2 * _DELTA), (north + south - 2 * here) / _DELTA**2
    xy = (here + height(x + _DELTA, y + _DELTA) - east - north) / _DELTA**2
    return here, by_x, by_y, xx, yy, xy


def added(slopes: Slopes, times: float, other: Slopes) -> Slopes:
    height, by_x, by_y, xx, yy, xy = (a + times * b for a, b in zip(slopes, other, strict=True))
    return height, by_x, by_y, xx, yy, xy


def log_of_sum(logs: Sequence[Slopes]) -> Slopes:
    """Of ln Σ exp(f), from those of each f."""
    top = max(logs)[0]
    total = by_x = by_y = xx = yy = xy = 0.0
    for height, f_x, f_y, f_xx, f_yy, f_xy in logs:
        weight = math.exp(height - top)
        total += weight
        by_x += weight * f_x
        by_y += weight * f_y
        xx += weight * (f_xx + f_x * f_x)
        yy += weight * (f_yy + f_y * f_y)
        xy += weight * (f_xy + f_x * f_y)
    by_x, by_y = by_x / total, by_y / total
    xx, yy, xy = xx / total - by_x * by_x, yy / total - by_y * by_y, xy / total - by_x * by_y
    return top + math.log(total), by_x, by_y, xx, yy, xy
