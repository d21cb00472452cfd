"""What runs today, and what programs really achieved beside what the model predicts for that."""

from livealloc.allocation.plans import Json, describe_plans
from livealloc.explain.today import describe_today, has_current
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem

_TOTALS = ("reliability", "unreliability", "uses", "programs", "failure_rate", "breaks")


class Measured:
    """For one revision. Scoring today is costly, so it is repeated only if the plan bears on it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._seen = {n: one.observed for n, one in problem.model.programs.items() if one.observed}
        self._today: Json | None = None

    def describe(self, plan: Population, *, final: bool) -> Json:
        """The allocation's `measured`, where a program has been observed, and a final's `today`."""
        if not (self._seen or (final and has_current(self._problem))):
            return {}
        today = self._today
        if today is None or (final and today["assumed"]):
            planned = describe_plans(self._problem, plan, with_modules=True)[0]
            self._today = describe_today(self._problem, planned["modules"], with_modules=False)
            today = self._today or planned
        programs = {
            name: {
                "reliability": (seen.trials - seen.failures) / seen.trials,
                "interval": list(seen.reliability),
                "predicted": today["programs"][name],
            }
            for name, seen in self._seen.items()
        }
        described: Json = {"measured": programs} if programs else {}
        if final and self._today:
            totals = {key: today[key] for key in _TOTALS if key in today}
            described["today"] = totals | {"unstated": len(today["assumed"])}
        return described
