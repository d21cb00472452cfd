"""livealloc through its service, beside each peer, until a plan is good enough.

Both sides start alike, both clocks stop the first time that the same quality is reached, and a peer
is given the fastest of its setups.
"""

import math
import statistics
from functools import partial

from benchmarks.common import cases
from benchmarks.common.cache import cached
from benchmarks.common.measures import ESTATE_GOAL, FLEET_GOAL, RRAP_GOAL, Box, excess, front_model
from benchmarks.common.report import duration, median_seconds, percent, ratio
from benchmarks.common.service import cold_runs, seconds_to, warm_runs, whole_run
from benchmarks.peers import highs, ipopt, nsga2, rbd, scipy_de, service_graph, zoned_graph
from benchmarks.peers.estate import Estate
from benchmarks.peers.reference import Reference
from benchmarks.peers.run import PeerRun
from benchmarks.speed.bench import middle_trace, one_more_module
from livealloc.model import edit
from tests.support.shapes import in_zones, services

RACE_HEADER = ("work", "good enough", "livealloc", "peer", "its time", "livealloc is faster by")
FRONT_HEADER = ("front", "goal", "livealloc", "peer", "its time", "faster by", "ends at")
_SLOW_PEER_SECONDS, _DE_SECONDS, _JUDGE_SECONDS = 10, 3, 10
_SEEDS = (1, 2, 3)
# Whether evolution finds the best replicas is luck, so its time varies tenfold by seed.
_DE_SEEDS = range(9)
# Of the hypervolume that pygmo ends with.
_FRONT_SHARE = 0.999


def _shortfalls(peer, best):
    return [(seconds, found / best - 1) for seconds, found in peer.trace]


def _race(bench, work, goal, best, runs, peers):
    ours = median_seconds(runs, goal)
    traces = {peer.name: _shortfalls(peer, best) for peer in peers}
    bench.draw(work.replace("`", ""), goal, {"livealloc": middle_trace(runs, goal)} | traces)
    lines = []
    for peer in peers:
        trace = traces[peer.name]
        theirs = seconds_to(trace, goal)
        if not trace:
            took = f"no plan after {duration(peer.seconds)}"
        elif math.isinf(theirs):
            took = f"{percent(trace[-1][1])} above after {duration(peer.seconds)}"
        else:
            took = duration(theirs)
        start = ["", "", ""] if lines else [work, f"within {goal * 100:g}%", duration(ours)]
        lines.append([*start, peer.name, took, ratio(theirs, ours)])
    return lines


def added_module(bench, name):
    case = cases.load(name)
    ops, changed = one_more_module(case.document)
    estate, best = Estate(changed), bench.least_unreliability(changed)
    enough, last = best * (1 + ESTATE_GOAL), ipopt.solve(Estate(case.document))
    solve = partial(ipopt.warm, estate, last, enough)
    peers = [bench.peer("warm IPOPT", changed, enough, solve, ipopt.SETUPS)]
    judged = (estate.reference, excess(best), ESTATE_GOAL, bench.runs)
    runs = warm_runs(bench.service, case.document, [ops], *judged)
    return _race(bench, f"add a module to {case.label}", ESTATE_GOAL, best, runs, peers)


def _added_service(document):
    """To the busiest program, where it matters most."""
    busiest = max(document["programs"], key=lambda name: document["programs"][name]["weight"])
    module = {"reliability": 0.995, "replicas": {"min": 1, "max": 4}, "uses": {"cost": 40}}
    module |= {"zones": "all"} if "zones" in document else {}
    return {"op": "add_module", "name": "added", "module": module, "programs": {busiest: 1}}


def _scaled_budget(factor, document):
    cost = round(factor * document["budgets"]["cost"])
    return {"op": "set", "path": ["budgets", "cost"], "value": cost}


# After the last of these the old plan still fits, which is when it helps HiGHS most.
SERVICE_CHANGES = {
    "add": ("add a module to", _added_service),
    "less": ("5% less budget for", partial(_scaled_budget, 0.95)),
    "more": ("5% more budget for", partial(_scaled_budget, 1.05)),
}


def changed_services(bench, change):
    document, (words, op) = services(1000, 0), SERVICE_CHANGES[change]
    ops = [op(document)]
    changed = edit(document, ops)
    best, _ = cached(service_graph.judge, changed, _JUDGE_SECONDS)
    last = cached(service_graph.best_picks, document, _JUDGE_SECONDS)
    graph, enough = service_graph.ServiceGraph(changed), best * (1 + FLEET_GOAL)
    solve = partial(highs.warm, graph, last, enough)
    peers = [bench.peer("warm HiGHS", changed, enough, solve, highs.SETUPS)]
    judged = (graph.reference, excess(best), FLEET_GOAL, bench.runs)
    runs = warm_runs(bench.service, document, [ops], *judged)
    return _race(bench, f"{words} `services(1000)`", FLEET_GOAL, best, runs, peers)


ZONES_HEADER = ("change", "good enough", "without zones", "in zones", "times as long")


def changed_in_zones(bench, change):
    """livealloc against itself, on one graph of services with and without zones."""
    words, op = SERVICE_CHANGES[change]
    plain, seconds = services(1000, 0), []
    for document, judge, scorer in (
        (plain, service_graph.judge, Reference),
        (in_zones(plain, 0), zoned_graph.judge, zoned_graph.ZonedGraph),
    ):
        ops = [op(document)]
        changed = edit(document, ops)
        best, _ = cached(judge, changed, _JUDGE_SECONDS)
        judged = (scorer(changed), excess(best), FLEET_GOAL, bench.runs)
        seconds.append(
            median_seconds(warm_runs(bench.service, document, [ops], *judged), FLEET_GOAL)
        )
    work, goal = f"{words} `services(1000)`", f"within {FLEET_GOAL * 100:g}%"
    return [[work, goal, *map(duration, seconds), ratio(*reversed(seconds))]]


def cold_fleet(bench, name):
    case = cases.load(name)
    document = case.document
    best = case.least_unreliability or bench.least_unreliability(document)
    enough = best * (1 + FLEET_GOAL)
    solve = partial(highs.cold, document, enough)
    peers = [bench.peer("HiGHS", document, enough, solve, highs.SETUPS)]
    size = len(document["modules"])
    for method in ["exact", "greedy"] if size <= 12 else ["greedy"] if size <= 100 else []:
        peers.append(_repyability(bench, document, enough, method))
    runs = cold_runs(bench.service, Reference(document), excess(best), FLEET_GOAL, bench.runs)
    return _race(bench, f"{case.label}, cold", FLEET_GOAL, best, runs, peers)


def _repyability(bench, document, enough, method):
    solve = partial(rbd.repyability, document, _SLOW_PEER_SECONDS)
    return bench.peer(method, document, enough, solve, [method])


def cold_rrap(bench, name):
    case = cases.load(name)
    document, best = case.document, case.least_unreliability
    enough = best * (1 + RRAP_GOAL)

    def median_seed(_):
        runs = [
            scipy_de.differential_evolution(document, enough, _DE_SECONDS, s) for s in _DE_SEEDS
        ]
        runs.sort(key=lambda run: (max(run.result, enough), run.seconds))
        return runs[len(runs) // 2]

    peers = [
        bench.peer("DE", document, enough, median_seed),
        _repyability(bench, document, enough, "exact"),
    ]
    runs = cold_runs(bench.service, Reference(document), excess(best), RRAP_GOAL, bench.runs)
    return _race(bench, f"{case.label}, cold", RRAP_GOAL, best, runs, peers)


def cold_front(bench, name, resources, population, generations):
    case = cases.load(name)
    document, box = front_model(case, resources, population), Box(case, resources)
    reference, settings = Reference(document), (document, box, population, generations)

    def seeded(solve, seeds):
        label = [solve.__name__, generations]
        runs = bench.remembered(label, document, lambda: [solve(*settings, seed) for seed in seeds])
        return [PeerRun(*run) for run in runs]

    def lack(allocation):
        return -box.of(allocation)

    def reached(peer):
        return next((seconds for seconds, volume in peer.trace if volume >= goal), math.inf)

    pygmos = seeded(nsga2.pygmo_nsga2, _SEEDS)
    goal = _FRONT_SHARE * statistics.median(run.result for run in pygmos)
    peers = [sorted(pygmos, key=reached)[len(pygmos) // 2], *seeded(nsga2.pymoo_nsga2, _SEEDS[:1])]
    runs = [whole_run(bench.service, reference, lack) for _ in range(bench.runs)]
    ours, ends_at = median_seconds(runs, -goal), box.of(runs[0].last)
    top = max(ends_at, *(run.result for run in pygmos + peers))
    best = case.expected["front"]["hypervolume"] if len(resources) == 1 else top
    if len(resources) == 1:
        top = max(best, top)
        traces = {"livealloc": [(at, 1 + lacks / top) for at, lacks in middle_trace(runs, -goal)]}
        for peer in peers:
            traces[peer.name] = [(at, 1 - volume / top) for at, volume in peer.trace]
        bench.draw(f"{name} front", 1 - goal / top, traces)
    work = f"{case.label}, {len(resources) + 1} objectives"
    lines = []
    for peer in peers:
        theirs = reached(peer)
        took = duration(theirs) + f" in {duration(peer.seconds)}" * math.isinf(theirs)
        start = ["", "", ""] if lines else [work, f"{goal / best:.4f}", duration(ours)]
        end = "" if lines else f"{ends_at / best:.4f}"
        name = f"{peer.name} {population} × {generations}"
        lines.append([*start, name, took, ratio(theirs, ours), end])
    return lines
