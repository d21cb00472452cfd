"""What every `auto` search shares: the choice table, warm starts and counted SQP."""

from functools import cached_property

import numpy as np

from livealloc.optimize.continuous.sqp import Effort, SqpResult, sqp
from livealloc.optimize.goal import Goal
from livealloc.optimize.linear.series_form import SeriesForm
from livealloc.optimize.stepping import Steps
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import Bools, Floats
from livealloc.problem.population import Population
from livealloc.search.base import Search

# A batch of plans is sized to about this much work, in units of `Problem.size`.
_BATCH_WORK = 20_000
# A cold start is this many of a module's own units above its lowest choice. Both chosen by trial.
_START_UNITS = 8


class AutoSearch(Search):
    # Set by `tabulate`.
    table: ChoiceTable
    _series_form: SeriesForm | None = None

    def tabulate(self) -> Steps[None]:
        if not hasattr(self, "table"):
            self.table = yield from ChoiceTable.of(self.problem)

    def series_form(self) -> Steps[SeriesForm]:
        self._series_form = self._series_form or (yield from SeriesForm.of(self.table))
        return self._series_form

    @property
    def has_continuous(self) -> bool:
        return len(self.genome.continuous_owners) > 0

    def batch(self, most: int, least: int = 2) -> int:
        return max(least, min(most, _BATCH_WORK // self.problem.size))

    @cached_property
    def default_start(self) -> Floats:
        """The fewest replicas at a few nines each, from where SQP has the shortest way."""
        genome = self.genome
        genes = genome.lower.copy()
        span = (genome.upper - genome.lower)[genome.continuous]
        modules = self.problem.continuous_modules
        genes[genome.continuous] += np.minimum(span / 2, _START_UNITS * modules.choice_scale)
        genes[genome.continuous] = modules.worth_choosing(genes[genome.continuous])
        return genes

    def carried(self) -> Population | None:
        """The retained plans, repaired and scored on this revision, in their old order."""
        if self.past is None:
            return None
        genes = self.past.carry(self.genome, self.default_start)
        self.retained = max(1, round(min(len(genes), self.size) * self.settings.retain))
        return self.evaluate(self.repair(genes[: self.retained]))

    def affordable(self, genes: Floats, goal: Goal) -> Bools:
        """Marks the plans that fit the goal's budgets at their lowest choices."""
        if self.problem.modules.falls.any():
            return np.ones(len(genes), dtype=bool)
        lowest = np.where(self.genome.is_whole, genes, self.genome.lower)
        return self.problem.fits_budgets(self.evaluate(lowest).values, goal.allowed.T)

    def sqp(
        self, genes: Floats, goal: Goal, effort: Effort, prices: Floats | None = None
    ) -> Steps[tuple[Population, SqpResult]]:
        result = yield from sqp(self.problem, genes, goal, effort, prices)
        self.evaluations += result.evaluations
        return self.evaluate(result.genes), result
