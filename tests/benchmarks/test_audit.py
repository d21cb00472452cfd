import copy

import numpy as np
import pytest

import livealloc
from benchmarks.common import generators
from benchmarks.common.audit import DisagreementError, audit
from benchmarks.peers.reference import Reference
from benchmarks.peers.weights import program_and_module_weights
from livealloc.allocation.layout import plan_in
from tests.cases import EXPECTED, case


@pytest.fixture(scope="module")
def solved():
    document = generators.estate(64)
    return document, livealloc.solve(document, generations=2)


def test_the_peers_weights_are_the_known_ones():
    programs, modules = program_and_module_weights(case("three-states"))
    known = EXPECTED["three-states"]["states"][0]["weights"]
    assert programs == pytest.approx(known["programs"], abs=1e-9)
    assert modules == pytest.approx(known["modules"], abs=1e-9)


def test_the_peers_model_scores_a_bridge_by_its_polynomial():
    r = 0.9
    fails, _ = Reference(case("rrap-bridge")).score(np.full((5, 1), r), np.ones((5, 1)))
    assert 1 - fails[0] == pytest.approx(2 * r**2 + 2 * r**3 - 5 * r**4 + 2 * r**5)


@pytest.mark.parametrize("generate", [generators.estate, generators.fleet])
def test_a_generated_model_is_repeatable_and_its_plan_passes_the_audit(generate):
    document = generate(64)
    assert document == generate(64) != generate(64, seed=1)
    allocation = livealloc.solve(document, generations=2)
    assert allocation["status"] != "infeasible"
    audit(Reference(document), allocation)


def test_the_audit_reads_a_plan_in_columns(solved):
    document, allocation = copy.deepcopy(solved)
    allocation["plan"] = plan_in("columns", allocation["plan"])
    audit(Reference(document), allocation)
    allocation["plan"]["modules"]["unit_reliability"][3] -= 1e-4
    with pytest.raises(DisagreementError):
        audit(Reference(document), allocation)


def test_the_audit_refuses_a_flattering_figure(solved):
    document, allocation = copy.deepcopy(solved)
    allocation["plan"]["unreliability"] *= 1 - 1e-6
    with pytest.raises(DisagreementError, match="unreliability"):
        audit(Reference(document), allocation)


def test_the_audit_refuses_a_plan_past_a_budget(solved):
    document, allocation = copy.deepcopy(solved)
    document["budgets"] = {"cost": 0.999 * allocation["plan"]["uses"]["cost"]}
    del document["share_cap"]
    with pytest.raises(DisagreementError, match=r"breaks \['cost'\]"):
        audit(Reference(document), allocation)


def test_a_share_cap_allows_a_module_its_cheapest_option():
    document = generators.estate(64) | {"share_cap": 1e-6}
    options = {f"t{cost}": {"reliability": 0.9, "uses": {"cost": cost}} for cost in (7, 5)}
    document["modules"]["m1"] = {"options": options, "replicas": {"min": 2, "max": 3}}
    assert Reference(document).caps[0] == 10
