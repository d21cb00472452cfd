"""The core method for the multiple-choice knapsack problem, around one plan.

Prices alone leave gaps where choices are whole numbers. At prices λ, the reduced cost of giving
unit u its row j instead of its present setting is

    r[u, j] = Δf[u, j] + λ·Δg[u, j].

A feasible plan can beat the present one, x, only if its reduced costs sum to less than the priced
slack λ·(b - g(x)). That rules out most rows. The units with the lowest r are the *core*, and are
searched by dynamic programming while the others stay as they are. Where the measures are additive,
a run that drops nothing else is a proof.
"""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.goal import Goal
from livealloc.optimize.knapsack import Items, Knapsack
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.guards import ROOMY_EXPONENT, SERIES_SLOPE
from livealloc.problem.limits import TOLERANCE

# The `steering` of an attempt at a proof, for when it has to drop states. Chosen by trial.
_EXACT_STEERING = 0.05
# What is no more than rounding: a gain as a share of the objective, a row's difference from the
# present setting as a share of its features, and a difference between two modes.
_NEGLIGIBLE_GAIN = 1e-12
_SAME_FEATURES = 1e-13
_SAME_MODE = 1e-9


class CoreResult(NamedTuple):
    # The best plan that beats the one given, if any was found. It still needs scoring.
    genes: Floats
    # Whether no feasible plan is better than both.
    complete: bool


class CoreKnapsack:
    def __init__(self, table: ChoiceTable, genes: Floats, goal: Goal, prices: Floats) -> None:
        """`genes` is one plan, and `prices` a vector over the measures' rows."""
        self.table, self.goal, self._genes = table, goal, genes
        current = table.features_at(genes[None])
        self._slopes = table.measures.slopes(current)
        self._values = self._slopes.values[:, 0]
        self.prices = np.where(np.isfinite(goal.allowed[:, 0]), prices, 0.0)
        self.prices[goal.objective] = 1.0
        self.slack = goal.allowed[:, 0] * (1 + TOLERANCE) - self._values
        self._changes = table.features - current[:, table.unit_of_row, 0]
        weights = self._slopes.weigh(self.prices[:, None])[:, table.unit_of_row, 0]
        # Infinite for a row that is the unit's present setting.
        self._reduced_costs = np.einsum("fr,fr->r", weights, self._changes)
        unchanged = (np.abs(self._changes) <= _SAME_FEATURES * table.features).all(axis=0)
        self._reduced_costs[unchanged] = np.inf

    def exact(self, width: int, most_units: int) -> CoreResult:
        """For additive measures on an exact table. At most `width` partial plans are kept."""
        table, rows = self.table, self.goal.limited
        cheapest = np.minimum.reduceat(self._reduced_costs, table.first_row)
        gains = np.minimum(cheapest, 0.0)
        feasible = (self.slack >= 0).all()
        noise = _NEGLIGIBLE_GAIN * self._values[self.goal.objective]
        gap = self.prices[rows] @ self.slack[rows] - gains.sum() - noise if feasible else np.inf
        usable = self._reduced_costs - gains[table.unit_of_row] < gap
        hopeful = np.flatnonzero(np.isfinite(cheapest) & (cheapest - gains < gap))
        core = hopeful[np.argsort(cheapest[hopeful])][:most_units]
        knapsack = self.over(core, usable)
        to_beat = -noise if feasible else np.inf
        picks = knapsack.search(width, _EXACT_STEERING, to_beat=to_beat, prune=True)
        return CoreResult(self.plans(core, picks), knapsack.complete and len(core) == len(hopeful))

    def other_rows(self) -> Bools:
        """Marks the rows that would change their unit."""
        return np.asarray(np.isfinite(self._reduced_costs))

    def other_modes(self) -> Bools:
        """Marks each unit's cheapest row of every mode but its present one."""
        table, usable = self.table, self.other_rows()
        order = np.lexsort((self._reduced_costs, table.modes, table.unit_of_row))
        fresh = (np.diff(table.modes[order]) != 0) | (np.diff(table.unit_of_row[order]) != 0)
        usable[order[1:][~fresh]] = False
        usable &= (
            np.abs(table.modes - table.unit_modes(self._genes)[table.unit_of_row]) > _SAME_MODE
        )
        return usable

    def least_reduced_costs(self, usable: Bools) -> Floats:
        """For each unit; infinite where it has no usable row."""
        costs = np.where(usable, self._reduced_costs, np.inf)
        return np.minimum.reduceat(costs, self.table.first_row)

    def over(
        self,
        core: Ints,
        usable: Bools,
        most_rows: int | None = None,
        elastic_slack: Floats | None = None,
    ) -> Knapsack:
        """The knapsack of these units, in this order, each with its cheapest usable rows.

        Where the measures are not additive its changes are estimates. `elastic_slack` is a vector
        over the measures' rows.
        """
        items, axes = self._items(core, usable, most_rows)
        elastic = np.zeros(len(axes)) if elastic_slack is None else elastic_slack[axes]
        return Knapsack(items, self.prices[axes], self.slack[axes], self._values[axes], elastic)

    def plans(self, core: Ints, chosen: Ints) -> Floats:
        """The genes for the (plan, unit) picks that a knapsack over `core` gave."""
        picks = np.full((self.table.count, len(chosen)), -1)
        picks[core] = chosen.T
        return self.table.overlay(self._genes, picks)

    def _items(self, core: Ints, usable: Bools, most: int | None) -> tuple[Items, Ints]:
        """The items, and the measures on their axes: the objective, then the limits they touch."""
        table, goal = self.table, self.goal
        matrix = self._slopes.matrix(core)
        touched = goal.limited[matrix[goal.limited].any(axis=1)]
        axes = np.append(goal.objective, touched)
        features = table.measures.feature_of_row[axes]
        place_of = np.full(table.count, -1)
        place_of[core] = np.arange(len(core))
        rows = np.flatnonzero(usable & (place_of[table.unit_of_row] >= 0))
        rows = rows[np.lexsort((self._reduced_costs[rows], place_of[table.unit_of_row[rows]]))]
        places = place_of[table.unit_of_row[rows]]
        if most is not None:
            kept = np.arange(len(rows)) - np.searchsorted(places, places) < most
            rows, places = rows[kept], places[kept]
        raw, slope = self._changes[:, rows][features].T, matrix[axes].T[places]
        # Reliability is linear in the unit's, which makes a single move exact.
        partial = (features == 0) & (slope < SERIES_SLOPE)
        moves = raw * slope
        relative_gain = np.expm1(np.minimum(-raw[partial], ROOMY_EXPONENT))
        moves[partial] = -np.log1p(slope[partial] * relative_gain)
        if table.measures.outage_count:
            moves += self._slopes.outage_effects(axes, core[places], 0, self._changes[:, rows]).T
        starts = np.searchsorted(places, np.arange(len(core) + 1)) + np.arange(len(core) + 1)
        items = Items(np.full(starts[-1], -1), np.zeros((len(axes), starts[-1])), starts)
        slots = np.arange(len(rows)) + places + 1
        items.picks[slots] = rows - table.first_row[core[places]]
        items.changes[:, slots] = moves.T
        return items, axes
