"""`auto` with one objective."""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from livealloc.optimize.goal import Goal
from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.arrays import Floats
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.auto.base import AutoSearch
from livealloc.search.auto.single_objective import BRIEF_PATIENCE, SingleObjectiveSearch
from livealloc.search.auto.standing import Standing
from livealloc.search.warm import Prices, Retained


class BestPlanSearch(AutoSearch):
    default_population = 24

    def run(self) -> Steps[None]:
        names, objective = self.problem.limits.names, self.problem.objective_rows[0]
        start = self.carried() or self.evaluate(self.repair(self.default_start[None]))
        past = self.past.prices if self.past else None
        known = past.worth if past and past.objective == names[objective] else {}
        prices = np.array([max(known.get(name, 0.0), 0.0) for name in names])
        yield from self._search_from(start, prices)

    def resumed(self, start: Population) -> Steps[None]:
        return self._search_from(start, None)

    def _search_from(self, start: Population, prices: Floats | None) -> Steps[None]:
        goal = Goal.of(self.problem, self.problem.objective_rows[0])
        standing = Standing(self, goal, start, prices)
        with closing(SingleObjectiveSearch(standing).steps(start.genes[:1])) as steps:
            for step in steps:
                self._take_from(standing)
                yield step
        self._take_from(standing)

    def _take_from(self, standing: Standing) -> None:
        names = self.problem.limits.names
        self.population, self.proven, self.bound = standing.elite, standing.proven, standing.bound
        objective = names[standing.goal.objective]
        worth = dict(zip(names, standing.prices.tolist(), strict=True))
        del worth[objective]
        self.prices = None if standing.violation else Prices(objective, worth)


def minimise_measure(
    problem: Problem, row: int, start: Retained, rng: np.random.Generator
) -> Generator[Population | None, None, None]:
    """A brief search on any row of the measures. Yields its best plan, or None for a pause."""
    auto = BestPlanSearch(problem, rng, start)
    carried = auto.carried()
    assert carried is not None
    standing = Standing(auto, Goal.of(problem, row), carried)
    with closing(SingleObjectiveSearch(standing, BRIEF_PATIENCE).steps()) as steps:
        for step in steps:
            yield None if step is PAUSE else standing.elite[:1]
    # The last plans may be admitted after the last step.
    yield standing.elite[:1]
