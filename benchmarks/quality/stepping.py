"""Searches in this process, stepped as a worker steps them, and audited."""

import math
import time

from benchmarks.common.audit import audit
from benchmarks.common.service import Run
from livealloc.model import validate
from livealloc.solver import Solver


def search(reference, measure=None, goal=-math.inf, seed=0):
    """A cold search at the default settings, which stops early once it is within `goal`."""
    document = reference.document
    model = validate(document | {"search": document.get("search", {}) | {"seed": seed}})
    solver, started = Solver(), time.perf_counter()
    solver.load(model, 1)
    return carry_on(solver, reference, started, model.search.time_limit, measure, goal)


def carry_on(solver, reference, started, limit, measure=None, goal=-math.inf):
    trace = []
    while True:
        improved = solver.step()
        seconds = time.perf_counter() - started
        over = solver.finished or seconds >= limit
        if measure and improved and not over:
            trace.append((seconds, measure(solver.allocation(False, seconds))))
            over = trace[-1][1] <= goal
        if over:
            break
    final = solver.allocation(True, seconds) | {"front": solver.front_plans()}
    audit(reference, final)
    if measure:
        trace.append((seconds, measure(final)))
    return Run(trace, final)
