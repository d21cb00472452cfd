"""Bisection on a logarithmic scale."""

import math
from collections.abc import Callable


def crossing(
    holds: Callable[[float], bool], low: float, high: float, precision: float = 1e-14
) -> float:
    """Where something that holds at `low` stops holding, by halving the ratio of the ends."""
    while high > low * (1 + precision):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
