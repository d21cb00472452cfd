import copy
import random

import pytest

from livealloc import solve
from livealloc.model import read_document, validate
from livealloc.solver import Solver
from tests.cases import CASES, case
from tests.support import shapes
from tests.support.small_models import every_plan, meets, random_model


def changed(document, limit, value):
    document = copy.deepcopy(document)
    owner, _, name = limit.rpartition(".")
    if name == "target":
        (document["programs"][owner] if owner else document)["target"] = value
    else:
        (document["software"][owner] if owner else document)["budgets"][name] = value
    return document


def fixes(allocation):
    assert allocation["status"] == "infeasible"
    return [
        {change["limit"]: change["after"] for change in fix["changes"]}
        for fix in allocation["remedy"]["fixes"]
    ]


def is_feasible(document):
    solver = Solver()
    solver.load(validate(document), 1)
    while solver.search.generations < 6 and not solver.search.finished:
        if solver.step() and solver.allocation(False, 0)["status"] != "infeasible":
            return True
    return False


def nines(amount):
    cost = {"curve": "nines", "amount": amount, "at": 0.99, "factor": 3}
    return {"reliability": {"min": 0.9, "max": 0.99999}, "uses": {"cost": cost}}


def test_two_dependencies_of_99_percent_can_never_give_more_than_9801():
    modules = {"a": {"reliability": 0.99}, "b": {"reliability": 0.99}}
    allocation = solve({"target": 0.999, "objectives": ["reliability"], "modules": modules})
    assert fixes(allocation) == [{"target": 0.9801}]
    assert allocation["remedy"]["ceiling"]["reliability"] == pytest.approx(0.9801, abs=1e-15)
    assert allocation["message"].endswith("Changing target to 98.01% would fix it.")


@pytest.mark.parametrize("seed", range(15))
def test_each_fix_is_the_smallest_that_brute_force_finds(seed):
    document = random_model(random.Random(seed), size=4)
    plans = [plan[1:] for plan in every_plan(document)]
    reachable = max(works for works, uses in plans if meets(document, works, uses))
    document |= {
        "target": 1 - 0.8 * (1 - reachable),
        "objectives": [["reliability"], ["cost"]][seed % 2],
    }
    expected = {"target": pytest.approx(reachable, abs=1e-5 * (1 - reachable))}
    for name in document["budgets"]:
        ample = changed(document, name, 1e9)
        if needs := [uses[name] for works, uses in plans if meets(ample, works, uses)]:
            expected[name] = min(needs)
    allocation = solve(document, generations=1000)
    assert {name: value for fix in fixes(allocation) for name, value in fix.items()} == expected
    assert allocation["remedy"]["reachable"]["reliability"] == pytest.approx(reachable, abs=1e-13)


PAIR = {"a": nines(5), "b": nines(20)}
TESTED = {"testing": {"faults": 50, "rate": 0.01}}
HARD = {
    "levels": ({"target": 0.9995, "budgets": {"cost": 60}, "modules": PAIR}, {"target", "cost"}),
    "hours": (
        {"target": 0.99, "budgets": {"hours": 100}, "modules": {"a": TESTED, "b": TESTED}},
        {"target", "hours"},
    ),
    "share caps that grow with the budget": (
        {
            "target": 0.9995,
            "budgets": {"cost": 60},
            "share_cap": 1.1,
            "programs": {"p": {"modules": ["a", "b"]}},
            "modules": PAIR,
        },
        {"target", "cost"},
    ),
    "a program's target": (
        {
            "budgets": {"cost": 60},
            "programs": {
                "p": {"modules": ["a"], "target": 0.9999},
                "q": {"modules": ["b"], "target": 0.995},
            },
            "modules": PAIR,
        },
        {"p.target", "q.target", "cost"},
    ),
    "a software's budget": (
        changed(case("checkout"), "back-office.cost", 20),
        {"back-office.cost"},
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_a_fix_works_and_a_slightly_smaller_one_does_not(name):
    document, limits = HARD[name]
    found = {k: v for fix in fixes(solve(document, generations=3)) for k, v in fix.items()}
    assert set(found) == limits
    for limit, value in found.items():
        less = 1 - (1 - value) * 0.998 if limit.endswith("target") else value * 0.998
        assert is_feasible(changed(document, limit, value))
        assert not is_feasible(changed(document, limit, less))


def test_limits_that_no_one_change_can_mend_are_changed_together():
    module = {"reliability": 0.9, "uses": {"cost": 0.1 + 0.2, "memory": 7}}
    document = {"budgets": {"cost": 0.2, "memory": 5}, "modules": {"a": module}}
    assert fixes(solve(document)) == [{"cost": 0.3, "memory": 7}]


def test_a_final_that_is_called_for_early_has_a_remedy_and_other_pushes_have_none():
    solver = Solver()
    solver.load(validate(HARD["levels"][0]), 1)
    solver.step()
    assert "remedy" not in solver.allocation(False, 0.0)
    assert {name for fix in fixes(solver.allocation(True, 0.0)) for name in fix} == {
        "target",
        "cost",
    }


def test_where_another_algorithm_merely_missed_a_plan_no_limit_is_blamed():
    document = case("estate-100") | {"target": 0.9954}
    allocation = solve(document, algorithm="de", generations=1)
    assert fixes(allocation) == []
    assert allocation["message"].endswith("The algorithm auto finds one.")


def test_a_target_held_back_by_an_hours_budget_is_not_blamed_on_the_modules():
    modules = {"a": {"testing": {"faults": 16, "rate": 0.02}}}
    allocation = solve({"budgets": {"hours": 100}, "target": 0.99, "modules": modules})
    # exp(-16 * 0.02 * exp(-2)) is 0.95762
    assert "within the other limits, none passes 95.77%. Changing hours" in allocation["message"]


def test_a_budget_that_is_not_the_objective_is_raised_no_further_than_it_must_be():
    # The least memory of any plan that meets the target, by brute force.
    assert {"memory": 55} in fixes(solve(read_document(CASES / "faults/memory-remedy.json")))


def test_many_missed_targets_do_not_hide_the_budget_that_would_mend_them_all():
    document = shapes.services(160, 3, "slos")
    least = solve(document | {"objectives": ["memory"]}, generations=30)["plan"]["uses"]["memory"]
    allocation = solve(document | {"budgets": {"memory": 0.93 * least}}, generations=30)
    assert len(allocation["violations"]) > 6
    assert {"memory": pytest.approx(least, 5e-3)} in fixes(allocation)
