"""`ip-moea`: Limbourg and Aponte's interval algorithm, as Xu et al. (2023) run it.

One plan dominates another if it is no worse at both ends of every objective, and better at one.
Ties go by the hypervolume that a plan adds at each end, and by chance where the two disagree. Nine
children in ten come from uniform crossover. The others have 2% of their genes, and at least one,
moved by ⌊0.7 z⌋ for a standard normal z. The paper leaves two things open: parents are chosen by
binary tournament, and a reliability or hours move by 0.7 z tenths of their range.
"""

import math

import moocore
import numpy as np

from livealloc.optimize.dominance import settled
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.population import Population
from livealloc.search.fronts import normalised
from livealloc.search.papers.penalties import added_penalty
from livealloc.search.papers.published import Pausing, PublishedSearch
from livealloc.search.papers.sorting import pareto_ranks, select
from livealloc.search.papers.variation import tournaments

CROSSED_SHARE = 0.9
MUTATED_GENES = 0.02
STEP = 0.7
# The paper steps counts that run up to about ten; a tenth of its range is a continuous choice's
# unit.
_UNITS_IN_A_RANGE = 10
# The hypervolume's reference point, a little beyond the normalised objectives.
_REFERENCE = 1.2


class IpMoea(PublishedSearch):
    default_population = 50
    default_generations = 100
    # The best share of the population, from which mutants are drawn.
    elite = 1.0

    def room(self, worse: Floats, better: Floats) -> Floats:
        return volume_standing(worse, better, self.rng)

    def begin(self) -> None:
        self._keep_best(self.population)

    def generation(self) -> Pausing[None]:
        children = yield from self.offspring(self._breed)
        self._keep_best(self.population + children)

    def _keep_best(self, pool: Population) -> None:
        penalty = added_penalty(self.problem, pool)
        worse, better = settled(pool.objectives + penalty), settled(pool.best_case + penalty)
        # Interval dominance is plain dominance over both ends of every objective.
        ends = np.hstack([worse, better]) if self.problem.has_intervals else worse

        def room(front: Ints, _: Ints) -> Floats:
            both = normalised(np.vstack([worse[front], better[front]]))
            return self.room(both[: len(front)], both[len(front) :])

        self.population = pool[select(ends, pareto_ranks(ends), self.size, room)]

    def _breed(self, rows: slice) -> Floats:
        rng, genes = self.rng, self.population.genes
        mutants = max(1, round((1 - CROSSED_SHARE) * self.size))
        mutated = len(range(rows.start, min(rows.stop, mutants)))
        crossed = rows.stop - rows.start - mutated
        first, second = np.split(genes[tournaments(self.size, crossed + crossed % 2, rng)], 2)
        children = uniform_crossover(first, second, rng.random(first.shape) < 0.5)[:crossed]
        chosen = rng.integers(math.ceil(self.elite * self.size), size=mutated)
        return np.vstack([self._mutate(genes[chosen]), children])

    def _mutate(self, genes: Floats) -> Floats:
        plain, whole = self.plain, self.genome.is_whole
        count = math.ceil(MUTATED_GENES * self.genome.size)
        mutated = self.rng.random(genes.shape).argsort(axis=1) < count
        units = (plain.upper - plain.lower) / _UNITS_IN_A_RANGE
        steps = gaussian_steps(self.rng.standard_normal(genes.shape), whole, units)
        return np.where(mutated, plain.genes(plain.values(genes) + steps), genes)


def uniform_crossover(first: Floats, second: Floats, mask: Bools) -> Floats:
    """The paper's Eq. 16: two children for each pair."""
    return np.vstack([np.where(mask, first, second), np.where(mask, second, first)])


def gaussian_steps(normals: Floats, whole: Bools, units: Floats) -> Floats:
    """Steps of counts are rounded down, as in the paper, so they fall more often than they rise."""
    return np.where(whole, np.floor(STEP * normals), STEP * normals * units)


def volume_standing(worse: Floats, better: Floats, rng: np.random.Generator) -> Floats:
    """Higher for a point that adds more hypervolume at both ends; otherwise chance decides."""
    added = [moocore.hv_contributions(points, ref=_REFERENCE) for points in (worse, better)]
    return np.asarray(rng.random(len(worse)) - pareto_ranks(-np.column_stack(added)))
