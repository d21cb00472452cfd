"""Goel 1985: Goel-Okumoto on a clock that speeds up or slows down."""

from dataclasses import dataclass

from livealloc.fields.checker import Range
from livealloc.fields.records import declare
from livealloc.fields.values import Number
from livealloc.kinds.formulas import ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve, past_the_turn

_SHAPES = Range(0.05, 50, "a number from 0.05 to 50")
# Below a shape of 1 the slope starts infinite. This stands for x = 0, and keeps figures finite.
_START = 1e-100


def _power(xp: ArrayModule, base: Numbers, exponent: Numbers) -> Numbers:
    """It stops short of overflow."""
    return xp.minimum(base, 1e100 ** (1 / (1 + exponent))) ** exponent


@dataclass(frozen=True, slots=True)
class Weibull(GrowthCurve):
    """faults · (1 − exp(−(rate · t)^shape)) are found by hour t."""

    kind = "weibull"
    stretches = True
    shapes = (_SHAPES.low, _SHAPES.high)

    shape: float = declare(
        Number(_SHAPES), "Above 1 it is S-shaped; 1 is Goel-Okumoto.", label="Shape"
    )

    @staticmethod
    def depth(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return _power(xp, x, shape)

    @classmethod
    def depths(cls, xp: ArrayModule, rate: float, shape: float, times: list[float]) -> list[float]:
        try:
            return [(rate * time) ** shape for time in times]
        except OverflowError:
            return [_power(xp, rate * time, shape) for time in times]

    @staticmethod
    def time_at_depth(xp: ArrayModule, depth: Numbers, shape: Numbers) -> Numbers:
        return _power(xp, depth, 1 / shape)

    @staticmethod
    def log_slope(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return xp.log(shape) + (shape - 1) * xp.log(x + _START) - _power(xp, x, shape)

    @staticmethod
    def peak(xp: ArrayModule, shape: Numbers) -> Numbers:
        return xp.maximum(1 - 1 / shape, 0.0) ** (1 / shape)

    @staticmethod
    def time_at_slope(xp: ArrayModule, log_slope: Numbers, shape: Numbers) -> Numbers:
        depth = past_the_turn(xp, 1 - 1 / shape, xp.log(shape) - log_slope)
        return _power(xp, depth, 1 / shape)

    @staticmethod
    def fall_time(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        depth = xp.clip(_power(xp, x, shape), 1.0, 100.0)
        return _power(xp, depth, 1 / shape) / (shape * depth + xp.maximum(1 - shape, 0.0))
