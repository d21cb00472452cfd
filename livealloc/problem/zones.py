"""The states of a model's zones, and the average over them.

State 0 has every zone up, and the others are *outages*. States in which each module has lost as
many of its own zones are one. After its cumulative hazard and its usage, an item has one more
feature for each outage: its unreliability then. That is what the system's reliability is linear
in, and it stays finite for an item that the outage takes down altogether.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from livealloc.kinds.units.known import Known
from livealloc.problem.arrays import (
    CERTAIN_FAILURE,
    TINY,
    Floats,
    Ints,
    floats,
    ints,
    unreliability_of,
)

_BELOW_ONE = 1 - 2**-53


class ZoneStates:
    """A set of zones is a number with a bit for each, in the model's order."""

    def __init__(self, zones: Mapping[str, Known], spreads: Ints) -> None:
        """`spreads` are the modules' sets."""
        self._sets = np.arange(1 << len(zones))
        self._state_of, self.outages = self._sets, self._sets[1:]
        if zones:
            lost = np.bitwise_count(self._sets[:, None] & np.unique(spreads))
            _, first, self._state_of = np.unique(lost, True, True, axis=0)
            # For each outage, one set of zones whose loss it is.
            self.outages = ints(first[1:])
        # (zone, end)
        self._works = floats([zone.reliability for zone in zones.values()]).reshape(-1, 2)
        self._fails = floats([zone.unreliability[::-1] for zone in zones.values()]).reshape(-1, 2)
        # (end, state)
        self.chances = self._chances(self._works, self._fails)
        self.has_intervals = bool((self.chances[0] != self.chances[1]).any())

    def given(self, zone: int, *, down: bool) -> Floats:
        """The chances of the states, with this zone known to be down or up."""
        works, fails = self._works.copy(), self._fails.copy()
        works[zone], fails[zone] = not down, down
        return self._chances(works, fails)

    def _chances(self, works: Floats, fails: Floats) -> Floats:
        down = self._sets[:, None] >> np.arange(len(works)) & 1
        each = np.where(down[:, :, None], fails, works).prod(axis=1)
        return floats([np.bincount(self._state_of.ravel(), at_end) for at_end in each.T])


def zone_set(zones: Sequence[str], chosen: Iterable[str]) -> int:
    return sum(1 << zones.index(zone) for zone in chosen)


def count_states(zones: Mapping[str, Known], spreads: Iterable[Iterable[str]]) -> int:
    sets = ints([zone_set(list(zones), spread) for spread in spreads])
    return 1 + len(ZoneStates(zones, sets).outages)


def hazards_in_outages(unreliability: Floats, certain: float = CERTAIN_FAILURE) -> Floats:
    """`certain` is the cumulative hazard that stands for being down."""
    return np.where(unreliability < 1, -np.log1p(-np.minimum(unreliability, _BELOW_ONE)), certain)


def hazards_by_state(features: Floats, outages: int, certain: float = CERTAIN_FAILURE) -> Floats:
    """(item, state, plan), from features of which the last so many are of outages."""
    later = hazards_in_outages(features[len(features) - outages :], certain)
    return np.ascontiguousarray(np.concatenate([features[:1], later]).transpose(1, 0, 2))


def averaged(cumulative_hazards: Floats, weights: Floats) -> Floats:
    """-ln of the weighted mean reliability, over the last axis but one.

    It is taken relative to the best, lest it underflow.
    """
    best = cumulative_hazards[..., weights > 0, :].min(axis=-2, keepdims=True)
    extra = np.maximum(cumulative_hazards - best, 0.0)
    works = np.maximum(weights @ np.exp(-extra), TINY)
    return floats(best[..., 0, :] + np.log1p(weights @ unreliability_of(extra) / works))
