"""One measure to lower, under limits on the others."""

from typing import NamedTuple

import numpy as np

from livealloc.problem.arrays import Floats, Ints
from livealloc.problem.problem import Problem, overshoot


class Goal(NamedTuple):
    objective: int
    # (row, plan), or one column for all plans. Infinite where a row is free, as the objective's is.
    allowed: Floats
    row_weights: Floats

    @classmethod
    def of(cls, problem: Problem, objective: int) -> "Goal":
        allowed = problem.limits.allowed[:, None].copy()
        allowed[objective] = np.inf
        return cls(objective, allowed, problem.row_weights)

    def capped(self, rows: list[int], caps: Floats) -> "Goal":
        """A goal for each column of `caps`, which limit `rows` further."""
        allowed = np.repeat(self.allowed, caps.shape[1], axis=1)
        allowed[rows] = np.minimum(allowed[rows], caps)
        return self._replace(allowed=allowed)

    @property
    def limited(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.allowed[:, 0]))

    def violation(self, values: Floats) -> Floats:
        return self.row_weights @ overshoot(values, self.allowed)


class Incumbent:
    """For each of several goals, the best choices seen so far: by violation, then by loss."""

    def __init__(self, goal: Goal, choices: np.ndarray) -> None:
        self._goal = goal
        self.choices = choices.copy()
        self.violation = np.full(choices.shape[1], np.inf)
        self._loss = self.violation.copy()

    def offer(self, choices: np.ndarray, values: Floats) -> Floats:
        """Returns the violation of what was offered."""
        violation, loss = self._goal.violation(values), values[self._goal.objective]
        better = np.where(
            violation == self.violation, loss < self._loss, violation < self.violation
        )
        self.choices = np.where(better, choices, self.choices)
        self.violation = np.where(better, violation, self.violation)
        self._loss = np.where(better, loss, self._loss)
        return violation
