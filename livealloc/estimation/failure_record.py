"""Failures, and the time that was watched for them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from livealloc.estimation.growth import Curve, Figures

# A period shorter than this share of its start is a moment: its ends are too near to subtract.
NARROW = 1e-4


class Period(NamedTuple):
    """A failure at a known time is a period of no length."""

    start: float
    hours: float
    # A fraction where they are only expected.
    failures: float


class Record(NamedTuple):
    """The failures seen, and the stretches of time that were watched, each as (start, end)."""

    seen: Sequence[Period]
    watched: Sequence[tuple[float, float]]

    @classmethod
    def of(cls, periods: Sequence[Period]) -> "Record":
        watched = []
        first = end = periods[0].start
        for period in periods:
            start = period.start
            if start != end and not adjoin(end, start):
                watched.append((first, end))
                first = start
            end = start + period.hours
        return cls(periods, [*watched, (first, end)])

    @property
    def end(self) -> float:
        return max([end for _, end in self.watched])

    @property
    def failures(self) -> float:
        return sum([period.failures for period in self.seen])

    def share_watched(self, xp: Any, curve: type[Curve], rate: Any, shape: Any) -> Any:
        """The failures that each of `faults` should give in the time watched."""
        unit = Figures(1.0, rate, shape)
        return sum([curve.found(xp, unit, *stretch) for stretch in self.watched])


def adjoin(end: float, start: float) -> bool:
    return math.isclose(end, start, rel_tol=1e-9)


def expected_periods(
    xp: Any, curve: type[Curve], figures: Figures, end: float, count: int
) -> list[Period]:
    """The log that would be typical of a curve. Fitting it gives the same figures back."""
    faults, rate, shape = figures
    hours = end / count
    depths = [curve.depth(xp, rate * (hours * at), shape) for at in range(count + 1)]
    return [
        Period(at * hours, hours, faults * math.exp(curve.log_share(xp, before, after)))
        for at, (before, after) in enumerate(pairwise(depths))
    ]
