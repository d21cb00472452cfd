"""Newton's method for the peak of a smooth function of two variables, within a box."""

import math
from collections.abc import Callable

Pair = tuple[float, float]

# For central differences: it balances their truncation against rounding.
_DELTA = 3e-5
# The error after a step is about the square of that step.
_LAST_STEP = 3e-5
_LONGEST_STEP, _MOST_STEPS = 2.0, 60


def climb(height: Callable[[float, float], float], start: Pair, xs: Pair, ys: Pair) -> Pair:
    """`xs` and `ys` are the ranges; `height` must be defined a little beyond them.

    Where both ends of `ys` are the same, this is a search in x alone.
    """

    def inside(x: float, y: float) -> Pair:
        return min(max(x, xs[0]), xs[1]), min(max(y, ys[0]), ys[1])

    x, y = inside(*start)
    here = height(x, y)
    for _ in range(_MOST_STEPS):
        east, west = height(x + _DELTA, y), height(x - _DELTA, y)
        by_x, xx = _slope_and_bend(west, here, east)
        by_y, yy, xy = 0.0, 1.0, 0.0
        if ys[0] < ys[1]:
            north = height(x, y + _DELTA)
            by_y, yy = _slope_and_bend(height(x, y - _DELTA), here, north)
            xy = (east + north - here - height(x + _DELTA, y + _DELTA)) / _DELTA**2
        if x == (xs[1] if by_x > 0 else xs[0]):
            by_x, xx, xy = 0.0, 1.0, 0.0
        if y == (ys[1] if by_y > 0 else ys[0]):
            by_y, yy, xy = 0.0, 1.0, 0.0
        dx, dy = _step(by_x, by_y, xx, yy, xy)
        while max(abs(dx), abs(dy)) > _LAST_STEP:
            trial = inside(x + dx, y + dy)
            if (there := height(*trial)) > here:
                break
            dx, dy = dx / 4, dy / 4
        else:
            return inside(x + dx, y + dy)
        (x, y), here = trial, there
    return x, y


def _slope_and_bend(before: float, here: float, after: float) -> Pair:
    """The bend is positive at a peak."""
    return (after - before) / (2 * _DELTA), (2 * here - before - after) / _DELTA**2


def _step(by_x: float, by_y: float, xx: float, yy: float, xy: float) -> Pair:
    """Newton's step where the function is concave, and else one that still goes uphill."""
    least_bend = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
    shift = max(0.0, -2 * least_bend) + 1e-9
    xx, yy = xx + shift, yy + shift
    determinant = max(xx * yy - xy * xy, 1e-30)
    dx, dy = (yy * by_x - xy * by_y) / determinant, (xx * by_y - xy * by_x) / determinant
    shrink = max(1.0, abs(dx) / _LONGEST_STEP, abs(dy) / _LONGEST_STEP)
    return dx / shrink, dy / shrink
