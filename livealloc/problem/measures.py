"""The figures of a plan that are limited or optimised, and their slopes in each item's features.

Row 0 is the system's cumulative hazard. Then come each resource's total, each software's budgeted
usage, and the cumulative hazard of each program that has a target. All are better when lower.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from livealloc.problem.arrays import TINY, Floats, Ints, Sums, as_rows, ints, unreliability_of
from livealloc.problem.guards import ROOMY_EXPONENT
from livealloc.problem.structure.forest import Structure

SYSTEM = 0


class Measures:
    """Over *items*: the modules, or groups of them that a search treats as one."""

    def __init__(
        self,
        structure: Structure,
        tree_weights: Floats,
        shape: tuple[int, int],
        scopes: Sequence[tuple[int, Ints]],
        targeted_trees: Ints,
    ) -> None:
        """`shape` is (features, items); a scope is a feature and the items it is summed over."""
        self.structure, self.tree_weights = structure, tree_weights
        self.shape, self.scopes, self.targeted_trees = shape, scopes, targeted_trees
        features, items = shape
        self.first_target = features + len(scopes)
        self.count = self.first_target + len(targeted_trees)
        self.feature_of_row = ints(
            [*range(features), *(scope[0] for scope in scopes), *[0] * len(targeted_trees)]
        )
        scope_rows = np.repeat(np.arange(len(scopes)), [len(scope[1]) for scope in scopes])
        scope_items = np.concatenate([ints([]), *(scope[1] for scope in scopes)])
        self._scope_cells = self.feature_of_row[features + scope_rows] * items + scope_items
        self._by_scope = Sums(scope_rows, len(scopes))
        self._by_item = Sums(structure.leaf_items, items)
        row_of_tree = np.full(len(tree_weights), -1)
        row_of_tree[targeted_trees] = np.arange(self.first_target, self.count)
        leaf_rows = row_of_tree[structure.leaf_trees]
        self._target_leaves = np.flatnonzero(leaf_rows >= 0)
        target_cells, merged = np.unique(
            (leaf_rows * items + structure.leaf_items)[self._target_leaves], return_inverse=True
        )
        self._by_target_cell = Sums(merged, len(target_cells))
        # Each entry says that a row depends on an item.
        self.entry_rows = np.concatenate(
            [np.repeat(np.arange(features), items), features + scope_rows, target_cells // items]
        )
        self.entry_items = np.concatenate(
            [np.tile(np.arange(items), features), scope_items, target_cells % items]
        )

    @property
    def additive(self) -> bool:
        """Whether every row is a fixed weighted sum of the features, so that slopes are exact."""
        return self.structure.only_series and len(self.tree_weights) == 1

    @cached_property
    def by_cell(self) -> Sums:
        cells = self.feature_of_row[self.entry_rows] * self.shape[1] + self.entry_items
        return Sums(cells, self.shape[0] * self.shape[1])

    def values(self, features: Floats) -> Floats:
        return self._values(features, self.structure.cumulative_hazards(features[0]))

    def slopes(self, features: Floats) -> "Slopes":
        trees, leaves = self.structure.cumulative_hazards_and_slopes(features[0])
        values = self._values(features, trees)
        entries = np.ones((len(self.entry_rows), features.shape[2]))
        if len(self._target_leaves):
            at_targets = self._by_target_cell(leaves[self._target_leaves])
            entries[-len(at_targets) :] = at_targets
        if len(trees) > 1:
            pull = self.tree_weights[:, None] * np.exp(
                np.minimum(values[SYSTEM] - trees, ROOMY_EXPONENT)
            )
            leaves = leaves * pull[self.structure.leaf_trees]
        entries[: self.shape[1]] = self._by_item(leaves)
        return Slopes(self, values, entries)

    def _values(self, features: Floats, trees: Floats) -> Floats:
        values = np.empty((self.count, features.shape[2]))
        values[SYSTEM] = trees[0] if len(trees) == 1 else self._average(trees)
        values[1 : len(features)] = features[1:].sum(axis=1)
        if self.scopes:
            cells = as_rows(features)[self._scope_cells]
            values[len(features) : self.first_target] = self._by_scope(cells)
        values[self.first_target :] = trees[self.targeted_trees]
        return values

    def _average(self, trees: Floats) -> Floats:
        """-ln of the weighted mean reliability; relative to the best, lest it underflow."""
        best = trees[self.tree_weights > 0].min(axis=0)
        extra = np.maximum(trees - best, 0.0)
        works = np.maximum(self.tree_weights @ np.exp(-extra), TINY)
        return np.asarray(best + np.log1p(self.tree_weights @ unreliability_of(extra) / works))


@dataclass(frozen=True)
class Slopes:
    """The measures at some plans, with their derivatives there."""

    measures: Measures
    values: Floats
    entries: Floats

    @property
    def of_system(self) -> Floats:
        """The slope of the system's cumulative hazard in each item's."""
        return self.entries[: self.measures.shape[1]]

    def weigh(self, prices: Floats) -> Floats:
        """What a unit of each feature of each item costs, at a price for each row."""
        measures = self.measures
        cells = measures.by_cell(self.entries * prices[measures.entry_rows])
        return cells.reshape(*measures.shape, cells.shape[1])

    def matrix(self, items: Ints) -> Floats:
        """(row, item) at the first plan: the slope in these items' feature for that row."""
        measures = self.measures
        place = np.full(measures.shape[1], -1)
        place[items] = np.arange(len(items))
        columns = place[measures.entry_items]
        kept = columns >= 0
        dense = np.zeros((measures.count, len(items)))
        dense[measures.entry_rows[kept], columns[kept]] = self.entries[kept, 0]
        return dense
