"""All that `livealloc explain` tells, as data."""

from livealloc.allocation.plans import Json, describe_plans
from livealloc.explain.cut_sets import describe_cut_sets
from livealloc.explain.even_split import even_split
from livealloc.explain.fusion import describe_fusion
from livealloc.explain.today import has_current, score_today
from livealloc.model.spec import Model
from livealloc.problem.problem import Problem


def explain(model: Model, allocation: Json) -> Json:
    """`allocation` is a final one for `model`. A part that does not apply is None."""
    problem, plan = Problem(model), allocation["plan"]
    even = even_split(problem, plan["uses"])
    return {
        "allocation": allocation,
        "even_split": even and describe_plans(problem, even, with_modules=True)[0],
        "today": score_today(model, plan["modules"], problem) if has_current(problem) else None,
        "fusion": describe_fusion(model),
        "cut_sets": describe_cut_sets(problem, plan),
    }
