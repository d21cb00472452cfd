"""Yamada, Ohba and Osaki 1983: a fault is first met and then isolated, so finding starts slowly."""

from dataclasses import dataclass
from math import log1p

from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve, past_the_turn


@dataclass(frozen=True, slots=True)
class DelayedS(GrowthCurve):
    """faults · (1 − (1 + rate · t) · exp(−rate · t)) are found by hour t."""

    kind = "delayed-s"

    @staticmethod
    def depth(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return x - xp.log1p(x)

    @classmethod
    def depths(cls, xp: ArrayModule, rate: float, shape: float, times: list[float]) -> list[float]:
        return [rate * time - log1p(rate * time) for time in times]

    @staticmethod
    def time_at_depth(xp: ArrayModule, depth: Numbers, shape: Numbers) -> Numbers:
        # Newton's method, from a start that is a little too high.
        x = depth + xp.sqrt(2 * depth)
        for _ in range(4):
            x = x - (x - xp.log1p(x) - depth) * (1 + 1 / x)
        return x

    @staticmethod
    def log_slope(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return xp.log(x + TINY) - x

    @staticmethod
    def peak(xp: ArrayModule, shape: Numbers) -> Numbers:
        return 1.0

    @staticmethod
    def time_at_slope(xp: ArrayModule, log_slope: Numbers, shape: Numbers) -> Numbers:
        return past_the_turn(xp, 1.0, -log_slope)
