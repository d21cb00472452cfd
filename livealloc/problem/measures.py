"""The figures of a plan that are limited or optimised, and their slopes in each item's features.

Row 0 is the system's cumulative hazard. Then come each resource's total, each software's budgeted
usage, and the cumulative hazard of each program that has a target. All are better when lower.
With zones, a program's is that of its average over their states.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from livealloc.problem.arrays import WORST, Floats, Ints, Sums, as_rows, floats, ints
from livealloc.problem.guards import ROOMY_EXPONENT
from livealloc.problem.structure.forest import Structure
from livealloc.problem.zones import averaged, hazards_by_state

SYSTEM = 0
# Where slopes are wanted, this stands for an item that is down: its reliability is as good as 0,
# yet can be multiplied and divided by without leaving the range of a double.
_DOWN = 200.0


class Measures:
    """Over *items*: the modules, or groups of them that a search treats as one."""

    def __init__(
        self,
        structure: Structure,
        tree_weights: Floats,
        shape: tuple[int, int],
        scopes: Sequence[tuple[int, Ints]],
        targeted_trees: Ints,
        chances: Floats,
    ) -> None:
        """`shape` is (features before those of outages, items). A scope is a feature and the items
        that it is summed over. `chances` are (end, state of the zones)."""
        self.chances, self.outage_count = chances, chances.shape[1] - 1
        self.usage, self.outages = slice(1, shape[0]), slice(shape[0], None)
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
        return self.structure.only_series and len(self.tree_weights) == 1 and not self.outage_count

    @cached_property
    def by_cell(self) -> Sums:
        cells = self.feature_of_row[self.entry_rows] * self.shape[1] + self.entry_items
        return Sums(cells, self.shape[0] * self.shape[1])

    @cached_property
    def hazard_entries(self) -> Ints:
        """The entries of the system and of the targets, the system's first."""
        return np.flatnonzero(self.feature_of_row[self.entry_rows] == 0)

    @cached_property
    def by_hazard_item(self) -> Sums:
        return Sums(self.entry_items[self.hazard_entries], self.shape[1])

    def with_chances(self, chances: Floats) -> "Measures":
        twin = copy.copy(self)
        twin.chances = chances
        return twin

    def item_hazards(self, features: Floats, end: int = WORST) -> Floats:
        """Each item's own cumulative hazard, over all states."""
        if not self.outage_count:
            return floats(features[0])
        return averaged(hazards_by_state(features, self.outage_count), self.chances[end])

    def tree_hazards(self, features: Floats, end: int = WORST) -> Floats:
        if not self.outage_count:
            return self.structure.cumulative_hazards(features[0])
        items = hazards_by_state(features, self.outage_count)
        return averaged(self.structure.by_state(items), self.chances[end])

    def values(self, features: Floats, end: int = WORST) -> Floats:
        return self._values(features, self.tree_hazards(features, end))

    def leaf_slopes(self, features: Floats) -> tuple[Floats, Floats]:
        """The trees' cumulative hazards, and their slopes as (leaf, state, plan).

        A slope is in the leaf's cumulative hazard in state 0, and in its unreliability in an
        outage.
        """
        structure = self.structure
        if not self.outage_count:
            trees, leaves = structure.cumulative_hazards_and_slopes(features[0])
            return trees, leaves[:, None]
        items, chances = hazards_by_state(features, self.outage_count, _DOWN), self.chances[WORST]
        by_state, leaves = (
            each.reshape(len(each), *items.shape[1:])
            for each in structure.cumulative_hazards_and_slopes(items.reshape(len(items), -1))
        )
        trees = averaged(by_state, chances)
        items[:, 0] = 0.0
        exponents = (trees[:, None] - by_state)[structure.leaf_trees] + items[structure.leaf_items]
        return trees, leaves * chances[:, None] * np.exp(np.minimum(exponents, ROOMY_EXPONENT))

    def slopes(self, features: Floats) -> "Slopes":
        trees, leaves = self.leaf_slopes(features)
        values, (_, states, plans) = self._values(features, trees), leaves.shape
        parts = []
        if len(self._target_leaves):
            parts.append(self._by_target_cell(_flat(leaves[self._target_leaves])))
        if len(trees) > 1:
            leaves = leaves * self._pull(trees, values[SYSTEM])[self.structure.leaf_trees, None]
        parts.insert(0, self._by_item(_flat(leaves)))
        by_state = np.concatenate(parts).reshape(sum(map(len, parts)), states, plans)
        items, entries = self.shape[1], np.ones((len(self.entry_rows), plans))
        entries[:items] = by_state[:items, 0]
        entries[len(entries) - len(by_state) + items :] = by_state[items:, 0]
        return Slopes(self, values, entries, by_state[:, 1:])

    def tree_prices(self, trees: Floats, prices: Floats) -> Floats:
        """What a unit of each tree's cumulative hazard costs, at a price for each row."""
        worth = self._pull(trees, averaged(trees, self.tree_weights)) * prices[SYSTEM]
        worth[self.targeted_trees] += prices[self.first_target :]
        return floats(worth)

    def _pull(self, trees: Floats, system: Floats) -> Floats:
        """The slope of the system's cumulative hazard in each tree's."""
        return self.tree_weights[:, None] * np.exp(np.minimum(system - trees, ROOMY_EXPONENT))

    def _values(self, features: Floats, trees: Floats) -> Floats:
        values, kinds = np.empty((self.count, features.shape[2])), self.shape[0]
        values[SYSTEM] = trees[0] if len(trees) == 1 else averaged(trees, self.tree_weights)
        values[self.usage] = features[self.usage].sum(axis=1)
        if self.scopes:
            values[kinds : self.first_target] = self._by_scope(as_rows(features)[self._scope_cells])
        values[self.first_target :] = trees[self.targeted_trees]
        return values


def _flat(by_state: Floats) -> Floats:
    count, states, plans = by_state.shape
    return by_state.reshape(count, states * plans)


@dataclass(frozen=True)
class Slopes:
    """The measures at some plans, with their derivatives there."""

    measures: Measures
    values: Floats
    entries: Floats
    # (hazard entry, outage, plan): the slopes in the item's unreliability during each outage.
    in_outages: Floats

    @property
    def of_system(self) -> Floats:
        """The slope of the system's cumulative hazard in each item's."""
        return self.entries[: self.measures.shape[1]]

    @property
    def of_system_in_outages(self) -> Floats:
        """(item, outage, plan)"""
        return self.in_outages[: self.measures.shape[1]]

    def weigh(self, prices: Floats) -> Floats:
        """What a unit of each feature of each item costs, at a price for each row."""
        measures = self.measures
        cells = measures.by_cell(self.entries * prices[measures.entry_rows])
        weights = cells.reshape(*measures.shape, cells.shape[1])
        if not measures.outage_count:
            return weights
        priced = self.in_outages * prices[measures.entry_rows[measures.hazard_entries], None]
        outages = measures.by_hazard_item(_flat(priced)).reshape(-1, *priced.shape[1:])
        return np.concatenate([weights, outages.transpose(1, 0, 2)])

    def outage_effects(self, rows: Ints, items: Ints, plans: Ints | int, changes: Floats) -> Floats:
        """(row, move): what moves add to these rows through outages, to first order.

        Each move gives one item of one plan the `changes`, which are (feature, move).
        """
        measures = self.measures
        count, hazard_entries = measures.shape[1], measures.hazard_entries
        cells = (measures.entry_rows * count + measures.entry_items)[hazard_entries]
        wanted = rows[:, None] * count + items
        found = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
        row, move = np.nonzero(cells[found] == wanted)
        slopes = self.in_outages[found[row, move], :, np.broadcast_to(plans, len(items))[move]]
        effects = np.zeros(wanted.shape)
        effects[row, move] = np.einsum("ms,sm->m", slopes, changes[measures.outages, move])
        return effects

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
