"""Scores a set of trees, one level at a time, for a whole population."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from livealloc.problem.arrays import TINY, Floats, Ints, ints, unreliability_of
from livealloc.problem.structure.gates import DiagramGates, Gates, ParallelGates, SeriesGates
from livealloc.problem.structure.trees import Diagram, Parallel, Series, Tree

_GATES = {Series: SeriesGates, Parallel: ParallelGates, Diagram: DiagramGates}


class _Level(NamedTuple):
    width: int
    leaf_places: Ints
    leaf_items: Ints
    # Gates, their places on this level, and their parts' places on the next.
    groups: list[tuple[Gates, Ints, slice]]


class Structure:
    """Trees over named items. A leaf is one mention of an item in one tree."""

    def __init__(self, trees: Sequence[Tree], index: Mapping[str, int]) -> None:
        self.trees = trees
        self._levels: list[_Level] = []
        leaf_trees = []
        nodes: Sequence[Any] = trees
        tree_of = np.arange(len(trees))
        while nodes:
            kinds = set(map(type, nodes))
            if kinds == {str}:
                places, names = np.arange(len(nodes)), nodes
            else:
                places = ints([place for place, node in enumerate(nodes) if type(node) is str])
                names = [nodes[place] for place in places.tolist()]
            level = _Level(len(nodes), places, ints(list(map(index.__getitem__, names))), [])
            below: list[Tree] = []
            parents = [ints([])]
            for kind, build in _GATES.items():
                if kind in kinds:
                    found = [place for place, node in enumerate(nodes) if type(node) is kind]
                    start, gates = len(below), build([nodes[place] for place in found])
                    for place in found:
                        below.extend(nodes[place].parts)
                    level.groups.append((gates, ints(found), slice(start, len(below))))
                    parents.append(ints(found)[gates.owner])
            self._levels.append(level)
            leaf_trees.append(tree_of[level.leaf_places])
            nodes, tree_of = below, tree_of[np.concatenate(parents)]
        self.leaf_items = np.concatenate([level.leaf_items for level in self._levels])
        self.leaf_trees = np.concatenate(leaf_trees)
        gates_used = [group[0] for level in self._levels for group in level.groups]
        self.only_series = all(isinstance(gates, SeriesGates) for gates in gates_used)
        # Roughly the numbers held for each plan while scoring.
        self.size = len(self.leaf_items) + sum(gates.size for gates in gates_used)

    def renumbered(self, numbers: Ints) -> "Structure":
        """The same trees, with item i as item `numbers[i]`."""
        twin = copy.copy(self)
        twin.leaf_items = numbers[self.leaf_items]
        twin._levels = [
            level._replace(leaf_items=numbers[level.leaf_items]) for level in self._levels
        ]
        return twin

    def cumulative_hazards(self, items: Floats) -> Floats:
        """Each tree's cumulative hazard, from the items' cumulative hazards."""
        return self._climb(items, None)

    def cumulative_hazards_and_slopes(self, items: Floats) -> tuple[Floats, Floats]:
        """Also, for each leaf, the slope of its tree's cumulative hazard in the leaf's."""
        local: list[Floats] = []
        cumulative_hazards = self._climb(items, local)
        return cumulative_hazards, self._descend(np.ones_like(cumulative_hazards), local)

    def least_slopes(self, lowest: Floats, highest: Floats) -> Floats:
        """Leaves' slopes π with H ≥ H(lowest) + π·(items - lowest), for items within these ends.

        Whenever a gate works at `lowest`, it fails if any of its critical parts does. A part's
        slope there is the chance that it is critical. So with D the sum of its parts' ranges, the
        gate's slopes at `lowest`, times the chord (1 - exp(-D)) / D, hold throughout.
        """
        local: list[Floats] = []
        parts: list[Floats] = []
        trees = self._climb(lowest, local)
        if not self.only_series:
            self._climb(np.hstack([lowest, highest]), None, parts)
            every = [gates for level in self._levels for gates, _, _ in level.groups]
            for place, gates in enumerate(reversed(every)):
                if not isinstance(gates, SeriesGates):
                    low, high = np.hsplit(parts[place], 2)
                    ranges = np.add.reduceat(
                        high - low, np.flatnonzero(np.diff(gates.owner, prepend=-1))
                    ).clip(TINY)
                    local[place] *= (unreliability_of(ranges) / ranges)[gates.owner]
        return self._descend(np.ones_like(trees), local)

    def _descend(self, slopes: Floats, local: list[Floats]) -> Floats:
        at_leaves = []
        for level in self._levels:
            at_leaves.append(slopes[level.leaf_places])
            below = [slopes[places[gates.owner]] * local.pop() for gates, places, _ in level.groups]
            slopes = np.concatenate(below) if below else slopes
        return np.concatenate(at_leaves)

    def _climb(
        self, items: Floats, local_slopes: list[Floats] | None, inputs: list[Floats] | None = None
    ) -> Floats:
        below = items
        for level in reversed(self._levels):
            if not level.groups:
                below = items[level.leaf_items]
                continue
            here = np.empty((level.width, items.shape[1]))
            here[level.leaf_places] = items[level.leaf_items]
            for gates, places, parts in reversed(level.groups):
                here[places], slopes = gates.combine(below[parts], local_slopes is not None)
                if local_slopes is not None and slopes is not None:
                    local_slopes.append(slopes)
                if inputs is not None:
                    inputs.append(below[parts])
            below = here
        return below
