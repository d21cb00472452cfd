"""How many modules `stability` moves, what it gives up, and what it costs in time."""

import random
import statistics
import time
from typing import NamedTuple

from benchmarks.common import cases, generators
from benchmarks.common.publish import publish, table
from livealloc.model import apply_change, validate
from livealloc.solver import Solver, warm_up

SHARE = 0.01
# Each model, its share cap, and the trials of adding a module.
ADDING = [
    ("estate-100", False, 20),
    ("estate-100", 3, 10),
    ("fleet-100", False, 10),
    ("estate-1000", False, 3),
]
STREAMS = [("estate-100", 100), ("fleet-100", 50)]


class Solved(NamedTuple):
    first: dict
    final: dict
    first_seconds: float
    seconds: float


def solved(solver, model, revision):
    started = time.process_time()
    solver.load(model, revision)
    solver.step()
    first = solver.allocation(False, 0.0)
    first_seconds = time.process_time() - started
    while not solver.finished and time.process_time() - started < model.search.time_limit:
        solver.step()
    final = solver.allocation(True, 0.0)
    return Solved(first, final, first_seconds, time.process_time() - started)


def started(name, share, share_cap=False):
    document = {**cases.load(name).document, "stability": share, "share_cap": share_cap}
    solver, model = Solver(), validate(document)
    solved(solver, model, 1)
    return solver, model


def one_more(model, rng):
    if model.programs:
        where = {"programs": dict.fromkeys(rng.sample(list(model.programs), 2), 5)}
        module = generators.estate_module(rng)
    else:
        where = {"parallel_with": rng.choice(list(model.modules))}
        module = generators.fleet_module(rng)
    return {"op": "add_module", "name": "added", "module": module, **where}


def drift(document, rng):
    """One module gets dearer or cheaper, and one budget shifts a little."""
    name = rng.choice(list(document["modules"]))
    cost, factor = document["modules"][name]["uses"]["cost"], rng.uniform(0.7, 1.4)
    cost = {"amount": cost["amount"] * factor} if isinstance(cost, dict) else cost * factor
    patch = {"modules": {name: {"uses": {"cost": cost}}}}
    owner = rng.choice(list(document.get("software", [None])))
    budget = (document["software"][owner] if owner else document)["budgets"]["cost"]
    shifted = {"budgets": {"cost": budget * rng.uniform(0.995, 1.005)}}
    return {"op": "patch", "patch": patch | ({"software": {owner: shifted}} if owner else shifted)}


def loss(steady, free):
    if "infeasible" in (steady.final["status"], free.final["status"]):
        raise SystemExit("a change made the model infeasible")
    return steady.final["plan"]["unreliability"] / free.final["plan"]["unreliability"] - 1


def others(allocations):
    counts = [len(set(allocation["moved"]) - {"added"}) for allocation in allocations]
    return f"{statistics.median(counts):g} / {max(counts)}"


def times(runs, field):
    medians = (statistics.median(getattr(run, field) for run in each) for each in runs)
    return " / ".join(f"{1000 * seconds:.0f}" for seconds in medians)


def adding(name, share_cap, trials):
    runs = []
    for share in (0, SHARE):
        solver, model = started(name, share, share_cap)
        added = (one_more(model, random.Random(trial)) for trial in range(trials))
        runs.append([solved(solver.fork(), apply_change(model, [op]).model, 2) for op in added])
    free, steady = runs
    return [
        f"`{name}`" + (f", `share_cap: {share_cap}`" if share_cap else ""),
        trials,
        others(run.final for run in free),
        others(run.final for run in steady),
        others(run.first for run in steady),
        f"{max(map(loss, steady, free)):.2%}",
        times(runs, "first_seconds"),
        times(runs, "seconds"),
    ]


def stream(name, changes):
    runs = []
    for share in (0, SHARE):
        (solver, model), rng = started(name, share), random.Random(0)
        runs.append([])
        for revision in range(2, 2 + changes):
            model = apply_change(model, [drift(model.document, rng)]).model
            runs[-1].append(solved(solver, model, revision))
    free, steady = runs
    losses = list(map(loss, steady, free))
    return [
        f"`{name}`",
        changes,
        *(f"{statistics.mean(len(run.final['moved']) for run in each):.1f}" for each in runs),
        f"{max(losses[: changes // 2]):.2%}",
        f"{max(losses[changes // 2 :]):.2%}",
    ]


def main():
    warm_up()
    header = [
        "model",
        "trials",
        "moved without (median / most)",
        f"with `stability: {SHARE}`",
        "in its first push",
        "largest loss",
        "first push, ms (without / with)",
        "final, ms",
    ]
    publish("stability-adding", table(header, [adding(*row) for row in ADDING]))
    header = [
        "model",
        "changes",
        "mean moved without",
        "with",
        "largest loss, first half",
        "second half",
    ]
    publish("stability-stream", table(header, [stream(*row) for row in STREAMS]))


if __name__ == "__main__":
    main()
