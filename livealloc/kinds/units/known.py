"""A reliability that is given, exactly or as an interval."""

from collections.abc import Iterable
from dataclasses import dataclass

from livealloc.fields.values import Interval
from livealloc.kinds.formulas import exact_cumulative_hazard
from livealloc.kinds.notation import Notation
from livealloc.kinds.units.base import Bounding, Compiled, Pin, Point, Unit


@dataclass(frozen=True, slots=True)
class Known(Unit):
    code = 0

    reliability: Interval
    # Kept beside the reliability, since 1 - r loses precision near 1.
    unreliability: Interval
    notation: Notation | None = None

    @classmethod
    def exactly(cls, reliability: float, unreliability: float) -> "Known":
        return cls(Interval(reliability, reliability), Interval(unreliability, unreliability))

    def extremes(self, pin: Pin) -> list[Point]:
        works, fails = self.reliability, self.unreliability
        return [Point(works.low, fails.high), Point(works.high, fails.low)]

    def compile(self, pin: Pin, curves: Iterable[Bounding]) -> Compiled:
        works, fails = self.reliability, self.unreliability
        worst = exact_cumulative_hazard(works.low, fails.high)
        return Compiled(None, (worst, exact_cumulative_hazard(works.high, fails.low)))
