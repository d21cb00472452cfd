"""Linear programmes for a goal on a series form: one to find plans, and one to bound them.

Budgets, and the targets of trees in series, are exact rows in both. They differ in two places.

**Several programs.** The system's unreliability Σ w φ(H), with φ(H) = 1 - exp(-H), is concave.
Its *tangent* at a plan is never below it, so what fits the tangent is feasible. For a bound, order
each group's columns by H and call the steps between them increments. A concave function of a sum of
increments is submodular, so for any order of a program's increments d₁, d₂, ...

    φ(H) ≥ φ(H₀) + Σ over those taken of φ(H₀ + d₁ + ... + dₖ) - φ(H₀ + d₁ + ... + dₖ₋₁),

with equality where the first so many are taken (Edmonds 1970). The plan's own increments come
first, and the doubtful ones in the middle, where the slope is the tangent's. So this
*underestimate* is exact at the plan, and nearly so at every plan that could be better.

**Gates that are left in the trees** enter by their slopes: at the plan for the tangent, and by
`Structure.least_slopes` for the underestimate.
"""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from livealloc.optimize.goal import Goal
from livealloc.optimize.linear.programme import Programme
from livealloc.optimize.linear.segments import scan
from livealloc.optimize.linear.series_form import SeriesForm
from livealloc.problem.arrays import TINY, Floats, Ints, floats, unreliability_of
from livealloc.problem.guards import DIVISOR_FLOOR
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM


class Linearisation:
    """The inequalities of each programme are the goal's limited rows, in order."""

    def __init__(self, form: SeriesForm, goal: Goal) -> None:
        self.form, self.goal = form, goal
        self._measures = measures = form.table.measures
        self._weights = measures.tree_weights
        self._rows = np.append(goal.objective, goal.limited)
        self._averaged = len(self._weights) > 1 and SYSTEM in self._rows
        self._excess = form.cumulative_hazards - form.lowest[form.group]

    @property
    def exact(self) -> bool:
        """Whether both programmes are the problem itself."""
        return self.form.exact and not self._averaged

    def as_stated(self, row: int, value: float) -> float:
        """A measure in the programmes' terms: the average of programs is an unreliability."""
        return -math.expm1(-value) if row == SYSTEM and self._averaged else value

    def as_measure(self, objective: float) -> float:
        if self.goal.objective == SYSTEM and self._averaged and objective < math.inf:
            return -math.log1p(-min(max(objective, 0.0), math.nextafter(1.0, 0.0)))
        return objective

    def multipliers(self, prices: Floats, values: Floats) -> Floats:
        """From prices on the measures, at a plan with these values. The equations get none."""
        slopes = np.ones(len(prices))
        slopes[SYSTEM] = math.exp(-values[SYSTEM]) + DIVISOR_FLOOR if self._averaged else 1.0
        scaled = (prices * slopes[self.goal.objective] / slopes)[self.goal.limited]
        return np.append(scaled, np.zeros(self.form.ties.shape[0]))

    def prices(self, multipliers: Floats, values: Floats) -> Floats:
        """The reverse."""
        rows, prices = self.goal.limited, np.zeros(len(values))
        prices[rows] = (
            (multipliers[: len(rows)]) / self.multipliers(prices + 1, values)[: len(rows)]
        )
        return prices

    def tangent(self, at: Floats) -> Programme:
        """`at` is the cumulative hazard of each group."""
        form = self.form
        trees, slopes = form.structure.cumulative_hazards_and_slopes(at[:, None])
        trees, incidence = trees[:, 0], self._incidence(slopes)
        floors = self._floors if form.exact else trees - incidence @ (at - form.lowest)
        pull = self._weights * np.exp(-trees) if self._averaged else self._weights
        system = (pull @ incidence)[form.group] * self._excess
        floor = pull @ floors
        if self._averaged:
            floor = self._weights @ unreliability_of(trees) - pull @ (trees - floors)
        return self._programme(floor, system, floors, incidence)

    def underestimate(self, columns: Ints, reduced_costs: Floats) -> Programme:
        """`columns` are a plan's, and `reduced_costs` those of a tangent near it."""
        form, floors = self.form, self._floors
        incidence = self._incidence(
            form.structure.least_slopes(form.lowest[:, None], form.highest[:, None])
        )
        if not self._averaged:
            system = (self._weights @ incidence)[form.group] * self._excess
            return self._programme(self._weights @ floors, system, floors, incidence)
        system = self._submodular_row(incidence, columns, reduced_costs)
        return self._programme(self._weights @ unreliability_of(floors), system, floors, incidence)

    @cached_property
    def _floors(self) -> Floats:
        return self.form.structure.cumulative_hazards(self.form.lowest[:, None])[:, 0]

    def _incidence(self, leaf_slopes: Floats) -> csr_array:
        """(tree, group)"""
        structure = self.form.structure
        places = structure.leaf_trees, structure.leaf_items
        shape = len(self._weights), len(self.form.sizes)
        return csr_array((leaf_slopes[:, 0], places), shape=shape)

    def _by_column(self, values: Floats, order: Ints | None = None) -> csr_array:
        """(group, column), with the columns renumbered by `order`."""
        form, count = self.form, len(values)
        places = np.arange(count) if order is None else order
        edges = np.append(form.first_column, count)
        return csr_array((values, places, edges), shape=(len(form.sizes), count))

    def _submodular_row(self, incidence: csr_array, columns: Ints, reduced_costs: Floats) -> Floats:
        form, group = self.form, self.form.group
        rising = np.lexsort((self._excess, group))
        increments = np.diff(self._excess[rising], prepend=0.0)
        increments[form.first_column] = 0.0
        # How much dearer it is to take an increment than to leave it, for each unit of its effect.
        costs = np.minimum(reduced_costs[rising], 1 / DIVISOR_FLOOR)
        leaving = np.roll(scan(np.minimum, costs, group), 1)
        taking = scan(np.minimum, costs[::-1], group[::-1])[::-1]
        effect = increments * (self._weights @ incidence)[group]
        doubt = (taking - leaving) / np.maximum(effect, DIVISOR_FLOOR)
        untaken = self._excess[rising] > self._excess[columns][group]
        turn = np.empty_like(rising)
        turn[np.lexsort((doubt, untaken))] = np.arange(len(turn))
        steps = incidence @ self._by_column(increments, turn)
        steps.sort_indices()
        tree = np.repeat(np.arange(len(self._weights)), np.diff(steps.indptr))
        reached = np.append(0.0, np.cumsum(steps.data))
        before = self._floors[tree] + reached[:-1] - reached[steps.indptr[tree]]
        rises = self._weights[tree] * np.exp(-before) * unreliability_of(steps.data)
        row, total = np.empty(len(turn)), floats(np.bincount(steps.indices, rises, len(turn)))
        row[rising] = scan(np.add, total[turn], group)
        return row

    @cached_property
    def _usage(self) -> tuple[Floats, csr_array]:
        """The least of each row of the measures between the system's and the targets; the rest."""
        form, table, measures = self.form, self.form.table, self._measures
        least = np.minimum.reduceat(table.features[1:], table.first_row, axis=1)
        excess = np.zeros((len(least), len(form.group)))
        excess[:, : len(table.unit_of_row)] = table.features[1:] - least[:, table.unit_of_row]
        floors, rows = list(least.sum(axis=1)), [csr_array(excess)]
        for feature, members in measures.scopes:
            floors.append(least[feature - 1, members].sum())
            rows.append(csr_array((excess[feature - 1] * np.isin(form.group, members))[None]))
        return np.array(floors), vstack(rows, format="csr")

    def _programme(
        self, floor: Floats, system: Floats, tree_floors: Floats, incidence: csr_array
    ) -> Programme:
        form, targeted, limited = self.form, self._measures.targeted_trees, self.goal.limited
        least_usage, usage = self._usage
        targets = incidence[targeted] @ self._by_column(self._excess)
        rows = vstack([csr_array(system[None]), usage, targets], format="csr")
        floors = np.concatenate([[floor], least_usage, tree_floors[targeted]])
        allowed = self.goal.allowed[:, 0] * (1 + TOLERANCE) + TINY
        allowed[SYSTEM] = self.as_stated(SYSTEM, allowed[SYSTEM])
        return Programme(
            offset=float(floors[self.goal.objective]),
            costs=rows[[self.goal.objective]].toarray()[0],
            matrix=vstack([rows[limited], form.ties], format="csr").tocsc(),
            limits=np.append((allowed - floors)[limited], np.zeros(form.ties.shape[0])),
            inequalities=len(limited),
            group=form.group,
            whole=form.group < form.table.count,
        )
