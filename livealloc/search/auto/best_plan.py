"""`auto` with one objective."""

from collections.abc import Iterator

import numpy as np

from livealloc.search.auto.base import Workshop
from livealloc.search.auto.single_objective import Climb


class BestPlanSearch(Workshop):
    default_population = 24

    def run(self) -> Iterator[None]:
        problem = self.problem
        names, objective = problem.limits.names, problem.objective_rows[0]
        start = self.carried() or self.evaluate(self.repair(self.middling[None]))
        known = (
            self.past.prices if self.past and self.past.prices.get(names[objective]) == -1 else {}
        )
        climb = Climb(
            self, objective, start, np.array([max(known.get(name, 0.0), 0.0) for name in names])
        )
        for _ in climb.steps():
            self._take_from(climb)
            yield
        self._take_from(climb)

    def _take_from(self, climb: Climb) -> None:
        names = self.problem.limits.names
        self.population, self.proven, self.bound = climb.elite, climb.proven, climb.bound
        # Prices are in the objective's units, so that is marked: they mean nothing for another.
        self.prices = dict(zip(names, climb.prices.tolist(), strict=True)) | {
            names[climb.goal.objective]: -1.0
        }
        if not climb.elite.feasible[0]:
            self.prices = {}
