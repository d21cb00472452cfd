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

**Zones** add -ln(1 - v) to a tree's H, with v as in `outages`. That is convex, so its tangent
serves the underestimate and its chord a target. A program's unreliability is φ(H) + v - φ(H) · v,
and the underestimate takes that product by the nearer of McCormick's two planes.
"""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from livealloc.optimize.goal import Goal
from livealloc.optimize.linear.outages import Estimate, Links
from livealloc.optimize.linear.programme import Programme
from livealloc.optimize.linear.segments import scan
from livealloc.optimize.linear.series_form import SeriesForm
from livealloc.problem.arrays import TINY, Floats, Ints, floats, ints, unreliability_of
from livealloc.problem.guards import DIVISOR_FLOOR
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM, Measures

# Keeps -ln(1 - v) finite where some zone is always down.
_NEARLY_ALL = 1 - 1e-6


class Linearisation:
    """The inequalities of each programme are the goal's limited rows, in order."""

    def __init__(self, form: SeriesForm, goal: Goal) -> None:
        self.form, self.goal = form, goal
        self._measures = measures = form.table.measures
        self._weights = measures.tree_weights
        self._averaged = len(self._weights) > 1 and SYSTEM in (goal.objective, *goal.limited)
        self._items, self._count = form.items, len(form.group)
        self._no_links = Links(csr_array((0, self._count)), floats([]), ints([]))

    def as_stated(self, row: int, value: float) -> float:
        """A measure in the programmes' terms: the average of programs is an unreliability."""
        return -math.expm1(-value) if row == SYSTEM and self._averaged else value

    def as_measure(self, objective: float) -> float:
        if self.goal.objective == SYSTEM and self._averaged and objective < math.inf:
            return -math.log1p(-min(max(objective, 0.0), math.nextafter(1.0, 0.0)))
        return objective

    def multipliers(self, prices: Floats, values: Floats) -> Floats:
        """From prices on the measures, at a plan with these values. Only the limits have any."""
        slopes = np.ones(len(prices))
        slopes[SYSTEM] = math.exp(-values[SYSTEM]) + DIVISOR_FLOOR if self._averaged else 1.0
        return floats(prices * slopes[self.goal.objective] / slopes)[self.goal.limited]

    def prices(self, multipliers: Floats, values: Floats) -> Floats:
        """The reverse."""
        rows, prices = self.goal.limited, np.zeros(len(values))
        prices[rows] = multipliers[: len(rows)] / self.multipliers(prices + 1, values)
        return prices

    def tangent(self, columns: Ints) -> Programme:
        """`columns` are a plan's."""
        form, items = self.form, self._items
        at = items.hazards[0, items.at(columns)]
        trees, slopes = form.structure.cumulative_hazards_and_slopes(at[:, None])
        trees, incidence = trees[:, 0], items.incidence(slopes[:, 0])
        floors = self._floors if form.exact else trees - incidence @ (at - items.lowest)
        zones, links = None, self._no_links
        if form.outages:
            lost, links = form.outages.above(columns)
            zones = self._hazard_above(lost)
            zones = zones if form.exact else self._with_gates(zones, columns, trees)
            trees, floors = trees + zones.now, floors + zones.floors
        pull = self._weights * np.exp(-trees) if self._averaged else self._weights
        floor = pull @ floors
        if self._averaged:
            floor = self._weights @ unreliability_of(trees) - pull @ (trees - floors)
        system = self._mean(pull, incidence, zones)
        return self._programme(floor, system, floors, incidence, zones, links)

    def underestimate(self, columns: Ints, reduced_costs: Floats) -> Programme:
        """`columns` are a plan's, and `reduced_costs` those of a tangent near it."""
        form, items, weights, floors = self.form, self._items, self._weights, self._floors
        ends = items.lowest[:, None], items.highest[:, None]
        incidence = items.incidence(form.structure.least_slopes(*ends)[:, 0])
        lost, links = form.outages.below(columns) if form.outages else (None, self._no_links)
        zones = lost and _as_hazard(lost, lost.now, lost.now)
        with_zones = floors + zones.floors if zones else floors
        if not self._averaged:
            floor, system = weights @ with_zones, self._mean(weights, incidence, zones)
        elif lost is None:
            system = self._submodular_row(weights, incidence, columns, reduced_costs)
            floor = weights @ unreliability_of(floors)
        else:
            own, outage = self._nearest_corner(columns, lost.now)
            system = self._submodular_row(weights * (1 - outage), incidence, columns, reduced_costs)
            system += (weights * (1 - own)) @ lost.rows
            each = (1 - outage) * unreliability_of(floors) + (1 - own) * lost.floors + own * outage
            floor = weights @ each
        return self._programme(floor, system, with_zones, incidence, zones, links)

    @cached_property
    def _floors(self) -> Floats:
        return self._trees_at(self._items.lowest)

    def _trees_at(self, items: Floats) -> Floats:
        return self.form.structure.cumulative_hazards(items[:, None])[:, 0]

    def _mean(self, weights: Floats, incidence: csr_array, zones: Estimate | None) -> Floats:
        """What each column adds to the weighted sum of the trees."""
        items = self._items
        added = (weights @ incidence)[items.item] * items.excess
        row = floats(np.bincount(items.column, added, self._count))
        return row + weights @ zones.rows if zones else row

    def _hazard_above(self, lost: Estimate) -> Estimate:
        """By the chord where a target limits the tree, and otherwise by the tangent at the plan."""
        measures, allowed, outages = self._measures, self.goal.allowed[:, 0], self.form.outages
        assert outages is not None
        most = allowed[SYSTEM] / np.maximum(self._weights, DIVISOR_FLOOR)
        targeted = measures.targeted_trees
        most[targeted] = np.minimum(most[targeted], allowed[measures.first_target :])
        # No feasible plan has more.
        highest = np.maximum(np.minimum(outages.total, most), lost.floors)
        return _as_hazard(lost, *np.where(np.isfinite(most), [lost.floors, highest], lost.now))

    def _with_gates(self, zones: Estimate, columns: Ints, trees: Floats) -> Estimate:
        """The items under gates, by their slopes in each outage."""
        items, structure = self._items, self.form.structure
        shape, chances = (1, len(items.owner)), self._measures.chances
        features = np.vstack([items.hazards[:1], unreliability_of(items.hazards[1:])])
        measures = Measures(structure, self._weights, shape, [], ints([]), chances)
        at = items.at(columns)
        whole, slopes = measures.leaf_slopes(features[:, at, None])
        slopes[structure.runs(vital=True) > 0] = 0.0
        rows, added = zones.rows, whole[:, 0] - trees
        floors = added - (zones.now - zones.floors)
        for state, fails in enumerate(features[1:], 1):
            excess, incidence = (
                fails - items.least(fails)[items.item],
                items.incidence(slopes[:, state, 0]),
            )
            rows = rows + incidence @ items.by_column(excess, self._count)
            floors -= incidence @ excess[at]
        return Estimate(floors, rows, added)

    def _nearest_corner(self, columns: Ints, outage: Floats) -> tuple[Floats, Floats]:
        """For each tree: φ(H) at one end of its range, and v at the other end of its own."""
        items, outages = self._items, self.form.outages
        assert outages is not None
        least, now, most = (
            unreliability_of(self._trees_at(each))
            for each in (items.lowest, items.hazards[0, items.at(columns)], items.highest)
        )
        low = (now - least) * (outages.total - outage) < (most - now) * (outage - outages.certain)
        return np.where(low, least, most), np.where(low, outages.total, outages.certain)

    def _submodular_row(
        self, weights: Floats, incidence: csr_array, columns: Ints, reduced_costs: Floats
    ) -> Floats:
        items, group = self._items, self.form.group
        # The first entries are the columns themselves, as far as there are items on them.
        excess = np.zeros(self._count)
        excess[: items.column.max() + 1] = items.excess[: items.column.max() + 1]
        rising = np.lexsort((excess, group))
        # The items of one group rise together, so each place in `rising` is one increment of all.
        place = items.column
        increments = np.diff(
            items.excess[np.arange(len(place)) + rising[place] - place], prepend=0.0
        )
        increments[items.first] = 0.0
        increments = np.maximum(increments, 0.0)
        # How much dearer it is to take an increment than to leave it, for each unit of its effect.
        costs = np.minimum(reduced_costs[rising], 1 / DIVISOR_FLOOR)
        leaving = np.roll(scan(np.minimum, costs, group), 1)
        taking = scan(np.minimum, costs[::-1], group[::-1])[::-1]
        effect = np.bincount(place, increments * (weights @ incidence)[items.item], self._count)
        doubt = (taking - leaving) / np.maximum(effect, DIVISOR_FLOOR)
        untaken = excess[rising] > excess[columns][group]
        turn = np.empty_like(rising)
        turn[np.lexsort((doubt, untaken))] = np.arange(len(turn))
        steps = incidence @ items.by_column(increments, self._count, turn[place])
        steps.sort_indices()
        tree = np.repeat(np.arange(len(weights)), np.diff(steps.indptr))
        reached = np.append(0.0, np.cumsum(steps.data))
        before = self._floors[tree] + reached[:-1] - reached[steps.indptr[tree]]
        rises = weights[tree] * np.exp(-before) * unreliability_of(steps.data)
        row, total = np.empty(len(turn)), floats(np.bincount(steps.indices, rises, len(turn)))
        row[rising] = scan(np.add, total[turn], group)
        return row

    @cached_property
    def _usage(self) -> tuple[Floats, csr_array]:
        """The least of each row of the measures between the system's and the targets; the rest."""
        form, table, measures = self.form, self.form.table, self._measures
        usage = table.features[measures.usage]
        least = np.minimum.reduceat(usage, table.first_row, axis=1)
        excess = np.zeros((len(least), len(form.group)))
        excess[:, : len(table.unit_of_row)] = usage - least[:, table.unit_of_row]
        floors, rows = list(least.sum(axis=1)), [csr_array(excess)]
        for feature, members in measures.scopes:
            floors.append(least[feature - 1, members].sum())
            rows.append(csr_array((excess[feature - 1] * np.isin(form.group, members))[None]))
        return np.array(floors), vstack(rows, format="csr")

    def _programme(
        self,
        floor: Floats,
        system: Floats,
        tree_floors: Floats,
        incidence: csr_array,
        zones: Estimate | None,
        links: Links,
    ) -> Programme:
        form, targeted, limited = self.form, self._measures.targeted_trees, self.goal.limited
        least_usage, usage = self._usage
        targets = incidence[targeted] @ self._items.by_column(self._items.excess, self._count)
        if zones:
            targets += zones.rows[targeted]
        rows = vstack([csr_array(system[None]), usage, targets], format="csr")
        floors = np.concatenate([[floor], least_usage, tree_floors[targeted]])
        allowed = self.goal.allowed[:, 0] * (1 + TOLERANCE) + TINY
        allowed[SYSTEM] = self.as_stated(SYSTEM, allowed[SYSTEM])
        equations = np.zeros(form.ties.shape[0])
        return Programme(
            offset=float(floors[self.goal.objective]),
            costs=rows[[self.goal.objective]].toarray()[0],
            matrix=vstack([rows[limited], links.matrix, form.ties], format="csr").tocsc(),
            limits=np.concatenate([(allowed - floors)[limited], links.limits, equations]),
            inequalities=len(limited),
            links=len(links.limits),
            reliefs=links.reliefs,
            group=form.group,
            whole=form.group < form.table.count,
        )


def _as_hazard(lost: Estimate, low: Floats, high: Floats) -> Estimate:
    """From v to -ln(1 - v), by the chord between these ends: a tangent, where they are one."""
    low, high = np.minimum(low, _NEARLY_ALL), np.minimum(high, _NEARLY_ALL)
    share = (high - low) / (1 - low) + TINY
    slopes = -np.log1p(-share) / share / (1 - low)
    floors, now = (slopes * (each - low) - np.log1p(-low) for each in (lost.floors, lost.now))
    return Estimate(floors, diags_array(slopes) @ lost.rows, now)
