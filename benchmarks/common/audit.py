"""Scores livealloc's plans again with the peers' model."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.common.measures import figure
from benchmarks.peers.zoned_graph import ZonedGraph

# A printed unit reliability near 1 has lost digits of its unreliability; this allows for that.
_AGREEMENT = 1e-8


class DisagreementError(Exception):
    pass


class Rescored(NamedTuple):
    unreliability: np.ndarray
    uses: dict
    # The limits that some plan breaks.
    broken: list


def _by_name(modules):
    """A plan's modules, from either layout."""
    if not isinstance(modules.get("name"), list):
        return modules
    choices = modules.keys() & {"replicas", "options", "hours", "unit_reliability", "risks"}
    return {
        name: {key: modules[key][at] for key in choices} for at, name in enumerate(modules["name"])
    }


def rescore(reference, plans):
    """Score plans from their modules' choices alone."""
    shape = (len(reference.names), len(plans))
    level, replicas = np.broadcast_to(reference.low[:, None], shape).copy(), np.empty(shape)
    mixes, choices = {}, [_by_name(plan["modules"]) for plan in plans]
    for place, (name, spec) in enumerate(reference.modules.items()):
        chosen = [modules[name] for modules in choices]
        replicas[place] = [one["replicas"] for one in chosen]
        if "options" in spec:
            mixes[name] = np.array(
                [[one["options"].get(option, 0) for one in chosen] for option in spec["options"]]
            )
            replicas[place] = mixes[name].sum(axis=0)
        elif "testing" in spec:
            level[place] = [one["hours"] for one in chosen]
        elif isinstance(spec["reliability"], dict):
            level[place] = [one["unit_reliability"] for one in chosen]
    fails, uses = reference.score_modules(level, replicas)
    for name, counts in mixes.items():
        fails[reference.place[name]], mixed = reference.score_mix(name, counts)
        for resource, used in mixed.items():
            uses[resource][reference.place[name]] += used
    unreliability = reference.unreliability(fails)
    totals = {resource: used.sum(axis=0) for resource, used in uses.items()}
    limits = [
        ("a range", reference.low[:, None], level),
        ("a range", level, reference.high[:, None]),
        ("replicas", reference.fewest[:, None], replicas),
        ("replicas", replicas, reference.most[:, None]),
        ("target", unreliability, 1 - reference.document.get("target", 0)),
        ("share_cap", uses["cost"], reference.caps[:, None]),
        *((resource, totals[resource], most) for resource, most in reference.budgets.items()),
        *(("software", mask @ uses["cost"], most) for mask, most in reference.software_budgets),
    ]
    if "programs" in reference.document:
        by_program = reference.program_unreliability(fails)
        limits.append(("a program's target", by_program, 1 - reference.targets[:, None]))
    broken = [name for name, used, most in limits if np.any(used > most * (1 + _AGREEMENT))]
    return Rescored(unreliability, totals, broken)


def _audit_in_zones(graph, allocation):
    """Only the objective and the limits of a feasible plan."""
    if allocation["status"] != "infeasible":
        plan = allocation["plan"]
        ours = plan["uses"][graph.resource] if graph.resource else plan["unreliability"]
        theirs = graph.figure(graph.solution_of(_by_name(plan["modules"])))
        if not math.isclose(ours, theirs, rel_tol=_AGREEMENT):
            raise DisagreementError(f"the plan's objective is {theirs!r}, not {ours!r}")


def audit(reference, allocation):
    """Raise unless the plan, and each front plan that has its modules, is as it claims to be."""
    if isinstance(reference, ZonedGraph):
        _audit_in_zones(reference, allocation)
        return
    plans = [allocation["plan"], *(plan for plan in allocation["front"] if "modules" in plan)]
    name = reference.document.get("name")
    scored = rescore(reference, plans)
    if scored.broken and allocation["status"] != "infeasible":
        raise DisagreementError(f"{name}: a plan called feasible breaks {scored.broken}")
    figures = {"unreliability": ([plan["unreliability"] for plan in plans], scored.unreliability)}
    for resource, used in scored.uses.items():
        figures[resource] = ([plan["uses"][resource] for plan in plans], used)
    for what, (claimed, actual) in figures.items():
        agree = np.isclose(claimed, actual, rtol=_AGREEMENT, atol=0)
        if not agree.all():
            at = agree.argmin()
            raise DisagreementError(f"{name}: {what} is {actual[at]!r}, not {claimed[at]!r}")


def contradiction(allocation, known, resource=None, slack=1e-9):
    """The claim, if any, that a feasible plan with the figure `known` disproves."""
    if math.isinf(known):
        return None
    if allocation["status"] == "infeasible":
        proven = allocation["message"].startswith("No plan")
        return f"a plan has {known}, but: {allocation['message']}" if proven else None
    ours, floors = figure(allocation, resource), {}
    if allocation["status"] == "optimal":
        floors["optimal"] = ours
    if "bound" in allocation:
        # A reliability near 1 is rounded to about this.
        floors["bound"] = allocation["bound"] if resource else 1 - allocation["bound"] - 2e-16
        floors["gap"] = ours * (1 - allocation["gap"])
    for claim, floor in floors.items():
        if floor > known * (1 + slack):
            return f"`{claim}` says that no plan is below {floor}, but one has {known}"
    return None
