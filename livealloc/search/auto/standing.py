"""How far a search on one measure has come: its best plans, and how good any plan could be."""

import math
from dataclasses import replace

import numpy as np

from livealloc.optimize.goal import Goal
from livealloc.problem.arrays import Floats
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.population import Population
from livealloc.problem.problem import overshoot
from livealloc.search.auto.base import AutoSearch

# A search for the plan ends once its plan is within this share of its bound.
GAP_TOLERANCE = 1e-4
# A bound this near meets the plan. It is the tolerance that HiGHS works to.
PROOF_TOLERANCE = 1e-9
# SQP leads many starts to one end, so plans that score within this share are taken for one.
_ALIKE_AFTER_SQP = 1e-4


class Standing:
    def __init__(
        self,
        auto: AutoSearch,
        goal: Goal,
        start: Population,
        prices: Floats | None = None,
        gap: float = GAP_TOLERANCE,
    ) -> None:
        problem = auto.problem
        self.auto, self.goal, self.gap = auto, goal, gap
        self._capped = np.flatnonzero(goal.allowed[:, 0] < problem.limits.allowed)
        # The best plans so far, best first. A plan that passes one of the goal's caps is
        # infeasible.
        self.elite = start[:0]
        self.prices = np.zeros(problem.measures.count) if prices is None else prices
        # No feasible plan's measure is below this. It is infinite where none is feasible.
        self.bound = 0.0
        self.admit(start)

    @property
    def violation(self) -> float:
        return float(self.elite.violation[0])

    @property
    def loss(self) -> float:
        return float(self.elite.values[0, self.goal.objective])

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return self.violation, self.loss

    @property
    def to_beat(self) -> float:
        return math.inf if self.violation else self.loss

    @property
    def proven(self) -> bool:
        """That the plan is the best there is, or that none is feasible."""
        return self.within(PROOF_TOLERANCE)

    @property
    def closed(self) -> bool:
        return self.within(self.gap)

    def within(self, gap: float) -> bool:
        return self.bound >= self.to_beat * (1 - gap)

    def offer(self, genes: Floats) -> None:
        self.admit(self.auto.evaluate(genes))

    def admit(self, plans: Population) -> None:
        objective, capped = self.goal.objective, self._capped
        if len(capped):
            beyond = overshoot(plans.values[:, capped], self.goal.allowed[capped, 0]).sum(axis=1)
            plans = replace(plans, violation=plans.violation + beyond)
        pool = self.elite + plans
        order = pool.ranking(objective)
        loss, violation = pool.values[order, objective], pool.violation[order]
        alike = _ALIKE_AFTER_SQP if self.auto.has_continuous else TOLERANCE
        differs = (np.abs(np.diff(loss)) > alike * loss[1:]) | (
            np.diff(violation) > alike * violation[1:]
        )
        self.elite = pool[order[np.append(True, differs)][: self.auto.batch(self.auto.size)]]

    def raise_bound(self, bound: float) -> None:
        """`bound` need only hold for the plans that beat the best so far."""
        if bound > self.auto.problem.limits.allowed[self.goal.objective] * (1 + PROOF_TOLERANCE):
            bound = math.inf
        if bound > self.bound:
            self.bound = min(bound, self.to_beat)

    def raise_to_floor(self) -> None:
        """With every module at its best, on each measure alone."""
        floor, overloaded = self.auto.problem.floor, self.auto.problem.modules.overloaded
        hopeless = len(overloaded) or overshoot(floor, self.goal.allowed[:, 0]).any()
        self.raise_bound(math.inf if hopeless else float(floor[self.goal.objective]))
