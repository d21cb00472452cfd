"""Searches for the admitted plan that moves the fewest modules.

It starts from the best plan and restores as many modules as it can, which is quick. Then it starts
from the last plan and moves one module more at a time, keeping a beam of promising plans: that
finds the few large moves which the best plan, with its many small ones, does not contain.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from livealloc.optimize.continuous.sqp import Effort, sqp
from livealloc.optimize.lagrangian import lagrangian_relaxation
from livealloc.optimize.stepping import finish
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.stability.allowance import Allowance
from livealloc.stability.neighbours import Neighbours, Way


class _Sizes(NamedTuple):
    # The work of one step, in units of `Problem.size`, and the most plans that it takes.
    work: int
    most_plans: int
    # The most moves that a beam adds.
    depth: int
    # Plans scored for each that a beam keeps, and how many more beside.
    plans_per_kept: int
    spare_plans: int
    # The most numbers of moves that are tried at once.
    probes: int


# All of these trade time against moves, and were chosen by trial.
# Where plans need SQP, and where they are only scored.
_WITH_SQP = _Sizes(12_000, most_plans=64, depth=24, plans_per_kept=6, spare_plans=0, probes=8)
_SCORED = _Sizes(200_000, most_plans=1500, depth=300, plans_per_kept=2, spare_plans=4, probes=256)
_FEWEST_PLANS = 3
# The most neighbours that one step estimates.
_MOST_ESTIMATES = 60_000
# The beam before the first push.
_QUICK_WIDTH, _QUICK_DEPTH = 3, 12
# A beam that is deeper than this is narrower in proportion.
_FULL_WIDTH_DEPTH = 8
# Rounds of other settings for the modules that have to move, and of swaps that restore nothing.
_FORCED_ROUNDS, _SWAP_ROUNDS = 3, 3
# SQP for candidates and for the last plan; and SQP or relaxation for the prices.
_ROUGH, _FULL = Effort(12, 1e-6), Effort(30, 1e-11)
_PRICING, _PRICING_ROUNDS = Effort(8, 1e-6), 24


class _Pool(NamedTuple):
    plans: Population
    # (row, plan), where the plans went through SQP.
    prices: Floats | None


class FewestMoves:
    def __init__(self, problem: Problem, allowance: Allowance, held: Floats, forced: Bools) -> None:
        """`held` is the last plan's genes, `forced` the modules that have to move all the same."""
        self._problem, self._allowance, self._held = problem, allowance, held
        self._forced = problem.parts.with_siblings(forced)
        # For each gene. A module that moves may change its risks too, at no further cost.
        self._module = problem.parts.module[problem.genome.owner]
        self._has_continuous = len(problem.genome.continuous_owners) > 0
        self._sizes = sizes = _WITH_SQP if self._has_continuous else _SCORED
        self._batch = min(max(sizes.work // problem.size, _FEWEST_PLANS), sizes.most_plans)
        # Always admitted.
        self.plan = allowance.best
        self.offer(problem.score(held))

    def offer(self, plans: Population) -> bool:
        """Keep the best of these that is admitted, if it is better. True if any was admitted."""
        admitted = plans[self._allowance.admits(plans)]
        if len(admitted):
            pool = admitted + self.plan
            loss = pool.values[:, self._allowance.goal.objective]
            self.plan = pool[np.lexsort((loss, self._moves(pool.genes)))[:1]]
        return len(admitted) > 0

    def plan_or(self, preferred: Population | None) -> Population:
        """`preferred`, if it is admitted, unless the plan so far beats it on moves and loss."""
        if preferred is None or not self._allowance.admits(preferred)[0]:
            return self.plan
        both = preferred + self.plan
        moves, loss = self._moves(both.genes), both.values[:, self._allowance.goal.objective]
        as_good = moves[1] <= moves[0] and loss[1] <= loss[0]
        better = moves[1] < moves[0] or loss[1] < loss[0] * (1 - TOLERANCE)
        return self.plan if as_good and better else preferred

    def quickly(self) -> None:
        """A small, bounded effort, so that even the first plan to be pushed moves few."""
        for _ in self._fewest_by_need():
            pass
        if self._fewest and not self._has_continuous:
            for _ in self._beam(min(self._width, _QUICK_WIDTH), min(self._fewest, _QUICK_DEPTH), 0):
                pass

    def steps(self) -> Iterator[None]:
        if not self._fewest and not self._forced[self._problem.genome.owner].any():
            return
        yield from self._fewest_by_need()
        depth = self._sizes.depth
        narrowing = max(_FULL_WIDTH_DEPTH, min(self._fewest, depth))
        width = max(1, self._width * _FULL_WIDTH_DEPTH // narrowing)
        yield from self._beam(width, self._fewest, max(0, self._fewest - depth))
        yield from self._swap(width, depth)
        if self._has_continuous:
            self.offer(self._settle(self.plan.genes, _FULL).plans)

    @property
    def _fewest(self) -> int:
        return int(self._moves(self.plan.genes)[0])

    @property
    def _width(self) -> int:
        widest = self._batch // self._sizes.plans_per_kept
        return max(1, min(widest, _MOST_ESTIMATES // self._neighbours.count))

    def _moves(self, genes: Floats) -> Ints:
        """For each plan, the modules that it moves by choice."""
        count, owner = len(self._forced), self._problem.genome.owner
        plan, gene = np.nonzero((genes != self._held) & ~self._forced[owner])
        return np.bincount(
            np.unique(plan * count + self._module[gene]) // count, minlength=len(genes)
        )

    def _fewest_by_need(self) -> Iterator[None]:
        """Find how few of the best plan's moves, taken in order of need, are enough."""
        if not self._fewest:
            return
        low, high = -1, self._fewest
        probes = min(self._batch, self._sizes.probes)
        while high - low > 1:
            spaced = np.geomspace(low + 2, high + 1, probes + 1)[:-1] - 1
            counts = np.unique(np.rint(spaced).clip(low + 1, high - 1).astype(np.intp))
            if high - low - 1 <= probes:
                counts = np.arange(low + 1, high)
            plans = self._settle(self._first_moves(counts)).plans
            self.offer(plans)
            high = int(counts[self._allowance.admits(plans)].min(initial=high))
            low = int(counts[counts < high].max(initial=low))
            yield

    def _first_moves(self, counts: Ints) -> Floats:
        taken = self._rank[self._module] < counts[:, None]
        return np.where(taken, self._allowance.best.genes, self._held)

    @cached_property
    def _rank(self) -> Ints:
        order = self._problem.parts.module[self._neighbours.by_need()]
        order = order[np.sort(np.unique(order, return_index=True)[1])]
        rank = np.full(len(self._forced), len(self._forced))
        rank[order] = np.arange(len(order))
        return rank

    def _beam(self, width: int, most: int, least: int) -> Iterator[None]:
        if not most and not (self._forced.any() and self._problem.genome.is_whole.any()):
            return
        pool = self._settle(self._first_moves(np.array([least])))
        for moves in range(least, most + 1):
            if moves > least:
                pool = self._spread(pool, "move", width)
                yield
            for _ in range(1 if moves else _FORCED_ROUNDS):
                pool = self._spread(pool, "reset", width)
            if self._fewest <= moves or not len(pool.plans):
                return
            yield

    def _swap(self, width: int, most_steps: int) -> Iterator[None]:
        """Restore one module, and trade the others until the plan is admitted again."""
        pool, rounds = self._settle(self.plan.genes), 0
        for _ in range(most_steps):
            fewest = self._fewest
            if not fewest or rounds > _SWAP_ROUNDS:
                return
            pool = self._spread(self._spread(pool, "restore", width), "reset", width)
            yield
            if self._fewest < fewest:
                pool, rounds = self._settle(self.plan.genes), 0
            else:
                pool, rounds = self._spread(pool, "move", width), rounds + 1
                yield

    def _spread(self, pool: _Pool, way: Way, width: int) -> _Pool:
        """The fittest neighbours. All that are scored on the way are offered."""
        if not len(pool.plans) or (way == "reset" and not self._problem.genome.is_whole.any()):
            return pool
        count = min(self._batch, self._sizes.plans_per_kept * width + self._sizes.spare_plans)
        genes = self._neighbours.promising(pool.plans, way, count, pool.prices)
        if not len(genes):
            return pool if way == "reset" else _Pool(pool.plans[:0], None)
        plans, prices = self._settle(genes)
        self.offer(plans)
        if way == "reset":
            plans += pool.plans
            if prices is not None and pool.prices is not None:
                prices = np.hstack([prices, pool.prices])
        kept = self._neighbours.fittest(plans, width)
        return _Pool(plans[kept], None if prices is None else prices[:, kept])

    def _settle(self, genes: Floats, effort: Effort = _ROUGH) -> _Pool:
        """Score plans, with the continuous choices of their moved modules at their best."""
        problem = self._problem
        if not self._has_continuous:
            return _Pool(problem.score(genes), None)
        result = finish(
            sqp(
                problem,
                genes,
                self._allowance.goal,
                effort,
                np.repeat(self._prices[:, None], len(genes), axis=1),
                frozen=~self._neighbours.free(genes)[:, problem.genome.owner],
            )
        )
        return _Pool(problem.score(result.genes), result.prices)

    @cached_property
    def _prices(self) -> Floats:
        """What each limit is worth at the best plan, in the main objective's measure."""
        problem, goal = self._problem, self._allowance.goal
        if problem.genome.is_whole.any():
            table = finish(ChoiceTable.of(problem))
            return finish(lagrangian_relaxation(table, goal, rounds=_PRICING_ROUNDS)).prices[:, 0]
        best = self._allowance.best.genes
        return finish(sqp(problem, best, goal, _PRICING)).prices[:, 0]

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self._problem, self._allowance, self._held, self._forced, self._prices)
