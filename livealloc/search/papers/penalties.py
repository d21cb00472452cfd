"""How the interval paper and the swarm paper fold broken limits into the objectives.

The first adds the amounts over budget to every objective. It has no targets, so a missed one adds
each objective's largest value, times the logarithm of the ratio by which −ln R is too high. The
second multiplies reliability by m³ and divides a resource by it, where m is the least of 1, R /
target and each budget / usage.
"""

import numpy as np

from livealloc.problem.arrays import TINY, Floats, floats
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot

# Keeps a penalised cost finite where a budget or a reliability is 0.
_LEAST_RATIO = 1e-30


def added_penalty(problem: Problem, members: Population) -> Floats:
    """(plan, objective): what Xu et al. add, which is the sum of the amounts over each budget.

    They have no targets, and a reliability missed is too small an amount to matter. A target
    adds the objective's largest value for each factor of e by which the cumulative hazard is
    too high.
    """
    values, allowed = members.values, problem.limits.allowed
    is_target = problem.measures.feature_of_row == 0
    broken = overshoot(values, np.minimum(allowed, np.finfo(float).max / 2))
    over = np.where((broken > 0) & ~is_target, values - allowed, 0.0).sum(axis=1)
    missed = broken[:, is_target].sum(axis=1)
    return np.asarray(over[:, None] + missed[:, None] * members.objectives.max(axis=0))


class RatioPenalty:
    """Eqs. 14 and 15 of the swarm paper: the cube of the worst ratio of a limit to its figure."""

    def __init__(self, problem: Problem) -> None:
        allowed = problem.limits.allowed
        self._rows = np.flatnonzero(np.isfinite(allowed))
        self._allowed = allowed[self._rows]
        self._is_target = problem.measures.feature_of_row[self._rows] == 0
        self.is_reliability = np.array(problem.objective_rows) == SYSTEM

    def __call__(self, members: Population) -> Floats:
        """The penalised objectives, with a reliability R as 1 - R."""
        values, allowed = members.values[:, self._rows], self._allowed
        # Targets are cumulative hazards, so R / target is the exponential of their difference.
        ratios = np.where(
            self._is_target,
            np.exp(np.minimum(allowed - values, 0.0)),
            (np.minimum(allowed, values) + TINY) / (values + TINY),
        )
        factor = np.maximum(ratios.min(axis=1, initial=1.0, keepdims=True), _LEAST_RATIO) ** 3
        points = members.midpoints
        return floats(
            np.where(self.is_reliability, points * factor + (1 - factor), points / factor)
        )
