"""A reliability that is earned by hours of testing, along a growth curve."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from livealloc.fields.records import declare
from livealloc.fields.values import AMOUNT, POSITIVE
from livealloc.kinds.formulas import SCALARS
from livealloc.kinds.units.base import Bounding, Compiled, Pin, Point, Unit

if TYPE_CHECKING:
    from livealloc.kinds.growth.base import GrowthCurve

# The resource that testing spends.
HOURS = "hours"
# Testing past this cumulative hazard changes no reliability that a float can hold.
_SATURATED = 1e-17
# Testing never reaches 1. Usage is checked as far as this unreliability, past where searches stop.
_CHECKED_TO = _SATURATED / 10


@dataclass(frozen=True, slots=True)
class Testing(Unit):
    """livealloc chooses the testing hours, on a growth curve."""

    code = 2
    choice = "hours"

    growth: "GrowthCurve"
    mission: float = declare(POSITIVE, "Hours to run without failure.", 1.0, "Mission time")
    spent: float = declare(AMOUNT, "Hours already tested.", 0.0, "Hours already tested")
    max_hours: float | None = declare(
        AMOUNT, "The most further hours that may be chosen.", None, "Most hours to add"
    )

    @property
    def resources(self) -> Collection[str]:
        return (HOURS,)

    @property
    def choice_range(self) -> tuple[float, float] | None:
        return None if self.max_hours is None else (0, self.max_hours)

    @property
    def _parameters(self) -> tuple[float, ...]:
        return self.growth.parameters(self.mission, self.spent)

    @property
    def typical_hours(self) -> float:
        return float(self.growth.choice_scale(SCALARS, *self._parameters))

    def after(self, hours: float) -> Point:
        exposure = self.growth.cumulative_hazard(SCALARS, hours, *self._parameters)
        return Point(math.exp(-exposure), -math.expm1(-exposure), hours)

    def extremes(self, pin: Pin) -> list[Point]:
        worst = self.after(0)
        best = Point(1.0, 0.0, math.inf) if self.max_hours is None else self.after(self.max_hours)
        floor = min(worst.unreliability, _CHECKED_TO)
        ends = [worst, best._replace(unreliability=max(best.unreliability, floor))]
        return ends if pin.hours is None else [*ends, self.after(pin.hours)]

    def compile(self, pin: Pin, curves: Iterable[Bounding]) -> Compiled:
        curve, parameters = type(self.growth), self._parameters
        if pin.hours is not None:
            return Compiled(curve, parameters, pin.hours, pin.hours)
        useful = 0.0
        if curve.cumulative_hazard(SCALARS, 0.0, *parameters) > _SATURATED:
            useful = curve.choice_at(SCALARS, _SATURATED, *parameters)
        most = useful if self.max_hours is None else min(useful, self.max_hours)
        return Compiled(curve, parameters, 0.0, most)
