"""What a final plan says beside its choices: its ceiling, assumptions, changes and totals."""

from livealloc.allocation.labels import totals_by_label
from livealloc.allocation.plans import Json, add_quorums
from livealloc.explain.standing.assumptions import assumed_names, describe_assumptions
from livealloc.explain.standing.ceiling import describe_ceiling
from livealloc.explain.today import changes_from_today
from livealloc.problem.arrays import Floats
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem


def add_standing(
    problem: Problem, plan: Population, described: Json, uses_today: Floats | None
) -> None:
    """To an allocation in columns, once its modules have been explained."""
    columns = described["plan"]["modules"]
    add_quorums(problem, plan, columns)
    names = assumed_names(problem.model, columns)
    if ceiling := describe_ceiling(problem, plan, names):
        described["ceiling"] = ceiling
    if names:
        described["assumed"] = describe_assumptions(problem, plan, names, described)
    if "today" in described:
        changes = changes_from_today(problem.model, columns)
        described["today"] = described["today"] | {"modules": changes}
    today = None if uses_today is None else dict(zip(problem.resources, uses_today, strict=True))
    if totals := totals_by_label(problem.model, columns, today):
        described["by_label"] = totals
