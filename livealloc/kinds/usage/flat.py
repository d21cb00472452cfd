"""The default: an amount that does not depend on reliability."""

from dataclasses import dataclass

from livealloc.fields.records import declare
from livealloc.fields.values import AMOUNT_OR_INTERVAL, Interval
from livealloc.kinds.units.base import Pin, Unit
from livealloc.kinds.usage.base import UsageCurve


@dataclass(frozen=True, slots=True)
class Flat(UsageCurve):
    """The same amount at any reliability. It may be an interval.

    It needs no formulas: its parameters are the amount at the worse end and at the better one.
    """

    kind = "flat"
    depends_on = None

    amount: Interval = declare(AMOUNT_OR_INTERVAL)

    def parameters(self, unit: Unit) -> tuple[float, ...]:
        return self.amount.high, self.amount.low

    def extremes(self, unit: Unit, pin: Pin) -> list[float]:
        return [self.amount.high]
