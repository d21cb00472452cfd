"""Cuts a structure into *units* that can each be priced alone, and tabulates them.

The members of a parallel group stand in for one another, so pricing them one by one goes round in
circles. A group that shares no module with anything else is therefore one unit, with one table.
So is such a block under an `impact`.
Any other module is a unit by itself.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from livealloc.optimize.stepping import WORK_PER_STEP, Pacer, Steps
from livealloc.optimize.tabulation.settings import Settings
from livealloc.optimize.tabulation.tables import SMALL, Merger, Tables
from livealloc.problem.arrays import Floats, Ints, floats, ints
from livealloc.problem.problem import Problem
from livealloc.problem.structure.trees import Diagram, Gate, Impact, Parallel, Series, Tree

# The most modules in a unit. This and the next two were chosen by trial.
_LARGEST_UNIT = 12
_MOST_KEPT_APART = 7
# Merges that need pruning take milliseconds each. Past this many, groups are left as modules.
_MOST_SLOW_MERGES = 400
# For pacing: the work of making a table at all, and of each row that is merged or pruned.
_CALL_WORK, _ROW_WORK = 10_000, 4


class _Group(NamedTuple):
    """A branch with no diagram in it, whose modules stand nowhere else."""

    # What groups must have in common to be tabulated together.
    shape: Hashable
    rows: int
    members: list[int]


class Units:
    def __init__(self, problem: Problem, merger: Merger, covering: Floats | None) -> None:
        self._index = problem.rows.index
        self.merger = merger
        self._settings = Settings(problem, self.merger, covering)
        self._slow_merges, self._pacer = 0, Pacer()
        self._names, structure = problem.names, problem.measures.structure
        # A unit goes by its first module, which is the leader of all its members.
        self.leader = np.arange(len(problem.names))
        self._groups: dict[int, tuple[Tree, _Group]] = {}
        # The structure's trees, with each unit as a leaf.
        self.outline: Sequence[Tree] = structure.trees
        # A cover of a group blurs which resource buys what, so a few modules are best kept apart.
        apart = covering is not None and 2 < len(self.leader) <= _MOST_KEPT_APART
        if not structure.only_series and not apart:
            listed = ints(
                [self._index[name] for p in problem.model.programs.values() for name in p.children]
            )
            mentions, programs = (
                np.bincount(found, minlength=len(self.leader))
                for found in (structure.leaf_items, listed)
            )
            private = (mentions == 1) & (programs[problem.parts.first][problem.parts.module] < 2)
            for cap in problem.joint_caps:
                private[cap.parts] = False
            self._private = private.tolist()
            self._shapes, self._sizes = (
                self._settings.shapes.tolist(),
                self._settings.sizes.tolist(),
            )
            self.outline = [self._cut(tree) for tree in structure.trees]

    @property
    def grouped(self) -> bool:
        return bool(self._groups)

    def tree(self, leader: int) -> Tree:
        return self._groups[leader][0] if leader in self._groups else self._names[leader]

    def tabulate(self) -> Steps[list[tuple[list[int], Tables]]]:
        """The units' leaders and their tables, those of one shape together."""
        shapes = self._settings.shapes
        alone = self.leader == np.arange(len(self.leader))
        alone[list(self._groups)] = False
        alike: dict[Hashable, list[int]] = {
            ("module", shape): np.flatnonzero(alone & (shapes == shape)).tolist()
            for shape in np.unique(shapes[alone]).tolist()
        }
        for leader, (_, group) in self._groups.items():
            alike.setdefault(group.shape if group.rows <= SMALL else leader, []).append(leader)
        batches = []
        for same in alike.values():
            first = same[0]
            size = max(1, WORK_PER_STEP // self._work_of(first))
            for start in range(0, len(same), size):
                leaders = same[start : start + size]
                if first in self._groups:
                    tables = yield from self._tables([self.tree(leader) for leader in leaders])
                else:
                    tables = yield from self._module_tables(ints(leaders))
                if first not in self._groups and tables.exact and tables.rows > SMALL:
                    for leader, table in zip(leaders, tables.each(), strict=True):
                        batches.append(([leader], self.merger.pruned(table)))
                        yield from self._pacer.after(_CALL_WORK + _ROW_WORK * table.rows)
                else:
                    batches.append((leaders, tables))
        return batches

    def _work_of(self, leader: int) -> int:
        if leader in self._groups:
            return _ROW_WORK * min(self._groups[leader][1].rows, SMALL)
        return self._settings.work(leader)

    def _cut(self, tree: Tree) -> Tree:
        if isinstance(tree, str):
            return tree
        if isinstance(tree, Parallel | Impact) and (group := self._group(tree)) is not None:
            slow = len(group.members) - 1 if group.rows > SMALL else 0
            if self._slow_merges + slow <= _MOST_SLOW_MERGES:
                self._slow_merges += slow
                leader = group.members[0]
                for member in group.members:
                    self.leader[member] = leader
                self._groups[leader] = tree, group
                return self._names[leader]
        return tree._replace(parts=tuple(map(self._cut, tree.parts)))

    def _group(self, tree: Gate) -> _Group | None:
        if isinstance(tree, Diagram):
            return None
        shapes: list[Hashable] = [
            type(tree).__name__,
            tree.times if isinstance(tree, Series) else 0,
        ]
        rows, members = 1, []
        for part in tree.parts:
            if isinstance(part, str):
                if not self._private[module := self._index[part]]:
                    return None
                shapes.append(self._shapes[module])
                rows *= self._sizes[module]
                members.append(module)
            elif (inner := self._group(part)) is not None:
                shapes.append(inner.shape)
                rows *= inner.rows
                members += inner.members
            else:
                return None
            if len(members) > _LARGEST_UNIT:
                return None
        return _Group(tuple(shapes), rows, members)

    def _module_tables(self, modules: Ints) -> Steps[Tables]:
        yield from self._pacer.after(_CALL_WORK + len(modules) * self._settings.work(modules[0]))
        return self._settings.tables(modules)

    def _tables(self, trees: Sequence[Tree]) -> Steps[Tables]:
        merger, pacer = self.merger, self._pacer
        gates = [tree for tree in trees if not isinstance(tree, str)]
        if not gates:
            return (
                yield from self._module_tables(ints([self._index[str(tree)] for tree in trees]))
            )
        merged = None
        for alike in zip(*(gate.parts for gate in gates), strict=True):
            part = yield from self._tables(alike)
            part = merger.pruned(part) if part.rows > SMALL else part
            if merged is not None:
                yield from pacer.after(
                    _CALL_WORK + _ROW_WORK * len(gates) * merged.rows * part.rows
                )
                part = merger.merge(merged, part, parallel=isinstance(gates[0], Parallel))
            merged = part
        assert merged is not None
        if shares := [gate.share for gate in gates if isinstance(gate, Impact)]:
            return merger.discounted(merged, floats(shares))
        return merger.repeated(merged, gates[0].times) if isinstance(gates[0], Series) else merged
