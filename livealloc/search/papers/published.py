"""What the published algorithms have in common: the start, short steps, and the nearest miss.

Plans are drawn uniformly, and one that is over a budget is moved towards the thriftiest until it
fits. The interval and swarm papers leave that to penalties, which on a large model may never reach
a feasible plan. After a change, the best distinct old plans fill `search.retain` of the population.
Infeasible members never reach a front. A population is cut to ten million genes in all.
"""

from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.arrays import Floats
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.base import Search, distinct_rows
from livealloc.search.fronts import best_first
from livealloc.search.papers.encoding import PlainEncoding
from livealloc.search.warm import Retained

T = TypeVar("T")
# Work that may pause on the way to its result.
Pausing = Generator[bool, None, T]

# Numbers scored in one step, which takes some tens of milliseconds.
_CELLS_IN_A_STEP = 800_000
# Cutting a plan down to its budgets takes about this many scorings.
_SCORINGS_IN_A_CUT = 12


class PublishedSearch(Search):
    def __init__(self, problem: Problem, rng: np.random.Generator, past: Retained | None) -> None:
        super().__init__(problem, rng, past)
        self.plain = PlainEncoding(self.genome, rng)
        self._batch = max(1, _CELLS_IN_A_STEP // problem.size)
        self._best: Population | None = None
        # The first population while it is being put together.
        self._recruits: list[Population] = []

    def begin(self) -> None:
        """Called once, with the first population in place."""

    @abstractmethod
    def generation(self) -> Pausing[None]: ...

    def held(self) -> Population:
        """What the paper would report now."""
        return self.population

    def random_genes(self, count: int) -> Floats:
        return self.plain.random_genes(count)

    def run(self) -> Steps[None]:
        if not self.genome.size:
            self.population = self.evaluate(np.empty((1, 0)))
            self.proven = True
            return
        yield from self._start()
        self.begin()
        yield None
        while True:
            yield from self.generation()
            yield None

    def result(self) -> Population:
        """A penalty can drive out every feasible plan, and the nearest miss; the best is kept."""
        held = self.held()
        return held if self._best is None or held.feasible.any() else held + self._best

    def survivors(self) -> Population:
        members = self.result()
        if members is not self.population:
            members += self.population
        members = Population.join([members, *self._recruits])
        return members[best_first(members)[: self.size]]

    def evaluate(self, genes: Floats) -> Population:
        members = super().evaluate(genes)
        place, best = members.ranking()[0], self._best
        standing = (members.violation[place], members.loss[place])
        if best is None or standing < (best.violation[0], best.loss[0]):
            self._best = members[[place]]
        return members

    def offspring(self, breed: Callable[[slice], Floats]) -> Pausing[Population]:
        """One for each member, repaired and scored. `breed` gives the genes of some of them."""
        parts = []
        for rows in _slices(self.size, self._batch):
            parts.append(self.evaluate(self.repair(breed(rows))))
            if self._batch < self.size:
                yield PAUSE
        return parts[0] if len(parts) == 1 else Population.join(parts)

    def _start(self) -> Pausing[None]:
        """The best `search.retain` of the past population on this model, topped up at random."""
        if (past := self.past) is not None:

            def carried(rows: slice) -> Floats:
                part = replace(past, genes=past.genes[rows])
                return part.carry(self.genome, self.random_genes(len(part.genes)))

            yield from self._recruit(len(past.genes), carried)
            # Clones could never move apart again, so each plan is kept once.
            old = Population.join(self._recruits)
            old = old[distinct_rows(old.genes)]
            self.population = old[best_first(old)[: round(self.size * self.settings.retain)]]
            self.retained, self._recruits = len(self.population), [self.population]
        yield from self._recruit(
            self.size - self.retained, lambda rows: self.random_genes(rows.stop - rows.start)
        )
        self.population, self._recruits = Population.join(self._recruits), []

    def _recruit(self, count: int, make: Callable[[slice], Floats]) -> Pausing[None]:
        for rows in _slices(count, max(1, self._batch // _SCORINGS_IN_A_CUT)):
            if rows.start:
                # Until the population is whole, the best so far stands for it.
                assert self._best is not None
                self.population = self._best
                yield PAUSE
            self._recruits.append(self.evaluate(self.repair.within_budgets(make(rows))))


def _slices(count: int, length: int) -> Iterator[slice]:
    return (slice(start, min(start + length, count)) for start in range(0, count, length))
