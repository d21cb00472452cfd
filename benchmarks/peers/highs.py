"""HiGHS in a race: on a series of parallel groups from cold, and on a service graph after a change.

In a series, one binary for each undominated design of a group makes the system's hazard linear.
"""

import math
import time
from collections import defaultdict

import numpy as np
from scipy import sparse

from benchmarks.peers import mip
from benchmarks.peers.designs import minimised_resource
from benchmarks.peers.reference import Reference
from benchmarks.peers.run import PeerRun
from benchmarks.peers.service_graph import SCALE

_CAP_SECONDS, _TANGENTS = 30, 4
_NO_SYMMETRY = {"mip_detect_symmetry": False, "time_limit": float(_CAP_SECONDS)}
_BARE = _NO_SYMMETRY | {"presolve": "off", "mip_heuristic_run_feasibility_jump": False}
SETUPS = [
    _NO_SYMMETRY,
    _BARE,
    _BARE | {"mip_heuristic_run_zi_round": True, "mip_heuristic_run_shifting": True},
]


class _Watch:
    """Notes each better plan with the clock stopped, and ends the search at a good enough one."""

    def __init__(self, goal, figure):
        self._goal, self._figure = goal, figure
        self._trace, self._best, self._started = [], math.inf, time.perf_counter()

    def good_enough(self):
        return self._best <= self._goal

    def run(self, solver):
        solver.cbMipImprovingSolution.subscribe(
            lambda event: self._saw(event.data_out.mip_solution)
        )
        if (solution := mip.run(solver, self.good_enough)) is not None:
            self._saw(solution)
        return solution

    def _saw(self, solution):
        now = time.perf_counter()
        if not self.good_enough() and (figure := self._figure(np.array(solution))) < self._best:
            self._best = figure
            self._trace.append((now - self._started, figure))
        self._started += time.perf_counter() - now

    def ended(self):
        seconds = self._trace[-1][0] if self.good_enough() else time.perf_counter() - self._started
        return PeerRun("HiGHS", self._trace, seconds)


def cold(document, goal, setup=_BARE, gap=1e-4):
    """On a series of groups, until it has a plan whose figure is at most `goal`, or a `gap`."""
    reference = Reference(document)
    watch = _Watch(goal, lambda solution: figure(np.round(solution)))
    objective, rows, figure = _series(reference)
    watch.run(mip.load(objective, rows, True, mip_rel_gap=gap, **setup))
    return watch.ended()


def bound(document):
    """A figure that no plan of a series of groups beats, from the linear relaxation."""
    objective, rows, figure = _series(Reference(document))
    return figure(mip.run(mip.load(objective, rows, False)))


def warm(graph, last, goal, setup):
    """The most reliable plan of a `ServiceGraph`, from the columns `last` of its first modules.

    Its programme is loaded before the clock starts, as if it had been kept and patched. The
    objective is the tangent at the last plan, taken afresh if that does not reach `goal`.
    """
    solver = mip.load(np.zeros(graph.count), graph.linear_rows(), graph.whole, **setup)
    watch = _Watch(goal, lambda solution: graph.figure(graph.picks(solution)))
    plan = np.zeros(graph.count)
    plan[last] = plan[graph.first[len(last) : -1]] = 1
    for _ in range(_TANGENTS):
        hazards = graph.hazards @ plan
        slopes = graph.tangent(hazards)[1] * (SCALE / graph.unreliability(hazards))
        solver.changeColsCost(graph.count, np.arange(graph.count, dtype=np.int32), slopes)
        mip.suggest(solver, plan)
        if (plan := watch.run(solver)) is None or watch.good_enough():
            break
        solver.clearCallbacks()
    return watch.ended()


def _series(reference):
    """The objective, the rows, and a function that gives a solution's figure."""
    document = reference.document
    group, hazard, uses = _designs(reference)
    count = len(group)
    rows = [(sparse.csr_array((np.ones(count), (group, np.arange(count)))), 1, 1)]
    rows += [(uses[key][None], -np.inf, most) for key, most in reference.budgets.items()]
    # Hazards are scaled up, to stand clear of the solver's absolute tolerances.
    scale = 1e3 / np.median(hazard)
    if target := document.get("target"):
        rows.append((scale * hazard[None], -np.inf, -scale * np.log(target)))
    if minimised_resource(document):
        return uses["cost"], rows, lambda x: float(uses["cost"] @ x)
    return scale * hazard, rows, lambda x: float(-np.expm1(-hazard @ x))


def _designs(reference):
    """For each design: its group, its hazard, and its usage by resource."""
    blocks = reference.document.get("structure", {"series": reference.names})["series"]
    alike = defaultdict(list)
    for number, block in enumerate(blocks):
        names = [block] if isinstance(block, str) else block["parallel"]
        alike[len(names)].append([number, *map(reference.place.get, names)])
    counts = np.arange(1, reference.most.max() + 1)
    replicas = np.clip(counts, reference.fewest[:, None], reference.most[:, None])
    fails, uses = reference.score_modules(reference.low[:, None] + 0.0 * replicas, replicas)
    groups, figures = [], []
    for width, table in alike.items():
        numbers, members = np.array(table)[:, 0], np.array(table)[:, 1:, None]
        choices = np.indices([len(counts)] * width).reshape(1, width, -1)
        hazard = -np.log1p(-fails[members, choices].prod(axis=1))
        # (group, design, figure)
        each = np.stack(
            [hazard, *(used[members, choices].sum(axis=1) for used in uses.values())], 2
        )
        mine, others = each[:, :, None], each[:, None]
        beaten = ((others <= mine).all(axis=3) & (others < mine).any(axis=3)).any(axis=2)
        groups.append(numbers[np.nonzero(~beaten)[0]])
        figures.append(each[~beaten])
    hazard, *totals = np.concatenate(figures).T
    return np.concatenate(groups), hazard, dict(zip(uses, totals, strict=True))
