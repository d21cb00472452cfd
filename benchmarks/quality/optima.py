"""Single-objective plans against published optima and other solvers' answers."""

import copy
import random
import sys

from benchmarks.common import cases
from benchmarks.common.audit import DisagreementError, contradiction
from benchmarks.common.measures import ESTATE_GOAL, FLEET_GOAL, RRAP_GOAL, excess
from benchmarks.common.report import duration, median_seconds, percent
from benchmarks.peers import highs, ipopt, service_graph
from benchmarks.peers.estate import Estate
from benchmarks.peers.reference import Reference
from benchmarks.quality.stepping import search

OPTIMA_HEADER = ("problems", "within", "reached", "called optimal", "worst", "median time")
TARGETS_HEADER = ("model", "asked for", "judged by", "above its answer", "time to good enough")
_SEEDS = 30
# For whole-number designs, where only rounding may differ.
_SAME = 1e-9


def _judged(document, best, goal, *, resource=None, seed=0, slack=_SAME):
    """`best` is a feasible plan's figure, so no claim of `optimal` or `bound` may be behind it."""
    run = search(Reference(document), excess(best, resource), goal, seed)
    final, above = run.last, run.trace[-1][1]
    name = f"{document['name']}, seed {seed}"
    if found := contradiction(final, best, resource, slack):
        raise DisagreementError(f"{name}: {found}")
    if above > goal:
        print(f"missed {name}: {percent(above)} above the best", file=sys.stderr, flush=True)
    return run


def _summary(label, goal, runs):
    aboves = [run.trace[-1][1] for run in runs]
    reached = f"{sum(above <= goal for above in aboves)} of {len(runs)}"
    if better := sum(above < -goal for above in aboves):
        reached += f", {better} of them beaten"
    proven = sum(run.last["status"] == "optimal" for run in runs)
    within = "rounding" if goal == _SAME else f"{goal * 100:g}%"
    worst = percent(max(aboves))
    return [[label, within, reached, str(proven), worst, duration(median_seconds(runs, goal))]]


def seeds(name):
    case = cases.load(name)
    best = case.least_unreliability
    runs = [_judged(case.document, best, RRAP_GOAL, seed=s, slack=1e-7) for s in range(_SEEDS)]
    return _summary(f"{case.label}, {_SEEDS} seeds", RRAP_GOAL, runs)


def public_set(name, label):
    if (records := cases.public_set(name)) is None:
        print(f"skipped {name}: {cases.DATA_VARIABLE} names no folder", file=sys.stderr)
        return [[label, "", "skipped, for want of the data", "", "", ""]]
    runs = [_judged(record["model"], 1 - record["best"], _SAME) for record in records]
    return _summary(label, _SAME, runs)


def _target_line(case, asked, judge, document, best, goal):
    resource = "cost" if document.get("objectives") == ["cost"] else None
    run = _judged(document, best, goal, resource=resource, slack=1e-6)
    return [[case.label, asked, judge, percent(run.trace[-1][1]), duration(run.seconds_to(goal))]]


def cheapest_rrap(name):
    """The published plan spends its whole budget, so its reliability can be had for no less."""
    case = cases.load(name)
    budgets = dict(case.document["budgets"])
    cost = budgets.pop("cost")
    asked = {"objectives": ["cost"], "target": case.expected["best"], "budgets": budgets}
    what = "least cost for the published reliability"
    return _target_line(case, what, "its budget", case.document | asked, cost, RRAP_GOAL)


def cheapest_fleet(name):
    case = cases.load(name)
    document = case.document
    # Twice the unreliability that both budgets allow, with the one on cost lifted.
    target = 1 - 2 * highs.bound(document)
    budgets = {"memory": document["budgets"]["memory"]}
    document = document | {"objectives": ["cost"], "target": target, "budgets": budgets}
    best = highs.cold(document, goal=0).result
    return _target_line(case, "least cost for a target", "HiGHS", document, best, FLEET_GOAL)


def cheapest_estate(name):
    case = cases.load(name)
    target = 1 - 1.5 * ipopt.exact(Estate(case.document))
    document = case.document | {"objectives": ["cost"], "target": target}
    best = ipopt.exact(Estate(document))
    return _target_line(case, "least cost for a target", "IPOPT", document, best, ESTATE_GOAL)


def program_targets(name, objective):
    """Every fifth program must do as well as under one even plan, which shows that all can."""
    case = cases.load(name)
    document = copy.deepcopy(case.document) | {"objectives": [objective]}
    estate = Estate(document)
    even = 0.98 * estate.fitted(estate.most / 2)
    fails = estate.reference.program_unreliability(estate.worst * 10.0**-even)
    for program, unreliability in list(zip(document["programs"].values(), fails, strict=True))[::5]:
        program["target"] = 1 - 1.001 * float(unreliability)
    best = ipopt.exact(Estate(document))
    what = "least cost" if objective == "cost" else "most reliability"
    asked = f"{what}, with a target on every fifth program"
    return _target_line(case, asked, "IPOPT", document, best, ESTATE_GOAL)


def replicas_for_program_targets(name):
    """An estate's programs over a fleet's modules: whole numbers, under many limits at once."""
    case = cases.load(name)
    rng = random.Random(0)
    estate = cases.load(name.replace("fleet", "estate")).document
    document = {"name": name, "objectives": ["cost"], "modules": case.document["modules"]}
    document["programs"] = {key: dict(program) for key, program in estate["programs"].items()}
    reference = Reference(document)
    tripled = reference.program_unreliability((1 - reference.low) ** 3)
    for program, unreliability in zip(document["programs"].values(), tripled, strict=True):
        program["target"] = 1 - float(unreliability) * rng.uniform(1, 2)
    best = service_graph.judge(document, seconds=30).best
    asked = f"least cost, with a target on each of {len(tripled)} programs"
    return _target_line(case, asked, "HiGHS", document, best, FLEET_GOAL)
