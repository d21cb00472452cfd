"""Newton's method for the peak of a smooth function of two variables, within a box."""

import math
from collections.abc import Callable
from functools import partial

from livealloc.estimation.slopes import Surface, by_differences

Pair = tuple[float, float]

# The error after a step is about the square of that step. In two variables a step costs double.
_LAST_STEP, _LAST_STEP_IN_TWO = 1e-3, 2e-3
_LONGEST_STEP, _MOST_STEPS = 2.0, 60


def climb(height: Callable[[float, float], float], start: Pair, xs: Pair, ys: Pair) -> Pair:
    """As `ascend`, from heights alone. They must be defined a little beyond the ranges."""
    return ascend(partial(by_differences, height, in_y=ys[0] < ys[1]), start, xs, ys)


def ascend(surface: Surface, start: Pair, xs: Pair, ys: Pair) -> Pair:
    """`xs` and `ys` are the ranges. Where both ends of `ys` are the same, x alone is searched."""
    (west, east), (south, north) = xs, ys

    def inside(x: float, y: float) -> Pair:
        return (
            west if x < west else east if x > east else x,
            south if y < south else north if y > north else y,
        )

    x, y = inside(*start)
    slopes, last_step = surface(x, y), _LAST_STEP_IN_TWO if south < north else _LAST_STEP
    for _ in range(_MOST_STEPS):
        here, by_x, by_y, xx, yy, xy = slopes
        if south == north:
            by_y, yy, xy = 0.0, -1.0, 0.0
        dx, dy = _step(by_x, by_y, -xx, -yy, -xy)
        room = share = 1.0
        if not (west < x + dx < east and (south < y + dy < north or not dy)):
            # On an edge that it would cross, the step goes along that edge.
            if not _room(x, dx, xs) and _room(y, by_y, ys):
                dx, dy = _step(0.0, by_y, 1.0, -yy, 0.0)
            elif not (_room(x, dx, xs) and _room(y, dy, ys)):
                dx, dy = _step(by_x if _room(x, by_x, xs) else 0.0, 0.0, -xx, 1.0, 0.0)
            # A hair past an edge, so as to land on it.
            room = min(_room(x, dx, xs), _room(y, dy, ys)) * (1 + 1e-9)
        while share * abs(dx) > last_step or share * abs(dy) > last_step:
            reach = min(share, room)
            trial = inside(x + reach * dx, y + reach * dy)
            slopes = surface(*trial)
            if slopes[0] > here or reach < 1e-6:
                break
            share = reach / 4
        else:
            return inside(x + share * dx, y + share * dy)
        x, y = trial
    return x, y


def _room(place: float, step: float, ends: Pair) -> float:
    """How many such steps there are to the edge."""
    return ((ends[1] if step > 0 else ends[0]) - place) / step if step else math.inf


def _step(by_x: float, by_y: float, xx: float, yy: float, xy: float) -> Pair:
    """Newton's step where the function is concave, and else one that still goes uphill.

    The bends are positive at a peak.
    """
    least_bend = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
    shift = 1e-9 if least_bend > 0 else 1e-9 - 2 * least_bend
    xx, yy = xx + shift, yy + shift
    determinant = max(xx * yy - xy * xy, 1e-30)
    dx, dy = (yy * by_x - xy * by_y) / determinant, (xx * by_y - xy * by_x) / determinant
    shrink = max(_LONGEST_STEP, abs(dx), abs(dy)) / _LONGEST_STEP
    return dx / shrink, dy / shrink
