"""Weighted programs over shared modules, as an integer programme for HiGHS.

Each design of a module is a binary. Each combination of designs within a fallback is a further
column, tied to those binaries. A program's hazard H is then linear, and so is its target. The
system's unreliability, Σ w (1 − exp(−H)), is concave: its tangents give plans, and its chords give
a bound.
"""

import math
import time

import numpy as np
from scipy import sparse

from benchmarks.peers import mip
from benchmarks.peers.designs import Verdict, minimised_resource, module_designs
from benchmarks.peers.reference import Reference

# A plan this close to the bound counts as proven.
PROVEN = 1e-4
# Rows and objectives are scaled to this, to stand clear of the solver's absolute tolerances.
SCALE = 1e4
_ROUNDING = 1e-12
_TANGENT_ROUNDS = 8


class ServiceGraph:
    def __init__(self, document):
        self.reference = reference = Reference(document)
        self.resource = minimised_resource(document)
        self.weights = reference.program_weights
        self._designs = designs = module_designs(reference)
        self._fails = np.concatenate([one.fails for one in designs])
        self.module = np.repeat(np.arange(len(designs)), [len(one.fails) for one in designs])
        self.first = np.searchsorted(self.module, np.arange(len(designs) + 1))
        self.binaries = self.count = len(self.module)
        self._tie_fallbacks()
        spare = np.zeros(self.count - self.binaries)
        self.uses = {
            key: np.concatenate([*(one.uses[key] for one in designs), spare])
            for key in {"cost", *reference.budgets}
        }
        self.whole = np.arange(self.count) < self.binaries

    def _tie_fallbacks(self):
        """Make `hazards`, which is (program, column), and the rows that tie columns together."""
        reference, own = self.reference, -np.log1p(-self._fails)
        hazards, ties, tied = [], [(self.module, np.arange(self.count), 1.0)], len(self._designs)
        for row, program in enumerate(reference.document["programs"].values()):
            for part in program.get("structure", {"series": program["modules"]})["series"]:
                if isinstance(part, str):
                    columns = self._columns(reference.place[part])
                    hazards.append((row, columns, own[columns]))
                    continue
                places = [reference.place[name] for name in part.get("parallel") or part["of"]]
                choices = np.indices([len(self._columns(at)) for at in places])
                choices = choices.reshape(len(places), -1)
                columns = self.count + np.arange(choices.shape[1])
                self.count += len(columns)
                fails = {}
                for place, choice in zip(places, choices, strict=True):
                    fails[place] = self._designs[place].fails[choice]
                    binaries = self._columns(place)
                    ties.append((tied + choice, columns, 1.0))
                    ties.append((tied + np.arange(len(binaries)), binaries, -1.0))
                    tied += len(binaries)
                hazards.append((row, columns, -np.log1p(-reference.block_fails(part, fails))))
        self.hazards = _matrix(hazards, (len(self.weights), self.count))
        sums = np.arange(tied) < len(self._designs)
        self._ties = (_matrix(ties, (tied, self.count)), sums, sums)

    def _columns(self, place):
        return np.arange(self.first[place], self.first[place + 1])

    def linear_rows(self):
        """All but the system's target."""
        rows = [self._ties]
        rows += [(self.uses[k][None], -np.inf, most) for k, most in self.reference.budgets.items()]
        if len(aimed := np.flatnonzero(self.reference.targets)):
            scales = sparse.diags_array(SCALE / -np.log(self.reference.targets[aimed]))
            rows.append((scales @ self.hazards[aimed], -np.inf, SCALE))
        return rows

    def unreliability(self, hazards):
        return self.weights @ -np.expm1(-hazards)

    def tangent(self, hazards):
        """The constant and the slopes of a plane that is nowhere below the unreliability."""
        slopes = self.weights * np.exp(-hazards)
        return self.unreliability(hazards) - slopes @ hazards, slopes @ self.hazards

    def picks(self, solution):
        """The column that each module has chosen."""
        return np.flatnonzero(solution[: self.binaries] > 0.5)

    def figure(self, picks):
        """The plan's objective by the peers' model, or infinity if it breaks a limit."""
        reference = self.reference
        by_program = reference.program_unreliability(self._fails[picks])
        fails = self.weights @ by_program
        limits = [
            (by_program, 1 - reference.targets),
            (fails, 1 - reference.document.get("target", 0)),
            *((self.uses[key][picks].sum(), most) for key, most in reference.budgets.items()),
        ]
        if any(np.any(used > most * (1 + _ROUNDING)) for used, most in limits):
            return math.inf
        return float(self.uses[self.resource][picks].sum() if self.resource else fails)

    def hazard_range(self):
        """Each program's hazard with every module at its best, and at its worst."""
        ends = (np.array([end(one.fails) for one in self._designs]) for end in (np.min, np.max))
        return [-np.log1p(-self.reference.program_unreliability(fails)) for fails in ends]


def _matrix(cells, shape):
    spread = [np.broadcast_arrays(*cell) for cell in cells]
    rows, columns, values = map(np.concatenate, zip(*spread, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape)


def judge(document, seconds):
    """The best plan that HiGHS finds or proves in about `seconds` of processor time."""
    return _Judge(ServiceGraph(document), seconds, PROVEN).verdict()


def judge_plans_only(document, seconds, gap):
    """As `judge`, but each tangent is solved only to within `gap`, and there is no bound."""
    return _Judge(ServiceGraph(document), seconds, gap).verdict(chords=False)


def best_picks(document, seconds):
    """The column that each module has in the judge's plan."""
    graph = ServiceGraph(document)
    search = _Judge(graph, seconds, PROVEN)
    search.verdict(chords=False)
    return graph.picks(search.plan).tolist()


def leanest_uses(document, prices):
    """What a plan uses that meets the programs' targets for nearly the least at `prices`."""
    graph = ServiceGraph(document | {"budgets": dict.fromkeys(prices, math.inf)})
    objective = sum(price * graph.uses[key] for key, price in prices.items())
    solution = mip.run(mip.load(objective, graph.linear_rows(), graph.whole, mip_rel_gap=2e-3))
    return {key: float(graph.uses[key][graph.picks(solution)].sum()) for key in prices}


class _Judge:
    def __init__(self, graph, seconds, gap):
        self._graph, self._seconds, self._gap = graph, seconds, gap
        self._started = time.process_time()
        self._target = graph.reference.document.get("target")
        self._best, self._bound, self.plan = math.inf, 0.0, None

    def verdict(self, chords=True):
        graph = self._graph
        if graph.resource and not self._target:
            problem = graph.uses[graph.resource], graph.linear_rows()
            self._round_relaxation(*problem)
            self._solve(*problem, graph.whole, bounds=(0, 1))
            return Verdict(self._best, self._bound)
        low, high = graph.hazard_range()
        at = self._plan_by_tangents(low, share=0.6 if chords else 1)
        knots = [low, high, *(np.clip(at * factor, low, high) for factor in (0.8, 1, 1.25, 2))]
        while chords and self._spent() < 1 and self._bound < self._best * (1 - self._gap):
            solution = self._solve(*self._under_chords(np.array(knots)))
            if solution is None:
                break
            knots.append(np.clip(graph.hazards @ solution[: graph.count], low, high))
            if self._target and self._spent() < 1:
                # A plan that meets the target under the chords may just miss the true one.
                self._solve(*self._under_tangent(knots[-1]), graph.whole)
        return Verdict(self._best, self._bound)

    def _spent(self):
        return (time.process_time() - self._started) / self._seconds

    def _round_relaxation(self, objective, rows):
        """A first plan, in which only the modules that the relaxation leaves split may move."""
        graph = self._graph
        if (relaxed := mip.run(mip.load(objective, rows, False))) is not None:
            settled = np.flatnonzero(relaxed[: graph.binaries] > 1 - 1e-9)
            held = _matrix([(np.arange(len(settled)), settled, 1.0)], (len(settled), graph.count))
            self._solve(objective, [*rows, (held, 1, 1)], graph.whole, share=0.4)

    def _plan_by_tangents(self, at, share):
        """Settle the tangent on the linear relaxation, which is quick, and then on whole plans."""
        graph = self._graph
        for whole in (False, True):
            for _ in range(_TANGENT_ROUNDS):
                problem = self._under_tangent(at)
                if whole:
                    solution = self._solve(*problem, graph.whole, share=share)
                else:
                    solution = mip.run(mip.load(*problem, False))
                if solution is None:
                    break
                before, at = at, graph.hazards @ solution
                moved = graph.weights @ (at - before) ** 2 / graph.unreliability(at)
                if moved < self._gap / 10 or self._spent() > (share if whole else share / 3):
                    break
        return at

    def _under_tangent(self, at):
        constant, slopes = self._graph.tangent(at)
        return self._posed(constant, slopes, [], SCALE / self._graph.unreliability(at))

    def _posed(self, constant, slopes, more_rows, scale):
        """The objective and rows, where the unreliability is `constant` + `slopes` · columns."""
        graph, rows = self._graph, self._graph.linear_rows() + more_rows
        if self._target:
            rows.append((scale * slopes[None], -np.inf, scale * (1 - self._target - constant)))
        if graph.resource:
            return np.pad(graph.uses[graph.resource], (0, len(slopes) - graph.count)), rows
        return scale * slopes, rows

    def _under_chords(self, knots):
        """The incremental form: a binary lets a segment fill only once the one before is full."""
        graph, knots = self._graph, np.sort(knots, axis=0).T
        program, place = np.nonzero(np.diff(knots) > 1e-9)
        start, end = knots[program, place], knots[program, place + 1]
        fills = graph.count + np.arange(len(program))
        later = np.flatnonzero(program[1:] == program[:-1]) + 1
        gates, order = graph.count + len(fills) + np.arange(len(later)), np.arange(len(later))
        count = graph.count + len(fills) + len(gates)
        filled = _matrix([(program, fills, end - start)], (len(knots), count))
        hazards = graph.hazards.copy()
        hazards.resize(filled.shape)
        # The slack covers the segments that were too short to keep.
        rows = [(SCALE * (hazards - filled), -np.inf, SCALE * (knots[:, 0] + 1e-8))]
        for below, above in ((fills[later], gates), (gates, fills[later - 1])):
            cells = [(order, below, 1.0), (order, above, -1.0)]
            rows.append((_matrix(cells, (len(later), count)), -np.inf, 0))
        slopes, whole = np.zeros(count), np.pad(graph.whole, (0, count - graph.count))
        slopes[fills] = graph.weights[program] * (np.exp(-start) - np.exp(-end))
        whole[gates] = True
        constant = graph.unreliability(knots[:, 0])
        scale = SCALE / graph.unreliability(np.median(knots, axis=1))
        return (
            *self._posed(constant, slopes, rows, scale),
            whole,
            ((0, 1) if graph.resource else (constant, scale)),
        )

    def _solve(self, objective, rows, whole, bounds=None, share=1):
        """With `bounds`, (constant, scale), the programme is a relaxation of the true problem."""
        graph = self._graph
        solver = mip.load(objective, rows, whole, mip_rel_gap=self._gap / 2)
        if self.plan is not None:
            mip.suggest(solver, self.plan)
        # It may take thrice its time to find a first plan, since there is no verdict without one.
        planned = []
        solver.cbMipImprovingSolution.subscribe(lambda _: planned.append(True))
        solution = mip.run(
            solver, lambda: self._spent() > (share if planned or self.plan is not None else 3)
        )
        if bounds and mip.is_infeasible(solver):
            self._bound = self._best
        elif bounds:
            self._bound = max(self._bound, bounds[0] + solver.getInfo().mip_dual_bound / bounds[1])
        if solution is not None and (figure := graph.figure(graph.picks(solution))) < self._best:
            self._best, self.plan = figure, np.round(solution[: graph.binaries])
        return solution
