"""A graph of services in zones, with risks and soft calls, as an integer programme for HiGHS.

It shares no code with livealloc. Each design of a module, its risks' options included, is a binary.
For each program and state of the zones, a further column is 1 if a module goes down with them, and
one more bounds the unreliability otherwise, by a tangent. That gives plans, and no bound.
"""

import itertools
import math
import time

import numpy as np
from scipy import sparse

from benchmarks.peers import mip
from benchmarks.peers.designs import Verdict, minimised_resource

_SCALE, _ROUNDING, _TANGENT_ROUNDS = 1e4, 1e-12, 8


def _replicas_fail(module, kind, count, running):
    need = count // 2 + 1 if module.get("need") == "majority" else module.get("need", 1)
    fails = 1 - kind["reliability"]
    common = module.get("common_cause", 0) * fails
    alone = (fails - common) / (1 - common)
    short = sum(
        math.comb(running, up) * (1 - alone) ** up * alone ** (running - up) for up in range(need)
        if up <= running
    )  # fmt: skip
    return 1.0 if running < need else common + (1 - common) * short


def _designs(module, zones, states):
    """(choice, usage, unreliability in each state) for every design."""
    spread = list(zones) if module.get("zones") == "all" else module.get("zones", [])
    risks = [list(risk["options"].items()) for risk in module.get("risks", {}).values()]
    counts = range(module["replicas"]["min"], module["replicas"]["max"] + 1)
    kinds = module.get("options", {None: module}).items()
    assert module.get("mix") is False or "options" not in module, "mixes are not listed"
    for count, (name, kind), *chosen in itertools.product(counts, kinds, *risks):
        # Dealt out in turn, so that the first zones are the fullest.
        filled = [len(range(zone, count, len(spread))) for zone in range(len(spread))]
        left = [count - sum(filled[: len(down.intersection(spread))]) for down in states]
        spared = math.prod(option["reliability"] for _, option in chosen)
        uses = {key: count * amount for key, amount in kind["uses"].items()}
        uses["cost"] += sum(option.get("uses", {}).get("cost", 0) for _, option in chosen)
        fails = [1 - spared + spared * _replicas_fail(module, kind, count, n) for n in left]
        yield (count, name, *(option for option, _ in chosen)), uses, fails


class ZonedGraph:
    def __init__(self, document):
        self.document, zones = document, document["zones"]
        self.resource = minimised_resource(document)
        every = itertools.product([False, True], repeat=len(zones))
        states = [set(itertools.compress(zones, down)) for down in every]
        chances = [
            math.prod(1 - r if z in down else r for z, r in zones.items()) for down in states
        ]
        listed = [
            (name, *design)
            for name, module in document["modules"].items()
            for design in _designs(module, zones, states)
        ]
        names, choices, uses, fails = zip(*listed, strict=True)
        self.column = {key: at for at, key in enumerate(zip(names, choices, strict=True))}
        self.columns = {name: [] for name in document["modules"]}
        for at, name in enumerate(names):
            self.columns[name].append(at)
        self.uses = {key: np.array([one.get(key, 0) for one in uses]) for key in ("cost", "memory")}
        # (state, column), with states that no module can tell apart as one.
        self.fails, alike = np.unique(np.transpose(fails), axis=0, return_inverse=True)
        self.chances = np.bincount(alike.ravel(), chances)
        programs = document["programs"].values()
        self.weights = np.array([one["weight"] for one in programs])
        self.weights /= self.weights.sum()
        self.allowed = np.array([1 - one.get("target", 0) for one in programs])
        self._list_calls(programs)

    def _list_calls(self, programs):
        """An entry is one design of a module, as one program calls it."""
        calls = [
            (at, *((part, 1.0) if isinstance(part, str) else (part["of"], part["impact"])))
            for at, program in enumerate(programs)
            for part in program.get("structure", {"series": program["modules"]})["series"]
        ]
        entries = [
            (call, program, column, impact)
            for call, (program, name, impact) in enumerate(calls)
            for column in self.columns[name]
        ]
        self.call, self.program, self.entry, impact = map(np.array, zip(*entries, strict=True))
        # (state, entry)
        self.down = impact * self.fails[:, self.entry] >= 1
        self.hazards = -np.log1p(-impact * self.fails[:, self.entry] * ~self.down)

    def by_program(self, values, solution):
        """(state, program)"""
        return np.array([np.bincount(self.program, one * solution[self.entry]) for one in values])

    def solution_of(self, modules):
        """From the modules of an allocation."""
        solution = np.zeros(len(self.column))
        for name, planned in modules.items():
            risks = (next(iter(risk["options"])) for risk in (planned.get("risks") or {}).values())
            choice = planned["replicas"], next(iter(planned.get("options") or [None])), *risks
            solution[self.column[name, choice]] = 1
        return solution

    def figure(self, solution):
        """The plan's objective, or infinity if it breaks a limit."""
        lost, hazards = (self.by_program(each, solution) for each in (self.down, self.hazards))
        programs = self.chances @ np.where(lost > 0, 1.0, -np.expm1(-hazards))
        fails, budgets = self.weights @ programs, self.document.get("budgets", {})
        limits = [
            (programs, self.allowed),
            (fails, 1 - self.document.get("target", 0)),
            *((self.uses[key] @ solution, most) for key, most in budgets.items()),
        ]
        if any(np.any(used > most * (1 + _ROUNDING)) for used, most in limits):
            return math.inf
        return float(self.uses[self.resource] @ solution if self.resource else fails)

    def programme(self, at):
        """The objective and the rows, with tangents at the solution `at`."""
        count, programs = len(self.column), len(self.weights)
        width = count + 2 * programs * len(self.chances)

        def matrix(rows, columns, values, height):
            rows, columns, values = np.broadcast_arrays(rows, columns, values)
            return sparse.csr_array((values, (rows, columns)), (height, width))

        module = np.repeat(np.arange(len(self.columns)), list(map(len, self.columns.values())))
        rows = [(matrix(module, np.arange(count), 1.0, len(self.columns)), 1, 1)]
        rows += [
            (self.uses[k][None], -np.inf, b) for k, b in self.document.get("budgets", {}).items()
        ]
        each, own = np.arange(programs), matrix(0, 0, [0.0], programs)
        first = np.flatnonzero(np.diff(self.call, prepend=-1))
        for state, hazards in enumerate(self.by_program(self.hazards, at)):
            lost, rest = (
                count + 2 * programs * state + each,
                count + programs * (2 * state + 1) + each,
            )
            down = matrix(self.call, self.entry, 1.0 * self.down[state], len(first))
            flags = matrix(np.arange(len(first)), lost[self.program[first]], 1.0, len(first))
            rows.append(((down - flags)[np.flatnonzero(down.sum(axis=1))], -np.inf, 0))
            slopes = np.exp(-hazards)
            constant = -np.expm1(-hazards) - slopes * hazards
            rising = slopes[self.program] * self.hazards[state]
            most = constant + np.bincount(self.program[first], np.maximum.reduceat(rising, first))
            tangent = matrix(self.program, self.entry, rising, programs)
            tangent -= matrix(each, lost, most, programs) + matrix(each, rest, most, programs)
            rows.append((_SCALE * tangent, -np.inf, -_SCALE * constant))
            chance = self.chances[state]
            own += chance * (matrix(each, lost, 1.0, programs) + matrix(each, rest, most, programs))
        if len(aimed := np.flatnonzero(self.allowed < 1)):
            rows.append(
                (sparse.diags_array(_SCALE / self.allowed[aimed]) @ own[aimed], -np.inf, _SCALE)
            )
        system = self.weights @ own
        if target := self.document.get("target"):
            rows.append((_SCALE / (1 - target) * system[None], -np.inf, _SCALE))
        if self.resource:
            return np.pad(self.uses[self.resource], (0, width - count)), rows
        return _SCALE**2 * system, rows


def judge(document, seconds, gap=5e-5):
    """The best plan that HiGHS finds in about `seconds` of processor time."""
    graph, started = ZonedGraph(document), time.process_time()
    count, best, plan = len(graph.column), math.inf, None
    at = np.zeros(count)

    def out_of_time():
        # It may take thrice its time to find a first plan, since there is no verdict without one.
        return time.process_time() - started > seconds * (3 if plan is None and not found else 1)

    for turn in range(_TANGENT_ROUNDS):
        objective, rows = graph.programme(at)
        # The first rounds settle the tangents on the linear relaxation, which is quick.
        whole, found = (np.arange(len(objective)) < count) & (turn > 1), []
        solver = mip.load(objective, rows, whole, mip_rel_gap=gap)
        solver.cbMipImprovingSolution.subscribe(lambda _, found=found: found.append(True))
        if plan is not None:
            mip.suggest(solver, plan)
        if (solution := mip.run(solver, out_of_time)) is None:
            break
        at = solution[:count]
        if whole.any():
            if not (figure := graph.figure(np.round(at))) < best:
                break
            best, plan = figure, np.round(at)
            if out_of_time():
                break
    return Verdict(best, 0.0)
