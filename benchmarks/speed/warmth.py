"""After a change: the warm search beside a cold one of the same changed model."""

import math

from benchmarks.common import cases
from benchmarks.common.measures import ESTATE_GOAL, FLEET_GOAL, RRAP_GOAL, Box, excess
from benchmarks.common.report import duration, median_seconds, percent
from benchmarks.common.service import cold_runs, warm_runs, whole_run
from benchmarks.peers.reference import Reference
from benchmarks.speed.bench import one_more_module
from livealloc.model import edit

HEADER = ("model", "change", "good enough", "cold", "warm", "warm as a share of cold")
_FRONT_GOAL = 1e-2


def _compare(bench, case, change, changes, measure, goal, *, front=False):
    """A front's search runs to its end, so that its hypervolume is scored off the clock."""
    reference = Reference(edit(case.document, [op for ops in changes for op in ops]))
    judged = (reference, measure, -math.inf if front else goal, min(bench.runs, 3))
    cold = median_seconds(cold_runs(bench.service, *judged), goal)
    warm = median_seconds(warm_runs(bench.service, case.document, changes, *judged), goal)
    share = percent(warm / cold) if math.isfinite(warm + cold) else ""
    return [case.label, change, f"within {goal * 100:g}%", duration(cold), duration(warm), share]


def added_module(bench, name):
    case = cases.load(name)
    ops, changed = one_more_module(case.document)
    goal = ESTATE_GOAL if "programs" in changed else FLEET_GOAL
    measure = excess(bench.least_unreliability(changed))
    return [_compare(bench, case, "add a module", [ops], measure, goal)]


def three_states(bench):
    case, changes = cases.load("three-states"), cases.changes_of("three-states")
    first, *later = (excess(1 - state["best"]) for state in case.expected["states"])
    runs = cold_runs(bench.service, Reference(case.document), first, ESTATE_GOAL, bench.runs)
    cold = duration(median_seconds(runs, ESTATE_GOAL))
    return [[case.label, "none", f"within {ESTATE_GOAL * 100:g}%", cold, "", ""]] + [
        _compare(bench, case, f"add {len(ops)} modules", changes[:count], measure, ESTATE_GOAL)
        for count, (ops, measure) in enumerate(zip(changes, later, strict=True), 1)
    ]


def tighter_budget(bench, name, resource):
    """No answer is known for the changed model, so the best is what a whole cold search ends at."""
    case = cases.load(name)
    budget = {resource: 0.95 * case.document["budgets"][resource]}
    ops = [{"op": "patch", "patch": {"budgets": budget}}]
    final = whole_run(bench.service, Reference(edit(case.document, ops)), lambda _: 0).last
    change = f"5% less {resource}"
    if not final["front"]:
        measure = excess(final["plan"]["unreliability"])
        return [_compare(bench, case, change, [ops], measure, RRAP_GOAL)]
    box = Box(case)
    best = box.of(final)

    def lack(push):
        return 1 - box.of(push) / best

    return [_compare(bench, case, change, [ops], lack, _FRONT_GOAL, front=True)]
