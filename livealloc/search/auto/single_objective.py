"""Lowers one measure: by prices first, exactly where that is cheap, else by evolution."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from livealloc.optimize.choice_table import Menu
from livealloc.optimize.core_knapsack import Exchange
from livealloc.optimize.exhaustive import can_enumerate, every_plan
from livealloc.optimize.goal import Goal
from livealloc.optimize.lagrangian import price
from livealloc.problem.arrays import Floats
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.search.auto.base import Workshop
from livealloc.search.auto.variation import vary
from livealloc.search.base import distinct

# Generations without a gain of this share before the climb ends. Polished ones cost far more.
_GAIN = 1e-7
_PATIENCE, _POLISHED_PATIENCE = 200, 16
# Partial plans kept, and units taken in, by each attempt at a proof. The first is a quick one.
_PROOF_SIZES = ((100, 16), (300, 400), (2000, 400), (12_000, 400))
# Below this hazard in every program, their mean reliability is as good as linear in the hazards.
_NEARLY_LINEAR = 0.1


class Climb:
    def __init__(
        self,
        shop: Workshop,
        objective: int,
        start: Population,
        prices: Floats,
        patience: float = 1.0,
    ) -> None:
        self._shop, self._problem, self._rng = shop, shop.problem, shop.rng
        self.goal = Goal.of(shop.problem, objective)
        self._patience = patience * (_POLISHED_PATIENCE if shop.has_levels else _PATIENCE)
        # The best plans so far, best first.
        self.elite = start[:0]
        self.prices = prices
        self.proven = False
        self.bound: float | None = None
        self._first = start[:1]
        self._starts: list[Population] = []
        self.admit(start)

    def admit(self, members: Population) -> None:
        pool = self.elite + members
        order = pool.ranking(self.goal.objective)
        # Plans that score alike are taken for one: polishing leads many starts to one end.
        loss, violation = pool.values[order, self.goal.objective], pool.violation[order]
        alike = 1e-4 if self._shop.has_levels else TOLERANCE
        differs = (np.abs(np.diff(loss)) > alike * loss[1:]) | (
            np.diff(violation) > alike * violation[1:]
        )
        self.elite = pool[order[np.append(True, differs)][: self._shop.batch(self._shop.size)]]

    def steps(self) -> Iterator[None]:
        shop, genome = self._shop, self._problem.genome
        if not genome.size:
            self.proven = True
            yield
            return
        if not genome.is_whole.any() and self._problem.measures.structure.only_series:
            yield from self._refine(self._first.genes)
            if self._meets_floor() or self._is_convex():
                return
        elif shop.has_levels and shop.past is not None:
            yield from islice(self._refine(self._first.genes), 2)
            # A runner-up of the last revision is the likeliest to have taken the lead.
            before = self._standing
            self.admit(shop.polish(self.elite.genes, self.goal, None, 10, 1e-5)[0])
            if self._standing != before:
                yield from islice(self._refine(self.elite.genes[:1]), 2)
        if can_enumerate(self._problem, self._menu):
            for genes in every_plan(self._problem, self._menu):
                self.admit(shop.evaluate(genes))
                yield
            self.proven = True
            return
        yield from self._price()
        if not self.elite.feasible[0] and self.goal.objective != SYSTEM:
            # Targets are out of reach so far: go as far towards them as the budgets allow.
            reach = Climb(shop, SYSTEM, self.elite, np.zeros_like(self.prices), 0.25)
            for _ in reach.steps():
                self.admit(reach.elite)
                yield
                if self.elite.feasible[0]:
                    break
        if self._menu.provable:
            yield from self._prove()
        yield from self._evolve()

    @cached_property
    def _menu(self) -> Menu:
        shared = self._shop.menu
        # A front's tables are thinned to serve every objective, which leaves few rows for this one.
        thinned = len(self._problem.objective_rows) > 1 and not shared.exact
        grouped = shared.count < len(self._problem.names)
        return Menu(self._problem, [self.goal.objective]) if thinned and grouped else shared

    @property
    def _standing(self) -> tuple[float, float]:
        return float(self.elite.violation[0]), float(self.elite.values[0, self.goal.objective])

    def _meets_floor(self) -> bool:
        violation, loss = self._standing
        floor = max(self._problem.floor[self.goal.objective], self.bound or 0.0)
        self.proven |= not violation and loss <= floor * (1 + TOLERANCE)
        return self.proven

    def _is_convex(self) -> bool:
        """For levels in series: whether the polished plan is all but certainly the best."""
        problem = self._problem
        structure = problem.measures.structure
        if not self.elite.feasible[0]:
            return False
        cumulative_hazards = structure.cumulative_hazards(
            problem.features(problem.genome.decode(self.elite.genes[:1]))[0]
        )
        single = (problem.leveled_modules.most == 1).all()
        return bool(
            single and (len(cumulative_hazards) == 1 or cumulative_hazards.max() < _NEARLY_LINEAR)
        )

    def _refine(self, genes: Floats) -> Iterator[None]:
        """Polish one plan quickly to near its best, which is worth publishing, then fully."""
        for tolerance in (1e-4, 1e-11, 1e-11, 1e-11):
            members, polished = self._shop.polish(
                genes, self.goal, self.prices[:, None], 30, tolerance
            )
            genes = members.genes
            self.prices = np.where(self._problem.movable_rows, polished.prices[:, 0], self.prices)
            self.admit(members)
            yield
            if polished.converged and tolerance < 1e-10:
                return

    def _price(self) -> Iterator[None]:
        shop, menu = self._shop, self._menu
        priced = price(menu, self.goal, self.prices[:, None])
        shop.evaluations += priced.evaluations
        self.prices = self._menu_prices = priced.prices[:, 0]
        self.bound = float(priced.bound[0]) if np.isfinite(priced.bound[0]) else None
        genes = menu.genes_of(priced.picks)
        self.admit(shop.evaluate(genes))
        if shop.has_levels:
            yield from self._refine(genes)
        elif not menu.provable:
            yield

    def _prove(self) -> Iterator[None]:
        shop = self._shop
        for size in _PROOF_SIZES:
            for _ in range(4):
                before = self._standing
                found = Exchange(
                    self._menu, self.elite.genes[0], self.goal, self.prices, self._rng
                ).exact(*size)
                members = shop.evaluate(found.genes)
                self.admit(members)
                # Changes are summed from the old plan, so a vast gain is too rough for a proof.
                precise = before[0] == 0 and self._standing[1] > 1e-3 * before[1]
                self.proven = found.complete and precise and bool(members.feasible.all())
                yield
                if self.proven:
                    return
                if self._standing == before:
                    break
        self._patience /= 8

    def _evolve(self) -> Iterator[None]:
        shop, idle = self._shop, 0
        refined, explorer = self._standing, self.elite[:1]
        while not self._meets_floor() and idle < self._patience:
            violation, loss = self._standing
            if shop.has_levels:
                self._polished_generation()
            else:
                explorer = self._whole_generation(explorer)
            gained = self._standing[0] < violation * (1 - 1e-4) or (
                not violation and self._standing[1] < loss * (1 - _GAIN)
            )
            idle = 0 if gained else idle + 1
            if shop.has_levels and self._standing != refined:
                yield from self._refine(self.elite.genes[:1])
                refined = self._standing
            yield

    def _offspring(self, count: int) -> Floats:
        shop, genes = self._shop, self.elite.genes
        parents, mates = (
            genes[(len(genes) * self._rng.random(count) ** power).astype(int)] for power in (3, 1)
        )
        return shop.repair(vary(shop.genome, self._menu, parents, mates, self._rng))

    def _exchange(self, plan: Population, prices: Floats) -> Exchange:
        """At prices scaled to the plan's own standing, and shaken so that runs differ."""
        worse = plan.values[0, self.goal.objective] / (self._standing[1] + 1e-300)
        shaken = np.exp(self._rng.normal(0.0, self._rng.choice([0.0, 0.1, 0.5]), len(prices)))
        prices = prices * shaken * (worse if self.goal.objective == SYSTEM else 1.0)
        return Exchange(self._menu, plan.genes[0], self.goal, prices, self._rng)

    def _whole_generation(self, explorer: Population) -> Population:
        """Trade from the explorer while that helps it, then set it down somewhere else."""
        shop = self._shop
        traded = self._exchange(explorer, self.prices).estimated(120, shop.batch(120, 8))
        members = shop.evaluate(traded) + explorer
        best = members[members.ranking(self.goal.objective)[:1]]
        self.admit(members)
        standings = [
            (plan.violation[0], plan.values[0, self.goal.objective]) for plan in (best, explorer)
        ]
        if standings[0] < standings[1]:
            return best
        children = shop.evaluate(self._offspring(shop.batch(200)))
        self.admit(children)
        # Far jumps only pay where a few trades can lead all the way back.
        chance = self._rng.random() if self._menu.count <= 40 else 1.0
        if chance < 0.5:
            return self._fresh_start()
        if chance < 0.8:
            return children[:1]
        return self.elite[[int(len(self.elite) * self._rng.random() ** 4)]]

    def _fresh_start(self) -> Population:
        """A plan that spends on a few units only: in a network, the best often backs one path."""
        shop, menu, rng = self._shop, self._menu, self._rng
        if not self._starts:
            count = shop.batch(160)
            backed = rng.random((count, menu.count)) < rng.uniform(0.1, 0.7, (count, 1))
            drawn = menu.random_genes(count, rng)
            genes = np.where(backed[:, menu.unit_of_gene], drawn, shop.repair.thriftiest)
            members = shop.evaluate(shop.repair.within_budgets(genes))
            order = members.ranking(self.goal.objective)
            self._starts = [members[[place]] for place in order[: max(1, count // 8)].tolist()]
        return self._starts.pop(0)

    def _give(self, plan: Population) -> Floats:
        """Roughly how much of each limit the plan's levels free if its price rises e-fold."""
        problem, genome = self._problem, self._problem.genome
        level, unit = plan.genes[0, genome.levels], problem.leveled_modules.level_unit
        inside = (level > genome.lower[genome.levels]) & (level < genome.upper[genome.levels])
        lowered = plan.genes.copy()
        lowered[0, genome.levels] -= inside * unit * 0.5
        moved = self._shop.evaluate(np.maximum(lowered, genome.lower)).values[0] - plan.values[0]
        give = np.abs(moved) * problem.movable_rows * np.exp(self._rng.normal(0.0, 0.5))
        give[self.goal.objective] = 0.0
        return np.asarray(give)

    def _polished_generation(self) -> None:
        shop, menu = self._shop, self._menu
        count = shop.batch(96, 3)
        parent = self.elite[[int(len(self.elite) * self._rng.random() ** 4)]]
        if self._rng.random() < 0.75:
            exchange = Exchange(menu, parent.genes[0], self.goal, self.prices, self._rng)
            traded = exchange.estimated(400, count, self._give(parent))
        else:
            traded = self._exchange(parent, self._menu_prices).estimated(400, shop.batch(200, 12))
        modes = np.append(menu.mode_of(self.elite.genes), menu.mode_of(traded))
        new = np.sort(np.unique(modes, return_index=True)[1]) - len(self.elite)
        traded = traded[new[new >= 0][: max(2, count * 2 // 3)]]
        children = self._offspring(2 * count)
        children = children[shop.affordable(children, self.goal)]
        genes = distinct(np.vstack([traded, children, parent.genes]))[:count]
        self.admit(
            shop.polish(genes, self.goal, None if count > 8 else self.prices[:, None], 14, 1e-5)[0]
        )
