"""Small models on which a search by prices goes wrong, with their right answers."""

import threading
import time

import pytest

import livealloc
from livealloc.model import read_document, validate
from livealloc.search.auto.integer import IntegerSearch
from livealloc.solver import Solver
from tests.cases import CASES
from tests.support import oracle, shapes
from tests.support.server import wait_until


def solved(name, generations=200):
    return livealloc.solve(read_document(CASES / "faults" / name), generations=generations)


@pytest.mark.parametrize(
    ("name", "figure", "best"),
    [
        ("falling-cost.yaml", "cost", 2.09),
        ("two-regions.json", "unreliability", 4.5547e-4),
        ("two-regions-target.json", "unreliability", 4.5547e-4),
        ("scarce-memory.json", "unreliability", 0.025456),
        ("tight-limits.json", "cost", 4075),
    ],
)
def test_the_best_plan_is_found_and_proven(name, figure, best):
    allocation = solved(name)
    oracle.check_allocation(read_document(CASES / "faults" / name), allocation)
    assert (allocation["plan"] | allocation["plan"]["uses"])[figure] == pytest.approx(best, 2e-5)
    assert allocation["gap"] <= 1e-4


def test_a_target_on_each_of_125_programs():
    allocation = livealloc.solve(shapes.imported(1000, 0), generations=5000)
    assert (allocation["status"], allocation["plan"]["uses"]["cost"]) == ("optimal", 1318)


def test_budgets_that_barely_admit_a_lean_plan_are_met_without_the_whole_programme(monkeypatch):
    monkeypatch.setattr(IntegerSearch, "_solve_whole", lambda *_: iter([None]))
    document = shapes.services(1000, 101, "slos")
    lean = livealloc.solve(document, generations=12)["plan"]["uses"]
    budgets = {resource: 1.002 * used for resource, used in lean.items()}
    document |= {"objectives": ["reliability"], "budgets": budgets}
    allocation = livealloc.solve(document, generations=12)
    assert allocation["status"] == "feasible"
    oracle.check_allocation(document, allocation)


def test_neighbourhoods_improve_a_plan_in_zones(monkeypatch):
    def cost():
        document = shapes.in_zones(shapes.services(300, 101, "slos"), 101)
        return livealloc.solve(document, generations=60)["plan"]["uses"]["cost"]

    monkeypatch.setattr(IntegerSearch, "_solve_whole", lambda *_: iter([None]))
    monkeypatch.setattr(IntegerSearch, "_solve_core", lambda *_: iter([None]))
    searched = cost()
    monkeypatch.setattr(IntegerSearch, "_search_neighbourhoods", lambda *_: iter([None]))
    assert searched < 0.999 * cost()


def test_a_point_of_a_large_front_is_the_best_at_its_cost():
    document = shapes.services(200, 1) | {"objectives": ["reliability", "cost"], "budgets": {}}
    front = livealloc.solve(document | {"search": {"front": 20}}, generations=60)["front"]
    assert len(front) == 20
    for point in front[::5]:
        alone = {"objectives": ["reliability"], "budgets": point["uses"] | {"memory": 1e9}}
        bound = livealloc.solve(document | alone, generations=20)["bound"]
        assert point["unreliability"] <= 1.01 * (1 - bound)


def test_a_quorum_of_hundreds_of_mixed_replicas_gets_a_plan():
    allocation = solved("large-quorum.json", generations=3)
    assert allocation["status"] != "infeasible"
    assert allocation["plan"]["unreliability"] < 1e-30


def test_a_front_with_a_pole_lies_where_people_would_spend():
    allocation = solved("mettas-front.yaml")
    costs = [plan["uses"]["cost"] for plan in allocation["front"]]
    assert allocation["plan"]["uses"]["cost"] < 1e5
    assert sum(2 < cost < 1000 for cost in costs) >= 20
    affordable = [
        plan["reliability"] for plan in allocation["front"] if plan["uses"]["cost"] <= 100
    ]
    assert max(affordable) >= 0.9541
    oracle.check_allocation(read_document(CASES / "faults/mettas-front.yaml"), allocation)


def test_no_proof_is_claimed_beyond_where_the_search_goes():
    assert "may still exist" in solved("mettas-target.yaml")["message"]


def test_certainty_is_said_to_be_out_of_reach():
    allocation = solved("target-100.yaml")
    assert "every plan has some chance of failing" in allocation["message"]
    assert allocation["violations"][0]["allowed"] < allocation["violations"][0]["needed"] == 1


def test_a_plan_that_the_remedy_finds_is_improved_like_any_other():
    solver = Solver()
    solver.load(validate(read_document(CASES / "faults/scarce-memory.json")), 1)
    search = solver.search
    # As if the search had ended on its first plan, which misses the targets.
    search.step = lambda: None
    search.population = search.evaluate(search.repair.thriftiest[None])
    solver.step()
    search.finished = True
    del search.step
    while not solver.finished:
        solver.step()
    assert solver.allocation(True, 0.0)["plan"]["unreliability"] == pytest.approx(0.025456, 2e-5)


def highs_threads():
    return [thread for thread in threading.enumerate() if thread.name == "HiGHS"]


def test_a_change_ends_the_run_of_highs():
    model, solver = validate(shapes.services(600, 1, "slos")), Solver()
    wait_until(lambda: not highs_threads())
    solver.load(model, 1)
    while not highs_threads():
        solver.step()
    solver.load(model, 2)
    wait_until(lambda: not highs_threads())
    assert not solver.finished


def test_the_plan_does_not_depend_on_how_fast_highs_is_stepped():
    def plan(pause):
        solver = Solver()
        solver.load(validate(shapes.services(200, 2, "slos") | {"search": {"generations": 30}}), 1)
        while not solver.finished:
            solver.step()
            time.sleep(pause)
        return solver.allocation(True, 0.0)

    assert plan(0) == plan(0.003)
