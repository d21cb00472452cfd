"""Scores a plan's trees with its modules lowered to a *level* of cumulative hazard.

A module that is worse than the level stays as it is. A better one gains the difference, in every
state of the zones alike. Its first part carries that; the others, its risks, never move.
"""

from typing import NamedTuple

import numpy as np

from livealloc.problem.arrays import WORST, Bools, Floats, Ints, Sums, floats
from livealloc.problem.guards import ROOMY_EXPONENT
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.problem.structure.forest import Structure
from livealloc.problem.structure.trees import Series, Tree
from livealloc.problem.zones import averaged, hazards_by_state


class Planned:
    def __init__(self, problem: Problem, plan: Population) -> None:
        self.problem, measures, parts = problem, problem.measures, problem.parts
        features = problem.features(problem.genome.decode(plan.genes))
        # (part, state)
        self.by_state = hazards_by_state(features, measures.outage_count)[:, :, 0]
        # For each part, its whole module's cumulative hazard.
        self.own = parts.by_module(measures.item_hazards(features)[:, 0])[parts.module]
        self._carries = np.diff(parts.module, prepend=-1) > 0
        self.moving = self.moving_leaves(measures.structure)
        self.runs_in_series = measures.structure.runs(vital=True)

    def moving_leaves(self, structure: Structure) -> Bools:
        """Marks those that are lowered with a module, and that their tree depends on."""
        return np.asarray(structure.matters() & self._carries[structure.leaf_items])


class _Leaves(NamedTuple):
    items: Ints
    trees: Ints
    own: Floats

    def gains(self, levels: Floats, caps: Floats) -> tuple[Floats, Bools]:
        """What each has gained at its tree's level, and whether it is gaining still."""
        level, cap = levels[self.trees], caps[self.items]
        gained = np.maximum(np.minimum(level, cap) - self.own, 0.0)
        return gained, (level >= self.own) & (level < cap)


class Lowered:
    """Some of the trees. A leaf in series adds the same in every state, so it is only summed."""

    def __init__(self, planned: Planned, places: Ints) -> None:
        problem, self.places = planned.problem, places
        whole, self._chances = problem.measures.structure, problem.measures.chances[WORST]
        number = np.full(len(whole.trees), -1)
        number[places] = np.arange(len(places))
        owners = number[whole.leaf_trees]
        in_series = (owners >= 0) & (planned.runs_in_series > 0)
        items, runs = whole.leaf_items[in_series], planned.runs_in_series[in_series]
        trees, moving = owners[in_series], planned.moving[in_series]
        self._fixed = Sums(trees, len(places))(runs[:, None] * planned.by_state[items])
        self._fixed_average = averaged(self._fixed[:, :, None], self._chances)[:, 0]
        self._series = _Leaves(items[moving], trees[moving], planned.own[items[moving]])
        self._runs, self._rest = runs[moving], None
        if in_series.sum() < (owners >= 0).sum():
            rest = [_without_series_leaves(whole.trees[place]) for place in places.tolist()]
            structure = Structure(rest, problem.rows.index)
            items = structure.leaf_items
            own = np.where(planned.moving_leaves(structure), planned.own[items], np.inf)
            self._rest, self._others = (
                structure.by_leaf(),
                _Leaves(items, structure.leaf_trees, own),
            )
            self._by_state = planned.by_state[items]

    def at(self, levels: Floats, caps: Floats) -> tuple[Floats, Floats]:
        """Each tree's cumulative hazard at a level of its own, and its slope in that level.

        No part goes past its cap.
        """
        gained, gaining = self._series.gains(levels, caps)
        hazards, slopes = (
            floats(np.bincount(self._series.trees, self._runs * each, len(levels)))
            for each in (gained, gaining)
        )
        if self._rest is None:
            return hazards + self._fixed_average, slopes
        gained, gaining = self._others.gains(levels, caps)
        rest, leaves = self._rest.cumulative_hazards_and_slopes(self._by_state + gained[:, None])
        mean, pulls = averaged_with_slopes(rest + self._fixed, self._chances)
        trees = self._others.trees[gaining]
        pulled = (leaves[gaining] * pulls[trees]).sum(axis=1)
        return hazards + mean, slopes + np.bincount(trees, pulled, len(levels))


def averaged_with_slopes(hazards: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each row's average, and its slope in each of the row's cumulative hazards."""
    mean = averaged(hazards[:, :, None], weights)
    return mean[:, 0], weights * np.exp(np.minimum(mean - hazards, ROOMY_EXPONENT))


def _without_series_leaves(tree: Tree) -> Tree:
    if isinstance(tree, str):
        return Series(())
    if not isinstance(tree, Series):
        return tree
    gates = (_without_series_leaves(part) for part in tree.parts if type(part) is not str)
    return Series(tuple(gates), tree.times)
