"""Musa and Okumoto 1984: each fix helps less than the last, and the faults never run out."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, expm1, log, log1p, log2

from livealloc.estimation.growth import Span
from livealloc.estimation.slopes import Slopes, Surface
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
    def log_chance(cls, spans: Sequence[Span], end: float) -> Surface:
        def surface(log_depth: float, log_shape: float) -> Slopes:
            depth = exp(log_depth)
            x = expm1(min(depth, _DEEPEST))
            # The slope and the bend are by ln(rate).
            delay, bits, slope, bend = end / x, 0.0, 0.0, 0.0
            for start, hours, failures in spans:
                before = delay + start
                share = log1p(hours / before) + TINY
                early, late = delay / before, delay / (before + hours)
                rise = late * hours / (before * share)
                bits += failures * log2(share)
                slope += failures * rise
                bend += failures * rise * (early + late - rise)
            pace = depth * (1 + 1 / x) if depth < _DEEPEST else 0.0
            bend = pace * (pace * (bend - slope) + slope * (1 - depth / x))
            return log(2) * bits, pace * slope, 0.0, bend, 0.0, 0.0

        return surface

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
