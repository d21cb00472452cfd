"""The plan that an even split of the budgets gives, to set beside the one that was searched for.

Every module may have the same amount of each budget, and takes its most reliable setting within
that and its share cap. The amount rises until the budget runs out. A resource that is an objective
is split at what the plan spends. Targets are ignored, and a risk counts as a module.
"""

from collections.abc import Mapping

import numpy as np

from livealloc.allocation.alternatives import Alternatives, gene_slots
from livealloc.kinds.units.testing import Testing
from livealloc.problem.arrays import Bools, Floats
from livealloc.problem.limits import MARGIN
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot
from livealloc.problem.repair import Repair

# Budgets that run out one after another, and halvings in finding the share at which each does.
_MOST_ROUNDS, _HALVINGS = 6, 24


def even_split(problem: Problem, spent: Mapping[str, float]) -> Population | None:
    """Every module may use the same amount, and takes its most reliable setting within that.

    The amount rises until the budget runs out, so what one module cannot use goes to the others.
    A resource that is an objective is split at `spent`. None where there is nothing to split.
    """
    allowed = problem.limits.allowed.copy()
    for row in problem.objective_rows:
        if row:
            allowed[row] = spent[problem.resources[row - 1]]
    allowed[problem.measures.feature_of_row == 0] = np.inf
    rising = np.isfinite(allowed)
    if not problem.genome.size or not rising.any():
        return None
    splitter = _Splitter(problem, allowed)
    # How many even shares of each budget one module may have.
    shares, low = np.zeros(len(allowed)), 0.0
    for _ in range(_MOST_ROUNDS):
        high = float(len(problem.names))
        broken = splitter.broken(np.where(rising, high, shares))
        for _ in range(_HALVINGS if broken.any() else 0):
            middle = (low + high) / 2
            if (over := splitter.broken(np.where(rising, middle, shares))).any():
                high, broken = middle, over
            else:
                low = middle
        shares[rising] = low if broken.any() else high
        rising &= ~broken
        if not broken.any() or not rising.any():
            break
    return None if splitter.broken(shares).any() else splitter.plan(shares)


class _Splitter:
    def __init__(self, problem: Problem, allowed: Floats) -> None:
        self._problem, self._allowed = problem, allowed
        genome, measures = problem.genome, problem.measures
        self._thriftiest = Repair(problem, np.random.default_rng(0)).thriftiest
        self._slots = gene_slots(problem)
        table = Alternatives.listed(problem, self._slots)
        # One row for each whole-number setting. A continuous choice is a module's first gene.
        first = self._slots[table.module, 0]
        table = table.take(
            np.flatnonzero(genome.is_whole[first] | (table.values[:, 0] == genome.lower[first]))
        )
        self._table = table
        self._continuous = np.flatnonzero(np.isin(table.module, genome.continuous_owners))
        owners = table.module[self._continuous]
        self._arrays = problem.modules.take(owners)
        counted = np.isin(owners, genome.replicated)
        fixed = genome.decode(self._thriftiest[None]).replicas[owners, 0]
        self._replicas = np.where(counted, table.values[self._continuous, -1], fixed).astype(
            np.intp
        )
        rows, items = measures.entry_rows, measures.entry_items
        budgeted = np.flatnonzero(np.isfinite(allowed[rows]))
        rows, items = rows[budgeted], items[budgeted]
        users = problem.modules.declares[measures.feature_of_row[rows] - 1, items]
        self._rows, self._items = rows[users], items[users]
        self._each = allowed[self._rows] / np.bincount(self._rows)[self._rows]

    def broken(self, shares: Floats) -> Bools:
        return np.asarray(overshoot(self.plan(shares).values[0], self._allowed) > 0)

    def plan(self, shares: Floats) -> Population:
        problem, table = self._problem, self._table
        room = np.full(problem.measures.shape, np.inf)
        if problem.caps is not None:
            room[problem.cost_feature] = problem.caps
        cells = problem.measures.feature_of_row[self._rows], self._items
        np.minimum.at(room, cells, shares[self._rows] * self._each)
        # No module can be held below the least that it uses.
        room = np.maximum(room, problem.least_features[: len(room)])[:, table.module]
        values, features = table.values.copy(), table.features.copy()
        if len(self._continuous):
            continuous_choice = self._affordable(room[1:, self._continuous] * (1 - MARGIN))
            values[self._continuous] = np.where(
                problem.genome.is_whole[self._slots[table.module[self._continuous]]],
                values[self._continuous],
                continuous_choice,
            )
            scored = self._arrays.evaluate(continuous_choice, self._replicas[:, None])
            features[:, self._continuous] = scored[:, :, 0]
        fits = np.flatnonzero(~overshoot(features[problem.usage], room[1:]).any(axis=0))
        own = problem.measures.item_hazards(features[:, fits, None])[:, 0]
        fits = fits[np.argsort(own, kind="stable")]
        modules, best = np.unique(table.module[fits], return_index=True)
        genes = self._thriftiest.copy()
        genes[self._slots[modules]] = values[fits[best]]
        return problem.score(genes[None])

    def _affordable(self, room: Floats) -> Floats:
        arrays, genome = self._arrays, self._problem.genome
        continuous_choice = genome.upper[self._slots[self._table.module[self._continuous], :1]]
        for resource, amounts in enumerate(room[:, :, None]):
            most = arrays.affordable_choice(resource, amounts, self._replicas[:, None])
            if self._problem.resources[resource] == "hours":
                most = np.where(
                    arrays.kind[:, None] == Testing.code, np.minimum(most, amounts), most
                )
            continuous_choice = np.minimum(continuous_choice, most)
        return np.asarray(continuous_choice, dtype=float)
