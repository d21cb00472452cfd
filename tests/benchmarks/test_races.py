"""The peers' clocks stop the first time that a goal is reached."""

from benchmarks.common import generators
from benchmarks.peers import highs, service_graph
from tests.support import shapes


def test_highs_is_charged_only_until_its_first_good_enough_plan():
    document = generators.fleet(40)
    whole = highs.cold(document, goal=0)
    first = whole.trace[0][1]
    assert first > whole.result >= highs.bound(document)
    early = highs.cold(document, goal=first)
    assert early.trace == [(early.seconds, first)]


def test_warm_highs_starts_from_its_last_plan_and_reaches_the_new_best():
    document = shapes.services(30, 0)
    last = service_graph.best_picks(document, 60)
    document["budgets"]["cost"] *= 1.2
    graph, best = service_graph.ServiceGraph(document), service_graph.judge(document, 60).best
    run = highs.warm(graph, last, best * 1.001, highs.SETUPS[1])
    assert run.trace[0][1] == graph.figure(last)
    assert run.result <= best * 1.001 < graph.figure(last)
