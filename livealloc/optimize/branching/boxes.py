"""Branch and bound over how much each of a few branches gets.

Parallel branches make the problem far from convex: the best plan often backs one whole branch and
starves the other. But each branch matters only through its point on its own chain. A *box* is a
stretch of every chain. No plan in it is cheaper than its cheap corner, and since the structure is
monotone, none is more reliable than its dear corner. Boxes that cannot beat the best point are
dropped and the others are halved, thousands at a time.

That alone closes the gap only as fast as boxes shrink. So with one structure, a box also gets a
linear bound: from its dear corner, each unit of cost saved in a branch adds at least that branch's
least slope, times the rate of its hull. The best way to save is then a continuous knapsack.

The budgets count as one, added up at their prices. That is a surrogate relaxation, so the bound
holds at any prices; with a single budget it is the problem itself. In each outage of zones, a
branch counts as the best that its cost could make it, which is exact for a branch that lies in one
zone.
"""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.branching.branches import Branches
from livealloc.optimize.branching.chains import Chain, chain_of, least_within
from livealloc.optimize.goal import Goal
from livealloc.optimize.linear.segments import starts_of
from livealloc.optimize.stepping import PAUSE, WORK_PER_STEP, Steps
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import TINY, Floats, Ints, Sums, floats, unreliability_of
from livealloc.problem.guards import ROUNDING
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM, Measures
from livealloc.problem.zones import hazards_in_outages

# Scoring a box takes about this many operations for each number of the structure.
_BOX_WORK = 16


class BoxResult(NamedTuple):
    # No feasible plan that beats the one to beat is below this.
    bound: float
    # (unit, plan): the best point found, rounded to plans on either side. They still need scoring.
    picks: Ints


def branch_and_bound(
    table: ChoiceTable,
    branches: Branches,
    goal: Goal,
    prices: Floats,
    to_beat: float,
    tolerance: float,
    most_steps: int,
) -> Steps[BoxResult]:
    """It ends once no box is better than the best point by the share `tolerance`."""
    measures, allowed = table.measures, goal.allowed[:, 0] * (1 + TOLERANCE + ROUNDING)
    spends = measures.feature_of_row[goal.objective] > 0
    budgets = goal.limited[measures.feature_of_row[goal.limited] > 0]
    worth = np.zeros((measures.count, 1))
    worth[budgets, 0], worth[goal.objective] = prices[budgets], spends
    credit = float(prices[budgets] @ allowed[budgets])
    weights = measures.slopes(table.features[:, table.first_row, None]).weigh(worth)[:, :, 0]
    costs = np.einsum("fr,fr->r", weights[:, table.unit_of_row], table.features)
    room = credit + (to_beat if spends else 0.0) - np.minimum.reduceat(costs, table.first_row).sum()
    values, in_outages = table.features[0], hazards_in_outages(table.features[measures.outages])
    chains, outages = [], []
    for units in branches.units:
        rows = np.flatnonzero(np.isin(table.unit_of_row, units))
        own = rows, table.unit_of_row[rows], costs[rows], values[rows]
        chains.append((yield from chain_of(*own, max(room, 0.0))))
        outages.append((yield from _least_in_outages(chains[-1], *own[1:], in_outages[:, rows])))
    yield PAUSE
    objective = None if spends else branches.rows.tolist().index(goal.objective)
    limits = allowed[branches.rows], objective, credit, to_beat, tolerance
    boxes = _Boxes(branches.measures(), chains, np.hstack(outages), *limits)
    for _ in range(most_steps):
        if not boxes.split():
            break
        yield PAUSE
    picks = np.empty((table.count, 0 if boxes.best is None else 2), dtype=np.intp)
    if boxes.best is not None:
        for chain, point in zip(chains, boxes.best.tolist(), strict=True):
            picked = np.stack(chain.rows_at(point), axis=1)
            units = table.unit_of_row[picked[:, 0]]
            picks[units] = picked - table.first_row[units, None]
    return BoxResult(boxes.bound, picks)


def _least_in_outages(
    chain: Chain, unit: Ints, costs: Floats, values: Floats, in_outages: Floats
) -> Steps[Floats]:
    """(outage, point): an unreliability that no plan is below, up to the next point's cost."""
    spent, starts = np.append(chain.costs[1:], np.inf), starts_of(unit)
    alike: dict[bytes, Floats] = {}
    for hazards in in_outages:
        if (key := hazards.tobytes()) not in alike:
            added = np.minimum.reduceat(np.maximum(hazards - values, 0.0), starts).sum()
            least = least_within(unit, costs, hazards, spent) * (1 - ROUNDING)
            alike[key] = unreliability_of(np.maximum(least, chain.cumulative_hazards + added))
            yield PAUSE
    return floats([alike[each.tobytes()] for each in in_outages]).reshape(-1, len(spent))


class _Boxes:
    """`objective` is a row of the branches' measures, or None for the priced cost less `credit`."""

    def __init__(
        self,
        measures: Measures,
        chains: list[Chain],
        outages: Floats,
        allowed: Floats,
        objective: int | None,
        credit: float,
        to_beat: float,
        tolerance: float,
    ) -> None:
        self._measures, self._chains, self._allowed = measures, chains, allowed[:, None]
        self._objective, self._credit, self._tolerance = objective, credit, tolerance
        self._outages = outages
        self._by_branch = Sums(self._measures.structure.leaf_items, len(chains))
        size = self._measures.structure.size * (1 + len(self._outages))
        self._batch = max(16, WORK_PER_STEP // (_BOX_WORK * size))
        lengths = np.array([len(chain.costs) for chain in chains])[:, None]
        self._first = np.cumsum(lengths, axis=0) - lengths
        self._costs = np.concatenate([chain.costs for chain in chains])
        self._values = np.concatenate([chain.cumulative_hazards for chain in chains])
        self._hull = np.concatenate([chain.hull for chain in chains])
        self._rates = np.concatenate([chain.rates for chain in chains])
        self._last, self._least = lengths - 1, to_beat
        # The best point of each chain, once one beats `to_beat`.
        self.best: Ints | None = None
        # (branch, box): the ends of each box's stretches, and for each box its bound.
        self._low, self._high, self._bounds = self._examined(0 * lengths, lengths - 1)

    @property
    def _cutoff(self) -> float:
        return self._least * (1 - self._tolerance)

    @property
    def bound(self) -> float:
        return min(self._cutoff, float(self._bounds.min(initial=np.inf)))

    def split(self) -> bool:
        """Halve a batch of the most promising boxes, each across its widest range of cost."""
        for _ in range(self._batch):
            open_ = np.flatnonzero(self._bounds < self._cutoff)
            if not len(open_):
                return False
            if len(open_) > self._batch:
                open_ = open_[np.argpartition(self._bounds[open_], self._batch)]
            taken, left = open_[: self._batch], open_[self._batch :]
            low, high = self._low[:, taken], self._high[:, taken]
            widths = self._costs[self._first + high] - self._costs[self._first + low]
            widest = np.where(high > low, widths, -1.0).argmax(axis=0), np.arange(len(taken))
            lower_top, upper_start = high.copy(), low.copy()
            lower_top[widest] = (low[widest] + high[widest]) // 2
            upper_start[widest] = lower_top[widest] + 1
            halves = self._examined(np.hstack([low, upper_start]), np.hstack([lower_top, high]))
            self._low = np.hstack([self._low[:, left], halves[0]])
            self._high = np.hstack([self._high[:, left], halves[1]])
            self._bounds = np.append(self._bounds[left], halves[2])
            if len(taken) > self._batch // 8:
                break
        return True

    def _examined(self, low: Ints, high: Ints) -> tuple[Ints, Ints, Floats]:
        """Those of these boxes that may hold a better point, cut down to what can be afforded."""
        cheapest = self._costs[self._first + low]
        most = self._credit + (self._cutoff if self._objective is None else 0.0)
        spare = most - cheapest.sum(axis=0)
        low, high, cheapest, spare = (
            each[..., spare >= 0] for each in (low, high, cheapest, spare)
        )
        for branch, chain in enumerate(self._chains):
            reach = np.searchsorted(chain.costs, cheapest[branch] + spare, "right") - 1
            high[branch] = np.minimum(high[branch], reach)
        self._try((low + high) // 2)
        values = self._try(high)
        objective = self._objective
        bounds = cheapest.sum(axis=0) - self._credit if objective is None else values[objective]
        open_ = (values <= self._allowed).all(axis=0) & (high > low).any(axis=0)
        open_ &= bounds < self._cutoff
        low, high, bounds = low[:, open_], high[:, open_], bounds[open_]
        if len(self._measures.tree_weights) == 1 and len(bounds) and not objective:
            bounds = np.maximum(bounds, self._linear_bounds(low, high))
        return low, high, bounds

    def _linear_bounds(self, low: Ints, high: Ints) -> Floats:
        structure = self._measures.structure
        # A point may stand for plans up to the next one's cost.
        cheap, dear = self._first + low, self._first + np.minimum(high + 1, self._last)
        best = self._hull[dear]
        slopes = self._by_branch(structure.least_slopes(best, self._hull[cheap]))
        rates, widths = slopes * self._rates[dear], self._costs[dear] - self._costs[cheap]
        order = np.argsort(rates, axis=0)
        rates, widths = (np.take_along_axis(each, order, axis=0) for each in (rates, widths))
        value = structure.cumulative_hazards(best)[0] * (1 - ROUNDING)
        over = self._costs[dear].sum(axis=0) - self._credit
        if self._objective is not None:
            saved = np.clip(over - (np.cumsum(widths, axis=0) - widths), 0.0, widths)
            return np.asarray(value + (rates * saved).sum(axis=0))
        rises = rates * widths
        room = self._allowed[SYSTEM] - value - (np.cumsum(rises, axis=0) - rises)
        saved = widths * np.clip(room, 0.0, rises + TINY) / (rises + TINY)
        return np.asarray(over - saved.sum(axis=0))

    def _try(self, points: Ints) -> Floats:
        at = self._first + points
        values = self._measures.values(np.vstack([self._values[at][None], self._outages[:, at]]))
        over = self._costs[at].sum(axis=0) - self._credit
        loss = over
        if self._objective is not None:
            loss = np.where(over <= 0, values[self._objective], np.inf)
        loss = np.where((values <= self._allowed).all(axis=0), loss, np.inf)
        if loss.min(initial=np.inf) < self._least:
            self._least, self.best = float(loss.min()), points[:, loss.argmin()]
        return values
