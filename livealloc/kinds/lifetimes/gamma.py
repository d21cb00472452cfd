"""`{gamma: {shape: 2, rate: 0.005}}`: with a whole shape, that many stages of a constant rate."""

import math
from itertools import count
from typing import ClassVar

from livealloc.fields.records import Field
from livealloc.fields.values import AMOUNT
from livealloc.kinds.formulas import (
    TINY,
    ArrayModule,
    Numbers,
    cumulative_hazard_of,
    unreliability_of,
)
from livealloc.kinds.lifetimes.base import Lifetime

_EPSILON, _NEWTON_STEPS = 1e-15, 60
# From here on the shape makes no difference: the unit has failed.
_FAR = 1e6


class Gamma(Lifetime):
    """Q(shape, rate · t), the upper incomplete gamma function."""

    kind = "gamma"
    keys: ClassVar[dict[str, Field]] = {"gamma": Field(AMOUNT, label="Rate per hour")}
    beside_shape = "rate"

    def cumulative_hazard(self, figure: float) -> float:
        return _cumulative_hazard(self.shape, figure * self.mission)

    def figure_with(self, cumulative_hazard: float) -> float:
        """By Newton's method on logarithmic scales, where the curve is nearly a line."""
        shape = self.shape
        first = (math.log(cumulative_hazard) + math.lgamma(shape + 1)) / shape
        x = math.exp(min(first, math.log(_FAR)))
        for _ in range(_NEWTON_STEPS):
            if not (hazard := _cumulative_hazard(shape, x)):
                break
            slope = math.exp(_log_density(shape, x) + hazard) / hazard
            step = math.log(cumulative_hazard / hazard) / slope
            x *= math.exp(step)
            if abs(step) < 1e-12:
                break
        return x / self.mission

    @staticmethod
    def tail(xp: ArrayModule, shape: Numbers, x: Numbers) -> Numbers:
        return cumulative_hazard_of(xp, xp.gammaincc(shape, x), xp.gammainc(shape, x))

    @staticmethod
    def in_turn(
        xp: ArrayModule, cumulative_hazard: Numbers, units: Numbers, shape: Numbers
    ) -> Numbers:
        """The shapes add up."""
        x, worn = xp.empty(len(units)), cumulative_hazard > 1
        x[worn] = xp.gammainccinv(shape[worn], xp.exp(-cumulative_hazard[worn]))
        x[~worn] = xp.gammaincinv(shape[~worn], unreliability_of(xp, cumulative_hazard[~worn]))
        return Gamma.tail(xp, units * shape, x)


def _log_density(shape: float, x: float) -> float:
    """Of ln x."""
    return shape * math.log(x) - x - math.lgamma(shape)


def _cumulative_hazard(shape: float, x: float) -> float:
    """-ln Q(shape, x), without scipy: by DLMF 8.7.1, or far out by the fraction 8.9.2."""
    if not 0 < x <= _FAR:
        return x
    if x < shape + 1:
        total = term = 1 / shape
        for step in count(1):
            term *= x / (shape + step)
            total += term
            if term < _EPSILON * total:
                break
        return -math.log1p(-total * math.exp(_log_density(shape, x)))
    # Lentz's method.
    fraction = upper = x + 1 - shape
    lower = 0.0
    for step in count(1):
        numerator, denominator = step * (shape - step), x + 1 - shape + 2 * step
        upper = denominator + numerator / upper or TINY
        lower = 1 / (denominator + numerator * lower or TINY)
        fraction *= upper * lower
        if abs(upper * lower - 1) < _EPSILON:
            break
    return math.log(fraction) - _log_density(shape, x)
