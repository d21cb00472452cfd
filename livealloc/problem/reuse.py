"""Finds what a change left alone. A model shares those parts with the revision before it."""

from collections.abc import Callable, Sequence
from itertools import repeat
from operator import is_
from typing import TypeVar

import numpy as np

from livealloc.problem.arrays import Floats, Ints

Part = TypeVar("Part")

# Up to this many parts are quicker to compile again than to look for.
_FEW = 8


def kept_places(old: Sequence[object], new: Sequence[object]) -> Ints:
    """Where each of `new` stands in `old`, as the very same object; or -1 to compile it again."""
    places = np.full(len(new), -1)
    unmoved = np.flatnonzero(np.frombuffer(bytes(map(is_, old, new)), bool))
    places[unmoved] = unmoved
    if old and len(new) - len(unmoved) > _FEW:
        place_of = dict(zip(map(id, old), range(len(old)), strict=True))
        return np.fromiter(map(place_of.get, map(id, new), repeat(-1)), np.intp, len(new))
    return places


def fresh_parts(parts: Sequence[Part], places: Ints) -> list[Part]:
    return [parts[place] for place in np.flatnonzero(places < 0).tolist()]


def carried_table(old: Floats, places: Ints, fresh: Floats) -> Floats:
    """The columns of `old` at these places, and those of `fresh` in turn where there is none."""
    if fresh.shape[1] == len(places):
        return fresh
    table = old.take(places, axis=1)
    table[:, places < 0] = fresh
    return table


def carried_list(old: Sequence[Part], places: Ints, make: Callable[[int], Part]) -> list[Part]:
    """The same for a list. `make` is given the new place."""
    if not old:
        return list(map(make, range(len(places))))
    parts = list(map(old.__getitem__, places.tolist()))
    for at in np.flatnonzero(places < 0).tolist():
        parts[at] = make(at)
    return parts
