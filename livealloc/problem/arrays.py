"""Array types, and the small operations that all scoring rests on.

Reliability is carried as a hazard, h = -ln r. One number then keeps full relative precision at both
ends: a tiny unreliability is h itself, and a tiny reliability does not underflow. Hazards add up in
series. Inside this package the last axis of an array runs over the plans of a population.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

# The hazards that stand for "always works" and "never works". Each is the other's `flip`.
TINY = 1e-300
CERTAIN_FAILURE = 690.0

# The two ends of an interval: low reliability with high usage, and the reverse.
WORST, BEST = 0, 1

# Up to this many matrix cells, a dense product is quicker than gathering.
_DENSE_CELLS = 4096


def flip(cumulative_hazard: Floats) -> Floats:
    """-ln(1 - r) from -ln r, and back again. Flipped hazards add up in parallel."""
    return np.log1p(
        1.0 / np.expm1(np.minimum(np.maximum(cumulative_hazard, TINY), CERTAIN_FAILURE))
    )


def unreliability_of(cumulative_hazard: Floats) -> Floats:
    return -np.expm1(-cumulative_hazard)


def cumulative_hazard_of(reliability: Floats, unreliability: Floats) -> Floats:
    """The hazard, from whichever of the two figures is more precise."""
    return np.log1p(unreliability / np.maximum(reliability, TINY))


def floats(values: object) -> Floats:
    return np.asarray(values, dtype=np.float64)


def ints(values: object) -> Ints:
    return np.asarray(values, dtype=np.intp)


def places_in(old: list[str], new: list[str]) -> Ints:
    """Where each of `new` stands in `old`, or -1."""
    if new[: len(old)] == old:
        return np.append(np.arange(len(old)), np.full(len(new) - len(old), -1))
    place_of = dict(zip(old, range(len(old)), strict=True)).get
    return ints([place_of(name, -1) for name in new])


def as_rows(features: Floats) -> Floats:
    """(feature, item, plan) with its first two axes as one. There may be no plans."""
    kinds, items, plans = features.shape
    return features.reshape(kinds * items, plans)


class Sums:
    """Adds the rows of an array into groups: row i goes to `groups[i]`."""

    def __init__(self, groups: Ints, count: int) -> None:
        self.groups = groups
        self._count = count
        self._dense: Floats | None = None
        if len(groups) * count <= _DENSE_CELLS:
            self._dense = (groups == np.arange(count)[:, None]).astype(float)

    def __call__(self, rows: Floats) -> Floats:
        if self._dense is not None:
            return self._dense @ rows
        width = rows.shape[1]
        cells = self.groups if width == 1 else (self.groups[:, None] * width + np.arange(width))
        sums = np.bincount(cells.ravel(), rows.ravel(), self._count * width)
        return np.asarray(sums, dtype=float).reshape(self._count, width)
