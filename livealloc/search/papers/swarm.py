"""What the two swarms share: penalised objectives, and a repository of undominated plans."""

from abc import abstractmethod

import numpy as np

from livealloc.optimize.dominance import undominated
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.papers.penalties import RatioPenalty
from livealloc.search.papers.published import PublishedSearch
from livealloc.search.warm import Retained


class Swarm(PublishedSearch):
    default_population = 100
    default_generations = 1000

    def __init__(self, problem: Problem, rng: np.random.Generator, past: Retained | None) -> None:
        super().__init__(problem, rng, past)
        self.penalised = RatioPenalty(problem)
        self.repository: Population | None = None

    @abstractmethod
    def least_crowded(self, points: Floats) -> Ints:
        """The places of the `size` points that stay in a repository that is too full."""

    def held(self) -> Population:
        return self.population if self.repository is None else self.repository

    def leaders(self) -> Ints:
        """For each member, a place in `held`, drawn at random."""
        return self.rng.integers(len(self.held()), size=self.size)

    def deposit(self, members: Population, points: Floats, offered: Bools) -> None:
        """`points` are the members' penalised objectives."""
        if not offered.any():
            return
        members, points = members[offered], points[offered]
        if self.repository is not None:
            members, points = self.repository + members, np.vstack([self._points, points])
        kept = np.flatnonzero(undominated(points))
        if len(kept) > self.size:
            kept = kept[self.least_crowded(points[kept])]
        self.repository = members[kept]
        self._points: Floats = points[kept]
