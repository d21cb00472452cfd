"""Newton's method for the peak of a smooth function of two variables, within a box."""

import math
from collections.abc import Callable

Pair = tuple[float, float]

# For central differences: it balances their truncation against rounding.
_DELTA = 3e-5
# The error after a step is about the square of that step. In two variables a step costs double.
_LAST_STEP, _LAST_STEP_IN_TWO = 1e-3, 2e-3
_LONGEST_STEP, _MOST_STEPS = 2.0, 60


def climb(height: Callable[[float, float], float], start: Pair, xs: Pair, ys: Pair) -> Pair:
    """`xs` and `ys` are the ranges; `height` must be defined a little beyond them.

    Where both ends of `ys` are the same, this is a search in x alone.
    """

    def inside(x: float, y: float) -> Pair:
        return min(max(x, xs[0]), xs[1]), min(max(y, ys[0]), ys[1])

    x, y = inside(*start)
    here, last_step = height(x, y), _LAST_STEP_IN_TWO if ys[0] < ys[1] else _LAST_STEP
    for _ in range(_MOST_STEPS):
        east, west = height(x + _DELTA, y), height(x - _DELTA, y)
        by_x, xx = _slope_and_bend(west, here, east)
        by_y, yy, xy = 0.0, 1.0, 0.0
        if ys[0] < ys[1]:
            north = height(x, y + _DELTA)
            by_y, yy = _slope_and_bend(height(x, y - _DELTA), here, north)
            xy = (east + north - here - height(x + _DELTA, y + _DELTA)) / _DELTA**2
        dx, dy = _step(by_x, by_y, xx, yy, xy)
        # On an edge that it would cross, the step goes along that edge.
        if not _room(x, dx, xs) and _room(y, by_y, ys):
            dx, dy = _step(0.0, by_y, 1.0, yy, 0.0)
        elif not (_room(x, dx, xs) and _room(y, dy, ys)):
            dx, dy = _step(by_x if _room(x, by_x, xs) else 0.0, 0.0, xx, 1.0, 0.0)
        room, share = min(_room(x, dx, xs), _room(y, dy, ys)), 1.0
        while share * max(abs(dx), abs(dy)) > last_step:
            # A hair past an edge, so as to land on it.
            reach = min(share, room * (1 + 1e-9))
            trial = inside(x + reach * dx, y + reach * dy)
            if (there := height(*trial)) > here or reach < 1e-6:
                break
            share = reach / 4
        else:
            return inside(x + share * dx, y + share * dy)
        (x, y), here = trial, there
    return x, y


def _room(place: float, step: float, ends: Pair) -> float:
    """How many such steps there are to the edge."""
    return ((ends[1] if step > 0 else ends[0]) - place) / step if step else math.inf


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
