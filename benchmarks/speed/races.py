"""livealloc through its service, beside each peer, until a plan is good enough."""

from benchmarks.common import cases
from benchmarks.common.measures import ESTATE_GOAL, FLEET_GOAL, RRAP_GOAL, Box, excess, front_model
from benchmarks.common.report import duration, median_seconds, percent, ratio
from benchmarks.common.service import cold_runs, seconds_to, warm_runs, whole_run
from benchmarks.peers import highs, ipopt, nsga2, rbd, scipy_solvers
from benchmarks.peers.estate import Estate
from benchmarks.peers.reference import Reference
from benchmarks.speed.bench import middle_trace, one_more_module

RACE_HEADER = ("work", "good enough", "livealloc", "peer", "its time", "livealloc is faster by")
FRONT_HEADER = ("front", "peer", "its hypervolume", "its time", "livealloc", "faster by", "ends at")
_SLOW_PEER_SECONDS, _DE_SECONDS, _DE_SEEDS = 10, 3, 3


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
        elif trace[-1][1] > goal:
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
    peers = [
        bench.peer("IPOPT", changed, lambda: ipopt.ipopt(estate)),
        bench.peer("tuned IPOPT", changed, lambda: ipopt.tuned_ipopt(estate)),
    ]
    # Past this size, one step of either outlasts its time cap.
    if len(estate.most) < 2000:
        stop = (best * (1 + ESTATE_GOAL), _SLOW_PEER_SECONDS)
        peers.append(bench.peer("SLSQP", changed, lambda: scipy_solvers.slsqp(estate, *stop)))
        peers.append(bench.peer("DE", changed, lambda: scipy_solvers.de_on_estate(estate, *stop)))
    judged = (estate.reference, excess(best), ESTATE_GOAL, bench.runs)
    runs = warm_runs(bench.service, case.document, [ops], *judged)
    return _race(bench, f"add a module to {case.label}", ESTATE_GOAL, best, runs, peers)


def cold_fleet(bench, name):
    case = cases.load(name)
    document = case.document
    best = case.least_unreliability or bench.least_unreliability(document)
    peers = [bench.peer("HiGHS", document, lambda: highs.highs(document, FLEET_GOAL))]
    size = len(document["modules"])
    for method in ["exact", "greedy"] if size <= 12 else ["greedy"] if size <= 100 else []:
        peers.append(_repyability(bench, document, method))
    runs = cold_runs(bench.service, Reference(document), excess(best), FLEET_GOAL, bench.runs)
    return _race(bench, f"{case.label}, cold", FLEET_GOAL, best, runs, peers)


def _repyability(bench, document, method):
    return bench.peer(
        method, document, lambda: rbd.repyability(document, _SLOW_PEER_SECONDS, method)
    )


def cold_rrap(bench, name):
    case = cases.load(name)
    document, best = case.document, case.least_unreliability
    stop = (best * (1 + RRAP_GOAL), _DE_SECONDS)

    def median_seed():
        runs = [scipy_solvers.de_on_replicas(document, *stop, seed) for seed in range(_DE_SEEDS)]
        runs.sort(key=lambda run: (max(run.result, stop[0]), run.seconds))
        return runs[_DE_SEEDS // 2]

    peers = [bench.peer("DE", document, median_seed), _repyability(bench, document, "exact")]
    runs = cold_runs(bench.service, Reference(document), excess(best), RRAP_GOAL, bench.runs)
    return _race(bench, f"{case.label}, cold", RRAP_GOAL, best, runs, peers)


def cold_front(bench, name, resources, population, generations):
    case = cases.load(name)
    document, box = front_model(case, resources, population), Box(case, resources)
    reference, settings = Reference(document), (document, box, population, generations)
    peers = [
        bench.peer("pymoo", document, lambda: nsga2.pymoo_nsga2(*settings)),
        bench.peer("pygmo", document, lambda: nsga2.pygmo_nsga2(*settings)),
    ]

    def lack(allocation):
        return -box.of(allocation)

    goal = -max(peer.result for peer in peers)
    whole = whole_run(bench.service, reference, lack)
    runs = cold_runs(bench.service, reference, lack, goal, bench.runs)
    ends_at = box.of(whole.last)
    best = case.expected["front"]["hypervolume"] if len(resources) == 1 else max(ends_at, -goal)
    work = f"{case.label}, {len(resources) + 1} objectives"
    if len(resources) == 1:
        top = max(best, ends_at)
        traces = {"livealloc": [(seconds, 1 + lacks / top) for seconds, lacks in whole.trace]}
        for peer in peers:
            traces[peer.name] = [(seconds, 1 - volume / top) for seconds, volume in peer.trace]
        bench.draw(f"{name} front", None, traces)
    lines = []
    for peer in peers:
        ours = median_seconds(runs, -peer.result)
        lines.append(
            [
                "" if lines else work,
                f"{peer.name} {population} × {generations}",
                f"{peer.result / best:.4f}",
                duration(peer.seconds),
                duration(ours),
                ratio(peer.seconds, ours),
                "" if lines else f"{ends_at / best:.4f}",
            ]
        )
    return lines
