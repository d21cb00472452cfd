"""Ohba 1984: some faults hide behind others, so finding speeds up before it slows down."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, expm1, log1p

from livealloc.estimation.growth import Span
from livealloc.estimation.slopes import Slopes, Surface
from livealloc.fields.records import declare
from livealloc.fields.values import AMOUNT
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve
from livealloc.kinds.growth.goel_okumoto import exponential_log_chance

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

    @staticmethod
    def time_at_depth(xp: ArrayModule, depth: Numbers, shape: Numbers) -> Numbers:
        return depth + xp.log1p(-shape * xp.expm1(-depth))

    @staticmethod
    def log_slope(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        return xp.log1p(shape) - x - 2 * xp.log1p(shape * xp.exp(-x))

    @classmethod
    def log_chance(cls, spans: Sequence[Span], end: float) -> Surface:
        # A share is Goel-Okumoto's, times 1 + shape, over 1 + shape · exp(−x) at each of its edges.
        decay = exponential_log_chance(spans, end)
        edges: list[tuple[float, float]] = []
        last = beside = count = 0.0
        for start, hours, failures in spans:
            if start != last:
                edges.append((last / end, beside))
                beside = 0.0
            edges.append((start / end, beside + failures))
            last, beside = start + hours, failures
            count += failures
        edges.append((last / end, beside))

        def surface(log_depth: float, log_shape: float) -> Slopes:
            depth, shape = exp(log_depth), expm1(log_shape)
            hidden = -shape * expm1(-depth)
            x, whole = depth + log1p(hidden), 1 + shape
            height, by_x, xx = decay(x)
            odds_sum = squares = moment = damped = second = 0.0
            for time, failures in edges:
                left = exp(-x * time)
                excess = shape * left
                height -= failures * log1p(excess)
                divisor = 1.0 + excess
                odds = left / divisor
                term = failures * odds
                odds_sum += term
                squares += term * odds
                term *= time
                moment += term
                term /= divisor
                damped += term
                second += term * time
            # So far by x and by log_shape at a fixed x, which moves with both coordinates.
            by_x, xx, xy = by_x + shape * moment, xx - shape * second, whole * damped
            by_y, yy = count - whole * odds_sum, whole * (whole * squares - odds_sum)
            pace, lean = depth * whole / (1 + hidden), -expm1(-x)
            turn = pace * (1 - depth * shape * exp(-depth) / (1 + hidden))
            return (
                height + count * log_shape,
                pace * by_x,
                by_y + lean * by_x,
                pace * pace * xx + turn * by_x,
                yy + lean * (2 * xy + lean * xx + (1 - lean) * by_x),
                pace * (xy + lean * xx + (1 - lean) * by_x),
            )

        return surface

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
