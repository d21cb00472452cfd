"""Failures, the time that was watched for them, and their likelihood under a growth curve."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from livealloc.estimation.growth import Curve, Figures

# A period shorter than this share of its start is a moment: its ends are too near to subtract.
_NARROW = 1e-4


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
        for start, hours, _ in periods:
            if start != end and not adjoin(end, start):
                watched.append((first, end))
                first = start
            end = start + hours
        return cls(periods, [*watched, (first, end)])

    @property
    def end(self) -> float:
        return max(end for _, end in self.watched)

    @property
    def failures(self) -> float:
        return sum([period.failures for period in self.seen])


def adjoin(end: float, start: float) -> bool:
    return math.isclose(end, start, rel_tol=1e-9)


def expected_periods(
    xp: Any, curve: type[Curve], figures: Figures, end: float, count: int
) -> list[Period]:
    """The log that would be typical of a curve. Fitting it gives the same figures back."""
    faults, rate, shape = figures
    hours = end / count
    depths = curve.depths(xp, rate, shape, [hours * at for at in range(count + 1)])
    return [
        Period(at * hours, hours, faults * math.exp(curve.log_share(xp, before, after)))
        for at, (before, after) in enumerate(pairwise(depths))
    ]


class Likelihood:
    """How well a rate and shape explain when the failures came, given how many there were.

    The count then decides `faults` by itself. This is in floats; `region.py` has it in arrays.
    """

    def __init__(self, xp: Any, curve: type[Curve], record: Record) -> None:
        self.xp, self.curve = xp, curve
        self.end, self.failures = record.end, record.failures
        # Neighbours share an edge, whose depth is then found once. Spans hold their edges' places.
        self.edges: list[float] = []
        self.spans: list[tuple[int, float]] = []
        self.moments: list[tuple[float, float]] = []
        # What is left out of the log-likelihood by taking narrow periods for moments.
        self.constant = 0.0
        for start, hours, failures in _pooled(record.seen) if curve.memoryless else record.seen:
            if failures and hours > _NARROW * start:
                self.spans.append((self._edges_of(start, start + hours), failures))
            elif failures:
                self.moments.append((start + hours / 2, failures))
                self.constant += failures * math.log(hours or 1)
        # The failures between each edge and the next.
        self._between = [0.0] * len(self.edges)
        for at, failures in self.spans:
            self._between[at] = failures
        self.watched = [self._edges_of(start, end) for start, end in record.watched]

    def _edges_of(self, start: float, end: float) -> int:
        edges = self.edges
        edges += (end,) if edges and edges[-1] == start else (start, end)
        return len(edges) - 2

    def parts(self, rate: Any, shape: Any) -> tuple[Any, Any]:
        """Σ ln(share of each failure's period, or density at its time), and the share watched."""
        xp, log_share = self.xp, self.curve.log_share
        depths = self.curve.depths(xp, rate, shape, self.edges)
        total, watched = self.curve.log_chance(depths, self._between), 0.0
        for time, failures in self.moments:
            total += failures * (math.log(rate) + self.curve.log_slope(xp, rate * time, shape))
        for at in self.watched:
            watched += math.exp(log_share(xp, depths[at], depths[at + 1]))
        return total, watched

    def __call__(self, log_depth: Any, log_shape: Any) -> Any:
        """Log-likelihood, less a constant, in the coordinates of `Curve.place_of`."""
        xp = self.xp
        total, watched = self.parts(*self.curve.rate_and_shape(xp, log_depth, log_shape, self.end))
        return total - self.failures * xp.log(watched)

    def figures(self, log_depth: Any, log_shape: Any, failures: Any) -> Figures:
        """Those that expect so many failures in the time watched."""
        rate, shape = self.curve.rate_and_shape(self.xp, log_depth, log_shape, self.end)
        unit = Figures(1.0, rate, shape)
        spans = (self.edges[at : at + 2] for at in self.watched)
        watched = sum(self.curve.found(self.xp, unit, *span) for span in spans)
        return Figures(failures / watched, rate, shape)


def _pooled(periods: Iterable[Period]) -> list[Period]:
    """For a memoryless curve, periods of one length say as much as one at their mean start."""
    starts: dict[float, float] = {}
    counts: dict[float, float] = {}
    for start, hours, failures in periods:
        if failures:
            starts[hours] = starts.get(hours, 0.0) + start * failures
            counts[hours] = counts.get(hours, 0.0) + failures
    return [Period(starts[hours] / count, hours, count) for hours, count in counts.items()]
