"""One system's search, from revision to revision. It has no clock: its caller steps it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from livealloc.allocation.layout import Layout, plan_in
from livealloc.allocation.plans import Json, describe_plans
from livealloc.model import validate
from livealloc.model.spec import Model
from livealloc.problem.problem import Problem
from livealloc.search.base import Search
from livealloc.search.registry import ALGORITHMS
from livealloc.search.warm import Retained
from livealloc.solver.attempt import Attempt
from livealloc.solver.kept import Kept
from livealloc.solver.memory import Memory
from livealloc.solver.settled import Decision, Settled
from livealloc.solver.start import Start
from livealloc.stability.baseline import Baseline


class Solver:
    def __init__(self) -> None:
        self._memory = Memory()
        self._problem: Problem | None = None
        self._attempt: Attempt | None = None
        self._revision = 0

    @classmethod
    def restore(cls, saved: bytes) -> "Solver":
        """A solver that is warm at its next `load`. Raises ValueError on unreadable bytes."""
        solver = cls()
        solver._memory = Memory.from_bytes(saved)
        return solver

    def save(self) -> bytes:
        return self._remember().to_bytes()

    def fork(self) -> "Solver":
        """An independent solver that is warm at its next `load`."""
        solver = Solver()
        solver._memory, solver._problem = self._remember(), self._problem
        return solver

    def load(
        self,
        model: Model,
        revision: int,
        renames: Mapping[str, str] | None = None,
        choices: Mapping[str, float] | None = None,
        *,
        renamed: bool = False,
    ) -> None:
        """Reweight, compile, and start a search from what the last one left.

        `choices` are a plan to keep unless a better one is found, as the method `choices` gives it.
        `renamed` says that modules were renamed, even if `renames` is empty as that was undone.
        Where names are all that changed, what the last search ended on stands.
        """
        renames, settled = renames or {}, self._memory.settled
        memory = self._remember().renamed(renames)
        self.close()
        problem = Problem(model, self._problem)
        if settled and (renames or renamed) and (decision := settled.on(problem, renames, choices)):
            self._attempt = Kept(problem, memory.baseline, decision)
            memory = replace(memory, settled=Settled.of(problem, decision))
        else:
            self._attempt = self._begin(problem, revision, memory, renames, choices)
        self._memory, self._problem, self._revision = memory, problem, revision

    def _begin(
        self,
        problem: Problem,
        revision: int,
        memory: Memory,
        renames: Mapping[str, str],
        choices: Mapping[str, float] | None,
    ) -> Attempt:
        settings = problem.model.search
        past = memory.retained if settings.retain else None
        start = None
        if choices:
            start = Start.from_choices(problem, choices)
            past = past and start.leading(past)
        elif renames and memory.baseline and not problem.model.stability:
            start = Start.after_renames(problem, memory.baseline, self._problem)
        rng = np.random.default_rng(settings.seed if past is None else [settings.seed, revision])
        search = ALGORITHMS[settings.algorithm](problem, rng, past)
        return Attempt(search, memory.baseline, start)

    def close(self) -> None:
        """End the search. HiGHS may be at work for it, on a thread of its own."""
        if self._attempt is not None:
            self._attempt.close()

    __del__ = close

    @property
    def search(self) -> Search:
        return self._loaded.search

    @property
    def finished(self) -> bool:
        return self._loaded.finished

    def step(self) -> bool:
        """Search a little. True when there is something better to publish than was last time."""
        return self._loaded.step()

    def allocation(
        self, final: bool, seconds: float, layout: Layout = "rows", *, ended: bool = False
    ) -> Json:
        """The best so far, without `system` and `step`. Its front's plans have no `modules`.

        A final one is what later revisions count their moves from. `ended` says that the search has
        had all its time, and so counts as finished.
        """
        search, problem = self.search, self.search.problem
        model, weights = problem.model, problem.weights
        allocation: Json = {
            "revision": self._revision,
            "final": final,
            "objectives": list(model.objectives),
            **self._loaded.describe(final=final),
            "front": self._describe_front(with_modules=False),
            "weights": {
                "software": weights.software,
                "functions": weights.functions,
                "programs": weights.programs,
                "modules": weights.modules,
            },
            "search": {
                "algorithm": model.search.algorithm,
                "seed": model.search.seed,
                "warm": search.past is not None,
                "retained": search.retained,
                "population": len(search.population),
                "generations": search.generations,
                "evaluations": search.evaluations,
                "seconds": seconds,
            },
        }
        allocation["plan"] = plan_in(layout, allocation["plan"])
        if model.target is not None:
            allocation["target"] = model.target
        if final and len(problem.limits.targeted_programs):
            targets = ((name, one.target) for name, one in model.programs.items())
            allocation["targets"] = {name: each for name, each in targets if each is not None}
        if final:
            self._set_baseline()
        if final and (ended or self.finished):
            self._memory = replace(self._memory, settled=Settled.of(problem, self._decision))
        return allocation

    def choices(self) -> dict[str, float]:
        """All the open choices of the last allocation's plan, exactly."""
        genes = self._decision.outcome.plan.genes[0]
        return dict(zip(self.search.genome.keys, genes.tolist(), strict=True))

    def front_plans(self, layout: Layout = "rows") -> list[Json]:
        """The front of the last allocation, with each plan's modules."""
        return self._describe_front(with_modules=True, layout=layout)

    @property
    def _loaded(self) -> Attempt:
        assert self._attempt is not None, "load a model first"
        return self._attempt

    @property
    def _decision(self) -> Decision:
        assert self._loaded.decision is not None, "ask for an allocation first"
        return self._loaded.decision

    def _describe_front(self, *, with_modules: bool, layout: Layout = "rows") -> list[Json]:
        decision = self._attempt.decision if self._attempt else None
        if decision is None or not len(front := decision.outcome.front):
            return []
        return describe_plans(self.search.problem, front, with_modules=with_modules, layout=layout)

    def _set_baseline(self) -> None:
        outcome, last = self._decision.outcome, self._memory.baseline
        feasible = bool(outcome.plan.feasible[0])
        # Nobody deploys a nearest miss: after a mistyped budget, the old plan is still the base.
        if feasible or last is None or not last.feasible:
            problem, genes = self.search.problem, outcome.plan.genes
            baseline = Baseline.of(problem, genes, self._revision, feasible=feasible)
            self._memory = replace(self._memory, baseline=baseline)

    def _remember(self) -> Memory:
        if self._attempt is None or self._attempt.found is None or isinstance(self._attempt, Kept):
            return self._memory
        search = self.search
        retained = Retained(search.genome.keys, search.survivors().genes, search.prices)
        return replace(self._memory, retained=retained)


def warm_up() -> None:
    """Run the numerics once, so that a worker's first real search pays for no imports."""
    module = {
        "reliability": {"min": 0.5, "max": 0.99},
        "replicas": {"min": 2, "max": 3},
        "need": 2,
        "uses": {"cost": {"curve": "linear", "slope": 1}},
    }
    solver = Solver()
    for objectives in (["reliability"], ["reliability", "cost"]):
        document = {
            "objectives": objectives,
            "budgets": {"cost": 4},
            "modules": {"a": module, "b": module},
        }
        solver.load(validate(document), 1)
        solver.allocation(final=True, seconds=0.0)
