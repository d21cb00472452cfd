"""Gathers the units that always stand together in series. Only their sum matters to the rest."""

from collections import defaultdict

import numpy as np

from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import Ints, ints
from livealloc.problem.measures import Measures
from livealloc.problem.structure.forest import Structure
from livealloc.problem.structure.trees import Series, Tree


class Branches:
    def __init__(self, table: ChoiceTable) -> None:
        self._table = table
        self._places: dict[str, list[int]] = defaultdict(list)
        self._series = 0
        for tree in table.measures.structure.trees:
            self._visit(tree, None)
        together: dict[tuple[int, ...], list[str]] = defaultdict(list)
        for name in table.index:
            together[tuple(self._places[name])].append(name)
        # A branch goes by its first unit's name.
        self._index = {names[0]: branch for branch, names in enumerate(together.values())}
        self.units: list[Ints] = [ints([table.index[n] for n in ns]) for ns in together.values()]

    def measures(self) -> Measures:
        """The system's cumulative hazard and those of its targets, from the branches'."""
        whole = self._table.measures
        kept = [self._kept(tree) for tree in whole.structure.trees]
        structure = Structure([tree for tree in kept if tree is not None], self._index)
        shape = (1, len(self.units))
        return Measures(
            structure, whole.tree_weights, shape, [], whole.targeted_trees, whole.chances
        )

    @property
    def rows(self) -> Ints:
        """The rows of the table's measures that `measures` has, in order."""
        return np.flatnonzero(self._table.measures.feature_of_row == 0)

    def _visit(self, tree: Tree, series: int | None) -> None:
        """`series` numbers the one that the tree stands directly in."""
        if series is None or (isinstance(tree, Series) and tree.times != 1):
            series = self._series = self._series + 1
        if isinstance(tree, str):
            self._places[tree].append(series)
        else:
            for part in tree.parts:
                self._visit(part, series if isinstance(tree, Series) else None)

    def _kept(self, tree: Tree) -> Tree | None:
        if isinstance(tree, str):
            return tree if tree in self._index else None
        parts = tuple([part for part in map(self._kept, tree.parts) if part is not None])
        return tree._replace(parts=parts) if parts else None
