"""Goel and Okumoto 1979: each hour finds the same share of the faults that are left."""

import math
from dataclasses import dataclass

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
