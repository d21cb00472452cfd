"""`auto` against solvers that share nothing with it."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

import livealloc
from livealloc.search.auto import front, single_objective
from tests.support import oracle
from tests.support.random_models import WHOLE_KINDS, random_model, random_module, small_service

pytestmark = pytest.mark.usefixtures("brief_remedies")


def solve(document, generations=400):
    allocation = livealloc.solve(document, generations=generations)
    oracle.check_allocation(document, allocation | {"front": allocation["front"][::9]})
    return allocation


def figure(document, unreliability, uses):
    return unreliability if document["objectives"] == ["reliability"] else uses["cost"]


@pytest.mark.parametrize("enumerating", [True, False])
@pytest.mark.parametrize("seed", range(30))
def test_whole_choices_reach_the_best_of_all_plans(seed, enumerating, monkeypatch):
    if not enumerating:
        monkeypatch.setattr(single_objective, "can_enumerate", lambda *_: False)
    document = random_model(seed, 4, WHOLE_KINDS, tight=seed % 3 == 0)
    allocation = solve(document, generations=25)
    weights, plan = allocation["weights"], allocation["plan"]
    scores = [score for _, score in oracle.every_feasible_score(document, weights)]
    assert bool(scores) == (allocation["status"] != "infeasible")
    if scores:
        best = min(figure(document, *score[:2]) for score in scores)
        assert figure(document, plan["unreliability"], plan["uses"]) == pytest.approx(
            best, rel=1e-9
        )
        assert allocation["status"] == "optimal" or not enumerating


@pytest.mark.parametrize("draw", [random_model, small_service])
@pytest.mark.parametrize("seed", range(16))
def test_an_optimal_front_is_the_whole_front(seed, draw):
    objectives = ["reliability", "cost", "memory"][: 2 + seed % 2]
    document = draw(seed, 3, WHOLE_KINDS, objectives=objectives)
    document["search"] = {"front": 2000}
    allocation = solve(document)
    weights, resources = allocation["weights"], document["objectives"][1:]

    def point(choices):
        ends = [oracle.score(document, choices, weights, end) for end in (oracle.LOW, oracle.HIGH)]
        return tuple(
            float(f"{x:.10g}") for q, uses, _, _ in ends for x in (q, *map(uses.get, resources))
        )

    points = np.array(list(set(map(point, oracle.every_feasible_plan(document, weights)))))
    leading = {tuple(p) for p in points if (points <= p).all(axis=1).sum() == 1}
    assert {point(plan["modules"]) for plan in allocation["front"]} == leading
    assert allocation["status"] == ("optimal" if leading else "infeasible")


def test_evolution_alone_finds_a_small_front(monkeypatch):
    document = random_model(7, 5, WHOLE_KINDS, ["reliability", "cost"]) | {"budgets": {"cost": 90}}
    exact = solve(document)
    monkeypatch.setattr(front, "can_merge", lambda *_: False)
    monkeypatch.setattr(front, "can_enumerate", lambda *_: False)
    evolved = solve(document)
    assert (exact["status"], evolved["status"]) == ("optimal", "feasible")
    costs = [[plan["uses"]["cost"] for plan in found["front"]] for found in (exact, evolved)]
    assert len(costs[0]) > 3
    assert costs[1] == pytest.approx(costs[0])


def series_by_highs(document):
    """The least hazard, or cost, of modules in series, as an integer programme."""
    rows = [
        (
            place,
            -math.log1p(-oracle.module_unreliability(module, choice, oracle.LOW)),
            oracle.module_uses(module, choice, oracle.HIGH),
        )
        for place, module in enumerate(document["modules"].values())
        for choice in oracle.whole_choices(module)
    ]
    columns = {"hazard": [1e4 * row[1] for row in rows]} | {
        name: [row[2][name] for row in rows] for name in ("cost", "memory")
    }
    limits = document["budgets"] | {"hazard": -1e4 * math.log(document.get("target", 1e-99))}
    one_each = np.arange(len(document["modules"]))[:, None] == [row[0] for row in rows]
    constraints = [
        LinearConstraint(one_each, 1, 1),
        *(LinearConstraint(columns[name], ub=most) for name, most in limits.items()),
    ]
    objective = columns["hazard" if document["objectives"] == ["reliability"] else "cost"]
    return milp(
        objective,
        constraints=constraints,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize("seed", range(10))
def test_proofs_and_bounds_agree_with_highs(seed):
    rng = random.Random(seed)
    modules = {f"m{i}": random_module(rng, rng.choice(WHOLE_KINDS), False) for i in range(30)}
    document = {
        "modules": modules,
        "objectives": ["reliability"],
        "budgets": {"cost": 420, "memory": 300},
    }
    best = -math.expm1(-series_by_highs(document) / 1e4)
    if seed % 2:
        document |= {"objectives": ["cost"], "target": 1 - 1.3 * best}
        best = series_by_highs(document)
    allocation = solve(document)
    plan = allocation["plan"]
    assert allocation["status"] == "optimal"
    assert figure(document, plan["unreliability"], plan["uses"]) == pytest.approx(best, rel=1e-7)


def best_by_slsqp(document, weights):
    """Every whole choice in turn, with its levels from two starts."""
    modules, best = document["modules"], math.inf
    ranges = {
        name: (0, m["testing"]["max_hours"] / 200)
        if "testing" in m
        else tuple(-math.log(1 - r + 1e-9) for r in m["reliability"].values())
        for name, m in modules.items()
        if ("testing" in m or oracle.is_chosen(m))
        and not {"hours", "unit_reliability"} & set(m.get("pin", {}))
    }
    for picks in itertools.product(*map(oracle.whole_choices, modules.values())):

        def plan(x, picks=picks):
            choices = dict(zip(modules, picks, strict=True))
            for name, level in zip(ranges, x, strict=True):
                choices[name] = choices[name] | {
                    "hours": 200 * level,
                    "unit_reliability": -math.expm1(-level),
                }
            return choices

        def loss(x):
            return math.log(figure(document, *oracle.score(document, plan(x), weights)[:2]))

        def room(x):
            fails, uses, _, _ = oracle.score(document, plan(x), weights)
            return [
                math.log((1 - document.get("target", 0)) / fails),
                *(1 - uses[k] / b for k, b in document["budgets"].items()),
            ]

        for share in (0.15, 0.5):
            start = [low + share * (high - low) for low, high in ranges.values()]
            with np.errstate(all="ignore"):
                try:
                    x = minimize(
                        loss,
                        start,
                        method="SLSQP",
                        bounds=list(ranges.values()),
                        constraints={"type": "ineq", "fun": room},
                    ).x
                except OverflowError:  # it stepped too near the pole of a `mettas` curve
                    continue
            if not oracle.broken_limits(document, plan(x), weights, slack=1e-6):
                best = min(best, math.exp(loss(x)))
    return best


@pytest.mark.parametrize("seed", range(8))
def test_mixed_models_are_no_worse_than_slsqp_on_every_whole_choice(seed):
    document = random_model(seed, 3, ("chosen", "testing"))
    allocation = solve(document, generations=8)
    best, plan = best_by_slsqp(document, allocation["weights"]), allocation["plan"]
    assert math.isfinite(best)
    assert figure(document, plan["unreliability"], plan["uses"]) <= best * (1 + 1e-4)


@pytest.mark.parametrize(("seed", "services"), [(seed, seed >= 30) for seed in range(40)])
def test_every_plan_of_any_model_is_valid(seed, services):
    objectives = [
        None,
        None,
        ["reliability", "cost"],
        ["reliability", "cost", "memory"],
        ["cost", "memory"],
    ]
    allocation = solve(
        random_model(
            seed,
            1 + seed % 11,
            objectives=objectives[seed % 5],
            tight=seed % 3 == 0,
            services=services,
        ),
        generations=4,
    )
    assert len(allocation["front"]) <= 100


def test_a_target_on_each_of_many_programs_meets_its_closed_form():
    """With cost a / q each, two modules in series share a hazard by the roots of their amounts."""
    modules, programs, least = {}, {}, 0.0
    for index in range(60):
        amounts, allowed = (1 + index, 4 + index % 7), 1e-5 * (1 + index % 5)
        for letter, amount in zip("ab", amounts, strict=True):
            cost = {"curve": "nines", "amount": amount, "at": 0.99, "factor": 10}
            modules[f"{letter}{index}"] = {
                "reliability": {"min": 0.9, "max": 1 - 1e-9},
                "uses": {"cost": cost},
            }
        programs[f"p{index}"] = {"modules": [f"a{index}", f"b{index}"], "target": 1 - allowed}
        least += 0.01 * sum(map(math.sqrt, amounts)) ** 2 / allowed
    allocation = solve({"modules": modules, "programs": programs, "objectives": ["cost"]})
    assert allocation["plan"]["uses"]["cost"] == pytest.approx(least, rel=3e-5)
