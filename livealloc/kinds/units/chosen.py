"""A reliability that the plan chooses from a range."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from livealloc.kinds.formulas import CERTAIN_FAILURE, ArrayModule, Numbers
from livealloc.kinds.notation import Notation
from livealloc.kinds.units.base import Bounding, Compiled, Pin, Point, Response, Unit

# Log-odds cannot hold a reliability of 0 or 1, so these two stand for them.
_LOWEST_ODDS, _HIGHEST_ODDS = -20.0, 37.5


class LogOdds(Response):
    """The choice is ln(r / (1 - r)): like nines near 1, yet smooth down to 0."""

    convex = True

    @staticmethod
    def cumulative_hazard(
        xp: ArrayModule, choice: Numbers, least: Numbers, most: Numbers
    ) -> Numbers:
        return xp.log1p(xp.exp(-choice))

    @staticmethod
    def choice_at(
        xp: ArrayModule, unreliability: Numbers, least: Numbers, most: Numbers
    ) -> Numbers:
        return xp.log1p(-unreliability) - xp.log(unreliability)

    @staticmethod
    def choice_scale(xp: ArrayModule, least: Numbers, most: Numbers) -> Numbers:
        return 1.0


class ClosedLogOdds(LogOdds):
    """The same, for a range that reaches 0 or 1."""

    convex = False

    @staticmethod
    def cumulative_hazard(
        xp: ArrayModule, choice: Numbers, least: Numbers, most: Numbers
    ) -> Numbers:
        inside = LogOdds.cumulative_hazard(xp, choice, least, most)
        inside = xp.where((least == 0) & (choice <= _LOWEST_ODDS), CERTAIN_FAILURE, inside)
        return xp.where((most == 1) & (choice >= _HIGHEST_ODDS), 0.0, inside)


def log_odds(reliability: float) -> float:
    if not 0.0 < reliability < 1.0:
        return _HIGHEST_ODDS if reliability else _LOWEST_ODDS
    return math.log(reliability) - math.log1p(-reliability)


@dataclass(frozen=True, slots=True)
class Chosen(Unit):
    code = 1
    choice = "unit_reliability"

    min: float
    max: float
    notation: Notation | None = None
    # The notation's figure at each end.
    ends: tuple[float, float] = (0.0, 0.0)

    def figure_at(self, reliability: float) -> float:
        """The notation's, for a reliability within the range."""
        assert self.notation is not None
        if not self.min < reliability < self.max:
            return self.ends[reliability >= self.max]
        low, high = sorted(self.ends)
        return min(max(self.notation.figure_at(reliability, 1 - reliability), low), high)

    @property
    def choice_range(self) -> tuple[float, float]:
        return self.min, self.max

    @property
    def is_open(self) -> bool:
        return self.min < self.max

    def extremes(self, pin: Pin) -> list[Point]:
        return [Point(self.min, 1 - self.min), Point(self.max, 1 - self.max)]

    def compile(self, pin: Pin, curves: Iterable[Bounding]) -> Compiled:
        least, most = self.min, self.max
        if pin.unit_reliability is not None:
            least = most = pin.unit_reliability
        else:
            for curve in curves:
                most = min(most, curve.reach(self.min, self.max))
        response = ClosedLogOdds if least == 0 or most == 1 else LogOdds
        highest = log_odds(most)
        limit = log_odds(self.max) if pin.unit_reliability is None else None
        return Compiled(response, (least, most), min(log_odds(least), highest), highest, limit)
