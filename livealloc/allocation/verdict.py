"""How a plan stands against the model's limits, and how sure the search is."""

import math

import numpy as np

from livealloc.allocation.hardware import rate_units
from livealloc.allocation.plans import Json, reliability_of, stated_figures
from livealloc.display.figures import reachable_percent
from livealloc.display.lifetimes import as_distinct_rates, as_reachable_rate, is_lifetime
from livealloc.problem.arrays import unreliability_of
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot

# A message names this many limits, and counts the rest.
_MOST_NAMED = 3
# A reliability is shown to at least 4 decimals, as in 99.99%, and fewer than a double holds.
_DECIMALS = range(4, 15)
# Less than this share of the last decimal is rounding, and is not rounded up.
_ROUNDING = 1e-6


def describe_verdict(
    problem: Problem, plan: Population, *, proven: bool, bound: float | None, final: bool
) -> Json:
    limits = problem.limits
    figures = stated_figures(problem, plan.values)[0].tolist()
    budgets = {
        limits.names[row]: {"used": figures[row], "allowed": limits.stated[row]}
        for row in range(1, problem.measures.first_target)
        if limits.stated[row] is not None
    }
    if plan.feasible[0]:
        verdict: Json = {"status": "optimal" if proven else "feasible", "violations": []}
        return verdict | {"budgets": budgets} | _gap(problem, plan, proven, bound, final=final)
    violations = _overloads(problem)
    for row in np.flatnonzero(overshoot(plan.values[0], limits.allowed)).tolist():
        stated = limits.stated[row]
        # Always `needed` > `allowed`: a target needs more reliability than the plan allows.
        allowed, needed = sorted(
            [figures[row], float(limits.allowed[row]) if stated is None else stated]
        )
        if allowed == needed == 1 and problem.measures.feature_of_row[row] == 0:
            allowed = math.nextafter(1.0, 0.0)
        violations.append({"limit": limits.names[row], "needed": needed, "allowed": allowed})
    return {
        "status": "infeasible",
        "violations": violations,
        "budgets": budgets,
        "message": _why_infeasible(problem, proven),
    }


def _overloads(problem: Problem) -> list[Json]:
    return [
        {
            "limit": replicas_limit(problem, place),
            "needed": problem.rows.specs[place].redundancy.fewest,
            "allowed": int(problem.modules.most[place]),
        }
        for place in problem.modules.overloaded.tolist()
    ]


def replicas_limit(problem: Problem, place: int) -> str:
    return f"{problem.names[place]}.replicas"


def describe_remedy(problem: Problem, remedy: Json, *, missed: bool) -> str:
    """What to add to the message. `missed` says that `auto` has found a feasible plan after all."""
    if missed:
        return " The algorithm auto finds one."
    if not remedy["fixes"]:
        return ""
    changes = remedy["fixes"][0]["changes"]
    named = [
        _changed(change["limit"], change["after"], problem) for change in changes[:_MOST_NAMED]
    ]
    if len(changes) > _MOST_NAMED:
        named.append(f"{len(changes) - _MOST_NAMED} more limits")
    return f" Changing {' and '.join(named)} would fix it."


def _changed(limit: str, figure: float, problem: Problem) -> str:
    names = problem.limits.names
    is_target = limit in names and problem.measures.feature_of_row[names.index(limit)] == 0
    if is_target and figure > 0 and (units := _rate_units(problem, names.index(limit))):
        return f"{limit} to {as_reachable_rate(figure, units)}"
    return f"{limit} to {reachable_percent(figure) if is_target else f'{figure:.15g}'}"


def _rate_units(problem: Problem, row: int) -> Json:
    """How to write that target as a rate. Empty unless it was given as a lifetime."""
    units = rate_units(problem.model)
    return units if is_lifetime(problem.limits.names[row], units) else {}


def _percent(reliability: float) -> str:
    return f"{100 * reliability:.13g}%"


def _percent_above(reliability: float, target: float) -> str:
    """Rounded up, to three digits of what it lacks, or as many as keep it below the target."""
    fewest = 2 - math.floor(math.log10(max(1 - reliability, 1e-12)))
    decimals = (n for n in _DECIMALS if n >= fewest)
    roundings = (math.ceil(reliability * 10**n - _ROUNDING) / 10**n for n in decimals)
    return _percent(next((figure for figure in roundings if figure < target), reliability))


def _gap(
    problem: Problem, plan: Population, proven: bool, bound: float | None, *, final: bool
) -> Json:
    """The best that the one objective could be, and the plan's distance from it as a share."""
    if len(problem.objective_rows) > 1:
        return {}
    if proven:
        bound = float(plan.loss[0])
    if bound is None or not (bound > 0 or final):
        return {}
    ends = np.array([min(bound, plan.loss[0]), plan.loss[0]])
    if problem.objective_rows == [SYSTEM]:
        best, ends = reliability_of(ends)[0], unreliability_of(ends)
    else:
        best = ends[0]
    return {"bound": float(best), "gap": float(1 - ends[0] / ends[1]) if ends[1] else 0.0}


def _why_infeasible(problem: Problem, proven: bool) -> str:
    limits = problem.limits
    if overloads := _overloads(problem):
        first, place = overloads[0], problem.modules.overloaded[0]
        held = "it is pinned at" if problem.rows.specs[place].pin.count else "there can be"
        return (
            f"No plan can carry the load of {problem.names[place]}: it takes "
            f"{first['needed']:,} replicas, and {held} {first['allowed']:,}."
        )
    if len(hopeless := np.flatnonzero(overshoot(problem.floor, limits.allowed))):
        row = int(hopeless[0])
        name, stated = limits.names[row], limits.stated[row]
        best = stated_figures(problem, problem.floor[None])[0, row]
        if problem.measures.feature_of_row[row] == 0 and stated == 1:
            return f"No plan can meet {name} 100%: every plan has some chance of failing."
        if problem.measures.feature_of_row[row] == 0:
            # Hours budgets and share caps narrow the ranges that the floor is taken over.
            goal, most = _percent(stated or 0.0), _percent_above(best, stated or 0.0)
            if units := _rate_units(problem, row):
                goal, most = as_distinct_rates(stated or 0.0, best, units)
            return f"No plan can meet {name} {goal}: within the other limits, none passes {most}."
        return f"No plan fits the budget {name} of {stated:g}: the least it takes is {best:.12g}."
    if proven:
        return "No plan meets all the limits together."
    return "The search found no plan that meets all the limits; one may still exist."
