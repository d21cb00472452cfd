"""The benchmarks' judges, held to brute force."""

import math

import pytest

import livealloc
from benchmarks.common.audit import audit, contradiction
from benchmarks.peers import regions, service_graph
from benchmarks.peers.reference import Reference
from tests.support import oracle, shapes


def _brute_force(document, resource):
    programs = document.get("programs", {})
    total = sum(one["weight"] for one in programs.values())
    weights = {"programs": {name: one["weight"] / total for name, one in programs.items()}}
    scores = (
        oracle.score(document, plan, weights)
        for plan in oracle.every_feasible_plan(document, weights)
    )
    return min((uses[resource] if resource else q for q, uses, *_ in scores), default=math.inf)


def _assert_exact(verdict, best):
    assert verdict.best == pytest.approx(best, rel=1e-4)
    assert best * (1 - 1e-4) <= verdict.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("fallbacks", [False, True])
@pytest.mark.parametrize("ask", ["budget", "budgets", "target", "slos", "both"])
def test_highs_proves_the_best_plan_of_a_service_graph(ask, fallbacks):
    # Modules this poor make the average over programs far from linear.
    document = shapes.services(5, 3, ask, room=1.8, nines=(0.5, 1.5))
    if fallbacks:
        for name, structure in {
            "p0": ["s0", {"at_least": 2, "of": ["s1", "s3", "s4"]}],
            "p1": [{"parallel": ["s1", "s3"]}, "s4"],
        }.items():
            document["programs"][name] |= {"structure": {"series": structure}}
            document["programs"][name]["modules"] = list(document["modules"])
    best = _brute_force(document, "cost" if ask in ("target", "slos") else None)
    _assert_exact(service_graph.judge(document, seconds=60), best)


def test_highs_proves_that_a_service_graph_has_no_plan():
    document = shapes.services(5, 3, "both", room=1)
    assert _brute_force(document, None) == math.inf
    assert service_graph.judge(document, seconds=60) == (math.inf, math.inf)


@pytest.mark.parametrize("ask", ["budget", "target"])
@pytest.mark.parametrize(("need", "count"), [(1, 2), (1, 3), (2, 3)])
def test_dynamic_programming_finds_the_best_plan_for_regions(need, count, ask):
    document = shapes.regions(2, 1, ask, count, need, 2, (0.7, 1.2), common_cause=need == 1)
    for name, module in document["modules"].items():
        fewest = 3 if name in ("g1", "g2") else module["replicas"]["min"]
        spares = {"g1": 0, "g2": 0}.get(name, 4 - count if name.endswith("s1") else 2)
        module["replicas"] = {"min": fewest, "max": fewest + spares}
    best = _brute_force(document, "cost" if ask == "target" else None)
    assert math.isfinite(best)
    _assert_exact(regions.judge(document), best)


@pytest.fixture(scope="module")
def solved():
    document = shapes.with_fallbacks(shapes.services(40, 0), 0)
    return document, livealloc.solve(document, generations=20)


def test_the_peers_model_agrees_on_quorums_common_causes_and_fallbacks(solved):
    document, allocation = solved
    audit(Reference(document), allocation)


def test_a_plan_beyond_the_bound_contradicts_it(solved):
    _, allocation = solved
    assert contradiction(allocation, allocation["plan"]["unreliability"]) is None
    assert "no plan is below" in contradiction(allocation, (1 - allocation["bound"]) * 0.9999)


def test_a_plan_contradicts_a_proof_that_there_is_none():
    allocation = livealloc.solve(shapes.services(5, 3, room=0.5))
    assert contradiction(allocation, math.inf) is None
    assert "No plan" in contradiction(allocation, 0.1)
