"""Array types, and the small operations that all scoring rests on.

Reliability is carried as a cumulative hazard, H = -ln r, which adds up in series (see
`kinds.formulas`). In this package the last axis of an array runs over the plans of a population.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livealloc.kinds import formulas

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

TINY, CERTAIN_FAILURE = formulas.TINY, formulas.CERTAIN_FAILURE

# The two ends of an interval: low reliability with high usage, and the reverse.
WORST, BEST = 0, 1

# Up to this many matrix cells, a dense product is quicker than gathering.
_DENSE_CELLS = 4096


class _ArrayModule:
    """The `xp` that formulas are handed: numpy, and `scipy.special`, which is slow to load."""

    @property
    def weibull_sum(self) -> Any:
        return import_module("livealloc.problem.weibull_sums").weibull_sum

    def __getattr__(self, name: str) -> Any:
        function = getattr(np if hasattr(np, name) else import_module("scipy.special"), name)
        setattr(self, name, function)
        return function


XP: formulas.ArrayModule = _ArrayModule()

flip: Callable[[Floats], Floats] = partial(formulas.flip, np)
unreliability_of: Callable[[Floats], Floats] = partial(formulas.unreliability_of, np)
cumulative_hazard_of: Callable[[Floats, Floats], Floats] = partial(
    formulas.cumulative_hazard_of, np
)


def floats(values: object) -> Floats:
    return np.asarray(values, dtype=np.float64)


def ints(values: object) -> Ints:
    return np.asarray(values, dtype=np.intp)


def starts_with(names: list[str], first: list[str]) -> bool:
    return names is first or names[: len(first)] == first


def places_in(old: list[str], new: list[str]) -> Ints:
    """Where each of `new` stands in `old`, or -1."""
    if starts_with(new, old):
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
