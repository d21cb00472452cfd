"""`optimal`, `bound` and "no plan can" are claims, and brute force holds `auto` to each."""

import json
import math
from functools import cache

import pytest

import livealloc
from livealloc.optimize.branching import chains
from livealloc.optimize.linear import series_form
from livealloc.optimize.tabulation import units
from livealloc.search.auto import single_objective
from tests.support import oracle
from tests.support.random_models import EVERY_KIND, WHOLE_KINDS, random_model, small_service

NO_ENUMERATION = [
    (single_objective, "can_enumerate", lambda *_: False),
    (single_objective, "_MOST_KNAPSACK_LIMITS", -1),
]
NO_GROUPS = [*NO_ENUMERATION, (units, "_LARGEST_UNIT", 0), (series_form, "_MOST_COMBINATIONS", 0)]
# Small models would all be enumerated, so each method for large ones is forced in turn.
METHODS = {
    "highs": NO_ENUMERATION,
    "boxes": NO_GROUPS,
    "hulls": [*NO_GROUPS, (chains, "_MOST_EXACT_UNITS", 0)],
    "slopes": [*NO_GROUPS, (single_objective, "_MOST_BRANCHES", 0)],
}


pytestmark = pytest.mark.usefixtures("brief_remedies")


@cache
def least_loss(weighed_document, points):
    """Every method meets the same models."""
    document, weights = json.loads(weighed_document)
    scores = (score for _, score in oracle.every_feasible_score(document, weights, points))
    spends = document["objectives"] == ["cost"]
    return min((uses["cost"] if spends else fails for fails, uses, *_ in scores), default=math.inf)


def hold_to_brute_force(document, points=2):
    """Returns the allocation, and the least loss that brute force finds."""
    allocation = livealloc.solve(document, generations=40)
    oracle.check_allocation(document, allocation)
    weights, plan = allocation["weights"], allocation["plan"]
    spends = document["objectives"] == ["cost"]
    best = least_loss(json.dumps([document, weights]), points)
    if allocation["status"] == "infeasible":
        assert best == math.inf or "may still exist" in allocation["message"]
        return allocation, best
    loss = plan["uses"]["cost"] if spends else plan["unreliability"]
    bound = loss * (1 - allocation["gap"])
    assert (bound if spends else 1 - bound) == pytest.approx(allocation["bound"], abs=1e-12)
    assert bound <= best * (1 + 1e-7) + 1e-15
    assert allocation["status"] != "optimal" or loss <= best * (1 + 1e-7) + 1e-15
    return allocation, best


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("method", METHODS)
def test_whole_numbers(method, seed, monkeypatch):
    for patch in METHODS[method]:
        monkeypatch.setattr(*patch)
    document = random_model(
        seed, 4 + (seed % 4 == 1), WHOLE_KINDS, tight=seed % 3 == 0, falling=seed % 2
    )
    allocation, best = hold_to_brute_force(document)
    assert (allocation["status"] == "infeasible") == (best == math.inf)
    if method == "highs" and best < math.inf:
        assert allocation["gap"] <= 1e-4


@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("method", ["enumeration", "knapsack", *METHODS])
def test_services(method, seed, monkeypatch):
    for patch in {"enumeration": [], "knapsack": NO_ENUMERATION[:1], **METHODS}[method]:
        monkeypatch.setattr(*patch)
    document = small_service(f"{method}{seed}", 2 + seed % 4, tight=seed % 3 == 0)
    allocation, best = hold_to_brute_force(document)
    assert (allocation["status"] == "infeasible") == (best == math.inf)
    assert method != "enumeration" or allocation["status"] != "feasible"


@pytest.mark.parametrize("seed", range(12))
def test_services_with_continuous_choices(seed):
    more = {"tight": seed % 4 == 0, "falling": seed % 5 == 0}
    document = small_service(seed, 1 + seed % 3, EVERY_KIND, 400, points=6, **more)
    allocation, best = hold_to_brute_force(document, points=6)
    assert (allocation["status"] == "infeasible") <= (best == math.inf)


@pytest.mark.parametrize("seed", range(40))
def test_every_kind_with_curves_that_rise_and_fall(seed):
    document = random_model(seed, 1 + seed % 3, tight=seed % 4 == 0, falling=seed % 2)
    allocation, best = hold_to_brute_force(document, points=9)
    assert (allocation["status"] == "infeasible") <= (best == math.inf)


@pytest.mark.parametrize("seed", range(16))
def test_a_convex_model_is_closed_at_once(seed):
    def module(amount, factor):
        cost = {"curve": "nines", "amount": amount, "at": 0.9, "factor": factor}
        return {"reliability": {"min": 0.8, "max": 0.999}, "uses": {"cost": cost}}

    document = {
        "modules": {"a": module(1 + seed, 2), "b": module(5, 3 + seed % 3), "c": module(9, 4)},
        "programs": {"p": {"modules": ["a", "b"], "weight": 3}, "q": {"modules": ["b", "c"]}},
        **(
            {"objectives": ["cost"], "target": 0.9 + seed / 200}
            if seed % 2
            else {"objectives": ["reliability"], "budgets": {"cost": 40 + 5 * seed}}
        ),
    }
    if seed % 4 < 2:
        document["programs"]["q"]["target"] = 0.9
    allocation, _ = hold_to_brute_force(document, points=12)
    assert allocation["gap"] <= 1e-4
    assert allocation["search"]["generations"] <= 4
