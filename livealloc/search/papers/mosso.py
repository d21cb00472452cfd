"""`mosso`: multi-objective simplified swarm optimisation, in its eight variants.

A module's count and reliability are one variable. It is copied from the leader with probability Cg
= 0.8 (repository size / capacity)^⅓, is drawn afresh with probability 0.1, and otherwise comes from
the personal best or stays. In a variant's name, a first digit of 1 refuses a move that the old plan
dominates, a second updates one variable and not all, and a third does without a personal best. With
the first, a member is always its own personal best, so the third changes nothing.

- The paper gives both an adaptive Cg and fixed thresholds of 0.5, 0.75 and 0.9. Cg is adaptive
  here, and the personal best keeps its 5/8 of the room between Cg and 0.9.
- It bars plans with a penalised reliability below 0.1 or cost above 100,000 from the repository.
  Those are its own units, so here the bar spares feasible plans.
- It updates the repository after each member. Here the whole swarm moves first.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.papers.published import Pausing
from livealloc.search.papers.sorting import crowding_distances, dominates
from livealloc.search.papers.swarm import Swarm
from livealloc.search.warm import Retained

# Where a variable comes from.
LEADER, PERSONAL_BEST, ITSELF, RANDOM = range(4)

_MOST_FROM_LEADER = 0.8
_NOT_RANDOM = 0.9
# The paper's fixed thresholds are 0.5, 0.75 and 0.9. The middle one keeps its place between the
# other two, or the adaptive first one would pass it and the personal best would never be used.
_PERSONAL_SHARE = (0.75 - 0.5) / (_NOT_RANDOM - 0.5)
_LEAST_RELIABILITY = 0.1
_MOST_COST = 100_000


class Variant(NamedTuple):
    """The three digits of a variant's name."""

    fittest_survives: bool
    one_variable: bool
    without_personal_best: bool


VARIANTS = {
    "".join(str(int(continuous_choice)) for continuous_choice in continuous): Variant(*continuous)
    for continuous in product((False, True), repeat=3)
}


class Mosso(Swarm):
    def __init__(
        self, problem: Problem, rng: np.random.Generator, past: Retained | None, variant: Variant
    ) -> None:
        super().__init__(problem, rng, past)
        self._variant = variant
        # The one-type encoding: a module's count and reliability are one variable, and move as one.
        modules, self._variable_of_gene = np.unique(self.genome.owner, return_inverse=True)
        self._variables = len(modules)

    def least_crowded(self, points: Floats) -> Ints:
        return np.argsort(-crowding_distances(points, np.hypot), kind="stable")[: self.size]

    def begin(self) -> None:
        self._fitness = self._best_fitness = self.penalised(self.population)
        self._best_genes = self.population.genes
        self._offer(self.population, self._fitness, np.ones(self.size, dtype=bool))

    def generation(self) -> Pausing[None]:
        sources, leaders = self._sources(), self.leaders()

        def update(rows: slice) -> Floats:
            source = sources[rows][:, self._variable_of_gene]
            genes = np.where(
                source == RANDOM, self.random_genes(len(source)), self.population.genes[rows]
            )
            np.copyto(genes, self.held().genes[leaders[rows]], where=source == LEADER)
            np.copyto(genes, self._best_genes[rows], where=source == PERSONAL_BEST)
            return genes

        moved = yield from self.offspring(update)
        fitness = self.penalised(moved)
        offered = np.ones(self.size, dtype=bool)
        if not self._variant.without_personal_best:
            offered = ~dominates(self._best_fitness, fitness)
            self._best_genes = np.where(offered[:, None], moved.genes, self._best_genes)
            self._best_fitness = np.where(offered[:, None], fitness, self._best_fitness)
        self._offer(moved, fitness, offered)
        if self._variant.fittest_survives:
            worse = dominates(self._fitness, fitness)
            moved = (moved + self.population)[np.arange(self.size) + self.size * worse]
            fitness = np.where(worse[:, None], self._fitness, fitness)
        self.population, self._fitness = moved, fitness

    def _sources(self) -> Ints:
        """(member, variable): where each variable's next value comes from."""
        filled = len(self.repository) / self.size if self.repository else 0.0
        limits = thresholds(filled, not self._variant.without_personal_best)
        sources = limits.searchsorted(self.rng.random((self.size, self._variables)), side="right")
        if self._variant.one_variable:
            chosen = self.rng.integers(self._variables, size=(self.size, 1))
            sources[np.arange(self._variables) != chosen] = ITSELF
        return sources

    def _offer(self, members: Population, fitness: Floats, offered: Bools) -> None:
        # The paper's bounds suit its own units, so here they never bar a feasible plan.
        passable = members.feasible | qualifies(fitness, self.penalised.is_reliability)
        self.deposit(members, fitness, offered & passable)


def thresholds(filled: float, with_personal_best: bool) -> Floats:
    """The paper's Cg, Cp and Cw, with the repository `filled` to this share."""
    leader = _MOST_FROM_LEADER * filled ** (1 / 3)
    personal = leader + with_personal_best * _PERSONAL_SHARE * (_NOT_RANDOM - leader)
    return np.array([leader, personal, _NOT_RANDOM])


def qualifies(fitness: Floats, is_reliability: Bools) -> Bools:
    """The paper's Eq. 17, which keeps very poor plans out of the repository."""
    most = np.where(is_reliability, 1 - _LEAST_RELIABILITY, _MOST_COST)
    return np.asarray((fitness <= most).all(axis=1))
