"""Lagrangian decomposition (Guignard and Kim 1987), which reaches the bound of Dantzig and Wolfe.

A linear relaxation meets each limit exactly, with a fraction of a column. With a limit on each of
many programs, those fractions add up to most of its gap, and its reduced costs mislead.

Here every local limit is a knapsack in whole numbers, over a copy of each group that it touches.
The other rows have multipliers y, and a column's cost c + Aᵀy is shared out among its copies:

    bound = offset - y·b + Σ over knapsacks of the least cost + Σ over other groups of the least.

That holds for any sharing. Where the copies of a group disagree, a column becomes dearer to those
that chose it and cheaper to the rest, which is a subgradient step. Each group and each row has a
step of its own that grows while its direction holds and shrinks when it turns, as in Rprop.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from livealloc.optimize.decomposition.knapsacks import Knapsacks, Packed
from livealloc.optimize.linear.programme import Programme
from livealloc.optimize.linear.segments import expanded, first_least, starts_of
from livealloc.optimize.stepping import Steps
from livealloc.problem.arrays import TINY, Bools, Floats, Ints, floats, ints
from livealloc.problem.guards import DIVISOR_FLOOR, ROUNDING

# Every figure here was chosen by trial.
# The first step: in the logarithm of a budget's multiplier, and else as a share of a group's cost.
_BUDGET_STEP, _GROUP_STEP, _EQUATION_STEP = 0.2, 0.5, 0.25
_GROWTH, _SHRINKAGE, _LONGEST_STEP = 1.2, 0.6, 2.0
# A limit without a multiplier pulls as if it had this share of the mean. A budget without one
# starts at this share of the objective.
_IDLE_PULL, _IDLE_BUDGET = 0.05, 1e-4


class Round(NamedTuple):
    bound: float
    # Those that some copy of their group chose.
    columns: Ints
    # For each column of a group that no knapsack has, above the least of its group. Else infinite.
    reduced_costs: Floats


class _StepLengths:
    def __init__(self, first: Floats) -> None:
        self._lengths = first

    def adapted(self, agreement: Floats) -> Floats:
        """`agreement` is positive where the direction is like the last one."""
        factors = np.where(agreement > 0, _GROWTH, np.where(agreement < 0, _SHRINKAGE, 1.0))
        self._lengths = np.minimum(self._lengths * factors, _LONGEST_STEP)
        return self._lengths


class _Copies:
    """The local limits as knapsacks. A slot is a copy of a group, and an entry one of a column.

    An entry costs its `share` of its column's cost, plus its `transfer`. Over the copies of a
    column, the shares add up to 1 and the transfers to 0.
    """

    def __init__(self, group: Ints, rows: csr_array, worths: Floats) -> None:
        """Each of the `rows` may come to 1, and is worth so much in the linear relaxation."""
        starts, nonzero = starts_of(group), rows.tocoo()
        pairs = nonzero.row * np.int64(len(starts)) + group[nonzero.col]
        pairs, slot_of_nonzero = np.unique(pairs, return_inverse=True)
        knapsack, copied = np.divmod(pairs, len(starts))
        widths = np.bincount(group)[copied]
        slot, within = expanded(widths)
        self.column, self._group = starts[copied][slot] + within, copied[slot]
        self.is_copied: Bools = np.bincount(copied, minlength=len(starts)) > 0
        self._columns = len(group)
        weights, first_entry = np.zeros(len(slot)), np.cumsum(widths) - widths
        weights[(first_entry - starts[copied])[slot_of_nonzero] + nonzero.col] = nonzero.data
        self._knapsacks = Knapsacks(knapsack, slot, weights)
        # Those that gain most by a group pay most for it.
        pulls = worths + _IDLE_PULL * worths.sum() / max(1, len(worths)) + DIVISOR_FLOOR
        pulls = pulls[knapsack] * np.maximum.reduceat(weights, first_entry) + TINY
        self._shares = (pulls / np.bincount(copied, pulls)[copied])[slot]
        # With these, the first bound is no lower than that of the linear relaxation.
        gains = worths[knapsack][slot] * weights
        self.transfers = self._shares * self._by_column(gains)[self.column] - gains
        self._steps = _StepLengths(np.full(len(starts), _GROUP_STEP))
        self._last = np.zeros(len(slot))

    def _by_column(self, values: Floats) -> Floats:
        return floats(np.bincount(self.column, values, self._columns))

    def pack(self, costs: Floats) -> Steps[Packed]:
        return self._knapsacks.pack(self._shares * costs[self.column] + self.transfers)

    def reconcile(self, entries: Ints, scales: Floats) -> Floats:
        """Moves the transfers, by steps in each group's scale. Gives the copies' mean choice."""
        group, chosen = self._group, np.zeros(len(self.column))
        chosen[entries] = 1.0
        mean = self._by_column(self._shares * chosen)
        apart = chosen - mean[self.column]
        apart[np.abs(apart) < ROUNDING] = 0.0
        agreement = floats(np.bincount(group, self._shares * apart * self._last, len(scales)))
        self.transfers += (self._steps.adapted(agreement) * scales)[group] * self._shares * apart
        moved = np.bincount(group, np.abs(apart), len(scales)) > 0
        self._last = np.where(moved[group], apart, self._last)
        return mean


class Decomposition:
    """Of a programme without links, over its `usable` columns, of which each group has one."""

    def __init__(
        self, programme: Programme, usable: Bools, budgets: Bools, multipliers: Floats
    ) -> None:
        """`budgets` marks the limits that keep a multiplier. All start from `multipliers`."""
        self._columns = np.flatnonzero(usable)
        self._group = programme.group[self._columns]
        self._starts, self.groups = starts_of(self._group), len(programme.starts)
        self.aim_at(programme)
        matrix, limits = programme.matrix[:, self._columns].tocsr(), programme.limits
        matrix.eliminate_zeros()
        multipliers = np.append(multipliers, np.zeros(len(limits) - len(multipliers)))
        local = np.flatnonzero(~budgets & (np.diff(matrix.indptr)[: len(budgets)] > 0))
        capacities = np.maximum(limits[local], DIVISOR_FLOOR)
        knapsacks = diags_array(1 / capacities) @ matrix[local]
        self._copies = _Copies(self._group, knapsacks, multipliers[local] * capacities)
        # The budgets, and then the equations.
        rows = np.append(np.flatnonzero(budgets), np.arange(len(budgets), len(limits)))
        self._matrix, self._limits = matrix[rows], limits[rows]
        self._multipliers, self._is_budget = multipliers[rows], rows < len(budgets)
        # For each equation, the column whose group it ties.
        self._tied = self._matrix < 0
        self._steps = _StepLengths(np.where(self._is_budget, _BUDGET_STEP, _EQUATION_STEP))
        self._last = np.zeros(len(rows))

    def aim_at(self, programme: Programme) -> None:
        """Takes the objective of another underestimate. The rows stay those of the first."""
        self._offset, self._costs = programme.offset, programme.costs[self._columns]
        self._width = len(programme.costs)

    def ascend(self) -> Steps[Round]:
        """One round: the bound and the choices at the present multipliers, which then move."""
        copies, group, starts = self._copies, self._group, self._starts
        costs = self._costs + self._multipliers @ self._matrix
        cheapest = first_least(costs, group, starts)
        alone = cheapest[~copies.is_copied]
        entries, bounds = yield from copies.pack(costs)
        worth = self._multipliers * self._limits
        terms = sum(np.abs(each).sum() for each in (costs, copies.transfers, worth, self._offset))
        bound = self._offset + bounds.sum() + costs[alone].sum() - worth.sum() - ROUNDING * terms
        # Past the dearest choice of all, it shows that there is none.
        if bound > self._offset + np.maximum.reduceat(self._costs, starts).sum():
            bound = np.inf
        reduced, free = np.full(self._width, np.inf), ~copies.is_copied[group]
        reduced[self._columns[free]] = (costs - costs[cheapest][group])[free]
        # About what one step between neighbouring columns of a group costs.
        priced = self._costs + self._spent()
        ranges = np.maximum.reduceat(priced, starts) - np.minimum.reduceat(priced, starts)
        scales = ranges / np.maximum(np.bincount(group) - 1, 1)
        mean = copies.reconcile(entries, scales)
        mean[alone] = 1.0
        self._move_multipliers(mean, scales[group])
        return Round(float(bound), self._columns[mean > 0], reduced)

    def choices_at(self, factors: Floats) -> Steps[Ints]:
        """What the knapsacks would choose, were what each group spends dearer by its factor."""
        spent = self._spent()
        costs = self._costs + self._multipliers @ self._matrix
        costs += (factors - 1)[self._group] * (spent if spent.any() else self._costs)
        packed = yield from self._copies.pack(costs)
        return ints(self._columns[self._copies.column[packed.entries]])

    def _spent(self) -> Floats:
        """What each column takes of the budgets, at their multipliers."""
        return floats((self._multipliers * self._is_budget) @ self._matrix)

    def _move_multipliers(self, mean: Floats, scales: Floats) -> None:
        before, cost, spent = self._multipliers, self._costs @ mean, self._spent() @ mean
        over = self._matrix @ mean - self._limits
        over[~self._is_budget & (np.abs(over) < ROUNDING)] = 0.0
        lengths = self._steps.adapted(over * self._last)
        self._last = np.where(over != 0, np.sign(over), self._last)
        idle = _IDLE_BUDGET * abs(self._offset + cost) / np.maximum(self._limits, DIVISOR_FLOOR)
        budgets = np.maximum(before, idle * (over > 0)) * np.exp(np.sign(over) * lengths)
        equations = before + lengths * (self._tied @ scales) * over
        self._multipliers = np.where(self._is_budget, budgets, equations)
        # What the copies pay one another keeps in step with what their columns cost.
        if cost + spent > DIVISOR_FLOOR:
            growth = (cost + self._spent() @ mean) / (cost + spent)
            self._copies.transfers *= growth
            self._multipliers[~self._is_budget] *= growth
