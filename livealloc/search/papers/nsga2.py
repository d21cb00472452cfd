"""`nsga2`: Deb's NSGA-II, with the settings and the repair of Wang, Tang and Yao (2010).

Crossover has probability 0.9, and mutation 0.1 by gene. Hours that sum to more than their budget
are scaled down to it, or to a random share of it where `hours` is an objective. The paper does not
name its operators, so they are the usual ones: binary tournaments, simulated binary crossover and
polynomial mutation, with index 20. For other limits, feasible plans rank first, and the rest by
their violation. Intervals count at their midpoints.
"""

import numpy as np

from livealloc.optimize.dominance import settled
from livealloc.problem.arrays import Floats, Ints
from livealloc.problem.limits import MARGIN
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.papers.published import Pausing, PublishedSearch
from livealloc.search.papers.sorting import constrained_ranks, crowding_distances, select
from livealloc.search.papers.variation import polynomial_steps, simulated_binary, tournaments
from livealloc.search.warm import Retained

CROSSOVER = 0.9
MUTATION = 0.1


class Nsga2(PublishedSearch):
    default_generations = 200

    def __init__(self, problem: Problem, rng: np.random.Generator, past: Retained | None) -> None:
        self.default_population = 200 if len(problem.objective_rows) == 2 else 500
        super().__init__(problem, rng, past)
        self._tested = np.flatnonzero(self.genome.is_hours)
        self._hours_to_share = np.inf
        if len(self._tested):
            row = 1 + problem.resources.index("hours")
            free = problem.limits.allowed[row] * (1 - MARGIN) - problem.floor[row]
            self._hours_to_share = max(free, 0.0)

    def room(self, points: Floats, front: Ints, better: Ints) -> Floats:
        return crowding_distances(points[front])

    def begin(self) -> None:
        self._keep_best(self.population)

    def generation(self) -> Pausing[None]:
        children = yield from self.offspring(self._breed)
        self._keep_best(self.population + children)

    def random_genes(self, count: int) -> Floats:
        return self._within_hours(super().random_genes(count))

    def _keep_best(self, pool: Population) -> None:
        points = settled(pool.midpoints)
        ranks = constrained_ranks(points, pool.violation)
        self.population = pool[
            select(points, ranks, self.size, lambda *fronts: self.room(points, *fronts))
        ]

    def _breed(self, rows: slice) -> Floats:
        rng, plain, count = self.rng, self.plain, rows.stop - rows.start
        pairs = (count + 1) // 2
        values = plain.values(self.population.genes[tournaments(self.size, 2 * pairs, rng)])
        first, second = values[:pairs], values[pairs:]
        # A pair that mates crosses half its genes, and either child may take either side.
        crossed = (rng.random(first.shape) < 0.5) & (rng.random((pairs, 1)) < CROSSOVER)
        one, other = first[crossed], second[crossed]
        draws, swap = rng.random(len(one)), rng.random(len(one)) < 0.5
        one, other = np.where(swap, other, one), np.where(swap, one, other)
        first[crossed] = simulated_binary(one, other, draws)
        second[crossed] = simulated_binary(other, one, draws)
        values = values[:count]
        child, gene = np.nonzero(rng.random(values.shape) < MUTATION)
        steps = polynomial_steps(rng.random(len(gene)))
        values[child, gene] += steps * (plain.upper - plain.lower)[gene]
        return self._within_hours(plain.dithered_genes(values))

    def _within_hours(self, genes: Floats) -> Floats:
        if self._hours_to_share < np.inf:
            saved = "hours" in self.problem.model.objectives
            shares = self.rng.random(len(genes)) if saved else np.ones(len(genes))
            genes[:, self._tested] = scaled_to(genes[:, self._tested], self._hours_to_share, shares)
        return genes


def scaled_to(hours: Floats, budget: float, shares: Floats) -> Floats:
    """The paper's Table III: a plan over the budget is scaled down to its share of the budget."""
    totals = hours.sum(axis=1)
    factors = np.divide(budget * shares, totals, out=np.ones(len(hours)), where=totals > budget)
    return np.asarray(hours * factors[:, None])
