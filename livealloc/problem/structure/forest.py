"""Scores a set of trees, one level at a time, for a whole population."""

import copy
from collections.abc import Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from livealloc.problem.arrays import (
    CERTAIN_FAILURE,
    TINY,
    Bools,
    Floats,
    Ints,
    floats,
    ints,
    unreliability_of,
)
from livealloc.problem.guards import NEGLIGIBLE_CHANCE
from livealloc.problem.structure.gates import (
    DiagramGates,
    Gates,
    ImpactGates,
    ParallelGates,
    SeriesGates,
)
from livealloc.problem.structure.trees import Diagram, Impact, Parallel, Series, Tree

_GATES = {Series: SeriesGates, Parallel: ParallelGates, Diagram: DiagramGates, Impact: ImpactGates}
# A node's code is its item, or one of these.
_CODES = {kind: -number for number, kind in enumerate(_GATES, 1)}
_parts = attrgetter("parts")


class _Level(NamedTuple):
    width: int
    leaf_places: Ints
    leaf_items: Ints
    # For each node, its code as first compiled, and its tree.
    codes: Ints
    trees: Ints
    # Gates, their places on this level, and their parts' places on the next.
    groups: list[tuple[Gates, Ints, slice]]


class Reusable(NamedTuple):
    """An earlier structure, whose items have the same numbers still."""

    structure: "Structure"
    # For each tree, its place in that structure or -1. Those that stay keep their order.
    places: Ints


def _codes_of(nodes: Sequence[Any], index: Mapping[str, int]) -> Ints:
    return ints([index[node] if type(node) is str else _CODES[type(node)] for node in nodes])


class Structure:
    """Trees over named items. A leaf is one mention of an item in one tree."""

    def __init__(
        self, trees: Sequence[Tree], index: Mapping[str, int], reusable: Reusable | None = None
    ) -> None:
        self.trees = trees
        self._levels: list[_Level] = []
        leaf_trees = []
        nodes: Sequence[Any] = trees
        tree_of = np.arange(len(trees))
        while nodes:
            if reusable and len(self._levels) < len(reusable.structure._levels):
                codes = self._carried_codes(nodes, tree_of, index, reusable)
            else:
                codes = _codes_of(nodes, index)
            places = np.flatnonzero(codes >= 0)
            level = _Level(len(nodes), places, codes[places], codes, tree_of, [])
            below: list[Tree] = []
            parents = [ints([])]
            for kind, build in _GATES.items():
                if len(found := np.flatnonzero(codes == _CODES[kind])):
                    chosen = list(map(nodes.__getitem__, found.tolist()))
                    start, gates = len(below), build(chosen)
                    below += chain.from_iterable(map(_parts, chosen))
                    level.groups.append((gates, found, slice(start, len(below))))
                    parents.append(found[gates.owner])
            self._levels.append(level)
            leaf_trees.append(tree_of[level.leaf_places])
            nodes, tree_of = below, tree_of[np.concatenate(parents)]
        self.leaf_items = np.concatenate([level.leaf_items for level in self._levels])
        self.leaf_trees = np.concatenate(leaf_trees)
        gates_used = [group[0] for level in self._levels for group in level.groups]
        self.only_series = all(isinstance(gates, SeriesGates) for gates in gates_used)
        # Whether no item can stand in for another.
        self.without_fallbacks = all(isinstance(g, SeriesGates | ImpactGates) for g in gates_used)
        # Roughly the numbers held for each plan while scoring.
        self.size = len(self.leaf_items) + sum(gates.size for gates in gates_used)

    def _carried_codes(
        self, nodes: Sequence[Any], tree_of: Ints, index: Mapping[str, int], reusable: Reusable
    ) -> Ints:
        """For the next level. A tree's nodes keep their order whatever the other trees are."""
        earlier, places = reusable
        level, stays = earlier._levels[len(self._levels)], np.zeros(len(earlier.trees), dtype=bool)
        stays[places[places >= 0]] = True
        codes, fresh = np.empty(len(nodes), np.intp), places[tree_of] < 0
        codes[~fresh] = level.codes[stays[level.trees]]
        codes[fresh] = _codes_of([nodes[at] for at in np.flatnonzero(fresh).tolist()], index)
        return codes

    def renumbered(self, numbers: Ints) -> "Structure":
        """The same trees, with item i as item `numbers[i]`."""
        twin = copy.copy(self)
        twin.leaf_items = numbers[self.leaf_items]
        twin._levels = [
            level._replace(leaf_items=numbers[level.leaf_items]) for level in self._levels
        ]
        return twin

    def by_leaf(self) -> "Structure":
        """The same trees, with each leaf as an item of its own."""
        twin = copy.copy(self)
        twin.leaf_items = np.arange(len(self.leaf_items))
        ends = np.cumsum([len(level.leaf_items) for level in self._levels])
        twin._levels = [
            level._replace(leaf_items=items)
            for level, items in zip(self._levels, np.split(twin.leaf_items, ends), strict=False)
        ]
        return twin

    def cumulative_hazards(self, items: Floats) -> Floats:
        """Each tree's cumulative hazard, from the items' cumulative hazards."""
        return self._climb(items, None)

    def by_state(self, items: Floats) -> Floats:
        """The same, with an axis for the states of the zones before that of the plans."""
        count, states, plans = items.shape
        trees = self._climb(items.reshape(count, states * plans), None)
        return trees.reshape(len(trees), states, plans)

    def cumulative_hazards_and_slopes(self, items: Floats) -> tuple[Floats, Floats]:
        """Also, for each leaf, the slope of its tree's cumulative hazard in the leaf's."""
        local: list[Floats] = []
        cumulative_hazards = self._climb(items, local)
        return cumulative_hazards, self._descend(np.ones_like(cumulative_hazards), local)

    def runs(self, *, vital: bool = False) -> Floats:
        """For each leaf, how often its tree runs it. With `vital`, 0 unless it is in series."""
        other = 0.0 if vital else 1.0
        local = [
            gates.runs if isinstance(gates, SeriesGates) else np.full((len(gates.owner), 1), other)
            for level in reversed(self._levels)
            for gates, _, _ in reversed(level.groups)
        ]
        return self._descend(np.ones((len(self.trees), 1)), local)[:, 0]

    def matters(self) -> Bools:
        """Marks the leaves that can fail their tree: none behind an impact of 0, or with one as
        its fallback. Each gate is asked with even odds for those of its parts that can fail."""
        parts: list[Floats] = []
        self._climb(np.full((self.leaf_items.max(initial=0) + 1, 1), CERTAIN_FAILURE), None, parts)
        every = [gates for level in self._levels for gates, _, _ in level.groups]
        local = []
        for gates, at_worst in zip(reversed(every), parts, strict=True):
            # In a wide parallel, even odds would underflow.
            hazard = CERTAIN_FAILURE / 100 if isinstance(gates, ParallelGates) else np.log(2)
            _, slopes = gates.combine(floats(hazard * (at_worst > NEGLIGIBLE_CHANCE)), True)
            local.append(floats(floats(slopes) > NEGLIGIBLE_CHANCE))
        return self._descend(np.ones((len(self.trees), 1)), local)[:, 0] > 0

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
