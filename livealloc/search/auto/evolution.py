"""Evolution, for what is neither convex nor a linear programme: networks, and mixed choices."""

from collections.abc import Callable

import numpy as np

from livealloc.optimize.continuous.sqp import Effort
from livealloc.optimize.core_knapsack import CoreKnapsack
from livealloc.optimize.stepping import Steps
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import TINY, Floats
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.search.auto.standing import Standing
from livealloc.search.auto.trades import propose_trades
from livealloc.search.auto.variation import random_genes, vary
from livealloc.search.base import distinct

# Every figure here was chosen by trial. A pair named BATCH is the most and the fewest plans.
# It ends after this many generations without a gain. Those with SQP cost far more.
_PATIENCE, _SQP_PATIENCE = 200, 16
# The share by which the objective, or else the violation, must fall to count as a gain.
_GAIN, _VIOLATION_GAIN = 1e-7, 1e-4
_OFFSPRING = Effort(14, 1e-5)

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


class Evolution:
    def __init__(self, standing: Standing, table: ChoiceTable, relaxed_prices: Floats) -> None:
        self._standing, self._table, self._relaxed_prices = standing, table, relaxed_prices
        self._auto = auto = standing.auto
        self._problem, self._rng = auto.problem, auto.rng
        self._starts: list[Population] = []

    def steps(self, patience: float, refine: Callable[[], Steps[None]]) -> Steps[None]:
        """`patience` is a share of the usual. `refine` takes a new best plan all the way."""
        standing, continuous, idle = self._standing, self._auto.has_continuous, 0
        patience *= _SQP_PATIENCE if continuous else _PATIENCE
        current = standing.elite[:1]
        while idle < patience and (standing.violation or not standing.closed):
            violation, loss = standing.rank
            if continuous:
                yield from self._sqp_generation()
            else:
                current = self._whole_generation(current)
            gained = standing.violation < violation * (1 - _VIOLATION_GAIN) or (
                not violation and standing.loss < loss * (1 - _GAIN)
            )
            idle = 0 if gained else idle + 1
            if continuous and standing.rank != (violation, loss):
                yield from refine()
            yield None

    def _offspring(self, count: int) -> Floats:
        auto, genes = self._auto, self._standing.elite.genes
        parents, mates = (
            genes[(len(genes) * self._rng.random(count) ** bias).astype(int)]
            for bias in (_PARENT_BIAS, _MATE_BIAS)
        )
        return auto.repair(vary(auto.genome, self._table, parents, mates, self._rng))

    def _draw_start(self) -> Population:
        return self._standing.elite[
            [int(len(self._standing.elite) * self._rng.random() ** _START_BIAS)]
        ]

    def _trades(self, plan: Population, prices: Floats, width: int, count: int) -> Floats:
        """At prices scaled to the plan's own standing, and perturbed so that runs differ."""
        rng = self._rng
        worse = plan.values[0, self._standing.goal.objective] / (self._standing.loss + TINY)
        noise = np.exp(rng.normal(0.0, rng.choice(_PRICE_NOISES), len(prices)))
        prices = prices * noise * (worse if self._standing.goal.objective == SYSTEM else 1.0)
        around = CoreKnapsack(self._table, plan.genes[0], self._standing.goal, prices)
        return propose_trades(around, rng, width, count)

    def _whole_generation(self, current: Population) -> Population:
        """Iterated local search: trade from the current plan while that helps, then restart."""
        auto = self._auto
        traded = self._trades(
            current, self._standing.prices, _TRADE_WIDTH, auto.batch(*_TRADE_BATCH)
        )
        members = auto.evaluate(traded) + current
        best = members[members.ranking(self._standing.goal.objective)[:1]]
        self._standing.admit(members)
        standings = [
            (plan.violation[0], plan.values[0, self._standing.goal.objective])
            for plan in (best, current)
        ]
        if standings[0] < standings[1]:
            return best
        children = auto.evaluate(self._offspring(auto.batch(_MOST_OFFSPRING)))
        self._standing.admit(children)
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
            kept = members.ranking(self._standing.goal.objective)[
                : max(1, count // _STARTS_PER_KEPT)
            ]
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
        slack[self._standing.goal.objective] = 0.0
        return np.asarray(slack)

    def _sqp_generation(self) -> Steps[None]:
        """A memetic generation: trades into new modes, and offspring, each improved by SQP."""
        auto, table, rng = self._auto, self._table, self._rng
        count, parent = auto.batch(*_SQP_BATCH), self._draw_start()
        if rng.random() < _ELASTIC_CHANCE:
            around = CoreKnapsack(
                table, parent.genes[0], self._standing.goal, self._standing.prices
            )
            slack = self._elastic_slack(parent)
            traded = propose_trades(around, rng, _SQP_TRADE_WIDTH, count, slack)
        else:
            most = auto.batch(*_FIRM_TRADE_BATCH)
            traded = self._trades(parent, self._relaxed_prices, _SQP_TRADE_WIDTH, most)
        modes = np.append(table.mode_of(self._standing.elite.genes), table.mode_of(traded))
        new = np.sort(np.unique(modes, return_index=True)[1]) - len(self._standing.elite)
        traded = traded[new[new >= 0][: max(_FEWEST_TRADED, int(count * _TRADED_SHARE))]]
        children = self._offspring(_CHILDREN_PER_PLACE * count)
        children = children[auto.affordable(children, self._standing.goal)]
        genes = distinct(np.vstack([traded, children, parent.genes]))[:count]
        prices = self._standing.prices[:, None] if count <= _MOST_SHARING_PRICES else None
        plans, _ = yield from auto.sqp(genes, self._standing.goal, _OFFSPRING, prices)
        self._standing.admit(plans)
