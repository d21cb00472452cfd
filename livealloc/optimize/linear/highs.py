"""Solves a programme with HiGHS, a little at a time.

HiGHS cannot be stepped, so it runs on a thread of its own and reports through a queue. The caller
waits on that queue for a moment at each step, and HiGHS is held at its next callback whenever
nobody waits. What it reports, and in which order, does not depend on the timing.
"""

import atexit
import math
import os
import queue
import threading
from collections.abc import Generator
from contextlib import closing
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array, vstack

from livealloc.optimize.linear.programme import Programme
from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.arrays import TINY, Bools, Floats, Ints

# The longest that one step waits, in seconds. A change to the model waits no longer than this.
_WAIT = 0.01
# The bound is reported once in this many callbacks, and whenever it rises by this share.
_CALLBACKS_PER_REPORT, _WORTH_REPORTING = 32, 1e-3
# An abandoned run ends only at its next callback. A new one waits while there are this many.
_MOST_ABANDONED = 2
# Each limit is scaled to 1 and the largest cost to about this, far above HiGHS's absolute
# tolerances.
_COST_SCALE = 8192
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "mip_abs_gap": 0.0,
}
# The rows are scaled already. HiGHS's equilibration on top of that makes the relaxation of a model
# in zones up to ten times as slow. Devex pricing takes a few more steps, but much cheaper ones.
_RELAXATION: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}

_Status = highspy.HighsModelStatus


class Report(NamedTuple):
    # No solution is below this; infinite where there is none at all.
    bound: float
    # A value for each column, where this brings a better one.
    solution: Floats | None = None
    # For each row, at the end of a linear relaxation.
    multipliers: Floats | None = None
    # Whether it is the last word, which no limit on the work has cut short.
    ended: bool = False


class _Run:
    alive: "set[_Run]" = set()  # noqa: RUF012

    def __init__(self, highs: highspy.Highs, model: "_Model") -> None:
        self._highs, self._model = highs, model
        self.reports: queue.SimpleQueue[Report | Exception | None] = queue.SimpleQueue()
        self.attended, self.abandoned, self._callbacks = threading.Event(), False, 0
        self._reported = 0.0
        self._thread = threading.Thread(target=self._solve, name="HiGHS", daemon=True)
        self.alive.add(self)
        self._thread.start()

    def abandon(self) -> None:
        self.abandoned = True
        self.attended.set()

    @classmethod
    def end_all(cls) -> None:
        """A thread that calls back into Python as it shuts down would abort the process."""
        for run in list(cls.alive):
            run.abandon()
            run._thread.join()

    def _solve(self) -> None:
        highs: Any = self._highs
        try:
            if self._model.whole:
                highs.cbMipInterrupt.subscribe(self._checked_in)
                highs.cbMipImprovingSolution.subscribe(self._improved)
            else:
                highs.cbSimplexInterrupt.subscribe(self._hold)
            highs.run()
            self.reports.put(self._model.outcome(highs))
        except Exception as error:
            self.reports.put(error)
        finally:
            highs.clearCallbacks()
            highs.clear()
            self.reports.put(None)
            self.alive.discard(self)

    def _hold(self, event: Any) -> None:
        if not self.abandoned:
            self.attended.wait()
        if self.abandoned:
            event.interrupt()

    def _checked_in(self, event: Any) -> None:
        self._callbacks += 1
        bound = self._model.objective(event.data_out.mip_dual_bound)
        risen = bound * (1 - _WORTH_REPORTING) > self._reported
        if risen or not self._callbacks % _CALLBACKS_PER_REPORT:
            self._reported = bound
            self.reports.put(Report(bound))
        self._hold(event)

    def _improved(self, event: Any) -> None:
        self.reports.put(Report(-math.inf, self._model.solution(event.data_out.mip_solution)))


atexit.register(_Run.end_all)
if hasattr(os, "register_at_fork"):
    # A fork has none of its parent's threads, and would wait for them for ever.
    os.register_at_fork(after_in_child=_Run.alive.clear)


class _Model:
    """A programme over its usable columns, scaled, and without the groups that have only one."""

    def __init__(self, programme: Programme, usable: Bools, *, whole: bool) -> None:
        self._programme, self.whole = programme, whole
        counts = np.bincount(programme.group[usable], minlength=len(programme.starts))
        self._fixed: Floats = (usable & (counts == 1)[programme.group]).astype(float)
        self._free = np.flatnonzero(usable & (counts > 1)[programme.group])
        self._limits = programme.limits - programme.matrix @ self._fixed
        self._is_limit = np.arange(len(self._limits)) < programme.inequalities + programme.links
        self._offset = programme.offset + programme.costs @ self._fixed
        costs = programme.costs[self._free]
        # A power of two, so that HiGHS can still tell that costs are whole numbers.
        self._cost_unit = 2.0 ** math.frexp(costs.max(initial=0.0))[1] / _COST_SCALE
        self._row_units = np.where(self._is_limit, np.maximum(programme.limits, TINY), 1.0)
        self.hopeless = not counts.all() or bool((self._limits[self._is_limit] < 0).any())
        self._kept = np.arange(len(self._limits))
        self.settled = not len(self._free)

    def objective(self, scaled: float) -> float:
        return float(scaled * self._cost_unit)

    def solution(self, values: Any) -> Floats:
        solution = self._fixed.copy()
        solution[self._free] = values
        return solution

    def without_choice(self) -> Report:
        if self.hopeless or self._limits[~self._is_limit].any():
            return Report(math.inf, ended=True)
        return Report(self._offset, self._fixed, np.zeros(len(self._limits)), ended=True)

    def load(self, highs: highspy.Highs, start: Ints | None) -> None:
        programme, free = self._programme, self._free
        rows = programme.matrix[:, free]
        # A small part of a large programme cannot break most of its limits, whatever it takes.
        most = np.bincount(rows.indices, np.abs(rows.data), len(self._limits))
        self._kept = kept = np.flatnonzero(~self._is_limit | (most > self._limits))
        rows.data = rows.data / self._row_units[rows.indices]
        rows = rows[kept]
        group = np.unique(programme.group[free], return_inverse=True)[1]
        ones = np.ones(len(free))
        matrix = vstack([rows, csc_array((ones, group, np.arange(len(free) + 1)))], format="csc")
        upper = np.append((self._limits / self._row_units)[kept], np.ones(group[-1] + 1))
        lower = upper.copy()
        lower[np.flatnonzero(self._is_limit[kept])] = -np.inf
        model: Any = highs
        model.passModel(
            len(free),
            len(upper),
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            self._offset / self._cost_unit,
            programme.costs[free] / self._cost_unit,
            0 * ones,
            ones,
            lower,
            upper,
            matrix.indptr,
            matrix.indices,
            matrix.data,
            (programme.whole[free] & self.whole).astype(np.int32),
        )
        if start is not None:
            known = highspy.HighsSolution()
            known.col_value = programme.solution(start)[free]
            highs.setSolution(known)

    def outcome(self, highs: highspy.Highs) -> Report:
        status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status == _Status.kInfeasible:
            return Report(math.inf, ended=True)
        if status not in (_Status.kOptimal, _Status.kSolutionLimit):
            return Report(-math.inf, ended=True)
        solution = self.solution(found.col_value) if found.value_valid else None
        if self.whole:
            bound = self.objective(info.mip_dual_bound)
            return Report(bound, solution, ended=status == _Status.kOptimal)
        duals = np.zeros(len(self._limits))
        duals[self._kept] = found.row_dual[: len(self._kept)]
        duals = -duals * self._cost_unit / self._row_units
        duals[self._is_limit] = np.maximum(duals[self._is_limit], 0.0)
        return Report(self.objective(info.objective_function_value), solution, duals, ended=True)


def solve(
    programme: Programme, usable: Bools, *, whole: bool, start: Ints | None = None, **options: Any
) -> Generator[Report | None, None, None]:
    """Reports as they come, and None for a step that brought none. Closing it ends the run.

    Without `whole`, the linear relaxation is solved. `start` is the columns of a known solution,
    and `options` are HiGHS's own.
    """
    model = _Model(programme, usable, whole=whole)
    if model.hopeless or model.settled:
        yield model.without_choice()
        return
    while len(ending := [run for run in list(_Run.alive) if run.abandoned]) >= _MOST_ABANDONED:
        ending[0]._thread.join(_WAIT)
        yield None
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in (_OPTIONS | options).items():
        highs.setOptionValue(name, value)
    model.load(highs, start)
    run = _Run(highs, model)
    try:
        while True:
            run.attended.set()
            try:
                report = run.reports.get(timeout=_WAIT)
            except queue.Empty:
                run.attended.clear()
                yield None
                continue
            if report is None:
                return
            if isinstance(report, Exception):
                raise report
            run.attended.clear()
            yield report
    finally:
        run.abandon()


def relax(programme: Programme, usable: Bools) -> Steps[Report]:
    """The linear relaxation's outcome. It has no multipliers if there is no solution."""
    outcome = Report(-math.inf)
    with closing(solve(programme, usable, whole=False, **_RELAXATION)) as reports:
        for report in reports:
            outcome = report or outcome
            yield PAUSE
    return outcome
