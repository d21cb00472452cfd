"""Lowers one measure: quickly by prices, and then by a method that can finish."""

from contextlib import closing
from functools import cached_property

import numpy as np

from livealloc.optimize.branching.boxes import branch_and_bound
from livealloc.optimize.branching.branches import Branches
from livealloc.optimize.continuous.convex_bound import convex_bound, is_convex
from livealloc.optimize.continuous.sqp import Effort
from livealloc.optimize.core_knapsack import CoreKnapsack
from livealloc.optimize.exhaustive import can_enumerate, every_plan
from livealloc.optimize.goal import Goal
from livealloc.optimize.lagrangian import lagrangian_relaxation
from livealloc.optimize.linear.series_form import SeriesForm
from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import Floats, Ints
from livealloc.problem.guards import DIVISOR_FLOOR
from livealloc.problem.measures import SYSTEM
from livealloc.search.auto.evolution import Evolution
from livealloc.search.auto.integer import IntegerSearch
from livealloc.search.auto.standing import GAP_TOLERANCE, PROOF_TOLERANCE, Standing

# Every figure here was chosen by trial.
# Shares of evolution's usual patience: for a search that serves another, and for one that only
# looks for a nearer miss or for what a narrow gap leaves.
BRIEF_PATIENCE, _LAST_PATIENCE = 0.25, 0.125
_NARROW_GAP = 1e-2

# SQP for one plan: roughly, and then fully up to this many times. A warm start takes only the first
# few of these steps.
_ROUGH, _FULL, _FULL_RUNS = Effort(30, 1e-4), Effort(30, 1e-11), 3
_WARM_STEPS = 2
# SQP for the last revision's runners-up.
_RUNNERS_UP = Effort(10, 1e-5)

# Partial plans kept, and units taken in, by the core knapsack: to fill what prices leave of the
# budgets, and to prove a series. It takes no more limits than this.
_FILL, _PROOF, _MOST_KNAPSACK_LIMITS = (100, 16), (300, 400), 6
# The most attempts at a proof, each from the better plan that the last one found.
_PROOFS = 4
# Changes are summed from the old plan, so a fall to below this share is too rough for a proof.
_PRECISE_SHARE = 1e-3

# Branch and bound takes up to this many branches. It gets the first number of steps where they are
# few and large, and else the second. With several budgets it is run again at new prices.
_MOST_BRANCHES, FEW_BRANCHES = 16, 7
_BOX_STEPS, _BRIEF_BOX_STEPS, _PRICE_ROUNDS = 120, 8, 3


class SingleObjectiveSearch:
    # Set by `_join_gates`.
    _form: SeriesForm

    def __init__(self, standing: Standing, patience: float = 1.0) -> None:
        self.standing, self._patience = standing, patience
        self._auto, self._problem, self._goal = standing.auto, standing.auto.problem, standing.goal
        self._relaxed_prices = standing.prices

    def steps(self, first: Floats | None = None) -> Steps[None]:
        """`first` is the plan that SQP starts from, if that is not the best so far."""
        standing = self.standing
        if not self._problem.genome.size:
            standing.raise_bound(np.inf)
            yield None
        elif self._auto.has_continuous:
            yield from self._continuous(standing.elite.genes[:1] if first is None else first)
        else:
            yield from self._whole()

    def roughly(self, near: Floats | None) -> Steps[None]:
        """Whole numbers only, and only the quick methods, for one point of a front.

        `near` is a plan like the one that is wanted, feasible or not.
        """
        yield from self._tabulate()
        yield from self._join_gates()
        if len(self._goal.limited) > _MOST_KNAPSACK_LIMITS and self._form.exact:
            # With many limits, prices come near only when they are a linear programme's.
            start = None if near is None else self._form.columns_of(self._table.picks_near(near))
            yield from self._integer.improve(start)
            yield from self._integer.tighten()
            return
        yield from self._relax()
        self._fill()
        yield from self._seek_whole()

    def _whole(self) -> Steps[None]:
        standing = self.standing
        yield from self._tabulate()
        table = self._table
        if can_enumerate(self._problem, table):
            for genes in every_plan(self._problem, table):
                standing.offer(genes)
                yield None
            standing.raise_bound(np.inf)
            return
        yield from self._relax()
        self._fill()
        yield None
        if table.provable and len(self._goal.limited) <= _MOST_KNAPSACK_LIMITS:
            yield from self._prove()
        yield from self._seek_whole()
        if not table.exact:
            yield from self._bound_by_cover()
        elif not standing.closed and self._form.exact:
            yield from self._integer.finish()
        yield from self._evolve()
        if not table.exact:
            yield from self._bound_by_cover(thorough=True)

    def _continuous(self, first: Floats) -> Steps[None]:
        standing, auto, problem = self.standing, self._auto, self._problem
        if not problem.genome.is_whole.any() and problem.measures.structure.without_fallbacks:
            yield from self._refine(first)
            if is_convex(problem):
                genes = standing.elite.genes[0]
                standing.raise_bound(convex_bound(problem, self._goal, genes, standing.prices))
            standing.raise_to_floor()
            if standing.closed and not standing.violation:
                return
        elif auto.past is not None:
            yield from self._refine(first, _WARM_STEPS)
            # A runner-up of the last revision is the likeliest to have taken the lead.
            before = standing.rank
            plans, _ = yield from auto.sqp(standing.elite.genes, self._goal, _RUNNERS_UP)
            standing.admit(plans)
            if standing.rank != before:
                yield from self._refine(standing.elite.genes[:1], _WARM_STEPS)
        yield from self._tabulate()
        yield from self._refine((yield from self._relax()))
        standing.raise_to_floor()
        yield from self._bound_by_cover()
        yield from self._evolve()
        yield from self._bound_by_cover(thorough=True)

    def _tabulate(self) -> Steps[None]:
        if self._goal.objective not in (SYSTEM, *self._problem.objective_rows):
            # As for a remedy. The shared table may have dropped the rows that are best for it.
            self._table = yield from ChoiceTable.of(self._problem, [self._goal.objective])
            return
        yield from self._auto.tabulate()
        self._table = shared = self._auto.table
        # A front's tables are thinned to serve every objective, which leaves few rows for this one.
        thinned = len(self._problem.objective_rows) > 1 and not shared.exact
        if thinned and shared.count < len(self._problem.names):
            self._table = yield from ChoiceTable.of(self._problem, [self._goal.objective])

    def _join_gates(self) -> Steps[None]:
        if not hasattr(self, "_form"):
            shared = self._table is getattr(self._auto, "table", None)
            steps = self._auto.series_form() if shared else SeriesForm.of(self._table)
            self._form = yield from steps

    @cached_property
    def _integer(self) -> IntegerSearch:
        return IntegerSearch(self.standing, self._form)

    def _refine(self, genes: Floats, runs: int = 1 + _FULL_RUNS) -> Steps[None]:
        """Take one plan quickly to near its best, which is worth publishing, then all the way."""
        standing = self.standing
        for effort in (_ROUGH, *[_FULL] * (runs - 1)):
            plans, result = yield from self._auto.sqp(
                genes, self._goal, effort, standing.prices[:, None]
            )
            genes, movable = plans.genes, self._problem.movable_rows
            standing.prices = np.where(movable, result.prices[:, 0], standing.prices)
            standing.admit(plans)
            yield None
            if result.converged and effort is _FULL:
                return

    def _relax(self) -> Steps[Floats]:
        standing, table = self.standing, self._table
        relaxed = yield from lagrangian_relaxation(table, self._goal, standing.prices[:, None])
        self._auto.evaluations += relaxed.evaluations
        standing.prices = self._relaxed_prices = relaxed.prices[:, 0]
        genes = table.genes_of(relaxed.picks)
        standing.offer(genes)
        standing.raise_bound(float(relaxed.bound[0]))
        return genes

    def _fill(self) -> None:
        if len(self._goal.limited) <= _MOST_KNAPSACK_LIMITS:
            self._knapsack(*_FILL)

    def _prove(self) -> Steps[None]:
        standing = self.standing
        for _ in range(_PROOFS):
            before = standing.rank
            if standing.proven:
                return
            self._knapsack(*_PROOF)
            yield None
            if standing.rank == before:
                return

    def _knapsack(self, width: int, units: int) -> None:
        standing = self.standing
        violation, loss = standing.rank
        around = CoreKnapsack(self._table, standing.elite.genes[0], self._goal, standing.prices)
        found = around.exact(width, units)
        plans = self._auto.evaluate(found.genes)
        standing.admit(plans)
        precise = not violation and standing.loss > _PRECISE_SHARE * loss
        sound = plans.feasible.all() and not self._goal.violation(plans.values.T).any()
        if self._table.provable and found.complete and precise and sound:
            standing.raise_bound(np.inf)

    def _seek_whole(self) -> Steps[None]:
        """Linear programmes, from the best plan or from where branch and bound points."""
        standing = self.standing
        standing.raise_to_floor()
        if standing.closed:
            return
        yield PAUSE
        yield from self._join_gates()
        yield from self._integer.bound_by_prices()
        budgets = self._problem.measures.feature_of_row[self._goal.limited].astype(bool).sum()
        priced = budgets > 1 or (budgets and self._goal.objective != SYSTEM)
        for _ in range(_PRICE_ROUNDS if priced and not self._form.exact else 1):
            if standing.closed:
                return
            before = standing.rank
            picks = yield from self._branch(self._form, standing.prices, standing.gap)
            standing.offer(self._table.genes_of(picks))
            if not standing.closed:
                start = self._form.columns_of(picks[:, 0]) if picks.size else None
                yield from self._integer.improve(start)
            if standing.rank == before:
                return

    def _branch(self, form: SeriesForm, prices: Floats, gap: float) -> Steps[Ints]:
        """Returns (unit, plan) picks, of no plans where it does not apply or finds none better."""
        standing, table = self.standing, form.table
        branches = None if form.exact else Branches(table)
        if branches is None or len(branches.units) > _MOST_BRANCHES:
            return np.empty((table.count, 0), dtype=np.intp)
        count = len(branches.units)
        large = count <= FEW_BRANCHES and (count < table.count or table.merger.covering)
        found = yield from branch_and_bound(
            table,
            branches,
            self._goal,
            prices,
            standing.to_beat,
            PROOF_TOLERANCE / 2 if gap <= GAP_TOLERANCE else gap / 2,
            _BOX_STEPS if large else _BRIEF_BOX_STEPS,
        )
        if table.covers:
            standing.raise_bound(table.rounded_up(self._goal.objective, found.bound))
        return found.picks

    def _bound_by_cover(self, *, thorough: bool = False) -> Steps[None]:
        """A table that leaves settings out gives no bound, but one that covers them all does."""
        standing = self.standing
        # Only a search for the model's one objective has a bound to publish.
        if standing.closed or self._problem.objective_rows != [self._goal.objective]:
            return
        genes = standing.elite.genes[:1]
        cover = yield from ChoiceTable.of(self._problem, covering=genes)
        yield PAUSE
        form = yield from SeriesForm.of(cover)
        integer = IntegerSearch(standing, form)
        yield from integer.bound_by_prices()
        if thorough:
            yield from self._branch(form, standing.prices, _NARROW_GAP)
            if self._goal.objective == SYSTEM and len(self._goal.limited) > 1:
                # A budget that only whole numbers draw on may bind and yet have next to no price.
                equal_shares = 1.0 / (self._goal.allowed[:, 0] + DIVISOR_FLOOR)
                yield from self._branch(form, equal_shares, _NARROW_GAP)
            yield from integer.bound_by_highs()

    def _evolve(self) -> Steps[None]:
        standing, auto = self.standing, self._auto
        if standing.violation and self._goal.objective != SYSTEM:
            # Targets are out of reach so far: go as far towards them as the budgets allow.
            reach = Standing(auto, Goal.of(self._problem, SYSTEM), standing.elite)
            with closing(SingleObjectiveSearch(reach, BRIEF_PATIENCE).steps()) as steps:
                for step in steps:
                    standing.admit(reach.elite)
                    yield step
                    if not standing.violation:
                        break
        narrow = standing.within(_NARROW_GAP) and (standing.proven or not auto.has_continuous)
        evolution = Evolution(standing, self._table, self._relaxed_prices)
        yield from evolution.steps(
            min(self._patience, _LAST_PATIENCE if narrow else 1.0),
            lambda: self._refine(standing.elite.genes[:1]),
        )
