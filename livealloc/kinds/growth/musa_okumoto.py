"""Musa and Okumoto 1984: each fix helps less than the last, and the faults never run out."""

from dataclasses import dataclass
from math import log, log1p, log2

from livealloc.fields.records import declare
from livealloc.fields.values import POSITIVE
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve

# No x is taken past e to this power, so that none overflows.
_DEEPEST = 300.0


@dataclass(frozen=True, slots=True)
class MusaOkumoto(GrowthCurve):
    """faults · ln(1 + rate · t) are found by hour t."""

    kind = "musa-okumoto"
    stretches = True
    convex = True
    finite = False

    faults: float = declare(
        POSITIVE, "Fixes that make failures e times rarer.", label="Scale of faults"
    )

    @staticmethod
    def depth(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        """Here exp(−depth) is the share of the first failure intensity that is left."""
        return xp.log1p(x)

    @staticmethod
    def time_at_depth(xp: ArrayModule, depth: Numbers, shape: Numbers) -> Numbers:
        return xp.expm1(xp.minimum(depth, _DEEPEST))

    @staticmethod
    def log_share(xp: ArrayModule, before: Numbers, after: Numbers) -> Numbers:
        return xp.log(after - before + TINY)

    @classmethod
    def depths(cls, xp: ArrayModule, rate: float, shape: float, times: list[float]) -> list[float]:
        return [log1p(rate * time) for time in times]

    @staticmethod
    def log_chance(depths: list[float], counts: list[float]) -> float:
        spans = zip(counts, depths, depths[1:], strict=False)
        return log(2) * sum([n * log2(after - before + TINY) for n, before, after in spans if n])

    @staticmethod
    def log_slope(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return -xp.log1p(x)

    @staticmethod
    def time_at_slope(xp: ArrayModule, log_slope: Numbers, shape: Numbers) -> Numbers:
        return xp.expm1(xp.clip(-log_slope, 0.0, _DEEPEST))

    @staticmethod
    def fall_time(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        # Half of it, so that a step back stays well short of the start.
        return (1 + x) / 2
