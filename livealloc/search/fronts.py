"""Fronts of plans, and the choice of their points for their hypervolume."""

import moocore
import numpy as np

from livealloc.optimize.dominance import settled, undominated
from livealloc.problem.arrays import Bools, Floats, Ints, ints
from livealloc.problem.population import Population

# The reference point lies this share of each objective's range beyond the front.
_REFERENCE_MARGIN = 0.1
# Rounds in which each kept point moves to the best place between its neighbours.
_SLIDES = 4
# With three objectives a batch drops one in this many of the points left, or of the surplus if that
# is more. These and the rounds above were chosen by trial.
_POINTS_PER_DROP, _SURPLUS_PER_DROP = 30, 5
# Breaks ties between neighbours, which must never be dropped together.
_TIE_BREAK = 1e-9


def both_ends(members: Population) -> Floats:
    """The axes of interval dominance: every objective at its worse end, and at any better one."""
    if np.array_equal(members.best_case, members.objectives):
        return settled(members.objectives)
    differs = (members.best_case != members.objectives).any(axis=0)
    return settled(np.hstack([members.objectives, members.best_case[:, differs]]))


def pareto_front(members: Population) -> Population:
    """The feasible, undominated plans, each once."""
    feasible = members[members.feasible] if members.violation.any() else members
    return feasible[undominated(both_ends(feasible))]


def best_first(members: Population) -> Ints:
    """An order for any number of objectives: by violation, then by rank, then by contribution."""
    if members.objectives.shape[1] == 1:
        return members.ranking()
    points = normalised(members.midpoints)
    rank = np.zeros(len(members))
    if members.feasible.any():
        rank[members.feasible] = moocore.pareto_rank(points[members.feasible])
    worth = np.zeros(len(members))
    if len(leaders := np.flatnonzero(members.feasible & (rank == 0))):
        worth[leaders] = contributions(points[leaders])
        worth[leaders[points[leaders].argmin(axis=0)]] = np.inf
    return np.lexsort((-worth, rank, members.violation))


def normalised(points: Floats) -> Floats:
    """Laid out axis by axis: numpy is slow on long arrays of short rows."""
    axes = np.ascontiguousarray(points.T)
    low = axes.min(axis=1, keepdims=True)
    span = axes.max(axis=1, keepdims=True) - low
    return np.asarray((axes - low) / np.where(span > 0, span, 1.0)).T


def hypervolume_gain(before: Floats, after: Floats) -> float:
    """What `after` covers less what `before` does, as a share of the box around both."""
    points = normalised(np.vstack([before, after]))
    old, new = (
        moocore.hypervolume(part, ref=1 + _REFERENCE_MARGIN)
        for part in (points[: len(before)], points[len(before) :])
    )
    return float(new - old)


def thin(points: Floats, count: int, keep: Ints) -> Ints:
    """The places of `count` points with a large hypervolume. `keep` come first."""
    if len(points) <= count:
        return np.arange(len(points))
    keep = ints(list(dict.fromkeys(keep.tolist())))
    if len(keep) >= count:
        return keep[:count]
    points = normalised(points)
    fixed = np.zeros(len(points), dtype=bool)
    fixed[keep] = True
    leading = undominated(points)
    alive = np.flatnonzero(leading | fixed)
    if len(alive) <= count:
        # Points that only interval dominance keeps add no volume; take them evenly.
        rest = np.flatnonzero(~leading & ~fixed)
        rest = rest[np.argsort(points[rest, 0])]
        return np.append(alive, rest[np.linspace(0, len(rest) - 1, count - len(alive)).astype(int)])
    if points.shape[1] > 2:
        return alive[_thin_volume(points[alive], count, fixed[alive])]
    aside = np.flatnonzero(fixed & ~leading)
    line = np.flatnonzero(leading)
    line = line[np.argsort(points[line, 0])]
    return np.append(line[_thin_line(points[line], count - len(aside), fixed[line])], aside)


def contributions(points: Floats) -> Floats:
    """The volume that each normalised point alone covers."""
    return np.asarray(moocore.hv_contributions(points, ref=1 + _REFERENCE_MARGIN))


def _thin_volume(points: Floats, count: int, fixed: Bools) -> Ints:
    """Drop the least contributors in small batches: two neighbours each look needless alone."""
    alive = np.arange(len(points))
    rng = np.random.default_rng(0)
    while (surplus := len(alive) - count) > 0:
        worth = np.where(fixed[alive], np.inf, contributions(points[alive]))
        batch = min(surplus, max(1, len(alive) // _POINTS_PER_DROP, surplus // _SURPLUS_PER_DROP))
        weakest = np.argsort(worth)[: min(2 * batch - 1, int((~fixed[alive]).sum()))]
        alive = np.delete(alive, rng.permutation(weakest)[:batch])
    return alive


def _thin_line(points: Floats, count: int, fixed: Bools) -> Ints:
    """Two objectives, sorted by the first. Drop the least contributors, then slide the rest."""
    edge = 1 + _REFERENCE_MARGIN
    # The last entry stands for the reference point, beyond either end.
    x, y = np.append(points[:, 0], edge), np.append(points[:, 1], edge)
    alive = np.concatenate([[-1], np.arange(len(points)), [-1]])
    nudge = 1 + _TIE_BREAK * (np.arange(len(points)) % 2)
    while (surplus := len(alive) - 2 - count) > 0:
        inner = alive[1:-1]
        worth = (x[alive[2:]] - x[inner]) * (y[alive[:-2]] - y[inner]) * nudge[: len(inner)]
        worth[fixed[inner]] = np.inf
        weak = worth <= np.partition(worth, surplus - 1)[surplus - 1]
        weak[1:] &= worth[1:] < worth[:-1]
        weak[:-1] &= worth[:-1] <= worth[1:]
        dropped = weak.nonzero()[0]
        if len(dropped) > surplus:
            dropped = dropped[worth[dropped].argsort()[:surplus]]
        kept = np.ones(len(alive), dtype=bool)
        kept[1 + dropped] = False
        alive = alive[kept]
    for parity in (0, 1) * _SLIDES:
        _slide(x, y, alive, np.arange(1 + parity, count + 1, 2), fixed)
    return alive[1:-1]


def _slide(x: Floats, y: Floats, alive: Ints, movers: Ints, fixed: Bools) -> None:
    """Moves these entries of `alive`, no two of them neighbours, to where each covers most."""
    if not len(movers := movers[~fixed[alive[movers]]]):
        return
    left, right = alive[movers - 1], alive[movers + 1] % len(x)
    sizes = right - left - 1
    starts = sizes.cumsum() - sizes
    places = np.arange(sizes.sum()) + (left + 1 - starts).repeat(sizes)
    worth = (x[right].repeat(sizes) - x[places]) * (y[left].repeat(sizes) - y[places])
    best = (worth == np.maximum.reduceat(worth, starts).repeat(sizes)).nonzero()[0]
    alive[movers[starts.searchsorted(best, "right") - 1]] = places[best]
