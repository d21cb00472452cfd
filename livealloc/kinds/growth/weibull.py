"""Goel 1985: Goel-Okumoto on a clock that speeds up or slows down."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, expm1, log, log2

from livealloc.estimation.growth import Span
from livealloc.estimation.slopes import Slopes, Surface
from livealloc.fields.checker import Range
from livealloc.fields.records import declare
from livealloc.fields.values import Number
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve, past_the_turn

_SHAPES = Range(0.05, 50, "a number from 0.05 to 50")
# Below a shape of 1 the slope starts infinite. This stands for x = 0, and keeps figures finite.
_START = 1e-100
# Stands for ln 0: it gives a depth of 0 at any shape, and can be squared.
_LOG_OF_ZERO = -1e100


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

    @staticmethod
    def time_at_depth(xp: ArrayModule, depth: Numbers, shape: Numbers) -> Numbers:
        return _power(xp, depth, 1 / shape)

    @staticmethod
    def log_slope(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return xp.log(shape) + (shape - 1) * xp.log(x + _START) - _power(xp, x, shape)

    @classmethod
    def log_chance(cls, spans: Sequence[Span], end: float) -> Surface:
        # Each edge's ln(time / end), with the failures since the edge before.
        edges: list[tuple[float, float]] = []
        last, ln2 = 0.0, log(2)
        for start, hours, failures in spans:
            if start != last:
                edges.append((log(start / end) if start > 0 else _LOG_OF_ZERO, 0.0))
            last = start + hours
            edges.append((ln2 * log2(last / end), failures))

        def surface(log_depth: float, log_shape: float) -> Slopes:
            shape = expm1(log_shape)
            bits = waited = by_x = by_y = xx = yy = xy = 0.0
            # The depth at the edge before, and its two derivatives by the shape.
            before = rise_before = bend_before = 0.0
            for log_time, failures in edges:
                depth = exp(log_depth + shape * log_time)
                rise = depth * log_time
                bend = rise * log_time
                if failures:
                    found = TINY - expm1(before - depth)
                    pull, lean = (depth - before) / found, (rise - rise_before) / found
                    kept = failures - failures * found
                    pulled, leant = kept * pull, kept * lean
                    bits += failures * log2(found)
                    waited += failures * before
                    by_x += pulled
                    by_y += leant - failures * rise_before
                    xx += pulled * pull
                    xy += pulled * lean
                    yy += kept * (bend - bend_before) / found - failures * bend_before
                    yy -= leant * lean
                before, rise_before, bend_before = depth, rise, bend
            by_x, pace = by_x - waited, 1 + shape
            yy, xy = pace * (by_y + pace * yy), pace * (by_y - xy)
            return ln2 * bits - waited, by_x, pace * by_y, by_x - xx, yy, xy

        return surface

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
