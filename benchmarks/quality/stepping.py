"""Searches in this process, stepped as a worker steps them, and audited."""

import math
import threading
import time
from typing import NamedTuple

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


class Timed(NamedTuple):
    # None if the search was cut short.
    final: dict | None
    seconds: float
    longest_step: float


def processor_timed(solver, model, revision, cut_after=None):
    """Search on the clock of this process's processor time, which a busy machine does not move."""
    started, longest = time.process_time(), 0.0
    solver.load(model, revision)
    while True:
        before = time.process_time()
        solver.step()
        now = time.process_time()
        longest = max(longest, now - before)
        if solver.finished or now - started >= (cut_after or model.search.time_limit):
            break
    if cut_after:
        solver.allocation(solver.finished, now - started)
        return Timed(None, now - started, longest)
    final = solver.allocation(True, now - started)
    seconds = time.process_time() - started
    final["front"] = solver.front_plans()
    solver.close()
    # HiGHS takes a moment to notice, which the next search must not be charged for.
    for thread in threading.enumerate():
        if thread.name == "HiGHS":
            thread.join()
    return Timed(final, seconds, longest)
