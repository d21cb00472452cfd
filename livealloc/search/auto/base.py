"""What both kinds of `auto` search share: the menu, warm starts and counted polishing."""

from functools import cached_property

import numpy as np

from livealloc.optimize.choice_table import Menu
from livealloc.optimize.goal import Goal
from livealloc.optimize.sqp import Polished, polish
from livealloc.problem.arrays import Bools, Floats
from livealloc.problem.population import Population
from livealloc.search.base import Search

# A batch of plans is sized to about this much work, in units of `Problem.size`.
_BATCH_WORK = 20_000


class Workshop(Search):
    @cached_property
    def menu(self) -> Menu:
        return Menu(self.problem)

    @property
    def has_levels(self) -> bool:
        return len(self.genome.leveled) > 0

    def batch(self, most: int, least: int = 2) -> int:
        return max(least, min(most, _BATCH_WORK // self.problem.size))

    @cached_property
    def middling(self) -> Floats:
        """The fewest replicas at a few nines each, from where polishing has the shortest way."""
        genome = self.genome
        genes = genome.lower.copy()
        span = (genome.upper - genome.lower)[genome.levels]
        genes[genome.levels] += np.minimum(span / 2, 8 * self.problem.leveled_modules.level_unit)
        return genes

    def carried(self) -> Population | None:
        """The retained plans, repaired and scored on this revision, in their old order."""
        if self.past is None:
            return None
        genes = self.past.carry(self.genome, self.middling)
        self.retained = max(1, round(min(len(genes), self.size) * self.settings.retain))
        return self.evaluate(self.repair(genes[: self.retained]))

    def affordable(self, genes: Floats, goal: Goal) -> Bools:
        """Marks the plans that fit the goal's budgets at their lowest levels."""
        lowest = np.where(self.genome.is_whole, genes, self.genome.lower)
        return self.problem.fits_budgets(self.evaluate(lowest).values, goal.allowed.T)

    def polish(
        self, genes: Floats, goal: Goal, prices: Floats | None, rounds: int, tolerance: float
    ) -> tuple[Population, Polished]:
        polished = polish(self.problem, genes, goal, prices, rounds=rounds, tolerance=tolerance)
        self.evaluations += polished.evaluations
        return self.evaluate(polished.genes), polished
