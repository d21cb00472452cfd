"""Mettas 2000: a cost that is infinite at the highest reliability that can be achieved."""

import math
from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import (
    AMOUNT,
    SHARE,
)
from livealloc.kinds.formulas import SCALARS, ArrayModule, Numbers
from livealloc.kinds.units.base import Pin, Replica, Unit
from livealloc.kinds.units.chosen import Chosen
from livealloc.kinds.usage.base import UsageCurve

# Choices stop where the exponent reaches this, which no budget could pay for.
_REACH = 50.0
# Holds finite the differences that are taken just past that point.
_CEILING = 100.0
# Even a curve with no difficulty stays clear of its pole.
_LEAST_DIFFICULTY = 1e-3
_NEAREST_TO_POLE = 1e-30


@dataclass(frozen=True, slots=True)
class Mettas(UsageCurve):
    """amount · exp((1 − feasibility)(r − min) / (max − r))"""

    kind = "mettas"
    convex = True

    feasibility: float = declare(SHARE)
    amount: float = declare(AMOUNT, default=1.0)

    def parameters(self, unit: Unit) -> tuple[float, ...]:
        assert isinstance(unit, Chosen)
        return self.amount, 1.0 - self.feasibility, 1.0 - unit.min, 1.0 - unit.max

    @staticmethod
    def amount_at(
        xp: ArrayModule,
        replica: Replica,
        amount: Numbers,
        difficulty: Numbers,
        at_min: Numbers,
        at_max: Numbers,
    ) -> Numbers:
        exponent = _exponent(xp, replica.unreliability, difficulty, at_min, at_max)
        return amount * xp.exp(xp.minimum(exponent, _CEILING))

    @staticmethod
    def affordable(
        xp: ArrayModule,
        spent: Numbers,
        amount: Numbers,
        difficulty: Numbers,
        at_min: Numbers,
        at_max: Numbers,
    ) -> Numbers:
        ratio = xp.maximum(xp.log(spent / amount), 0.0) / difficulty
        return at_max + (at_min - at_max) / (1.0 + ratio)

    def pole(self, unit: Unit) -> float:
        assert isinstance(unit, Chosen)
        return unit.max

    def reach(self, least: float, most: float) -> float:
        difficulty = max(_LEAST_DIFFICULTY, 1.0 - self.feasibility)
        return most - (most - least) * difficulty / (_REACH + difficulty)

    def misfit(self, unit: Unit, pin: Pin) -> str | None:
        if not isinstance(unit, Chosen) or not unit.is_open:
            return "the mettas curve needs a range to choose from, reliability: {min, max}"
        if pin.unit_reliability == unit.max:
            return "the mettas curve is infinite at max; pin a lower unit_reliability"
        return None

    def extremes(self, unit: Unit, pin: Pin) -> list[float]:
        """A search keeps clear of the pole, but a pin need not."""
        amount, difficulty, at_min, at_max = self.parameters(unit)
        held = 1.0 - pin.unit_reliability if pin.unit_reliability else at_min
        return [amount * math.exp(_exponent(SCALARS, held, difficulty, at_min, at_max))]


def _exponent(
    xp: ArrayModule, fails: Numbers, difficulty: Numbers, at_min: Numbers, at_max: Numbers
) -> Numbers:
    """`fails`, `at_min` and `at_max` are unreliabilities."""
    return difficulty * (at_min - fails) / xp.maximum(fails - at_max, _NEAREST_TO_POLE)
