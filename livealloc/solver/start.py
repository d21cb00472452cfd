"""A plan that a revision is to start from, and to keep unless its search finds a better one.

It may come from a client. So it is only choices, which are repaired and scored like any others.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from livealloc.problem.arrays import Floats
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.problem.repair import Repair
from livealloc.search.auto.standing import GAP_TOLERANCE, PROOF_TOLERANCE
from livealloc.search.outcome import Outcome, choose, contenders
from livealloc.search.warm import Retained
from livealloc.stability.allowance import nearest, nearly_picked, placed_on_front
from livealloc.stability.baseline import Baseline

# How far from the knee the last plan may be and still pass for it, after a change that may have
# done more than rename. Chosen by trial.
_KNEE_SLACK = 0.02


class Start:
    def __init__(self, problem: Problem, genes: Floats, knee_slack: float) -> None:
        self._problem, self._knee_slack = problem, knee_slack
        self.plan = problem.score(Repair(problem, np.random.default_rng(0))(genes))

    @classmethod
    def from_choices(cls, problem: Problem, choices: Mapping[str, float]) -> "Start":
        """`choices` are by the genome's keys. One that is left out is at its lowest."""
        given = Retained(list(choices), np.array([list(choices.values())], dtype=float))
        # A knee moves with the ends of its front, which makes no other plan better than this one.
        return cls(problem, given.carry(problem.genome, problem.genome.lower), math.inf)

    @classmethod
    def after_renames(cls, problem: Problem, baseline: Baseline, before: Problem | None) -> "Start":
        """The last plan. `before` is the last revision's problem, where that is at hand."""
        slack = math.inf if before and _ask_alike(before, problem) else _KNEE_SLACK
        return cls(problem, baseline.on(problem).held(problem.genome.lower[None])[0], slack)

    def leading(self, past: Retained) -> Retained:
        """`past`, with this plan first. A front is left to find again what its what-if did."""
        if len(self._problem.objective_rows) > 1:
            return past
        genome, genes = self._problem.genome, self.plan.genes
        return replace(past, keys=genome.keys, genes=np.vstack([genes, past.carry(genome, genes)]))

    def among(self, found: Population) -> Population:
        """A search's contenders, with this plan if it is one."""
        return contenders(self.plan + found)

    def outcome(self, found: Population, *, proven: bool) -> Outcome:
        """What to publish of the contenders `found`."""
        problem, plan = self._problem, self.plan
        chosen = choose(problem, found)
        if not plan.feasible[0]:
            return chosen
        # A move is worth no less than a search goes on for, unless its result is called optimal.
        notable = PROOF_TOLERANCE if proven else GAP_TOLERANCE
        if chosen.place is None:
            is_as_good = plan.loss[0] <= found.loss[0] * (1 + notable)
            return replace(chosen, plan=plan) if is_as_good else chosen
        near = nearly_picked(problem, found, chosen.plan, self._knee_slack)
        margin = notable * np.abs(plan.midpoints)
        ahead = plan.midpoints - near.midpoints
        if not (ahead >= -margin).all(axis=1).any():
            return chosen
        # A neighbour that trades one objective for another, however little, is no better.
        better = near[np.flatnonzero((ahead >= 0).all(axis=1) & (ahead > margin).any(axis=1))]
        return placed_on_front(problem, found, nearest(better, plan) if len(better) else plan)


def _ask_alike(a: Problem, b: Problem) -> bool:
    """Whether they have the same aims and limits, and the same best that could be reached."""
    return (
        (a.model.objectives, a.model.pick) == (b.model.objectives, b.model.pick)
        and np.array_equal(a.limits.allowed, b.limits.allowed)
        and np.allclose(a.floor, b.floor, rtol=PROOF_TOLERANCE, atol=0)
    )
