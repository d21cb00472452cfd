"""`auto` with one objective."""

from collections.abc import Iterator

import numpy as np

from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.auto.base import AutoSearch
from livealloc.search.auto.single_objective import BRIEF_PATIENCE, SingleObjectiveSearch
from livealloc.search.warm import Prices, Retained


class BestPlanSearch(AutoSearch):
    default_population = 24

    def run(self) -> Iterator[None]:
        names, objective = self.problem.limits.names, self.problem.objective_rows[0]
        start = self.carried() or self.evaluate(self.repair(self.default_start[None]))
        past = self.past.prices if self.past else None
        known = past.worth if past and past.objective == names[objective] else {}
        prices = np.array([max(known.get(name, 0.0), 0.0) for name in names])
        search = SingleObjectiveSearch(self, objective, start, prices)
        for _ in search.steps():
            self._take_from(search)
            yield
        self._take_from(search)

    def _take_from(self, search: SingleObjectiveSearch) -> None:
        names = self.problem.limits.names
        self.population, self.proven, self.bound = search.elite, search.proven, search.bound
        objective = names[search.goal.objective]
        worth = dict(zip(names, search.prices.tolist(), strict=True))
        del worth[objective]
        self.prices = Prices(objective, worth) if search.elite.feasible[0] else None


def minimise_measure(
    problem: Problem, row: int, start: Retained, rng: np.random.Generator
) -> Iterator[Population]:
    """A brief search on any row of the measures. Yields the best plan so far at every step."""
    auto = BestPlanSearch(problem, rng, start)
    carried = auto.carried()
    assert carried is not None
    search = SingleObjectiveSearch(auto, row, carried, patience=BRIEF_PATIENCE)
    for _ in search.steps():
        yield search.elite[:1]
    # The last plans may be admitted after the last step.
    yield search.elite[:1]
