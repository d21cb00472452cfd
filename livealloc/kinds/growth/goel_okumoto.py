"""Goel and Okumoto 1979: each hour finds the same share of the faults that are left."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from livealloc.estimation.growth import Span
from livealloc.estimation.slopes import Slopes, Surface
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve


@dataclass(frozen=True, slots=True)
class GoelOkumoto(GrowthCurve):
    """faults · (1 − exp(−rate · t)) are found by hour t."""

    kind = "goel-okumoto"
    convex = True
    memoryless = True

    @staticmethod
    def depth(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return x

    @staticmethod
    def time_at_depth(xp: ArrayModule, depth: Numbers, shape: Numbers) -> Numbers:
        return depth

    @staticmethod
    def log_slope(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return -x

    @classmethod
    def log_chance(cls, spans: Sequence[Span], end: float) -> Surface:
        decay = exponential_log_chance(spans, end)

        def surface(log_depth: float, log_shape: float) -> Slopes:
            x = math.exp(log_depth)
            height, slope, bend = decay(x)
            return height, x * slope, 0.0, x * (slope + x * bend), 0.0, 0.0

        return surface

    @staticmethod
    def time_at_slope(xp: ArrayModule, log_slope: Numbers, shape: Numbers) -> Numbers:
        return xp.maximum(-log_slope, 0.0)

    # Having no memory, it is scored from today's hazard alone, in half the operations.

    def parameters(self, mission: float, spent: float) -> tuple[float, ...]:
        return mission * self.faults * self.rate * math.exp(-self.rate * spent), self.rate

    @staticmethod
    def cumulative_hazard(  # type: ignore[override]
        xp: ArrayModule, hours: Numbers, today: Numbers, rate: Numbers
    ) -> Numbers:
        return today * xp.exp(-rate * hours)

    @staticmethod
    def choice_at(  # type: ignore[override]
        xp: ArrayModule, unreliability: Numbers, today: Numbers, rate: Numbers
    ) -> Numbers:
        return xp.log(today / abs(xp.log1p(-unreliability))) / rate

    @staticmethod
    def choice_scale(  # type: ignore[override]
        xp: ArrayModule, today: Numbers, rate: Numbers
    ) -> Numbers:
        return 1.0 / xp.maximum(rate, TINY)


def exponential_log_chance(
    spans: Sequence[Span], end: float
) -> Callable[[float], tuple[float, float, float]]:
    """Goel-Okumoto's `log_chance` and its two derivatives, by the x at `end`."""
    # All that matters is the sum of the starts, and the failures in each run of one length.
    waited = length = run = 0.0
    runs: list[tuple[float, float]] = []
    for start, hours, failures in spans:
        waited += start * failures
        if hours != length:
            runs.append((length / end, run))
            length, run = hours, 0.0
        run += failures
    runs = [*runs[1:], (length / end, run)]
    waited /= end

    def decay(x: float) -> tuple[float, float, float]:
        height, slope, bend = -x * waited, -waited, 0.0
        for length, failures in runs:
            found = TINY - math.expm1(-x * length)
            ratio = length / found
            rise = failures * ratio * (1.0 - found)
            height += failures * math.log(found)
            slope += rise
            bend -= rise * ratio
        return height, slope, bend

    return decay
