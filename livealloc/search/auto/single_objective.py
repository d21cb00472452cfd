"""Lowers one measure: by prices first, exactly where that is cheap, else by evolution."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from livealloc.optimize.choice_table import ChoiceTable
from livealloc.optimize.core_knapsack import CoreKnapsack
from livealloc.optimize.exhaustive import can_enumerate, every_plan
from livealloc.optimize.goal import Goal
from livealloc.optimize.lagrangian import lagrangian_relaxation
from livealloc.optimize.sqp import Effort
from livealloc.problem.arrays import TINY, Floats
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.search.auto.base import AutoSearch
from livealloc.search.auto.trades import propose_trades
from livealloc.search.auto.variation import random_genes, vary
from livealloc.search.base import distinct

# Every figure here was chosen by trial. A pair named BATCH is the most and the fewest plans.
# The search ends after this many generations without a gain. Those with SQP cost far more.
_PATIENCE, _SQP_PATIENCE = 200, 16
# The share of that patience for a search that serves another, and after a proof has failed.
BRIEF_PATIENCE, _PATIENCE_AFTER_PROOFS = 0.25, 0.125
# The share by which the objective, or else the violation, must fall to count as a gain.
_GAIN, _VIOLATION_GAIN = 1e-7, 1e-4
# SQP leads many starts to one end, so plans that score within this share are taken for one.
_ALIKE_AFTER_SQP = 1e-4

# SQP for one plan: roughly, and then fully up to this many times. A warm start takes only the first
# few of these steps.
_ROUGH, _FULL, _FULL_RUNS = Effort(30, 1e-4), Effort(30, 1e-11), 3
_WARM_STEPS = 2
# SQP for the last revision's runners-up, and for a generation.
_RUNNERS_UP, _OFFSPRING = Effort(10, 1e-5), Effort(14, 1e-5)
# Below this cumulative hazard in every program, their mean reliability is as good as linear in it.
_NEARLY_LINEAR = 0.1

# Partial plans kept, and units taken in, by each attempt at a proof. The first is a quick one.
_PROOF_SIZES = ((100, 16), (300, 400), (2000, 400), (12_000, 400))
# The most attempts at one size, each from the better plan that the last one found.
_PROOFS_PER_SIZE = 4
# Changes are summed from the old plan, so a fall to below this share is too rough for a proof.
_PRECISE_SHARE = 1e-3

# A plan is drawn from the elite at a uniform share to this power: the higher, the nearer the best.
_MATE_BIAS, _PARENT_BIAS, _START_BIAS = 1, 3, 4
# The spreads, one of which is drawn, of the logarithms of the prices that a trade is made at.
_PRICE_NOISES = (0.0, 0.1, 0.5)

# Whole numbers only: the states that a trade keeps, the trades scored, and the most offspring.
_TRADE_WIDTH, _TRADE_BATCH, _MOST_OFFSPRING = 120, (120, 8), 200
# Far jumps only pay where a few trades can lead all the way back: up to this many units. A draw
# below the first figure then restarts afresh, and one below the second from a child.
_MOST_UNITS_TO_JUMP, _FRESH_BELOW, _CHILD_BELOW = 40, 0.5, 0.8
# Fresh starts: the most drawn at once, of which one in this many is kept, and the range of the
# share of units that each backs.
_MOST_STARTS, _STARTS_PER_KEPT, _BACKED_SHARES = 160, 8, (0.1, 0.7)

# With SQP: a generation, the states that a trade keeps, and the trades made without elastic slack.
_SQP_BATCH, _SQP_TRADE_WIDTH, _FIRM_TRADE_BATCH = (96, 3), 400, (200, 12)
# The chance that a trade has elastic slack; the fall in each continuous choice, in its own unit, by
# which that is measured; and the spread of its logarithm.
_ELASTIC_CHANCE, _ELASTIC_STEP, _ELASTIC_NOISE = 0.75, 0.5, 0.5
# Trades fill up to this share of a generation, but may always take this many places.
_TRADED_SHARE, _FEWEST_TRADED = 2 / 3, 2
# Children bred for each place, since some are not affordable.
_CHILDREN_PER_PLACE = 2
# A generation of up to this many plans starts SQP from the best plan's prices.
_MOST_SHARING_PRICES = 8


class SingleObjectiveSearch:
    def __init__(
        self,
        auto: AutoSearch,
        objective: int,
        start: Population,
        prices: Floats | None = None,
        patience: float = 1.0,
    ) -> None:
        self._auto, self._problem, self._rng = auto, auto.problem, auto.rng
        self.goal = Goal.of(auto.problem, objective)
        self._patience = patience * (_SQP_PATIENCE if auto.has_continuous else _PATIENCE)
        # The best plans so far, best first.
        self.elite = start[:0]
        self.prices = np.zeros(auto.problem.measures.count) if prices is None else prices
        self.proven = False
        self.bound: float | None = None
        self._first = start[:1]
        self._starts: list[Population] = []
        self.admit(start)

    def admit(self, members: Population) -> None:
        pool = self.elite + members
        order = pool.ranking(self.goal.objective)
        loss, violation = pool.values[order, self.goal.objective], pool.violation[order]
        alike = _ALIKE_AFTER_SQP if self._auto.has_continuous else TOLERANCE
        differs = (np.abs(np.diff(loss)) > alike * loss[1:]) | (
            np.diff(violation) > alike * violation[1:]
        )
        self.elite = pool[order[np.append(True, differs)][: self._auto.batch(self._auto.size)]]

    def steps(self) -> Iterator[None]:
        auto, genome = self._auto, self._problem.genome
        if not genome.size:
            self.proven = True
            yield
            return
        if not genome.is_whole.any() and self._problem.measures.structure.only_series:
            yield from self._refine(self._first.genes)
            if self._meets_floor() or self._is_convex():
                return
        elif auto.has_continuous and auto.past is not None:
            yield from islice(self._refine(self._first.genes), _WARM_STEPS)
            # A runner-up of the last revision is the likeliest to have taken the lead.
            before = self._standing
            self.admit(auto.sqp(self.elite.genes, self.goal, _RUNNERS_UP)[0])
            if self._standing != before:
                yield from islice(self._refine(self.elite.genes[:1]), _WARM_STEPS)
        if can_enumerate(self._problem, self._table):
            for genes in every_plan(self._problem, self._table):
                self.admit(auto.evaluate(genes))
                yield
            self.proven = True
            return
        yield from self._relax()
        if not self.elite.feasible[0] and self.goal.objective != SYSTEM:
            # Targets are out of reach so far: go as far towards them as the budgets allow.
            reach = SingleObjectiveSearch(auto, SYSTEM, self.elite, patience=BRIEF_PATIENCE)
            for _ in reach.steps():
                self.admit(reach.elite)
                yield
                if self.elite.feasible[0]:
                    break
        if self._table.provable:
            yield from self._prove()
        yield from self._evolve()

    @cached_property
    def _table(self) -> ChoiceTable:
        shared = self._auto.table
        # A front's tables are thinned to serve every objective, which leaves few rows for this one.
        thinned = len(self._problem.objective_rows) > 1 and not shared.exact
        grouped = shared.count < len(self._problem.names)
        return ChoiceTable(self._problem, [self.goal.objective]) if thinned and grouped else shared

    @property
    def _standing(self) -> tuple[float, float]:
        return float(self.elite.violation[0]), float(self.elite.values[0, self.goal.objective])

    def _meets_floor(self) -> bool:
        violation, loss = self._standing
        floor = max(self._problem.floor[self.goal.objective], self.bound or 0.0)
        self.proven |= not violation and loss <= floor * (1 + TOLERANCE)
        return self.proven

    def _is_convex(self) -> bool:
        """For a series: whether the plan from SQP is all but certainly the best."""
        problem = self._problem
        structure = problem.measures.structure
        if not self.elite.feasible[0]:
            return False
        cumulative_hazards = structure.cumulative_hazards(
            problem.features(problem.genome.decode(self.elite.genes[:1]))[0]
        )
        single = (problem.continuous_modules.most == 1).all()
        return bool(
            single and (len(cumulative_hazards) == 1 or cumulative_hazards.max() < _NEARLY_LINEAR)
        )

    def _refine(self, genes: Floats) -> Iterator[None]:
        """Take one plan quickly to near its best, which is worth publishing, then all the way."""
        for effort in (_ROUGH, *[_FULL] * _FULL_RUNS):
            members, result = self._auto.sqp(genes, self.goal, effort, self.prices[:, None])
            genes = members.genes
            self.prices = np.where(self._problem.movable_rows, result.prices[:, 0], self.prices)
            self.admit(members)
            yield
            if result.converged and effort is _FULL:
                return

    def _relax(self) -> Iterator[None]:
        auto, table = self._auto, self._table
        relaxed = lagrangian_relaxation(table, self.goal, self.prices[:, None])
        auto.evaluations += relaxed.evaluations
        self.prices = self._relaxed_prices = relaxed.prices[:, 0]
        self.bound = float(relaxed.bound[0]) if np.isfinite(relaxed.bound[0]) else None
        genes = table.genes_of(relaxed.picks)
        self.admit(auto.evaluate(genes))
        if auto.has_continuous:
            yield from self._refine(genes)
        elif not table.provable:
            yield

    def _prove(self) -> Iterator[None]:
        for size in _PROOF_SIZES:
            for _ in range(_PROOFS_PER_SIZE):
                before = self._standing
                around = CoreKnapsack(self._table, self.elite.genes[0], self.goal, self.prices)
                found = around.exact(*size)
                members = self._auto.evaluate(found.genes)
                self.admit(members)
                precise = before[0] == 0 and self._standing[1] > _PRECISE_SHARE * before[1]
                self.proven = found.complete and precise and bool(members.feasible.all())
                yield
                if self.proven:
                    return
                if self._standing == before:
                    break
        self._patience *= _PATIENCE_AFTER_PROOFS

    def _evolve(self) -> Iterator[None]:
        auto, idle = self._auto, 0
        refined, current = self._standing, self.elite[:1]
        while not self._meets_floor() and idle < self._patience:
            violation, loss = self._standing
            if auto.has_continuous:
                self._sqp_generation()
            else:
                current = self._whole_generation(current)
            gained = self._standing[0] < violation * (1 - _VIOLATION_GAIN) or (
                not violation and self._standing[1] < loss * (1 - _GAIN)
            )
            idle = 0 if gained else idle + 1
            if auto.has_continuous and self._standing != refined:
                yield from self._refine(self.elite.genes[:1])
                refined = self._standing
            yield

    def _offspring(self, count: int) -> Floats:
        auto, genes = self._auto, self.elite.genes
        parents, mates = (
            genes[(len(genes) * self._rng.random(count) ** bias).astype(int)]
            for bias in (_PARENT_BIAS, _MATE_BIAS)
        )
        return auto.repair(vary(auto.genome, self._table, parents, mates, self._rng))

    def _draw_start(self) -> Population:
        return self.elite[[int(len(self.elite) * self._rng.random() ** _START_BIAS)]]

    def _trades(self, plan: Population, prices: Floats, width: int, count: int) -> Floats:
        """At prices scaled to the plan's own standing, and perturbed so that runs differ."""
        rng = self._rng
        worse = plan.values[0, self.goal.objective] / (self._standing[1] + TINY)
        noise = np.exp(rng.normal(0.0, rng.choice(_PRICE_NOISES), len(prices)))
        prices = prices * noise * (worse if self.goal.objective == SYSTEM else 1.0)
        around = CoreKnapsack(self._table, plan.genes[0], self.goal, prices)
        return propose_trades(around, rng, width, count)

    def _whole_generation(self, current: Population) -> Population:
        """Iterated local search: trade from the current plan while that helps, then restart."""
        auto = self._auto
        traded = self._trades(current, self.prices, _TRADE_WIDTH, auto.batch(*_TRADE_BATCH))
        members = auto.evaluate(traded) + current
        best = members[members.ranking(self.goal.objective)[:1]]
        self.admit(members)
        standings = [
            (plan.violation[0], plan.values[0, self.goal.objective]) for plan in (best, current)
        ]
        if standings[0] < standings[1]:
            return best
        children = auto.evaluate(self._offspring(auto.batch(_MOST_OFFSPRING)))
        self.admit(children)
        draw = self._rng.random() if self._table.count <= _MOST_UNITS_TO_JUMP else 1.0
        if draw < _FRESH_BELOW:
            return self._fresh_start()
        if draw < _CHILD_BELOW:
            return children[:1]
        return self._draw_start()

    def _fresh_start(self) -> Population:
        """A plan that spends on a few units only: in a network, the best often backs one path."""
        auto, table, rng = self._auto, self._table, self._rng
        if not self._starts:
            count = auto.batch(_MOST_STARTS)
            backed = rng.random((count, table.count)) < rng.uniform(*_BACKED_SHARES, (count, 1))
            drawn = random_genes(table, count, rng)
            genes = np.where(backed[:, table.unit_of_gene], drawn, auto.repair.thriftiest)
            members = auto.evaluate(auto.repair.within_budgets(genes))
            kept = members.ranking(self.goal.objective)[: max(1, count // _STARTS_PER_KEPT)]
            self._starts = [members[[place]] for place in kept.tolist()]
        return self._starts.pop(0)

    def _elastic_slack(self, plan: Population) -> Floats:
        """Roughly how much of each limit SQP would free if its price rose e-fold."""
        problem, genome = self._problem, self._problem.genome
        continuous_choice, unit = (
            plan.genes[0, genome.continuous],
            problem.continuous_modules.choice_scale,
        )
        inside = (continuous_choice > genome.lower[genome.continuous]) & (
            continuous_choice < genome.upper[genome.continuous]
        )
        lowered = plan.genes.copy()
        lowered[0, genome.continuous] -= inside * unit * _ELASTIC_STEP
        moved = self._auto.evaluate(np.maximum(lowered, genome.lower)).values[0] - plan.values[0]
        slack = np.abs(moved) * problem.movable_rows * np.exp(self._rng.normal(0.0, _ELASTIC_NOISE))
        slack[self.goal.objective] = 0.0
        return np.asarray(slack)

    def _sqp_generation(self) -> None:
        """A memetic generation: trades into new modes, and offspring, each improved by SQP."""
        auto, table, rng = self._auto, self._table, self._rng
        count, parent = auto.batch(*_SQP_BATCH), self._draw_start()
        if rng.random() < _ELASTIC_CHANCE:
            around = CoreKnapsack(table, parent.genes[0], self.goal, self.prices)
            slack = self._elastic_slack(parent)
            traded = propose_trades(around, rng, _SQP_TRADE_WIDTH, count, slack)
        else:
            most = auto.batch(*_FIRM_TRADE_BATCH)
            traded = self._trades(parent, self._relaxed_prices, _SQP_TRADE_WIDTH, most)
        modes = np.append(table.mode_of(self.elite.genes), table.mode_of(traded))
        new = np.sort(np.unique(modes, return_index=True)[1]) - len(self.elite)
        traded = traded[new[new >= 0][: max(_FEWEST_TRADED, int(count * _TRADED_SHARE))]]
        children = self._offspring(_CHILDREN_PER_PLACE * count)
        children = children[auto.affordable(children, self.goal)]
        genes = distinct(np.vstack([traded, children, parent.genes]))[:count]
        prices = self.prices[:, None] if count <= _MOST_SHARING_PRICES else None
        self.admit(auto.sqp(genes, self.goal, _OFFSPRING, prices)[0])
