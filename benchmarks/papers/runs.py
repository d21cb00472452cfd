"""Runs one algorithm on one case, and measures its front against the best known."""

import numpy as np

from benchmarks.common.cases import load
from livealloc.model import validate
from livealloc.problem.problem import Problem
from livealloc.search import indicators
from livealloc.search.fronts import pareto_front
from livealloc.search.outcome import choose, contenders
from livealloc.search.registry import ALGORITHMS

# Population and generations, as in the interval paper.
INTERVAL_SETTINGS = {
    "interval-1": {"population": 30, "generations": 50},
    "interval-2": {"population": 50, "generations": 100},
}


class FrontCase:
    """A case with reliability and cost as objectives, and with `hours` as a third if asked."""

    def __init__(self, name, *, hours=False):
        case = load(name)
        self.name, self.known = name, case.expected["front"]
        self.document = case.document | self.known.get("patch", {})
        reliability, cost = self.known["corner"]
        self.box = np.array([1 - reliability, cost])
        if hours:
            self.document["objectives"] = ["reliability", "cost", "hours"]
            self.box = np.append(self.box, self.document["budgets"]["hours"])

    def searches(self, algorithm, seeds, **settings):
        """A finished search for each seed."""
        settings = {"algorithm": algorithm, **settings}
        problem = Problem(validate(self.document | {"search": settings}))
        for seed in range(seeds):
            search = ALGORITHMS[algorithm](problem, np.random.default_rng(seed), None)
            while not search.finished:
                search.step()
            yield search

    def fronts(self, algorithm, seeds, **settings):
        """The whole front of each run, before any cut to `search.front`."""
        return [pareto_front(run.result()) for run in self.searches(algorithm, seeds, **settings)]

    def volumes(self, fronts):
        """Midpoint hypervolumes, as shares of the box."""
        ends = ((front.objectives / self.box, front.best_case / self.box) for front in fronts)
        return np.array([indicators.midpoint_hypervolume(*pair) for pair in ends])

    def shares(self, fronts):
        return self.volumes(fronts) / self.known["hypervolume"]


def published(search):
    return choose(search.problem, contenders(search.result()))
