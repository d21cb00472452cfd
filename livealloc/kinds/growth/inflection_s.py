"""Ohba 1984: some faults hide behind others, so finding speeds up before it slows down."""

from dataclasses import dataclass
from math import expm1, log1p

from livealloc.fields.records import declare
from livealloc.fields.values import AMOUNT
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve

# Past this x, exp(x) dwarfs any shape, and would soon overflow.
_FAR = 600.0


@dataclass(frozen=True, slots=True)
class InflectionS(GrowthCurve):
    """faults · (1 − exp(−rate · t)) / (1 + shape · exp(−rate · t)) are found by hour t."""

    kind = "inflection-s"
    shapes = (0.0, 1e9)

    shape: float = declare(AMOUNT, "Above 1 it is S-shaped; 0 is Goel-Okumoto.", label="Shape")

    @staticmethod
    def depth(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        near = xp.minimum(x, _FAR)
        return xp.log1p(xp.expm1(near) / (1 + shape)) + (x - near)

    @classmethod
    def depths(cls, xp: ArrayModule, rate: float, shape: float, times: list[float]) -> list[float]:
        try:
            return [log1p(expm1(rate * time) / (1 + shape)) for time in times]
        except OverflowError:
            return [cls.depth(xp, rate * time, shape) for time in times]

    @staticmethod
    def time_at_depth(xp: ArrayModule, depth: Numbers, shape: Numbers) -> Numbers:
        return depth + xp.log1p(-shape * xp.expm1(-depth))

    @staticmethod
    def log_slope(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return xp.log1p(shape) - x - 2 * xp.log1p(shape * xp.exp(-x))

    @staticmethod
    def peak(xp: ArrayModule, shape: Numbers) -> Numbers:
        return xp.log(shape + TINY)

    @staticmethod
    def time_at_slope(xp: ArrayModule, log_slope: Numbers, shape: Numbers) -> Numbers:
        # The lesser root of a quadratic in exp(−x).
        level = log_slope - xp.log1p(shape)
        product = xp.minimum(shape * xp.exp(xp.minimum(level, 0.0)), 0.25)
        x = xp.log(0.5 - product + xp.sqrt(0.25 - product)) - level
        return xp.maximum(x, InflectionS.peak(xp, shape))
