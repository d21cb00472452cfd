"""What testing costs by the hour."""

from dataclasses import dataclass

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key
from livealloc.fields.records import declare, optional
from livealloc.fields.values import AMOUNT, Choice
from livealloc.kinds.formulas import ArrayModule, Numbers
from livealloc.kinds.units.base import Pin, Replica, Unit
from livealloc.kinds.units.testing import Testing
from livealloc.kinds.usage.base import UsageCurve


class _OnlyOnce(Choice):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> str | None:
        if value == "once":
            return "once"
        remedy = "remove the scale"
        check.fail((*path, key), f"testing hours are spent once, whatever the replicas; {remedy}")
        return None


@dataclass(frozen=True, slots=True)
class Hourly(UsageCurve):
    """rate · testing hours"""

    kind = "hourly"
    convex = True
    depends_on = "hours"
    scale = optional(_OnlyOnce(["once"]), default="once")

    rate: float = declare(AMOUNT)

    @staticmethod
    def amount_at(xp: ArrayModule, replica: Replica, rate: Numbers) -> Numbers:
        return rate * replica.hours

    @staticmethod
    def affordable(xp: ArrayModule, spent: Numbers, rate: Numbers) -> Numbers:
        return spent / rate

    def misfit(self, unit: Unit, pin: Pin) -> str | None:
        return (
            None if isinstance(unit, Testing) else "the hourly curve needs a module with 'testing'"
        )

    def extremes(self, unit: Unit, pin: Pin) -> list[float]:
        assert isinstance(unit, Testing)
        return [self.rate * (pin.hours or unit.max_hours or unit.typical_hours)]
