"""A model's structure or programs as trees, reusing those that a change left alone."""

from collections.abc import Collection
from functools import cached_property
from itertools import chain, compress

import numpy as np

from livealloc.kinds.blocks.gates import AtLeast, Block, names_in
from livealloc.model.spec import Model, Program
from livealloc.problem.arrays import Ints, starts_with
from livealloc.problem.parts import Parts
from livealloc.problem.reuse import carried_list, kept_places
from livealloc.problem.rows import ModuleRows
from livealloc.problem.structure.forest import Reusable, Structure
from livealloc.problem.structure.reduction import reduce_block
from livealloc.problem.structure.trees import Tree, with_companions


class CompiledTrees:
    def __init__(
        self, model: Model, parts: Parts, rows: ModuleRows, previous: "CompiledTrees | None"
    ) -> None:
        self._names, self._index, self._parts = rows.names, rows.index, parts
        if previous and not previous._has_risks_of(parts):
            previous = None
        self._program_names = model.programs.keys()
        self._programs: list[Program] = list(model.programs.values())
        self._blocks: list[Block] = (
            [one.block for one in self._programs] if model.structure is None else [model.structure]
        )
        # For each program, its modules that do not stand in its structure.
        self._aside: list[tuple[str, ...]] = carried_list(
            previous._aside if previous else [],
            kept_places(previous._programs if previous else [], self._programs),
            lambda at: _standing_aside(self._programs[at]),
        )
        places = kept_places(previous._blocks if previous else [], self._blocks)
        trees = carried_list(
            previous.structure.trees if previous else [],
            places,
            lambda at: self._tree(self._blocks[at]),
        )
        self.structure: Structure = self._arrange(trees, places, previous)

    def _tree(self, block: Block) -> Tree:
        tree, risks = reduce_block(block), self._parts.risks
        return with_companions(tree, risks) if risks else tree

    def _has_risks_of(self, parts: Parts) -> bool:
        """Whether every module that is in both has the same risks."""
        old = self._parts
        changed = () if parts is old else parts.risks.items() ^ old.risks.items()
        return not any(name in old.specs and name in parts.specs for name, _ in changed)

    def _arrange(
        self, trees: list[Tree], places: Ints, previous: "CompiledTrees | None"
    ) -> Structure:
        kept = places[places >= 0]
        if not (previous and len(kept) and starts_with(self._names, previous._names)):
            return Structure(trees, self._index)
        if np.array_equal(places, np.arange(len(previous._blocks))):
            return previous.structure
        in_order = (np.diff(kept) > 0).all()
        return Structure(
            trees, self._index, Reusable(previous.structure, places) if in_order else None
        )

    def members(self, programs: Collection[str]) -> Ints:
        """The places of the parts of these programs, in order."""
        chosen = np.zeros(len(self._programs), dtype=bool)
        chosen[np.fromiter(map(self._tree_of.__getitem__, programs), np.intp)] = True
        reached = np.zeros(len(self._names), dtype=bool)
        reached[self.structure.leaf_items[chosen[self.structure.leaf_trees]]] = True
        if any(self._aside):
            aside = chain.from_iterable(compress(self._aside, chosen.tolist()))
            reached[np.fromiter(map(self._index.__getitem__, aside), np.intp)] = True
            reached = reached[self._parts.first][self._parts.module]
        return np.flatnonzero(reached)

    @cached_property
    def _tree_of(self) -> dict[str, int]:
        return dict(zip(self._program_names, range(len(self._programs)), strict=True))


def _standing_aside(program: Program) -> tuple[str, ...]:
    if isinstance(program.block, AtLeast) and program.block.parts == program.children:
        return ()
    standing = names_in(program.block)
    return tuple(name for name in program.children if name not in standing)
