"""The cost of testing to a reliability, as in Wang, Tang and Yao 2010."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import AMOUNT, NUMBER
from livealloc.kinds.formulas import ArrayModule, Numbers
from livealloc.kinds.units.base import Replica
from livealloc.kinds.usage.base import UsageCurve


@dataclass(frozen=True, slots=True)
class Exponential(UsageCurve):
    """amount · exp(growth · r − offset)"""

    kind = "exponential"

    amount: float = declare(AMOUNT)
    growth: float = declare(NUMBER)
    offset: float = declare(NUMBER, default=0.0)

    @staticmethod
    def amount_at(
        xp: ArrayModule, replica: Replica, amount: Numbers, growth: Numbers, offset: Numbers
    ) -> Numbers:
        return amount * xp.exp(growth * replica.reliability - offset)

    @staticmethod
    def affordable(
        xp: ArrayModule, spent: Numbers, amount: Numbers, growth: Numbers, offset: Numbers
    ) -> Numbers:
        return 1.0 - (xp.log(spent / amount) + offset) / growth
