"""The curves that a record cannot rule out, from which every interval and band is taken.

Alone in this package it needs numpy, so the model never imports it.
"""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from livealloc.estimation.ascent import Pair
from livealloc.estimation.failure_record import Likelihood, Record
from livealloc.estimation.growth import Curve, Figures

# ln(depth), from what cannot be told from no growth to what cannot be told from no fault left.
LOG_DEPTHS = (float(np.log(1e-7)), float(np.log(1e30)))
# A region that reaches this depth puts no bound on the faults.
ENDLESS = 1e-4
# A grid is even in the depth below this, where the likelihood flattens, and in its logarithm above.
_KNEE = 0.05
_LINE, _SIDE, _MOST_GRIDS = 65, 29, 12


class ArrayLikelihood(Likelihood):
    """For many rates and shapes at once, and for long records."""

    def __init__(self, curve: type[Curve], record: Record) -> None:
        super().__init__(np, curve, record)
        self._edges = np.array(self.edges)
        spans, self._counts = np.reshape(self.spans, (-1, 2)).T
        self._starts = np.append(spans, self.watched).astype(np.intp)
        self._times, self._repeats = np.reshape(self.moments, (-1, 2)).T

    def parts(self, rate: Any, shape: Any) -> tuple[Any, Any]:
        curve, rate, shape = self.curve, np.asarray(rate)[..., None], np.asarray(shape)[..., None]
        depths = curve.depth(np, rate * self._edges, shape)
        shares = curve.log_share(np, depths[..., self._starts], depths[..., self._starts + 1])
        total = shares[..., : len(self.spans)] @ self._counts
        if self.moments:
            total += (np.log(rate) + curve.log_slope(np, rate * self._times, shape)) @ self._repeats
        return total, np.exp(shares[..., len(self.spans) :]).sum(axis=-1)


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
