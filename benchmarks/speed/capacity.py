"""How the service grows with a model's size, and how it shares its cores.

Memory is the sum of the peak resident sizes of the server and its workers, after a cold and a warm
search have both ended. Pages that workers share count once for each.
"""

import os
import random
import re
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil

from benchmarks.common import cases
from benchmarks.common.audit import audit
from benchmarks.common.measures import ESTATE_GOAL, FLEET_GOAL, excess
from benchmarks.common.report import duration, median_seconds, ratio
from benchmarks.common.service import SCRATCH, WORKERS, Service, running_service
from benchmarks.common.sockets import Socket
from benchmarks.peers.reference import Reference
from benchmarks.speed.bench import one_more_module
from tests.support.slow_steps import server_with_slow_steps

GROWTH_HEADER = ("model", "cold", "add a module", "peak memory", "above an idle service")
CORES_HEADER = ("systems searched", "one after another", "at once", "faster by", "cores busy")
NEIGHBOUR_HEADER = ("a change to `three-states`, beside", "median", "slowest")
_SAMPLES = 20


def _processes(server):
    root = psutil.Process(server.pid)
    return [root, *root.children(recursive=True)]


def _peak_bytes(server):
    """The sum of each process's peak, or where the system keeps none, of what each holds now."""
    total = 0
    for process in _processes(server):
        if (status := Path(f"/proc/{process.pid}/status")).exists():
            total += 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
        else:
            total += process.memory_full_info().pss
    return total


def growth(bench, name):
    """On a service of its own, so that the peak is this model's."""
    case = cases.load(name)
    ops, changed = one_more_module(case.document)
    goal = ESTATE_GOAL if "programs" in changed else FLEET_GOAL
    before = excess(case.least_unreliability or bench.least_unreliability(case.document))
    after = excess(bench.least_unreliability(changed))
    cold, warm, peak = [], [], None
    with running_service() as service:
        idle = _peak_bytes(service.server)
        for _ in range(min(bench.runs, 3)):
            with service.system() as system:
                cold.append(system.put(case.document, before, goal))
                system.final()
                warm.append(system.change(ops, after, goal))
                if peak is None:
                    system.final()
                    peak = _peak_bytes(service.server)
    for document, runs in ((case.document, cold), (changed, warm)):
        reference = Reference(document)
        for run in runs:
            audit(reference, run.last)
    times = [duration(median_seconds(runs, goal)) for runs in (cold, warm)]
    return [[case.label, *times, f"{peak / 1e6:.0f} MB", f"{(peak - idle) / 1e6:.0f} MB"]]


def cores(bench):
    """`de` for a set number of generations, so that both ways do the same work."""
    case, count = cases.load("estate-100"), 2 * WORKERS
    document = case.document | {"search": {"algorithm": "de", "generations": 600, "seconds": 60}}
    socket, processes = bench.service.socket, _processes(bench.service.server)

    def solve_together(count):
        names = [bench.service.new_system().name for _ in range(count)]
        worked, started = _cpu_seconds(processes), time.perf_counter()
        for name in names:
            socket.call("put", system=name, model=document)
        for name in names:
            socket.call("allocation", system=name, revision=1, timeout=60)
        spent = time.perf_counter() - started, _cpu_seconds(processes) - worked
        for name in names:
            socket.call("delete", system=name)
        return spent

    apart = sum(solve_together(1)[0] for _ in range(count))
    together, worked = solve_together(count)
    busy = f"{worked / together:.1f} of {os.cpu_count()}"
    times = [duration(apart), duration(together), ratio(apart, together)]
    return [[f"{count} of {case.label}", *times, busy]]


def _cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def neighbours(bench, count):
    """Each small change is sent just after a change to each of `count` large systems."""
    small, large = cases.load("three-states").document, cases.load("estate-10000")
    rng, seconds = random.Random(0), []
    names = [bench.service.new_system().name for _ in range(count)]
    budget = large.document["software"]["s1"]["budgets"]["cost"]
    with closing(Socket(bench.service.server.port)) as other, bench.service.system() as system:
        for name in names:
            other.call("put", system=name, model=large.document)
            other.call("allocation", system=name, revision=1)
        system.put(small)
        for sample in range(_SAMPLES):
            for name in names:
                other.call("change", system=name, ops=_budget(budget * rng.uniform(0.9, 1.1)))
            time.sleep(rng.uniform(0, 0.02))
            seconds.append(system.change(_budget(251 + sample), lambda _: 0, 0).trace[0][0])
            system.final()
        for name in names:
            other.call("delete", system=name)
    beside = f"{count} of {large.label}, changing" if count else "nothing"
    return [[beside, duration(statistics.median(seconds)), duration(max(seconds))]]


def stuck_neighbours(kind):
    """Each small change is sent just after one more system, or what-if, whose step never ends."""
    small, seconds = cases.load("three-states").document, []
    spins = {"reliability": 0.9}
    SCRATCH.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=SCRATCH) as folder,
        server_with_slow_steps(folder, workers=WORKERS) as server,
        closing(Socket(server.port)) as socket,
        closing(Socket(server.port)) as other,
        Service(server, socket).system() as system,
    ):
        system.put(small)
        other.call("put", system="base", model={"modules": {"only": {"reliability": 0.9}}})
        for sample in range(_SAMPLES):
            if kind == "systems":
                other.call("put", system=f"stuck-{sample}", model={"modules": {"spins": spins}})
            else:
                ops = [{"op": "add_module", "name": "spins", "module": spins}]
                other.send("whatif", system="base", ops=ops)
            time.sleep(0.02)
            seconds.append(system.change(_budget(251 + sample), lambda _: 0, 0).trace[0][0])
            system.final()
    beside = f"up to {_SAMPLES} {kind} whose step never ends"
    return [[beside, duration(statistics.median(seconds)), duration(max(seconds))]]


def _budget(cost):
    return [{"op": "patch", "patch": {"software": {"s1": {"budgets": {"cost": cost}}}}}]
