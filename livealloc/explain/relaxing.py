"""A model with other limits, which are addressed by their rows in the measures."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from livealloc.fields.limits import DEFAULT_LIMITS
from livealloc.kinds.units.testing import HOURS
from livealloc.model.spec import Model
from livealloc.problem.measures import SYSTEM
from livealloc.problem.problem import Problem

# A budget that nothing reaches.
AMPLE = 1e30

# Suggested limits have this many digits, rounded to the side on which they hold.
_UP, _DOWN = Context(prec=6, rounding=ROUND_CEILING), Context(prec=6, rounding=ROUND_FLOOR)
# Within the tolerance of a limit, so that 0.1 + 0.2 asks for 0.3.
_NOISE = 1e-13


def with_limits(problem: Problem, stated: Mapping[int, float]) -> Model:
    """Only the normal form changes; `document` is still the old one."""
    model, measures = problem.model, problem.measures
    target, budgets = stated.get(SYSTEM, model.target), dict(model.budgets)
    software, programs = dict(model.software), dict(model.programs)
    for row, value in stated.items():
        owner, _, resource = problem.limits.names[row].rpartition(".")
        if row >= measures.first_target:
            programs[owner] = replace(programs[owner], target=value)
        elif row >= measures.shape[0]:
            own = {**software[owner].budgets, resource: value}
            software[owner] = replace(software[owner], budgets=own)
        elif row != SYSTEM:
            budgets[resource] = value
    return replace(model, target=target, budgets=budgets, software=software, programs=programs)


def without_budgets(problem: Problem) -> Problem:
    """With the ranges that budgets of hours and share caps would narrow left whole."""
    features, limits = ["", *problem.resources], problem.limits
    hours = [
        row
        for row in range(1, problem.measures.first_target)
        if limits.stated[row] is not None
        and features[problem.measures.feature_of_row[row]] == HOURS
    ]
    if not hours and problem.model.share_cap is None:
        return problem
    model = with_limits(problem, dict.fromkeys(hours, AMPLE))
    return Problem(replace(model, share_cap=None), problem)


def with_replicas(problem: Problem, most: Mapping[int, int]) -> Model | None:
    """With ranges of replicas up to `most`. None where one cannot go so far."""
    modules = dict(problem.model.modules)
    for place, count in most.items():
        module = problem.rows.specs[place]
        if count > min(DEFAULT_LIMITS.replicas, module.most_priced):
            return None
        pin = replace(module.pin, replicas=None, options=None)
        fewest = max(module.min_replicas, module.redundancy.fewest)
        raised = replace(module, min_replicas=fewest, max_replicas=count, pin=pin)
        modules[problem.names[place]] = raised
    return replace(problem.model, modules=modules)


def lifted(problem: Problem, row: int) -> Problem:
    """With one limit gone, but the weights and share caps that follow from it as they were."""
    allowed, stated = problem.limits.allowed.copy(), list(problem.limits.stated)
    allowed[row], stated[row] = math.inf, None
    twin = copy.copy(problem)
    twin.limits = replace(problem.limits, allowed=allowed, stated=stated)
    return twin


def shapes_the_model(problem: Problem, row: int) -> bool:
    """Whether a limit also sets share caps, or the weights by which a target is judged."""
    model, measures = problem.model, problem.measures
    feature = measures.feature_of_row[row]
    if feature == 0 or problem.resources[feature - 1] != "cost":
        return False
    weighs = row >= measures.shape[0] and all(s.weight is None for s in model.software.values())
    return model.share_cap is not None or (weighs and model.target is not None)


def limit_for(problem: Problem, row: int, value: float) -> float:
    """The tightest limit, in few digits and as a model states it, that a measure's value meets."""
    value *= 1 - _NOISE
    if problem.measures.feature_of_row[row]:
        return float(_UP.plus(Decimal(value)))
    if value > math.log(2):
        return float(_DOWN.plus(Decimal(math.exp(-value))))
    return float(1 - _UP.plus(Decimal(-math.expm1(-value))))
