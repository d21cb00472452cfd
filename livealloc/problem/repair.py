"""Makes any vector of numbers a plan that can be scored, and draws plans at random."""

from functools import cached_property

import numpy as np

from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.genome import Choices
from livealloc.problem.problem import Problem, overshoot

# Halvings of the way back to the thriftiest plan, when a plan is cut down to its budgets.
_CUTS = 10
# A random offset for rounding stays this far inside its interval, so that a whole number stays
# whole.
_INSIDE = 0.001
# In the thriftiest plan a budget of 0 counts as the first figure, and no budget weighs the second.
_LEAST_BUDGET, _LEAST_PRESSURE = 1e-9, 1e-15


class Repair:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._genome, self._rng = problem, problem.genome, rng

    def __call__(self, genes: Floats) -> Floats:
        """A copy within bounds and share caps, whole where it counts, with valid mixes."""
        genome, problem = self._genome, self._problem
        genes = np.minimum(np.maximum(genes, genome.lower), genome.upper)
        genes[:, genome.whole] = np.rint(genes[:, genome.whole])
        if len(genome.counted):
            counts = self._valid_mixes(genome.decode(genes).counts)
            genes[:, genome.counts] = counts[genome.counted].T
        if problem.caps_vary and problem.caps is not None:
            continuous_choice, replicas, counts = genome.decode(genes)
            choices = Choices(
                np.minimum(continuous_choice, problem.choice_ceiling(replicas)), replicas, counts
            )
            cost = problem.features(choices)[problem.cost_feature]
            too_dear = overshoot(cost, problem.caps[:, None]) > 0
            cheapest = genome.encode(problem.cheapest)
            genes = np.where(too_dear[genome.owner].T, cheapest, genome.encode(choices))
        return genes

    def random(self, count: int) -> Floats:
        """Repaired plans, uniform over the genes' ranges. They may break budgets."""
        genome = self._genome
        half = genome.is_whole * 0.5
        return self(
            self._rng.uniform(genome.lower - half, genome.upper + half, (count, genome.size))
        )

    def within_budgets(self, genes: Floats) -> Floats:
        """Repaired plans; those over a budget are moved towards the thriftiest until they fit."""
        genes = self(genes)
        over = np.flatnonzero(~self._fit(genes))
        if not len(over):
            return genes
        base = self.thriftiest
        way = genes[over] - base
        # Counts round at different points, or all of them would drop at once.
        dither = self._rng.uniform(_INSIDE - 0.5, 0.5 - _INSIDE, way.shape) * self._genome.is_whole
        genes[over] = base
        share, step = np.zeros((len(over), 1)), 0.5
        for _ in range(_CUTS):
            trial = self(base + (share + step) * way + dither)
            fits = self._fit(trial)
            genes[over[fits]] = trial[fits]
            share[fits] += step
            step /= 2
        return genes

    @cached_property
    def thriftiest(self) -> Floats:
        """The plan that takes the least share of the budgets."""
        problem = self._problem
        features = problem.measures.feature_of_row
        pressure = 1.0 / np.maximum(problem.limits.allowed, _LEAST_BUDGET) + _LEAST_PRESSURE
        weights = np.bincount(features, pressure)[1:].astype(float)
        return np.asarray(self(self._genome.encode(problem.thriftiest(weights)))[0])

    def _fit(self, genes: Floats) -> Bools:
        problem = self._problem
        return problem.fits_budgets(problem.score(genes).values, problem.limits.allowed)

    def _valid_mixes(self, counts: Ints) -> Ints:
        """Scale each module's counts to a total that it may have, rounding at random."""
        options = self._problem.options
        group, starts = options.group, options.starts
        noisy = counts + self._rng.random(counts.shape) * 0.5
        leads = noisy == np.maximum.reduceat(noisy, starts)[group]
        shares = (counts * (leads | options.mix[group, None])).astype(float)
        shares += leads & (options.total(shares) == 0)[group]
        totals = options.total(shares)
        wanted = np.clip(totals, options.fewest[:, None], options.most[:, None])
        # Rounding the running sum keeps each total exact, and leaves a valid mix as it is.
        running = np.cumsum(shares, axis=0)
        running -= (running - shares)[starts][group]
        offset = self._rng.uniform(_INSIDE, 1 - _INSIDE, totals.shape)[group]
        scale = (wanted / totals)[group]
        mixes = np.floor(running * scale + offset) - np.floor((running - shares) * scale + offset)
        return np.asarray(mixes, dtype=np.intp)
