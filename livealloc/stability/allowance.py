"""Which plans are close enough to the best for `stability` to accept.

On a front, a plan is measured against the point nearest to the last plan, and may be worse by the
share on each objective. With `pick: knee`, that point is one whose objectives, each scaled to the
front's span, sum to within the share of the knee's. With another `pick`, it is the picked point.
"""

import math
from typing import NamedTuple

import numpy as np

from livealloc.optimize.goal import Goal
from livealloc.problem.arrays import TINY, Bools, Floats
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.fronts import normalised
from livealloc.search.outcome import Outcome, choose


class Allowance(NamedTuple):
    """Feasible, and on no objective more than the model's share worse than `best`."""

    best: Population
    # Lowers the main objective, within the model's limits and the allowance on the others.
    goal: Goal
    # For each measure, the most that it may be.
    most: Floats

    @classmethod
    def around(cls, problem: Problem, best: Population) -> "Allowance":
        rows, factor = problem.objective_rows, 1 + problem.model.stability
        most = problem.limits.allowed.copy()
        for row in rows:
            value = float(best.values[0, row])
            worst = _with_unreliability_times(value, factor) if row == SYSTEM else value * factor
            most[row] = min(most[row], worst)
        objective = SYSTEM if SYSTEM in rows else rows[0]
        allowed = most[:, None].copy()
        allowed[objective] = np.inf
        return cls(best, Goal(objective, allowed, problem.row_weights), most)

    def admits(self, plans: Population) -> Bools:
        within = (plans.values <= self.most * (1 + TOLERANCE)).all(axis=1)
        return np.asarray(plans.feasible & within)


def _with_unreliability_times(cumulative_hazard: float, factor: float) -> float:
    """The cumulative hazard of `factor` times the unreliability."""
    unreliability = -math.expm1(-cumulative_hazard) * factor
    return max(cumulative_hazard, -math.log1p(-unreliability)) if unreliability < 1 else math.inf


def nearly_picked(
    problem: Problem, front: Population, picked: Population, slack: float
) -> Population:
    """The plans of a front that `pick` could as well have chosen.

    A knee is a shallow optimum, which a slight change can send far along the front.
    """
    if problem.model.pick != "knee":
        return picked
    front = picked + front
    shortfall = normalised(front.midpoints).sum(axis=1)
    return front[np.abs(shortfall - shortfall[0]) <= slack]


def nearest(front: Population, plan: Population) -> Population:
    """The plan of the front that `plan` falls least short of, on its worst objective."""
    shortfall = np.log(plan.objectives + TINY) - np.log(front.objectives + TINY)
    return front[np.lexsort((np.abs(shortfall).sum(axis=1), shortfall.max(axis=1)))[:1]]


def placed_on_front(problem: Problem, found: Population, plan: Population) -> Outcome:
    """`plan` takes the place in the front of those that beat it or that it beats."""
    front = choose(problem, found).front
    ahead = front.midpoints - plan.midpoints
    front = front[np.flatnonzero((ahead < 0).any(axis=1) & (ahead > 0).any(axis=1))]
    if len(front) >= problem.model.search.front:
        front = front[(front.genes != nearest(front, plan).genes).any(axis=1)]
    front = plan + front
    order = np.lexsort((*front.objectives.T[::-1], front.loss))
    return Outcome(plan, front[order], int(order.argmin()))


def share_given_up(plan: Population, best: Population) -> float:
    """On the objective where `plan` is furthest behind."""
    behind = (plan.objectives - best.objectives) / (best.objectives + TINY)
    return float(max(0.0, behind.max()))
