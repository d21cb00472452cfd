"""All the work on one revision: its search, then what a final allocation still needs."""

from itertools import compress, islice

import numpy as np

from livealloc.allocation.plans import Json, describe_plans
from livealloc.allocation.release import add_release
from livealloc.allocation.verdict import describe_remedy, describe_verdict
from livealloc.explain.measured import Measured
from livealloc.explain.modules import explain_plan
from livealloc.explain.prices import budget_prices, searched_prices
from livealloc.explain.remedy import Remedy
from livealloc.explain.slo import add_slos
from livealloc.explain.standing import add_standing
from livealloc.explain.standing.trimming import trimmed
from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.population import Population
from livealloc.problem.repair import Repair
from livealloc.search.auto.best_plan import minimise_measure
from livealloc.search.base import Search
from livealloc.search.knee import knee
from livealloc.search.outcome import choose, contenders, improves
from livealloc.solver.settled import Claims, Decision
from livealloc.solver.start import Start
from livealloc.stability.baseline import Baseline
from livealloc.stability.stabiliser import Stabiliser

# A final that is called for early may take this many closing steps: fewer on a model whose
# `Problem.size` is past the second figure, but never fewer than the third. Chosen by trial.
_MOST_HURRIED_STEPS, _HURRIED_SIZE, _FEWEST_HURRIED_STEPS = 20, 1500, 2
_ENDED = object()


class Attempt:
    def __init__(
        self, search: Search, baseline: Baseline | None, start: Start | None = None
    ) -> None:
        self.search, self._problem, self._baseline = search, search.problem, baseline
        self._last = baseline.on(search.problem) if baseline else None
        self._measured = Measured(search.problem)
        self._start, self._stabiliser = start, None
        if self._last and baseline and baseline.feasible and search.problem.model.stability:
            self._stabiliser = Stabiliser(self._last, start.plan if start else None)
        # The best known, and what the last allocation was chosen from.
        self.found: Population | None = None
        self._published: Population | None = None
        self.decision: Decision | None = None
        # The steps that follow the search: to a remedy, or to the fewest moves.
        self._closing: Steps[None] | None = None
        self._remedy: Remedy | None = None

    @property
    def finished(self) -> bool:
        return self.search.finished and self._closing is None

    def step(self) -> bool:
        if not self.search.finished:
            self.search.step()
            if self.search.paused and self.found is not None:
                return False
            self._take(contenders(self.search.result()))
        elif (closing := self._closing) is not None and next(closing, _ENDED) is _ENDED:
            self._closing = None
        assert self.found is not None
        if self.search.paused:
            return False
        if self._published is None:
            return self.finished or bool(self.found.feasible[0])
        if self._published is self.found or not improves(self._published, self.found):
            return False
        return not (self._stabiliser and self._stabiliser.stands(self.found))

    def close(self) -> None:
        self.search.close()
        if self._closing is not None:
            self._closing.close()

    def describe(self, *, final: bool) -> Json:
        if self.found is None:
            self.step()
        if self.search.paused:
            self._take(contenders(self.search.result()))
        if final and not self.search.finished:
            self._cut_down()
        if final and self._closing is not None:
            steps = _MOST_HURRIED_STEPS * _HURRIED_SIZE // max(self._problem.size, _HURRIED_SIZE)
            for step in islice(self._closing, max(_FEWEST_HURRIED_STEPS, steps)):
                if step is PAUSE:
                    break
        problem, found = self._problem, self.found
        assert found is not None
        self._published = found
        self.decision = outcome, best, claims = self._decide(found, final=final)
        plan, is_steadied = outcome.plan, bool(self._stabiliser and found.feasible[0])
        described: Json = describe_verdict(
            problem, plan, proven=claims.proven, bound=claims.bound, final=final
        ) | {
            "plan": describe_plans(problem, plan, with_modules=True, layout="columns")[0],
            "prices": self._prices(best, final=final, finished=claims.finished),
            **self._moves(plan, exactly=is_steadied),
            **self._measured.describe(plan, final=final),
        }
        if is_steadied:
            described["given_up"] = claims.given_up
        if outcome.place is not None:
            described["plan_index"] = outcome.place
            raised = [name == "reliability" for name in problem.model.objectives]
            described["knee_index"] = knee(outcome.front, raised)
        if final:
            explain_plan(problem, plan, best, described["plan"])
            add_slos(problem, plan, described["plan"])
            add_release(problem.model, described)
            add_standing(problem, plan, described, self._measured.uses_today)
        if final and self._remedy is not None and not plan.feasible[0]:
            described["remedy"] = remedy = self._remedy.describe()
            described["message"] += describe_remedy(
                problem, remedy, missed=bool(self._remedy.feasible)
            )
        return described

    def _decide(self, found: Population, *, final: bool) -> Decision:
        problem, search = self._problem, self.search
        stabiliser = self._stabiliser if found.feasible[0] else None
        proven, bound, given_up = search.proven, search.bound, 0.0
        if final and not bound and problem.model.search.algorithm == "auto":
            bound = float(problem.floor[problem.objective_rows[0]])
        if stabiliser is None:
            start = self._start
            outcome = start.outcome(found, proven=proven) if start else choose(problem, found)
            best = outcome.plan
        else:
            if not final:
                stabiliser.follow(found)
            outcome, best = stabiliser.outcome(found), stabiliser.best or found
            given_up = stabiliser.given_up
            if proven and given_up:
                proven, bound = False, float(best.loss[0])
        if not found.feasible[0] and (final or self.finished):
            best = trimmed(problem, best)
            outcome = choose(problem, best)
        return Decision(outcome, best, Claims(proven, bound, given_up, search.finished))

    def _cut_down(self) -> None:
        """A search that is stopped early may have only the last plan, which a new budget breaks."""
        problem, found = self._problem, self.found
        assert found is not None
        if problem.model.search.algorithm == "auto" and not found.feasible[0]:
            # Its own generator, so that the search's draws do not depend on when it was stopped.
            genes = Repair(problem, np.random.default_rng(0)).within_budgets(found.genes[:1])
            if (plan := problem.score(genes)).feasible[0]:
                # The next revision starts from what is published.
                self.search.population += plan
                self._take(contenders(self.search.result()))

    def _take(self, found: Population) -> None:
        if self._start:
            found = self._start.among(found)
        if self._stabiliser and not found.feasible[0]:
            # The last plan may meet the limits where the search has yet to find one that does.
            found = contenders(found + self._stabiliser.kept(found))
        self.found, self._remedy = found, None
        self._closing = self._close(found) if self._stabiliser or not found.feasible[0] else None

    def _close(self, found: Population) -> Steps[None]:
        if not found.feasible[0]:
            yield from self._seek_remedy(found)
            feasible = self._remedy.feasible if self._remedy else None
            # Another algorithm must not be credited with a plan that `auto` found.
            if feasible is None or self._problem.model.search.algorithm != "auto":
                return
            self.found = feasible
            self.search.resume(feasible)
            return
        if self._stabiliser:
            yield from self._stabiliser.steps(found)

    def _seek_remedy(self, miss: Population) -> Steps[None]:
        self._remedy = Remedy(self._problem, miss, minimise_measure)
        yield from self._remedy.steps()

    def _prices(self, best: Population, *, final: bool, finished: bool) -> dict[str, float]:
        problem, search = self._problem, self.search
        rough = None if final else searched_prices(problem, best, search.prices)
        if rough is not None:
            return rough
        settled = finished and problem.model.search.algorithm == "auto"
        return budget_prices(
            problem, best, final=final, settled=settled and len(problem.objective_rows) == 1
        )

    def _moves(self, plan: Population, *, exactly: bool) -> Json:
        if self._last is None or self._baseline is None:
            return {"moved": [], "moved_since": None}
        parts = self._last.moved(plan.genes, exactly=exactly)
        # A new risk with nothing to choose, such as evidence adds, is no move.
        specs, layout = self._problem.rows.specs, self._problem.parts
        for part in np.flatnonzero(~self._last.known).tolist():
            if part != layout.first[layout.module[part]] and specs[part].unit.choice is None:
                parts[part] = False
        names, moved = self._problem.model.modules, self._problem.parts.by_module(parts) > 0
        return {
            "moved": list(compress(names, moved.tolist())),
            "moved_since": self._baseline.revision,
        }
