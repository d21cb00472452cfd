"""What programs really achieved, beside what the model predicts for today."""

from livealloc.allocation.plans import Json, describe_plans
from livealloc.explain.today import describe_today
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem


class Measured:
    """For one revision. Scoring today is costly, so it is repeated only if the plan bears on it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._seen = {n: one.observed for n, one in problem.model.programs.items() if one.observed}
        self._today: Json | None = None

    def describe(self, plan: Population, *, final: bool) -> Json:
        """The allocation's field, where any program has been observed."""
        if not self._seen:
            return {}
        today = self._today
        if today is None or (final and today["assumed"]):
            planned = describe_plans(self._problem, plan, with_modules=True)[0]
            self._today = describe_today(self._problem.model, planned["modules"])
            today = self._today or planned
        programs = {
            name: {
                "reliability": (seen.trials - seen.failures) / seen.trials,
                "interval": list(seen.reliability),
                "predicted": today["programs"][name],
            }
            for name, seen in self._seen.items()
        }
        return {"measured": programs}
