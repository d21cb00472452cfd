"""The curves that a record cannot rule out, from which every interval and band is taken.

Alone in this package it needs numpy, so the model never imports it.
"""

import math
from collections.abc import Iterable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from livealloc.estimation.ascent import Pair
from livealloc.estimation.failure_record import NARROW, Period, Record
from livealloc.estimation.growth import Curve, Figures

# ln(depth), from what cannot be told from no growth to what cannot be told from no fault left.
LOG_DEPTHS = (float(np.log(1e-7)), float(np.log(1e30)))
# A region that reaches this depth puts no bound on the faults.
ENDLESS = 1e-4
# A grid is even in the depth below this, where the likelihood flattens, and in its logarithm above.
_KNEE = 0.05
_LINE, _SIDE, _MOST_GRIDS = 65, 29, 12


class ArrayLikelihood:
    """How well rates and shapes explain when the failures came, given how many there were.

    The count then decides `faults` by itself. This is for many at once, and for long records.
    """

    def __init__(self, curve: type[Curve], record: Record) -> None:
        self.curve, self.record = curve, record
        self.end, self.failures = record.end, record.failures
        # Neighbours share an edge, whose depth is then found once. Spans hold their edges' places.
        edges: list[float] = []
        starts, counts, moments = [], [], []
        # What is left out of the log-likelihood by taking narrow periods for moments.
        self.constant = 0.0

        def place_of(start: float, end: float) -> int:
            edges.extend((end,) if edges and edges[-1] == start else (start, end))
            return len(edges) - 2

        for start, hours, failures in _pooled(record.seen) if curve.memoryless else record.seen:
            if failures and hours > NARROW * start:
                starts.append(place_of(start, start + hours))
                counts.append(failures)
            elif failures:
                moments.append((start + hours / 2, failures))
                self.constant += failures * math.log(hours or 1)
        self._starts = np.array(starts + [place_of(*stretch) for stretch in record.watched])
        self._edges, self._counts = np.array(edges), np.array(counts, dtype=float)
        self._times, self._repeats = np.reshape(moments, (-1, 2)).T

    def __call__(self, log_depth: Any, log_shape: Any) -> Any:
        """Log-likelihood, less a constant, in the coordinates of `Curve.place_of`."""
        curve, spans = self.curve, len(self._counts)
        rate, shape = curve.rate_and_shape(np, log_depth, log_shape, self.end)
        rate, shape = np.asarray(rate)[..., None], np.asarray(shape)[..., None]
        depths = curve.depth(np, rate * self._edges, shape)
        shares = curve.log_share(np, depths[..., self._starts], depths[..., self._starts + 1])
        total = shares[..., :spans] @ self._counts
        if self._times.size:
            total += (np.log(rate) + curve.log_slope(np, rate * self._times, shape)) @ self._repeats
        return total - self.failures * np.log(np.exp(shares[..., spans:]).sum(axis=-1))

    def figures(self, log_depth: Any, log_shape: Any, failures: Any) -> Figures:
        """Those that expect so many failures in the time watched."""
        rate, shape = self.curve.rate_and_shape(np, log_depth, log_shape, self.end)
        share = self.record.share_watched(np, self.curve, rate, shape)
        return Figures(failures / share, rate, shape)


def _pooled(periods: Iterable[Period]) -> list[Period]:
    """For a memoryless curve, periods of one length say as much as one at their mean start."""
    starts: dict[float, float] = {}
    counts: dict[float, float] = {}
    for start, hours, failures in periods:
        if failures:
            starts[hours] = starts.get(hours, 0.0) + start * failures
            counts[hours] = counts.get(hours, 0.0) + failures
    return [Period(starts[hours] / count, hours, count) for hours, count in counts.items()]


class Region(NamedTuple):
    """Places across the region, each twice: with the fewest faults and with the most."""

    log_depth: Any
    log_shape: Any
    figures: Figures

    @property
    def endless(self) -> bool:
        return bool(self.log_depth.min() < np.log(ENDLESS))


def drop_for(confidence: float) -> float:
    """How far the log-likelihood may fall from its peak within a profile interval."""
    return NormalDist().inv_cdf((1 + confidence) / 2) ** 2 / 2


def region_around(likelihood: ArrayLikelihood, peak: Pair, confidence: float) -> Region:
    """The least and most of any figure over it are the ends of that figure's profile interval.

    It is found on a grid, whose box widens where the region touches it and then closes in.
    """
    floor, curve = likelihood(*peak) - drop_for(confidence), likelihood.curve
    limits = np.array([np.log(np.exp(LOG_DEPTHS) + _KNEE), curve.log_shapes()])
    centre = np.array([np.log(np.exp(peak[0]) + _KNEE), peak[1]])
    limits = np.stack([np.minimum(limits[:, 0], centre), np.maximum(limits[:, 1], centre)], axis=1)
    box = centre[:, None] + np.array([-8, 8]) / np.sqrt(likelihood.failures)
    sides = np.array([_SIDE, _SIDE] if curve.shapes else [_LINE, 1])
    for _ in range(_MOST_GRIDS):
        box = box.clip(limits[:, :1], limits[:, 1:])
        axes = np.meshgrid(*map(np.linspace, box[:, 0], box[:, 1], sides))
        places = np.column_stack([centre, np.reshape(axes, (2, -1))])
        log_depth = np.log(np.maximum(np.exp(places[0]) - _KNEE, np.exp(LOG_DEPTHS[0])))
        log_depth[0] = peak[0]
        slack = likelihood(log_depth, places[1]) - floor
        inside = slack >= 0
        held, width = places[:, inside], np.diff(box)
        ends = np.stack([held.min(axis=1), held.max(axis=1)], axis=1)
        touching = (ends == box) & (box != limits)
        margins = np.where(touching, width, width / np.maximum(sides - 1, 1)[:, None])
        if not touching.any() and (np.diff(ends) >= 0.6 * width).all():
            break
        box = ends + margins * [-1, 1]
    log_depth, log_shape = np.tile(log_depth[inside], 2), np.tile(held[1], 2)
    counts = likelihood.failures * _count_factors(slack[inside] / likelihood.failures)
    return Region(log_depth, log_shape, likelihood.figures(log_depth, log_shape, counts))


def _count_factors(slack: Any) -> Any:
    """The f below 1, then those above, at which f − 1 − ln f is `slack`. By Newton's method."""
    slack = np.maximum(slack, 1e-12)
    logs = np.concatenate([-np.sqrt(2 * slack) - slack, np.sqrt(2 * slack)])
    slack = np.tile(slack, 2)
    for _ in range(5):
        logs -= 1 - (logs + slack) / np.expm1(logs)
    return np.exp(logs)
