"""The rule of thumb that each further nine costs several times the last."""

import math
from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import (
    AMOUNT,
    POSITIVE,
)
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.lifetimes import CHANCE
from livealloc.kinds.units.base import Replica, Unit
from livealloc.kinds.usage.base import UsageCurve


@dataclass(frozen=True, slots=True)
class Nines(UsageCurve):
    """`amount` at reliability `at`, times `factor` for each further nine."""

    kind = "nines"
    convex = True

    amount: float = declare(AMOUNT)
    at: float = declare(CHANCE)
    factor: float = declare(POSITIVE)

    def parameters(self, unit: Unit) -> tuple[float, ...]:
        return self.amount, 1.0 - self.at, math.log10(self.factor)

    @staticmethod
    def amount_at(
        xp: ArrayModule, replica: Replica, amount: Numbers, anchor: Numbers, power: Numbers
    ) -> Numbers:
        return amount * (anchor / xp.maximum(replica.unreliability, TINY)) ** power

    @staticmethod
    def affordable(
        xp: ArrayModule, spent: Numbers, amount: Numbers, anchor: Numbers, power: Numbers
    ) -> Numbers:
        return anchor * (amount / spent) ** (1.0 / power)

    def field_fault(self) -> tuple[str, str] | None:
        return ("at", "must be below 1, which has endless nines") if self.at == 1 else None

    def pole(self, unit: Unit) -> float:
        return 1.0
