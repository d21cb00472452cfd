"""What every algorithm has in common."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.arrays import Floats
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.problem.repair import Repair
from livealloc.search.fronts import best_first
from livealloc.search.warm import Prices, Retained

# A population is cut to this many genes in all, which is 80 MB a copy.
_MOST_GENES = 10_000_000
# Differential evolution needs a member and two others, and crossover needs pairs.
_SMALLEST_POPULATION = 4


class Search(ABC):
    """One algorithm at work on one revision. Its caller steps it, and may stop at any step."""

    default_population: int
    # Where the model gives no `search.generations`; None leaves the end to `run`.
    default_generations: ClassVar[int | None] = None

    # What the algorithm holds now. It is set by the first step, and retained for the next revision.
    population: Population

    def __init__(self, problem: Problem, rng: np.random.Generator, past: Retained | None) -> None:
        self.problem, self.rng, self.past = problem, rng, past
        self.settings = problem.model.search
        self.genome = problem.genome
        self.repair = Repair(problem, rng)
        room = max(_SMALLEST_POPULATION, _MOST_GENES // max(1, self.genome.size))
        self.size = min(self.settings.population or self.default_population, room)
        self.generations = self.evaluations = self.retained = 0
        self.finished = False
        # Whether the last step ended in the middle of a generation.
        self.paused = False
        # Set only with proof: that the result is the best there is, or that no plan is feasible.
        self.proven = False
        # A value of the objective's measure that no feasible plan is below, where one is known.
        self.bound: float | None = None
        # Set by a search that prices the limits, while it has a feasible plan.
        self.prices: Prices | None = None
        self._steps = self.run()
        self._started = False

    @abstractmethod
    def run(self) -> Steps[None]:
        """Yield once with the first population, then after each generation. Return when converged.

        Yield `PAUSE` to end a step anywhere else; `population` must be set by then.
        """

    def result(self) -> Population:
        """The plans to publish from. Those that are infeasible or dominated are left out later."""
        return self.population

    def survivors(self) -> Population:
        """The plans to retain for the next revision, best first."""
        return self.population[best_first(self.population)]

    def step(self) -> None:
        try:
            self.paused = next(self._steps) is PAUSE
        except StopIteration:
            self.paused, self.finished = False, True
        if self.paused or self.finished:
            return
        self.generations += self._started
        self._started = True
        limit = self.settings.generations or self.default_generations
        self.finished = limit is not None and self.generations >= limit

    def resume(self, start: Population) -> None:
        """Go on from feasible plans that turned up after this search had ended without one."""
        self.close()
        self.population, self.proven, self.bound, self.finished = start, False, None, False
        self.generations, self._steps = 0, self.resumed(start)

    def resumed(self, start: Population) -> Steps[None]:
        raise NotImplementedError

    def close(self) -> None:
        """End whatever runs on its behalf. It takes no more steps."""
        self._steps.close()

    def evaluate(self, genes: Floats) -> Population:
        """Score repaired genes."""
        self.evaluations += len(genes)
        return self.problem.score(genes)


def distinct(genes: Floats) -> Floats:
    return genes[distinct_rows(genes)]


def distinct_rows(rows: Floats) -> list[int]:
    """The place of the first of each set of equal rows."""
    return sorted({row.tobytes(): at for at, row in reversed(list(enumerate(rows)))}.values())
