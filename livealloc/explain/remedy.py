"""For a model without a feasible plan: the smallest changes to its limits that would give it one.

Each limit in turn is lifted and made the objective. A fix is listed only once a plan has been
scored as feasible on the changed model itself.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from livealloc.allocation.plans import Json, describe_chances, describe_plans
from livealloc.allocation.verdict import replicas_limit
from livealloc.explain.relaxing import (
    AMPLE,
    lifted,
    limit_for,
    shapes_the_model,
    with_limits,
    with_replicas,
    without_budgets,
)
from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.arrays import TINY, Floats
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot
from livealloc.problem.repair import Repair
from livealloc.search.warm import Retained

# These bound the time that a remedy takes, and were chosen by trial. The most limits tried:
_MOST_LIMITS = 6
# Steps for lowering one measure, and for each of the trials of a budget that shapes the model.
_STEPS, _TRIAL_STEPS, _TRIALS = 30, 5, 30
# Such a budget is bracketed to this share. Until one is enough, each trial is at least this many
# times the last; from then on, one halving in this many tries just below the best instead.
_CLOSE_ENOUGH, _LEAST_GROWTH, _HALVINGS_PER_PROBE = 1e-4, 1.01, 5
# Passes at loosening every broken limit together.
_PASSES = 3

# Spare replicas to try beyond what a load takes: a share of that, and how many more.
_SPARES = ((0.0, 0), (0.0, 1), (0.5, 1), (1.0, 2))
# Lets a budget of 0 grow by doubling.
_LEAST_TRIAL = 1e-9

_ENDED = object()

# Lowers one row of a problem's measures from a start, and yields its best plan at every step,
# or None for a step that was only a pause.
Minimiser = Callable[
    [Problem, int, Retained, np.random.Generator], Generator[Population | None, None, None]
]


class _Fix(NamedTuple):
    # The limits' new values, by row.
    stated: dict[int, float]
    problem: Problem
    plan: Population
    # The logarithm of the factor by which the limits are loosened; a target, in -ln R.
    size: float


class Remedy:
    def __init__(self, problem: Problem, miss: Population, minimise: Minimiser) -> None:
        self._problem, self._miss, self._minimise = problem, miss, minimise
        self._rng = np.random.default_rng(problem.model.search.seed)
        self._fixes: dict[int, _Fix] = {}
        # Those that also give modules more replicas than they may have now.
        self._carrying: list[_Fix] = []
        modules = problem.modules
        replicas = problem.genome.decode(miss.genes).replicas[:, 0]
        # Modules that carry a load, and have all the spares that they may.
        full = modules.need_is_derived & ~modules.need_grows & (replicas == modules.most)
        self._full: list[int] = np.flatnonzero(full).tolist()
        # Set where one turns up that meets the limits as they are, which the search had missed.
        self.feasible: Population | None = None
        # A fix may raise the budgets that narrow some ranges.
        uncapped = without_budgets(problem)
        # It lacks the rows of share caps, which come just before the targets.
        caps = np.zeros(len(problem.joint_caps))
        self._floor = np.insert(uncapped.floor, uncapped.measures.first_target, caps)
        self._together = self._all_at_once()

    def steps(self) -> Steps[None]:
        """The limits take turns, so that each has an answer early."""
        if len(self._problem.modules.overloaded):
            yield from self._carry_the_load()
            return
        turns = deque(self._loosen(row) for row in self._candidates())
        if self._full:
            turns.appendleft(self._add_spares(self._full, _SPARES[2:]))
        while turns and self.feasible is None:
            step = next(turns[0], _ENDED)
            if step is _ENDED:
                turns.popleft()
            elif step is PAUSE:
                yield PAUSE
            elif self.feasible is None:
                turns.rotate(-1)
                yield None

    def describe(self) -> Json:
        remedy = {
            "fixes": [] if self.feasible else list(map(self._describe, self._best_fixes())),
            "ceiling": describe_chances(self._floor[SYSTEM]),
        }
        if SYSTEM in self._fixes:
            remedy["reachable"] = describe_chances(self._fixes[SYSTEM].plan.values[0, SYSTEM])
        return remedy

    @property
    def _limited(self) -> list[int]:
        limits = self._problem.limits
        rows = np.flatnonzero(np.isfinite(limits.allowed)).tolist()
        return [row for row in rows if limits.stated[row] is not None]

    def _candidates(self) -> list[int]:
        """The limits that might fix it alone: the fullest targets and budgets, by turns."""
        problem = self._problem
        allowed = problem.limits.allowed
        hopeless = np.flatnonzero(overshoot(self._floor, allowed)).tolist()
        if hopeless:
            return hopeless if len(hopeless) == 1 else []
        fullness = np.log(self._miss.values[0] + TINY) - np.log(allowed + TINY)
        rows = sorted(self._limited, key=lambda row: (row != SYSTEM, -fullness[row]))
        # The nearest miss breaks targets before budgets, so many targets could crowd them out.
        is_budget = problem.measures.feature_of_row > 0
        kinds = ([row for row in rows if is_budget[row] == kind] for kind in (False, True))
        by_turns = chain.from_iterable(zip_longest(*kinds))
        return [row for row in by_turns if row is not None][:_MOST_LIMITS]

    def _all_at_once(self) -> _Fix | None:
        """Loosen every limit that the nearest miss breaks. Weights may shift, so look again."""
        problem, plan, stated = self._problem, self._miss, {}
        for _ in range(_PASSES):
            for row in np.flatnonzero(overshoot(plan.values[0], problem.limits.allowed)).tolist():
                if problem.limits.stated[row] is not None:
                    stated[row] = limit_for(problem, row, plan.values[0, row])
            fix = self._tried(stated, self._problem, self._miss.genes)
            problem, plan = fix.problem, fix.plan
            if plan.feasible[0] and stated:
                if len(stated) == 1:
                    self._fixes[next(iter(stated))] = fix
                return fix
        return None

    def _carry_the_load(self) -> Steps[None]:
        """Allow the replicas that each load takes, then more spares, then other limits too."""
        miss = yield from self._add_spares(self._problem.modules.overloaded.tolist(), _SPARES)
        if miss is not None:
            others = Remedy(miss.problem, miss.plan, self._minimise)
            for step in chain([None], others.steps(), [None]):
                self._carrying = others._best_fixes()
                yield step

    def _add_spares(self, places: list[int], spares: Sequence[tuple[float, int]]) -> Steps[Any]:
        """Returns the nearest miss with the most of them, if none is enough."""
        before, specs, miss = self._problem, self._problem.rows.specs, None
        needs = {at: specs[at].redundancy.fewest for at in places}
        for share, extra in spares:
            most = {at: need + math.ceil(share * need) + extra for at, need in needs.items()}
            if not (most := {at: n for at, n in most.items() if n > before.modules.most[at]}):
                continue
            if (model := with_replicas(before, most)) is None:
                break
            problem, start = Problem(model, before), Retained(before.genome.keys, self._miss.genes)
            with closing(
                self._minimise(problem, problem.objective_rows[0], start, self._rng)
            ) as run:
                for plan in islice(run, _STEPS):
                    if plan is not None:
                        miss = _Fix({}, problem, plan, 0.0)
                        self._carrying = [miss] if plan.feasible[0] else []
                        if self._carrying and not self._raised(miss):
                            self._carrying = []
                            self.feasible = self._as_it_is(problem, plan.genes)
                    yield PAUSE if plan is None else None
            if self._carrying:
                return None
        return miss

    def _best_fixes(self) -> list[_Fix]:
        fixes = sorted(self._fixes.values(), key=lambda fix: fix.size)
        return (self._carrying + fixes) or ([self._together] if self._together else [])

    def _loosen(self, row: int) -> Steps[None]:
        problem = self._problem
        stated = problem.limits.stated[row]
        assert stated is not None
        if not shapes_the_model(problem, row):
            ample = AMPLE if problem.measures.feature_of_row[row] else stated
            yield from self._lower(row, ample, _STEPS)
            return
        # The need depends on the budget, so the least budget that covers its own need is bracketed.
        low, high, trial, halvings = stated, math.inf, stated, 0
        for _ in range(_TRIALS):
            need = yield from self._lower(row, trial, _TRIAL_STEPS)
            low = max(low, min(need, trial))
            if row in self._fixes:
                high = self._fixes[row].stated[row]
            just_below = high * (1 - _CLOSE_ENOUGH)
            if low >= just_below:
                return
            if high == math.inf:
                grown = max(need, _LEAST_GROWTH * trial)
                trial = grown if need < math.inf else 2 * trial + _LEAST_TRIAL
            else:
                # Often the need hardly depends on the budget, and a trial just below settles it.
                trial = (low + high) / 2 if halvings % _HALVINGS_PER_PROBE else just_below
                halvings += 1
            trial = limit_for(problem, row, trial)

    def _lower(self, row: int, stated: float, steps: int) -> Steps[float]:
        """The least found of a measure, in the model that has `stated` as the limit on it."""
        problem = lifted(Problem(with_limits(self._problem, {row: stated}), self._problem), row)
        known = self._fixes.get(row)
        source, start = (known.problem, known.plan) if known else (self._problem, self._miss)
        plans = self._minimise(problem, row, Retained(source.genome.keys, start.genes), self._rng)
        least = math.inf
        for plan in plans:
            if plan is None:
                yield PAUSE
                continue
            if plan.feasible[0] and plan.values[0, row] < least:
                least = float(plan.values[0, row])
                self._offer(row, limit_for(problem, row, least), problem, plan.genes)
                if least <= stated < AMPLE and problem.measures.feature_of_row[row]:
                    self._offer(row, stated, problem, plan.genes)
            yield None
            if not (steps := steps - 1):
                break
        plans.close()
        return least

    def _offer(self, row: int, stated: float, source: Problem, genes: Floats) -> None:
        fix = self._tried({row: stated}, source, genes)
        if fix.size <= 0:
            self.feasible = self._as_it_is(source, genes)
        elif fix.plan.feasible[0] and fix.size <= self._fixes.get(row, fix).size:
            self._fixes[row] = fix

    def _as_it_is(self, source: Problem, genes: Floats) -> Population | None:
        unchanged = self._tried({}, source, genes).plan
        return unchanged if unchanged.feasible[0] else self.feasible

    def _raised(self, fix: _Fix) -> dict[int, int]:
        """The replicas of each module that has more than it may have now."""
        replicas = fix.problem.genome.decode(fix.plan.genes).replicas[:, 0]
        over = np.flatnonzero(replicas > self._problem.modules.most).tolist()
        return {at: int(replicas[at]) for at in over}

    def _tried(self, stated: dict[int, float], source: Problem, genes: Floats) -> _Fix:
        """A plan of `source`, scored on the model with these limits."""
        before, rows = self._problem, list(stated)
        problem = Problem(with_limits(before, stated), before) if stated else before
        carried = Retained(source.genome.keys, genes).carry(
            problem.genome, np.asarray(problem.genome.lower, dtype=float)
        )
        plan = problem.score(Repair(problem, self._rng)(carried))
        old, new = (np.log(each.limits.allowed[rows] + TINY) for each in (before, problem))
        return _Fix(dict(stated), problem, plan, float((new - old).sum()))

    def _describe(self, fix: _Fix) -> Json:
        problem, modules = self._problem, self._problem.modules
        changes: list[tuple[str, float | None, float]] = [
            (replicas_limit(problem, at), int(modules.most[at]), replicas)
            for at, replicas in self._raised(fix).items()
        ]
        # More replicas can add a share cap, which shifts the rows after it.
        for row, after in fix.stated.items():
            later = row >= fix.problem.measures.first_target
            own = row + later * (problem.measures.count - fix.problem.measures.count)
            changes.append((problem.limits.names[own], problem.limits.stated[own], after))
        plan = describe_plans(fix.problem, fix.plan, with_modules=False)[0]
        listed = [dict(zip(("limit", "before", "after"), one, strict=True)) for one in changes]
        return {"changes": listed} | {k: plan[k] for k in ("reliability", "unreliability", "uses")}
