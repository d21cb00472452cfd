"""Many small multiple-choice knapsacks, solved side by side.

Each has *slots*, and takes one *entry* of every slot for the least cost within a capacity of 1. At
a price y on the capacity, an entry's reduced cost r is its cost + y · weight above the least of its
slot, in units of y. Any choice then costs

    the bound of that price  +  y · (Σ r + room),   where room = 1 - Σ weight.

Σ r + room is its *waste*. The search starts from the choice with Σ r = 0 and lets one slot after
another depart from it, in the order of r for each unit of weight (Pisinger 1995). Every state is a
whole choice. It is dropped if another dominates it, or if no later departure could bring it below
the least waste so far.
"""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.linear.segments import expanded, first_least, scan, starts_of
from livealloc.optimize.stepping import Pacer, Steps
from livealloc.problem.arrays import Bools, Floats, Ints, floats, ints
from livealloc.problem.guards import DIVISOR_FLOOR

# A choice this far past the capacity fits, and a bound gives up this much waste. Rounding is less.
_SLACK = 1e-9
# A price is sought for this many rounds, or to this much waste. Any price gives a right answer, and
# a near one gives it from fewer states.
_PRICE_ROUNDS, _NEAR_PRICE = 8, 1e-3
# No choice is sought that wastes more. At the best price, one wastes less than 1.
_MOST_WASTE = 4.0
# The most new states in one step, of all knapsacks together; and the most kept of any one. Past
# these a bound falls short of the best choice.
_MOST_NEW_STATES, _MOST_STATES = 200_000, 200
# A step passes over each state about this many times, and costs this much however few there are.
_STATE_WORK, _STEP_WORK = 10, 5000


class Packed(NamedTuple):
    # For each slot. Where nothing fits, they are the lightest.
    entries: Ints
    # For each knapsack: no choice that fits costs less. Infinite where none does.
    bounds: Floats


class Knapsacks:
    def __init__(self, knapsack: Ints, slot: Ints, weights: Floats) -> None:
        """`knapsack` is for each slot, and `slot` for each entry. Both count up from 0."""
        self._knapsack, self._slot, self._weights = knapsack, slot, weights
        self._starts, self._owner = starts_of(slot), knapsack[slot]
        self._count = int(knapsack.max(initial=-1)) + 1
        # What fitted last time is a good first answer to like costs.
        self._last = first_least(weights, slot, self._starts)
        self._hopeless = self._total(weights[self._last]) > 1 + _SLACK

    def pack(self, costs: Floats) -> Steps[Packed]:
        prices, fitting = self._prices(costs)
        priced = costs + prices[self._owner] * self._weights
        base = first_least(priced, self._slot, self._starts)
        bounds = self._total(priced[base]) - prices
        # Without a price the cheapest choice fits, or none does.
        units = np.where(prices > 0, prices, np.inf)
        waste = np.minimum((self._total(costs[fitting]) - bounds) / units, _MOST_WASTE)
        reduced = (priced - priced[base][self._slot]) / units[self._owner]
        reduced[base] = np.inf
        offered = np.flatnonzero(reduced < (waste - _SLACK)[self._owner])
        slots = self._slot[offered]
        moves = self._weights[offered] - self._weights[base[slots]]
        search = _Search(self._knapsack[slots], slots, reduced[offered], moves, waste)
        yield from search.run(1 - self._total(self._weights[base]))
        self._last = np.where(search.improved[self._knapsack], base, fitting)
        taken = offered[search.departures()]
        self._last[self._slot[taken]] = taken
        bounds += prices * (search.least_waste - 2 * _SLACK)
        return Packed(self._last, np.where(self._hopeless, np.inf, bounds))

    def _total(self, by_slot: Floats) -> Floats:
        return floats(np.bincount(self._knapsack, by_slot, self._count))

    def _prices(self, costs: Floats) -> tuple[Floats, Ints]:
        """Near the linear relaxation's, by chords between a choice that fits and one that does not.
        Also gives the cheapest choice that was seen to fit."""

        def sums(entries: Ints) -> Floats:
            return np.array([self._total(costs[entries]), self._total(self._weights[entries])])

        prices, fitting = np.zeros(self._count), self._last
        heavy, light = sums(fitting), sums(fitting)
        least, open_ = light[0], ~self._hopeless
        for turn in range(_PRICE_ROUNDS):
            chosen = first_least(
                costs + prices[self._owner] * self._weights, self._slot, self._starts
            )
            here = sums(chosen)
            fits = here[1] <= 1 + _SLACK
            fitting = np.where((fits & (here[0] < least))[self._knapsack], chosen, fitting)
            least = np.where(fits, np.minimum(here[0], least), least)
            if not turn:
                open_ &= ~fits
            elif (light[0] - here[0] <= prices * (here[1] - light[1] + _NEAR_PRICE))[open_].all():
                break
            heavy, light = np.where(fits, heavy, here), np.where(fits, here, light)
            chords = (light[0] - heavy[0]) / np.maximum(heavy[1] - light[1], _SLACK)
            prices = np.where(open_, np.maximum(chords, 0.0), 0.0)
        return prices, fitting


class _Step(NamedTuple):
    """For each state: the one before it, and its departure or -1. Then the states that go on."""

    parent: Ints
    departure: Ints
    kept: Ints


class _Search:
    """Dynamic programming over the departures from the base, which are in order of slot."""

    def __init__(
        self, owner: Ints, slot: Ints, reduced: Floats, moves: Floats, waste: Floats
    ) -> None:
        self._reduced, self._moves, self._waste = reduced, moves, waste.copy()
        self._trail: list[_Step] = []
        # For each knapsack: the step and the state of its best choice; the least that a state could
        # have reached which there was no room to keep.
        self._best, self._unexplored = np.full((2, len(waste)), -1), np.full(len(waste), np.inf)
        starts = starts_of(slot)
        ratios = reduced / (np.abs(moves) + DIVISOR_FLOOR)
        rates = [reduced, *(np.where(way * moves > 0, ratios, np.inf) for way in (1, -1))]
        least = np.array([np.minimum.reduceat(each, starts) for each in rates]).reshape(3, -1)
        order = np.lexsort((least[1:].min(axis=0), owner[starts]))
        owner = owner[starts][order]
        # For each slot in its turn. Of it and all later ones: the least r, and the least r for each
        # unit of weight that is added, and that is shed.
        self._starts, self._widths = starts[order], np.diff(starts, append=len(slot))[order]
        self._ahead = np.array(
            [scan(np.minimum, each[order][::-1], owner[::-1])[::-1] for each in least]
        )
        self._turns = np.bincount(owner, minlength=len(waste))
        self._first_turn = np.cumsum(self._turns) - self._turns
        self._reach = np.bincount(owner, np.maximum.reduceat(np.abs(moves), starts)[order])

    @property
    def improved(self) -> Bools:
        return np.asarray(self._best[0] >= 0)

    @property
    def least_waste(self) -> Floats:
        return floats(np.minimum(self._waste, self._unexplored))

    def run(self, base_room: Floats) -> Steps[None]:
        waste, pacer = self._waste, Pacer()
        owner = np.flatnonzero(self._turns)
        spent, room = np.zeros(len(owner)), base_room[owner]
        # Wider than the range of any room or cost, so that one sort serves all knapsacks.
        span = 2 * (_MOST_WASTE + np.abs(room).max(initial=0) + self._reach.max(initial=0))
        while len(owner):
            step = len(self._trail)
            turn = self._first_turn[owner] + step
            parent, within = expanded(self._widths[turn])
            departure = self._starts[turn][parent] + within
            worth = spent[parent] + self._reduced[departure] < waste[owner][parent]
            parent, departure = parent[worth], departure[worth]
            spent = np.append(spent, spent[parent] + self._reduced[departure])
            room = np.append(room, room[parent] - self._moves[departure])
            departure = np.append(np.full(len(owner), -1), departure)
            parent = np.append(np.arange(len(owner)), parent)
            owner = owner[parent]
            # From the lightest on, a state must be cheaper than all before it.
            order = np.argsort(owner * span - room)
            cost = (spent + room - owner * span)[order]
            order = order[np.append(True, cost[1:] < np.minimum.accumulate(cost)[:-1])]
            owner, spent, room = owner[order], spent[order], room[order]
            better = np.flatnonzero((room >= -_SLACK) & (spent + room < waste[owner]))
            # Of several for one knapsack, the last is the cheapest, and it is the one that stays.
            waste[owner[better]] = (spent + room)[better]
            self._best[0, owner[better]], self._best[1, owner[better]] = step, better
            kept = self._promising(owner, spent, room, step + 1)
            self._trail.append(_Step(parent[order], departure[order], kept))
            owner, spent, room = owner[kept], spent[kept], room[kept]
            yield from pacer.after(_STEP_WORK + _STATE_WORK * len(parent))

    def _promising(self, owner: Ints, spent: Floats, room: Floats, step: int) -> Ints:
        goes_on = np.flatnonzero(step < self._turns[owner])
        owner, room = owner[goes_on], room[goes_on]
        turn = self._first_turn[owner] + step
        least, adding, shedding = self._ahead[:, turn]
        over = -room - _SLACK
        to_fit = np.where(over > 0, shedding, 0.0) * over
        hope = spent[goes_on] + np.maximum(least, np.maximum(np.minimum(adding, 1) * room, to_fit))
        kept = np.flatnonzero(hope < self._waste[owner] - _SLACK)
        counts = np.bincount(owner[kept])
        work = int(self._widths[turn[kept]].sum())
        most = min(_MOST_STATES, 1 + int(counts.max(initial=0)) * _MOST_NEW_STATES // (1 + work))
        if counts.max(initial=0) > most:
            kept = kept[np.lexsort((hope[kept], owner[kept]))]
            rank = expanded(counts)[1]
            np.minimum.at(self._unexplored, owner[kept[rank == most]], hope[kept[rank == most]])
            kept = kept[rank < most]
        return goes_on[kept]

    def departures(self) -> Ints:
        """Those that the best choices make."""
        states, taken = ints([]), ints([])
        for step, (parent, departure, kept) in reversed(list(enumerate(self._trail))):
            states = np.append(kept[states], self._best[1, self._best[0] == step])
            taken, states = np.append(taken, departure[states]), parent[states]
        return taken[taken >= 0]
