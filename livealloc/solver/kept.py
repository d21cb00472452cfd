"""The work on a revision whose answer is already known: it is described again, and not sought."""

import numpy as np

from livealloc.optimize.stepping import Steps
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.base import Search
from livealloc.search.outcome import Outcome
from livealloc.search.warm import Retained
from livealloc.solver.attempt import Attempt
from livealloc.solver.settled import Decision
from livealloc.stability.baseline import Baseline


class Kept(Attempt):
    def __init__(self, problem: Problem, baseline: Baseline | None, decision: Decision) -> None:
        super().__init__(_NoSearch(problem, decision.outcome), baseline)
        self._decision = decision

    def _take(self, found: Population) -> None:
        self.found = found
        self._closing = None if found.feasible[0] else self._seek_remedy(found)

    def _decide(self, found: Population, *, final: bool) -> Decision:
        return self._decision


class _NoSearch(Search):
    default_population = 1

    def __init__(self, problem: Problem, outcome: Outcome) -> None:
        self.population = outcome.front if len(outcome.front) else outcome.plan
        past = Retained(problem.genome.keys, self.population.genes)
        super().__init__(problem, np.random.default_rng(0), past)
        self.retained = len(self.population)

    def run(self) -> Steps[None]:
        yield from ()
