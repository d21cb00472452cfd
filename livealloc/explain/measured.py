"""What runs today, and what programs really achieved beside what the model predicts for that."""

import numpy as np

from livealloc.allocation.hardware import Rates
from livealloc.allocation.plans import Json, describe_chances, describe_plans, reliability_of
from livealloc.explain.today import has_current, module_uses, score_today
from livealloc.kinds.options import Options
from livealloc.kinds.units.testing import Testing
from livealloc.problem.arrays import Floats, ints
from livealloc.problem.genome import Choices
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot

_TOTALS = (
    "reliability",
    "unreliability",
    "uses",
    "programs",
    "failure_rate",
    "breaks",
    "module_uses",
)


class Measured:
    """For one revision. Scoring today is costly, so it is repeated only if the plan bears on it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._seen = {n: one.observed for n, one in problem.model.programs.items() if one.observed}
        self._today: Json | None = None
        # (resource, module), once `describe` has found a today.
        self.uses_today: Floats | None = None

    def describe(self, plan: Population, *, final: bool) -> Json:
        """The allocation's `measured`, where a program has been observed, and a final's `today`."""
        if not (self._seen or final):
            return {}
        problem, today = self._problem, self._today
        if (today is None or (final and today["unstated"])) and has_current(problem):
            self._today = today = totals_in_place(problem, plan) or totals_compiled(problem, plan)
            self.uses_today = today.pop("module_uses")
        described: Json = {"today": today} if final and today else {}
        if self._seen:
            predicted = (today or describe_plans(problem, plan, with_modules=False)[0])["programs"]
            described["measured"] = {
                name: {
                    "reliability": (seen.trials - seen.failures) / seen.trials,
                    "interval": list(seen.reliability),
                    "predicted": predicted[name],
                }
                for name, seen in self._seen.items()
            }
        return described


def totals_compiled(problem: Problem, plan: Population) -> Json:
    """Today's, from a problem of its own, which any `current` can have."""
    planned = describe_plans(problem, plan, with_modules=True)[0]["modules"]
    today = score_today(problem.model, planned, problem, with_modules=False)
    return {key: today[key] for key in _TOTALS if key in today} | {
        "unstated": len(today["assumed"])
    }


def totals_in_place(problem: Problem, plan: Population) -> Json | None:
    """The same, many times sooner. None unless today is counts that `problem` itself can score."""
    modules, options, specs = problem.modules, problem.options, problem.rows.specs
    currents = [spec.current for spec in specs]
    if any(one.unit_reliability is not None or one.hours is not None for one in currents):
        return None
    stated = ints([-1 if (count := one.count) is None else count for one in currents])
    is_stated = stated >= 0
    is_outside = (stated < modules.needed(stated[:, None])[:, 0]) | (stated > modules.most)
    if len(modules.overloaded) or (is_stated & is_outside).any():
        return None
    continuous_choice, replicas, counts = problem.genome.decode(plan.genes)
    replicas[is_stated, 0] = stated[is_stated]
    is_open = ~is_stated & (modules.most > modules.fewest)
    is_tested = modules.kind == Testing.code
    continuous_choice[is_tested] = 0.0
    is_open |= ~is_tested & (modules.highest_choice > modules.lowest_choice)
    for place, span in zip(options.modules.tolist(), options.spans, strict=True):
        mix, unit = currents[place].options, specs[place].unit
        assert isinstance(unit, Options)
        if mix is None and not is_stated[place]:
            is_open[place] |= unit.is_open and specs[place].pin.options is None
        elif mix is not None and (unit.mix or sum(map(bool, mix.values())) == 1):
            counts[span, 0] = [mix.get(name, 0) for name in options.names[span]]
        else:
            return None
    unstated = int((problem.parts.by_module(is_open) > 0).sum())
    return _totals(problem, Choices(continuous_choice, replicas, counts)) | {"unstated": unstated}


def _totals(problem: Problem, choices: Choices) -> Json:
    model, limits, features = problem.model, problem.limits, problem.features(choices)
    values = problem.measures.values(features)[:, 0]
    totals = describe_chances(values[SYSTEM])
    totals["uses"] = dict(zip(problem.resources, values[problem.usage].tolist(), strict=True))
    totals["module_uses"] = module_uses(problem, features)
    if model.programs:
        each = reliability_of(problem.measures.tree_hazards(features)[:, 0]).tolist()
        totals["programs"] = dict(zip(model.programs, each, strict=True))
    if model.mission:
        totals |= Rates(model).of_system(float(values[SYSTEM]))
    broken = np.flatnonzero(overshoot(values, limits.allowed)).tolist()
    # Share caps bind a plan, and not what already runs.
    return totals | {"breaks": [limits.names[r] for r in broken if limits.stated[r] is not None]}
