"""Moves are counted by module, whether it is the replicas or a risk that changes."""

import random

import pytest

from livealloc.allocation.difference import difference
from livealloc.solver import Solver
from tests.support import oracle
from tests.support.random_models import small_service
from tests.support.small_models import Live


def setting(choice):
    risks = {name: risk.get("options") for name, risk in choice.get("risks", {}).items()}
    return choice["replicas"], choice.get("options"), risks


@pytest.mark.parametrize("seed", range(8))
def test_the_fewest_modules_move(seed):
    rng = random.Random(seed)
    document = small_service(seed, 3, objectives=["reliability"], most_plans=400)
    document |= {"stability": (share := rng.choice([0.02, 0.2, 1.0])), "share_cap": None}
    live = Live(document)
    before = live.final
    changes = [{"budgets": {"cost": document["budgets"]["cost"] * rng.choice([0.7, 1.5, 3])}}]
    changes += [{"zones": {name: rng.choice([0.8, 1])}} for name in document.get("zones", ())]
    after = live.patch(**rng.choice(changes))
    document, weights = live.model.document, after["weights"]
    oracle.check_allocation(document, after)

    def moved(choices):
        return [
            n for n, one in before["plan"]["modules"].items() if setting(one) != setting(choices[n])
        ]

    assert after["moved"] == moved(after["plan"]["modules"])
    assert after["moved"] == list(difference(before, after)["modules"])
    if "infeasible" not in (before["status"], after["status"]):
        plans = [
            (len(moved(choices)), oracle.score(document, choices, weights)[0])
            for choices in oracle.every_feasible_plan(document, weights)
        ]
        most = min(loss for _, loss in plans) * (1 + share) * (1 + 1e-12) + 1e-200
        fewest, least = min(plan for plan in plans if plan[1] <= most)
        assert (len(after["moved"]), after["plan"]["unreliability"]) == (
            fewest,
            pytest.approx(least),
        )


def risky(reliability):
    options = {"slow": {"reliability": 0.9}, "safe": {"reliability": 0.99, "uses": {"cost": 1}}}
    module = {"reliability": reliability, "replicas": {"max": 2}, "uses": {"cost": 1}}
    return module | {"risks": {"deploys": {"options": options}}}


def test_a_module_that_changes_its_replicas_and_a_risk_is_one_move():
    modules = {"a": risky(0.9), "b": risky(0.88) | {"risks": None}}
    live = Live({"modules": modules, "budgets": {"cost": 2}, "stability": 0.2})
    after = live.patch(budgets={"cost": 4})
    assert after["moved"] == ["a"]
    assert after["plan"]["reliability"] == pytest.approx(0.99 * 0.99 * 0.88)


def test_a_risk_alone_moves_its_module_and_keeps_its_choice_over_a_rename_and_a_restart():
    live = Live({"modules": {"a": risky(0.999), "b": risky(1)}, "budgets": {"cost": 4}})
    before = live.final
    after = live.patch(
        modules={"b": {"risks": {"deploys": {"pin": {"options": {"slow": 1}}}}}},
        budgets={"cost": 3},
    )
    assert after["moved"] == ["b"]
    changed = difference(before, after)["modules"]["b"]
    assert [changed[when]["risks"]["deploys"]["options"] for when in changed] == [
        {"safe": 1},
        {"slow": 1},
    ]
    live.solver = Solver.restore(live.solver.save())
    turns = [("a", "x"), ("b", "a"), ("x", "b")]
    swapped = live.change(*({"op": "rename_module", "name": old, "to": new} for old, new in turns))
    assert (swapped["moved"], swapped["search"]["warm"]) == ([], True)
