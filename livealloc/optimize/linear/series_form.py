"""A choice table as sums: each tree's cumulative hazard is linear in one 0-1 column for each row.

That is exact for a series of units. A small gate over units that stand elsewhere too, such as a
fallback between two shared services, gets a group of its own with a column for each combination of
their rows. Equations tie it to them: the columns in which a unit has a row sum to that row's
column. A gate in which only one unit has a choice, such as an `impact` on a shared service, needs
neither: it is a further item on that unit's own columns.

Any larger gate stays in the trees, and can only be approximated.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from livealloc.optimize.linear.items import Items
from livealloc.optimize.linear.outages import WIDTH, Outages
from livealloc.optimize.linear.segments import expanded
from livealloc.optimize.stepping import PAUSE, WORK_PER_STEP, Pacer, Steps
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import WORST, Bools, Floats, Ints, floats, ints
from livealloc.problem.structure.forest import Structure
from livealloc.problem.structure.trees import Series, Tree, leaves
from livealloc.problem.zones import hazards_by_state

# The most combinations for one gate, and for all together. Beyond these, chosen by trial, the
# linear programme alone takes most of a search's time.
_MOST_COMBINATIONS, _MOST_JOINT_COLUMNS = 1300, 60_000


class SeriesForm:
    """Groups are the table's units, the joint gates, and then the switches of outages.

    Columns begin with the table's rows.
    """

    first_column: Ints
    # For each column.
    group: Ints
    items: Items
    # None without zones.
    outages: Outages | None = None

    def __init__(self, table: ChoiceTable) -> None:
        """Use `of`."""
        self.table, self.structure, self.sizes = table, table.measures.structure, table.sizes
        self._hazards = hazards_by_state(table.features[..., None], table.measures.outage_count)
        self._owner = np.arange(table.count)
        # For each joint gate and member: the gate's group, the unit, and the columns between two
        # rows of the unit.
        self._joint = self._member = self._stride = ints([])

    @classmethod
    def of(cls, table: ChoiceTable) -> Steps["SeriesForm"]:
        form = cls(table)
        if not form.exact:
            yield from form._join(form.structure)
        form.items = Items(form.structure, form._owner, form.sizes, form._hazards[..., 0].T)
        if table.measures.outage_count:
            form.outages = Outages(form.items, table.measures.chances[WORST], form.sizes.sum())
            yield PAUSE
            form.sizes = np.append(form.sizes, np.full(form.outages.count, WIDTH))
        form.first_column = np.cumsum(form.sizes) - form.sizes
        form.group = np.repeat(np.arange(len(form.sizes)), form.sizes)
        return form

    @property
    def exact(self) -> bool:
        """Whether no gate is left to approximate."""
        return self.structure.only_series

    def columns_of(self, picks: Ints) -> Ints:
        """The column of each group, from the row that each unit picks."""
        within = np.bincount(self._joint, picks[self._member] * self._stride, len(self.sizes))
        within[: len(picks)] = picks
        columns = ints(self.first_column + within)
        if self.outages:
            columns[len(columns) - self.outages.count :] = self.outages.switches_at(columns)
        return columns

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
        pair, combination = expanded(combinations)
        joint_ties = first_tie[pair] + combination // self._stride[pair] % rows[pair]
        joint_columns = self.first_column[self._joint[pair]] + combination
        pair, row = expanded(rows)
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
        if self.outages:
            usable[len(usable) - WIDTH * self.outages.count :] = self.outages.following(usable)
        return usable

    def cost_of_rows(self, costs: Floats) -> Floats:
        """What each row of the table costs, with its cheapest combination in every joint gate."""
        count, ties = len(self.table.unit_of_row), self.ties
        if not len(self._joint):
            return costs[:count]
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
        joint: list[Tree] = []
        single: list[Tree] = []
        columns = 0
        for gate in sorted(members, key=counts.__getitem__):
            if counts[gate] > _MOST_COMBINATIONS:
                break
            if any(sizes[index[member]] == counts[gate] for member in members[gate]):
                single.append(gate)
            elif (columns := columns + counts[gate]) <= _MOST_JOINT_COLUMNS:
                joint.append(gate)
        if not (gates := joint + single):
            return
        names: dict[Tree, str] = {}
        slots: dict[str, int] = {}
        pairs: list[tuple[int, int, int]] = []
        for item, gate in enumerate(gates, table.count):
            # No module's name starts with a bar.
            names[gate], index[f"|{item}"], stride = f"|{item}", item, 1
            for member in members[gate]:
                slots[f"{item}|{member}"] = len(pairs)
                pairs.append((item, index[member], stride))
                stride *= sizes[index[member]]
        items, member_units, strides = ints(pairs).T
        tied = items < table.count + len(joint)
        self._joint, self._member, self._stride = items[tied], member_units[tied], strides[tied]
        self.sizes = ints(sizes + [counts[gate] for gate in joint])
        choosers = (
            max((index[m] for m in members[gate]), key=sizes.__getitem__) for gate in single
        )
        self._owner = ints([*range(len(self.sizes)), *choosers])
        yield PAUSE
        apart = [_prefixed(gate, f"{item}|") for item, gate in enumerate(gates, table.count)]
        yield from self._score(Structure(apart, slots), member_units, strides)
        self.structure = Structure([_replaced(tree, names) for tree in outline.trees], index)
        yield PAUSE

    def _score(self, gates: Structure, members: Ints, strides: Ints) -> Steps[None]:
        """Add each gate's cumulative hazard at every combination of its members' rows."""
        table, pacer, scored = self.table, Pacer(), []
        counts, work = self.sizes[self._owner[table.count :]], gates.size * self._hazards.shape[1]
        combinations = np.arange(counts.max())
        for batch in np.array_split(combinations, 1 + len(combinations) * work // WORK_PER_STEP):
            rows = batch // strides[:, None] % table.sizes[members, None]
            each = self._hazards[table.first_row[members, None] + rows, :, 0]
            scored.append(gates.by_state(each.transpose(0, 2, 1)).transpose(0, 2, 1))
            yield from pacer.after(2 * len(batch) * work)
        kept = np.hstack(scored)[combinations < counts[:, None]]
        self._hazards = np.vstack([self._hazards, kept[..., None]])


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
