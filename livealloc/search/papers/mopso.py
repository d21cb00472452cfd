"""`mopso`: multi-objective particle swarm optimisation, as the MOSSO paper runs it.

Inertia, both pulls and the top speed are 0.5, and there is no mutation. The repository is thinned
on a grid of 30 divisions an axis. Positions keep fractions of counts.
"""

import numpy as np

from livealloc.problem.arrays import Floats, Ints, ints
from livealloc.search.fronts import normalised
from livealloc.search.papers.published import Pausing
from livealloc.search.papers.sorting import dominates
from livealloc.search.papers.swarm import Swarm

INERTIA = 0.5
PULL = 0.5
TOP_SPEED = 0.5
_GRID_DIVISIONS = 30


class Mopso(Swarm):
    def least_crowded(self, points: Floats) -> Ints:
        return grid_survivors(points, self.size, self.rng)

    def begin(self) -> None:
        plain = self.plain
        # Hours are not in the paper: their top speed is that share of their range.
        self._top_speed = TOP_SPEED * np.where(self.genome.is_hours, plain.upper - plain.lower, 1)
        # Positions keep their fractions of counts; only the plan that is scored is rounded.
        self._positions = plain.values(self.population.genes)
        self._velocities = self._top_speed * self.rng.uniform(-1, 1, self._positions.shape)
        self._best_positions = self._positions.copy()
        self._best_fitness = self.penalised(self.population)
        self.deposit(self.population, self._best_fitness, np.ones(self.size, dtype=bool))

    def generation(self) -> Pausing[None]:
        plain, leaders = self.plain, self.leaders()

        def fly(rows: slice) -> Floats:
            here = self._positions[rows]
            leader = plain.values(self.held().genes[leaders[rows]])
            ways = np.array([self._best_positions[rows] - here, leader - here])
            self._velocities[rows] = velocities = accelerated(
                self._velocities[rows], ways, self.rng.random(ways.shape), self._top_speed
            )
            here[:] = np.minimum(np.maximum(here + velocities, plain.lower), plain.upper)
            return plain.genes(here)

        self.population = yield from self.offspring(fly)
        fitness, best = self.penalised(self.population), self._best_fitness
        lucky = self.rng.random(self.size) < 0.5
        replaced = dominates(fitness, best) | (lucky & ~dominates(best, fitness))
        self._best_positions[replaced] = self._positions[replaced]
        self._best_fitness = np.where(replaced[:, None], fitness, best)
        self.deposit(self.population, fitness, replaced)


def accelerated(velocities: Floats, ways: Floats, draws: Floats, top_speed: Floats) -> Floats:
    """The paper's Eqs. 18 and 20. `ways` lead to the personal best and to the leader."""
    pulled = INERTIA * velocities + PULL * (draws * ways).sum(axis=0)
    return np.asarray(np.minimum(np.maximum(pulled, -top_speed), top_speed))


def grid_survivors(points: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The adaptive grid: points leave at random from the fullest cell, until `count` are left."""
    steps = np.minimum(ints(normalised(points) * _GRID_DIVISIONS), _GRID_DIVISIONS - 1)
    cells = steps @ _GRID_DIVISIONS ** np.arange(points.shape[1])
    order = np.argsort(cells + rng.random(len(points)))
    ahead_in_cell = np.arange(len(points)) - cells[order].searchsorted(cells[order])
    return order[np.argsort(ahead_in_cell + rng.random(len(points)))[:count]]
