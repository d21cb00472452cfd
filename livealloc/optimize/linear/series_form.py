"""A choice table as sums: each tree's cumulative hazard is linear in one 0-1 column for each row.

That is exact for a series of units. A small gate over units that stand elsewhere too, such as a
fallback between two shared services, gets a group of its own with a column for each combination of
their rows. Equations tie it to them: the columns in which a unit has a row sum to that row's
column.
Any larger gate stays in the trees, and can only be approximated.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from livealloc.optimize.stepping import PAUSE, WORK_PER_STEP, Pacer, Steps
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import Bools, Floats, Ints, floats, ints
from livealloc.problem.structure.forest import Structure
from livealloc.problem.structure.trees import Series, Tree, leaves

# The most combinations for one gate, and for all together. Beyond these, chosen by trial, the
# linear programme alone takes most of a search's time.
_MOST_COMBINATIONS, _MOST_JOINT_COLUMNS = 1300, 60_000


class SeriesForm:
    """Groups are the table's units and then the joint gates. Columns begin with its rows."""

    first_column: Ints
    # For each column.
    group: Ints
    # For each group, its least and greatest cumulative hazard.
    lowest: Floats
    highest: Floats

    def __init__(self, table: ChoiceTable) -> None:
        """Use `of`."""
        self.table, self.structure = table, table.measures.structure
        self.sizes, self.cumulative_hazards = table.sizes, table.features[0]
        # For each joint gate and member: the gate's group, the unit, and the columns between two
        # rows of the unit.
        self._joint = self._member = self._stride = ints([])

    @classmethod
    def of(cls, table: ChoiceTable) -> Steps["SeriesForm"]:
        form = cls(table)
        if not form.exact:
            yield from form._join(form.structure)
        form.first_column = np.cumsum(form.sizes) - form.sizes
        form.group = np.repeat(np.arange(len(form.sizes)), form.sizes)
        form.lowest = np.minimum.reduceat(form.cumulative_hazards, form.first_column)
        form.highest = np.maximum.reduceat(form.cumulative_hazards, form.first_column)
        return form

    @property
    def exact(self) -> bool:
        """Whether no gate is left to approximate."""
        return self.structure.only_series

    def columns_of(self, picks: Ints) -> Ints:
        """The column of each group, from the row that each unit picks."""
        within = np.bincount(self._joint, picks[self._member] * self._stride, len(self.sizes))
        within[: len(picks)] = picks
        return ints(self.first_column + within)

    def picks_of(self, solution: Floats) -> Ints:
        """Each unit's row with the largest share of a solution, which may be fractional."""
        table = self.table
        order = np.lexsort((-solution[: len(table.unit_of_row)], table.unit_of_row))
        return ints(order[table.first_row] - table.first_row)

    @cached_property
    def ties(self) -> csr_array:
        """The equations, each equal to 0."""
        rows, combinations = self.sizes[self._member], self.sizes[self._joint]
        first_tie = np.cumsum(rows) - rows
        pair, combination = _expanded(combinations)
        joint_ties = first_tie[pair] + combination // self._stride[pair] % rows[pair]
        joint_columns = self.first_column[self._joint[pair]] + combination
        pair, row = _expanded(rows)
        places = (
            np.append(joint_ties, np.arange(len(row))),
            np.append(joint_columns, self.first_column[self._member[pair]] + row),
        )
        signs = np.repeat([1.0, -1.0], [len(joint_ties), len(row)])
        return csr_array((signs, places), shape=(len(row), len(self.group)))

    @cached_property
    def units(self) -> csr_array:
        """(group, unit): the units that decide each group."""
        own = np.arange(self.table.count)
        places = np.append(own, self._joint), np.append(own, self._member)
        return csr_array((np.ones(len(places[0])), places), shape=(len(self.sizes), len(own)))

    def following(self, rows: Bools) -> Bools:
        """Marks these rows of the table, and each combination that is made of them alone."""
        usable = np.ones(len(self.group), dtype=bool)
        usable[: len(rows)] = rows
        if len(self._joint):
            barred = self.ties @ ~usable < 0
            usable &= barred @ self.ties <= 0
        return usable

    def cost_of_rows(self, costs: Floats) -> Floats:
        """What each row of the table costs, with its cheapest combination in every joint gate."""
        count, ties = len(self.table.unit_of_row), self.ties
        if not len(self._joint):
            return costs
        joint = np.where(ties.data > 0, costs[ties.indices], np.inf)
        least = np.minimum.reduceat(joint, ties.indptr[:-1])
        return floats(costs[:count] + np.bincount(ties.indices[ties.data < 0], least, count))

    def _join(self, outline: Structure) -> Steps[None]:
        table, index = self.table, dict(self.table.index)
        sizes = table.sizes.tolist()
        members = {
            gate: list(dict.fromkeys(leaves(gate)))
            for tree in outline.trees
            for gate in _outermost_gates(tree)
        }
        counts = {gate: math.prod(sizes[index[m]] for m in members[gate]) for gate in members}
        names: dict[Tree, str] = {}
        slots: dict[str, int] = {}
        pairs: list[tuple[int, int, int]] = []
        apart, columns = [], 0
        for gate in sorted(members, key=counts.__getitem__):
            columns += counts[gate]
            if counts[gate] > _MOST_COMBINATIONS or columns > _MOST_JOINT_COLUMNS:
                break
            # No module's name has a bar in it.
            group, stride = len(sizes), 1
            names[gate], index[f"|{group}"] = f"|{group}", group
            sizes.append(counts[gate])
            for member in members[gate]:
                slots[f"{group}|{member}"] = len(pairs)
                pairs.append((group, index[member], stride))
                stride *= sizes[index[member]]
            apart.append(_prefixed(gate, f"{group}|"))
        if not pairs:
            return
        self._joint, self._member, self._stride = ints(pairs).T
        self.sizes = ints(sizes)
        yield PAUSE
        gates, pacer, scored = Structure(apart, slots), Pacer(), []
        combinations = np.arange(self.sizes[-1])
        for batch in np.array_split(
            combinations, 1 + len(combinations) * gates.size // WORK_PER_STEP
        ):
            rows = batch // self._stride[:, None] % table.sizes[self._member, None]
            each = table.features[0, table.first_row[self._member, None] + rows]
            scored.append(gates.cumulative_hazards(each))
            yield from pacer.after(2 * len(batch) * gates.size)
        kept = combinations < self.sizes[table.count :, None]
        self.cumulative_hazards = np.append(table.features[0], np.hstack(scored)[kept])
        self.structure = Structure([_replaced(tree, names) for tree in outline.trees], index)
        yield PAUSE


def _expanded(counts: Ints) -> tuple[Ints, Ints]:
    """Each place as often as its count, and a number from 0 within each."""
    place = np.repeat(np.arange(len(counts)), counts)
    return place, np.arange(len(place)) - (np.cumsum(counts) - counts)[place]


def _outermost_gates(tree: Tree) -> Iterator[Tree]:
    if isinstance(tree, Series):
        for part in tree.parts:
            if not isinstance(part, str):
                yield from _outermost_gates(part)
    elif not isinstance(tree, str):
        yield tree


def _prefixed(tree: Tree, prefix: str) -> Tree:
    if isinstance(tree, str):
        return prefix + tree
    return tree._replace(parts=tuple([_prefixed(part, prefix) for part in tree.parts]))


def _replaced(tree: Tree, names: dict[Tree, str]) -> Tree:
    if isinstance(tree, Series):
        return tree._replace(parts=tuple([_replaced(part, names) for part in tree.parts]))
    return tree if isinstance(tree, str) else names.get(tree, tree)
