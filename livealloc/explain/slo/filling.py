"""Progressive filling, as for max-min fairness: one level rises, and lowers every better module.

A target that would break *freezes* the modules that it depends on. Each round finds the level at
which every open target would stop, and settles all those that no other gets ahead of. So the
rounds are few, however many the targets.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from livealloc.explain.slo.lowering import Lowered, Planned, averaged_with_slopes
from livealloc.problem.arrays import CERTAIN_FAILURE, Floats, Ints
from livealloc.problem.guards import SLOPE_FLOOR
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM

# The level of a module that no target stops, and one that a reliability cannot tell from none.
_TOP, _BOTTOM = CERTAIN_FAILURE, 1e-18
# After so many of Newton's steps only bisection is used, which needs fewer than the rest.
_NEWTON_STEPS, _MOST_STEPS = 30, 90


def frozen_levels(planned: Planned) -> Floats:
    """By part: the level at which its module is frozen, or infinity if no target depends on it."""
    levels, measures = _by_programs(planned), planned.problem.measures
    weights, allowed = measures.tree_weights, planned.problem.limits.allowed[[SYSTEM]]
    if np.isinf(allowed[0]):
        return levels
    # The system's target changes nothing until it stops, and then it freezes all that is left.
    trees = Lowered(planned, np.arange(len(weights)))

    def system(level: Floats) -> tuple[Floats, Floats]:
        hazards, slopes = trees.at(level.repeat(len(weights)), caps=levels)
        mean, pulls = averaged_with_slopes(hazards[None], weights)
        return mean, pulls @ slopes

    members = measures.structure.leaf_items[planned.moving]
    stop = _highest_within(system, allowed, planned.own[members].min(initial=_TOP, keepdims=True))
    levels[members] = np.minimum(levels[members], stop)
    return levels


def _by_programs(planned: Planned) -> Floats:
    """The levels with the programs' targets alone."""
    levels = np.full(len(planned.own), np.inf)
    measures = planned.problem.measures
    structure, count = measures.structure, len(measures.tree_weights)
    allowed, stops, trees = np.full(count, np.inf), np.zeros(count), None
    allowed[measures.targeted_trees] = planned.problem.limits.allowed[measures.first_target :]
    leaves = np.flatnonzero(planned.moving & np.isfinite(allowed)[structure.leaf_trees])
    while len(leaves := leaves[np.isinf(levels[structure.leaf_items[leaves]])]):
        items, owners = structure.leaf_items[leaves], structure.leaf_trees[leaves]
        own, still_open = planned.own[items], np.flatnonzero(np.bincount(owners))
        if trees is None or 8 * len(still_open) < len(trees.places):
            trees = Lowered(planned, still_open)
        # A stop only rises as modules freeze, so the last one is a start.
        start = np.maximum(stops, _least(owners, own, count))[trees.places]
        hazards = partial(trees.at, caps=levels)
        stops[trees.places] = _highest_within(hazards, allowed[trees.places], start)
        reached = np.clip(own, stops[owners], _TOP)
        first = _least(items, reached, len(levels))
        overtaken = np.bincount(owners, reached > first[items], count) > 0
        settled = items[~overtaken[owners]]
        levels[settled] = first[settled]
    return levels


def _least(groups: Ints, values: Floats, count: int) -> Floats:
    least = np.full(count, _TOP)
    np.minimum.at(least, groups, values)
    return least


def _highest_within(
    hazards: Callable[[Floats], tuple[Floats, Floats]], allowed: Floats, start: Floats
) -> Floats:
    """For each rising function, where it gets to what is allowed: Newton's method, in a bracket."""
    level, low, high = start, start, np.full(len(start), np.inf)
    for step in range(_MOST_STEPS):
        values, slopes = hazards(level)
        slack = allowed - values
        met = np.abs(slack) <= allowed * TOLERANCE / 2
        low = np.where(met | (slack > 0), level, low)
        high = np.where(met | (slack < 0), level, high)
        floor = np.maximum(low, _BOTTOM)
        done = (high <= floor * (1 + TOLERANCE)) | (low >= _TOP)
        if done.all():
            break
        newton = np.minimum(level + slack / np.maximum(slopes, SLOPE_FLOOR), _TOP)
        trusted = (newton > floor) & (newton < high) & (step < _NEWTON_STEPS)
        halfway = np.sqrt(floor * np.minimum(high, _TOP))
        level = np.where(done, low, np.where(trusted, newton, halfway))
    return low
