"""A long stream of mixed changes: does the warm search stay level with a cold one?"""

import copy
import random
import statistics
import sys
import time

from benchmarks.common import cases, generators
from benchmarks.common.audit import rescore
from benchmarks.common.report import percent
from benchmarks.peers.reference import Reference
from benchmarks.quality.stepping import carry_on, search
from livealloc.model import apply_change, validate
from livealloc.solver import Solver

HEADER = (
    "stream from",
    "changes",
    "old plan still feasible",
    "worse than it",
    "warm above cold: median",
    "worst",
    "at the end",
)
_CHANGES, _COMPARED_EVERY = 200, 20
# Between comparisons the next change interrupts the search, as in a busy stream.
_SECONDS_BETWEEN_CHANGES = 0.1


def drift(name):
    case, rng = cases.load(name), random.Random(0)
    model, solver = validate(_mixed(case.document, rng)), Solver()
    solver.load(model, 1)
    limit = model.search.time_limit
    last = carry_on(solver, Reference(model.document), time.perf_counter(), limit).last
    still_feasible, worse, aboves = 0, 0, []
    for number in range(1, _CHANGES + 1):
        ops = [_random_op(model.document, rng, f"new{number}")]
        model, renames = apply_change(model, ops)
        reference, compared = Reference(model.document), number % _COMPARED_EVERY == 0
        old = _carried(reference, last["plan"], renames)
        started = time.perf_counter()
        solver.load(model, number + 1, renames)
        seconds = limit if compared else _SECONDS_BETWEEN_CHANGES
        last = carry_on(solver, reference, started, seconds).last
        if last["status"] == "infeasible":
            raise RuntimeError(f"{name}: no feasible plan after change {number}, {ops}")
        warm = last["plan"]["unreliability"]
        if old is not None:
            still_feasible += 1
            if warm > old * (1 + 1e-8):
                worse += 1
                print(f"{name}, change {number}: {warm} after {old}, {ops}", file=sys.stderr)
        if compared:
            aboves.append(warm / search(reference).last["plan"]["unreliability"] - 1)
    figures = statistics.median(aboves), max(aboves), aboves[-1]
    return [[case.label, *map(str, (_CHANGES, still_feasible, worse)), *map(percent, figures)]]


def _carried(reference, plan, renames):
    """The old plan's unreliability on the new model, if it is whole and feasible there."""
    modules = {renames.get(name, name): chosen for name, chosen in plan["modules"].items()}
    if not modules.keys() >= reference.modules.keys():
        return None
    scored = rescore(reference, [{"modules": modules}])
    return None if scored.broken else float(scored.unreliability[0])


def _mixed(document, rng):
    """Give a third of the modules other kinds, and the model a budget of hours for them."""
    document = copy.deepcopy(document)
    for name in list(document["modules"])[::3]:
        document["modules"][name] = _random_module(document, rng)
    document["modules"]["m1"] = _testing_module(document, rng)
    hours = 40 * len(document["modules"]) + 500
    return document | {"budgets": document.get("budgets", {}) | {"hours": hours}}


def _unit(document, rng):
    """A reliability and usage in keeping with the model's others."""
    if "programs" in document:
        return round(rng.uniform(0.97, 0.998), 4), {"cost": rng.randint(8, 40)}
    module = generators.fleet_module(rng)
    return module["reliability"], module["uses"]


def _testing_module(document, rng):
    testing = {"faults": rng.randint(4, 30), "rate": round(rng.uniform(0.004, 0.02), 4)}
    return {"testing": testing, "uses": _unit(document, rng)[1]}


def _random_module(document, rng):
    reliability, uses = _unit(document, rng)
    replicas = {"min": 1, "max": 4}
    match rng.randrange(4):
        case 0:
            return {"reliability": reliability, "replicas": replicas, "uses": uses}
        case 1:
            units = [_unit(document, rng) for _ in range(3)]
            options = {f"t{i}": {"reliability": r, "uses": u} for i, (r, u) in enumerate(units)}
            return {"options": options, "replicas": replicas}
        case 2:
            return _testing_module(document, rng)
    curve = {"curve": "nines", "amount": uses["cost"], "at": reliability, "factor": 3}
    chosen = {"min": reliability, "max": 0.9999}
    return {"reliability": chosen, "replicas": {"min": 1, "max": 2}, "uses": uses | {"cost": curve}}


def _random_op(document, rng, new_name):
    # The first module stays, so that the budget of hours always has a use.
    name = rng.choice([name for name in document["modules"] if name != "m1"])
    match rng.choice(("add", "remove", "rename", "price", "budget", "budget", "weight")):
        case "add":
            where = {rng.choice(("series_with", "parallel_with")): name}
            if "programs" in document:
                where = {"programs": {rng.choice(list(document["programs"])): rng.randint(1, 9)}}
            module = _random_module(document, rng)
            return {"op": "add_module", "name": new_name, "module": module, **where}
        case "remove":
            return {"op": "remove_module", "name": name}
        case "rename":
            return {"op": "rename_module", "name": name, "to": new_name}
        case "weight" if "programs" in document:
            function = rng.choice(list(document["functions"]))
            program = rng.choice(list(document["functions"][function]["programs"]))
            path = ["functions", function, "programs", program]
            return {"op": "set", "path": path, "value": rng.randint(1, 9)}
        case "budget":
            owners = [[], *(["software", owner] for owner in document.get("software", {}))]
            path = [*rng.choice(owners), "budgets"]
            path.append(rng.choice(list(_at(document, path))))
            return _scaled(document, path, rng.uniform(0.95, 1.05))
    path = ["modules", name]
    if options := document["modules"][name].get("options"):
        path += ["options", rng.choice(list(options))]
    path += ["uses", "cost"]
    if isinstance(_at(document, path), dict):
        path.append("amount")
    return _scaled(document, path, rng.uniform(0.7, 1.3))


def _at(document, path):
    for key in path:
        document = document[key]
    return document


def _scaled(document, path, factor):
    return {"op": "set", "path": path, "value": round(_at(document, path) * factor, 2)}
