"""Yamada, Ohba and Osaki 1983: a fault is first met and then isolated, so finding starts slowly."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, expm1, log, log2

from livealloc.estimation.growth import Span
from livealloc.estimation.slopes import Slopes, Surface
from livealloc.kinds.formulas import SCALARS, TINY, ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve, past_the_turn


@dataclass(frozen=True, slots=True)
class DelayedS(GrowthCurve):
    """faults · (1 − (1 + rate · t) · exp(−rate · t)) are found by hour t."""

    kind = "delayed-s"

    @staticmethod
    def depth(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return x - xp.log1p(x)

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

    @classmethod
    def log_chance(cls, spans: Sequence[Span], end: float) -> Surface:
        def surface(log_depth: float, log_shape: float) -> Slopes:
            depth = exp(log_depth)
            x = cls.time_at_depth(SCALARS, depth, 0.0)
            # The slope and the bend are by ln(rate), and each share is over exp(−before).
            rate, bits, waited, slope, bend = x / end, 0.0, 0.0, 0.0, 0.0
            for start, hours, failures in spans:
                before, width = rate * start, rate * hours
                after, found = before + width, -expm1(-width)
                kept = 1.0 - found
                share = (1.0 + before) * found - width * kept + TINY
                early, late = before * before, after * after * kept
                rise = (late - early) / share
                bits += failures * log2(share)
                waited += failures * before
                slope += failures * rise
                bend += failures * ((early * before - late * after) / share - rise * rise)
            bend += 2 * slope
            pace = depth * (1 + x) / (x * x)
            bend = pace * (pace * bend + slope * (1 - pace * (2 + x) / (1 + x)))
            return log(2) * bits - waited, pace * slope, 0.0, bend, 0.0, 0.0

        return surface

    @staticmethod
    def peak(xp: ArrayModule, shape: Numbers) -> Numbers:
        return 1.0

    @staticmethod
    def time_at_slope(xp: ArrayModule, log_slope: Numbers, shape: Numbers) -> Numbers:
        return past_the_turn(xp, 1.0, -log_slope)
