"""What a software reliability growth curve defines."""

from abc import abstractmethod
from dataclasses import dataclass

from livealloc.estimation.growth import Curve, Figures
from livealloc.fields import checker
from livealloc.fields.records import declare
from livealloc.fields.values import POSITIVE
from livealloc.kinds.formulas import TINY, ArrayModule, Numbers
from livealloc.kinds.units.base import Response

# Enough for Newton's method to settle even on a double root, where each step only halves the error.
_NEWTON_STEPS = 30


@dataclass(frozen=True, slots=True)
class GrowthCurve(Curve, Response):
    """Its declared fields are keys of `testing`.

    A curve defines the formulas of `Curve`, and `time_at_slope`. A replica's cumulative hazard,
    mission · m′(spent + t), follows from them; the choice is t, the further hours of testing.
    """

    faults: float = declare(POSITIVE, "Faults before any testing.", label="Faults at the start")
    rate: float = declare(POSITIVE, "How fast faults are found.", label="Detection rate, an hour")

    @property
    def figures(self) -> Figures:
        return Figures(self.faults, self.rate, getattr(self, "shape", 0.0))

    @staticmethod
    @abstractmethod
    def time_at_slope(xp: ArrayModule, log_slope: Numbers, shape: Numbers) -> Numbers:
        """The inverse of `log_slope` from the peak on; the peak for a slope that is never met."""

    @staticmethod
    def fall_time(xp: ArrayModule, x: Numbers, shape: Numbers) -> Numbers:
        """Roughly the further x that makes failures e times rarer. It sizes the search's steps."""
        return 1.0

    def parameters(self, mission: float, spent: float) -> tuple[float, ...]:
        """The arguments that the `Response` formulas end with."""
        return mission * self.faults, self.rate, self.figures.shape, spent

    @classmethod
    def cumulative_hazard(
        cls,
        xp: ArrayModule,
        hours: Numbers,
        scale: Numbers,
        rate: Numbers,
        shape: Numbers,
        spent: Numbers,
    ) -> Numbers:
        return cls.intensity(xp, Figures(scale, rate, shape), spent + hours)

    @classmethod
    def choice_at(
        cls,
        xp: ArrayModule,
        unreliability: Numbers,
        scale: Numbers,
        rate: Numbers,
        shape: Numbers,
        spent: Numbers,
    ) -> Numbers:
        hazard = xp.clip(-xp.log1p(-unreliability), TINY, 1 / TINY)
        return cls.time_at_slope(xp, xp.log(hazard) - xp.log(scale * rate), shape) / rate - spent

    @classmethod
    def choice_scale(
        cls, xp: ArrayModule, scale: Numbers, rate: Numbers, shape: Numbers, spent: Numbers
    ) -> Numbers:
        return cls.fall_time(xp, rate * spent, shape) / xp.maximum(rate, TINY)

    @classmethod
    def scale_at(cls, xp: ArrayModule, hours: Numbers, *parameters: Numbers) -> Numbers:
        """`choice_scale` after so many more hours."""
        scale, rate, shape, spent = parameters
        return cls.choice_scale(xp, scale, rate, shape, spent + hours)

    def fault(self, mission: float) -> str | None:
        """Why fields that are sound one by one are not so together."""
        if checker.TINY <= mission * self.faults * self.rate <= checker.HUGE:
            return None
        return "mission × faults × rate is too far from 1 to compute with"


def past_the_turn(xp: ArrayModule, bend: Numbers, level: Numbers) -> Numbers:
    """The u, no less than `bend` or 0, at which u − bend · ln u has risen to `level`.

    It is a branch of Lambert's W, which `math` lacks. Newton's method in ln u descends to it.
    """
    turn = xp.maximum(bend, TINY)
    rise = xp.maximum(level - turn + turn * xp.log(turn), 0.0)
    u = xp.where(bend > 0, turn + rise + xp.sqrt(2 * turn * rise), xp.maximum(level, 1.0))
    for _ in range(_NEWTON_STEPS):
        excess = xp.maximum(u - bend * xp.log(u) - level, 0.0)
        u = xp.maximum(u * xp.exp(-excess / xp.maximum(u - bend, 1e-12)), turn)
    return u
