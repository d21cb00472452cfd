"""`de`: differential evolution as in Zhang, Zhang, Su and Yue (2018).

Each member X gets the mutant X + 0.94 (X₁ − X₂) from two others. The trial takes each gene from the
mutant with probability 0.5, and replaces X if it is better. Where the paper is unclear:

- Its English translation prints the mutant as X₁ + F (X₂ − X₃), but its prose builds it on X.
- It names no end, and no rule for limits. The smaller violation wins, then the better objective.
- It has no counts. A count is rounded at random, so 2.3 becomes 3 three times in ten.
"""

import numpy as np

from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.population import Population
from livealloc.search.papers.published import Pausing, PublishedSearch

SCALE = 0.94
CROSSOVER = 0.5


class DifferentialEvolution(PublishedSearch):
    default_population = 60
    default_generations = 1000

    def generation(self) -> Pausing[None]:
        parents, plain = self.population, self.plain
        first, second = two_others(self.size, self.rng)

        def breed(rows: slice) -> Floats:
            own, one, other = (
                plain.values(parents.genes[places]) for places in (rows, first[rows], second[rows])
            )
            return plain.dithered_genes(trials(own, one, other, self.rng.random(own.shape)))

        children = yield from self.offspring(breed)
        winners = np.arange(self.size) + self.size * beats(children, parents)
        self.population = (parents + children)[winners]


def trials(own: Floats, one: Floats, other: Floats, draws: Floats) -> Floats:
    """The mutant is built on the member itself, and crossed with it gene by gene."""
    return np.where(draws <= CROSSOVER, own + SCALE * (one - other), own)


def two_others(size: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """For each member, two that differ from it and from each other."""
    first, second = rng.integers(1, size, size), rng.integers(1, size - 1, size)
    second += second >= first
    return (np.arange(size) + first) % size, (np.arange(size) + second) % size


def beats(children: Population, parents: Population) -> Bools:
    """The smaller violation wins; of equal ones, the better objective."""
    continuous_choice = children.violation == parents.violation
    return np.where(
        continuous_choice, children.loss < parents.loss, children.violation < parents.violation
    )
