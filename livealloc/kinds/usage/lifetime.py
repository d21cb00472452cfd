"""The cost of the reliability-redundancy benchmarks: a power of the mean time to failure."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import AMOUNT, POSITIVE
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers, unreliability_of
from livealloc.kinds.units.base import Replica, Unit
from livealloc.kinds.usage.base import UsageCurve


@dataclass(frozen=True, slots=True)
class Lifetime(UsageCurve):
    """alpha · (−time / ln r)^beta"""

    kind = "lifetime"
    convex = True

    alpha: float = declare(AMOUNT)
    beta: float = declare(POSITIVE)
    time: float = declare(POSITIVE)

    @staticmethod
    def amount_at(
        xp: ArrayModule, replica: Replica, alpha: Numbers, beta: Numbers, time: Numbers
    ) -> Numbers:
        return alpha * (time / xp.maximum(replica.cumulative_hazard, TINY)) ** beta

    @staticmethod
    def affordable(
        xp: ArrayModule, spent: Numbers, alpha: Numbers, beta: Numbers, time: Numbers
    ) -> Numbers:
        return unreliability_of(xp, time * (alpha / spent) ** (1.0 / beta))

    def pole(self, unit: Unit) -> float:
        return 1.0
