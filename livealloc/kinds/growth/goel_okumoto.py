"""Goel and Okumoto 1979: each hour finds the same share of the faults that are left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from livealloc.estimation.failure_record import Period, Record
from livealloc.fields import checker
from livealloc.fields.records import declare
from livealloc.fields.values import POSITIVE
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.growth.base import GrowthCurve


@dataclass(frozen=True, slots=True)
class GoelOkumoto(GrowthCurve):
    """faults · (1 − exp(−rate · t)) are found by hour t."""

    kind = "goel-okumoto"
    convex = True

    faults: float = declare(POSITIVE, "Faults before any testing.", label="Faults at the start")
    rate: float = declare(
        POSITIVE,
        "The share of remaining faults found in an hour.",
        label="Detection rate, an hour",
    )

    def parameters(self, mission: float, spent: float) -> tuple[float, ...]:
        return mission * self.faults * self.rate * math.exp(-self.rate * spent), self.rate

    @staticmethod
    def cumulative_hazard(
        xp: ArrayModule, hours: Numbers, today: Numbers, rate: Numbers
    ) -> Numbers:
        return today * xp.exp(-rate * hours)

    @staticmethod
    def choice_at(
        xp: ArrayModule, unreliability: Numbers, today: Numbers, rate: Numbers
    ) -> Numbers:
        return xp.log(today / abs(xp.log1p(-unreliability))) / rate

    @staticmethod
    def choice_scale(xp: ArrayModule, today: Numbers, rate: Numbers) -> Numbers:
        return 1.0 / xp.maximum(rate, TINY)

    def fault(self, mission: float) -> str | None:
        if checker.TINY <= mission * self.faults * self.rate <= checker.HUGE:
            return None
        return "mission × faults × rate is too far from 1 to compute with"

    @classmethod
    def refit(cls, periods: Sequence[Period], mission: float) -> dict[str, float]:
        """By maximum likelihood, once the data can tell growth from a steady stream of failures."""
        try:
            record = Record(periods)
            best = record.best_rate()
            if best is None or not record.rules_out_no_growth(best):
                return {}
            rate = best / record.length
            # `faults` counts from hour 0, which may be before the first period.
            faults = record.failures / record.found_share(best) * math.exp(rate * record.origin)
        except (ArithmeticError, ValueError):
            # Periods so unequal, or so late, that no figures describe them in floating point.
            return {}
        figures = (faults, rate, mission * faults * rate)
        sound = all(checker.TINY < figure < checker.HUGE for figure in figures)
        return {"faults": faults, "rate": rate} if sound else {}
