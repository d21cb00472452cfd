"""The leaves of a series form's trees, each with a figure for every column of some group."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from livealloc.optimize.linear.segments import expanded
from livealloc.problem.arrays import Bools, Floats, Ints, floats
from livealloc.problem.structure.forest import Structure


class Items:
    """An *entry* is one item at one column of its group. Several items may have one group."""

    def __init__(self, structure: Structure, owner: Ints, sizes: Ints, hazards: Floats) -> None:
        """`owner` is each item's group, and `sizes` each group's columns. `hazards` are cumulative,
        as (state of the zones, entry)."""
        self.structure, self.owner, self.hazards = structure, owner, hazards
        self.item, within = expanded(sizes[owner])
        self.first = np.cumsum(sizes[owner]) - sizes[owner]
        first_column = (np.cumsum(sizes) - sizes)[owner]
        self.column, self._shift = first_column[self.item] + within, self.first - first_column
        self.lowest, self.highest = self.least(hazards[0]), self.most(hazards[0])

    def at(self, columns: Ints) -> Ints:
        """Each item's entry, from each group's column."""
        return np.asarray(columns[self.owner] + self._shift)

    def least(self, values: Floats | Bools) -> Floats:
        return floats(np.minimum.reduceat(values, self.first, axis=-1))

    def most(self, values: Floats | Bools) -> Floats:
        return floats(np.maximum.reduceat(values, self.first, axis=-1))

    @cached_property
    def excess(self) -> Floats:
        """Each entry's cumulative hazard with all zones up, beyond the least of its item."""
        return floats(self.hazards[0] - self.lowest[self.item])

    def incidence(self, leaf_slopes: Floats) -> csr_array:
        """(tree, item)"""
        places = self.structure.leaf_trees, self.structure.leaf_items
        return csr_array((leaf_slopes, places), shape=(len(self.structure.trees), len(self.owner)))

    def by_column(self, values: Floats, count: int, places: Ints | None = None) -> csr_array:
        """(item, column), of `count` columns. `places` stand in for the entries' own columns."""
        parts = (
            values,
            self.column if places is None else places,
            np.append(self.first, len(values)),
        )
        return csr_array(parts, shape=(len(self.owner), count))
