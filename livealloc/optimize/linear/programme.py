"""A multiple-choice integer programme.

    minimise  offset + c·x   subject to   A x ≤ b,   E x = e,   one column of each group is 1

For any multipliers y, with those of A not negative, the reduced costs r = c + Aᵀy give

    offset + c·x  ≥  offset - y·b + Σ over groups of the least r  +  (r - that least)·x.

The first three terms are a bound. A column whose last term alone passes the gap between that bound
and a known plan can be in no better plan.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from livealloc.optimize.linear.segments import starts_of
from livealloc.problem.arrays import TINY, Bools, Floats, Ints, floats
from livealloc.problem.guards import ROUNDING


class Dual(NamedTuple):
    bound: float
    # For each column, above the least of its group.
    reduced_costs: Floats


@dataclass(frozen=True)
class Programme:
    offset: float
    costs: Floats
    # A above E. Neither the costs nor A has a negative entry. The first `inequalities` of A are the
    # model's limits, and its other rows are `links` between columns.
    matrix: csc_array
    limits: Floats
    inequalities: int
    links: int
    # Each of the last links has a column that may be shared with the next, which is not in it.
    reliefs: Ints
    # For each column: its group, in order; and whether it must be declared whole. The others are
    # whole once those are.
    group: Ints
    whole: Bools

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.group)

    @cached_property
    def fractional(self) -> Bools:
        """Marks the columns of which even a whole plan may take only a part."""
        marks = np.zeros(len(self.group), dtype=bool)
        marks[self.reliefs] = marks[self.reliefs + 1] = True
        return marks

    def solution(self, columns: Ints) -> Floats:
        """From one column of each group, with as little shared as the links allow."""
        taken = np.zeros(len(self.group))
        taken[columns] = 1.0
        if len(self.reliefs):
            end = self.inequalities + self.links
            rows = slice(end - len(self.reliefs), end)
            over = (self.matrix @ taken - self.limits)[rows] / (self.limits[rows] + TINY)
            shared = np.clip(over, 0.0, taken[self.reliefs])
            taken[self.reliefs] -= shared
            taken[self.reliefs + 1] += shared
        return taken

    def dual(self, multipliers: Floats, usable: Bools) -> Dual:
        """Over the `usable` columns. The bound is infinite if a group has none.

        `multipliers` may stop short of the last rows, which then have none.
        """
        multipliers = np.append(multipliers, np.zeros(len(self.limits) - len(multipliers)))
        reduced = np.where(usable, self.costs + multipliers @ self.matrix, np.inf)
        least = np.minimum.reduceat(reduced, self.starts)
        if np.isinf(least).any():
            return Dual(np.inf, reduced)
        worth = multipliers * self.limits
        terms = abs(self.offset) + np.abs(least).sum() + np.abs(worth).sum()
        bound = self.offset + least.sum() - worth.sum() - ROUNDING * terms
        return Dual(float(bound), reduced - least[self.group])

    def possible(self, cutoff: float) -> Bools:
        """Marks the columns that do not alone break a limit, or pass the objective's `cutoff`."""
        matrix = self.matrix
        breaks = (matrix.indices < self.inequalities) & (matrix.data > self.limits[matrix.indices])
        possible = self.offset + self.costs <= cutoff
        possible[np.searchsorted(matrix.indptr, np.flatnonzero(breaks), "right") - 1] = False
        return possible | self.fractional

    def use(self, columns: Ints) -> Floats:
        """Of each limit, by one column from each group."""
        return floats(self.matrix @ self.solution(columns))[: self.inequalities]

    def swaps(self, columns: Ints, rows: Bools) -> Bools:
        """Marks what could replace one of these columns and keep the limits in `rows`."""
        part = self.matrix[np.flatnonzero(rows)]
        room = (self.limits[: self.inequalities] - self.use(columns))[rows]
        rises = (part - part[:, columns[self.group]]).tocoo()
        breaking = np.isin(np.arange(len(self.group)), rises.col[rises.data > room[rises.row]])
        return ~breaking | self.fractional

    def without(self, rows: Bools) -> "Programme":
        """With these limits lifted."""
        kept = np.append(~rows, np.ones(len(self.limits) - len(rows), dtype=bool))
        matrix = self.matrix.copy()
        matrix.data *= kept[matrix.indices]
        matrix.eliminate_zeros()
        return replace(self, matrix=matrix, limits=np.where(kept, self.limits, 1.0))

    def lean(self, weights: Floats) -> "Programme":
        """Minimises the weighted use of the limits that have a weight, in place of keeping them."""
        costs = weights @ self.matrix[: self.inequalities]
        return replace(self.without(weights > 0), offset=0.0, costs=costs)
