"""Running sums and minima within each run of equal group numbers."""

import numpy as np

from livealloc.problem.arrays import Floats, Ints


def starts_of(group: Ints) -> Ints:
    """Where each group begins."""
    return np.flatnonzero(np.diff(group, prepend=-1))


def scan(combine: np.ufunc, values: Floats, group: Ints) -> Floats:
    """Hillis and Steele's scan. Unlike one long sum, it lets no group's rounding into another's."""
    values, reach = values.copy(), 1
    while (same := group[reach:] == group[:-reach]).any():
        values[reach:] = np.where(same, combine(values[reach:], values[:-reach]), values[reach:])
        reach *= 2
    return values


def expanded(counts: Ints) -> tuple[Ints, Ints]:
    """Each place as often as its count, and a number from 0 within each."""
    place = np.repeat(np.arange(len(counts)), counts)
    return place, np.arange(len(place)) - (np.cumsum(counts) - counts)[place]


def first_least(values: Floats, group: Ints, starts: Ints) -> Ints:
    """Where each group first has its least value."""
    places = np.flatnonzero(values == np.minimum.reduceat(values, starts)[group])
    return places if len(places) == len(starts) else places[starts_of(group[places])]
